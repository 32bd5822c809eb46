"""What the tests ask of a worker. Its state is its `on_progress`."""

import os
import threading
import time


def set_up(on_progress):
    return on_progress


def process_id(_):
    return os.getpid()


def echo(_, value):
    return value


def throw(_, error):
    raise error


def exit_with(_, code):
    os._exit(code)


def work_for_ever(on_progress):
    while True:
        on_progress(0.5)
        time.sleep(0.001)


def hoard(_, size):
    held = b"x" * size
    hang(held)


def hang(_):
    threading.Event().wait()

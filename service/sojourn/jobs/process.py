"""How a worker's process is started, and its life from the inside. This imports little, so one can start early."""

import atexit
import ctypes
import gc
import multiprocessing
import multiprocessing.util
import os
import pickle
import signal
import socket
import struct
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Any

from sojourn.jobs.failures import Interrupted, StoreFailure, WorkerDied, WorkerFault
from sojourn.model.errors import SojournError

NICENESS = 10
LENGTH = struct.Struct("!Q")

_SPAWN = multiprocessing.get_context("spawn")
_PR_SET_PDEATHSIG = 1
_PROCESS_NAME = "sojourn-worker"


class Signals(ctypes.Structure):
    """Memory that a worker shares with the server."""

    _fields_ = (("progress", ctypes.c_double), ("interrupted", ctypes.c_bool))


@dataclass(frozen=True)
class Child:
    process: BaseProcess
    connection: socket.socket
    signals: Signals


def launch(prepare: Callable[[], None] | None = None) -> Child:
    """A new process, which calls `prepare` and then waits to be set up."""
    try:
        signals = _SPAWN.RawValue(Signals)
        ours, theirs = socket.socketpair()
        # The copy outlives this block, so a failure leaves nothing open.
        with ours, theirs:
            process = _SPAWN.Process(target=_serve, args=(theirs, signals, prepare), name=_PROCESS_NAME, daemon=True)
            process.start()
            return Child(process, ours.dup(), signals)
    except OSError as error:
        raise WorkerDied(f"it could not be started ({error.strerror})") from error


@contextmanager
def importing() -> Iterator[None]:
    """What imports make is here to stay. Searching it for garbage would slow the start, and pause the process later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def frame(message: object) -> tuple[bytes, bytes]:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)), data


def _serve(connection: socket.socket, signals: Signals, prepare: Callable[[], None] | None) -> None:
    """The whole life of a worker's process."""
    # Ctrl-C and a service manager's SIGTERM reach every process of the group, and they are for the server to act on.
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.SIG_IGN)
    if sys.platform == "linux":
        # The thread that watches the server cannot run while a library holds the interpreter's lock. This can.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_end_with_server, daemon=True).start()
    incoming = connection.makefile("rb")

    def receive() -> Any:
        header = incoming.read(LENGTH.size)
        if not header:
            raise SystemExit
        return pickle.loads(incoming.read(*LENGTH.unpack(header)))

    def on_progress(fraction: float) -> None:
        if signals.interrupted:
            raise Interrupted
        signals.progress = fraction

    try:
        if prepare is not None:
            prepare()
        with importing():
            set_up = receive()
        state = set_up(on_progress)
        # Tasks yield to the server's answers and heartbeats. The start does not, or a busy machine would hold it up.
        if sys.platform != "win32":
            with suppress(OSError):
                os.nice(NICENESS)
        connection.sendall(b"".join(frame(None)))
        while True:
            connection.sendall(b"".join(frame(_outcome(state, *receive()))))
    except ConnectionError:
        return


def _outcome(state: object, function: Callable[..., object], arguments: tuple[object, ...]) -> object:
    try:
        return function(state, *arguments)
    except (SojournError, StoreFailure, Interrupted) as error:
        return error
    except Exception:
        # Not every exception can be pickled, and none takes its traceback along.
        return WorkerFault(traceback.format_exc())


def _end_with_server() -> None:
    """A server that is killed cannot stop its workers, so each of them watches it."""
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    os._exit(1)


@atexit.register
def _kill_workers() -> None:
    """Runs before the hook of `multiprocessing.util`, which would send them SIGTERM and then wait for ever."""
    for process in multiprocessing.active_children():
        if process.name == _PROCESS_NAME:
            process.kill()

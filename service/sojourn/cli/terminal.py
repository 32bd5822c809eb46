"""The progress bar, and Ctrl-C."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from sojourn.cli.gate import note

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """On stderr, if that is a terminal. It pulses until it is told the share that is done, and is wiped at the end."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    columns = (TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda share: bar.update(task, total=1.0 if share else None, completed=share)


@contextmanager
def _handling(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """A signal that the parent has set to be ignored, as a shell does for `&`, stays so."""
    before = {each: signal.signal(each, handler) for each in _SIGNALS if signal.getsignal(each) != signal.SIG_IGN}
    try:
        yield
    finally:
        for each, earlier in before.items():
            signal.signal(each, earlier)


@contextmanager
def interruptible() -> Iterator[None]:
    """SIGTERM, with which a pipeline cancels its steps, acts as Ctrl-C."""
    with _handling(signal.default_int_handler):
        yield


@contextmanager
def interrupts_held() -> Iterator[None]:
    """The first interrupt waits until this is left: what the service has made can be removed only by its id."""
    is_held = False

    def hold(*_: object) -> None:
        nonlocal is_held
        if is_held:
            raise KeyboardInterrupt
        is_held = True
        note("Waiting for the service, so as to leave nothing there. Press Ctrl-C again to stop at once.")

    try:
        with _handling(hold):
            yield
    finally:
        if is_held:
            raise KeyboardInterrupt

"""A process that runs one function at a time, and that can be stopped without harm to any other.

Calls and replies are pickles on a socket that the event loop reads itself, so no thread lies between it and a worker.
"""

import asyncio
import os
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar, TypeVarTuple

import psutil

from sojourn.jobs.failures import WorkerDied
from sojourn.jobs.process import LENGTH, Child, Signals, frame, launch
from sojourn.model import limits
from sojourn.model.errors import DeadlineExceeded, SojournError, TooComplex

State = TypeVar("State")
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")
OnProgress = Callable[[float], None]

GRACE_SECONDS = 1.0
INSPECTION_SECONDS = 0.1


def use_one_blas_thread() -> None:
    """Applies to this process if it has not imported numpy yet, and to every process that it starts."""
    for library in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[library] = "1"


@dataclass(frozen=True)
class _Link:
    process: BaseProcess
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter


class Worker(Generic[State]):
    """The server's handle on one process at a time.

    In each new process, `set_up(on_progress)` builds a state, which every call then gets as its first argument.
    `on_progress` shows a fraction to the server, and raises Interrupted after `interrupt`.
    A `head_start` is launched already, and serves as the first process.
    """

    def __init__(self, set_up: Callable[[OnProgress], State], head_start: Child | None = None) -> None:
        self._set_up = set_up
        self._head_start = head_start
        self._signals = Signals()
        self._link: _Link | None = None
        self._is_set_up = False
        self._last_resort: asyncio.TimerHandle | None = None
        self._inspection: asyncio.TimerHandle | None = None
        self._breach: SojournError | None = None

    @property
    def ready(self) -> bool:
        return self._is_set_up and self._link is not None and self._link.process.is_alive()

    @property
    def progress(self) -> float:
        """How far the current call has come, from 0 to 1."""
        return float(self._signals.progress)

    async def start(self) -> None:
        """Starts a process, in place of any earlier one."""
        self.kill()
        child, self._head_start = self._head_start or launch(), None
        self._signals = child.signals
        self._link = _Link(child.process, *await asyncio.open_connection(sock=child.connection))
        await self._exchange(self._set_up)
        self._is_set_up = True

    async def call(self, function: Callable[[State, *Arguments], Result], *arguments: *Arguments) -> Result:
        """Runs `function(state, *arguments)` in the process. Cancelling the call kills the process.

        So does passing a task's limit on time or memory, which raises the error that says so.
        """
        self._breach = None
        self._inspect_soon(began=time.monotonic())
        try:
            result: Result = await self._exchange((function, arguments))
        except WorkerDied as death:
            raise self._breach or death from None
        finally:
            if self._inspection is not None:
                self._inspection.cancel()
                self._inspection = None
        self._signals.progress = 0.0
        return result

    def interrupt(self) -> None:
        """Asks the current call to give up, and kills the process if it does not do so soon."""
        if self._inspection is None:  # no call is under way
            return
        self._signals.interrupted = True
        self._last_resort = self._last_resort or asyncio.get_running_loop().call_later(GRACE_SECONDS, self.kill)

    def kill(self) -> None:
        link, self._link, self._is_set_up = self._link, None, False
        if link is not None:
            link.process.kill()
            link.process.join()
            link.writer.close()

    def _inspect_soon(self, began: float) -> None:
        self._inspection = asyncio.get_running_loop().call_later(INSPECTION_SECONDS, self._inspect, began)

    def _inspect(self, began: float) -> None:
        if self._link is not None and (breach := _breach(self._link.process, time.monotonic() - began)):
            self._breach = breach
            self.kill()
        else:
            self._inspect_soon(began)

    async def _exchange(self, message: object) -> Any:
        link = self._link
        if link is None or link.writer.is_closing():
            raise WorkerDied("it was not running")
        self._signals.progress, self._signals.interrupted = 0.0, False
        try:
            link.writer.writelines(frame(message))
            (length,) = LENGTH.unpack(await link.reader.readexactly(LENGTH.size))
            reply = pickle.loads(await link.reader.readexactly(length))
        except (asyncio.IncompleteReadError, OSError):
            self.kill()
            raise WorkerDied(f"its exit code was {link.process.exitcode}") from None
        except asyncio.CancelledError:
            self.kill()
            raise
        finally:
            if self._last_resort is not None:
                self._last_resort.cancel()
                self._last_resort = None
        if isinstance(reply, Exception):
            raise reply
        return reply


def _breach(process: BaseProcess, seconds: float) -> SojournError | None:
    """Memory is what the process really holds. A limit on its address space would count what libraries only reserve."""
    if seconds > limits.TASK_SECONDS:
        detail = (
            f"One task ran for more than the limit of {limits.TASK_SECONDS:,} seconds. "
            "In a simulation, ask for more and shorter replications."
        )
        return DeadlineExceeded(detail, limit=limits.TASK_SECONDS)
    with suppress(psutil.Error):
        if psutil.Process(process.pid).memory_info().rss > limits.TASK_MEMORY_BYTES:
            detail = (
                f"One task needed more than the limit of {limits.TASK_MEMORY_BYTES / 2**20:,.0f} MiB of memory. "
                "Send a smaller model or log."
            )
            return TooComplex(detail, limit=limits.TASK_MEMORY_BYTES)
    return None

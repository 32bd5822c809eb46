"""A process that runs one function at a time, and that can be stopped without harm to any other.

Calls and replies are pickles on a socket that the event loop reads itself, so no thread lies between it and a worker.
"""

import asyncio
import ctypes
import multiprocessing
import os
import pickle
import signal
import socket
import struct
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar, TypeVarTuple

from sojourn.jobs.failures import Interrupted, StoreFailure, WorkerDied, WorkerFault
from sojourn.model.errors import SojournError

State = TypeVar("State")
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")
OnProgress = Callable[[float], None]

GRACE_SECONDS = 1.0

_SPAWN = multiprocessing.get_context("spawn")
_LENGTH = struct.Struct("!Q")


def use_one_blas_thread() -> None:
    """Applies to this process if it has not imported numpy yet, and to every process that it starts."""
    for library in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[library] = "1"


class _Signals(ctypes.Structure):
    """Memory that a worker shares with the server."""

    _fields_ = (("progress", ctypes.c_double), ("interrupted", ctypes.c_bool))


@dataclass(frozen=True)
class _Link:
    process: BaseProcess
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter


class Worker(Generic[State]):
    """The server's handle on one process at a time.

    In each new process, `set_up(on_progress)` builds a state, which every call then gets as its first argument.
    `on_progress` shows a fraction to the server, and raises Interrupted after `interrupt`.
    """

    def __init__(self, set_up: Callable[[OnProgress], State]) -> None:
        self._set_up = set_up
        self._signals = _SPAWN.RawValue(_Signals)
        self._link: _Link | None = None
        self._is_set_up = False
        self._last_resort: asyncio.TimerHandle | None = None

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
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours)
            process = _SPAWN.Process(target=_serve, args=(theirs, self._signals), daemon=True)
            try:
                process.start()
            except OSError as error:
                writer.close()
                raise WorkerDied(f"it could not be started ({error.strerror})") from error
        self._link = _Link(process, reader, writer)
        await self._exchange(self._set_up)
        self._is_set_up = True

    async def call(self, function: Callable[[State, *Arguments], Result], *arguments: *Arguments) -> Result:
        """Runs `function(state, *arguments)` in the process. Cancelling the call kills the process."""
        result: Result = await self._exchange((function, arguments))
        return result

    def interrupt(self) -> None:
        """Asks the current call to give up, and kills the process if it does not do so soon."""
        self._signals.interrupted = True
        self._last_resort = self._last_resort or asyncio.get_running_loop().call_later(GRACE_SECONDS, self.kill)

    def kill(self) -> None:
        link, self._link, self._is_set_up = self._link, None, False
        if link is not None:
            link.process.kill()
            link.process.join()
            link.writer.close()

    async def _exchange(self, message: object) -> Any:
        link = self._link
        if link is None or link.writer.is_closing():
            raise WorkerDied("it was not running")
        self._signals.progress, self._signals.interrupted = 0.0, False
        try:
            link.writer.writelines(_frame(message))
            (length,) = _LENGTH.unpack(await link.reader.readexactly(_LENGTH.size))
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


def _frame(message: object) -> tuple[bytes, bytes]:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)), data


def _serve(connection: socket.socket, signals: _Signals) -> None:
    """The whole life of a worker's process."""
    # Ctrl-C reaches every process of the terminal, and it is for the server to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_server, daemon=True).start()
    incoming = connection.makefile("rb")

    def receive() -> Any:
        header = incoming.read(_LENGTH.size)
        if not header:
            raise SystemExit
        return pickle.loads(incoming.read(*_LENGTH.unpack(header)))

    def on_progress(fraction: float) -> None:
        if signals.interrupted:
            raise Interrupted
        signals.progress = fraction

    try:
        state = receive()(on_progress)
        connection.sendall(b"".join(_frame(None)))
        while True:
            connection.sendall(b"".join(_frame(_outcome(state, *receive()))))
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

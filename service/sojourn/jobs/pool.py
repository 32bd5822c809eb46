"""Workers for requests that are too heavy for the event loop, but whose caller is waiting for the answer."""

import asyncio
from collections.abc import Callable
from typing import Generic

from sojourn.jobs.failures import WorkerDied
from sojourn.jobs.worker import Arguments, OnProgress, Result, State, Worker
from sojourn.model.errors import Busy, DeadlineExceeded, Unavailable


class Pool(Generic[State]):
    """A call waits at most `seconds` for a worker, and then runs for at most as long. Processes start on first use."""

    def __init__(self, set_up: Callable[[OnProgress], State], size: int, seconds: int, most_waiting: int) -> None:
        self._workers = [Worker(set_up) for _ in range(size)]
        self._idle = list(self._workers)
        self._free = asyncio.Semaphore(size)
        self._seconds = seconds
        self._most_waiting = most_waiting
        self._waiting = 0
        self._stopped = False

    @property
    def running(self) -> int:
        return len(self._workers) - len(self._idle)

    @property
    def waiting(self) -> int:
        return self._waiting

    async def run(self, function: Callable[[State, *Arguments], Result], *arguments: *Arguments) -> Result:
        await self._wait_for_turn()
        worker = max(self._idle, key=lambda worker: worker.ready)
        self._idle.remove(worker)
        try:
            self._require_running()
            if not worker.ready:
                await worker.start()
            self._require_running()
            async with asyncio.timeout(self._seconds):
                return await worker.call(function, *arguments)
        except TimeoutError:
            detail = f"This took more than the limit of {self._seconds:g} seconds. Split it into smaller requests."
            raise DeadlineExceeded(detail, limit=self._seconds) from None
        except WorkerDied:
            self._require_running()
            raise
        finally:
            self._idle.append(worker)
            self._free.release()

    def stop(self) -> None:
        """Ends every process. Calls that are running or waiting raise Unavailable."""
        self._stopped = True
        for worker in self._workers:
            worker.kill()

    async def _wait_for_turn(self) -> None:
        if self._free.locked() and self._waiting >= self._most_waiting:
            raise Busy(f"{self._waiting} heavy requests are waiting. Try again shortly.", limit=self._most_waiting)
        self._waiting += 1
        try:
            async with asyncio.timeout(self._seconds):
                await self._free.acquire()
        except TimeoutError:
            raise Busy(f"Other heavy requests held every worker for {self._seconds:g} seconds. Try again.") from None
        finally:
            self._waiting -= 1

    def _require_running(self) -> None:
        if self._stopped:
            raise Unavailable("The service is shutting down. Send the request again.")

"""The queue that machines share: Procrastinate's tasks, heartbeats and notifications.

The runner takes the place of Procrastinate's own worker loop, which stops its tasks when the database is away, and
leaves a task taken for ever when it cannot report its end.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import timedelta
from typing import NoReturn

from procrastinate.manager import JobManager, get_channel_for_queues
from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from sojourn.jobs.cluster.connections import Connector, listen
from sojourn.jobs.cluster.ledger import Ledger
from sojourn.jobs.crew import Crew, Task
from sojourn.jobs.database import Database
from sojourn.jobs.failures import StoreFailure
from sojourn.jobs.job_store import ENDINGS_CHANNEL
from sojourn.jobs.steps import NextRound
from sojourn.jobs.task_queue import Starved, TaskQueue

BEAT_SECONDS = 1.0
PATROL_SECONDS = 2.5
SILENT_SECONDS = 10.0

logger = logging.getLogger(__name__)


class SharedQueue(TaskQueue):
    def __init__(self, crew: Crew, database: Database) -> None:
        super().__init__(crew)
        # Waiting for the disk would hold locks that every machine needs, and a lost commit only repeats a task.
        self._database = Database(database.url, durable=False)
        self._manager = JobManager(Connector(self._database))
        self._ledger = Ledger(self._database, self._manager)
        # But two crews must never be given one id.
        self._registry = JobManager(Connector(database))
        self._crew_id: int | None = None
        self._fetching = asyncio.Lock()
        self._loops: list[asyncio.Task[NoReturn]] = []
        self._last_beat = self._beating_since = time.monotonic()

    async def start(self) -> None:
        channels = [ENDINGS_CHANNEL]
        if self.crew.workers:
            channels += get_channel_for_queues()
            loops = {self._beat: BEAT_SECONDS, self._show_progress: BEAT_SECONDS, self._patrol: PATROL_SECONDS}
            self._loops += [asyncio.create_task(_every(seconds, action)) for action, seconds in loops.items()]
        self._loops.append(asyncio.create_task(listen(self._database.url, channels, self._hear, self._catch_up)))

    async def stop(self) -> None:
        for loop in self._loops:
            loop.cancel()
        await asyncio.gather(*self._loops, return_exceptions=True)
        self.crew.tasks.clear()
        if self._crew_id is not None:
            # Without the store, the others take the tasks over when they miss the heartbeat.
            with suppress(StoreFailure):
                await self._return_strays()
                await self._manager.unregister_worker(self._crew_id)
        self._database.close()
        await super().stop()

    def enqueue(self, connection: Connection, job_id: str) -> None:
        self._ledger.open(connection, job_id)

    async def take(self, job_id: str | None = None) -> Task | None:
        # One worker asks at a time, so news of a task costs an idle machine one query however many workers it has.
        async with self._fetching:
            if job_id is None:
                if not self.may_have_work.is_set():
                    return None
                self.may_have_work.clear()
            if self._crew_id is None:
                return None
            try:
                row = await self._manager.fetch_job(None if job_id is None else [job_id], self._crew_id)
            except IntegrityError:  # taken for dead, until the next beat
                return None
            if row is None:
                return None
            self.may_have_work.set()
            return await asyncio.to_thread(self._ledger.task, row)

    async def finish(self, task: Task, next_round: NextRound | None) -> None:
        await asyncio.to_thread(self._ledger.finish, task, next_round)

    async def put_back(self, task: Task) -> None:
        await asyncio.to_thread(self._ledger.put_back, task.job_id, task.row, task.seconds, task.losses)

    async def starved(self) -> Starved | None:
        return await asyncio.to_thread(self._ledger.starved)

    async def worker_counts(self) -> tuple[int, int]:
        return await asyncio.to_thread(self._ledger.worker_counts, timedelta(seconds=SILENT_SECONDS))

    def _hear(self, channel: str, payload: str) -> None:
        if channel == ENDINGS_CHANNEL:
            self.release(payload)
        else:
            self.may_have_work.set()

    def _catch_up(self) -> None:
        self.wake_all()
        self.may_have_work.set()

    async def _beat(self) -> None:
        if self._crew_id is None:
            self._crew_id = await self._registry.register_worker()
            self.may_have_work.set()
        await self._manager.update_heartbeat(self._crew_id)
        if time.monotonic() - self._last_beat > SILENT_SECONDS / 2:
            self._beating_since = time.monotonic()
        self._last_beat = time.monotonic()
        try:
            await asyncio.to_thread(self._ledger.show_crew, self._crew_id, *self.crew.counts())
        except IntegrityError:
            logger.warning("The others took this process for dead, and took over its tasks. It joins again.")
            self._crew_id = None

    async def _show_progress(self) -> None:
        """This also finds a job whose ending went unheard."""
        for job_id in {task.job_id for task in self.crew.tasks.values() if task.seconds > BEAT_SECONDS / 4}:
            if not await asyncio.to_thread(self._ledger.show_progress, job_id, self.crew.under_way(job_id)):
                self.release(job_id)

    async def _patrol(self) -> None:
        self.may_have_work.set()
        await self._return_strays()
        # After an outage every heartbeat is old. Only one who has been heard for a while may call another silent.
        is_heard = time.monotonic() - self._last_beat < SILENT_SECONDS / 2
        if is_heard and self._last_beat - self._beating_since >= SILENT_SECONDS:
            await self._manager.prune_stalled_workers(SILENT_SECONDS)
            for row in await self._manager.get_stalled_jobs(seconds_since_heartbeat=SILENT_SECONDS):
                if row.id is not None and await asyncio.to_thread(self._ledger.take_over, row.queue, row.id):
                    logger.warning("Took over a task of job %s from a machine that fell silent.", row.queue)

    async def _return_strays(self) -> None:
        """Puts back what was fetched in this crew's name and is not in its hands, as when an answer was lost."""
        if self._crew_id is None:
            return
        async with self._fetching:
            fetched = await asyncio.to_thread(self._ledger.held_by, self._crew_id)
            strays = fetched.keys() - {task.row for task in self.crew.tasks.values()}
        for row in strays:
            await asyncio.to_thread(self._ledger.put_back, fetched[row], row)


async def _every(seconds: float, action: Callable[[], Awaitable[None]]) -> NoReturn:
    while True:
        try:
            await action()
        except StoreFailure:
            pass  # the workers say so in the log
        except Exception:
            logger.exception("Tending the queue failed.")
        await asyncio.sleep(seconds)

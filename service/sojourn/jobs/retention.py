"""Deletes jobs and traces that are past their time. Any number of servers may do so at once."""

import asyncio
import logging
from datetime import UTC, datetime, timedelta
from typing import NoReturn

from sojourn.jobs.database import Database
from sojourn.jobs.failures import StoreFailure
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.trace_store import TraceStore

SHORTEST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 60.0

logger = logging.getLogger(__name__)


async def enforce(database: Database, retention: timedelta) -> NoReturn:
    pause = min(max(retention.total_seconds() / 10, SHORTEST_PAUSE_SECONDS), LONGEST_PAUSE_SECONDS)
    stores = {"jobs": JobStore(database).expire, "traces": TraceStore(database).expire}
    while True:
        for name, expire in stores.items():
            try:
                # A few at a time, so that no other writer waits long.
                while count := await asyncio.to_thread(expire, datetime.now(UTC) - retention):
                    logger.info("Deleted %s that were past their time: %d.", name, count)
            except StoreFailure as failure:
                logger.warning("Old %s wait for the store: %s.", name, failure)
        await asyncio.sleep(pause)

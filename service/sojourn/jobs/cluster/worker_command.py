"""`sojourn worker`: simulation workers without an API, until a signal ends them."""

import asyncio
import logging
import signal

from sojourn import __version__, logs
from sojourn.jobs.data_directory import open_store
from sojourn.jobs.head_start import head_start
from sojourn.jobs.runner import Runner
from sojourn.settings import Settings

logger = logging.getLogger(__name__)


def work(settings: Settings) -> None:
    """Raises CannotStart where the settings cannot be used."""
    logs.configure(settings)
    with head_start(settings) as first, open_store(settings) as database:
        asyncio.run(_run(Runner(database, settings.workers, first), settings.workers))
    logger.info("Stopped. Other workers take the unfinished tasks.")


async def _run(runner: Runner, workers: int) -> None:
    ending = asyncio.Event()
    for each in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(each, ending.set)
    await runner.start()
    logger.info("Sojourn %s is taking tasks. Simulation workers: %d.", __version__, workers)
    await ending.wait()
    await runner.stop()

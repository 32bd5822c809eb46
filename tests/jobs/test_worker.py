import asyncio

import psutil
import pytest

from sojourn.jobs.failures import Interrupted, WorkerDied, WorkerFault
from sojourn.jobs.pool import Pool
from sojourn.jobs.worker import Worker
from sojourn.model import limits
from sojourn.model.errors import Busy, DeadlineExceeded, TooComplex, Unavailable, Unstable
from tests.jobs import tasks

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def worker():
    started = Worker(tasks.set_up)
    await started.start()
    yield started
    started.kill()


async def test_large_values_pass_both_ways(worker):
    value = bytes(range(256)) * 40_000
    assert await worker.call(tasks.echo, value) == value


@pytest.mark.skipif(not psutil.POSIX, reason="Niceness is POSIX's.")
async def test_a_worker_yields_the_processor_to_the_server(worker):
    niceness = psutil.Process(await worker.call(tasks.process_id)).nice()
    assert niceness > psutil.Process().nice() or niceness >= 19


async def test_errors_come_back_and_the_worker_goes_on(worker):
    with pytest.raises(Unstable) as raised:
        await worker.call(tasks.throw, Unstable("Too much.", "/queue", min_servers=3))
    assert (raised.value.faults, raised.value.facts) == ([("/queue", "Too much.")], {"min_servers": 3})
    with pytest.raises(WorkerFault, match=r"(?s)in throw.*KeyError"):
        await worker.call(tasks.throw, KeyError())
    assert await worker.call(tasks.echo, 1) == 1


async def test_a_death_is_reported_and_a_new_process_takes_over(worker):
    with pytest.raises(WorkerDied, match="exit code was 3"):
        await worker.call(tasks.exit_with, 3)
    assert not worker.ready
    await worker.start()
    assert await worker.call(tasks.echo, 1) == 1


async def test_a_task_that_reports_progress_is_interrupted_without_a_kill(worker):
    call = asyncio.create_task(worker.call(tasks.work_for_ever))
    while worker.progress != 0.5:
        await asyncio.sleep(0.001)
    worker.interrupt()
    with pytest.raises(Interrupted):
        await call
    assert worker.ready


async def test_a_task_that_does_not_listen_is_killed(worker):
    process_id = await worker.call(tasks.process_id)
    asyncio.get_running_loop().call_soon(worker.interrupt)
    with pytest.raises(WorkerDied):
        await worker.call(tasks.hang)
    assert not psutil.pid_exists(process_id)


async def test_a_task_past_the_limit_on_time_is_ended(worker, monkeypatch):
    monkeypatch.setattr(limits, "TASK_SECONDS", 1)
    with pytest.raises(DeadlineExceeded, match="limit of 1 seconds"):
        await worker.call(tasks.hang)
    assert not worker.ready


async def test_a_task_past_the_limit_on_memory_is_ended_and_the_next_is_not(worker, monkeypatch):
    monkeypatch.setattr(limits, "TASK_MEMORY_BYTES", 200 * 2**20)
    with pytest.raises(TooComplex, match="200 MiB of memory"):
        await worker.call(tasks.hoard, 250 * 2**20)
    await worker.start()
    with pytest.raises(WorkerDied):
        await worker.call(tasks.exit_with, 3)


async def test_a_deadline_ends_the_process_and_the_pool_goes_on():
    pool = Pool(tasks.set_up, size=1, seconds=1, most_waiting=1)
    first = await pool.run(tasks.process_id)
    with pytest.raises(DeadlineExceeded):
        await pool.run(tasks.hang)
    assert not psutil.pid_exists(first)
    assert await pool.run(tasks.echo, 1) == 1
    pool.stop()


async def test_a_full_line_is_busy_and_stopping_lets_everyone_go():
    pool = Pool(tasks.set_up, size=1, seconds=300, most_waiting=1)
    await pool.run(tasks.process_id)
    running, waiting, refused = (asyncio.create_task(pool.run(tasks.hang)) for _ in range(3))
    with pytest.raises(Busy):
        await refused
    pool.stop()
    assert [type(error) for error in await asyncio.gather(running, waiting, return_exceptions=True)] == [
        Unavailable
    ] * 2

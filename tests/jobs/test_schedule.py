import pytest

from sojourn.jobs.schedule import LiveJob, Schedule
from sojourn.jobs.steps import NextRound, Replication


def round_of(size, progress_after=1.0):
    return NextRound([Replication("candidate", "{}", index, "") for index in range(size)], progress_after)


def add(schedule, name, tasks):
    schedule.add(name, 0.0)
    schedule.jobs[name].begin_round(round_of(tasks - 1))


def serve(schedule, seconds_per_task, count):
    """The names of the jobs that one worker serves, in order."""
    order = ""
    for _ in range(count):
        job = schedule.next_job()
        job.tasks.popleft()
        job.seconds += seconds_per_task[job.id]
        order += job.id
    return order


def test_short_jobs_finish_one_by_one():
    schedule = Schedule()
    for name in "abc":
        add(schedule, name, tasks=3)
    assert serve(schedule, dict.fromkeys("abc", 0.004), 9) == "aaabbbccc"
    assert schedule.next_job() is None


def test_a_short_job_goes_ahead_of_the_rest_of_a_long_one():
    schedule = Schedule()
    add(schedule, "L", tasks=100)
    serve(schedule, {"L": 60}, 5)
    add(schedule, "s", tasks=4)
    assert serve(schedule, {"L": 60, "s": 0.004}, 6) == "ssssLL"


def test_long_jobs_share_time_equally_however_late_one_comes():
    schedule = Schedule()
    add(schedule, "a", tasks=100)
    serve(schedule, {"a": 1}, 50)
    add(schedule, "b", tasks=100)
    assert serve(schedule, {"a": 1, "b": 2}, 9) == "baabaabaa"


def test_progress_counts_finished_and_running_replications_and_never_goes_back():
    job = LiveJob("job", progress=0.2, head_start=0)
    job.begin_round(round_of(4, progress_after=0.6))
    job.finish_replication()
    assert job.progress(under_way=0.5) == pytest.approx(0.35)
    assert job.progress() == pytest.approx(0.35)


def test_a_job_advances_only_when_its_whole_round_is_done():
    job = LiveJob("job", progress=0, head_start=0)
    job.begin_round(round_of(2))
    job.tasks.clear()
    job.finish_replication()
    assert not job.tasks
    job.finish_replication()
    assert [task.replication for task in job.tasks] == [None]
    assert job.progress() < 1

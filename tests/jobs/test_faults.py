"""The short form of `benchmarks/faults.py`."""

from contextlib import closing

import pytest

from benchmarks.faults import Deployment, disturb
from tests.conftest import STORES


@pytest.mark.parametrize("store", STORES)
def test_kills_lose_no_job_and_change_no_number(request, tmp_path, store):
    postgres = request.getfixturevalue("postgres") if store == "postgresql" else None
    with closing(Deployment(tmp_path, postgres)) as deployment:
        outcome = disturb(deployment, jobs=12, kills=len(deployment.targets), seed=1)
    assert (outcome.lost, outcome.different, outcome.extra) == (0, 0, 0)

import subprocess
import sys

import numpy as np
import pytest

from sojourn import traces
from sojourn.model.errors import InvalidRequest, NotFound
from sojourn.model.queue import Queue

STORED = {
    "full": traces.Log(np.array([0.0, 2.0]), np.array([5.0, 7.0])),
    "bare": traces.Log(np.array([0.0, 3.0]), None),
}


def queue(arrivals, service):
    return Queue(arrivals={"type": "trace", **arrivals}, service={"type": "trace", **service})


def test_each_part_gets_its_own_series():
    system = queue({"trace_id": "bare"}, {"trace_id": "full"})
    traces.attach(system, STORED.get)
    assert traces.trace_ids(system) == {"bare", "full"}
    assert (list(system.arrivals.series), list(system.service.series)) == ([0, 3], [5, 7])


def test_a_trace_is_loaded_once_and_listed_numbers_need_none():
    loaded = []
    for system in (queue({"trace_id": "full"}, {"trace_id": "full"}), queue({"times": [0]}, {"values": [1]})):
        traces.attach(system, lambda trace_id: loaded.append(trace_id) or STORED[trace_id])
    assert loaded == ["full"]


@pytest.mark.parametrize(
    ("service", "error", "pointer"),
    [
        ({"trace_id": "gone"}, NotFound, "/queue/service/trace_id"),
        ({"trace_id": "bare"}, InvalidRequest, "/queue/service/trace_id"),
        ({"trace_id": "full", "class_name": "gold"}, InvalidRequest, "/queue/service/class_name"),
    ],
)
def test_a_bad_reference_is_pointed_at(service, error, pointer):
    with pytest.raises(error) as caught:
        traces.attach(queue({"trace_id": "full"}, service), STORED.get)
    assert caught.value.faults[0][0] == pointer


def test_importing_the_package_does_not_load_polars():
    subprocess.run([sys.executable, "-c", "import sys, sojourn.traces; assert 'polars' not in sys.modules"], check=True)

import io

import numpy as np
import pytest

from sojourn.traces import Log
from tests.traces.logs import analyse


def archive(**arrays):
    stored = io.BytesIO()
    np.savez(stored, **arrays)
    return stored.getvalue()


def test_only_the_numbers_are_stored():
    _, log = analyse("arrival,duration,user\n5,0.1,ada\n7,0.2,grace\n")
    with np.load(io.BytesIO(log.to_bytes())) as arrays:
        stored = {name: array.tolist() for name, array in arrays.items()}
    assert stored == {"format_version": 1, "arrivals": [0, 2], "durations": [0.1, 0.2]}


def test_the_first_format_opens_whatever_has_been_added_to_it():
    log = Log.from_bytes(archive(format_version=1, arrivals=[0.0, 2.0], durations=[0.1, 0.2], other=[1, 2]))
    assert (log.arrivals.tolist(), log.durations.tolist()) == ([0, 2], [0.1, 0.2])


def test_a_log_without_durations_stays_without():
    assert Log.from_bytes(Log(np.array([0.0, 1.0]), None).to_bytes()).durations is None


def test_a_later_format_is_not_misread():
    with pytest.raises(ValueError, match="later release"):
        Log.from_bytes(archive(format_version=2, arrivals=[0.0]))

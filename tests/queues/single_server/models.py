"""Short ways to ask the methods of this package, whichever method the table would try first."""

from unittest import mock

import pytest

from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.queues import methods, single_server
from tests.models import poisson

PERCENTILES = [50, 90, 99, 99.99]


def answer(fields, **report):
    with mock.patch.object(methods, "METHODS", single_server.METHODS):
        return queues.solve(parse(Queue, fields), Report(**report))


def exact(fields, **report):
    solution = answer(fields, **report)
    assert solution.approximated == []
    return solution


def queue(rate, service, discipline="fcfs", **fields):
    return {"arrivals": poisson(rate), "service": service, "discipline": discipline, **fields}


def ranked(discipline, *classes, **fields):
    """Each class is a rate, a service, and perhaps more fields. They are in order of priority."""
    return {
        "discipline": discipline,
        "classes": [
            {"name": f"c{index}", "arrivals": poisson(rate), "service": service, "priority": index, **dict(*more)}
            for index, (rate, service, *more) in enumerate(classes)
        ],
        **fields,
    }


def values(*listed, weights=None):
    return {"type": "empirical", "values": list(listed), "weights": weights}


def near(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-12)


def assert_follows(metrics, cdf, times=()):
    """The `cdf` at `times`, and each percentile, are within a millionth of those of a reference."""
    assert metrics.cdf == near([float(cdf(time)) for time in times])
    for key, time in metrics.percentiles.items():
        share = float(key[1:]) / 100
        assert cdf(time * (1 + 1e-6)) >= share, key
        assert time == 0 or cdf(time * (1 - 1e-6)) < share, key

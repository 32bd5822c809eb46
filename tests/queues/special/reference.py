"""Plain Markov chains for phase-type queues, solved densely, and ways to compare an answer with them."""

import numpy as np
import pytest
from scipy import linalg, optimize

from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from tests.models import simulate
from tests.queues.models import flattened

TWO_SPEEDS = np.array([0.9, 0.1]), np.diag([-1.8, -0.2])
THREE_STAGES = np.eye(3)[0], 3 * (np.eye(3, k=1) - np.eye(3))


def phase_type(law, mean=1.0):
    return {"type": "phase_type", "initial": law[0].tolist(), "generator": (law[1] / mean).tolist()}


def renewal(gap, **fields):
    return {"type": "renewal", "interarrival": gap, **fields}


def pareto(shape, mean=1.0):
    return {"type": "pareto", "shape": shape, "minimum": mean * (shape - 1) / shape}


def lognormal(mean, scv):
    return {"type": "lognormal", "mean": mean, "scv": scv}


def gamma(mean, scv):
    return {"type": "gamma", "mean": mean, "scv": scv}


def uniform(low, high):
    return {"type": "uniform", "low": low, "high": high}


def empirical(*values):
    return {"type": "empirical", "values": list(values)}


def answer(fields, **report):
    return queues.solve(parse(Queue, fields), Report(**report))


def close(expected, rel=1e-8, floor=0.0):
    return pytest.approx(expected, rel=rel, abs=floor)


def stationary(rates):
    """By elimination without subtraction, so that tiny probabilities are right too."""
    rates = np.array(rates, float)
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for state in range(1, len(rates)):
        weights[state] = weights[:state] @ rates[:state, state]
    return weights / weights.sum()


def assert_number(found, pmf, rel=1e-8):
    counts = np.arange(len(pmf))
    mean = pmf @ counts
    assert found.mean == close(mean, rel)
    assert found.variance == close(pmf @ (counts - mean) ** 2, rel)
    assert found.pmf == close(np.append(pmf, np.zeros(len(found.pmf)))[: len(found.pmf)].tolist(), rel, 1e-12)


def assert_time(found, report, initial, generator, rel=1e-7):
    """The time is phase-type, and 0 with the chance that `initial` leaves."""
    means = np.linalg.solve(-generator, np.ones(len(initial)))
    mean = initial @ means

    def tail(time):
        return initial @ linalg.expm(generator * time).sum(axis=1)

    assert found.mean == close(mean, rel)
    assert found.variance == close(2 * initial @ np.linalg.solve(-generator, means) - mean**2, rel)
    assert found.cdf == close([1 - tail(time) for time in report.times], rel, 1e-12)
    for percentile, time in zip(report.percentiles, found.percentiles.values(), strict=True):
        above = 1 - percentile / 100
        if initial.sum() <= above:
            assert time == 0
        else:
            assert time == close(optimize.brentq(lambda t, p=above: tail(t) - p, 0.999 * time, 1.001 * time), rel)


def assert_simulated(fields, method, customers=30_000, skip=(), **report):
    """Every number that is given lies within a few half-widths of the simulator's, for each class too."""
    report = {"percentiles": [50, 90], "times": [0.0, 0.7, 2.3], "pmf_length": 4} | report
    solved, run = answer(fields, **report), simulate(fields, report, customers=customers)
    assert solved.method == method
    compared = 0
    for ours, theirs in zip([solved, *solved.classes], [run, *run.classes], strict=bool(solved.classes)):
        measured, widths = flattened(theirs.metrics), flattened(theirs.half_widths)
        for path, value in flattened(ours.metrics).items():
            if value is not None and measured[path] is not None and not any(each in path for each in skip):
                slack = 0.006 * value if "percentiles" in path else 1e-4
                assert abs(value - measured[path]) <= 2.5 * (widths.get(path) or 0.0) + slack, (
                    path,
                    value,
                    measured[path],
                )
                compared += 1
    assert compared >= 12
    return solved

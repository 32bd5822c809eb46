"""Every metric that is given, of the whole and of each class, means what the simulator measures."""

import pytest

from tests.models import constant, exponential, poisson, simulate
from tests.queues.models import flattened
from tests.queues.single_server.models import answer, ranked, values

UNIFORM = {"type": "uniform", "low": 0.2, "high": 1.2}
MIXED = [(0.25, UNIFORM), (0.2, values(0, 0.5, 2)), (0.1, exponential(1.5), {"priority": 1}), (0.1, constant(1))]
BATCHES = [
    (0.1, values(0, 1), {"arrivals": poisson(0.1, batch_size={"type": "poisson", "mean": 3})}),
    (0.1, UNIFORM, {"arrivals": poisson(0.1, batch_size={"type": "geometric", "p": 0.4})}),
    (0.2, constant(1)),
]
ALIKE = [(0.8, exponential(1)), (0.5, exponential(1)), (0.3, exponential(1), {"priority": 1}), (0.4, exponential(1))]
ORDERS = ("fcfs", "lcfs", "random", "lcfs_preemptive", "priority", "priority_preemptive")
CASES = {
    **{order: ranked(order, *MIXED) for order in ORDERS},
    **{f"batches, {order}": ranked(order, *BATCHES) for order in ("fcfs", "priority", "priority_preemptive")},
    **{f"servers, {order}": ranked(order, *ALIKE, servers=3) for order in ORDERS[1:] if order != "lcfs_preemptive"},
    "one batched class": ranked("fcfs", BATCHES[0], speed=0.25),
    "replicas": ranked("priority", *MIXED, replicas=2, speed=0.5),
}
REPORT = {"percentiles": [80], "times": [0, 0.7, 3.3], "pmf_length": 4}


@pytest.mark.parametrize("name", CASES)
def test_simulation_agrees(name):
    found = answer(CASES[name], **REPORT)
    simulated = simulate(CASES[name], REPORT, customers=30_000, replications=12)
    for ours, theirs in zip([found, *found.classes], [simulated, *simulated.classes], strict=True):
        measured, widths = flattened(theirs.metrics), flattened(theirs.half_widths)
        for path, value in flattened(ours.metrics).items():
            if value is not None:
                # A simulated percentile is read from a histogram with steps of half a percent.
                margin = 2.5 * widths[path] + (0.005 * value if "percentiles" in path else 1e-9)
                assert abs(value - measured[path]) <= margin, (getattr(ours, "name", "all"), path)

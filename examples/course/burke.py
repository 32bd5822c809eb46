"""Burke's theorem: what leaves an M/M/1 queue is a Poisson stream, just like what came in.

The gaps between departures have the arrivals' mean, not the service's. They are exponential, with an scv of 1 and a
share 1/e above the mean, and one gap says nothing about the next. With fixed service times only the mean survives.
"""

import math
import statistics
from itertools import pairwise

from .lab import Json, Row, Service, Table, interval, main

LOAD = 0.7
CUSTOMERS = 4_000
LABELS = ("mean", "scv", "share above the mean", "correlation with the next")
POISSON = (1 / LOAD, 1, 1 / math.e, 0)
# A gap is one service time, after an idle spell with chance 1 - load. The correlation is Jenkins's.
SMOOTHED = (1 / LOAD, 1 - LOAD**2, (1 - LOAD) * math.exp(LOAD - 1), (math.exp(-LOAD) + LOAD - 1) / (LOAD + 1))


def gap_statistics(simulation: Json) -> tuple[float, float, float, float]:
    gaps = [later["end"] - earlier["end"] for earlier, later in pairwise(simulation["records"])]
    return (
        simulation["interdeparture"]["mean"],
        simulation["interdeparture"]["scv"],
        statistics.fmean(gap > 1 / LOAD for gap in gaps),
        statistics.correlation(gaps[:-1], gaps[1:]),
    )


def run(service: Service) -> list[Table]:
    tables = []
    for model, distribution, theory in [
        ("M/M/1", {"type": "exponential", "mean": 1}, POISSON),
        ("M/D/1", {"type": "deterministic", "value": 1}, SMOOTHED),
    ]:
        body = {"queue": {"arrivals": {"type": "poisson", "rate": LOAD}, "service": distribution}}
        runs = [gap_statistics(run["simulation"]) for run in service.repeat(body, records=CUSTOMERS)]
        rows = [
            Row(label, expected, "textbook", *interval(values))
            for label, expected, *values in zip(LABELS, theory, *runs, strict=True)
        ]
        tables.append(Table(f"Gaps between departures from {model}", rows))
    return tables


if __name__ == "__main__":
    main(run)

"""M/M/1 at 90% load: successive waits are correlated, so a confidence interval needs independent runs.

A wait still says much about the one 100 customers later. A "90%" interval that takes one run's waits to be independent
is 19 times too narrow, and holds the true mean about 7% of the time. One from the means of ten runs keeps its promise.
"""

import math
from statistics import NormalDist

from .lab import RUNS, Row, Service, Table, compare, interval, main

LOAD = 0.9
CONFIDENCE = 0.9
LAGS = (1, 10, 100, 500)
CUSTOMERS = 20_000
REPLICATIONS = 300
NORMAL = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
BODY = {"queue": {"arrivals": {"type": "poisson", "rate": LOAD}, "service": {"type": "exponential", "mean": 1}}}


def correlation(lag: int) -> float:
    """Of two waits `lag` customers apart: Daley's integral, by the midpoint rule."""
    end, steps = 4 * LOAD / (1 + LOAD) ** 2, 2_000
    integral = 0.0
    for step in range(steps):
        root = math.sqrt(end) * (step + 0.5) / steps  # of end - t: in this variable the integrand is smooth
        t = end - root**2
        integral += t ** (lag + 1.5) * root / (1 - t) ** 3 * 2 * root * math.sqrt(end) / steps
    return (1 - LOAD) ** 3 * (1 + LOAD) / (2 * math.pi * LOAD**3 * (2 - LOAD)) * integral


def naive_coverage() -> float:
    """How often the naive interval holds the mean. Correlation multiplies the mean's variance by Daley's factor."""
    factor = (2 + 5 * LOAD - 4 * LOAD**2 + LOAD**3) / ((2 - LOAD) * (1 - LOAD) ** 2)
    return 2 * NormalDist().cdf(NORMAL / math.sqrt(factor)) - 1


def coverage(intervals: list[tuple[float, float]], truth: float) -> tuple[float, float]:
    """The share of the intervals that hold the truth, and the half-width of that share."""
    share = sum(abs(mean - truth) <= half_width for mean, half_width in intervals) / len(intervals)
    return share, NORMAL * math.sqrt(share * (1 - share) / len(intervals))


def run(service: Service) -> list[Table]:
    runs = [run["simulation"]["autocorrelation"] for run in service.repeat(BODY, customers=300_000)]
    correlations = []
    for lag in LAGS:
        values = [entry["value"] for run in runs for entry in run if entry["lag"] == lag]
        correlations.append(Row(f"lag {lag}", correlation(lag), "textbook", *interval(values, CONFIDENCE)))

    theory = service.post("/v1/queues", BODY)
    simulated = service.simulate(BODY, customers=CUSTOMERS, replications=REPLICATIONS, confidence=CONFIDENCE)
    wait = compare("all runs together", "waiting_time/mean", theory, simulated)
    means = [run["waiting_time"] for run in simulated["simulation"]["replication_means"]]
    naive_half_width = NORMAL * math.sqrt(simulated["metrics"]["waiting_time"]["variance"] / CUSTOMERS)
    naive = [(mean, naive_half_width) for mean in means]
    sound = [interval(means[first : first + RUNS], CONFIDENCE) for first in range(0, REPLICATIONS, RUNS)]
    coverages = [
        Row("from one run's waits", naive_coverage(), "textbook", *coverage(naive, wait.theory)),
        Row("from ten runs' means", CONFIDENCE, "as promised", *coverage(sound, wait.theory)),
    ]
    return [
        Table("Correlation of waits", correlations, CONFIDENCE),
        Table("Mean wait", [wait], CONFIDENCE),
        Table("Share of 90% intervals that hold the mean", coverages, CONFIDENCE),
    ]


if __name__ == "__main__":
    main(run)

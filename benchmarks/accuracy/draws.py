"""Seeded random queues, with a mean service time of 1."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.random import Generator
from scipy import optimize

from benchmarks.common import Fields


def queues(seed: int) -> Iterator[Fields]:
    """G/G/c without end. Every fourth has 100 to 500 servers. Counts, spare shares and scvs are even in logarithm."""
    random = np.random.default_rng(seed)
    for index in count():
        servers = round(log_uniform(random, 100, 500) if index % 4 == 0 else log_uniform(random, 1.6, 99.4))
        load = 1 - log_uniform(random, 0.02, 0.5)
        mean_gap = 1 / (load * servers)
        gap = {"type": "exponential", "mean": mean_gap} if random.random() < 0.2 else distribution(random, mean_gap)
        yield {
            "arrivals": {"type": "renewal", "interarrival": gap},
            "service": distribution(random, 1.0),
            "servers": servers,
        }


def log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def distribution(random: Generator, mean: float) -> Fields:
    """One in ten is constant. The others have an scv from 0.05 to 10, in any family that can have it."""
    if random.random() < 0.1:
        return {"type": "deterministic", "value": mean}
    scv = log_uniform(random, 0.05, 10)
    families = ["gamma", "lognormal", "weibull", "empirical"]
    families += ["uniform", "pareto"] if scv < 1 / 3 else ["hyperexponential"] if scv > 1 else []
    return shaped(str(random.choice(families)), mean, scv, random.uniform(0.2, 0.8))


def shaped(family: str, mean: float, scv: float, short: float) -> Fields:
    """Where the family mixes a short kind with a long one, `short` is the short one's mean over the whole mean."""
    match family:
        case "weibull":
            power = optimize.brentq(lambda x: math.gamma(1 + 2 * x) / math.gamma(1 + x) ** 2 - 1 - scv, 0.01, 5)
            return {"type": family, "shape": 1 / power, "scale": mean / math.gamma(1 + power)}
        case "uniform":
            return {"type": family, "low": mean * (1 - math.sqrt(3 * scv)), "high": mean * (1 + math.sqrt(3 * scv))}
        case "pareto":
            shape = 1 + math.sqrt(1 + 1 / scv)
            return {"type": family, "shape": shape, "minimum": mean * (shape - 1) / shape}
        case "empirical":
            values, weights = _two_kinds(mean, scv, short)
            return {"type": family, "values": values, "weights": weights}
        case "hyperexponential":
            means, weights = _two_kinds(mean, (scv - 1) / 2, short)
            return {"type": family, "probabilities": weights, "rates": [1 / each for each in means]}
    return {"type": family, "mean": mean, "scv": scv}


def _two_kinds(mean: float, scv: float, short: float) -> tuple[list[float], list[float]]:
    long = 1 + scv / (1 - short)
    rare = (1 - short) / (long - short)
    return [mean * short, mean * long], [1 - rare, rare]

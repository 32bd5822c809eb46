"""Random distributions and arrivals of every type."""

import math
from collections.abc import Sequence
from random import Random

from pydantic import TypeAdapter

from benchmarks.common import Fields, exponential, poisson
from sojourn.model.distributions import Distribution
from sojourn.probability.times import law_of

EXPONENTIAL = ("exponential",)
CONSTANT = ("deterministic",)
PHASES = ("erlang", "hyperexponential", "hypoexponential", "phase_type", *EXPONENTIAL)
BOUNDED = ("uniform", "triangular", "empirical", "histogram", *CONSTANT)
WHOLE = ("bernoulli", "geometric", "binomial", "poisson", "discrete_uniform")
ANY = (*PHASES, *BOUNDED, *WHOLE, "gamma", "lognormal", "general", "weibull", "pareto", "normal")

_DISTRIBUTION: TypeAdapter[Distribution] = TypeAdapter(Distribution)


def mean_of(law: Fields) -> float:
    return law_of(_DISTRIBUTION.validate_python(law)).mean


def draw_law(random: Random, mean: float, types: Sequence[str] = ANY) -> Fields:
    """Of about this mean. Whole numbers are drawn only where they can come near it."""
    kind = random.choice([each for each in types if each not in WHOLE or mean >= 0.7] or EXPONENTIAL)
    share, scv = random.uniform(0.15, 0.85), random.choice([0.1, 0.25, 0.5, 0.8, 1, 1.5, 2, 4])
    spread = random.choice([{"scv": scv}, {"std": mean * math.sqrt(scv)}])
    shape, tail, whole = random.choice([0.7, 1, 1.5, 3]), random.choice([1.8, 2.6, 3.5, 7, 12]), max(round(mean), 1)
    fast, slow = 1 / mean / share, 1 / mean / (1 - share)
    fields: dict[str, Fields] = {
        "exponential": random.choice([{"mean": mean}, {"rate": 1 / mean}]),
        "deterministic": {"value": mean},
        "uniform": {"low": mean * share, "high": mean * (2 - share)},
        "triangular": {"low": 0, "mode": mean * share, "high": mean * (3 - share)},
        "erlang": {"phases": random.choice([1, 2, 3, 5]), "mean": mean},
        "hyperexponential": {"probabilities": [share, 1 - share], "rates": [2 * share / mean, 2 * (1 - share) / mean]},
        "hypoexponential": {"rates": [fast, slow]},
        "phase_type": {"initial": [0.7, 0.3], "generator": [[-fast, fast * share], [slow * 0.2, -slow]]},
        "gamma": {"mean": mean, **spread},
        "lognormal": {"mean": mean, **spread},
        "general": {"mean": mean, **spread},
        "weibull": {"shape": shape, "scale": mean / math.gamma(1 + 1 / shape)},
        "pareto": {"shape": tail, "minimum": mean * (tail - 1) / tail},
        "normal": {"mean": mean, "std": mean * share},
        "empirical": {
            "values": [mean * each for each in (random.choice([0, 0.25, 0.5]), 1, random.choice([1.5, 2, 4]))],
            **random.choice([{}, {"weights": [3, random.choice([0, 2, 12]), 1]}]),
        },
        "histogram": {"bounds": [0, mean * share, mean, 3 * mean], "counts": [4, random.choice([0, 5]), 3]},
        "bernoulli": {"p": share},
        "geometric": {"p": min(1 / mean, 0.9)},
        "binomial": {"trials": 2 * whole, "p": share},
        "poisson": {"mean": mean},
        "discrete_uniform": {"low": whole // 2, "high": whole + 1},
    }
    return {"type": kind, **fields[kind]}


def draw_arrivals(random: Random, kind: str, rate: float, gaps: Sequence[str] = ANY) -> Fields:
    """About `rate` customers per unit of time. `kind` is a type of open arrivals, or `batches` of any type."""
    match kind:
        case "batches":
            size = random.choice([draw_law(random, 2.5, WHOLE), {"type": "deterministic", "value": 2}])
            size = random.choice([size, size, {"type": "empirical", "values": [0, 1, 4]}])
            kind = random.choice(["poisson", "poisson", "poisson", "renewal", "mmpp"])
            return draw_arrivals(random, kind, rate / mean_of(size)) | {"batch_size": size}
        case "renewal":
            # A round mean makes arrivals tie with round services.
            gap = draw_law(random, math.ceil(1 / rate) if rate < 0.6 else 1 / rate, gaps)
            speedup = mean_of(gap) * rate
            return {"type": "renewal", "interarrival": gap} | (
                {} if 0.7 < speedup < 1.4 and speedup >= 1 else {"speedup": speedup}
            )
        case "mmpp":
            lean, switch = random.choice([0.3, 0.7, 1]), rate * random.choice([0.1, 0.5, 2])
            rates = [rate * (1 - lean), rate * (1 + lean / 2)]
            return {"type": "mmpp", "rates": rates, "generator": [[-2 * switch, 2 * switch], [switch, -switch]]}
        case "schedule":
            lean = random.choice([0, 0.5, 1])
            return {"type": "schedule", "rates": [rate * (1 - lean), rate * (1 + lean)], "interval_length": 5 / rate}
        case "trace":
            return {"type": "trace", "times": sorted(random.uniform(0, 300 / rate) for _ in range(300))}
    return poisson(rate)


def draw_users(random: Random, rate: float, time: float) -> Fields:
    """Closed arrivals that would send about `rate` requests per unit of time, if each took no time."""
    population = random.choice([1, 2, 3, 5, 8, 14]) + int(rate * time)
    think = random.choice([exponential(population / rate), draw_law(random, population / rate)])
    return {"type": "closed", "population": population} | ({"think_time": think} if random.random() < 0.85 else {})

"""Each distribution against scipy.stats, which the product does not use."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import linalg, stats

from sojourn.model.arrivals import Arrivals
from sojourn.model.distributions import Distribution
from sojourn.probability import laws
from sojourn.probability.rates import customer_rate
from sojourn.probability.times import law_of


def law(kind, **fields):
    return law_of(TypeAdapter(Distribution).validate_python({"type": kind, **fields}))


KNOWN = [
    ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
    ("uniform", {"low": 1, "high": 4}, stats.uniform(1, 3)),
    ("triangular", {"low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ("erlang", {"phases": 3, "mean": 6}, stats.gamma(3, scale=2)),
    ("hypoexponential", {"rates": [2, 2]}, stats.gamma(2, scale=0.5)),
    ("gamma", {"mean": 2, "std": 4}, stats.gamma(0.25, scale=8)),
    ("general", {"mean": 2, "scv": 0.5}, stats.gamma(2)),
    ("lognormal", {"mean": np.exp(0.5), "scv": np.e - 1}, stats.lognorm(1)),
    ("weibull", {"shape": 0.7, "scale": 3}, stats.weibull_min(0.7, scale=3)),
    ("pareto", {"shape": 2.5, "minimum": 2}, stats.pareto(2.5, scale=2)),
    ("normal", {"mean": 1, "std": 2}, stats.truncnorm(-0.5, np.inf, 1, 2)),
    (
        "histogram",
        {"bounds": [0, 1, 2, 4], "counts": [1, 0, 3]},
        stats.rv_histogram(([1, 0, 3], [0, 1, 2, 4]), density=False),
    ),
    ("empirical", {"values": [5, 1, 2], "weights": [1, 3, 0]}, stats.rv_discrete(values=([1, 5], [0.75, 0.25]))),
    ("trace", {"values": [1, 5, 1, 1]}, stats.rv_discrete(values=([1, 5], [0.75, 0.25]))),
    ("bernoulli", {"p": 0.3}, stats.bernoulli(0.3)),
    ("geometric", {"p": 0.25}, stats.geom(0.25)),
    ("binomial", {"trials": 10, "p": 0.3}, stats.binom(10, 0.3)),
    ("poisson", {"mean": 3}, stats.poisson(3)),
    ("discrete_uniform", {"low": 1, "high": 6}, stats.randint(1, 7)),
]


def largest_gap(given, cdf):
    """The Dvoretzky–Kiefer–Wolfowitz bound puts this over 0.012 once in a million seeds."""
    sample = np.sort(given.sample(np.random.default_rng(1), 50_000))
    points = sample[::500]
    return np.abs(np.searchsorted(sample, points, side="right") / len(sample) - cdf(points)).max()


@pytest.mark.parametrize(("kind", "fields", "known"), KNOWN, ids=[row[0] for row in KNOWN])
def test_moments_and_draws_follow_the_distribution(kind, fields, known):
    given = law(kind, **fields)
    assert (given.mean, given.variance) == pytest.approx((known.mean(), known.var()), rel=1e-7)
    assert largest_gap(given, known.cdf) < 0.012


def test_a_hyperexponential_is_a_mixture():
    given = law("hyperexponential", probabilities=[0.9, 0.1], rates=[1.8, 0.2])
    assert (given.mean, given.variance) == pytest.approx((1, 2 * (0.9 / 1.8**2 + 0.1 / 0.2**2) - 1))
    assert largest_gap(given, lambda x: 1 - 0.9 * np.exp(-1.8 * x) - 0.1 * np.exp(-0.2 * x)) < 0.012


def test_a_phase_type_time_can_return_to_a_phase():
    initial, generator = np.array([0.4, 0.6, 0]), np.array([[-3.0, 1, 1], [2, -2, 0], [0, 1, -5]])
    given = law("phase_type", initial=initial.tolist(), generator=generator.tolist())
    assert largest_gap(given, lambda xs: [1 - (initial @ linalg.expm(generator * x)).sum() for x in xs]) < 0.012


@pytest.mark.parametrize(
    ("kind", "fields", "simplest"),
    [
        ("erlang", {"phases": 1, "mean": 2}, laws.Exponential),
        ("weibull", {"shape": 1, "scale": 2}, laws.Exponential),
        ("hyperexponential", {"probabilities": [0.5, 0.5], "rates": [0.5, 0.5]}, laws.Exponential),
        ("lognormal", {"mean": 2, "std": 0}, laws.Constant),
        ("empirical", {"values": [2, 7], "weights": [1, 0]}, laws.Constant),
        ("binomial", {"trials": 2, "p": 1}, laws.Constant),
    ],
)
def test_a_special_case_is_recognised(kind, fields, simplest):
    assert (type(law(kind, **fields)), law(kind, **fields).mean) == (simplest, 2)


@pytest.mark.parametrize(
    ("arrivals", "rate"),
    [
        ({"type": "mmpp", "rates": [1, 4], "generator": [[-0.1, 0.1], [0.4, -0.4]]}, 1.6),
        ({"type": "mmpp", "rates": [9, 2, 9], "generator": [[-1, 1, 0], [0, 0, 0], [1, 0, -1]]}, 2),
        ({"type": "schedule", "rates": [1, 0, 5], "interval_length": 7}, 2),
        ({"type": "trace", "times": [3, 4, 7], "speedup": 3}, 1.5),
        ({"type": "poisson", "rate": 2, "batch_size": {"type": "geometric", "p": 0.25}}, 8),
    ],
)
def test_the_long_run_rate_counts_customers(arrivals, rate):
    assert customer_rate(TypeAdapter(Arrivals).validate_python(arrivals)) == pytest.approx(rate)

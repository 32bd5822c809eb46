"""Sums against closed forms that the code does not know, integrals, and counting."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import integrate, stats

from sojourn.model.errors import InvalidRequest, TooComplex
from sojourn.model.probability import SumRequest
from sojourn.model.validation import parse
from sojourn.probability.sums import add


def term(kind, count=1, times=1, **fields):
    return {"distribution": {"type": kind, **fields}, "count": count, "scale": times}


def total(*terms, **questions):
    return add(parse(SumRequest, {"terms": list(terms), **questions}))


def codes(answer):
    return [warning.code for warning in answer.warnings]


UNIT = {"low": 0, "high": 1}
# Gammas of one scale add up exactly, but with scales that differ in the tenth digit they go on the grid.
APART = 1 + 1e-10
KNOWN = {
    "gammas": ([term("exponential", 3, 2, mean=1), term("gamma", mean=1, scv=2)], stats.gamma(3.5, scale=2), "exact"),
    "normals": ([term("normal", 4, mean=1, std=2), term("normal", 1, -3, mean=2, std=1)], stats.norm(-2, 5), "exact"),
    "mirrored": ([term("uniform", 1, -2, **UNIT), term("deterministic", 3, value=1)], stats.uniform(1, 2), "exact"),
    "phases": ([term("hypoexponential", 2, rates=[1, 1]), term("erlang", phases=2, mean=2)], stats.gamma(6), "exact"),
    "tiles": ([term("uniform", **UNIT), term("discrete_uniform", low=0, high=3)], stats.uniform(0, 4), "exact"),
    "uniforms": ([term("uniform", 7, **UNIT)], stats.irwinhall(7), "approximate"),
    "difference": ([term("exponential", mean=1), term("exponential", 1, -1, mean=1)], stats.laplace(), "approximate"),
    "poles": (
        [term("gamma", mean=0.1, scv=10), term("gamma", 1, APART, mean=0.2, scv=5)],
        stats.gamma(0.3),
        "approximate",
    ),
    "many": ([term("hypoexponential", 10**6, rates=[1, 1])], stats.gamma(2e6), "approximate"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_continuous_sum_is_as_accurate_as_it_says(name):
    terms, known, accuracy = KNOWN[name]
    levels = np.array([0.001, 0.25, 0.6, 0.99, 0.9999])
    points = known.ppf(levels)
    answer = total(*terms, points=points.tolist(), percentiles=(100 * levels).tolist())
    assert (answer.accuracy, answer.warnings) == (accuracy, [])
    assert (answer.mean, answer.variance) == pytest.approx((known.mean(), known.var()))
    assert answer.cdf == pytest.approx(levels, rel=0, abs=(answer.cdf_error or 0) + 1e-10)
    assert (answer.cdf_error or 0) < 1e-5
    assert answer.density == pytest.approx(known.pdf(points), rel=1e-9 if accuracy == "exact" else 1e-4)
    assert list(answer.percentiles.values()) == pytest.approx(points, rel=1e-9 if accuracy == "exact" else 1e-4, abs=0)


@pytest.mark.parametrize(("shape", "sign"), [(0.5, 1), (1.5, 1), (1.5, -1), (1.2, -1)])
def test_heavy_tails_are_followed_far_out(shape, sign):
    one = stats.pareto(shape)

    def cdf(t):
        # Over the logarithm of the second term, which is exponential.
        def inner(y):
            return shape * math.exp(-shape * y) * (1 - max(t - sign * math.exp(y), 1) ** -shape)

        marks = sorted(math.log(mark) for mark in (1, max(abs(t) / 2, 1), max(sign * (t - 1), 1), abs(t) + 9, 1e30))
        return sum(integrate.quad(inner, *ends, epsabs=1e-12, limit=200)[0] for ends in pairwise(marks))

    points = [-30, 0.5, 2.5, 10, 1e4]
    terms = term("pareto", shape=shape, minimum=1), term("pareto", 1, sign, shape=shape, minimum=1)
    answer = total(*terms, points=points, percentiles=[75, 99.9])
    assert answer.cdf == pytest.approx([cdf(t) for t in points], rel=0, abs=answer.cdf_error + 1e-10)
    assert [1 - cdf(t) for t in answer.percentiles.values()] == pytest.approx([0.25, 0.001], rel=2e-4)
    assert (answer.variance, answer.normal_cdf, codes(answer)) == (one.var(), [None] * 5, ["infinite"])


@pytest.mark.parametrize(
    ("terms", "known"),
    [
        ([term("bernoulli", 30, p=0.2), term("binomial", trials=10, p=0.2)], stats.binom(40, 0.2)),
        ([term("poisson", 2, mean=2), term("poisson", 1, -1, mean=3)], stats.skellam(4, 3)),
        ([term("geometric", 5_000, p=0.1)], stats.nbinom(5_000, 0.1, loc=5_000)),
        ([term("empirical", 10**9, values=[0, 1])], stats.binom(10**9, 0.5)),
        ([term("discrete_uniform", 1, -1, low=1, high=100)], stats.randint(-100, 0)),
    ],
)
def test_a_sum_of_counts_is_exact(terms, known):
    points = known.ppf([0.01, 0.3, 0.9, 0.999])
    answer = total(*terms, points=[*points.tolist(), points[0] + 0.5], percentiles=[1, 30, 90, 99.9])
    assert (answer.accuracy, answer.discrete, list(answer.percentiles.values())) == ("exact", True, points.tolist())
    assert answer.cdf == pytest.approx(known.cdf([*points, points[0]]), rel=1e-8)
    assert answer.density == pytest.approx([*known.pmf(points), 0], rel=1e-8)


def test_a_percentile_beyond_the_listed_values_is_null():
    answer = total(term("geometric", 5_000, p=0.1), percentiles=[1e-40])
    assert (np.isnan(list(answer.percentiles.values())).tolist(), codes(answer)) == ([True], ["out_of_reach"])


def test_values_off_any_lattice_are_counted_one_by_one():
    values = [1, math.sqrt(2), math.pi]
    sums = np.array([a + b + c - 0.1 * d for a, b, c, d in product(values, repeat=4)])
    point = math.pi + math.sqrt(2) + 1 - 0.1
    answer = total(term("empirical", 3, values=values), term("empirical", 1, -0.1, values=values), points=[point])
    assert answer.density + answer.cdf == pytest.approx([6 / 81, np.mean(sums < point + 1e-9)])
    assert answer.moments == pytest.approx([np.mean(sums**order) for order in (1, 2, 3)])


@pytest.mark.parametrize("count", [3, 3_000])
def test_decimals_add_up_as_they_are_written(count):
    answer = total(term("empirical", count, values=[0.1, 0.2]), points=[(count + count // 2) / 10])
    assert answer.density + answer.cdf == pytest.approx(
        [f(count // 2, count, 0.5) for f in (stats.binom.pmf, stats.binom.cdf)]
    )


def test_a_window_for_a_far_point_does_not_flatten_a_near_density():
    answer = total(term("pareto", shape=0.5, minimum=1), term("uniform", **UNIT), points=[1.0001, 2, 3, 1e12])
    known = stats.pareto(0.5)
    assert answer.density[:3] == pytest.approx(known.cdf([1.0001, 2, 3]) - known.cdf([0, 1, 2]), rel=1e-3)


@pytest.mark.parametrize(("count", "scv"), [(10**6, 1), (10**9, 4)])
def test_very_many_skewed_terms_follow_edgeworths_series(count, scv):
    scores = np.array([-2.0, 0, 1, 3])
    skew, kurtosis = stats.lognorm(math.sqrt(math.log1p(scv))).stats("sk") / np.array([count**0.5, count])
    series = np.polynomial.hermite_e.hermeval(scores, [0, 0, skew / 6, kurtosis / 24, 0, skew**2 / 72])
    answer = total(term("lognormal", count, mean=1, scv=scv), points=(count + scores * math.sqrt(count * scv)).tolist())
    assert answer.cdf == pytest.approx(
        stats.norm.cdf(scores) - stats.norm.pdf(scores) * series, abs=answer.cdf_error + 1e-8
    )


def test_a_grid_takes_discrete_terms_too():
    answer = total(term("uniform", 2, **UNIT), term("poisson", 1, -0.7, mean=3), points=[-4, -1.1, 1.5])
    counts = np.arange(60)
    shifted = np.add.outer([-4, -1.1, 1.5], 0.7 * counts)
    expected = stats.triang(0.5, 0, 2).cdf(shifted) @ stats.poisson(3).pmf(counts)
    assert answer.cdf == pytest.approx(expected, rel=0, abs=answer.cdf_error)


def test_what_a_grid_cannot_tell_is_null():
    wild = {"shape": 0.5, "minimum": 1}
    assert math.isnan(total(term("pareto", **wild), term("pareto", 1, -1, **wild), points=[0.5], percentiles=[]).cdf[0])
    halves = total(term("uniform", 2, **UNIT), term("bernoulli", 1, 10, p=0.5), percentiles=[25, 50])
    assert (halves.percentiles["p25"], codes(halves)) == (pytest.approx(1, rel=1e-4), ["out_of_reach"])
    assert math.isnan(halves.percentiles["p50"])
    dice = total(term("discrete_uniform", 2, low=1, high=10**9), points=[5e8])
    assert (dice.accuracy, dice.cdf) == ("approximate", pytest.approx([0.125]))
    assert math.isnan(dice.density[0])


def test_covariances_give_the_variance_and_the_normal_cdf():
    terms = term("exponential", mean=2), term("normal", 1, -2, mean=0, std=3)
    answer = total(*terms, covariances=[[4, 1], [1, 0]], points=[8])
    assert (answer.mean, answer.variance, answer.normal_cdf) == (2, 36, pytest.approx([stats.norm.cdf(1)]))
    assert math.isnan(answer.cdf[0])


@pytest.mark.parametrize(
    ("covariances", "message"),
    [([[4, 7], [7, 9]], "negative variance"), ([[4, 1], [2, 9]], "symmetric"), ([[5, 1], [1, 9]], "variance of 4")],
)
def test_impossible_covariances_are_refused(covariances, message):
    with pytest.raises(InvalidRequest, match=message):
        total(term("exponential", mean=2), term("normal", mean=0, std=3), covariances=covariances)


def test_too_many_convolutions_are_refused():
    with pytest.raises(TooComplex, match="convolutions"):
        total(*[term("uniform", 10**9 - 1, **UNIT)] * 20)

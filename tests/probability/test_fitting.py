"""Fits to data from numpy, judged by scipy.stats."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

from sojourn.model.errors import InvalidRequest
from sojourn.model.fitting import DistributionFitRequest
from sojourn.model.quantities import Time
from sojourn.model.validation import parse
from sojourn.probability.fitting import fit, fit_samples
from sojourn.probability.times import law_of
from sojourn.probability.variables import variable_of

SOURCES = {
    "exponential": stats.expon(scale=2),
    "lognormal": stats.lognorm(1, scale=3),
    "gamma": stats.gamma(2.5),
    "weibull": stats.weibull_min(0.6, scale=4),
    "pareto": stats.pareto(2.5, scale=2),
    "normal": stats.norm(-1, 2),
    "uniform": stats.uniform(1, 3),
    "triangular": stats.triang(0.25, 1, 4),
    "poisson": stats.poisson(3),
    "geometric": stats.geom(0.3),
    "binomial": stats.binom(8, 0.7),
    "bernoulli": stats.bernoulli(0.3),
    "discrete_uniform": stats.randint(1, 7),
}


def draws(kind, size, seed=1):
    return SOURCES[kind].rvs(size, random_state=np.random.default_rng(seed)).astype(float)


def codes(answer):
    return [warning.code for warning in answer.warnings]


def of_kind(answer, kind):
    return next(each for each in answer.fits if each.distribution.type == kind)


@pytest.mark.parametrize("kind", SOURCES)
def test_the_family_behind_a_sample_comes_first(kind):
    answer = fit_samples(draws(kind, 5_000))
    best = of_kind(answer, kind)
    # On two values, or on equally likely ones, another family can say the very same.
    assert best.bic <= answer.fits[0].bic + 0.1
    assert (best.mean, codes(answer)) == (pytest.approx(SOURCES[kind].mean(), rel=0.08), [])


def test_estimates_and_measures_agree_with_scipy():
    values = draws("gamma", 1_200)
    answer = fit_samples(values)
    for kind, family in (("gamma", stats.gamma), ("lognormal", stats.lognorm), ("weibull", stats.weibull_min)):
        known, found = family(*family.fit(values, floc=0)), of_kind(answer, kind)
        assert (found.mean, found.scv) == pytest.approx((known.mean(), known.var() / known.mean() ** 2), rel=1e-4)
        assert found.bic == pytest.approx(2 * np.log(1_200) - 2 * known.logpdf(values).sum())
        assert found.ks_distance == pytest.approx(stats.kstest(values, known.cdf).statistic, rel=1e-3)


def test_a_large_sample_loses_nothing_that_matters_to_its_cells():
    values = draws("lognormal", 300_000)
    known, best = stats.lognorm(*stats.lognorm.fit(values, floc=0)), fit_samples(values).fits[0]
    assert (best.distribution.type, best.mean) == ("lognormal", pytest.approx(known.mean(), rel=1e-4))
    assert best.ks_distance == pytest.approx(stats.kstest(values, known.cdf).statistic, rel=0.02)


def test_two_kinds_of_request_give_a_hyperexponential():
    random = np.random.default_rng(2)
    best = fit_samples(random.exponential(np.where(random.random(20_000) < 0.9, 1, 20))).fits[0].distribution
    assert best.probabilities + best.rates == pytest.approx([0.9, 0.1, 1, 0.05], rel=0.06)


@pytest.mark.parametrize(("kind", "step"), [("exponential", 1), ("lognormal", 2), ("weibull", 0.1), ("gamma", 1 / 3)])
def test_rounding_biases_nothing(kind, step):
    answer, known = fit_samples(np.round(draws(kind, 30_000) / step) * step), SOURCES[kind]
    best = answer.fits[0]
    assert (best.distribution.type, answer.resolution, codes(answer)) == (kind, pytest.approx(step), [])
    assert (best.mean, best.scv) == pytest.approx((known.mean(), known.var() / known.mean() ** 2), rel=0.04)


def test_p_values_allow_for_the_estimates():
    found = [of_kind(fit_samples(draws("lognormal", 300, seed)), "lognormal").p_value for seed in range(100)]
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_it_says_when_nothing_fits():
    assert "poor_fit" in codes(fit_samples(np.r_[draws("uniform", 300), 20 + draws("uniform", 300)]))
    assert {"poor_fit", "zeros_censored"} <= set(codes(fit_samples(np.r_[np.zeros(300), 5 + draws("gamma", 300)])))


@pytest.mark.parametrize(
    "values",
    [[0, 0], [3.5] * 40, [0, 1e-90], [1e-90, 1e90], [1, 1 + 2e-16], [0] * 99 + [7], [1e15, 1e15 + 1], [5, 5, 6] * 20],
)
def test_every_fit_to_awkward_durations_is_a_time(values):
    fits = fit_samples(np.array(values, float)).fits
    assert fits
    for each in fits:
        assert law_of(TypeAdapter(Time).validate_json(each.distribution.model_dump_json())).lowest >= 0


@pytest.mark.parametrize("moments", [[2, 5], [2, 8], [2, 40], [2, 4.3], [1, 5, 60], [1, 1.5, 4], [1, 5, 27]])
def test_moments_are_matched(moments):
    fits = fit(DistributionFitRequest(moments=moments)).fits
    exact = [each.distribution for each in fits if each.relative_error < 1e-9]
    assert exact[0].type == "lognormal" or len(moments) == 3
    assert {each.type for each in exact} & {
        "exponential",
        "erlang",
        "hyperexponential",
        "hypoexponential",
        "phase_type",
    }
    for each in exact:
        assert [variable_of(each).moment(order + 1) for order in range(len(moments))] == pytest.approx(moments)


@pytest.mark.parametrize("kind", ["exponential", "lognormal", "gamma", "weibull", "pareto", "uniform"])
def test_three_percentiles_tell_the_family(kind):
    given = {f"p{level}": SOURCES[kind].ppf(level / 100) for level in (50, 90, 99.9)}
    best = fit(DistributionFitRequest(percentiles=given)).fits[0]
    assert (best.distribution.type, best.mean) == (kind, pytest.approx(SOURCES[kind].mean()))


def test_lognormal_wins_a_tie():
    answer = fit(DistributionFitRequest(percentiles={"p50": 1, "p75": 2}))
    assert (answer.fits[0].distribution.type, codes(answer)) == ("lognormal", ["shape_assumed"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"moments": [2, 1]}, "raw moments"),
        ({"moments": [1, 2, 3]}, "at least 4"),
        ({"percentiles": {"p50": 2, "p99": 1}}, "cannot fall"),
        ({"percentiles": {"median": 2}}, "such as 'p50'"),
        ({"samples": [1, 2], "moments": [1]}, "not both"),
    ],
)
def test_contradictions_are_refused(body, message):
    with pytest.raises(InvalidRequest, match=message):
        parse(DistributionFitRequest, body)


@pytest.mark.parametrize("samples", [[0, 5e-324], [0, 1e-323, 1e-323]])
def test_a_zero_beside_the_least_floats_is_refused(samples):
    with pytest.raises(InvalidRequest, match="too small"):
        fit_samples(np.array(samples))

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.fitted import visits_of
from sojourn.probability.times import law_of
from sojourn.traces.fitting import fit
from sojourn.traces.fitting.times import distribution_of
from tests.traces.fitting.samples import codes, poisson_times, solved, with_classes

DRAWS = {
    "exponential": lambda random: random.exponential(3, 50_000),
    "gamma": lambda random: random.gamma(3, 2, 50_000),
    "lognormal": lambda random: random.lognormal(0, 0.7, 50_000).round(2),
    "weibull": lambda random: random.weibull(0.7, 50_000),
    "deterministic": lambda random: np.full(100, 0.3),
    "empirical: two humps": lambda random: random.normal(random.choice([1, 20], 50_000, p=[0.9, 0.1]), 0.1),
    "empirical: zeros": lambda random: random.exponential(1, 50_000) * (random.random(50_000) < 0.6),
    "empirical: few values": lambda random: random.choice([0, 1, 7.0], 50_000),
    "empirical: rare giants": lambda random: np.r_[random.exponential(1, 50_000), 900, 1_500],
}


@pytest.mark.parametrize("name", DRAWS)
def test_service_keeps_the_mean_the_variance_and_the_tail_in_little_space(name):
    times = DRAWS[name](np.random.default_rng(0))
    distribution = distribution_of(times)
    law = law_of(distribution)
    assert distribution.type == name.split(":")[0]
    assert law.mean == pytest.approx(times.mean(), rel=1e-8)
    assert law.moment(2) == pytest.approx(np.mean(times**2), rel=1e-7 if distribution.type == "empirical" else 0.04)
    assert law.quantile([0.95, 0.99, 0.999]) == pytest.approx(np.quantile(times, [0.95, 0.99, 0.999]), rel=0.06)
    assert len(distribution.model_dump_json()) < 3_000


def abandoning(visits, patience, offered):
    left = patience < offered
    durations = np.where(left, np.nan, visits.durations)
    return replace(visits, durations=durations, waits=np.minimum(patience, offered), abandoned=left)


@pytest.mark.parametrize("shape", [0.6, 2.0])
def test_patience_is_the_censored_estimate(shape):
    random = np.random.default_rng(0)
    patience, offered = 60 * random.weibull(shape, 2_000), random.exponential(40, 2_000)
    visits = abandoning(visits_of(poisson_times(random, 2_000), random.exponential(2, 2_000)), patience, offered)
    observed = stats.CensoredData.right_censored(visits.waits, ~visits.abandoned)
    expected_shape, _, expected_scale = stats.weibull_min.fit(observed, floc=0)
    queue = fit(visits).queue
    assert (queue.patience.shape, queue.patience.scale) == pytest.approx((expected_shape, expected_scale), rel=1e-3)
    assert solved(queue, 2).metrics.probability_abandon > 0


def test_classes_share_one_patience_so_that_the_formulas_apply():
    random = np.random.default_rng(0)
    classes = random.integers(2, size=4_000)
    visits = with_classes(poisson_times(random, 4_000), random.exponential(1 + classes), classes)
    fitted = fit(abandoning(visits, random.exponential(30 + 60 * classes), random.exponential(10, 4_000)))
    assert fitted.queue.patience.mean == pytest.approx(47, rel=0.1)
    assert "patience_pooled" in codes(fitted)
    assert solved(fitted.queue, 2).metrics.probability_abandon > 0

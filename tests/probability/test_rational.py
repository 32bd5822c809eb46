import numpy as np
import pytest
from scipy import linalg, stats

from sojourn.probability import laws
from sojourn.probability.rational import fit, overlap

LAWS = {
    "constant": (laws.Constant(3.0), 0.25),
    "nearly Erlang": (laws.Gamma(2.0, 0.3334), 1e-3),
    "steep gamma": (laws.Gamma(2.0, 8.0), 0.01),
    "lognormal": (laws.Lognormal(1e-6, 5.0), 0.01),
    "uniform": (laws.Buckets([0.0], [4.0], [1.0]), 0.02),
    "zeros": (laws.Buckets([0, 1, 2, 6], [0, 1, 2, 6], [2, 1, 1, 1]), 0.08),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_fit_keeps_two_moments_and_follows_the_law(name):
    law, distance = LAWS[name]
    initial, generator, closing = fit(law, 4)
    left = linalg.solve(-generator, closing)
    assert (initial @ closing, initial @ left) == pytest.approx((1, law.mean), rel=1e-9)
    assert 2 * initial @ linalg.solve(-generator, left) == pytest.approx(law.moment(2), rel=1e-3)
    times = law.mean * np.linspace(0.1, 5, 30)
    excess = [initial @ linalg.expm(generator * time) @ left for time in times]
    assert excess == pytest.approx(law.excess(times), abs=distance * law.mean)


def test_a_constant_gets_all_the_phases_that_it_is_allowed():
    assert len(fit(laws.Constant(0.716), 4).initial) == 4


def test_overlap_is_the_mean_of_the_shorter_of_two():
    assert overlap(laws.Constant(2.0)) == 1
    assert overlap(laws.Lognormal(1.0, 3.0)) == pytest.approx(2 * stats.norm.sf(np.sqrt(np.log(4) / 2)))
    assert fit(laws.Exponential(mean=5.0), 4).overlap == pytest.approx(0.5)

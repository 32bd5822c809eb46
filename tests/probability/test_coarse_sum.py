import numpy as np
import pytest

from sojourn.probability import laws
from sojourn.probability.coarse_sum import coarse_sum


@pytest.mark.parametrize("count", [2, 7, 1000])
def test_a_sum_keeps_its_moments_and_its_transform(count):
    total = coarse_sum(laws.Buckets([0.0], [2.0], [1.0]), count)
    assert (total.mean, total.variance) == pytest.approx((count, count / 3), rel=1e-6)
    values, weights = total.rule
    rate = 1 / np.sqrt(count)
    exact = (-np.expm1(-2 * rate) / (2 * rate)) ** count
    assert weights @ np.exp(-rate * values) == pytest.approx(exact, rel=1e-3)

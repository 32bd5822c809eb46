"""Every law against integrals and sums of its density, written out in mpmath."""

import copy
import gc
import math
import pickle
import weakref

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from sojourn.model import distributions as d
from sojourn.model.errors import TooComplex
from sojourn.probability import laws
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.times import law_of


def near(expected, rel=1e-10):
    return pytest.approx(np.asarray(expected, float), rel=rel, abs=0)


def gamma_density(shape, scale):
    return lambda x: (x / scale) ** (shape - 1) * mp.exp(-x / scale) / mp.gamma(shape) / scale


CONTINUOUS = {
    "exponential": (laws.Exponential(rate=4), lambda x: 4 * mp.exp(-4 * x)),
    "gamma": (laws.Gamma(3, 0.4), gamma_density(2.5, 1.2)),
    "lognormal": (laws.Lognormal(math.exp(0.5), math.e - 1), lambda x: mp.npdf(mp.log(x)) / x),
    "weibull": (laws.Weibull(2, 3), lambda x: 2 * x / 9 * mp.exp(-x * x / 9)),
    "pareto": (laws.Pareto(7, 2), lambda x: 7 * 2**7 / x**8),
    "normal": (laws.PositiveNormal(1, 2), lambda x: mp.npdf(x, 1, 2) / mp.ncdf(0.5)),
    "triangular": (laws.Triangular(0, 1, 4), lambda x: x / 2 if x < 1 else (4 - x) / 6),
    "histogram": (laws.Buckets([0, 1, 2], [1, 2, 4], [1, 0, 3]), lambda x: 0.25 if x < 1 else 0.375 * (x >= 2)),
    "series": (PhaseType.in_series([1, 2]), lambda x: -2 * mp.exp(-x) * mp.expm1(-x)),
    "parallel": (PhaseType.parallel([0.5, 0.5], [1, 2]), lambda x: mp.exp(-x) / 2 + mp.exp(-2 * x)),
    "mixture": (
        laws.Mixture([1, 3], [laws.Exponential(rate=1), laws.Buckets([1], [2], [1])]),
        lambda x: mp.exp(-x) / 4 + 0.75 * (1 <= x < 2),
    ),
}
DISCRETE = {
    "constant": (laws.Constant(2.5), [2.5], [1.0]),
    "values": (laws.Buckets([5, 1, 2, 1], [5, 1, 2, 1], [1, 2, 0, 1]), [1, 5], [0.75, 0.25]),
    "geometric": (laws.Geometric(0.25), np.arange(1, 900), stats.geom(0.25).pmf(np.arange(1, 900))),
    "binomial": (laws.Binomial(3, 0.3), np.arange(4), stats.binom(3, 0.3).pmf(np.arange(4))),
    "poisson": (laws.Poisson(30), np.arange(300), stats.poisson(30).pmf(np.arange(300))),
    "die": (laws.DiscreteUniform(1, 6), np.arange(1, 7), np.full(6, 1 / 6)),
    "tenths": (laws.Poisson(30).scaled(0.1), 0.1 * np.arange(300), stats.poisson(30).pmf(np.arange(300))),
}
EVERY = {name: row[0] for name, row in (CONTINUOUS | DISCRETE).items()}


def integral(law, function, start, end):
    """Scaled to about 1, since mpmath aims at an absolute error."""
    marks = [start, *(corner for corner in law.corners if start < corner < end), end]
    if end == math.inf:
        marks.insert(-1, 2 * marks[-2] + 1)
    size = function(mp.mpf(marks[0] + 0.01 * (marks[1] - marks[0]))) or 1
    return float(size * mp.quad(lambda x: function(x) / size, marks))


@pytest.mark.parametrize("name", CONTINUOUS)
def test_each_tail_of_a_continuous_law_keeps_its_digits(name):
    law, density = CONTINUOUS[name]
    early, middle, late = law.quantile([1e-6, 0.4, 1], [1 - 1e-6, 0.6, 1e-6 if law.highest < math.inf else 1e-25])
    assert law.cdf([early, middle]) == near([1e-6, 0.4], 1e-8)
    for t in (early, middle, late):
        assert law.density(t) == near(density(mp.mpf(t)))
        assert law.excess(t) == near(integral(law, lambda x, t=t: (x - t) * density(x), t, law.highest), 1e-8)
    for order in (0, 1, 4):
        weighted = lambda x, order=order: x**order * density(x)  # noqa: E731
        heads = [integral(law, weighted, law.lowest, t) for t in (early, middle)]
        tails = [integral(law, weighted, t, law.highest) for t in (middle, late)]
        assert law.head_moment(order, [early, middle]) == near(heads, 1e-8)
        assert law.tail_moment(order, [middle, late]) == near(tails, 1e-8)
        assert law.moment(order) == near(heads[1] + tails[0])


@pytest.mark.parametrize("name", DISCRETE)
def test_a_discrete_law_is_the_sum_of_its_atoms(name):
    law, values, masses = DISCRETE[name][0], *map(np.asarray, DISCRETE[name][1:])
    points = np.r_[values[:150], values[:150] + 0.03, -1]
    before = values <= points[:, None]
    for order in range(5):
        parts = values.astype(float) ** order * masses
        assert law.head_moment(order, points) == near(before @ parts)
        assert law.tail_moment(order, points) == near(~before @ parts)
    assert law.excess(points) == near(np.maximum(values - points[:, None], 0) @ masses, 1e-9)
    count = len(law.atoms[0])
    assert (law.atoms[0], law.atoms[1]) == (near(values[:count]), near(masses[:count]))
    assert masses[count:].sum() < 1e-20
    assert law.quantile(law.cdf(values[:99]), law.sf(values[:99])) == near(values[:99])


def test_a_level_on_a_step_takes_the_lower_value():
    values = np.arange(1.0, 1001)
    for law in (laws.Buckets(values, values, np.full(1000, 0.001)), laws.DiscreteUniform(1, 1000)):
        assert law.quantile(values / 1000) == near(values)
    assert CONTINUOUS["histogram"][0].quantile(0.25) == 1


@pytest.mark.parametrize("name", EVERY)
def test_the_ends_of_the_line_need_no_special_care(name):
    law, points = EVERY[name], np.array([[-math.inf, -1, 0], [5e-324, 1e308, math.inf]])
    for order in range(5):
        assert law.head_moment(order, points) + law.tail_moment(order, points) == near(
            np.full((2, 3), law.moment(order))
        )
    assert law.excess([-math.inf, -1, 1e308, math.inf]) == near([math.inf, law.mean + 1, 0, 0])
    assert (law.density(points) >= 0).all()
    assert law.quantile([0, 1]).tolist() == [law.lowest, law.highest]
    assert law.cdf(1).shape == law.quantile(0.5).shape == ()


@pytest.mark.parametrize("name", EVERY)
def test_scaling_changes_only_the_unit(name):
    law, points = EVERY[name], np.array([0.3, 2.2, 3.7])
    assert law.scaled(1) is law
    assert law.scaled(4).tail_moment(2, 4 * points) == near(16 * law.tail_moment(2, points))


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        (laws.Exponential(rate=4), lambda s: 4 / (4 + s)),
        *((laws.Gamma(1, scv), lambda s, scv=scv: np.exp(-np.log1p(s * scv) / scv)) for scv in (1e-30, 1e-7, 0.3, 100)),
        (laws.Buckets([0], [2], [1]), lambda s: -np.expm1(-2 * s) / (2 * s)),
        (laws.Buckets(np.arange(500), np.arange(1, 501), np.ones(500)), lambda s: -np.expm1(-500 * s) / (500 * s)),
        (laws.Triangular(0, 1, 2), lambda s: (np.expm1(-s) / s) ** 2),
        (laws.Pareto(1.5, 1), np.vectorize(lambda s: float(1.5 * mp.expint(2.5, s)))),
        (PhaseType.in_series([1e-6, 1, 1e6]), lambda s: 1 / ((1 + 1e6 * s) * (1 + s) * (1 + 1e-6 * s))),
        (laws.Mixture([1, 1], [laws.Constant(1), laws.Exponential(rate=1)]), lambda s: (np.exp(-s) + 1 / (1 + s)) / 2),
    ],
)
def test_a_rule_gives_the_laplace_transform_at_every_scale(law, transform):
    (nodes, weights), s = law.rule, np.geomspace(1e-12, 1e15, 83)
    assert (np.diff(nodes) > 0).all()
    assert (weights > 0).all()
    assert np.exp(-np.outer(s, nodes)) @ weights == pytest.approx(transform(s), rel=0, abs=1e-10)


def test_a_head_is_finite_where_the_moment_is_not():
    law = laws.Pareto(2, 1)
    assert (law.moment(2), law.tail_moment(3, 5)) == (math.inf, math.inf)
    assert [law.head_moment(2, 5), law.head_moment(3, 5)] == near([2 * math.log(5), 8])


def test_phases_of_very_different_speeds_keep_the_slow_one():
    law = PhaseType.in_series([1e12, 1])
    assert law.sf([1, 300]) == near(np.exp([-1, -300]) / (1 - 1e-12))


def test_a_long_series_of_phases_is_an_erlang():
    law, points = PhaseType.in_series(np.ones(60)), [0.01, 20, 60, 400]
    assert (law.cdf(points), law.sf(points)) == (near(stats.gamma(60).cdf(points)), near(stats.gamma(60).sf(points)))


def test_the_upper_tail_of_a_large_poisson_count():
    mean, count = 10**7, 10**7 + 20_000
    with mp.workdps(30):
        first = mp.exp((count + 1) * mp.log(mean) - mean - mp.loggamma(count + 2))
    assert laws.Poisson(mean).sf(count) == near(
        first * np.cumprod(np.r_[1, mean / (count + np.arange(2, 30_000))]).sum()
    )


def test_too_many_atoms_are_refused():
    with pytest.raises(TooComplex, match="values of a discrete distribution"):
        _ = laws.Geometric(1e-9).atoms


def test_phases_are_given_only_where_they_are_exact():
    unused = PhaseType([1, 0], [[-2, 0], [1, -3]])
    initial, generator = laws.Mixture([1, 3], [unused, laws.Gamma(2, 0.5)]).phases(3)
    assert (initial.tolist(), generator.tolist()) == ([0.25, 0.75, 0], [[-2, 0, 0], [0, -1, 1], [0, 0, -1]])
    assert laws.Gamma(2, 0.4).phases(9) is laws.Gamma(2, 0.1).phases(9) is laws.Lognormal(1, 1).phases(9) is None


def test_a_mixture_merges_equal_parts():
    one, other = laws.Exponential(rate=2), laws.Constant(1)
    assert laws.mixture([1, 2, 0], [one, laws.Exponential(mean=0.5), other]) is one
    mixed = laws.mixture([1, 2, 1], [one, other, one])
    assert (mixed.weights.tolist(), mixed.laws, mixed.variance) == ([0.5, 0.5], (one, other), 0.1875)


def test_the_law_of_a_list_is_kept_as_long_as_the_list():
    given = d.Empirical(type="empirical", values=[1.0, 2.0])
    kept = weakref.ref(law_of(given))
    assert law_of(given) is kept()
    assert pickle.loads(pickle.dumps(given)) == copy.deepcopy(given) == given
    assert law_of(given.model_copy(update={"values": [3.0, 5.0]})).mean == 4
    del given
    gc.collect()
    assert kept() is None

"""Laplace transforms against mpmath, from arguments far below the mean to far above it."""

import mpmath as mp
import numpy as np
import pytest

from sojourn.probability import laws
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.transforms import transform_of
from sojourn.probability.transforms.lattices import common_span

SIZES = np.array([1e-12, 1e-5, 0.03, 0.4, 1.7, 9.0, 300.0])
ARGUMENTS = np.outer(SIZES, np.exp([0j, 1.55j, -0.9j])).ravel()
RANDOM = np.random.default_rng(5)
CYCLE = [[-3.0, 2.0, 0.0], [0.0, -2.0, 1.5], [1.0, 0.0, -4.0]]


def uniform(s, low, high):
    low, high = mp.mpf(low), mp.mpf(high)
    return (mp.exp(-s * low) - mp.exp(-s * high)) / (s * (high - low)) if high > low else mp.exp(-s * low)


def listed(lows, highs, weights):
    total = mp.fsum(weights)
    parts = list(zip(lows, highs, weights, strict=True))
    return laws.Buckets(lows, highs, weights), lambda s: mp.fsum(w * uniform(s, a, b) for a, b, w in parts) / total


def normal(s, centre, std):
    return mp.exp(s * s * std * std / 2 - s * centre) * mp.erfc((s * std - centre / std) / mp.sqrt(2)) / 2


def cycle(s):
    generator = mp.matrix(CYCLE)
    return (mp.matrix([[0.5, 0.25, 0.25]]) * mp.lu_solve(s * mp.eye(3) - generator, -generator * mp.ones(3, 1)))[0]


def rayleigh(s):
    return 1 - s * mp.sqrt(mp.pi) / 2 * mp.exp(s * s / 4) * mp.erfc(s / 2)


def root_weibull(s):
    return mp.sqrt(mp.pi / s) / 2 * mp.exp(1 / (4 * s)) * mp.erfc(1 / (2 * mp.sqrt(s)))


VALUES, BOUNDS = RANDOM.lognormal(0, 1, 300), np.cumsum(RANDOM.random(81)) / 20
CASES = {
    "constant": (laws.Constant(1.5), lambda s: mp.exp(-1.5 * s)),
    "exponential": (laws.Exponential(mean=2.0), lambda s: 1 / (1 + 2 * s)),
    "gamma": (laws.Gamma(1.0, 8.0), lambda s: (1 + 8 * s) ** -0.125),
    "narrow gamma": (laws.Gamma(1.0, 2.0**-20), lambda s: (1 + s / 2**20) ** -(2**20)),
    "weibull": (laws.Weibull(2.0, 1.0), rayleigh),
    "heavy weibull": (laws.Weibull(0.5, 1.0), root_weibull),
    "pareto": (laws.Pareto(2.5, 0.5), lambda s: 2.5 * mp.expint(3.5, s / 2)),
    "heavy pareto": (laws.Pareto(1.03125, 0.5), lambda s: 1.03125 * mp.expint(2.03125, s / 2)),
    "light pareto": (laws.Pareto(40.5, 1.0), lambda s: 40.5 * mp.expint(41.5, s)),
    "normal": (laws.PositiveNormal(1.0, 0.5), lambda s: normal(s, 1, 0.5) / mp.ncdf(2)),
    "narrow normal": (laws.PositiveNormal(1.0, 2.0**-6), lambda s: normal(s, 1, 2.0**-6)),
    "triangular": (
        laws.Triangular(1.0, 1.5, 3.0),
        lambda s: (uniform(s, 1, 1.5) - uniform(s, 1.5, 3)) / s,
    ),
    "phase type": (PhaseType([0.5, 0.25, 0.25], CYCLE), cycle),
    "series": (PhaseType.in_series([2.0, 2.0, 5.0]), lambda s: 20 / ((2 + s) ** 2 * (5 + s))),
    "geometric": (laws.Geometric(0.25), lambda s: 0.25 / (mp.exp(s) - 0.75)),
    "scaled poisson": (laws.Poisson(3.0).scaled(0.5), lambda s: mp.exp(3 * mp.expm1(-s / 2))),
    "binomial": (laws.Binomial(6, 0.5), lambda s: ((1 + mp.exp(-s)) / 2) ** 6),
    "discrete uniform": (laws.DiscreteUniform(2, 5), lambda s: mp.fsum(mp.exp(-s * k) for k in range(2, 6)) / 4),
    "few values": listed([0.0, 0.5, 2.25], [0.0, 0.5, 2.25], [1.0, 2.0, 1.0]),
    "many values": listed(VALUES, VALUES, np.ones(300)),
    "few buckets": listed([0.0, 1.0, 1.5], [1.0, 1.5, 7.0], [2.0, 0.0, 1.0]),
    "many buckets": listed(BOUNDS[:-1], BOUNDS[1:], RANDOM.integers(0, 9, 80).astype(float)),
    "mixture": (
        laws.Mixture([1, 3], [laws.Constant(1.0), laws.Exponential(mean=2.0)]),
        lambda s: mp.exp(-s) / 4 + 0.75 / (1 + 2 * s),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_both_terms_keep_their_digits(name):
    law, reference = CASES[name]
    drop, bend = transform_of(law)(ARGUMENTS)
    with mp.workdps(120):
        tiny = mp.mpf(10) ** -30 if "heavy pareto" not in name else None
        mean = (1 - reference(tiny)) / tiny if tiny else mp.mpf(33) / 2
        values = [reference(mp.mpc(s)) for s in ARGUMENTS]
        drops = [complex(1 - value) for value in values]
        bends = [complex(mp.mpc(s) * mean - 1 + value) for s, value in zip(ARGUMENTS, values, strict=True)]
    np.testing.assert_allclose(drop, drops, rtol=1e-13)
    np.testing.assert_allclose(bend, bends, rtol=3e-13)


@pytest.mark.parametrize(("scv", "s"), [(2.0, 1e-6 + 2e-6j), (2.0, 0.3 + 5j), (1e-4, 1 + 60j), (1e3, 0.5 - 0.5j)])
def test_lognormal_matches_its_integral(scv, s):
    with mp.workdps(25):
        spread = mp.sqrt(mp.log1p(scv))

        def integrand(score):
            z = s * mp.exp(spread * (score - spread / 2))
            return mp.npdf(score) * (mp.expm1(-z) + z)

        expected = complex(mp.quad(integrand, mp.linspace(-10, 14, 97), method="gauss-legendre"))
    assert transform_of(laws.Lognormal(1.0, scv))(np.array([s])).bend[0] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("period", [0.5, 16, 1e9])
def test_a_long_list_is_summed_with_little_work(period):
    values, spent = RANDOM.lognormal(0, 1, 200_000), []
    s = (31 + 2j * np.pi * np.arange(256)) / period
    drop = transform_of(laws.Buckets(values, values, np.ones(len(values))), spent.append)(s).drop
    np.testing.assert_allclose(drop[::51], [-np.expm1(-each * values).mean() for each in s[::51]], rtol=1e-13)
    assert sum(spent) < len(values) * len(s)


@pytest.mark.parametrize(
    ("values", "span"),
    [([0.3, 0.7, 1.1], 0.1), ([1 / 3, 1 / 7], 1 / 21), ([0.0, 6.0, 10.0], 2.0), ([0.0], 0.0), ([1.0, np.pi], None)],
)
def test_common_span(values, span):
    assert common_span(np.array(values)) == pytest.approx(span)

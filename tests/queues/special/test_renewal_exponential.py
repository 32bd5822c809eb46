import mpmath
import numpy as np
import pytest

from tests.models import constant, exponential, mmc, poisson
from tests.queues.models import flattened
from tests.queues.special.reference import (
    THREE_STAGES,
    TWO_SPEEDS,
    answer,
    assert_number,
    assert_simulated,
    assert_time,
    close,
    empirical,
    gamma,
    lognormal,
    pareto,
    phase_type,
    renewal,
    stationary,
    uniform,
)


def gmc(gap, servers, **fields):
    return {"arrivals": renewal(gap), "service": exponential(1), "servers": servers, **fields}


@pytest.mark.parametrize("law", [TWO_SPEEDS, THREE_STAGES])
@pytest.mark.parametrize(
    ("load", "servers", "room"),
    [(0.4, 1, None), (1.5, 3, None), (0.01, 4, None), (9, 20, None), (3, 1, 4), (4, 5, 5), (4, 3, 12), (90, 6, 30)],
)
def test_phase_type_gaps_follow_the_plain_chain(law, load, servers, room):
    solved = answer(gmc(phase_type(law, 1 / load), servers, capacity=room), times=[0, 0.3, 4], pmf_length=25)
    initial, generator, top = law[0], law[1] * load, room or (130 if load > 0.1 else 20)
    exits, joins = -generator.sum(axis=1), np.eye(top + 1, k=1)
    joins[-1, -1] = 1
    departures = np.diag(np.minimum(np.arange(1, top + 1), servers), -1)
    rates = np.kron(joins, np.outer(exits, initial)) + np.kron(np.eye(top + 1), generator)
    shares = stationary(rates + np.kron(departures, np.eye(len(exits)))).reshape(top + 1, -1)
    pmf, found, metrics = shares.sum(axis=1), shares @ exits / load, solved.metrics
    assert (solved.method, solved.accuracy) == ("renewal_exponential", "exact")
    assert_number(metrics.number_in_system, pmf)
    assert_number(metrics.number_in_queue, np.append(pmf[: servers + 1].sum(), pmf[servers + 1 :]))
    assert metrics.probability_loss == close(found[-1] if room else 0)
    stages = np.append(found[:servers].sum(), found[servers:-1]) / found[:-1].sum()
    passing = servers * (np.eye(len(stages), k=-1) - np.eye(len(stages)))
    passing[0, 0] = -1
    assert_time(metrics.response_time, solved.report, stages, passing)
    if top > servers:
        assert_time(metrics.waiting_time, solved.report, stages[1:], passing[1:, 1:])


@pytest.mark.parametrize(
    ("load", "servers"), [(12, 10**7), (480, 500), (2900, 3000), (999_000, 10**6), (8 - 2**-26, 8)]
)
def test_exponential_gaps_under_another_name_give_erlang_c(load, servers):
    report = {"times": [0.01], "pmf_length": min(servers + 5, 3005) if load < 5000 else 0}
    solved = answer(gmc({"type": "general", "mean": 1 / load, "scv": 1}, servers), **report)
    assert solved.method == "renewal_exponential"
    expected = answer(mmc(load, servers=servers), **report).metrics
    assert flattened(solved.metrics) == close(flattened(expected), 3e-7, 1e-13)


def pareto_transform(rate, minimum):
    return 1.5 * mpmath.expint(2.5, rate * minimum)


@pytest.mark.parametrize(
    ("gap", "servers", "transform"),
    [
        (constant(1 / 128), 140, lambda rate: mpmath.exp(-rate / 128)),
        (gamma(1 / 128, 8), 170, lambda rate: (1 + rate / 16) ** -0.125),
        (gamma(2.0**36, 0.25), 2, lambda rate: (1 + rate * 2**34) ** -4),
        (uniform(8, 9), 3, lambda rate: (mpmath.exp(-8 * rate) - mpmath.exp(-9 * rate)) / rate),
        (empirical(0, 0, 0, 0.25), 20, lambda rate: (3 + mpmath.exp(-rate / 4)) / 4),
        (pareto(1.5, 3 / 64), 24, lambda rate: pareto_transform(rate, mpmath.mpf(1) / 64)),
        (pareto(1.5, 3 / 8 + 3 / 2**20), 3, lambda rate: pareto_transform(rate, mpmath.mpf(1 / 8 + 2**-20))),
    ],
)
def test_takacs_sums_in_high_precision_agree(gap, servers, transform):
    metrics = answer(gmc(gap, servers), pmf_length=servers + 1).metrics
    with mpmath.workdps(servers // 2 + 60):
        guess = mpmath.mpf(metrics.probability_wait / metrics.waiting_time.mean)
        drain = mpmath.findroot(lambda s: servers * (1 - transform(s)) / s - 1, (guess, guess * 0.999999))
        products, terms = [mpmath.mpf(1)], []
        for rank in range(1, servers + 1):
            lost = 1 - transform(mpmath.mpf(rank))
            products.append(products[-1] * (1 - lost) / lost)
            slope = (servers * lost - rank) / (drain - rank)
            terms.append(mpmath.binomial(servers, rank) / products[-1] / lost * slope)
        scale = 1 / (servers / drain + sum(terms))
        moments = [scale * products[rank] * mpmath.fsum(terms[rank:]) for rank in range(servers)]
        delayed, busy = scale * servers / drain, []
        load = 1 / mpmath.mpf(1 / metrics.arrival_rate)
        for found in range(servers):
            signed = ((-1) ** (r - found) * mpmath.binomial(r, found) * moments[r] for r in range(found, servers))
            busy.append(load * mpmath.fsum(signed) / (found + 1))
        empty = 1 - sum(busy) - delayed * load / servers
    assert metrics.probability_wait == close(float(delayed))
    assert metrics.waiting_time.mean == close(float(delayed / drain))
    assert metrics.number_in_system.pmf == close([float(each) for each in (empty, *busy)], 1e-7, 2e-13)


def test_a_long_list_of_gaps_keeps_its_root():
    gaps = np.random.default_rng(1).lognormal(0, 1, 50_000)
    delayed = answer(gmc(empirical(*gaps.tolist()), 1)).metrics.probability_wait
    assert np.exp(-(1 - delayed) * gaps).mean() == close(delayed, 1e-10)


@pytest.mark.parametrize(
    "fields",
    [
        gmc(lognormal(0.25, 2), 3, speed=2),
        gmc(empirical(0, 0.2, 0.7), 2, capacity=5),
        gmc(gamma(0.5, 3), 1, discipline="infinite_server"),
        {"arrivals": poisson(4), "service": exponential(1), "servers": 2, "replicas": 3, "dispatch": "round_robin"},
    ],
)
def test_the_simulator_agrees(fields):
    assert_simulated(fields, "renewal_exponential")

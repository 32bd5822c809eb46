"""Poisson arrivals, and Gauss–Markov motion."""

import math
import secrets
from itertools import accumulate

import numpy as np
from numpy.random import Generator

from sojourn.model.processes import (
    MOST_EVENTS,
    MOST_STEPS,
    GaussMarkovPath,
    GaussMarkovRequest,
    PoissonProcess,
    PoissonProcessRequest,
)
from sojourn.model.rules import require_at_most
from sojourn.probability.laws import Floats, Poisson

QUICK_VALUES = 2_000


def poisson_is_quick(request: PoissonProcessRequest) -> bool:
    drawn = 0.0 if request.seed is None else sum(request.rates) * request.duration
    return drawn + 10 * len(request.counts) <= QUICK_VALUES


def poisson(request: PoissonProcessRequest) -> PoissonProcess:
    rate = math.fsum(request.rates)
    mean, counts, times = rate * request.duration, np.array(request.counts, float), None
    if request.seed is not None:
        require_at_most(mean, MOST_EVENTS, "arrivals", "/duration", "Shorten it, or leave out 'seed'.")
        random = np.random.default_rng(request.seed)
        # Given their number, the arrivals are uniform.
        times = (request.duration * np.sort(random.random(random.poisson(mean)))).tolist()
    return PoissonProcess(
        rate=rate,
        mean_count=mean,
        probabilities=Poisson(mean).mass(counts).tolist(),
        cdf=Poisson(mean).cdf(counts).tolist(),
        split_rates=[rate * share for share in request.split],
        times=times,
    )


def motion_is_quick(request: GaussMarkovRequest) -> bool:
    return request.steps <= QUICK_VALUES


def gauss_markov(request: GaussMarkovRequest) -> GaussMarkovPath:
    require_at_most(request.steps, MOST_STEPS, "steps", "/steps")
    seed, start = secrets.randbits(53) if request.seed is None else request.seed, request.start
    # With a stream each, a longer run begins as a shorter one does.
    for_speed, for_direction = np.random.default_rng(seed).spawn(2)
    speed = _wander(request, start.speed, request.mean_speed, request.speed_std, for_speed)
    direction = _wander(request, start.direction, request.mean_direction, request.direction_std, for_direction)
    return GaussMarkovPath(
        x=np.cumsum(np.r_[start.x, (speed * np.cos(direction))[:-1]]).tolist(),
        y=np.cumsum(np.r_[start.y, (speed * np.sin(direction))[:-1]]).tolist(),
        speed=speed.tolist(),
        direction=direction.tolist(),
        seed=seed,
    )


def _wander(request: GaussMarkovRequest, first: float | None, mean: float, std: float, random: Generator) -> Floats:
    alpha = request.alpha
    pushes = (1 - alpha) * mean + math.sqrt((1 - alpha) * (1 + alpha)) * std * random.standard_normal(request.steps)
    values = accumulate(
        pushes.tolist(), lambda value, push: alpha * value + push, initial=mean if first is None else first
    )
    return np.fromiter(values, float)

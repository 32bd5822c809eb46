"""The service and response times of one customer whose speed depends on how many others are in service.

While it is served, the number present moves as before, except that its own completion ends the chain. A long wait
leaves many behind it, which keeps the servers full, so its wait and its service are correlated. The queue is
reversible, and that makes the link simple: given that i − 1 are behind it as it starts, it has waited exactly as one
that joined as the i-th in line. So a row of waiting phases, each with an exit into service, is all that is needed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.model import limits
from sojourn.probability.laws import Floats
from sojourn.queues.absorption import AbsorbingChain, AbsorptionTime, Settled
from sojourn.queues.birth_death.chain import Chain
from sojourn.queues.birth_death.delay import is_unlimited_geometric
from sojourn.queues.birth_death.occupancy import Occupancy
from sojourn.queues.durations import Duration, OutOfReach, Tails, Wait

# States with a smaller share of the time and of the completions are left out.
NEGLIGIBLE = 1e-24


class Journey(NamedTuple):
    """The states of service run over consecutive numbers present. The phases of waiting lead into the last of them."""

    ups: Floats
    downs: Floats
    exits: Floats
    immediate: Floats
    """The share of customers that start in each state without waiting."""
    phase_rates: Floats
    delayed: Floats
    """The share of customers that start after each phase."""
    entries: slice
    """The states into which the phases lead."""
    pooled_rate: float | None
    """Of the last phase, where that stands for all longer lines."""


class MeanOnly(Duration):
    """Little's law gives the mean at any size."""

    def __init__(self, mean: float) -> None:
        self.mean, self.variance = mean, None

    def tails(self, time: float) -> Tails:
        raise OutOfReach


def feels_the_others(occupancy: Occupancy, completion_rate: float) -> bool:
    """Whether any speed but the last is ever met."""
    listed = occupancy.listed
    return bool(listed and occupancy.listed_share * max(listed.completion_rate / completion_rate, 1) > NEGLIGIBLE)


def times(
    occupancy: Occupancy, completion_rate: float, wait: Wait, service_mean: float
) -> tuple[float | None, Duration]:
    """The variance of the service time, and the response time."""
    try:
        journey = _journey(occupancy, completion_rate)
    except OutOfReach:
        return None, MeanOnly(wait.mean + service_mean)
    means = accumulated(*journey[:3], np.ones(len(journey.exits)))
    squares = accumulated(*journey[:3], 2 * means)
    second_moment = journey.immediate @ squares + journey.delayed @ squares[journey.entries]
    service_variance = float(second_moment) - service_mean * service_mean
    waits = (1 / journey.phase_rates).cumsum()
    covariance = float(journey.delayed * waits @ (means[journey.entries] - service_mean))
    variance = wait.variance + service_variance + 2 * covariance
    return service_variance, AbsorptionTime(lambda: _absorbing(journey), wait.mean + service_mean, variance)


def _journey(occupancy: Occupancy, completion_rate: float) -> Journey:
    chain, line = occupancy.chain, occupancy.line
    highest, pooled = _highest(occupancy, completion_rate)
    if highest > limits.TAGGED_STATES:
        raise OutOfReach
    present = np.arange(1.0, int(highest) + 1)
    in_service, exits = np.minimum(present, chain.servers), chain.service_rate(present)
    shares = occupancy.shares(1, len(present))
    starts = shares * in_service * exits / completion_rate
    if line and pooled:
        starts[-1] *= chain.full_rate / chain.gap
    used = np.flatnonzero(np.maximum(shares, starts) > NEGLIGIBLE)
    # The first phase leads to the state with every server busy, so that is kept wherever there is a line.
    lowest, top = int(min(used[0], chain.servers - 1)), int(used[-1]) + 1
    present, in_service, exits, starts = (each[lowest:top] for each in (present, in_service, exits, starts))
    waiting = present - in_service
    ups, downs = chain.births(present), (in_service - 1) * exits + waiting * chain.patience_rate
    ups[-1] = downs[0] = 0.0
    phase_rates = chain.full_rate + waiting[waiting > 0] * chain.patience_rate
    pooled = pooled and top == len(shares)
    if pooled:
        phase_rates[-1] = chain.gap
    entries = slice(len(present) - len(phase_rates) - 1, len(present) - 1)
    immediate = np.where(waiting > 0, 0.0, starts)
    return Journey(
        ups, downs, exits, immediate, phase_rates, starts[waiting > 0], entries, chain.gap if pooled else None
    )


def _highest(occupancy: Occupancy, completion_rate: float) -> tuple[float, bool]:
    """The most present that need a state, and whether that state stands for all higher ones."""
    chain, serving, line = occupancy.chain, occupancy.serving, occupancy.line
    assert serving
    if line and occupancy.line_share * max(chain.full_rate / completion_rate, 1) > NEGLIGIBLE:
        if is_unlimited_geometric(line) and (depth := _depth_of_no_return(chain)) < line.high:
            return chain.servers + depth, True
        return chain.servers + line.high, False
    if occupancy.serving_share * max(serving.death(serving.mean) / completion_rate, 1) > NEGLIGIBLE:
        return serving.high, False
    return serving.first, False


def _depth_of_no_return(chain: Chain) -> int:
    """A length of line that is so rarely both reached and cleared within one service that longer ones act alike."""
    up, out = chain.arrival_rate / chain.full_rate, 1 / chain.servers
    down = 1 - out
    # The chance that the line ever gets one shorter before the customer completes.
    shortens = 2 * down / (1 + up + math.sqrt((up - down) ** 2 + out * (out + 2 * up + 2 * down)))
    return 2 + math.ceil(math.log(NEGLIGIBLE) / math.log(up * shortens))


def accumulated(ups: Floats, downs: Floats, exits: Floats, rewards: Floats) -> Floats:
    """The mean reward until completion, from each state of service.

    The elimination carries each state's rate of completing in place of a diagonal, so it never subtracts.
    """
    rows = []
    completing = earned = 0.0
    for up, down, out, reward in zip(*(each.tolist() for each in (ups, downs, exits, rewards)), strict=True):
        leak = out + down * completing
        leaving = leak + up
        completing, earned = leak / leaving, reward / leaving + down / leaving * earned
        rows.append((earned, up / leaving))
    totals, total = [], 0.0
    for earned, rising in reversed(rows):
        total = earned + rising * total
        totals.append(total)
    return np.array(totals[::-1])


def _absorbing(journey: Journey) -> AbsorbingChain:
    """The states of service, and then the phases of waiting."""
    size, rates = len(journey.exits), journey.phase_rates
    states, phases = np.arange(size), size + np.arange(len(rates))
    reaching = journey.delayed[::-1].cumsum()[::-1]
    moves = [
        (states[:-1], states[1:], journey.ups[:-1]),
        (states[1:], states[:-1], journey.downs[1:]),
        (phases, states[journey.entries], rates * (journey.delayed / reaching)),
        (phases[:-1], phases[1:], rates[:-1] * (reaching[1:] / reaching[:-1])),
    ]
    sources, targets, values = (np.concatenate(each) for each in zip(*moves, strict=True))
    initial = np.concatenate((journey.immediate, np.zeros(len(rates))))
    initial[size : size + 1] = reaching[:1]
    return AbsorbingChain(
        initial,
        sparse.csr_array((values, (sources, targets)), shape=(len(initial), len(initial))),
        np.concatenate((journey.exits, np.zeros(len(rates)))),
        _settled(journey),
    )


def _settled(journey: Journey) -> Settled | None:
    """Near full load the pooled phase outlasts all else, and the tail is exponential once the rest is over."""
    rate, slowest = journey.pooled_rate, float(journey.exits.min())
    if rate is None or 4 * rate > slowest:
        return None
    phases = len(journey.phase_rates)
    passing = (phases + 10 * math.sqrt(phases)) / float(journey.phase_rates[0] - rate)
    return Settled(passing + 30 / (slowest - rate), rate)

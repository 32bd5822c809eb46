"""How much more, or less, each station's backlog varies in its network than it would alone with Poisson arrivals.

The network is made linear about its means. Arrivals, services and choices of route are noises, and each station drains
its backlog at one rate, which is slow near full load. So a station passes on the slow swings of its arrivals, and puts
those of its own service in place of the fast ones; and it feels the swings that last as long as its own backlog. This
is the idea of Whitt and You's indices of dispersion, taken frequency by frequency, which also follows loops, classes,
and flows that split and meet again. A network with product form comes out as Poisson everywhere.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model.arrivals import RenewalArrivals
from sojourn.networks.erlang import waiting_probability
from sojourn.networks.stops import Stops, stops_of
from sojourn.networks.workload import Workload
from sojourn.probability.laws import Floats, Law
from sojourn.probability.times import law_of

# The frequencies are this far apart in their logarithms, and reach this far past the stations' own rates.
STEP, MARGIN = 1.25, 8.0
MOST_FREQUENCIES = 60
MOST_CELLS = 200_000
# Services are taken to differ by no more than this factor, and loads to stay this far from full, for conditioning.
WIDEST_RATIO, LEAST_SPARE = 1e6, 1e-4
LEAST_SPREAD = 0.05
# Fitted to simulations: the share of a service's excess variability that reaches later stations. Most of it comes from
# rare long services, which leave a lull behind them and not a burst.
CARRIED = 0.7


class Variability(NamedTuple):
    """At one replica."""

    arrivals: float = 1.0
    """The variance over the mean² of the gaps of a renewal stream that would make it as crowded."""
    echo: float = 1.0
    """A factor on the waits, for arrivals that depend on the station's own services, or on another class's."""


def variabilities(workload: Workload) -> list[Variability]:
    """By station."""
    found = [Variability()] * len(workload.centres)
    stops = stops_of(workload)
    if not stops.means.any():
        return found
    model = _LinearNetwork(workload, stops)
    arrivals = echoes = np.ones(len(model.indexes))
    # The rates of draining depend on the answer, but weakly.
    for _ in range(2):
        arrivals, echoes = model.refined(arrivals, echoes)
    for index, each, echo in zip(model.indexes.tolist(), arrivals.tolist(), echoes.tolist(), strict=True):
        found[index] = Variability(each, echo)
    return found


class _LinearNetwork:
    """Its state is the number at each stop. A station's backlog is the work at its stops, in mean services."""

    def __init__(self, workload: Workload, stops: Stops) -> None:
        self._workload, self._stops = workload, stops
        self.indexes, self._places = np.unique(stops.stations, return_inverse=True)
        centres, places = [workload.centres[index] for index in self.indexes], self._places
        self._members = members = (places == np.arange(len(centres))[:, None]).astype(float)
        self._shares = shares = stops.rates / (members @ stops.rates)[places]
        self._times = np.maximum(stops.means, stops.means.max() / WIDEST_RATIO)
        self._means = members @ (shares * self._times)
        # The other disciplines let customers go as if every service were exponential.
        in_order = np.array([centre.discipline in ("fcfs", "priority") for centre in centres])[places]
        weights = np.where(in_order, self._times / self._means[places], 1.0)
        self._has_one_mean = np.allclose(weights, 1.0)
        self._backlogs, self._excesses = members * weights, in_order * (stops.variabilities - 1)
        self._services = members @ (shares * weights * weights * (2 + self._excesses)) - 1
        self._is_delay = np.array([centre.is_delay for centre in centres])
        self._replicas = np.array([centre.replicas for centre in centres])
        servers = np.array([1.0 if centre.is_delay else centre.servers for centre in centres])
        busy = np.minimum([workload.open_load(centre) / centre.servers for centre in centres], 1 - LEAST_SPARE)
        self._full = waiting_probability(busy * servers, servers)
        # In M/M/c, and per erlang: the mean length of the line, and what it adds to the variance of the number present.
        self._line = self._full / (servers * (1 - busy))
        self._swing = self._full + self._line * (1 + busy - self._full * busy) / (1 - busy)
        self._spare = servers * (1 - busy) * self._replicas / self._means
        # A service that hardly varies delays the swings of its arrivals without blurring them.
        self._blur = np.sqrt(np.clip(members @ (shares * stops.variabilities), LEAST_SPREAD**2, 1.0))

    def refined(self, arrivals: Floats, echoes: Floats) -> tuple[Floats, Floats]:
        """The two parts of each `Variability`, from an estimate of them."""
        crowding = np.maximum(echoes * (arrivals + self._services) / 2, LEAST_SPREAD)
        drain = 1 / (self._means * (self._blur + self._swing * crowding))
        turnover = 1 / (self._means * (self._blur + self._line * crowding))
        routed, served, entered = self._gains(drain, turnover)
        # With one mean at each station these noises alone make a Jackson network, which needs no integral.
        plain = 2.0 if self._has_one_mean else routed + served.sum(axis=0)
        own = plain + self._excesses @ (served * self._members.T)
        # Only services that follow each other closely mark the departures.
        carried = self._full[self._places] * np.where(self._excesses > 0, CARRIED, 1.0) * self._excesses
        fading = self._spare / crowding
        bursts = [
            rate * (_felt(law_of(path.arrivals.interarrival), fading / rate) - 1)
            if isinstance(path.arrivals, RenewalArrivals)
            else np.zeros(len(drain))
            for path, rate in zip(self._workload.layout.paths, self._workload.rates, strict=True)
        ]
        foreign = carried @ (served * (1 - self._members.T)) + (np.array(bursts) * entered).sum(axis=0)
        echo = np.maximum(own / (1 + self._services), 1e-3)
        return 1 + np.maximum(foreign / echo, -1.0) / self._replicas, 1 + (echo - 1) / self._replicas

    def _gains(self, drain: Floats, turnover: Floats) -> tuple[Floats, Floats, Floats]:
        """What each noise adds to the variance of each backlog (columns), over what Poisson arrivals would add alone.

        The noises are Poisson entries with the choices of route; an exponential service at each stop; and a unit of
        excess variance in the entries of each class.
        """
        stops, places, identity = self._stops, self._places, np.eye(len(self._places))
        # A backlog drains slowly, but its mix of stops turns over within one stay.
        leaving = np.where(self._is_delay[places], 1 / (self._times * self._blur[places]), turnover[places])
        outflow = np.diag(leaving) + (self._members.T * self._shares[:, None] * (drain - turnover)) @ self._backlogs
        decay = outflow.T @ (identity - stops.moves)
        low, high = math.log(drain.min()) - MARGIN, math.log(leaving.max()) + MARGIN
        low -= math.log(np.max(np.sum(self._workload.visits, axis=1), initial=1.0))
        frequencies = np.exp(np.linspace(low, high, min(math.ceil((high - low) / STEP), MOST_FREQUENCIES)))
        routed, served = np.zeros(len(drain)), np.zeros((len(places), len(drain)))
        entered = np.zeros((len(stops.entries), len(drain)))
        for some in np.array_split(frequencies, math.ceil(len(frequencies) / max(MOST_CELLS // decay.size, 1))):
            gains = np.linalg.solve(decay + 1j * some[:, None, None] * identity, self._backlogs.T[None])
            onward = stops.moves @ gains
            routed += stops.rates @ (_power(some, gains) - _power(some, onward))
            served += stops.rates[:, None] * _power(some, onward - gains)
            entered += _power(some, stops.entries @ gains)
        unit = _power(frequencies, 1 / (drain + 1j * frequencies[:, None])) * (self._members @ stops.rates)
        return routed / unit, served / unit, entered / unit


def _power(frequencies: Floats, gains: np.ndarray) -> Floats:
    """The integral of the squared gain, over frequencies that are evenly spaced in their logarithms."""
    return np.asarray(np.tensordot(frequencies, gains.real**2 + gains.imag**2, 1), float)


def _felt(gap: Law, decays: Floats) -> Floats:
    """The variability of the balanced hyperexponential gap that has this one's Laplace transform at each of `decays`.

    They are per mean gap. A long tail makes rare lulls, which count in full only where the backlog fades slowly.
    """
    variability = gap.variance / gap.mean / gap.mean
    if variability <= 1:
        return np.full(len(decays), variability)
    values, weights = gap.rule
    decays = np.clip(decays, 1e-4, 1.0)
    scaled = np.outer(decays, values / gap.mean)
    curve = (np.expm1(-scaled) + scaled) @ weights
    # With L = 1 − x + curve at the decay x, this solves L = (2 + 2 x c) / (2 + (2x + x²)(c + 1)) for c.
    felt = 2 * curve / np.maximum(decays**2 * (1 + decays) - curve * decays * (2 + decays), 1e-30) - 1
    return np.asarray(np.clip(felt, 1.0, 2 * variability), float)

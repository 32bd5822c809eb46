"""Waiting and response times, per visit and per request: exact where theory gives them, and otherwise approximate."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.networks import convolved_passage, overtaking, shapes
from sojourn.networks.durations import NO_TIME, Constant, mixture_of
from sojourn.networks.findings import Findings, Visit
from sojourn.networks.itineraries import can_return, itineraries, variance_along
from sojourn.networks.passage import Memory, passage_times, rivalry_of
from sojourn.networks.sums import Sums, Term
from sojourn.networks.workload import Workload
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Drawn, Duration, Split, Wait

# A convolution takes stations as independent, which fails where closed users offset more of the variance than this.
MOST_RIVALRY = 0.2
_ONCE = np.ones(1), np.ones((1, 1))


class Time(NamedTuple):
    mean: float
    variance: float | None
    """Only where it is exact."""
    distribution: Duration | None = None
    is_exact: bool = False
    """Whether the distribution is."""


class Stay(NamedTuple):
    """A visit, or a whole request."""

    delayed: float | None
    waiting: Time
    service: Time
    response: Time


def mixed_stay(parts: Sequence[tuple[float, Stay]]) -> Stay:
    """Over several classes, with these shares."""
    parts = [(share, stay) for share, stay in parts if share]
    if len(parts) == 1:
        return parts[0][1]
    delayed = [share * stay.delayed for share, stay in parts if stay.delayed is not None]
    return Stay(
        min(math.fsum(delayed), 1.0) if len(delayed) == len(parts) else None,
        _mixed_time([(share, stay.waiting) for share, stay in parts]),
        _mixed_time([(share, stay.service) for share, stay in parts]),
        _mixed_time([(share, stay.response) for share, stay in parts]),
    )


def _mixed_time(parts: Sequence[tuple[float, Time]]) -> Time:
    first = parts[0][1]
    if all(time == first for _, time in parts):
        return first
    mean = math.fsum(share * time.mean for share, time in parts)
    spreads = [s * (t.variance + (t.mean - mean) * (t.mean - mean)) for s, t in parts if t.variance is not None]
    known = [(share, time.distribution) for share, time in parts if time.distribution]
    return Time(
        mean,
        sum(spreads) if len(spreads) == len(parts) else None,
        mixture_of(known) if len(known) == len(parts) else None,
        all(time.is_exact for _, time in parts),
    )


def _times_of(wait: Term | None, service: Term) -> tuple[Duration, Duration]:
    if wait is None:
        return NO_TIME, Drawn(service.law) if service.law.is_random else Constant(service.law.mean)
    response = Sums(np.ones(1), np.ones((1, 2)), np.zeros((1, 2)), [wait, service])
    return Wait(Split(1 - wait.chance, wait.chance), Drawn(wait.law)), response


class Timing:
    """`is_exact` says whether the findings are. Distributions are built only `in_full`."""

    def __init__(self, workload: Workload, findings: Findings, *, is_exact: bool, in_full: bool) -> None:
        self._workload, self._findings, self._is_exact, self._in_full = workload, findings, is_exact, in_full
        self._shaped = [
            {number: self._with_shapes(index, number, visit) for number, visit in station.visits.items()}
            for index, station in enumerate(findings.stations)
        ]
        self.visits = [
            {number: self._visit(index, number, visit) for number, visit in visits.items()}
            for index, visits in enumerate(self._shaped)
        ]
        """By station, then by class."""
        self.requests = [self._request(number) for number in range(len(workload.rates))]

    def _with_shapes(self, index: int, number: int, visit: Visit) -> Visit:
        if not self._in_full:
            return visit
        centre = self._workload.centres[index]
        if centre.discipline == "lcfs_preemptive" and centre.servers == 1:
            visit = shapes.with_interruptions(self._workload, self._findings.throughputs, index, number, visit)
        return shapes.with_terms(centre, centre.calls[number], visit)

    def _visit(self, index: int, number: int, visit: Visit) -> Stay:
        centre = self._workload.centres[index]
        in_order = self._is_exact and centre.discipline == "fcfs"
        wait_variance = visit.wait_variance if in_order or not centre.has_line else None
        service_variance = visit.service_variance if centre.keeps_pace else None
        variance = None if wait_variance is None or service_variance is None else wait_variance + service_variance
        exact_wait, exact_response = visit.exact_times() if self._in_full else (None, None)
        solved_wait, solved_response = visit.solved_times() if self._in_full else (None, None)
        wait, response = exact_wait or solved_wait, exact_response or solved_response
        if centre.is_delay and solved_response:
            exact_response = solved_response
        if self._in_full and not centre.has_line:
            wait = exact_wait = NO_TIME
        if self._in_full and not (wait and response) and math.isfinite(visit.wait_variance + visit.service_variance):
            if visit.terms and (centre.is_delay or not shapes.is_gamma(centre, centre.calls[number])):
                fitted = _times_of(*visit.terms())
            else:
                fitted = passage_times(*_ONCE, [visit])
            wait, response = wait or fitted[0], response or fitted[1]
            if centre.is_delay:
                exact_response = response
        return Stay(
            0.0 if centre.discipline == "lcfs_preemptive" else visit.delayed,
            Time(visit.wait, wait_variance, wait, exact_wait is not None),
            Time(visit.service, service_variance),
            Time(visit.wait + visit.service, variance, response, exact_response is not None),
        )

    def _request(self, number: int) -> Stay:
        workload = self._workload
        routing, counts = workload.layout.paths[number].routing, workload.visits[number]
        stays = {index: each[number] for index, each in enumerate(self.visits) if number in each}
        lines = [index for index in stays if workload.centres[index].has_line]
        waiting = self._sum(number, {index: stays[index].waiting for index in lines})
        response = self._sum(number, {index: stay.response for index, stay in stays.items()})
        service = self._sum(number, {index: stay.service for index, stay in stays.items()}, independent=True)
        delayed = None if lines else 0.0
        if len(lines) == 1 and not can_return(routing, lines[0]):
            chance = stays[lines[0]].delayed if workload.centres[lines[0]].discipline != "lcfs_preemptive" else None
            delayed = None if chance is None else min(counts[lines[0]] * chance, 1.0)
        if len(stays) > 1 and self._is_exact and self._overtaking.spares(number):
            response = self._sum(number, {index: stay.response for index, stay in stays.items()}, independent=True)
            if self._in_full and response.variance is not None:
                exact = overtaking.response_time(workload, self._findings, number, response.mean, response.variance)
                response = response._replace(distribution=exact, is_exact=exact is not None)
        elif not lines and service.variance is not None:
            response = response._replace(variance=service.variance)
        if self._in_full and not (waiting.distribution and response.distribution):
            fitted_wait, fitted_response = self._fitted(number, list(stays))
            waiting = waiting._replace(distribution=waiting.distribution or fitted_wait)
            response = response._replace(distribution=response.distribution or fitted_response)
        return Stay(delayed, waiting, service, response)

    @cached_property
    def _overtaking(self) -> overtaking.Overtaking:
        return overtaking.Overtaking(self._workload)

    def _sum(self, number: int, times: dict[int, Time], *, independent: bool = False) -> Time:
        """Over a request's visits to these stations. Its distribution is known here if it has one term at most."""
        if not times:
            return Time(0.0, 0.0, NO_TIME if self._in_full else None, is_exact=True)
        routing, counts = self._workload.layout.paths[number].routing, self._workload.visits[number]
        if len(times) == 1:
            ((index, time),) = times.items()
            if not can_return(routing, index):
                share = min(counts[index], 1.0)
                return time if share == 1 else _mixed_time([(share, time), (1 - share, self._sum(number, {}))])
        mean = math.fsum(counts[index] * time.mean for index, time in times.items())
        if not independent or any(time.variance is None for time in times.values()):
            return Time(mean, None)
        means, variances = [0.0] * len(counts), [0.0] * len(counts)
        for index, time in times.items():
            means[index], variances[index] = time.mean, time.variance or 0.0
        return Time(mean, variance_along(routing, counts, means, variances))

    def _fitted(self, number: int, indexes: list[int]) -> tuple[Duration | None, Duration | None]:
        if self._findings.whole_passage:
            return self._findings.whole_passage
        visits = [self._shaped[index][number] for index in indexes]
        shares, counts = itineraries(self._workload.layout.paths[number].routing)
        counts = counts[:, indexes]
        means = np.array(self._workload.visits[number])[indexes]
        chosen = convolved_passage.within_reach(counts, visits, len(self._workload.rates))
        chosen &= self._needs_convolving(number, indexes, means)
        if not (chosen.all() or all(math.isfinite(visit.wait_variance + visit.service_variance) for visit in visits)):
            return None, None
        stays = np.array([visit.wait + visit.service for visit in visits])
        # Where the itineraries are only a sample, this makes their mean time exact.
        sampled = float(shares @ counts @ stays)
        stretch = float(means @ stays) / sampled if sampled else 1.0
        times = counts * stretch * stays
        # The time spent elsewhere between two visits, for those that return.
        away = shares @ ((times.sum(axis=1, keepdims=True) - times) * (counts > 1))
        away /= np.maximum(shares @ (counts * (counts > 1)) * stretch, 1e-100)
        first, decay = np.transpose([self._memory(*each) for each in zip(indexes, stays, away, strict=True)])
        memory = Memory(first, decay, self._rivalry[indexes])
        parts = []
        if share := float(shares[chosen].sum()):
            both = convolved_passage.passage_times(shares[chosen] / share, counts[chosen], visits, memory, stretch)
            parts.append((share, both))
        if share := float(shares[~chosen].sum()):
            parts.append((share, passage_times(shares[~chosen] / share, counts[~chosen] * stretch, visits, memory)))
        waiting, response = (mixture_of([(share, both[place]) for share, both in parts]) for place in range(2))
        return waiting, response

    def _needs_convolving(self, number: int, indexes: list[int], counts: Floats) -> bool:
        """Where the method has whole laws, or where a service has a shape that a fitted gamma would lose."""
        visits = [self._findings.stations[index].visits[number] for index in indexes]
        if all(visit.terms for visit in visits):
            return True
        centres = [self._workload.centres[index] for index in indexes]
        if all(shapes.is_gamma(centre, centre.calls[number]) for centre in centres):
            return False
        spreads = np.sqrt(counts * [visit.crowd_variance for visit in visits]) * self._rivalry[indexes]
        variance = counts @ [visit.wait_variance + visit.service_variance for visit in visits]
        return bool(spreads.sum() ** 2 - spreads @ spreads <= MOST_RIVALRY * variance)

    def _memory(self, index: int, stay: float, away: float) -> tuple[float, float]:
        """A crowd lasts about as long as it takes for as many to pass as the variance of its size.

        Those that come back with the request do not count as passing. For M/M/1 with feedback, this gives Takács's
        correlation between successive visits.
        """
        centre, throughputs = self._workload.centres[index], self._findings.throughputs
        flow = sum(throughputs[number] * call.visits for number, call in centre.calls.items())
        spread = self._findings.stations[index].spread * centre.replicas
        if not (flow and spread):
            return 0.0, 0.0
        returns = max(flow / sum(throughputs[number] * min(call.visits, 1) for number, call in centre.calls.items()), 1)
        kept = 1 / (1 + float(away) * flow / spread / math.sqrt(returns))
        return kept / centre.replicas, kept / (1 + float(stay) * flow / spread / returns)

    @cached_property
    def _rivalry(self) -> Floats:
        spreads = np.array([station.spread for station in self._findings.stations])
        replicas = np.array([centre.replicas for centre in self._workload.centres])
        rivalry: Floats = rivalry_of(self._findings.closed_spreads, spreads * replicas) / np.sqrt(replicas)
        return rivalry

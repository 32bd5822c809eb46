"""Open networks without product form, one station at a time. Rates and utilizations are exact.

Each first-come station is solved as a single queue. `variability.py` says how bursty its arrivals are.
"""

import math
from functools import cache, partial
from itertools import takewhile

import numpy as np

from sojourn.model.errors import NeedsSimulation
from sojourn.model.metrics import Report
from sojourn.networks import constant_line, station_waits
from sojourn.networks.erlang import waiting_probability
from sojourn.networks.feeders import Feeders
from sojourn.networks.findings import (
    Census,
    Findings,
    StationFindings,
    Terms,
    Times,
    Visit,
    census_of,
    replicated_count,
    summed_findings,
)
from sojourn.networks.sharing import shared_stay
from sojourn.networks.sums import Term
from sojourn.networks.variability import variabilities
from sojourn.networks.visits import Found, mean_census, visit_of
from sojourn.networks.waits import Waiting, waiting_of
from sojourn.networks.workload import Call, Centre, Workload, needs_simulation
from sojourn.probability.laws import Constant, Law
from sojourn.queues.durations import Drawn
from sojourn.queues.steady_state import SteadyState

NEARLY_POISSON = 1e-9


def covers(workload: Workload) -> bool:
    return (
        not workload.closed
        and math.isfinite(sum(workload.arrival_variabilities))
        and all(
            not centre.factors
            and (centre.discipline in ("fcfs", "priority") or centre.has_product_form)
            and centre.has_variance
            for centre in workload.centres
        )
    )


def solve(workload: Workload, report: Report) -> Findings:
    decomposition = _Decomposition(workload, report)
    stations = [decomposition.station(index) for index in range(len(workload.centres))]
    findings = summed_findings(workload.rates, stations, report.pmf_length, len(report.joint_states), independent=False)
    return findings._replace(whole_passage=decomposition.whole_passage())


class _Decomposition:
    def __init__(self, workload: Workload, report: Report) -> None:
        self._workload, self._length = workload, report.pmf_length
        self._in_full = bool(report.percentiles or report.times)
        self._feeders, self._variabilities = Feeders(workload), variabilities(workload)
        self._waits_so_far = constant_line.waits_so_far(workload, in_full=self._in_full)

    def whole_passage(self) -> Times | None:
        waiting = next(reversed(self._waits_so_far.values()), None)
        if waiting is None or not waiting.table:
            return None
        return waiting.times(
            Constant(math.fsum(self._workload.centres[each].calls[0].mean for each in self._waits_so_far))
        )

    def station(self, index: int) -> StationFindings:
        centre = self._workload.centres[index]
        waiting = Waiting()
        if self._workload.open_load(centre) and not centre.is_delay:
            if centre.discipline not in ("fcfs", "priority"):
                return self._reordered(index)
            if state := self._true_state(index):
                return self._entrance(centre, state)
            if centre.discipline == "priority":
                raise self._refusal(index, "the discipline 'priority'")
            waiting = self._inner_waiting(index, in_full=self._in_full)
        visits = {number: self._visit(centre, call, waiting) for number, call in centre.calls.items()}
        return self._findings(centre, visits, waiting)

    def _true_state(self, index: int) -> SteadyState | None:
        arrivals = self._feeders.from_outside(index)
        return station_waits.true_state(self._workload, index, arrivals) if arrivals else None

    def _stand_in(self, index: int, variability: float, *, in_full: bool = False) -> Waiting:
        try:
            return station_waits.stand_in_waiting(self._workload, index, variability, in_full=in_full)
        except station_waits.UNSOLVED as error:
            raise self._refusal(index, "a queue that is too large or too uneven") from error

    def _refusal(self, index: int, what: str) -> NeedsSimulation:
        return needs_simulation(self._workload.layout, [f"{what} at {self._workload.layout.names[index]!r}"])

    def _inner_waiting(self, index: int, *, in_full: bool) -> Waiting:
        if not (exposure := self._feeders.exposure(index)):
            return Waiting()
        variability = self._variabilities[index]
        waiting = self._stand_in(index, variability.arrivals, in_full=in_full).scaled(variability.echo)
        if index in self._waits_so_far and waiting.mean:
            before = takewhile(lambda each: each != index, self._waits_so_far)
            earlier = max((self._waits_so_far[each].mean for each in before), default=0.0)
            return waiting.scaled(max(self._waits_so_far[index].mean - earlier, 0.0) / waiting.mean)
        if exposure < math.inf and (most := exposure * self._stand_in(index, 1.0).mean) < waiting.mean:
            return waiting.scaled(most / waiting.mean)
        return waiting

    def _entrance(self, centre: Centre, state: SteadyState) -> StationFindings:
        whole, visits = waiting_of(state, in_full=False), {}
        for (number, call), part in zip(centre.calls.items(), state.classes or [state], strict=True):
            visit = self._visit(centre, call, waiting_of(part, in_full=self._in_full))
            visits[number] = visit._replace(solved_times=partial(_times_in, part))
        found = self._findings(centre, visits, whole)
        classes = {
            number: self._census(centre, part) for number, part in zip(visits, state.classes or [state], strict=True)
        }
        return found._replace(census=self._census(centre, state), classes=classes)

    def _census(self, centre: Centre, state: SteadyState) -> Census:
        return Census(
            *(replicated_count(each, centre.replicas, self._length) for each in (state.in_system, state.in_queue))
        )

    def _reordered(self, index: int) -> StationFindings:
        """Poisson arrivals crowd it as they do M/M/c. Others change that as they would a first-come line."""
        centre, load = self._workload.centres[index], self._workload.open_load(self._workload.centres[index])
        full = float(waiting_probability(np.array(load), np.array(centre.servers)))
        turns = full * centre.servers / (centre.servers - load)
        if (
            max(abs(each - 1) for each in self._variabilities[index]) > NEARLY_POISSON
            or self._feeders.exposure(index) < math.inf
        ):
            state, plain = self._true_state(index), self._stand_in(index, 1.0)
            true = waiting_of(state, in_full=False) if state else self._inner_waiting(index, in_full=False)
            if plain.mean:
                full, turns = min(full * true.chance / plain.chance, 1.0), turns * true.mean / plain.mean
        # As for an exponential delay, of which each turn's own length explains one part.
        found = Found(full, turns, max(turns * (turns * (2 / full - 1) - 1), 0.0) if full else 0.0)
        visits = {number: visit_of(centre, call, found) for number, call in centre.calls.items()}
        if not centre.has_line:
            visits = {number: _with_shape(centre, centre.calls[number], each) for number, each in visits.items()}
        return self._findings(centre, visits, Waiting())._replace(spread=load + found.turns_variance)

    def _visit(self, centre: Centre, call: Call, waiting: Waiting) -> Visit:
        crowd = waiting.variance * self._workload.open_load(centre) / centre.servers
        visit = Visit(waiting.chance, waiting.mean, waiting.variance, call.mean, call.variance, call.mean, crowd)
        if not self._in_full or (waiting.chance and not waiting.table):
            return visit
        service = call.law.scaled(1 / centre.speed)
        return visit._replace(solved_times=partial(waiting.times, service), terms=partial(_terms, waiting, service))

    def _findings(self, centre: Centre, visits: dict[int, Visit], waiting: Waiting) -> StationFindings:
        workload, load = self._workload, self._workload.open_load(centre)
        classes = {
            number: mean_census(workload.rates[number] * call.visits, visits[number], self._length)
            for number, call in centre.calls.items()
        }
        pace = workload.visit_rate(centre) / centre.replicas / load * centre.servers if waiting.mean else 0.0
        spread = load + max(waiting.variance * pace * pace - waiting.mean * pace, 0.0)
        census = census_of(list(classes.values()), self._length, independent=False)
        return StationFindings(census, visits, classes, spread, waiting.caveats)


def _times_in(state: SteadyState) -> Times:
    return state.waiting_time, state.response_time


def _terms(waiting: Waiting, service: Law) -> Terms:
    return waiting.term(), Term(1.0, service)


def _with_shape(centre: Centre, call: Call, visit: Visit) -> Visit:
    stay = cache(lambda: shared_stay(call.law.scaled(1 / centre.speed), visit.service, visit.service_variance))
    return visit._replace(solved_times=lambda: (None, Drawn(stay())), terms=lambda: (None, Term(1.0, stay())))

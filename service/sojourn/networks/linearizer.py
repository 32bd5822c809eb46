"""Approximate mean value analysis of closed and mixed networks (Chandy and Neuse's Linearizer, with several servers).

An arrival waits for the backlog that it finds in line, and for a server to finish if all are busy. What it finds is
the network without itself. The core guesses that each other user is then where it was (Schweitzer), and the Linearizer
corrects the guess by solving the core with one user fewer of each class.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model import limits
from sojourn.model.errors import NotConverged
from sojourn.model.metrics import Report
from sojourn.networks.erlang import waiting_probability
from sojourn.networks.findings import Findings, StationFindings, census_of, summed_findings
from sojourn.networks.visits import Found, mean_census, visit_of
from sojourn.networks.workload import Workload
from sojourn.probability.laws import Floats

ROUNDS = 3
STEPS = 200
TOLERANCE = 1e-10
# Past this many users, what one of them changes is lost in the rounding of the rest, and too small to matter.
CORRECTED_USERS = 1e6
# In a closed network a long service starves the arrivals, which a mean residual service does not know.
MOST_VARIABILITY = 2.0


class State(NamedTuple):
    """Arrays have a row for each class and a column for each station."""

    throughputs: Floats
    loads: Floats
    """On one server."""
    backlogs: Floats
    """The wait in a first-come line. Elsewhere, the time lost per unit of work."""
    full: Floats
    misses: Floats
    """The share by which each class's users are too few for its throughput."""
    slopes: Floats
    """Of `backlogs` in the station's load."""


def covers(workload: Workload) -> bool:
    return (
        bool(workload.closed)
        and workload.is_poisson
        and work(workload) <= limits.CONVOLUTION_WORK
        and all(
            not centre.factors
            and (
                centre.has_product_form
                or (
                    centre.discipline == "fcfs"
                    and all(
                        call.law.variance <= MOST_VARIABILITY * call.law.mean * call.law.mean
                        for call in centre.calls.values()
                    )
                )
            )
            for centre in workload.centres
        )
    )


def work(workload: Workload) -> float:
    """About the nanoseconds that it takes."""
    return (len(workload.closed) + 2) * (2e6 + 2e3 * len(workload.rates) * len(workload.centres))


class Core:
    def __init__(self, workload: Workload) -> None:
        centres, shape = workload.centres, (len(workload.rates), len(workload.centres))
        self.rates, self.think_times = np.array(workload.rates), np.array(workload.think_times)
        self.visits, self.means, self.residuals = np.array(workload.visits), np.zeros(shape), np.ones(shape)
        self.in_order = np.array([centre.discipline == "fcfs" for centre in centres])
        for index, centre in enumerate(centres):
            for number, call in centre.calls.items():
                self.means[number, index] = call.mean
                if self.in_order[index] and call.mean:
                    self.residuals[number, index] = (call.mean + call.variance / call.mean) / 2
        self.servers = np.array([1.0 if centre.is_delay else centre.servers for centre in centres])
        sizes = np.array([centre.servers * centre.replicas for centre in centres])
        self.demands = self.visits * self.means
        self.unit_loads = self.demands / sizes
        self.exposures = np.where(self.in_order, self.visits, self.demands)
        self.shifts = np.zeros((2, shape[0], *shape))
        """What one user fewer of a class changes in each class's load, and in its share of the backlog, per user."""

    def solve(self, populations: Floats, start: Floats, backlogs: Floats | None = None) -> State:
        """Newton's method on the closed classes' throughputs. Plain iteration needs about as many steps as users."""
        closed = populations > 0
        inverse = np.where(closed, 1 / np.maximum(populations, 1.0), 0.0)
        others = np.maximum(populations - np.diag(closed), 0.0)
        load, backlog = np.einsum("rs,arsk->ark", others, self.shifts)
        # Less backlog is taken as a share of the last one, so that no wait can turn negative.
        relief = np.zeros_like(load) if backlogs is None else np.maximum(-backlog, 0.0) / np.maximum(backlogs, 1e-200)
        relief = np.minimum(relief, 1e6)
        corrections = np.array([load, np.maximum(backlog, 0.0), relief])
        throughputs, cut = np.where(closed, start, self.rates), 1e-12
        while (state := self._state(throughputs, inverse, corrections)) is None:
            throughputs, cut = np.where(closed, throughputs * (1 - cut), self.rates), min(10 * cut, 0.5)
        for _ in range(STEPS):
            if (miss := np.abs(state.misses).max()) < TOLERANCE:
                return state
            weights = state.loads * (1 + relief) / (1 + relief + state.loads * inverse[:, None]) ** 2
            exposure = (state.throughputs * inverse)[:, None] * self.exposures * state.slopes
            step = np.linalg.lstsq(np.diag(1 + state.misses) + exposure @ weights.T, -state.misses, 1e-15)[0] * closed
            step *= min(1.0, 0.9 / max(-step.min(), 0.9))
            trial = None
            while np.abs(step).max() > 1e-16:
                trial = self._state(state.throughputs * (1 + step), inverse, corrections)
                if trial is not None and np.abs(trial.misses).max() < max(miss, min(2 * miss, 0.5)):
                    break
                step /= 2
            if trial is None or np.abs(step).max() <= 1e-15:
                break
            state = trial
        # Near saturation the last digit of a throughput moves the waits by about 1e-16 times the users.
        if np.abs(state.misses).max() > 1e-4:
            raise NotConverged("Approximate mean value analysis did not settle. Use /v1/simulations.")
        return state

    def _state(self, throughputs: Floats, inverse: Floats, corrections: Floats) -> State | None:
        """None if these throughputs are more than some station can serve."""
        loads = throughputs[:, None] * self.unit_loads
        own = loads * inverse[:, None]
        damping = 1 + own + corrections[2]
        spare = 1 - (loads / damping).sum(axis=0)
        if spare.min() <= 0:
            return None
        others = np.maximum(loads.sum(axis=0) - own, 1e-300)
        seen = np.clip(others + corrections[0], 0.0, 1.0)
        full = waiting_probability(seen * self.servers, self.servers)
        residuals = np.maximum((loads * self.residuals).sum(axis=0) - own * self.residuals, 0.0) / others
        finishing = full * residuals / self.servers
        ahead = finishing + corrections[1]
        backlog = (loads * ahead / damping).sum(axis=0) / spare
        backlogs = (backlog + ahead) / damping
        cycles = self.think_times + (self.demands + self.exposures * backlogs).sum(axis=1)
        misses = np.where(inverse > 0, throughputs * cycles * inverse - 1, 0.0)
        # The derivative of the logarithm of Erlang's formula.
        growth = self.servers * (1 - seen) / np.maximum(seen, 1e-100) + (1 - full) / np.maximum(1 - seen, 1e-9)
        slopes = (backlogs + finishing * growth) / spare / damping
        return State(throughputs, loads, backlogs, full, misses, slopes)

    def first_state(self, populations: Floats) -> State:
        """The users are let in by stages, so that each solution starts the next from close by."""
        spare = np.maximum(1 - self.rates @ self.unit_loads, 1e-15)
        cycles = self.think_times + (self.demands + len(populations) * self.unit_loads / spare).sum(axis=1)
        throughputs = np.minimum(populations, 1.0) / np.where(cycles > 0, cycles, 1.0)
        for stage in reversed(range(math.ceil(math.log(populations.max(), 4)) + 1)):
            state = self.solve(np.ceil(populations / 4**stage), throughputs)
            throughputs = state.throughputs
        return state


def solve(workload: Workload, report: Report) -> Findings:
    core, populations = Core(workload), np.array(workload.populations, float)
    state = core.first_state(populations)
    for turn in range(ROUNDS if populations.sum() <= CORRECTED_USERS else 0):
        shifts = np.zeros_like(core.shifts)
        for number in workload.closed:
            fewer = populations - (np.arange(len(populations)) == number)
            shifts[:, number] = _per_user(core.solve(fewer, state.throughputs, state.backlogs), fewer) - _per_user(
                state, populations
            )
        # Taken whole, the corrections swing to and fro where two stations are about equally busy. Their mean settles.
        core.shifts += (shifts - core.shifts) / (turn + 1)
        state = core.solve(populations, state.throughputs, state.backlogs)
    return _findings(workload, core, _within_capacity(core, state, populations), report)


def _per_user(state: State, populations: Floats) -> Floats:
    return np.array([state.loads, state.loads * state.backlogs]) / np.maximum(populations, 1.0)[:, None]


def _within_capacity(core: Core, state: State, populations: Floats) -> State:
    """The approximation can pass full load by about one part in the number of users. Those users wait instead."""
    throughputs, backlogs, closed = state.throughputs.copy(), state.backlogs.copy(), populations > 0
    for index in np.argsort(-state.loads.sum(axis=0)):
        loads = throughputs * core.unit_loads[:, index]
        if loads.sum() > 1:
            slowed = closed & (loads > 0)
            before = populations[slowed] / throughputs[slowed]
            throughputs[slowed] *= (1 - loads[~closed].sum()) / loads[closed].sum()
            backlogs[slowed, index] += (populations[slowed] / throughputs[slowed] - before) / core.exposures[
                slowed, index
            ]
    return state._replace(throughputs=throughputs, backlogs=backlogs, loads=throughputs[:, None] * core.unit_loads)


def _findings(workload: Workload, core: Core, state: State, report: Report) -> Findings:
    throughputs, length = state.throughputs.tolist(), report.pmf_length
    is_closed = np.array(workload.populations) > 0
    lines = state.throughputs[:, None] * core.exposures * state.backlogs
    replicas = np.array([centre.replicas for centre in workload.centres])
    # The variances that the numbers would have in an open network, less what a fixed population takes from them.
    free = (state.throughputs @ core.demands) + lines.sum(axis=0) * (1 + lines.sum(axis=0) / replicas)
    users = is_closed @ (lines + state.throughputs[:, None] * core.demands)
    present = np.maximum(lines.sum(axis=0) + state.throughputs @ core.demands, 1e-300)
    variances = np.append(free * (users / present) ** 2, state.throughputs @ core.think_times)
    kept = 1 - variances / variances.sum()
    stations = []
    for index, centre in enumerate(workload.centres):
        visits, classes = {}, {}
        loads, bound = state.loads[:, index], (1 - kept[index]) * users[index] / present[index] / centre.replicas
        flow = state.throughputs @ core.visits[:, index]
        for number, call in centre.calls.items():
            backlog, full = float(state.backlogs[number, index]), float(state.full[number, index])
            turn = (
                float(loads.sum() * centre.replicas / flow)
                if core.in_order[index] and loads.any()
                else 1 / centre.servers
            )
            turns = backlog / turn if backlog else 0.0
            length_if_any = max(turns / full, 1.0) if full else 1.0
            spread = turns * ((length_if_any - 1) * float(1 - bound) + (1 - full) * length_if_any)
            visit = visit_of(centre, call, Found(full, turns, spread))
            if core.in_order[index]:
                crowd = spread * turn * turn
                visit = visit._replace(wait=backlog, wait_variance=crowd + backlog * turn, crowd_variance=crowd)
            visits[number], classes[number] = visit, mean_census(throughputs[number] * call.visits, visit, length)
        census = census_of(list(classes.values()), length, independent=False)
        stations.append(StationFindings(census, visits, classes, float(free[index] * (1 - bound) / centre.replicas)))
    findings = summed_findings(throughputs, stations, length, len(report.joint_states), independent=False)
    return findings._replace(closed_spreads=(variances * kept).tolist())

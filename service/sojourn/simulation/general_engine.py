"""Drives the general event loop, which can run whatever the vocabulary can say."""

import math
from collections.abc import Iterator

import numpy as np

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import SojournError, TooComplex
from sojourn.model.rules import require_at_most
from sojourn.networks.traffic import stability_is_settled
from sojourn.simulation.assembly import Assembly
from sojourn.simulation.deadlock import require_no_deadlock
from sojourn.simulation.engine import Engine, Setting
from sojourn.simulation.kernel import calendar, events, statistics
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.clock import CLOCK, PAUSED, TIME_UP
from sojourn.simulation.kernel.heap import NODE, NONE
from sojourn.simulation.measurements import Table
from sojourn.simulation.observer import ENDLESS
from sojourn.simulation.overload import growing_line, staying_classes
from sojourn.simulation.pools import Pools
from sojourn.simulation.streams import Stream

EVENTS_PER_STEP = 2**16
REBASE_SPACING = 16
# From this many in service, a replica uses its wheel.
CROWD = 4096
# Arrivals go on while the measured customers are followed out, up to this many times those before, and a few more.
MOST_FOLLOWERS = 20


class GeneralEngine(Engine):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        layout, observer, parts = setting.layout, setting.observer, Assembly(setting)
        widest_fork = max(station.replicas if station.forks else 1 for station in layout.stations)
        self._pools = Pools(parts.streams, _reserves(parts))
        self._last_follower = ENDLESS
        self._next_deadlock_check = self._next_rebase = 0

        clocks: Table = np.zeros(1, CLOCK)
        self._clock = clocks[0]
        self._clock["horizon"], self._clock["widest_tie"] = setting.horizon, setting.widest_tie
        states: Table = np.zeros(1, t.STATE)
        self._state = state = states[0]
        state["calendar"], state["free"], state["reserve"] = NONE, NONE, widest_fork + 1
        state["admitting"], state["is_network"], state["crowd"] = True, layout.is_network, CROWD
        # Without a trace to end the run, this count never falls to 0.
        state["traced_left"] = not setting.ends_with_trace
        self._sim = t.Simulation(
            clock=clocks,
            state=states,
            stations=parts.stations,
            replicas=parts.replicas,
            lanes=parts.lanes,
            classes=parts.classes,
            flows=parts.flows,
            routes=np.array(parts.routes, t.ROUTE),
            constants=np.array(parts.constants, float),
            by_load=parts.by_load,
            unsettled=np.zeros(len(parts.replicas), np.uint32),
            customers=np.zeros(0, t.CUSTOMER),
            timers=np.zeros(calendar.REPLICA_TIMERS * len(parts.replicas), NODE),
            ranks=np.zeros(0, NODE),
            finishes=np.zeros(0, NODE),
            wheels=parts.wheels,
            pools=self._pools.table,
            draws=self._pools.draws,
            parents=np.array(observer.scopes.parents).astype(np.uint32),  # −1 becomes NONE
            joint_states=observer.joint_states,
            joint=observer.joint,
            books=observer.books,
        )
        for station, end in parts.shift_ends.items():
            events.start_shifts(self._sim, station, end)
        for kind, path in enumerate(layout.paths):
            missing = path.arrivals.population if isinstance(path.arrivals, ClosedArrivals) else 1
            while missing:
                self._supply(missing)
                missing -= events.add_source(self._sim, kind, missing)

    def finish(self, *, admitting: bool) -> None:
        self._state["admitting"], self._state["draining"], self._state["traced_left"] = admitting, True, ENDLESS
        self._last_follower = MOST_FOLLOWERS * (self.entered + 100_000)
        self.advance()

    def unfinished_work(self) -> float:
        sim = self._sim
        serving = sim.finishes["linked"]
        parts = sim.customers[serving]
        replicas = sim.replicas[parts["replica"]]
        progress = replicas["progress"] + (self.now - self._zero - replicas["progress_at"]) * replicas["rate"]
        is_gps = sim.stations["discipline"][parts["station"]] == t.GPS
        weights = np.where(is_gps, sim.classes["weight"][parts["kind"]], 1.0)
        in_service = np.maximum(sim.finishes["key"][serving] - progress, 0.0) * weights
        return float(in_service.sum() + sim.customers["work"][~serving & (sim.customers["replica"] != NONE)].sum())

    def _step(self, requests: int, until: float, limit: float) -> bool:
        clock = self._clock
        self._supply(int(self._state["reserve"]))
        # An event ends at most a visit and its request, and the last event may bring on one more.
        if (books := self.observer.books_for(2 * EVENTS_PER_STEP + 2)) is not self._sim.books:
            self._sim = self._sim._replace(books=books)
        clock["last_serial"], clock["until"], clock["leap"] = requests, limit - self._zero, 0.0
        self._state["stop_events"] = clock["events"] + EVENTS_PER_STEP
        status = events.run(self._sim)
        self.observer.collect(self.setting.origin + self._zero)
        self.entered, self.now = int(clock["serial"]), self._zero + float(clock["now"])
        self._require_an_end()
        if status != PAUSED:
            timed_out = status == TIME_UP and math.isfinite(until)
            end, self.now = (until - self._zero, until) if timed_out else (float(clock["now"]), self.now)
            statistics.integrate(books, end)
            events.integrate_joint(self._sim, end)
        elif clock["leap"] or clock["events"] >= self._next_rebase:
            self._move_zero(float(clock["leap"] or clock["now"]))
            # That costs as much as the tables are long, so it waits for several times as many events.
            self._next_rebase = int(clock["events"]) + REBASE_SPACING * (len(self._sim.timers) + 16_384)
        return status != PAUSED

    def _require_an_end(self) -> None:
        done, stalled = int(self._clock["events"]), self._state["calendar"] == NONE
        if self.setting.layout.blocking and (stalled or done >= self._next_deadlock_check):
            self._next_deadlock_check = done + len(self._sim.customers)
            require_no_deadlock(self._sim, self.setting.layout, self.setting.origin + self.now)
        require_at_most(done, limits.SIMULATED_EVENTS, "simulated events or more")
        if self.entered > self._last_follower:
            raise self._starvation()

    def _supply(self, customers: int) -> None:
        """Fills the pools, and makes room for at least this many more customers."""
        self._pools.refill()
        self._state["starved"] = False
        if self._state["spare"] >= customers:
            return
        sim, old = self._sim, len(self._sim.customers)
        if old - self._state["spare"] > limits.CUSTOMERS_PRESENT:
            raise self._explosion()
        extra = max(min(old, limits.CUSTOMERS_PRESENT // 4), customers, 256)
        tables = {name: _longer(getattr(sim, name), extra) for name in ("customers", "timers", "ranks", "finishes")}
        self._sim = sim._replace(**tables)
        added = self._sim.customers[old:]
        added["replica"], added["next_free"] = NONE, np.append(np.arange(old + 1, old + extra), self._state["free"])
        self._state["free"], self._state["spare"] = old, self._state["spare"] + extra

    def _streams(self) -> Iterator[tuple[Stream, int]]:
        return self._pools.unused()

    def _move_zero(self, time: float) -> None:
        """Each replica's progress starts again from 0 too."""
        sim, replicas = self._sim, self._sim.replicas
        self._zero += time
        self._clock["now"] -= time
        self._clock["magnitude"] = max(self._clock["magnitude"], time)
        self.observer.move_zero(time)
        sim.timers["key"] -= time
        self._state["joint_since"] -= time
        for name in ("arrived", "since"):
            sim.customers[name] -= time
        progress = replicas["progress"] + (time - replicas["progress_at"]) * replicas["rate"]
        replicas["progress"] = replicas["progress_at"] = 0.0
        for name in ("virtual_at", "wheel_from", "levelled"):
            replicas[name] -= progress
        replicas["slot_ends"] -= time
        serving = np.flatnonzero(sim.finishes["linked"])
        shifts = progress[sim.customers["replica"][serving]]
        sim.finishes["key"][serving] -= shifts
        by_finish = sim.stations["discipline"][sim.customers["station"][serving]] == t.SRPT
        sim.ranks["key"][serving[by_finish]] += shifts[by_finish]

    def _starvation(self) -> SojournError:
        layout, parts = self.setting.layout, self._sim.customers[self._sim.customers["replica"] != NONE]
        oldest = parts[parts["serial"].argmin()]
        if not stability_is_settled(layout) and oldest["kind"] in staying_classes(layout, oldest["station"]):
            return growing_line(layout, oldest["station"], "held customers who were never served")
        return TooComplex(
            f"{self._state['measured_inside']:,} measured customers were still there after {self.entered:,} arrivals: "
            "the discipline or the load starves them. Give 'duration' in 'simulation', so that arrivals end.",
            limit=self._last_follower,
        )


def _reserves(parts: Assembly) -> list[int]:
    """One event draws once for each part of a fork or each station that it passes over, and otherwise twice at most."""
    reserves = [2] * len(parts.streams)
    for index, station in enumerate(parts.stations):
        if station["dispatch"] == t.FORK_JOIN:
            for stream in (station["order_draws"], *parts.flows[:, index]["work_draws"]):
                reserves[stream] = max(reserves[stream], int(station["replicas"]))
    for stream in parts.classes["route_draws"][parts.classes["in_rounds"]]:
        reserves[stream] = max(reserves[stream], len(parts.stations))
    return reserves


def _longer(table: Table, extra: int) -> Table:
    size = len(table) + extra
    # numpy asks for huge pages only for large arrays. They make a table that is read at random a quarter faster.
    padding = 2**23 // table.itemsize if size * table.itemsize > 2**19 else 0
    longer = np.empty(size + padding, table.dtype)[:size]
    raw = longer.view(np.uint8)
    raw[: table.nbytes], raw[table.nbytes :] = table.view(np.uint8), 0
    return longer

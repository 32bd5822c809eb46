"""Finds replicas that block each other for ever."""

import numpy as np

from sojourn.model.errors import Deadlock
from sojourn.model.rules import reachable
from sojourn.networks.layout import Layout
from sojourn.simulation.kernel import calendar
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.tables import Simulation


def require_no_deadlock(sim: Simulation, layout: Layout, time: float) -> None:
    """A replica is stuck if only its blocked customers could ever free a place, and they wait on stuck replicas."""
    suspects = np.flatnonzero((sim.replicas["blocked"] > 0) & (sim.replicas["serving"] == 0))
    if len(suspects) < 2:
        return
    customers = sim.customers
    has_timer = sim.timers["linked"][calendar.REPLICA_TIMERS * len(sim.replicas) :]
    moving = {*customers["replica"][has_timer].tolist(), *customers["target"][has_timer].tolist()}
    blocked = customers[(customers["replica"] != NONE) & (customers["target"] != NONE)]
    held = {number for number in suspects.tolist() if number not in moving and _is_held(sim, layout, number)}

    waits_on: dict[int, set[int]] = {number: set() for number in held}
    for number, target in blocked[["replica", "target"]].tolist():
        station = sim.stations[sim.replicas[target]["station"]]
        everywhere = range(station["first_replica"], station["first_replica"] + station["replicas"])
        if number in held:
            waits_on[number].update(everywhere if station["dispatch"] == t.SHORTEST_QUEUE else [target])
    while freed := {number for number in held if not waits_on[number] <= held}:
        held -= freed
    # Stations that merely stand behind the cycle are not to blame.
    cycle = {number for number in held if number in reachable(waits_on[number], waits_on)}
    if cycle:
        names = [layout.names[index] for index in sorted({int(sim.replicas[each]["station"]) for each in cycle})]
        raise Deadlock(
            f"Before time {time:.6g}, nothing could move any more at {' and '.join(map(repr, names))}: every server "
            "there was held by a customer who is blocked on another of them. Let one of them 'drop' when it is full.",
            stations=names,
        )


def _is_held(sim: Simulation, layout: Layout, number: int) -> bool:
    """Whether no later shift or slot could start a customer there, or make room."""
    replica = sim.replicas[number]
    station = layout.stations[replica["station"]]
    if replica["present"] < (station.room or 0):
        return False
    if station.discipline == "gps":
        lanes = sim.lanes[number]
        return not ((lanes["waiting"] != NONE) & (lanes["blocked"] == 0)).any()
    if station.discipline != "processor_sharing" and replica["blocked"] >= station.most_servers:
        return True
    return bool(replica["present"] == replica["blocked"])

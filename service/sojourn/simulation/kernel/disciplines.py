"""Who is served. Most disciplines are only the order of one line; the rest keep a line for each class."""

from sojourn.simulation.kernel import fair_queueing, heap
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.clock import tie
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.sampling import draw
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row


@kernel
def progress_now(sim: Simulation, replica: Row) -> float:
    return float(replica.progress + (sim.clock[0].now - replica.progress_at) * replica.rate)


@kernel
def _rounded(key: float) -> float:
    """To 30 bits (Veltkamp's split), so that keys which are equal but for rounding go to the earlier arrival."""
    scaled = key * (2.0**23 + 1)
    return scaled - (scaled - key)


@kernel
def _rank(sim: Simulation, station: Row, part: Row, work: float) -> tuple[float, int]:
    """Where a part that needs `work` stands in line: the lowest goes first."""
    if station.discipline == t.LCFS or station.discipline == t.LCFS_PREEMPTIVE:
        return 0.0, -part.ticket
    if station.discipline == t.PRIORITY or station.discipline == t.PRIORITY_PREEMPTIVE:
        return sim.classes[part.kind].priority, part.ticket
    if station.discipline == t.SJF or station.discipline == t.SRPT:
        return _rounded(work), part.ticket
    return 0.0, part.ticket


@kernel
def _by_class(station: Row) -> bool:
    return bool(
        station.discipline == t.CLASS_ROUND_ROBIN
        or station.discipline == t.TIME_DIVISION
        or station.discipline == t.GPS
    )


@kernel
def join(sim: Simulation, index: Index) -> None:
    """Puts a part in line, as it arrives or is interrupted."""
    part = sim.customers[index]
    replica = sim.replicas[part.replica]
    station = sim.stations[replica.station]
    key, order = _rank(sim, station, part, part.work)
    if station.discipline == t.ROUND_ROBIN:
        order = sim.state[0].turns
        sim.state[0].turns += 1
    elif station.discipline == t.RANDOM_ORDER:
        # Exponential alarms, on a clock that jumps to each one that rings. They have no memory, so any may be next.
        key = replica.virtual + draw(sim, station.order_draws)
    elif station.discipline == t.FAIR_QUEUEING:
        key = _rounded(fair_queueing.finish_tag(sim, part, progress_now(sim, replica)))
    if _by_class(station):
        lane = sim.lanes[part.replica, part.kind]
        lane.waiting = heap.add(sim.ranks, lane.waiting, index, key, order)
    else:
        replica.waiting = heap.add(sim.ranks, replica.waiting, index, key, order)


@kernel
def leave_line(sim: Simulation, index: Index) -> None:
    part = sim.customers[index]
    replica = sim.replicas[part.replica]
    if _by_class(sim.stations[replica.station]):
        lane = sim.lanes[part.replica, part.kind]
        lane.waiting = heap.remove(sim.ranks, lane.waiting, index)
    else:
        replica.waiting = heap.remove(sim.ranks, replica.waiting, index)


@kernel
def whom_to_start(sim: Simulation, number: Index) -> int:
    """The part that takes a free server, or NONE. The caller must start it."""
    replica = sim.replicas[number]
    station = sim.stations[replica.station]
    discipline, classes = station.discipline, len(sim.classes)
    shared = discipline == t.PROCESSOR_SHARING or discipline == t.GPS or discipline == t.INFINITE_SERVER
    if (0 if shared else replica.serving + replica.blocked) >= replica.on_duty:
        return NONE
    if discipline == t.TIME_DIVISION:
        return int(sim.lanes[number, replica.turn].waiting)
    if _by_class(station):
        for step in range(1, classes + 1):
            lane = sim.lanes[number, (replica.turn + step) % classes]
            if lane.waiting != NONE and (discipline != t.GPS or lane.serving + lane.blocked == 0):
                replica.turn = (replica.turn + step) % classes
                return int(lane.waiting)
    if discipline == t.RANDOM_ORDER and replica.waiting != NONE:
        replica.virtual = sim.ranks[replica.waiting].key
    return int(replica.waiting)


@kernel
def note_start(sim: Simulation, index: Index, finish: float) -> None:
    """A preemptive discipline keeps those in service in the reverse of their order in line."""
    part = sim.customers[index]
    replica = sim.replicas[part.replica]
    station = sim.stations[replica.station]
    if station.preempts:
        key, order = _rank(sim, station, part, 0.0)
        key = finish if station.discipline == t.SRPT else key
        replica.victims = heap.add(sim.ranks, replica.victims, index, -key, -order)


@kernel
def whom_to_interrupt(sim: Simulation, number: Index) -> int:
    """A part that must give up its server, or NONE. One that is just about to finish never does."""
    replica = sim.replicas[number]
    station = sim.stations[replica.station]
    victim = NONE
    if not station.interrupts:
        return NONE
    if replica.expired != NONE:
        victim, replica.expired = replica.expired, NONE
    elif station.preempts:
        # While a server that is off duty still finishes its customer, nobody else can start.
        if replica.waiting != NONE and replica.serving + replica.blocked == replica.on_duty:
            victim = replica.victims
    elif replica.serving and _must_pause(sim, station, replica):
        victim = replica.finishing
    if victim == NONE:
        return NONE
    left = sim.finishes[victim].key - progress_now(sim, replica)
    if left <= tie(sim.clock[0]) * replica.rate:
        return NONE
    if station.preempts:
        key, order = _rank(sim, station, sim.customers[victim], left)
        first = sim.ranks[replica.waiting]
        return victim if heap.precedes(first.key, first.order, key, order) else NONE
    return victim


@kernel
def _must_pause(sim: Simulation, station: Row, replica: Row) -> bool:
    if station.discipline == t.TIME_DIVISION:
        return bool(sim.customers[replica.finishing].kind != replica.turn)
    return bool(station.discipline == t.PROCESSOR_SHARING and replica.on_duty == 0)


@kernel
def weight_of(sim: Simulation, station: Row, part: Row) -> float:
    """The work that a part receives for each unit of its replica's progress."""
    return float(sim.classes[part.kind].weight) if station.discipline == t.GPS else 1.0


@kernel
def share(sim: Simulation, number: Index) -> float:
    """The part of a server that each unit of weight in service gets."""
    replica = sim.replicas[number]
    discipline = sim.stations[replica.station].discipline
    if discipline == t.PROCESSOR_SHARING and replica.serving > replica.on_duty > 0:
        return float(replica.on_duty / replica.serving)
    if discipline == t.GPS and replica.serving:
        total = 0.0
        for kind in range(len(sim.classes)):
            total += sim.lanes[number, kind].serving * sim.classes[kind].weight
        return 1 / total
    return 1.0

"""Servers at work: starting, interrupting and stopping parts, and timing the next completion."""

from sojourn.simulation.kernel import calendar, census, disciplines, finishing, heap
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.clock import tie
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row


@kernel
def unsettle(sim: Simulation, number: Index) -> None:
    """Notes that a replica has changed. Each is settled once, at the end of the event."""
    if not sim.replicas[number].unsettled:
        sim.replicas[number].unsettled = True
        sim.unsettled[sim.state[0].unsettled] = number
        sim.state[0].unsettled += 1


@kernel
def settle(sim: Simulation, number: Index) -> None:
    """Puts the right parts in service, and sets the replica's timers."""
    replica = sim.replicas[number]
    replica.unsettled = False
    if sim.stations[replica.station].discipline == t.TIME_DIVISION:
        _follow_slots(sim, number)
    while True:
        victim = disciplines.whom_to_interrupt(sim, number)
        if victim != NONE:
            finishing.remove(sim, replica, victim)
            stop(sim, victim)
            disciplines.join(sim, victim)
            continue
        chosen = disciplines.whom_to_start(sim, number)
        if chosen == NONE:
            break
        _start(sim, chosen)
    _retime(sim, number)


@kernel
def _start(sim: Simulation, index: Index) -> None:
    part, now = sim.customers[index], sim.clock[0].now
    replica = sim.replicas[part.replica]
    station = sim.stations[replica.station]
    disciplines.leave_line(sim, index)
    progress = disciplines.progress_now(sim, replica)
    finish = progress + part.work / disciplines.weight_of(sim, station, part)
    finishing.add(sim, replica, index, finish, progress)
    disciplines.note_start(sim, index, finish)
    if station.discipline == t.ROUND_ROBIN:
        start_slice(sim, index)
    else:
        calendar.cancel(sim, calendar.customer_timer(sim, index))  # its patience
    customer = sim.customers[part.parent]
    if customer.parts_serving == 0:
        customer.wait += now - customer.since
        customer.since = now
    if not customer.started:
        customer.started, customer.delay, customer.delayed = True, customer.wait, customer.wait > 0
    _count_serving(sim, part, +1)


@kernel
def start_slice(sim: Simulation, index: Index) -> None:
    part = sim.customers[index]
    end = sim.clock[0].now + sim.stations[part.station].quantum
    calendar.schedule(sim, calendar.customer_timer(sim, index), end, calendar.SLICE, part.ticket)


@kernel
def stop(sim: Simulation, index: Index) -> None:
    """Takes a part out of service, finished or not, once it is out of `finishing`."""
    part, now = sim.customers[index], sim.clock[0].now
    replica = sim.replicas[part.replica]
    station = sim.stations[replica.station]
    left = sim.finishes[index].key - disciplines.progress_now(sim, replica)
    part.work = max(left, 0.0) * disciplines.weight_of(sim, station, part)
    if station.preempts:
        replica.victims = heap.remove(sim.ranks, replica.victims, index)
    calendar.cancel(sim, calendar.customer_timer(sim, index))  # its slice
    _count_serving(sim, part, -1)
    customer = sim.customers[part.parent]
    if customer.parts_serving == 0:
        customer.service += now - customer.since
        customer.since = now


@kernel
def _count_serving(sim: Simulation, part: Row, step: int) -> None:
    """A request waits while none of its parts is served."""
    replica, customer = sim.replicas[part.replica], sim.customers[part.parent]
    station, scope = sim.stations[replica.station], customer.scope
    replica.serving += step
    customer.parts_serving += step
    if station.has_lanes:
        sim.lanes[part.replica, part.kind].serving += step
    if not _divides_servers(station):
        census.change_busy(sim, scope, step)
    if customer.parts_serving == (step > 0):
        census.change(sim, scope, 0, -step)
        census.change(sim, sim.classes[part.kind].scope, 0, -step)


@kernel
def _divides_servers(station: Row) -> bool:
    return bool(station.discipline == t.PROCESSOR_SHARING or station.discipline == t.GPS)


@kernel
def _retime(sim: Simulation, number: Index) -> None:
    replica = sim.replicas[number]
    station = sim.stations[replica.station]
    share = disciplines.share(sim, number)
    rate = station.speed * share if replica.serving else 0.0
    if station.factors and replica.serving:
        rate *= sim.constants[station.first_factor + min(replica.serving, station.factors) - 1]
    if rate != replica.rate:
        replica.progress = disciplines.progress_now(sim, replica)
        replica.progress_at, replica.rate = sim.clock[0].now, rate
    if _divides_servers(station):
        _divide_busy_time(sim, number, share)
    timer = calendar.replica_timer(number, calendar.COMPLETION)
    if replica.serving:
        time = replica.progress_at + (sim.finishes[replica.finishing].key - replica.progress) / rate
        calendar.schedule(sim, timer, time, calendar.COMPLETION, sim.customers[replica.finishing].serial)
    else:
        calendar.cancel(sim, timer)
    if replica.present == 0:
        _restart_clocks(sim, number)


@kernel
def _divide_busy_time(sim: Simulation, number: Index, share: float) -> None:
    index = sim.replicas[number].station
    for kind in range(len(sim.classes)):
        lane = sim.lanes[number, kind]
        busy = lane.serving * share * (sim.classes[kind].weight if sim.stations[index].discipline == t.GPS else 1.0)
        if busy != lane.busy:
            census.change_busy(sim, sim.flows[kind, index].scope, busy - lane.busy)
            lane.busy = busy


@kernel
def _restart_clocks(sim: Simulation, number: Index) -> None:
    replica = sim.replicas[number]
    replica.progress = replica.levelled = replica.virtual = replica.virtual_at = 0.0
    if sim.stations[replica.station].discipline == t.FAIR_QUEUEING:
        for kind in range(len(sim.classes)):
            sim.lanes[number, kind].tag = 0.0


@kernel
def _follow_slots(sim: Simulation, number: Index) -> None:
    """Finds the class that owns the present slot. Slots that pass while nobody is there cost no events."""
    replica, clock = sim.replicas[number], sim.clock[0]
    quantum = sim.stations[replica.station].quantum
    late = clock.now + tie(clock) - replica.slot_ends
    if late >= 0:
        passed = 1 + late // quantum
        replica.turn = int((replica.turn + passed) % len(sim.classes))
        replica.slot_ends += passed * quantum
    if replica.present:
        calendar.schedule(sim, calendar.replica_timer(number, calendar.SLOT), replica.slot_ends, calendar.SLOT, number)

"""The loop for the plain first-come station: one class, fixed servers, and nobody gives up.

There, a customer's start is known as it arrives: it is when the first server falls free. So there is no calendar,
only a heap of the times at which the busy servers run out of work, and the start times of those who wait.
"""

from typing import NamedTuple

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.simulation.kernel import statistics
from sojourn.simulation.kernel.clock import PAUSED, STOPPED, TIME_UP, is_measured, tie
from sojourn.simulation.kernel.jit import entry_point, kernel
from sojourn.simulation.measurements import LOST, SERVED, Row, Table, record

STATION = record(f8="speed last_arrival", i8="servers room busy first_waiting waiting")


class FirstCome(NamedTuple):
    clock: Table
    station: Table
    free_times: Floats  # a binary heap
    start_times: Floats  # a ring, whose length is a power of two
    occupancy: Table
    pmf: Table
    trend: Table
    stays: Table


@entry_point
def run(queue: FirstCome, gaps: Floats, works: Floats) -> int:
    """Admits a customer for each gap. The caller leaves room for them all in the heap, the ring and the stays."""
    clock, station = queue.clock[0], queue.station[0]
    for index in range(len(gaps)):
        arrival = station.last_arrival + gaps[index]
        stop = clock.until + clock.slack
        _complete_until(queue, min(arrival + tie(clock, arrival), stop), arrival)
        if arrival > stop or arrival == np.inf:
            return TIME_UP
        if arrival > clock.horizon:
            clock.leap = arrival
            return PAUSED
        clock.now = arrival
        if clock.serial == clock.last_serial:
            return STOPPED
        station.last_arrival = arrival
        _arrive(queue, arrival, works[index] / station.speed)
    return PAUSED


@kernel
def _complete_until(queue: FirstCome, limit: float, arrival: float) -> None:
    clock, station, levels = queue.clock[0], queue.station[0], queue.occupancy[0]
    while station.busy:
        # While some wait, the next completion is the moment at which the first of them starts.
        time = queue.start_times[station.first_waiting] if station.waiting else queue.free_times[0]
        if time > limit:
            return
        clock.now = now = min(time, arrival)
        statistics.integrate(queue.occupancy, queue.pmf, 0, now)
        statistics.note_completion(clock, now)
        levels.completions += 1
        if station.waiting:
            station.first_waiting = (station.first_waiting + 1) & (len(queue.start_times) - 1)
            station.waiting -= 1
        else:
            station.busy -= 1
            _replace_earliest(queue.free_times, station.busy, queue.free_times[station.busy])
        _show(station, levels)


@kernel
def _arrive(queue: FirstCome, now: float, service: float) -> None:
    clock, station, levels = queue.clock[0], queue.station[0], queue.occupancy[0]
    statistics.integrate(queue.occupancy, queue.pmf, 0, now)
    statistics.note_trend(clock, queue.trend, levels.present)
    outcome, start = SERVED, now
    if station.busy < station.servers:
        _insert(queue.free_times, station.busy, now + service)
        station.busy += 1
    elif station.busy + station.waiting < station.room:
        start = queue.free_times[0]
        _replace_earliest(queue.free_times, station.busy, start + service)
        queue.start_times[(station.first_waiting + station.waiting) & (len(queue.start_times) - 1)] = start
        station.waiting += 1
    else:
        outcome, service = LOST, 0.0
    _show(station, levels)
    levels.arrivals += 1
    stay = queue.stays[clock.stays]
    stay.scope, stay.serial, stay.arrived, stay.outcome = 0, clock.serial, now, outcome
    stay.delay, stay.wait, stay.service, stay.delayed = start - now, start - now, service, start > now
    clock.stays += is_measured(clock, clock.serial)
    clock.serial += 1


@kernel
def _show(station: Row, levels: Row) -> None:
    levels.present, levels.waiting, levels.busy = station.busy + station.waiting, station.waiting, station.busy


@kernel
def _insert(heap: Floats, size: int, time: float) -> None:
    slot = size
    while slot > 0 and time < heap[(slot - 1) >> 1]:
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot] = time


@kernel
def _replace_earliest(heap: Floats, size: int, time: float) -> None:
    slot, child = 0, 1
    while child < size:
        child += (child + 1 < size) & (heap[child + 1] < heap[child])
        if heap[child] >= time:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = time

"""The plain first-come station: one class, fixed servers, and nobody gives up.

There, a customer's start is known as it arrives: it is when the first server falls free (Kiefer and Wolfowitz, 1955).
So a block of customers needs no calendar. It takes a few short passes, with hardly a branch to mispredict.
"""

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.simulation.kernel import statistics
from sojourn.simulation.kernel.jit import entry_point, kernel
from sojourn.simulation.kernel.statistics import Books
from sojourn.simulation.measurements import LOST, SERVED

# Up to this many servers, keeping their times in order is faster than keeping a heap.
FEW_SERVERS = 24
TURNED_AWAY = -1.0


@entry_point
def accumulate(gaps: Floats, times: Floats) -> None:
    """Three times as fast as `numpy.cumsum`."""
    time = 0.0
    for index in range(len(gaps)):
        time += gaps[index]
        times[index] = time


@entry_point
def find_waits(
    arrivals: Floats,
    services: Floats,
    free: Floats,
    departures: Floats,
    known: int,
    room: int,
    tie: float,
    waits: Floats,
) -> int:
    """Fills in `waits`, and returns how many `departures` are known afterwards.

    `free` holds the time at which each server runs out of work, in order at first. The earliest of them is the next
    departure after the `known` ones, so `departures` comes out in order too.
    """
    earliest = free[0] if len(free) else 0.0
    for index in range(len(arrivals)):
        arrival, departures[np.uint32(known)] = arrivals[index], earliest
        must_have_left = known + len(free) - room
        if must_have_left >= 0 and departures[must_have_left] > arrival + tie:
            waits[index] = TURNED_AWAY
            continue
        # Without a branch. A wait of a rounding error is none, or such errors would pile up.
        start = max(earliest * (earliest > arrival + tie), arrival)
        waits[index] = start - arrival
        known += 1
        earliest = start + services[index]
        if len(free) > 1:
            earliest = _replace_first(free, earliest) if len(free) <= FEW_SERVERS else _replace_root(free, earliest)
    free[:1] = earliest
    return known


@kernel
def _replace_first(ordered: Floats, time: float) -> float:
    for slot in range(1, len(ordered)):
        following = ordered[slot]
        ordered[slot - 1], time = min(following, time), max(following, time)
    ordered[len(ordered) - 1] = time
    return float(ordered[0])


@kernel
def _replace_root(heap: Floats, time: float) -> float:
    slot, child = 0, 1
    while child < len(heap):
        child += heap[min(child + 1, len(heap) - 1)] < heap[child]
        if heap[child] >= time:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = time
    return float(heap[0])


@entry_point
def sweep(
    books: Books, times: Floats, waits: Floats, departures: Floats, servers: int, tie: float, found: Floats
) -> None:
    """Integrates the numbers present up to the last of `times`, and notes what the arrival at each other one `found`.

    `departures` ends with an infinity. Their order at one instant does not matter, since no time passes there.
    """
    levels = books.occupancy[0]
    # Positive floats are in the same order as their bits, which compare in a third of the time.
    arrival_bits, departure_bits = times.view(np.int64), departures.view(np.int64)
    present, since, came, left = levels.present, levels.since, np.uint32(0), np.uint32(0)
    area = squares = empty = waiting_area = waiting_squares = busy_area = 0.0
    while came < np.uint32(len(times)):
        leaves = departure_bits[left] < arrival_bits[came]
        now = min(times[came], departures[left])
        span, waiting = (now - since) * (now - since > tie), max(present - servers, 0.0)
        area, squares, empty = area + span * present, squares + span * present * present, empty + span * (present == 0)
        waiting_area, waiting_squares = waiting_area + span * waiting, waiting_squares + span * waiting * waiting
        busy_area += span * (present - waiting)
        if books.pmf.shape[2]:
            statistics.spend_time(books, 0, int(present), int(waiting), span)
        found[came], since = present, now
        present += ((waits[came] >= 0) & ~leaves) - leaves
        came, left = came + np.uint32(~leaves), left + np.uint32(leaves)
    levels.present_area += area
    levels.present_squares += squares
    levels.waiting_area += waiting_area
    levels.waiting_squares += waiting_squares
    levels.busy_area += busy_area
    levels.on_duty_area += servers * (since - levels.since)
    levels.empty_time += empty
    levels.since = since


@entry_point
def observe(
    books: Books, first: int, arrivals: Floats, waits: Floats, services: Floats, found: Floats, exits: Floats
) -> None:
    """`first` is the serial number of the first of these customers, and `exits` are the departures meanwhile."""
    settings, squares = books.settings[0], 0.0
    if len(exits):
        statistics.note_completion(books, exits[0])
        for index in range(1, len(exits)):
            squares += (exits[index] - exits[index - 1]) ** 2
        settings.gaps, settings.gap_squares = settings.gaps + len(exits) - 1, settings.gap_squares + squares
        settings.gap_sum, settings.last_completion = settings.gap_sum + (exits[-1] - exits[0]), exits[-1]
    for index in range(len(services)):
        serial, wait, service, outcome = first + index, waits[index], services[index], SERVED
        statistics.note_found(books, serial, found[index])
        if statistics.is_measured(books, serial):
            if wait == TURNED_AWAY:
                wait, service, outcome = 0.0, 0.0, LOST
            else:
                statistics.note_wait(books, serial, wait)
            statistics.count_stay(books, 0, outcome, wait > 0, wait, wait, service)
            statistics.keep_stay(books, 0, serial, outcome, arrivals[index], wait, wait, service)

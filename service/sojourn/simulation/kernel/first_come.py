"""The plain first-come station: one class, fixed servers, and nobody gives up.

There, a customer's start is known as it arrives: it is when the first server falls free (Kiefer and Wolfowitz, 1955).
So a block of customers needs no calendar. It takes a few short passes, with hardly a branch to mispredict.
"""

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.simulation.kernel import statistics
from sojourn.simulation.kernel.jit import entry_point, kernel
from sojourn.simulation.kernel.statistics import Books
from sojourn.simulation.measurements import LOST, RESPONSE, SERVED, SERVICE, WAIT, Table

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
        # A wait of a rounding error is none, or such errors would pile up.
        start = earliest if earliest > arrival + tie else arrival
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
    times: Floats,
    waits: Floats,
    departures: Floats,
    present: int,
    since: float,
    tie: float,
    found: Table,
    spent: Floats,
) -> None:
    """Runs up to the last of `times`. It notes how many each arrival `found`, and the time `spent` with each number.

    `departures` ends with an infinity. Their order at one instant does not matter, since no time passes there.
    """
    # Positive floats are in the same order as their bits, which compare in a third of the time.
    arrival_bits, departure_bits = times.view(np.int64), departures.view(np.int64)
    came, left = np.uint64(0), np.uint64(0)
    while came < np.uint64(len(times)):
        leaves = departure_bits[left] < arrival_bits[came]
        now = min(times[came], departures[left])
        spent[np.uint64(present)] += now - since if now - since > tie else 0.0
        found[came], since = present, now
        present += ((waits[came] >= 0) & ~leaves) - leaves
        came, left = came + np.uint64(~leaves), left + np.uint64(leaves)


@entry_point
def observe(
    books: Books,
    first: int,
    arrivals: Floats,
    waits: Floats,
    services: Floats,
    found: Table,
    spent: Floats,
    exits: Floats,
    servers: int,
) -> None:
    """`first` is the serial number of the first of these customers, and `exits` are the departures meanwhile."""
    settings, count = books.settings[0], len(arrivals)
    _spend(books, spent, servers)
    _note_completions(books, exits)
    low = min(max(settings.first_measured - first, 0), count)
    high = min(max(settings.end_measured - first, low), count)
    _note_found(books, first + low, found[low:count])
    _count_stays(books, waits[low:high], services[low:high])
    if len(books.stays) or first + low < settings.first_measured + len(books.waits):
        _keep_stays(books, first + low, arrivals[low:high], waits[low:high], services[low:high])


@kernel
def _spend(books: Books, spent: Floats, servers: int) -> None:
    levels = books.occupancy[0]
    for present in range(len(spent)):
        levels.present, levels.waiting, levels.busy = present, max(present - servers, 0), min(present, servers)
        statistics.spend_time(books, 0, spent[present])


@kernel
def _note_completions(books: Books, exits: Floats) -> None:
    if len(exits):
        settings, squares = books.settings[0], 0.0
        statistics.note_completion(books, exits[0])
        for index in range(len(exits) - 1):
            squares += (exits[index + 1] - exits[index]) ** 2
        settings.gaps, settings.gap_squares = settings.gaps + len(exits) - 1, settings.gap_squares + squares
        settings.gap_sum, settings.last_completion = settings.gap_sum + (exits[-1] - exits[0]), exits[-1]


@kernel
def _note_found(books: Books, serial: int, found: Table) -> None:
    """A batch at a time."""
    settings = books.settings[0]
    while len(found) and len(books.trend):
        rest = settings.batch_length - (serial - settings.first_measured) % settings.batch_length
        statistics.note_found(books, serial, found[:rest].sum())
        serial, found = serial + rest, found[rest:]


@kernel
def _count_stays(books: Books, waits: Floats, services: Floats) -> None:
    """As `statistics.count_stay` does for each, but twice as fast, because the sums stay in registers."""
    tally, start = books.tally[0], 0
    while start < len(waits) and tally.served == 0:  # the first that is served sets `tally.first`
        _count_stay(books, waits[start], services[start])
        start += 1
    first_wait, first_response, first_service = tally.first[WAIT], tally.first[RESPONSE], tally.first[SERVICE]
    of_waits = of_responses = of_services = (0.0, 0.0)
    served = delayed = 0
    for index in range(np.uint64(start), np.uint64(len(waits))):
        wait, service = waits[index], services[index]
        if wait == TURNED_AWAY:
            _count_stay(books, wait, service)
            continue
        served, delayed = served + 1, delayed + (wait > 0)
        of_waits = _with(of_waits, wait - first_wait)
        of_responses = _with(of_responses, wait + service - first_response)
        of_services = _with(of_services, service - first_service)
        statistics.count_times(books, 0, wait, wait, wait + service)
    tally.served, tally.delayed = tally.served + served, tally.delayed + delayed
    for kind, (total, squares) in ((WAIT, of_waits), (RESPONSE, of_responses), (SERVICE, of_services)):
        tally.sum[kind] += total
        tally.squares[kind] += squares


@kernel
def _with(sums: tuple[float, float], value: float) -> tuple[float, float]:
    return sums[0] + value, sums[1] + value * value


@kernel
def _count_stay(books: Books, wait: float, service: float) -> None:
    if wait == TURNED_AWAY:
        statistics.count_stay(books, 0, LOST, False, 0.0, 0.0, 0.0)
    else:
        statistics.count_stay(books, 0, SERVED, wait > 0, wait, wait, service)


@kernel
def _keep_stays(books: Books, first: int, arrivals: Floats, waits: Floats, services: Floats) -> None:
    for index in range(len(waits)):
        serial, wait = first + index, waits[index]
        if wait == TURNED_AWAY:
            statistics.keep_stay(books, 0, serial, LOST, arrivals[index], 0.0, 0.0, 0.0)
        else:
            statistics.note_wait(books, serial, wait)
            statistics.keep_stay(books, 0, serial, SERVED, arrivals[index], wait, wait, services[index])

"""Time averages and tallies, as both engines keep them."""

from typing import NamedTuple

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.simulation.kernel.jit import Index, entry_point, kernel
from sojourn.simulation.measurements import (
    ABANDONED,
    DELAY,
    LOST,
    PRESENT,
    RESPONSE,
    SERVED,
    SERVICE,
    WAIT,
    WAITING,
    Row,
    Table,
    record,
)

# Times are counted in buckets by their leading bits as floats, 256 to an octave: each spans at most 0.4%.
MANTISSA_SHIFT = 52 - 8
BUCKETS = 80 * 256
# The values in a bucket, for a model in which many customers can share one time.
EXTREMES = record(f8="least greatest", i8="ties")

SETTINGS = record(
    f8="last_completion gaps gap_sum gap_squares",
    i8="first_measured end_measured batch_length lowest_bucket kept",
)


class Books(NamedTuple):
    """Where a run is written down. See `Measurements` for the tables. An empty one is not wanted."""

    settings: Table
    occupancy: Table
    pmf: Table
    tally: Table
    counts: Table  # by series and bucket
    extremes: Table  # likewise
    times: Floats  # the report's, in order
    within: Table  # not yet cumulative
    trend: Floats
    waits: Floats  # of the first measured requests, in order of arrival
    stays: Table  # the latest, for what only Python does with them


@kernel
def levels_at(books: Books, scope: Index, now: float) -> Row:
    """A scope's occupancy, with its integrals brought up to now, so that its levels can be changed."""
    levels = books.occupancy[scope]
    if levels.since != now:
        spend_time(books, scope, now - levels.since)
        levels.since = now
    return levels


@kernel
def spend_time(books: Books, scope: Index, span: float) -> None:
    """Adds to the integrals this much time at the scope's present levels."""
    levels = books.occupancy[scope]
    present, waiting = levels.present, levels.waiting
    levels.present_area += span * present
    levels.present_squares += span * present * present
    levels.waiting_area += span * waiting
    levels.waiting_squares += span * waiting * waiting
    levels.busy_area += span * levels.busy
    levels.on_duty_area += span * levels.on_duty
    levels.empty_time += span * (present == 0)
    if books.pmf.shape[2]:
        if waiting < books.pmf.shape[2]:
            books.pmf[scope, WAITING, int(waiting)] += span
        if present < books.pmf.shape[2]:
            books.pmf[scope, PRESENT, int(present)] += span


@entry_point
def integrate(books: Books, now: float) -> None:
    for scope in range(len(books.occupancy)):
        levels_at(books, scope, now)


@kernel
def is_measured(books: Books, serial: int) -> bool:
    return bool((books.settings[0].first_measured <= serial) & (serial < books.settings[0].end_measured))


@kernel
def note_completion(books: Books, now: float) -> None:
    """`last_completion` is infinite until there has been one."""
    settings = books.settings[0]
    gap, settings.last_completion = now - settings.last_completion, now
    if gap > -np.inf:
        settings.gaps += 1
        settings.gap_sum += gap
        settings.gap_squares += gap * gap


@kernel
def note_found(books: Books, serial: int, found: float) -> None:
    """Adds the number that a request finds present to its batch."""
    batch = (serial - books.settings[0].first_measured) / books.settings[0].batch_length
    if 0 <= batch < len(books.trend):
        books.trend[np.uint32(batch)] += found


@kernel
def note_wait(books: Books, serial: int, wait: float) -> None:
    """Of a measured request that completed."""
    place = serial - books.settings[0].first_measured
    if place < len(books.waits):
        books.waits[np.uint32(place)] = wait


@kernel
def keep_stay(
    books: Books, scope: Index, serial: int, outcome: int, arrived: float, delay: float, wait: float, service: float
) -> None:
    if len(books.stays):
        stay = books.stays[books.settings[0].kept]
        books.settings[0].kept += 1
        stay.scope, stay.serial, stay.outcome, stay.arrived = scope, serial, outcome, arrived
        stay.delay, stay.wait, stay.service = delay, wait, service


@kernel
def count_stay(
    books: Books, scope: Index, outcome: int, delayed: bool, delay: float, wait: float, service: float
) -> None:
    """`delay` is the time until service first starts. For a request in a network, it is all its waiting."""
    tally, response = books.tally[scope], wait + service
    tally.delayed += delayed
    if outcome != SERVED:
        tally.lost += outcome == LOST
        tally.abandoned += outcome == ABANDONED
        tally.refused += outcome == LOST and response == 0
        tally.unserved_time += response
        return
    if tally.served == 0:
        tally.first[WAIT], tally.first[RESPONSE], tally.first[SERVICE] = wait, response, service
    tally.served += 1
    _add(tally, WAIT, wait)
    _add(tally, RESPONSE, response)
    _add(tally, SERVICE, service)
    count_times(books, scope, delay, wait, response)


@kernel
def count_times(books: Books, scope: Index, delay: float, wait: float, response: float) -> None:
    """Of a stay that was served."""
    _count_time(books, 2 * scope + WAIT, wait)
    _count_time(books, 2 * scope + RESPONSE, response)
    if len(books.times):
        books.within[scope, WAIT, _first_not_below(books.times, wait)] += 1
        books.within[scope, RESPONSE, _first_not_below(books.times, response)] += 1
        books.within[scope, DELAY, _first_not_below(books.times, delay)] += 1


@kernel
def _add(tally: Row, kind: int, time: float) -> None:
    distance = time - tally.first[kind]
    tally.sum[kind] += distance
    tally.squares[kind] += distance * distance


@kernel
def _count_time(books: Books, series: Index, time: float) -> None:
    place = (np.float64(time).view(np.int64) >> MANTISSA_SHIFT) - books.settings[0].lowest_bucket
    place = min(max(place, 0), BUCKETS - 1)
    books.counts[series, place] += 1
    if len(books.extremes):
        bucket = books.extremes[series, place]
        if bucket.ties == 0 or time < bucket.least:
            bucket.least, bucket.ties = time, 0
        bucket.ties += time == bucket.least
        bucket.greatest = max(bucket.greatest, time)


@kernel
def _first_not_below(times: Floats, time: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low

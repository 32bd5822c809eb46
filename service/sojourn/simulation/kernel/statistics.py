"""Time averages and tallies."""

import numpy as np

from sojourn.simulation.kernel.jit import entry_point, kernel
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
)

MANTISSA_SHIFT = 52 - 8
BUCKETS = 80 * 256


@kernel
def integrate(occupancy: Table, pmf: Table, scope: int, now: float) -> None:
    """Brings a scope's time integrals up to now. Call it before any level changes."""
    levels = occupancy[scope]
    span = now - levels.since
    levels.since = now
    levels.present_area += span * levels.present
    levels.present_squares += span * levels.present * levels.present
    levels.waiting_area += span * levels.waiting
    levels.waiting_squares += span * levels.waiting * levels.waiting
    levels.busy_area += span * levels.busy
    levels.on_duty_area += span * levels.on_duty
    levels.empty_time += span * (levels.present == 0)
    if levels.waiting < pmf.shape[2]:
        pmf[scope, WAITING, int(levels.waiting)] += span
        if levels.present < pmf.shape[2]:
            pmf[scope, PRESENT, int(levels.present)] += span


@entry_point
def integrate_all(occupancy: Table, pmf: Table, now: float) -> None:
    for scope in range(len(occupancy)):
        integrate(occupancy, pmf, scope, now)


@kernel
def note_completion(clock: Row, now: float) -> None:
    """`last_completion` is infinite until there has been one."""
    gap = now - clock.last_completion
    clock.last_completion = now
    if gap > -np.inf:
        clock.gaps += 1
        clock.gap_sum += gap
        clock.gap_squares += gap * gap


@kernel
def note_trend(clock: Row, trend: Table, found: float) -> None:
    """Adds the number that the next request finds to its batch."""
    place = (clock.serial - clock.first_measured + 0.5) * clock.batches_per_customer
    if 0 < place < len(trend):
        trend[int(place)] += found


@entry_point
def count_stays(
    stays: Table, parents: Table, tallies: Table, buckets: Table, lowest: int, times: Table, within: Table
) -> None:
    """Counts each stay in its scope and in that scope's parent. `times` are in order. `within` is not cumulative."""
    for stay in stays:
        scope = stay.scope
        while scope >= 0:
            _count_stay(stay, tallies[scope])
            if stay.outcome == SERVED:
                _count_time(buckets[2 * scope + WAIT], lowest, stay.wait)
                _count_time(buckets[2 * scope + RESPONSE], lowest, stay.wait + stay.service)
                if len(times):
                    within[scope, WAIT, _first_not_below(times, stay.wait)] += 1
                    within[scope, RESPONSE, _first_not_below(times, stay.wait + stay.service)] += 1
                    within[scope, DELAY, _first_not_below(times, stay.delay)] += 1
            scope = parents[scope]


@kernel
def _count_stay(stay: Row, tally: Row) -> None:
    response = stay.wait + stay.service
    tally.count += 1
    tally.delayed += stay.delayed
    tally.stay_sum += response
    if stay.outcome != SERVED:
        tally.lost += stay.outcome == LOST
        tally.abandoned += stay.outcome == ABANDONED
        tally.refused += stay.outcome == LOST and response == 0
        return
    if tally.served == 0:
        tally.first[WAIT], tally.first[RESPONSE], tally.first[SERVICE] = stay.wait, response, stay.service
    tally.served += 1
    _add(tally, WAIT, stay.wait)
    _add(tally, RESPONSE, response)
    _add(tally, SERVICE, stay.service)


@kernel
def _add(tally: Row, kind: int, time: float) -> None:
    distance = time - tally.first[kind]
    tally.sum[kind] += distance
    tally.squares[kind] += distance * distance


@kernel
def _count_time(buckets: Table, lowest: int, time: float) -> None:
    """A bucket remembers how often its least value came, so a time that many share, such as 0, is reported exactly."""
    place = (np.float64(time).view(np.int64) >> MANTISSA_SHIFT) - lowest
    bucket = buckets[min(max(place, 0), BUCKETS - 1)]
    if bucket.count == 0 or time < bucket.least:
        bucket.least, bucket.ties = time, 0
    bucket.ties += time == bucket.least
    bucket.greatest = max(bucket.greatest, time)
    bucket.count += 1


@kernel
def _first_not_below(times: Table, time: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@entry_point
def keep_waits(stays: Table, is_whole: Table, first: int, waits: Table) -> None:
    """Files the waits of completed requests in order of arrival, as far as there is room."""
    for stay in stays:
        if is_whole[stay.scope] and stay.outcome == SERVED and stay.serial - first < len(waits):
            waits[stay.serial - first] = stay.wait


@entry_point
def collect_cells(buckets: Table, cells: Table) -> int:
    """Copies out the buckets that are not empty, as far as there is room, and returns how many there are."""
    count = 0
    for series in range(len(buckets)):
        for place in range(BUCKETS):
            bucket = buckets[series, place]
            if bucket.count and count < len(cells):
                cell = cells[count]
                cell.series, cell.bucket, cell.count, cell.ties = series, place, bucket.count, bucket.ties
                cell.least, cell.greatest = bucket.least, bucket.greatest
            count += bucket.count > 0
    return count

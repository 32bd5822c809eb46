"""Runs the plain first-come station, a block of customers at a time."""

import math
import sys
from collections.abc import Iterator

import numpy as np

from sojourn.model.arrivals import ClosedArrivals
from sojourn.networks.layout import Layout
from sojourn.probability.laws import Floats
from sojourn.simulation.engine import Engine, Setting
from sojourn.simulation.kernel import first_come
from sojourn.simulation.kernel.clock import TIE
from sojourn.simulation.observer import ENDLESS
from sojourn.simulation.streams import BLOCK, Purpose, Stream, stream_of


def covers(layout: Layout) -> bool:
    station, path = layout.stations[0], layout.paths[0]
    return (
        not layout.is_network
        and len(layout.paths) == station.replicas == 1
        and station.discipline == "fcfs"
        and not (station.shifts or station.speed_by_load or path.patiences)
        and not isinstance(path.arrivals, ClosedArrivals)
    )


class FirstComeEngine(Engine):
    """Between steps, the clock's zero is the arrival that is next, or the last one."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._station = setting.layout.stations[0]
        self._gap_stream = setting.gaps(0)
        self._work_stream = stream_of(setting.layout.paths[0].services[0], setting.seeds.generator(Purpose.WORK))
        self._gaps = np.empty(0)
        self._departures = np.empty(0)  # of those present, in order
        self._magnitude = 0.0
        self._levels = self.observer.books.occupancy[0]
        self._levels["on_duty"] = self._station.servers

    def finish(self, *, admitting: bool) -> None:
        """Each stay was known as it began, and no later arrival can change it."""

    def unfinished_work(self) -> float:
        free = self._departures[-self._station.servers :]
        return float(np.maximum(free - (self.now - self._zero), 0.0).sum() * self._station.speed)

    def _step(self, requests: int, until: float, limit: float) -> bool:
        # A step costs as much as there are customers present, so it takes at least as many new ones.
        if not len(self._gaps):
            self._gaps = self._gap_stream.take(BLOCK * (1 + len(self._departures) // BLOCK))
        times = np.empty(len(self._gaps) + 1)
        first_come.accumulate(self._gaps, times)
        due = int(times[:-1].searchsorted(min(limit - self._zero, sys.float_info.max), "right"))
        count = min(due, requests - self.entered, int(times[:-1].searchsorted(self.setting.horizon, "right")))
        timed_out = count == due < len(self._gaps)
        # The stretch ends at the next arrival, if that is known and not too late.
        times[count] = until - self._zero if timed_out else times[min(count, len(self._gaps) - 1)]
        self._serve(times[: count + 1], limit - until if timed_out and math.isfinite(until) else 0.0)
        self.now = until if timed_out and math.isfinite(until) else self._zero + times[count]
        self.entered += count
        self._gaps = self._gaps[count:]
        if timed_out:
            self._move_zero(times[count - 1] if count else 0.0)
            return True
        self._move_zero(times[count])
        if len(self._gaps):
            self._gaps = np.append(0.0, self._gaps[1:])
        return self.entered == requests and len(self._gaps) > 0

    def _serve(self, times: Floats, slack: float) -> None:
        """Admits customers at all but the last of these times, and runs to the last. Infinity means to the end."""
        station, present, arrivals = self._station, self._departures, times[:-1]
        services = self._work_stream.take(len(arrivals))
        services = services if station.speed == 1 else services / station.speed
        self._magnitude = max(self._magnitude, arrivals[-1] if len(arrivals) else 0.0)
        tie = min(self._magnitude * TIE, self.setting.widest_tie)

        # Idle servers have been free since before 0, and those entries come out as departures to skip.
        idle = max(min(station.servers - len(present), len(arrivals)), 0)
        known = max(len(present) - station.servers, 0)
        free = np.concatenate([np.full(idle, -1.0), present[known:]])
        departures, waits = np.empty(len(present) + idle + len(times)), np.empty(len(times))
        departures[:known], waits[-1] = present[:known], first_come.TURNED_AWAY
        room = (station.room or ENDLESS) if len(free) == station.servers else ENDLESS
        known = first_come.find_waits(arrivals, services, free, departures, known, room, tie, waits)
        free.sort()
        departures[known : known + len(free)], departures[known + len(free)] = free, np.inf
        departures = departures[idle : known + len(free) + 1]

        levels, found, spent = self._levels, np.empty(len(times), np.int64), np.zeros(len(departures) + 1)
        if times[-1] == np.inf:
            times[-1] = max(levels["since"], *arrivals[-1:], *departures[-2:-1])
        first_come.sweep(times, waits, departures, len(present), levels["since"], tie, found, spent)
        left = int(departures.searchsorted(times[-1] + (slack or tie), "right"))
        books, spent, exits = self.observer.books_for(len(arrivals)), spent[: found.max() + 2], departures[:left]
        first_come.observe(books, self.entered, arrivals, waits, services, found, spent, exits, station.servers)
        self._departures = departures[left:-1]
        levels["present"], levels["since"] = len(self._departures), times[-1]
        levels["arrivals"] += len(arrivals)
        levels["completions"] += left
        self.observer.collect(self.setting.origin + self._zero)

    def _move_zero(self, time: float) -> None:
        self._departures = self._departures - time
        self.observer.move_zero(time)
        self._zero += time

    def _streams(self) -> Iterator[tuple[Stream, int]]:
        yield self._gap_stream, len(self._gaps) - 1  # it has looked at the next
        yield self._work_stream, 0

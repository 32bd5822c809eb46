"""Drives the loop for the plain first-come station."""

from collections.abc import Iterator

import numpy as np

from sojourn.model.arrivals import ClosedArrivals
from sojourn.networks.layout import Layout
from sojourn.simulation.engine import ENDLESS, Engine, Setting
from sojourn.simulation.kernel import first_come
from sojourn.simulation.measurements import Table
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
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        given, observer = setting.layout.stations[0], setting.observer
        stations: Table = np.zeros(1, first_come.STATION)
        self._station = station = stations[0]
        station["servers"], station["room"], station["speed"] = given.servers, given.room or ENDLESS, given.speed
        observer.occupancy["on_duty"] = given.servers
        tables = observer.occupancy, observer.pmf, observer.trend, self._stays
        self._queue = first_come.FirstCome(self._clocks, stations, np.zeros(1), np.zeros(1), *tables)
        self._gap_stream = setting.gaps(0)
        self._work_stream = stream_of(setting.layout.paths[0].services[0], setting.seeds.generator(Purpose.WORK))
        self._gaps = self._works = np.empty(0)

    def finish(self, *, admitting: bool) -> None:
        """Each stay was known as it began, and no later arrival can change it."""

    def unfinished_work(self, time: float) -> float:
        free_times = self._queue.free_times[: self._station["busy"]]
        return float(np.maximum(free_times - (time - self._zero), 0.0).sum() * self._station["speed"])

    def _step(self) -> int:
        if not len(self._gaps):
            self._gaps = self._gap_stream.take(BLOCK)
        if not len(self._works):
            self._works = self._work_stream.take(BLOCK)
        self._make_room()
        before = self.entered
        status = first_come.run(self._queue, self._gaps[: len(self._works)], self._works)
        used = self.entered - before
        self._gaps, self._works = self._gaps[used:], self._works[used:]
        self.clock["events"] += 2 * used
        return status

    def _make_room(self) -> None:
        station, queue = self._station, self._queue
        if len(queue.free_times) <= (busiest := min(station["busy"] + BLOCK, station["servers"])):
            self._queue = queue._replace(free_times=np.resize(queue.free_times, 2 * busiest + 1))
        if len(queue.start_times) < (longest := int(station["waiting"]) + BLOCK):
            # Two copies of a ring in a row are a longer ring with the same line in it.
            self._queue = self._queue._replace(start_times=np.resize(queue.start_times, 2 ** longest.bit_length()))

    def _streams(self) -> Iterator[tuple[Stream, int]]:
        yield self._gap_stream, len(self._gaps) - 1  # it has looked at the next
        yield self._work_stream, len(self._works)

    def _size(self) -> int:
        return int(self._station["busy"] + self._station["waiting"])

    def _move_zero(self, time: float) -> None:
        self._station["last_arrival"] -= time
        self._queue.free_times[: self._station["busy"]] -= time
        ring, first = self._queue.start_times, self._station["first_waiting"]
        ring[first : first + self._station["waiting"]] -= time
        ring[: max(first + self._station["waiting"] - len(ring), 0)] -= time

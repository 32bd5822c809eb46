"""What the Python around an event loop does: it feeds the loop, collects from it, and keeps its clock small."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.distributions import TraceValues
from sojourn.model.errors import TooComplex
from sojourn.model.system import find
from sojourn.networks.layout import Layout
from sojourn.simulation import preparation
from sojourn.simulation.gaps import gaps_of
from sojourn.simulation.kernel import statistics
from sojourn.simulation.kernel.clock import CLOCK, PAUSED, TIME_UP
from sojourn.simulation.measurements import STAY, Row, Table
from sojourn.simulation.observer import Observer
from sojourn.simulation.scopes import WHOLE
from sojourn.simulation.streams import BLOCK, Seeds, Stream

ENDLESS = 2**62


@dataclass(frozen=True)
class Setting:
    """What an engine is built from."""

    layout: Layout
    seeds: Seeds
    observer: Observer
    origin: float  # the time at which the run starts
    shortest: float  # the least of the mean service times
    lone_gap: float | None  # for an idle system, which gets lone arrivals
    ends_with_trace: bool  # when its last customer leaves

    def gaps(self, path: int) -> Stream:
        arrivals = self.layout.paths[path].arrivals
        assert not isinstance(arrivals, ClosedArrivals)
        if self.lone_gap is None:
            return gaps_of(arrivals, self.seeds, path, self.origin)
        turn = np.array([self.lone_gap * path / len(self.layout.paths)])
        return Stream(chain([turn], repeat(np.full(BLOCK, self.lone_gap))))


class Engine(ABC):
    """Times in this interface count from the start of the run."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.observer = setting, setting.observer
        self.on_stays: Callable[[Table], None] = lambda _: None
        self.on_progress: Callable[[], None] = lambda: None
        self._clocks: Table = np.zeros(1, CLOCK)
        self.clock: Row = self._clocks[0]
        # Past the horizon, the clock would round a short service by more than a millionth.
        self.clock["horizon"], self.clock["widest_tie"] = setting.shortest * 2.0**32, setting.shortest * 1e-4
        self.clock["last_completion"], self.clock["end_measured"] = math.inf, ENDLESS
        self._stays: Table = np.empty(BLOCK, STAY)
        self._zero = 0.0
        self._events_when_rebased = 0

    @property
    def now(self) -> float:
        return self._zero + float(self.clock["now"])

    @property
    def entered(self) -> int:
        return int(self.clock["serial"])

    def advance(self, requests: int = ENDLESS, until: float = math.inf, *, inclusive: bool = True) -> float:
        """Runs until that many requests have entered and the next is due, or until that time, or to a trace's end.

        Returns the time reached, with the time averages brought up to it.
        """
        self.clock["last_serial"] = requests
        self.clock["slack"] = 0.0 if math.isinf(until) else until * 2.0**-40 * (1 if inclusive else -1)
        by_time = self._loop(until) == TIME_UP and math.isfinite(until)
        self._integrate(until - self._zero if by_time else float(self.clock["now"]))
        return until if by_time else self.now

    def require_enough_values(self) -> None:
        for stream, unused in self._streams():
            if stream.trace is not None and stream.taken - unused > stream.length:
                at = next(at for at, each in find(self.setting.layout.system, TraceValues) if each is stream.trace)
                raise preparation.too_few_values(at, len(stream.trace.series))

    @abstractmethod
    def finish(self, *, admitting: bool) -> None:
        """Follows every measured request until it leaves, with or without further arrivals."""

    @abstractmethod
    def unfinished_work(self, time: float) -> float:
        """What those present still need at their stations, at a time that `advance` has just returned."""

    @abstractmethod
    def _step(self) -> int:
        """Gives the loop the numbers and the room that it needs, and runs it until it returns."""

    @abstractmethod
    def _streams(self) -> Iterator[tuple[Stream, int]]:
        """Each stream, and how many of the numbers taken from it are still unused."""

    @abstractmethod
    def _size(self) -> int:
        """About how many moments the engine holds."""

    @abstractmethod
    def _move_zero(self, time: float) -> None:
        """Subtracts `time` from every moment that the engine holds."""

    def _integrate(self, time: float) -> None:
        statistics.integrate_all(self.observer.occupancy, self.observer.pmf, time)

    def _loop(self, until: float) -> int:
        while True:
            self.clock["until"], self.clock["stays"], self.clock["leap"] = until - self._zero, 0, 0.0
            status = self._step()
            stays = self._stays[: self.clock["stays"]]
            self.observer.take(stays, self.setting.origin + self._zero)
            self.on_stays(stays)
            self.on_progress()
            if self.observer.occupancy[WHOLE]["present"] > limits.CUSTOMERS_PRESENT:
                raise self._explosion()
            if status != PAUSED:
                return status
            # Moving the zero costs as much as the engine holds, so it waits for several times as many events.
            if self.clock["leap"] or self.clock["events"] - self._events_when_rebased > 4 * self._size():
                self._rebase(float(self.clock["leap"] or self.clock["now"]))

    def _rebase(self, time: float) -> None:
        self._move_zero(time)
        self.observer.occupancy["since"] -= time
        self.clock["now"] -= time
        self.clock["last_completion"] -= time
        self.clock["magnitude"] = max(self.clock["magnitude"], time)
        self._zero += time
        self._events_when_rebased = int(self.clock["events"])

    def fullest_station(self) -> int:
        stations = range(len(self.setting.layout.stations))
        return max(
            stations, key=lambda each: self.observer.occupancy[self.observer.scopes.number(each, None)]["present"]
        )

    def _explosion(self) -> TooComplex:
        name = self.setting.layout.names[self.fullest_station()]
        return TooComplex(
            f"At time {self.now:.6g}, more than {limits.CUSTOMERS_PRESENT:,} customers were present"
            f"{f', most of them at {name!r}' if name else ''}, which is the limit. Shorten the run, or add servers.",
            limit=limits.CUSTOMERS_PRESENT,
        )

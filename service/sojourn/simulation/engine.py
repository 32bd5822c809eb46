"""What the two engines have in common. Times in their interface count from the start of the run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.distributions import TraceValues
from sojourn.model.errors import TooComplex
from sojourn.model.system import find
from sojourn.networks.layout import Layout
from sojourn.simulation import extent, preparation
from sojourn.simulation.gaps import gaps_of, lone_gaps
from sojourn.simulation.observer import ENDLESS, Observer
from sojourn.simulation.scopes import WHOLE
from sojourn.simulation.streams import Purpose, Seeds, Stream


@dataclass(frozen=True)
class Setting:
    """What an engine is built from."""

    layout: Layout
    seeds: Seeds
    observer: Observer
    origin: float  # the time at which the run starts
    shortest: float  # the least of the mean service times
    is_idle: bool  # so that it gets lone arrivals
    ends_with_trace: bool  # when its last customer leaves

    @property
    def horizon(self) -> float:
        """Past this, the clock would round a short service by more than a millionth, so its zero has to move."""
        return self.shortest * 2.0**32

    @property
    def widest_tie(self) -> float:
        return self.shortest * 1e-4

    def gaps(self, path: int) -> Stream:
        arrivals = self.layout.paths[path].arrivals
        assert not isinstance(arrivals, ClosedArrivals)
        if not self.is_idle:
            return gaps_of(arrivals, self.seeds, path, self.origin)
        gap, spread = extent.lone_arrivals(self.layout)
        return lone_gaps(gap, spread, path / len(self.layout.paths), self.seeds.generator(Purpose.GAP, path))


class Engine(ABC):
    def __init__(self, setting: Setting) -> None:
        self.setting, self.observer = setting, setting.observer
        self.on_progress: Callable[[], None] = lambda: None
        self.now, self.entered = 0.0, 0
        self._zero = 0.0  # when the engine's own clock showed 0

    def advance(self, requests: int = ENDLESS, until: float = math.inf, *, inclusive: bool = True) -> float:
        """Runs until that many requests have entered and the next is due, or until that time, or to a trace's end.

        Returns the time reached, with the time averages brought up to it. An event that misses `until` only by
        rounding counts as being at it.
        """
        limit = until * (1 + 2.0**-40 if inclusive else 1 - 2.0**-40)
        while True:
            done = self._step(requests, until, limit)
            self.on_progress()
            if self.observer.books.occupancy["present"][WHOLE] > limits.CUSTOMERS_PRESENT:
                raise self._explosion()
            if done:
                return self.now

    def require_enough_values(self) -> None:
        for stream, unused in self._streams():
            if stream.trace is not None and stream.taken - unused > stream.length:
                at = next(at for at, each in find(self.setting.layout.system, TraceValues) if each is stream.trace)
                raise preparation.too_few_values(at, len(stream.trace.series))

    def fullest_station(self) -> int:
        scopes = [self.observer.scopes.number(each, None) for each in range(len(self.setting.layout.stations))]
        return int(self.observer.books.occupancy["present"][scopes].argmax())

    @abstractmethod
    def finish(self, *, admitting: bool) -> None:
        """Follows every measured request until it leaves, with or without further arrivals."""

    @abstractmethod
    def unfinished_work(self) -> float:
        """What those present still need at their stations."""

    @abstractmethod
    def _step(self, requests: int, until: float, limit: float) -> bool:
        """A few milliseconds of `advance`, with no event past `limit`. Returns whether that was the last of it."""

    @abstractmethod
    def _streams(self) -> Iterator[tuple[Stream, int]]:
        """Each stream, and how many of the numbers taken from it are still unused."""

    def _explosion(self) -> TooComplex:
        name = self.setting.layout.names[self.fullest_station()]
        return TooComplex(
            f"At time {self.now:.6g}, more than {limits.CUSTOMERS_PRESENT:,} customers were present"
            f"{f', most of them at {name!r}' if name else ''}, which is the limit. Shorten the run, or add servers.",
            limit=limits.CUSTOMERS_PRESENT,
        )

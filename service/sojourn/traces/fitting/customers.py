"""Who comes and what work they bring: all of a fitted queue but the pattern of its arrivals."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from sojourn.model.arrivals import Arrivals, poisson
from sojourn.model.distributions import Distribution
from sojourn.model.queue import Queue, QueueClass
from sojourn.traces.fitting.bursts import Traffic
from sojourn.traces.fitting.times import MOST_GROUPS, distribution_of
from sojourn.traces.log import Floats
from sojourn.traces.visits import Visits

_GROUP_NAME = "(bursting classes)"
_GROUP_SHARE = 0.6
# With more classes, each gets a short list of values, which takes no search.
_MOST_BY_LIKELIHOOD = 4
_FEWEST_GROUPS = 3
_ARRIVALS_PER_WINDOW = 30


class Kind(NamedTuple):
    name: str
    rows: Visits
    service: Distribution | None
    """None where the class takes the whole log's."""


class Customers(NamedTuple):
    visits: Visits
    kinds: list[Kind]
    """Empty without classes."""
    service: Distribution | None
    carrier: int = 0
    """The one class whose arrivals are not Poisson."""
    merged: tuple[str, ...] = ()
    """The log's classes that the carrier stands for, if several."""

    @classmethod
    def of(cls, visits: Visits) -> Self:
        count = len(visits.class_names)
        kinds = [Kind(name, rows, _service(rows, visits, count)) for name, rows in visits.by_class()]
        is_needed = not kinds or any(kind.service is None for kind in kinds)
        return cls(visits, kinds, _service(visits, visits) if is_needed else None)

    @property
    def loads(self) -> Floats:
        """Of each class, as the model has them. Without service times, each takes a second."""
        usual = self.visits.mean_duration or 1.0
        means = [(kind.rows.mean_duration or 0.0) if kind.service else usual for kind in self.kinds] or [usual]
        rates = [kind.rows.arrival_rate for kind in self.kinds] or [self.visits.arrival_rate]
        return np.array([mean * rate for mean, rate in zip(means, rates, strict=True)])

    @property
    def traffic(self) -> Traffic:
        if len(self.kinds) < 2:
            return Traffic(self.visits.arrival_rate)
        rate, loads = self.kinds[self.carrier].rows.arrival_rate, self.loads
        return Traffic(rate, self.visits.arrival_rate - rate, float(loads[self.carrier] / loads.sum()))

    def with_carrier(self) -> Self:
        return self._replace(carrier=int(self._bursting().argmax())) if len(self.kinds) > 1 else self

    def with_carrier_group(self) -> Self:
        """The classes that burst most become one, which is large enough to carry the bursts of all."""
        order = np.argsort(-self._bursting(), kind="stable")
        shares = np.cumsum([self.kinds[number].rows.count / self.visits.count for number in order])
        members = np.sort(order[: max(int(np.searchsorted(shares, _GROUP_SHARE)) + 1, 2)])
        others = [kind for number, kind in enumerate(self.kinds) if number not in members]
        name = _GROUP_NAME
        while any(kind.name == name for kind in others):
            name += "'"
        kinds = [*others, self._joined(name, members)]
        merged = tuple(self.kinds[number].name for number in members)
        return self._replace(kinds=kinds, carrier=len(others), merged=merged)

    def condensed(self) -> Self:
        """Many Poisson classes as one, which in a first-come line waits the same and is much quicker to solve."""
        if len(self.kinds) <= _MOST_BY_LIKELIHOOD:
            return self
        carrier = self.kinds[self.carrier]
        names = {kind.name for kind in self.kinds if kind is not carrier}
        rest = self._joined(min(names), np.flatnonzero([name in names for name in self.visits.class_names]))
        return self._replace(kinds=[carrier, rest], carrier=0)

    def _joined(self, name: str, members: np.typing.NDArray[np.intp]) -> Kind:
        """Of the log's classes with these numbers."""
        assert self.visits.classes is not None
        is_other = np.isin(np.arange(len(self.visits.class_names)), members, invert=True).astype(np.uint8)
        _, rows = next(replace(self.visits, classes=is_other[self.visits.classes], class_names=(name,)).by_class())
        return Kind(name, rows, _service(rows, self.visits))

    def _bursting(self) -> Floats:
        """For each class, how much its work rises with that of the whole, beyond what chance gives."""
        visits = self.visits
        edges = np.linspace(0, visits.offsets[-1] + 1, min(visits.count // _ARRIVALS_PER_WINDOW, 10_000) + 3)
        counts = np.diff([np.searchsorted(kind.rows.instants - visits.instants[0], edges) for kind in self.kinds])
        means = self.loads / [kind.rows.arrival_rate for kind in self.kinds]
        work = (counts - counts.mean(axis=1, keepdims=True)) * means[:, None]
        return np.where(means > 0, work @ work.sum(axis=0) - counts.sum(axis=1) * means**2, -np.inf)

    def queue(self, arrivals: Arrivals | None) -> Queue:
        """With these arrivals for the carrier, or with Poisson ones."""
        if not self.kinds:
            return Queue(arrivals=arrivals or poisson(self.visits.arrival_rate), **_given(self.service))
        classes = [
            QueueClass(
                name=kind.name,
                arrivals=arrivals if arrivals and number == self.carrier else poisson(kind.rows.arrival_rate),
                **_given(kind.service),
            )
            for number, kind in enumerate(self.kinds)
        ]
        return Queue(classes=classes, **_given(self.service))


def _given(service: Distribution | None) -> dict[str, Any]:
    return {"service": service} if service else {}


def _service(rows: Visits, whole: Visits, classes: int = 1) -> Distribution | None:
    if rows.services is None or whole.mean_duration is None:
        return None
    groups = max(MOST_GROUPS // classes, _FEWEST_GROUPS)
    return distribution_of(rows.services, groups, by_likelihood=classes <= _MOST_BY_LIKELIHOOD)

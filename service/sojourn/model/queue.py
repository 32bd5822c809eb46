"""One station and the customers that come to it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.arrivals import Arrivals, PoissonArrivals
from sojourn.model.base import Integer, Name, Positive, Sparse
from sojourn.model.distributions import Exponential
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import Time
from sojourn.model.station import StationFields

_MMC_FIELDS = {"arrivals", "service", "servers"}


class ClassFields(Sparse):
    name: Name
    """Unique among the classes. Answers and targets refer to it."""
    arrivals: Arrivals
    """How this class's customers arrive."""
    priority: Integer = 0
    """A rank: under `priority` and `priority_preemptive`, the lowest is served first."""
    weight: Positive = 1.0
    """Under `gps` and `fair_queueing`, classes share the server in the ratio of their weights."""


class QueueClass(ClassFields):
    """One kind of customer."""

    service: Time | None = None
    """The work that a customer brings, in units of time at a `speed` of 1. The queue's, by default."""
    patience: Time | None = None
    """How long a customer waits for service to start, in units of time. The queue's, by default."""


class Queue(StationFields):
    """One station, with either `arrivals` or `classes`."""

    arrivals: Arrivals | None = None
    """How customers arrive. Give this or `classes`."""
    classes: Annotated[list[QueueClass], Field(min_length=1, max_length=limits.CLASSES)] | None = None
    """In place of `arrivals`: several kinds of customer, each with its own."""

    @model_validator(mode="after")
    def _check_customers(self) -> Self:
        rules.exactly_one(self, "arrivals", "classes")
        if self.classes:
            rules.require_unique((each.name for each in self.classes), "classes")
            for index, each in enumerate(self.classes):
                if each.patience is not None:
                    self.require_support("patience", f"/classes/{index}/patience")
        return self

    @property
    def is_mmc(self) -> bool:
        """Whether it is M/M/c in the plainest words. That is asked most often, and most checks can pass it over."""
        return (
            self.__pydantic_fields_set__ <= _MMC_FIELDS
            and type(self.service) is Exponential
            and type(arrivals := self.arrivals) is PoissonArrivals
            and arrivals.batch_size is None
        )

    def require_service(self) -> None:
        """A trace without durations gives a queue without `service`, which is valid until it is solved."""
        if self.service is None and not (self.classes and all(each.service for each in self.classes)):
            raise InvalidRequest("Give 'service': the distribution of a customer's work.", "/queue/service")

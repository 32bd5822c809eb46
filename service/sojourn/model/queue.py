"""One station and the customers that come to it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.arrivals import Arrivals
from sojourn.model.base import Integer, Name, Positive, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import Time
from sojourn.model.station import StationFields


class ClassFields(Sparse):
    name: Name
    arrivals: Arrivals
    priority: Integer = 0
    """Under `priority` and `priority_preemptive`, the lowest number is served first."""
    weight: Positive = 1.0
    """The class's share under `gps` and `fair_queueing`."""


class QueueClass(ClassFields):
    """One kind of customer."""

    service: Time | None = None
    """The queue's, by default."""
    patience: Time | None = None
    """The queue's, by default."""


class Queue(StationFields):
    """One station, with either `arrivals` or `classes`."""

    arrivals: Arrivals | None = None
    classes: Annotated[list[QueueClass], Field(min_length=1, max_length=limits.CLASSES)] | None = None

    @model_validator(mode="after")
    def _check_customers(self) -> Self:
        rules.exactly_one(self, "arrivals", "classes")
        if self.classes:
            rules.require_unique((each.name for each in self.classes), "classes")
            for index, each in enumerate(self.classes):
                if each.patience is not None:
                    self.require_support("patience", f"/classes/{index}/patience")
        return self

    def require_service(self) -> None:
        """A trace without durations gives a queue without `service`, which is valid until it is solved."""
        if self.service is None and not (self.classes and all(each.service for each in self.classes)):
            raise InvalidRequest("Give 'service': the distribution of a customer's work.", "/queue/service")

"""How customers arrive."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from sojourn.model import limits, rules
from sojourn.model.base import LONG, Matrix, NonNegative, Positive, PositiveCount, Rate, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import BatchSize, Gap, Time, always_zero
from sojourn.model.recorded import Recorded


class Batched(Sparse):
    batch_size: BatchSize | None = None
    """The number of customers that come together at each arrival. Rates then count batches."""


class PoissonArrivals(Batched):
    """Arrivals at random, at a steady rate."""

    type: Literal["poisson"]
    rate: Rate
    """Arrivals per unit of time. 0 is an idle system."""


class RenewalArrivals(Batched):
    """Independent gaps between arrivals."""

    type: Literal["renewal"]
    interarrival: Gap
    """The gap from one arrival to the next, in units of time."""
    speedup: Positive = 1.0
    """A factor that divides every gap: 2 is twice the traffic, in the same shape."""


class MmppArrivals(Batched):
    """A Poisson rate that follows a Markov chain, which starts in its steady state."""

    type: Literal["mmpp"]
    rates: Annotated[list[Rate], Field(min_length=1, max_length=limits.PHASES)]
    """Arrivals per unit of time, in each phase."""
    generator: Matrix
    """Rates from each phase (row) to each (column), per unit of time. Each row sums to 0."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.rates)
        rules.require_generator(self.generator, size, may_exit=False)
        leads_to = rules.predecessors(self.generator)
        if not any(len(rules.reachable([phase], leads_to)) == size for phase in range(size)):
            detail = "The phases fall into groups that never reach each other, so there is no single long-run rate."
            raise InvalidRequest(detail, "/generator")
        return self


class ScheduleArrivals(Batched):
    """A Poisson rate for each interval, repeating."""

    type: Literal["schedule"]
    rates: Annotated[list[Rate], Field(min_length=1), LONG]
    """Arrivals per unit of time, in each interval."""
    interval_length: Positive
    """The length of each interval, in units of time."""


class TraceArrivals(Batched, Recorded):
    """Arrivals at recorded times. Give `times` or `trace_id`."""

    type: Literal["trace"]
    times: Annotated[list[NonNegative], Field(min_length=1), LONG] | None = None
    """When each arrival comes, in units of time. Earliest first."""
    speedup: Positive = 1.0
    """The factor by which the trace is played faster. Service times stay as they are."""

    @property
    def listed(self) -> list[float] | None:
        return self.times

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_source("times")
        for index, (earlier, later) in enumerate(pairwise(self.times or ()), start=1):
            if later < earlier:
                detail = f"Times must be in order, but {later!r} follows {earlier!r}. Sort them with their services."
                raise InvalidRequest(detail, f"/times/{index}")
        return self


class ClosedArrivals(Sparse):
    """A fixed population. Each user sends, waits for the answer, thinks, and sends again."""

    type: Literal["closed"]
    population: PositiveCount
    """The number of users."""
    think_time: Time | None = None
    """From an answer to the user's next request, in units of time. Without it, that follows at once."""

    @property
    def thinks(self) -> bool:
        return self.think_time is not None and not always_zero(self.think_time)


OpenArrivals = PoissonArrivals | RenewalArrivals | MmppArrivals | ScheduleArrivals | TraceArrivals
Arrivals = TypeAliasType("Arrivals", Annotated[OpenArrivals | ClosedArrivals, Field(discriminator="type")])


def poisson(rate: float) -> PoissonArrivals:
    return PoissonArrivals(type="poisson", rate=rate)

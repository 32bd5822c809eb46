"""Little's law, and the delays of packets on links."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from sojourn.model import limits
from sojourn.model.base import Answer, Model, Name, NonNegative, Positive, PositiveCount, Rate
from sojourn.model.distributions import Distribution, TraceValues
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import Time
from sojourn.model.solution import Caveat


def _spelt_out(distribution: Distribution) -> Distribution:
    if isinstance(distribution, TraceValues) and distribution.trace_id is not None:
        detail = "Stored traces hold times, not sizes of packets. Give 'values'."
        raise InvalidRequest(detail, "/trace_id")
    return distribution


class TwoOfThree(Model):
    """Its first field is the product of the other two."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        fields = vars(self)
        missing = [name for name, value in fields.items() if value is None]
        product, *factors = fields
        if len(missing) != 1:
            raise InvalidRequest(f"Give exactly two of {product!r}, {factors[0]!r} and {factors[1]!r}.")
        for name in factors:
            if fields[name] == 0 and missing != [product]:
                raise InvalidRequest(f"{missing[0]!r} is {product!r} over this, so this must be above 0.", f"/{name}")
        return self


class LittleRequest(TwoOfThree):
    """Give two of the three."""

    number: Rate | None = None
    """The mean number present."""
    rate: Rate | None = None
    """Of those that enter."""
    time: Rate | None = None
    """Their mean stay."""


class LittlesLaw(Answer):
    """`number` = `rate` × `time`."""

    number: float
    rate: float
    time: float


class WindowRequest(TwoOfThree):
    """Give two of the three."""

    window: Rate | None = None
    """What may be sent and not yet acknowledged: packets, bytes or bits."""
    throughput: Rate | None = None
    """Of the same, per unit of time."""
    round_trip_time: Rate | None = None


class Window(Answer):
    """`window` = `throughput` × `round_trip_time`."""

    window: float
    throughput: float
    round_trip_time: float


class Hop(Model):
    name: Name | None = None
    """`hop 1`, `hop 2`, … by default."""
    bits_per_second: Positive
    propagation: NonNegative = 0.0
    """Seconds on the wire."""
    processing: NonNegative = 0.0
    """Seconds before a packet joins the line. Packets do not wait for each other here."""


class LinkDelayRequest(Model):
    packet_rate: Rate
    """Poisson, per second."""
    packet_bits: Annotated[Time, AfterValidator(_spelt_out)]
    hops: Annotated[list[Hop], Field(min_length=1, max_length=limits.STATIONS)]


class Delay(Answer):
    """Mean seconds for one packet."""

    processing: float
    queueing: float | None
    transmission: float
    propagation: float
    delay: float | None
    """The sum of the four."""


class HopDelay(Delay):
    name: str
    utilization: float


class LinkDelay(Answer):
    hops: list[HopDelay]
    total: Delay
    warnings: list[Caveat] = []


class MultiplexingRequest(Model):
    streams: PositiveCount
    packet_rate: Rate
    """Of one Poisson stream, per second."""
    mean_packet_bits: Positive
    """Sizes are exponential."""
    bits_per_second: Positive
    """Of the whole link."""


class Multiplexing(Answer):
    """A packet's mean seconds of queueing and transmission."""

    shared: float
    """With one line for all the streams."""
    divided: float
    """With an equal channel for each."""
    utilization: float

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


class LittlesLawRequest(TwoOfThree):
    """Little's law: `number` = `rate` × `time`. Give two of the three."""

    number: Rate | None = None
    """The mean number of customers present."""
    rate: Rate | None = None
    """Customers that enter per unit of time."""
    time: Rate | None = None
    """Their mean stay, in units of time."""


class LittlesLaw(Answer):
    """`number` = `rate` × `time`."""

    number: float
    """The mean number of customers present."""
    rate: float
    """Customers that enter per unit of time."""
    time: float
    """Their mean stay, in units of time."""


class SlidingWindowRequest(TwoOfThree):
    """A sliding window: `window` = `throughput` × `round_trip_time`. Give two of the three."""

    window: Rate | None = None
    """What may be sent and not yet acknowledged, in packets, bytes or bits."""
    throughput: Rate | None = None
    """Of the same, per unit of time."""
    round_trip_time: Rate | None = None
    """From sending to the acknowledgement, in units of time."""


class SlidingWindow(Answer):
    """`window` = `throughput` × `round_trip_time`."""

    window: float
    """What may be sent and not yet acknowledged, in packets, bytes or bits."""
    throughput: float
    """Of the same, per unit of time."""
    round_trip_time: float
    """From sending to the acknowledgement, in units of time."""


class Hop(Model):
    """One link of a path, with a line of its own."""

    name: Name | None = None
    """`hop 1`, `hop 2`, … by default."""
    bits_per_second: Positive
    """The link's speed, in bits per second."""
    propagation: NonNegative = 0.0
    """Time on the wire, in seconds."""
    processing: NonNegative = 0.0
    """Time before a packet joins the line, in seconds. Packets do not wait for each other here."""


class LinkDelayRequest(Model):
    """A stream of packets, and the links that it crosses."""

    packet_rate: Rate
    """Poisson arrivals of packets, per second."""
    packet_bits: Annotated[Time, AfterValidator(_spelt_out)]
    """The size of a packet, in bits."""
    hops: Annotated[list[Hop], Field(min_length=1, max_length=limits.STATIONS)]
    """The links, in order. Each is its own M/G/1 queue."""


class Delay(Answer):
    """The parts of one packet's mean delay."""

    processing: float
    """Before it joins the line, in seconds."""
    queueing: float | None
    """In the line, in seconds. Null if it is infinite."""
    transmission: float
    """Being sent, in seconds."""
    propagation: float
    """On the wire, in seconds."""
    delay: float | None
    """The sum of the four, in seconds. Null if it is infinite."""


class HopDelay(Delay):
    """The parts of one packet's mean delay on one hop."""

    name: str
    """The hop's name."""
    utilization: float
    """The share of time in which the link sends, from 0 to 1."""


class LinkDelay(Answer):
    """A packet's mean delay along a path."""

    hops: list[HopDelay]
    """One for each hop, in order."""
    total: Delay
    """The sum over the hops."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""


class MultiplexingRequest(Model):
    """Equal streams of packets on one link."""

    streams: PositiveCount
    """The number of streams."""
    packet_rate: Rate
    """Poisson arrivals of one stream's packets, per second."""
    mean_packet_bits: Positive
    """The mean size of a packet, in bits. Sizes are exponential."""
    bits_per_second: Positive
    """The speed of the whole link, in bits per second."""


class Multiplexing(Answer):
    """A packet's mean delay of queueing and transmission."""

    shared: float
    """With one line for all the streams, in seconds."""
    divided: float
    """With an equal channel for each, in seconds."""
    utilization: float
    """The share of the link that is used either way, from 0 to 1."""

"""An uploaded log: how to read it, and what it holds. Every time here is in seconds."""

from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import Answer, Model, Name
from sojourn.model.errors import InvalidRequest
from sojourn.model.planning import DemandInterval
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat, LittleCheck
from sojourn.model.trace_fit import FitQuality

Unit = Literal["s", "ms", "us", "ns", "min", "h", "d"]
# A query's values arrive as text, so these numbers are not strict.
Seconds = Annotated[float, Field(le=1e9, allow_inf_nan=False, json_schema_extra={"format": "double"})]


def _known_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() not in zones:
        raise InvalidRequest(f"There is no time zone {name!r}. Give an IANA name, such as 'Europe/Berlin' or 'UTC'.")
    return zones[name.lower()]


def _column_and_value(condition: str) -> str:
    if ":" not in condition[1:]:
        raise InvalidRequest(f"Write {condition!r} as column:value, such as 'status:200'.")
    return condition


Condition = Annotated[str, Field(max_length=2_000), AfterValidator(_column_and_value)]


class TraceOptions(Model):
    """How to read a log. A header that makes its columns plain needs none of this."""

    arrival: Name | None = None
    """The column that says when each request arrived."""
    start: Name | None = None
    """The column that says when its service began."""
    end: Name | None = None
    """The column that says when its service ended."""
    duration: Name | None = None
    """The column that holds its time in service."""
    waiting_time: Name | None = None
    """The column that holds how long it waited, for service or until it gave up. It needs `arrival`."""
    date: Name | None = None
    """The column that holds the date, beside clock times."""
    class_column: Name | None = None
    """The column that holds its class. Its values are stored, as the names of the classes."""
    sheet: Name | None = None
    """The sheet of a workbook. By default it is the first of those with the plainest columns."""
    duration_unit: Unit | None = None
    """The unit of the numbers in `duration`. By default it is the header's (`took_ms`), or else seconds."""
    duration_scale: Annotated[Seconds, Field(ge=1e-15)] | None = None
    """In place of `duration_unit`: the time that one unit takes, in seconds, for a column of tokens or bytes."""
    waiting_time_unit: Unit | None = None
    """The unit of `waiting_time`. By default it is the header's, or else `duration_unit`, or else seconds."""
    time_unit: Unit | None = None
    """The unit of numeric timestamps. By default it is the header's or follows an epoch's size, or else is seconds."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Needed only where no date in the log settles it."""
    decimal_mark: Literal["point", "comma"] | None = None
    """Whether 1,234 is above a thousand (`point`) or not. Needed only where no number in its column settles it."""
    where: Annotated[list[Condition], Field(max_length=limits.TRACE_CONDITIONS)] = []
    """`column:value`: keep only those rows. A row must match every column named, and any one of its values."""
    abandoned: Annotated[list[Condition], Field(max_length=limits.TRACE_CONDITIONS)] = []
    """`column:value`, as in `where` but in any letter case: those rows gave up. They are demand, but no service."""
    spread_ties: bool = False
    """Where requests share a coarse timestamp, move each to a random instant within the timestamp's step."""
    timezone: Annotated[Name, AfterValidator(_known_zone)] | None = None
    """The IANA zone of times that have no offset, and of the profile's labels."""
    interval_length: Annotated[Seconds, Field(ge=1e-3)] | None = None
    """Of the profile, in seconds. By default it is a round length that suits the log."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.at_most_one(self, "duration_unit", "duration_scale")
        return self


class TraceColumns(Answer):
    """The columns and units that were read, under the names of the parameters that set them."""

    arrival: str | None = None
    """The column that says when each request arrived."""
    start: str | None = None
    """The column that says when its service began."""
    end: str | None = None
    """The column that says when its service ended."""
    duration: str | None = None
    """The column that holds its time in service."""
    waiting_time: str | None = None
    """The column that holds how long it waited."""
    date: str | None = None
    """The column that holds the date, beside clock times."""
    class_column: str | None = None
    """The column that holds its class."""
    duration_unit: str | None = None
    """The unit of `duration`. Null where durations are scaled, or are written as h:mm:ss."""
    duration_scale: float | None = None
    """The time that one unit of `duration` takes, in seconds."""
    waiting_time_unit: str | None = None
    """The unit of `waiting_time`."""
    time_unit: str | None = None
    """The unit of the timestamps. Null where they are not numbers."""
    day_first: bool | None = None
    """Whether 01/02/2024 was read as 1 February. Null where dates can be read in only one way."""
    timezone: str | None = None
    """The IANA zone that was given."""


class SkippedRow(Answer):
    """A row that could not be used."""

    line: int
    """Its line number, counted from the file's first."""
    reason: str
    """Why, for people."""


class Skipped(Answer):
    """Rows that could not be used. Empty rows, and those that `where` leaves out, are not counted."""

    count: int
    """The number of rows."""
    examples: list[SkippedRow]
    """The first few."""


class SampleSummary(Answer):
    """Times that a log shows."""

    mean: float
    """The mean, in seconds."""
    scv: float | None
    """Variance / mean² of the values as they stand, without a unit. Null where the mean is 0."""
    percentiles: dict[str, float]
    """Maps "p99" to the least value that 99% of the values do not exceed, in seconds."""


class Dispersion(Answer):
    """How bursty the arrivals are at one scale of time."""

    window: float
    """The length of the windows in which arrivals were counted, in seconds."""
    index_of_dispersion: float
    """The ratio of the counts' variance to their mean: 1 for Poisson arrivals, and more for bursts."""


class TraceCorrelation(Answer):
    """How alike two requests are."""

    lag: int
    """The number of arrivals from one to the other."""
    interarrival: float | None
    """The correlation of their gaps, from −1 to 1. Null where the gaps do not vary."""
    service: float | None
    """The correlation of their service times, from −1 to 1. Null where there are none, or they do not vary."""


class Experience(Answer):
    service: SampleSummary | None
    """Time in service."""
    waiting_time: SampleSummary | None
    """Of those who were served. Needs the arrival, and the wait or the start or the end of service."""
    response_time: SampleSummary | None
    """From arrival to the end of service."""
    probability_abandon: float | None = None
    """The share of rows that `abandoned` matches, from 0 to 1."""
    time_to_abandon: SampleSummary | None = None
    """The waits of those who gave up. It understates patience, since the more patient were served."""


class ClassMeasurements(Experience):
    """What the log shows of one class."""

    name: str
    """Its value in `class_column`."""
    rows: int
    """The number of rows in the class."""
    arrival_rate: float
    """The class's part of the whole log's arrivals per second."""


class Measurements(Experience):
    """What the log shows. What its columns cannot show is null."""

    arrival_rate: float
    """Arrivals per second: (rows − 1) / span."""
    interarrival: SampleSummary
    """The gaps between arrivals."""
    peak_concurrency: int | None
    """The largest number of requests in service at once. Where the log shows no waits, each starts on arrival."""
    little: LittleCheck | None
    """Over the span. Where the log shows no waits, a stay is the service time."""
    burstiness: list[Dispersion]
    """From short windows to long ones."""
    autocorrelation: list[TraceCorrelation]
    """From short lags to long ones."""
    classes: list[ClassMeasurements] = []
    """With `class_column`, in the order of their names."""


class Profile(Answer):
    """Demand over time. Add `targets`, and send it to `/v1/staffing`."""

    interval_length: float
    """The length of each interval, in seconds."""
    intervals: list[DemandInterval]
    """The demand in each, in order. Service times are in seconds."""
    mean_patience: float | None = None
    """With `abandoned`: all the time waited, in seconds, over the number who gave up."""


class TraceSummary(Answer):
    """A stored log, without its measurements."""

    id: str
    """Names the trace in `/v1/traces/{trace_id}`, and as a `trace_id`."""
    created_at: datetime
    """When it was uploaded."""
    rows: int
    """The number of rows used."""
    span: float
    """From the first arrival to the last, in seconds."""
    columns: TraceColumns
    """How the log was read."""


class Trace(TraceSummary):
    """A stored log. Every time in it is in seconds."""

    format: str = "csv"
    """`csv`, `tsv`, `json`, `json_lines`, `xlsx`, `nginx`, `apache`, `access_log`, `w3c`, `jmeter` or `k6`."""
    skipped: Skipped
    """The rows that could not be used."""
    measured: Measurements
    """What the log shows."""
    profile: Profile
    """Demand over time, for `/v1/staffing`."""
    fitted: Queue
    """For the analytic routes: a model of the arrivals, the service and any patience. See `fit` and `warnings`."""
    fit: FitQuality
    """What `fitted` is, and how well it reproduces the log's own waits."""
    replay: Queue
    """For the simulation routes: the log itself, on a clock that starts at the first arrival."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""


class TraceList(Answer):
    """One page of traces."""

    items: list[TraceSummary]
    """Newest first."""
    next_cursor: str | None
    """Send it as `cursor` for the next page. Null on the last."""

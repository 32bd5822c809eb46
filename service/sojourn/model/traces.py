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
from sojourn.model.solution import Caveat, Little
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
    wait: Name | None = None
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
    """In place of `duration_unit`: seconds per unit, for a column of tokens or bytes."""
    wait_unit: Unit | None = None
    """The unit of the numbers in `wait`. By default it is the header's, or else `duration_unit`, or else seconds."""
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
    start: str | None = None
    end: str | None = None
    duration: str | None = None
    wait: str | None = None
    date: str | None = None
    class_column: str | None = None
    duration_unit: str | None = None
    """Null where durations are scaled, or are written as h:mm:ss."""
    duration_scale: float | None = None
    wait_unit: str | None = None
    time_unit: str | None = None
    """Null where timestamps are not numbers."""
    day_first: bool | None = None
    """Null where dates can be read in only one way."""
    timezone: str | None = None


class SkippedRow(Answer):
    line: int
    """Counted from the file's first."""
    reason: str


class Skipped(Answer):
    """Rows that could not be used. Empty rows, and those that `where` leaves out, are not counted."""

    count: int
    examples: list[SkippedRow]
    """The first few."""


class SampleSummary(Answer):
    mean: float
    scv: float | None
    """Variance / mean², of the values as they stand. Null where the mean is 0."""
    percentiles: dict[str, float]
    """Maps "p99" to the least value that 99% of the values do not exceed."""


class Dispersion(Answer):
    window: float
    """The length of the windows in which arrivals were counted."""
    index_of_dispersion: float
    """Variance / mean of the counts: 1 for Poisson arrivals, and more for bursts."""


class LagCorrelation(Answer):
    lag: int
    interarrival: float | None
    """Between gaps that are `lag` arrivals apart. Null where the gaps do not vary."""
    service: float | None
    """The same for service times."""


class Experience(Answer):
    service: SampleSummary | None
    waiting_time: SampleSummary | None
    """Of those who were served. Needs the arrival, and the wait or the start or the end of service."""
    response_time: SampleSummary | None
    """From arrival to the end of service."""
    probability_abandon: float | None = None
    """The share of rows that `abandoned` matches."""
    time_to_abandon: SampleSummary | None = None
    """The waits of those who gave up. It understates patience, since the more patient were served."""


class ClassMeasurements(Experience):
    name: str
    rows: int
    arrival_rate: float
    """The class's share of the whole log's."""


class Measurements(Experience):
    """What the log shows. What its columns cannot show is null."""

    arrival_rate: float
    """(rows − 1) / span."""
    interarrival: SampleSummary
    peak_concurrency: int | None
    """The most in service at once. Where the log shows no waits, each starts on arrival."""
    little: Little | None
    """Over the span. Where the log shows no waits, a stay is the service time."""
    burstiness: list[Dispersion]
    """From short windows to long ones."""
    autocorrelation: list[LagCorrelation]
    classes: list[ClassMeasurements] = []
    """With `class_column`, in the order of their names."""


class Profile(Answer):
    """Demand over time. Add `targets`, and send it to `/v1/staffing`."""

    interval_length: float
    intervals: list[DemandInterval]
    mean_patience: float | None = None
    """With `abandoned`: all the time waited, over the number who gave up."""


class TraceSummary(Answer):
    id: str
    created_at: datetime
    rows: int
    """The rows used."""
    span: float
    """From the first arrival to the last."""
    columns: TraceColumns


class Trace(TraceSummary):
    """A stored log."""

    format: str = "csv"
    """`csv`, `tsv`, `json`, `json_lines`, `xlsx`, `nginx`, `apache`, `access_log`, `w3c`, `jmeter` or `k6`."""
    skipped: Skipped
    measured: Measurements
    profile: Profile
    fitted: Queue
    """For the analytic routes: a model of the arrivals, the service and any patience. See `fit` and `warnings`."""
    fit: FitQuality | None = None
    replay: Queue
    """For the simulation routes: the log itself, on a clock that starts at the first arrival."""
    warnings: list[Caveat] = []


class TraceList(Answer):
    items: list[TraceSummary]
    """Newest first."""
    next_cursor: str | None
    """Send it as `cursor` for the next page."""

"""The answer about a queue or a network, by formula or by simulation."""

from typing import Literal

from sojourn.model.base import Answer
from sojourn.model.metrics import Metrics, Report


class Caveat(Answer):
    """Something to know before trusting the numbers."""

    code: str
    detail: str


class Measured(Answer):
    metrics: Metrics
    half_widths: Metrics | None = None
    """From a simulation: half the width of each metric's confidence interval."""


class ClassSolution(Measured):
    name: str


class StationSolution(Measured):
    """Times here are per visit."""

    name: str
    visits: float | None
    """Mean visits per request."""
    classes: list[ClassSolution] = []


class Bounds(Answer):
    """What a network cannot pass at any load, with its classes in their present shares of the requests."""

    max_throughput: float | None
    """Requests per unit of time at which the first station is always busy. Null if no station ever is."""
    min_response_time: float | None
    """The mean response time if nobody waits or is slowed."""
    saturation_population: float | None
    """(`min_response_time` + think time) × `max_throughput`: past this, users must wait. Null with an open class."""


class ReplicationMeans(Answer):
    """The means of one replication."""

    response_time: float | None
    waiting_time: float | None
    number_in_system: float | None


class Interdeparture(Answer):
    """Times between completions."""

    mean: float | None
    scv: float | None
    """Variance / mean²."""


class Little(Answer):
    """Little's law, from three separate measurements."""

    number: float | None
    """L: the time average of those present."""
    rate: float | None
    """λ: customers admitted per unit of time."""
    time: float | None
    """W: the mean stay of those admitted."""
    relative_gap: float | None
    """|L − λW| / L."""


class Correlation(Answer):
    lag: int
    value: float


class Record(Answer):
    """One customer's visit to one station."""

    class_name: str | None
    station: str | None
    arrival: float
    start: float | None
    """When service first began."""
    end: float
    """When it left, however."""
    outcome: str
    """`served`, `lost` or `abandoned`."""


class TimelineInterval(Answer):
    """One stretch of the run, averaged over the replications."""

    start: float
    arrival_count: float
    departure_count: float
    """Completions."""
    mean_number: float
    """The time average of those present."""
    mean_waiting_time: float | None
    """Of those that arrive in the interval and complete."""
    unfinished_work: float
    """Work that those present still need at their stations, as the interval ends."""


class SimulationSummary(Answer):
    """How the simulation ran, and what only a simulation can show."""

    seed: int
    replications: int
    customers: int
    """Measured per replication; their mean, where the number varies."""
    warmup: int
    """Customers discarded first, per replication."""
    confidence: float
    replication_means: list[ReplicationMeans]
    interdeparture: Interdeparture
    little: Little
    autocorrelation: list[Correlation]
    """Of the waits of successive arrivals."""
    analytic: "Solution | None" = None
    """The answer by formula, where there is one."""
    records: list[Record] = []
    """From the first replication, in order of arrival."""
    timeline: list[TimelineInterval] = []


class Solution(Answer):
    model: str
    """Kendall's notation, or the kind of network."""
    method: str
    """How it was solved."""
    accuracy: Literal["exact", "approximate", "simulated"]
    """`exact` means right to 1e-6 relatively, or for a probability to 1e-12."""
    approximated: list[str] = []
    """JSON pointers to the metrics that are not exact."""
    report: Report
    """As it was applied."""
    metrics: Metrics
    half_widths: Metrics | None = None
    """From a simulation: half the width of each metric's confidence interval."""
    classes: list[ClassSolution] = []
    stations: list[StationSolution] = []
    bottleneck: str | None = None
    """The name of a network's busiest station."""
    joint_probabilities: list[float | None] = []
    """One for each of `report.joint_states`."""
    joint_half_widths: list[float | None] | None = None
    """From a simulation: the half-widths of `joint_probabilities`."""
    bounds: Bounds | None = None
    """For a network that is solved by formula."""
    simulation: SimulationSummary | None = None
    warnings: list[Caveat] = []


SimulationSummary.model_rebuild()

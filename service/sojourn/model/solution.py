"""The answer about a queue or a network, by formula or by simulation."""

from typing import Literal

from sojourn.model.base import Answer
from sojourn.model.metrics import Metrics, Report


class Caveat(Answer):
    """Something to know before trusting the numbers."""

    code: str
    """Stable, for programs to act on. A later release may add codes."""
    detail: str
    """What is the matter and what to do, for people."""


class Measured(Answer):
    metrics: Metrics
    """What was found."""
    half_widths: Metrics | None = None
    """From a simulation: half the width of each metric's confidence interval."""


class ClassSolution(Measured):
    """The answer for one class."""

    name: str
    """The class's name."""


class StationSolution(Measured):
    """The answer for one station of a network. Times here are per visit."""

    name: str
    """The station's name."""
    visits: float | None
    """The mean number of visits per request."""
    classes: list[ClassSolution] = []
    """The same for each class at this station."""


class Bounds(Answer):
    """What a network cannot pass at any load, with its classes in their present shares of the requests."""

    max_throughput: float | None
    """Requests per unit of time at which the first station is always busy. Null if no station ever is."""
    min_response_time: float | None
    """The mean response time if nobody waits or is slowed, in units of time."""
    saturation_population: float | None
    """The number of users past which some must wait: (`min_response_time` + think time) × `max_throughput`. Null with
    an open class."""


class ReplicationMeans(Answer):
    """The means of one replication."""

    response_time: float | None
    """From arrival to completion, in units of time."""
    waiting_time: float | None
    """Present but not being served, in units of time."""
    number_in_system: float | None
    """The number of customers present, averaged over time."""


class Interdeparture(Answer):
    """Times between completions."""

    mean: float | None
    """The mean, in units of time."""
    scv: float | None
    """Variance / mean², without a unit."""


class LittleCheck(Answer):
    """Little's law, from three separate measurements."""

    number: float | None
    """L: the number of customers present, averaged over time."""
    rate: float | None
    """λ: customers admitted per unit of time. For a log, per second."""
    time: float | None
    """W: the mean stay of those admitted, in units of time. For a log, in seconds."""
    relative_gap: float | None
    """The ratio |L − λW| / L."""


class WaitCorrelation(Answer):
    """How alike the waits of two customers are."""

    lag: int
    """The number of arrivals from one to the other."""
    value: float
    """The correlation, from −1 to 1."""


class VisitRecord(Answer):
    """One customer's visit to one station. The clock starts with the replication."""

    class_name: str | None
    """The customer's class. Null in a queue without classes."""
    station: str | None
    """The station's name. Null in a lone queue."""
    arrival: float
    """When it arrived, in units of time."""
    start: float | None
    """When service first began, in units of time. Null if it never did."""
    end: float
    """When it left, however, in units of time."""
    outcome: str
    """`served`, `lost` or `abandoned`."""


class TimelineInterval(Answer):
    """One stretch of the run, averaged over the replications."""

    start: float
    """When the interval begins, in units of time."""
    arrival_count: float
    """The number of customers that arrive in it."""
    departure_count: float
    """The number of customers that complete in it."""
    mean_number: float
    """The number of customers present, averaged over the interval."""
    mean_waiting_time: float | None
    """Of those that arrive in the interval and complete, in units of time."""
    unfinished_work: float
    """Work that those present still need at their stations as the interval ends, in units of time."""


class SimulationSummary(Answer):
    """How the simulation ran, and what only a simulation can show."""

    seed: int
    """The seed that gives these numbers again."""
    replications: int
    """The number of independent runs."""
    customers: int
    """The number of customers measured per replication; their mean, where it varies."""
    warmup: int
    """The number of customers discarded first, per replication."""
    confidence: float
    """The level of every confidence interval, from 0 to 1."""
    replication_means: list[ReplicationMeans]
    """One for each replication."""
    interdeparture: Interdeparture
    """The stream that leaves."""
    little: LittleCheck
    """A check of the run against Little's law."""
    autocorrelation: list[WaitCorrelation]
    """Of the waits of successive arrivals."""
    analytic: "Solution | None" = None
    """The answer by formula, where there is one."""
    records: list[VisitRecord] = []
    """From the first replication, in order of arrival."""
    timeline: list[TimelineInterval] = []
    """The run in as many intervals as `simulation.timeline` asked for."""


class Solution(Answer):
    """How a queue or a network performs, and how far that can be trusted."""

    model: str
    """Kendall's notation, or the kind of network."""
    method: str
    """How it was solved: a stable name. A later release may add methods."""
    accuracy: Literal["exact", "approximate", "simulated"]
    """`exact` means right to 1e-6 relatively, or for a probability to 1e-12."""
    approximated: list[str] = []
    """JSON pointers to the metrics that are not exact."""
    report: Report
    """As it was applied."""
    metrics: Metrics
    """Of the whole system."""
    half_widths: Metrics | None = None
    """From a simulation: half the width of each metric's confidence interval."""
    classes: list[ClassSolution] = []
    """The metrics of each class. Empty for a queue without `classes`."""
    stations: list[StationSolution] = []
    """The metrics of each station of a network."""
    bottleneck: str | None = None
    """The name of a network's busiest station."""
    joint_probabilities: list[float | None] = []
    """The share of time in each of `report.joint_states`, from 0 to 1."""
    joint_half_widths: list[float | None] | None = None
    """From a simulation: the half-widths of `joint_probabilities`, from 0 to 1."""
    bounds: Bounds | None = None
    """For a network that is solved by formula."""
    simulation: SimulationSummary | None = None
    """Null unless it was simulated."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""


SimulationSummary.model_rebuild()

"""What is measured, and which of it a caller asks for."""

from decimal import Decimal
from functools import lru_cache
from typing import Annotated

from pydantic import Field

from sojourn.model import limits, rules
from sojourn.model.base import LONG, WHOLE, Answer, Count, Int, Model, NonNegative, Percentile
from sojourn.model.errors import InvalidRequest
from sojourn.model.network import Network


class Report(Model):
    """What a Solution holds beyond means and variances."""

    percentiles: Annotated[list[Percentile], Field(max_length=limits.REPORT_ITEMS)] = [50.0, 90.0, 95.0, 99.0]
    """Of the waiting and response times, from 0 to 100."""
    times: Annotated[list[NonNegative], Field(max_length=limits.REPORT_ITEMS)] = []
    """Where each `cdf`, `service_level` and `completion_level` is taken, in units of time."""
    pmf_length: Annotated[Int, Field(ge=0, le=limits.PMF_LENGTH), WHOLE] = 0
    """The number of state probabilities to give, from P(0) up."""
    joint_states: Annotated[list[Annotated[list[Count], LONG]], Field(max_length=limits.REPORT_ITEMS)] = []
    """For a network: states to give the probability of. Each lists the number of customers at every station."""

    def require_fit(self, network: Network | None) -> None:
        for index, state in enumerate(self.joint_states):
            if network is None:
                raise InvalidRequest("Only a network has joint states. Use 'pmf_length'.", "/report/joint_states")
            rules.require_length(state, len(network.stations), f"report/joint_states/{index}", "one for each station")


_USUAL = Report()


def usual_report() -> Report:
    """A default that requests share. Pydantic would copy a plain one for each, which costs more than the parsing."""
    return _USUAL


@lru_cache(maxsize=256)
def percentile_key(percentile: float) -> str:
    """99.0 is "p99", and 99.9 is "p99.9"."""
    text = repr(float(percentile))
    return "p" + (format(Decimal(text), "f") if "e" in text else text.removesuffix(".0"))


class Moments(Answer):
    """The mean and variance of a time, over the customers that complete."""

    mean: float | None
    """The mean, in units of time."""
    variance: float | None
    """The variance, in units of time squared."""


class TimeMetrics(Moments):
    """A time, over the customers that complete."""

    percentiles: dict[str, float | None]
    """Maps "p99" to the least t with P(T ≤ t) ≥ 0.99, in units of time."""
    cdf: list[float | None]
    """P(T ≤ t) for each of `report.times`, from 0 to 1."""


class NumberMetrics(Moments):
    """A number of customers, averaged over time and summed over replicas."""

    mean: float | None
    """The mean number of customers."""
    variance: float | None
    """The variance, in customers squared."""
    pmf: list[float | None]
    """P(0) … P(`report.pmf_length` − 1), each from 0 to 1."""


class Metrics(Answer):
    """What is measured. A metric that is infinite, undefined or out of the method's reach is null."""

    arrival_rate: float | None
    """Customers offered per unit of time."""
    throughput: float | None
    """Customers completed per unit of time."""
    busy_servers: float | None
    """The mean number of servers at work."""
    utilization: float | None
    """Busy servers over the mean on duty, from 0 to 1. Null for `infinite_server`. For a network, the busiest
    station's."""
    probability_empty: float | None
    """The share of time with nobody present, from 0 to 1."""
    probability_loss: float | None
    """The share of all arrivals that are turned away, from 0 to 1."""
    probability_wait: float | None
    """The share of all arrivals that are admitted but do not start at once, from 0 to 1."""
    probability_abandon: float | None
    """The share of all arrivals that give up, from 0 to 1."""
    service_level: list[float | None]
    """For each of `report.times`, the share of all arrivals that start service within it, from 0 to 1."""
    completion_level: list[float | None]
    """For each of `report.times`, the share of all arrivals that complete within it, from 0 to 1."""
    response_time: TimeMetrics
    """From arrival to completion."""
    waiting_time: TimeMetrics
    """Time present but not being served."""
    service_time: Moments
    """Time being served. Shared or slowed service is service."""
    number_in_system: NumberMetrics
    """Those present."""
    number_in_queue: NumberMetrics
    """Those present but not being served."""

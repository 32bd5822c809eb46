"""From the times and numbers of each class to a steady state."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from sojourn.queues.durations import Drawn, Duration
from sojourn.queues.inversion import Workshop
from sojourn.queues.single_server.journey import Journey
from sojourn.queues.single_server.times import Inverted, Spread, Time, blend, pooled
from sojourn.queues.single_server.traffic import Source, times
from sojourn.queues.steady_state import Number, SteadyState

# Closer to full load, the rounding of a rate or a mean alone moves a variance by a millionth.
LEAST_SPARE = 5e-10
SENSITIVE = tuple(
    f"{name}/{field}"
    for name, fields in (
        ("waiting_time", ("mean", "variance", "percentiles", "cdf")),
        ("response_time", ("mean", "variance", "percentiles", "cdf")),
        ("number_in_system", ("mean", "variance")),
        ("number_in_queue", ("mean", "variance")),
    )
    for field in fields
)

Numbers = tuple[Number, Number]
"""Those present, and those waiting."""


class Outcome(NamedTuple):
    """The times of a class, or of all."""

    rate: float
    service: Spread
    delayed: float
    start: Time
    waiting: Time
    response: Time

    @classmethod
    def of(cls, journey: Journey) -> "Outcome":
        rate, service = journey.source.customers, journey.service.spread
        return cls(rate, service, journey.delayed, journey.start, journey.waiting, journey.response)

    @property
    def mean_numbers(self) -> Numbers:
        return Number(times(self.rate, self.response.spread.mean)), Number(times(self.rate, self.waiting.spread.mean))


def together(outcomes: Sequence[Outcome]) -> Outcome:
    if len(outcomes) == 1:
        return outcomes[0]
    rates = [each.rate for each in outcomes]
    shares = [rate / sum(rates) for rate in rates]
    start = blend(rates, [each.start for each in outcomes])
    is_interrupted = any(each.waiting is not each.start for each in outcomes)
    return Outcome(
        sum(rates),
        pooled(shares, [each.service for each in outcomes]),
        min(sum(share * each.delayed for share, each in zip(shares, outcomes, strict=True)), 1.0),
        start,
        blend(rates, [each.waiting for each in outcomes]) if is_interrupted else start,
        blend(rates, [each.response for each in outcomes]),
    )


def steady_state(
    whole: tuple[Outcome, Numbers],
    classes: Sequence[tuple[Outcome, Numbers]],
    sources: Sequence[Source],
    workshop: Workshop,
    spare: float,
) -> SteadyState:
    @cache
    def duration(time: Time) -> Duration:
        return Inverted(time, workshop)

    def state(outcome: Outcome, numbers: Numbers, source: Source | None) -> SteadyState:
        never_waits = source and not outcome.waiting.spread.mean
        return SteadyState(
            arrival_rate=outcome.rate,
            throughput=outcome.rate,
            busy_servers=times(outcome.rate, outcome.service.mean),
            completed=1.0,
            lost=0.0,
            delayed=outcome.delayed,
            abandoned=0.0,
            waiting_time=duration(outcome.waiting),
            response_time=Drawn(source.service.law) if source and never_waits else duration(outcome.response),
            service_mean=outcome.service.mean,
            service_variance=outcome.service.variance,
            in_system=numbers[0],
            in_queue=numbers[1],
            time_to_start=None if outcome.start is outcome.waiting else duration(outcome.start),
            approximated=SENSITIVE if spare < LEAST_SPARE else (),
        )

    if len(sources) == 1:
        return state(*whole, sources[0])
    parts = [state(*each, source) for each, source in zip(classes, sources, strict=True)]
    return state(*whole, None)._replace(classes=parts)

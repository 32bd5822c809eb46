"""What the methods here share: customers that stay until they are served, and their classes."""

from collections.abc import Sequence

from sojourn.probability.laws import Law, mixture
from sojourn.queues.durations import TIE, Drawn, Duration, Tails
from sojourn.queues.steady_state import NOBODY, Number, SteadyState

# Closer than this to full load, the rounding of the load shows in the sixth digit of whatever grows with the line.
NEARLY_FULL = 5e-10
GROWING = ("response_time", "waiting_time", "number_in_system", "number_in_queue", "service_level", "completion_level")


class Instant(Duration):
    mean = variance = 0.0

    def tails(self, time: float) -> Tails:
        return 1.0, 0.0, 0.0

    def quantile(self, below: float, above: float) -> float:
        return 0.0


INSTANT = Instant()


class OftenZero(Duration):
    """A wait whose `tails` include those that start at once."""

    immediate: float
    delayed: float

    @property
    def typical(self) -> float:
        return self.mean / self.delayed

    def quantile(self, below: float, above: float) -> float:
        beyond = self.delayed - above if above <= below else below - self.immediate
        return 0.0 if beyond <= TIE * min(below, above) else super().quantile(below, above)


class Shifted(Duration):
    """A wait, and then a service that always takes the same time."""

    def __init__(self, wait: Duration, service: float) -> None:
        self.wait, self.service = wait, service
        self.mean, self.variance = wait.mean + service, wait.variance

    def tails(self, time: float) -> Tails:
        return self.wait.tails(max(time - self.service, 0.0)) if time >= self.service * (1 - 1e-15) else (0.0, 1.0, 0.0)

    def quantile(self, below: float, above: float) -> float:
        return self.service + self.wait.quantile(below, above)


def outcome(
    rate: float,
    service: Law,
    in_system: Number,
    *,
    in_queue: Number = NOBODY,
    wait: Duration = INSTANT,
    response: Duration | None = None,
    delayed: float = 0.0,
    completed: float = 1.0,
    lost: float = 0.0,
) -> SteadyState:
    """Of customers that are served at one speed. By default, none waits and none is lost."""
    return SteadyState(
        arrival_rate=rate,
        throughput=rate * completed,
        busy_servers=rate * completed * service.mean,
        completed=completed,
        lost=lost,
        delayed=delayed,
        abandoned=0.0,
        waiting_time=wait,
        response_time=response or Drawn(service),
        service_mean=service.mean,
        service_variance=service.variance,
        in_system=in_system,
        in_queue=in_queue,
    )


def shares_of(rates: Sequence[float]) -> list[float]:
    """Without traffic, a lone arrival is as likely to be of one class as of another."""
    total = sum(rates)
    return [rate / total if total else 1 / len(rates) for rate in rates]


def pooled(rates: Sequence[float], services: Sequence[Law]) -> Law:
    """The service of a customer of any class."""
    return services[0] if len(services) == 1 else mixture(shares_of(rates), services)


def with_classes(
    whole: SteadyState, classes: Sequence[SteadyState] = (), *, spare: float = 1.0, also: Sequence[str] = ()
) -> SteadyState:
    """`spare` is the share of the servers' time that an unlimited line leaves unused. `also` grows with it."""
    if spare < NEARLY_FULL:
        whole, *classes = (each._replace(approximated=(*GROWING, *also)) for each in (whole, *classes))
    return whole._replace(classes=classes) if classes else whole

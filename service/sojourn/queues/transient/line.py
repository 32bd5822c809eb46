"""One replica of a queue, as rates that depend only on the time and on the number present."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from sojourn.model.arrivals import PoissonArrivals, ScheduleArrivals
from sojourn.model.errors import InvalidRequest, NeedsSimulation
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of

# These look at a customer's work, or idle while someone waits, so the number present does not set the rates.
UNCOVERED = ("sjf", "srpt", "time_division")
# Under these, more customers than servers have begun their service, and such customers no longer give up.
INTERRUPTING = ("lcfs_preemptive", "processor_sharing", "round_robin")


class Line:
    def __init__(self, queue: Queue) -> None:
        queue.require_service()
        if found := list(_obstacles(queue)):
            raise NeedsSimulation(
                f"The equations here do not cover a queue with {' and '.join(found)}. Send the same queue to "
                "/v1/simulations, with a 'duration' and a 'timeline'. It starts empty there.",
                queue=queue,
            )
        arrivals = queue.arrivals
        assert queue.service is not None
        assert isinstance(arrivals, PoissonArrivals | ScheduleArrivals)
        service = law_of(queue.service)
        if service.mean == 0:
            raise InvalidRequest("The service takes no time, so there is never a backlog.", "/queue/service")
        self.is_markovian = isinstance(service, laws.Exponential)
        self.servers = math.inf if queue.discipline == "infinite_server" else float(queue.servers)
        self.room = float(queue.room or math.inf)
        self.patience_rate = 1 / law_of(queue.patience).mean if queue.patience else 0.0
        factors = queue.speed_by_load or [1.0]
        self.service_rates = np.array(factors[: int(min(len(factors), self.servers))]) * (queue.speed / service.mean)

        rates = arrivals.rates if isinstance(arrivals, ScheduleArrivals) else [arrivals.rate]
        varies = isinstance(arrivals, ScheduleArrivals) and len(set(rates)) > 1
        self.arrival_rates = [rate / queue.replicas for rate in (rates if varies else rates[:1])]
        self.interval_length = (
            arrivals.interval_length if isinstance(arrivals, ScheduleArrivals) and varies else math.inf
        )

    @property
    def is_steady(self) -> bool:
        return self.interval_length == math.inf

    @property
    def full_rate(self) -> float:
        """Completions while every server is busy."""
        return self.servers * float(self.service_rates[-1])

    def departure_rates(self, numbers: Floats) -> Floats:
        """Completions and abandonments, at whole numbers present."""
        busy = np.minimum(numbers, self.servers)
        each = self.service_rates[np.clip(busy, 1, len(self.service_rates)).astype(int) - 1]
        return np.asarray(busy * each + (numbers - busy) * self.patience_rate)

    def intervals(self) -> Iterator[tuple[float, float]]:
        """The arrival rate of each interval, and when it ends."""
        for index in count():
            yield self.arrival_rates[index % len(self.arrival_rates)], (index + 1) * self.interval_length


def _obstacles(queue: Queue) -> Iterator[str]:
    if queue.arrivals is None:
        yield "'classes'"
    elif not isinstance(queue.arrivals, PoissonArrivals | ScheduleArrivals):
        yield f"{queue.arrivals.type} arrivals"
    elif queue.arrivals.batch_size:
        yield "'batch_size'"
    if queue.shifts:
        yield "'shifts'"
    if queue.replicas > 1 and queue.dispatch != "random":
        yield f"the dispatch {queue.dispatch!r}"
    if queue.patience and not isinstance(law_of(queue.patience), laws.Exponential):
        yield f"{queue.patience.type} patience"
    if queue.discipline in UNCOVERED:
        yield f"the discipline {queue.discipline!r}"
    elif queue.discipline in INTERRUPTING and queue.patience:
        yield f"'patience' under {queue.discipline!r}"
    elif queue.discipline == "processor_sharing" and queue.speed_by_load:
        yield "'speed_by_load' under 'processor_sharing'"

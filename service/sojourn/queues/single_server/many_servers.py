"""M/M/c with one service rate, in any order.

While every server is busy, the line moves as it would at one server that is c times as fast. So a customer that must
wait does so as there, and only the chance of it is Erlang's.
"""

from functools import cache

from sojourn.model.arrivals import PoissonArrivals
from sojourn.model.distributions import Exponential
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.queues import erlang_c
from sojourn.queues.inversion import Workshop
from sojourn.queues.one_replica import Replica
from sojourn.queues.single_server import found, numbers
from sojourn.queues.single_server.displaced import Displaced
from sojourn.queues.single_server.journey import Journey
from sojourn.queues.single_server.one_server import orders, sources_of
from sojourn.queues.single_server.states import Numbers, Outcome, steady_state, together
from sojourn.queues.single_server.traffic import Amount, Source, Traffic
from sojourn.queues.steady_state import NOBODY, Number, SteadyState


def solve(replica: Replica) -> SteadyState:
    workshop, servers, mean = Workshop(), replica.servers, replica.streams[0].service.mean
    sources = sources_of(replica, workshop)
    pooled = Amount(laws.Exponential(mean=mean / servers), workshop)
    fast = [Source(source.rate, pooled) for source in sources]
    everyone = Traffic(fast)

    @cache
    def first_come(rate: float) -> SteadyState:
        """In units of the mean service time."""
        arrivals = PoissonArrivals.model_construct(type="poisson", rate=rate * mean)
        service = Exponential.model_construct(type="exponential", mean=1.0)
        return erlang_c.solve(Queue.model_construct(arrivals=arrivals, service=service, servers=servers))

    preempts = replica.discipline == "priority_preemptive"
    classes = []
    for stream, source, (work, overtakers) in zip(
        replica.streams, sources, orders(replica, fast, everyone), strict=True
    ):
        seen = sum(each.rate for each in replica.streams if not preempts or each.priority <= stream.priority)
        delayed = (first_come(seen).delayed or 0.0) if seen else 0.0
        outcome = Outcome.of(Journey(source, found.given_delay(work, delayed, 1 - delayed), overtakers))
        if is_displaced := preempts and bool(overtakers.sources):
            outcome = Displaced(outcome, servers, seen * mean, overtakers, workshop).outcome()
        if not source.rate:
            counts = NOBODY, NOBODY
        elif is_displaced:
            counts = outcome.mean_numbers
        elif replica.discipline == "priority":
            log_no_line = numbers.log_none(outcome.waiting.drop, numbers.real_points(source.rate))
            counts = outcome.mean_numbers[0], numbers.arrivals_during(outcome.waiting, source.rate, log_no_line)
        else:
            counts = _share_of(first_come(seen), source.rate / seen)
        classes.append((outcome, counts))
    whole = together([outcome for outcome, _ in classes]), _share_of(first_come(replica.rate), 1.0)
    return steady_state(whole, classes, sources, workshop, everyone.spare)


def _share_of(state: SteadyState, share: float) -> Numbers:
    """Each customer is of the class with this chance."""

    def thinned(number: Number) -> Number:
        if share == 1 or number.variance is None:
            return number
        return Number(share * number.mean, share * (share * number.variance + (1 - share) * number.mean))

    return thinned(state.in_system), thinned(state.in_queue)

"""The waits at one first-come station, from the methods for single queues.

A station is solved with its true arrivals where they are known. Otherwise it is solved with renewal arrivals at the two
nearest of some fixed variabilities, and the two waits are mixed. So the answer is continuous, and a search that changes
one station finds the others' solves ready.
"""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Hashable
from contextlib import suppress
from functools import lru_cache

from sojourn import queues
from sojourn.model import distributions
from sojourn.model.arrivals import Arrivals, PoissonArrivals, RenewalArrivals
from sojourn.model.base import Sparse
from sojourn.model.distributions import Distribution
from sojourn.model.errors import NeedsSimulation, NotConverged, TooComplex
from sojourn.model.queue import Queue, QueueClass
from sojourn.networks.waits import Waiting, mixed_waiting, waiting_of
from sojourn.networks.workload import Workload
from sojourn.probability import laws
from sojourn.probability.memo import by_identity
from sojourn.queues.steady_state import SteadyState

VARIABILITIES = (0.0, 0.15, 0.3, 0.45, 0.7, 1.0, 1.5, 2.25, 3.5, 5.0, 8.0, 13.0, 20.0, 40.0, 100.0)
# A share of the way to the next variability that is too small to be worth a second solve.
SLACK = 0.01
# Their phases multiply, so more would take seconds.
MOST_RENEWAL_CLASSES = 3
RAREST_SERVICE = 1e-18
UNSOLVED = (NeedsSimulation, NotConverged, TooComplex)


def true_state(workload: Workload, index: int, arrivals: dict[int, Arrivals]) -> SteadyState | None:
    """One replica of a station whose classes come straight from outside, unless no method solves it in good time.

    Its line is first-come, unless it has priorities.
    """
    if sum(isinstance(each, RenewalArrivals) for each in arrivals.values()) > MOST_RENEWAL_CLASSES:
        return None
    station = workload.layout.stations[index]
    kept = _kept_state((_service_key(workload, index), station.replicas, *map(_digest, arrivals.values())))
    if not kept:
        with suppress(*UNSOLVED):
            kept.append(queues.solve_replica(_queue(workload, index, arrivals, station.replicas)))
    return kept[0] if kept else None


def stand_in_waiting(workload: Workload, index: int, variability: float, *, in_full: bool) -> Waiting:
    """With renewal arrivals of this variability. Raises one of `UNSOLVED`."""
    if variability >= VARIABILITIES[-1]:
        waiting = _renewal_waiting(workload, index, VARIABILITIES[-1], in_full=in_full)
        return waiting.scaled(variability / VARIABILITIES[-1])
    place = bisect_right(VARIABILITIES, variability)
    low, high = VARIABILITIES[place - 1 : place + 1]
    share = min(max(((variability - low) / (high - low) - SLACK) / (1 - 2 * SLACK), 0.0), 1.0)
    parts = [(weight, each) for weight, each in ((1 - share, low), (share, high)) if weight]
    return mixed_waiting([(weight, _renewal_waiting(workload, index, each, in_full=in_full)) for weight, each in parts])


def _renewal_waiting(workload: Workload, index: int, variability: float, *, in_full: bool) -> Waiting:
    centre = workload.centres[index]
    rates = {number: workload.rates[number] * call.visits / centre.replicas for number, call in centre.calls.items()}
    kept = _kept_waiting((_service_key(workload, index), *rates.values(), variability, in_full))
    if not kept:
        queue = _queue(workload, index, {number: _poisson(each) for number, each in rates.items() if each}, 1)
        if variability != 1:
            gap = _gap(math.fsum(rates.values()), variability)
            renewal = RenewalArrivals.model_construct(type="renewal", interarrival=gap)
            service = _pooled(workload, index, rates)
            queue = queue.model_copy(update={"arrivals": renewal, "service": service, "classes": None})
        kept.append(waiting_of(queues.solve_replica(queue), in_full=in_full))
    return kept[0]


def _gap(rate: float, variability: float) -> Distribution:
    """Not a gamma above 1: its many tiny gaps are unlike the departures from a station."""
    if variability < 1:
        return distributions.Gamma.model_construct(type="gamma", mean=1 / rate, scv=variability)
    lean = math.sqrt((variability - 1) / (variability + 1))
    return distributions.Hyperexponential.model_construct(
        type="hyperexponential",
        probabilities=[(1 + lean) / 2, (1 - lean) / 2],
        rates=[(1 + lean) * rate, (1 - lean) * rate],
    )


def _poisson(rate: float) -> PoissonArrivals:
    return PoissonArrivals.model_construct(type="poisson", rate=rate)


def _queue(workload: Workload, index: int, arrivals: dict[int, Arrivals], replicas: int) -> Queue:
    paths, station, centre = workload.layout.paths, workload.layout.stations[index], workload.centres[index]
    classes = [
        QueueClass.model_construct(
            name=str(number), arrivals=each, service=paths[number].services[index], priority=paths[number].priority
        )
        for number, each in arrivals.items()
    ]
    return Queue.model_construct(
        classes=classes,
        servers=station.servers,
        speed=centre.speed,
        replicas=replicas,
        discipline="priority" if centre.discipline == "priority" else "fcfs",
    )


def _pooled(workload: Workload, index: int, rates: dict[int, float]) -> Distribution:
    """The work of a customer of any class. The vocabulary has no mixture, so its quadrature rule stands in."""
    services = [workload.layout.paths[number].services[index] for number, rate in rates.items() if rate]
    if len(set(map(_digest, services))) == 1:
        return services[0]
    calls = workload.centres[index].calls
    values, weights = laws.mixture(list(rates.values()), [calls[number].law for number in rates]).rule
    kept = weights > RAREST_SERVICE
    return distributions.Empirical.model_construct(
        type="empirical", values=values[kept].tolist(), weights=weights[kept].tolist()
    )


def _service_key(workload: Workload, index: int) -> Hashable:
    centre, paths = workload.centres[index], workload.layout.paths
    ranks = [paths[number].priority for number in centre.calls if centre.discipline == "priority"]
    return (
        centre.servers,
        centre.speed,
        tuple(ranks),
        *(_digest(paths[number].services[index]) for number in centre.calls),
    )


@by_identity
def _digest(given: Sparse) -> bytes:
    """A key that keeps no long list alive."""
    return hashlib.blake2b(given.model_dump_json().encode(), digest_size=16).digest()


@lru_cache(maxsize=16)
def _kept_state(key: Hashable) -> list[SteadyState]:
    """The place for one solve. Few are kept, since each may hold large matrices."""
    return []


@lru_cache(maxsize=2048)
def _kept_waiting(key: Hashable) -> list[Waiting]:
    return []

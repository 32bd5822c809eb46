"""A queue on its way from a given start: the question and the answer."""

from sojourn.model.base import Answer, Count, Model
from sojourn.model.markov import Times
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat


class TransientRequest(Model):
    queue: Queue
    """With `poisson` or `schedule` arrivals. It may be overloaded."""
    times: Times
    initial_number: Count = 0
    """Customers present at time 0, those in service included. They are spread evenly over the replicas."""


class TransientSolution(Answer):
    times: list[float]
    """As they were asked. The other lists follow them."""
    mean_number: list[float | None] | None
    """The mean number present, from the forward equations. `null` unless service is exponential.

    An entry is `null` where its time is out of reach.
    """
    probability_empty: list[float | None] | None
    """The probability that nobody is present. `null` wherever `mean_number` is."""
    fluid_number: list[float]
    """The number present in the continuous model dx/dt = arrivals − completions − abandonments."""
    drain_time: float | None
    """When the fluid first holds no more customers than servers, so that nobody waits.

    `null` if it never does, or if the search for it gives up. A warning says which.
    """
    warnings: list[Caveat]

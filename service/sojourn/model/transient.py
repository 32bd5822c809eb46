"""A queue on its way from a given start: the question and the answer."""

from sojourn.model.base import Answer, Count, Model
from sojourn.model.markov import Times
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat


class TransientRequest(Model):
    """A queue, how full it starts, and the times to look at it."""

    queue: Queue
    """With `poisson` or `schedule` arrivals. It may be overloaded."""
    times: Times
    """When to look, in units of time from the start."""
    initial_number: Count = 0
    """The number of customers present at time 0, those in service included. They are spread evenly over the
    replicas."""


class TransientSolution(Answer):
    """A queue over time, from a given start."""

    times: list[float]
    """As they were asked, in units of time. The other lists follow them."""
    mean_number: list[float | None] | None
    """The mean number of customers present, from the forward equations. Null unless service is exponential. An entry is
    null where its time is out of reach."""
    probability_empty: list[float | None] | None
    """The probability that nobody is present, from 0 to 1. Null wherever `mean_number` is."""
    fluid_number: list[float]
    """The number of customers present in the continuous model dx/dt = arrivals − completions − abandonments."""
    drain_time: float | None
    """When the fluid first holds no more customers than servers, so that nobody waits, in units of time. Null if it
    never does, or if the search for it gives up. A warning says which."""
    warnings: list[Caveat]
    """What to know before trusting the numbers."""

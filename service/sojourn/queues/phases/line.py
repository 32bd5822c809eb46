"""What the chain does while every server is busy. Each kind of line answers the same two questions."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from sojourn.probability.laws import Floats
from sojourn.queues.phases.delays import Passage
from sojourn.queues.tabulated import Tabulated


class Lengths(NamedTuple):
    """The time with each number waiting."""

    first: Callable[[int], Floats]
    """For 0, 1, …, as far as is asked for."""
    beyond_zero: float
    total: float
    """The sum of number × time."""
    total_square: float


class Spells(NamedTuple):
    """Times and flows on the scale of the flow that enters, and then times `shrunk`, which keeps them in range."""

    time: float
    delayed: Floats
    """This and the next three have an entry for each class."""
    lost: Floats
    abandoned: Floats
    time_wasted: Floats
    delay: Callable[[Floats], Passage | Tabulated]
    """Of the classes together, each with a weight."""
    lengths: Lengths | None
    shrunk: float = 1.0


class Line(Protocol):
    returns: Floats
    """From the state in which the last server is taken to that in which one is next free."""

    def spells(self, entering: Floats) -> Spells: ...

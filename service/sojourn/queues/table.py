"""A row of the table of methods."""

from collections.abc import Callable
from typing import NamedTuple

from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.queues.steady_state import SteadyState


def never(queue: Queue, report: Report) -> bool:
    return False


class Method(NamedTuple):
    name: str
    covers: Callable[[Queue], bool]
    """True only if the method accounts for every field that is set."""
    solve: Callable[[Queue], SteadyState]
    is_quick: Callable[[Queue, Report], bool] = never
    """Whether it is sure to answer within about 5 ms."""

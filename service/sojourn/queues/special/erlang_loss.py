"""Erlang's and Engset's loss systems, M/G/c/c: any service time, and no waiting room.

Nobody waits, so the discipline and any patience have nothing to act on, and only the mean service matters.
"""

from sojourn.model.queue import Queue
from sojourn.queues.special import insensitive
from sojourn.queues.special.insensitive import is_quick, solve

__all__ = ["covers", "is_quick", "solve"]


def covers(queue: Queue) -> bool:
    return queue.room == queue.servers and insensitive.applies(queue)

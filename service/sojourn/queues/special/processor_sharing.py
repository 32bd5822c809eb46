"""Processor sharing on any number of servers: all are served at once, and none faster than by one server."""

from sojourn.model.queue import Queue
from sojourn.queues.special import insensitive
from sojourn.queues.special.insensitive import is_quick, solve

__all__ = ["covers", "is_quick", "solve"]


def covers(queue: Queue) -> bool:
    return queue.discipline == "processor_sharing" and insensitive.applies(queue)

"""A queue on its way from a given number of customers."""

from sojourn.queues.transient.solution import solve

__all__ = ["solve"]

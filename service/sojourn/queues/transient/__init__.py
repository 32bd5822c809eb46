"""A queue on its way from a given number of customers."""

from sojourn.queues.transient.solution import is_quick, solve

__all__ = ["is_quick", "solve"]

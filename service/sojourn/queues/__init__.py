"""One queue, solved by formula."""

from sojourn.queues.methods import is_quick, solve

__all__ = ["is_quick", "solve"]

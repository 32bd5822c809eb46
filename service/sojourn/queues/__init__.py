"""One queue, solved by formula."""

from sojourn.queues.methods import is_quick, solve, solve_replica

__all__ = ["is_quick", "solve", "solve_replica"]

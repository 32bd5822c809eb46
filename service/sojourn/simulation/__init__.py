"""Discrete-event simulation. `preparation` settles a run, `replicate` performs it, and `summary` reads the results.

The compiler is imported only by the processes that replicate.
"""

from collections.abc import Callable

from sojourn.simulation.runs import Run


def replicate(run: Run, index: int, on_progress: Callable[[float], None] = lambda _: None) -> bytes:
    """Performs one replication. The result is the same wherever and whenever it is made.

    `on_progress` gets the share that is done every few milliseconds, and may raise to stop the work.
    """
    from sojourn.simulation import worker

    return worker.replicate(run, index, on_progress)


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    from sojourn.simulation import worker

    worker.warm_up()

"""Arrivals whose rate follows a Markov chain."""

from sojourn.probability.laws import Floats
from sojourn.simulation.kernel.jit import entry_point


@entry_point
def modulated_gaps(
    edges: Floats, phase: int, pending: float, uniforms: Floats, times: Floats
) -> tuple[int, int, float]:
    """Takes one step of the chain for each unit exponential in `times`, and overwrites those with gaps.

    `edges` holds each phase's cumulative rates, with the arrival rate on the diagonal. Returns the number of gaps, the
    phase reached, and the time since the last arrival.
    """
    count = 0
    for step in range(len(times)):
        total = edges[phase, -1]
        pending += times[step] / total
        target = 0
        while target < len(edges) - 1 and edges[phase, target] <= uniforms[step] * total:
            target += 1
        if target == phase:
            times[count], pending = pending, 0.0
            count += 1
        phase = target
    return count, phase, pending

"""Spreads the requests that share a coarse timestamp over the time that it stands for."""

from typing import NamedTuple

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.traces.visits import SECOND, Nanoseconds, step_of_ties


class Spread(NamedTuple):
    shifts: Nanoseconds
    """What to add to each timestamp."""
    warning: Caveat


def spread(stamps: Nanoseconds, tick: int) -> Spread | None:
    """None where there are no ties.

    Given their number, Poisson arrivals fall uniformly at random. Even spacing would hide the queueing within a step.
    """
    order = np.argsort(stamps, kind="stable")
    ordered = stamps[order]
    gaps = np.diff(ordered)
    if gaps.all() or not gaps.any():
        return None
    step = step_of_ties(ordered, tick)
    # Sorting keeps the file's order within each step, and the seed makes every upload of a file alike.
    moved = np.sort(ordered + np.random.default_rng(0).integers(step, size=len(stamps)))
    shifts = np.empty_like(stamps)
    shifts[order] = moved - ordered
    detail = (
        f"Each request was moved to a random instant within its timestamp's step of {step / SECOND:g} s. "
        "Peaks shorter than that are unseen, so the real waits may be longer than the replay's."
    )
    return Spread(shifts, Caveat(code="ties_spread", detail=detail))

"""How long customers would wait. One who was served shows only that its patience was longer than its wait."""

import math

import numpy as np
from scipy import special

from sojourn.model.distributions import Distribution, Exponential, Weibull
from sojourn.probability.fitting.candidates import root
from sojourn.traces.visits import Visits

_FEWEST_FOR_SHAPE = 30
_MOST_USED = 50_000
_SHAPES = (0.3, 20.0)
_SHAPE_FACTOR = 1.1
_SIGNIFICANCE = 1e-4
_MEAN_FACTOR = 1.25


def patience_of(visits: Visits) -> Distribution | None:
    """By censored likelihood: exponential, or Weibull where the urge to leave clearly grows or fades with the wait."""
    if visits.mean_patience is None:
        return None
    return _weibull(visits) or Exponential(type="exponential", mean=visits.mean_patience)


def _weibull(visits: Visits) -> Weibull | None:
    assert visits.times_to_abandon is not None
    assert visits.abandoned is not None
    assert visits.waits is not None
    left, stayed = visits.times_to_abandon, visits.waits[~visits.abandoned]
    if len(left) < _FEWEST_FOR_SHAPE or not left.any():
        return None
    leavers, stayed = int(visits.abandoned.sum()), stayed[stayed > 0]
    # A wait that was logged as 0 stands for those under half the shortest other.
    left = np.maximum(left, left[left > 0].min() / 4)
    few_left, few_stayed = (each[:: len(each) // _MOST_USED + 1] for each in (left, stayed))
    longest = max(left.max(), stayed.max(initial=0))
    logs = np.log(np.r_[few_left, few_stayed] / longest)
    weights = np.repeat(
        [1 / len(few_left), len(stayed) / max(len(few_stayed), 1) / leavers], [len(few_left), len(few_stayed)]
    )
    mean_log = float(logs[: len(few_left)].mean())

    def exposure(shape: float) -> float:
        """For each who left. It is also the likeliest scale, to the power of the shape."""
        return float(weights @ np.exp(shape * logs))

    def likelihood(shape: float) -> float:
        return len(left) * (math.log(shape / exposure(shape)) + shape * mean_log)

    shape = root(lambda k: float(weights * logs @ np.exp(k * logs)) / exposure(k) - 1 / k - mean_log, *_SHAPES)
    is_clear = 2 * (likelihood(shape) - likelihood(1.0)) > math.log(len(left)) + 2
    if not is_clear or 1 / _SHAPE_FACTOR < shape < _SHAPE_FACTOR:
        return None
    return Weibull(type="weibull", shape=shape, scale=float(longest * exposure(shape) ** (1 / shape)))


def differing_patience(classes: list[Visits]) -> tuple[float, float] | None:
    """The least and the greatest of the classes' mean patience, if they differ much and beyond chance."""
    known = [
        (each.mean_patience, len(each.times_to_abandon))
        for each in classes
        if each.mean_patience and each.times_to_abandon is not None
    ]
    if len(known) < 2:
        return None
    means, counts = np.array(known).T
    ratio = 2 * counts @ np.log(counts @ means / counts.sum() / means)
    differs = special.chdtrc(len(known) - 1, ratio) < _SIGNIFICANCE and means.max() > _MEAN_FACTOR * means.min()
    return (means.min(), means.max()) if differs else None

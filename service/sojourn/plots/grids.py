"""Where to ask for a curve's values, so that it looks smooth."""

import math
from decimal import Decimal

import numpy as np

# For a table, and for a picture.
POINTS, FINE_POINTS = 200, 500


def even(low: float, high: float, count: int = POINTS, *, whole: bool = False) -> list[float]:
    """At most about `count` round numbers that cover the range."""
    if not (span := high - low) > 1e-300:
        return [low]
    power = Decimal(10) ** math.floor(math.log10(span / count))
    step = next(each * power for each in (1, 2, 5, 10) if float(each * power) * count >= span)
    step = max(step, Decimal(1)) if whole else step
    first, last = math.floor(Decimal(repr(low)) / step), math.ceil(Decimal(repr(high)) / step)
    return sorted({float(index * step) for index in range(first, last + 1)})


def by_ratio(low: float, high: float, count: int = POINTS) -> list[float]:
    """For a logarithmic axis."""
    return sorted({float(f"{each:.3g}") for each in np.geomspace(low, high, count)})

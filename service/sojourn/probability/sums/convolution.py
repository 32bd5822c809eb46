"""Adding independent variables whose values are evenly spaced."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sojourn.probability.laws import Floats

Addend = TypeVar("Addend")


def convolve(first: Floats, second: Floats) -> Floats:
    """By Fourier transform, which leaves a noise of either sign, near 1e-16 of the largest result."""
    from scipy import fft  # slow to import

    size = len(first) + len(second) - 1
    padded = fft.next_fast_len(size, real=True) or size
    spectrum = fft.rfft(first, padded)
    return np.asarray(
        fft.irfft(spectrum * (spectrum if second is first else fft.rfft(second, padded)), padded)[:size], float
    )


def bulk(masses: Floats, negligible: float) -> tuple[int, int]:
    """The range of indexes that leaves no more than this on either side."""
    return int(np.argmax(np.abs(np.cumsum(masses)) > negligible)), len(masses) - int(
        np.argmax(np.abs(np.cumsum(masses[::-1])) > negligible)
    )


def repeated(value: Addend, copies: int, plus: Callable[[Addend, Addend], Addend]) -> Addend:
    """The sum of that many copies, by doubling."""
    total = value
    for bit in f"{copies:b}"[1:]:
        total = plus(total, total)
        if bit == "1":
            total = plus(total, value)
    return total


def additions(copies: int) -> int:
    """How many `repeated` takes."""
    return copies.bit_length() + copies.bit_count() - 2

"""The number of customers at several independent replicas, and of one class among them."""

import math

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from sojourn.probability.laws import Floats

# A direct convolution keeps the digits of tiny probabilities. Past this many products, the FFT's 1e-16 must do.
DIRECT_PRODUCTS = 10**8
# Products of anything smaller would be subnormal numbers, which are slow.
NEGLIGIBLE = 1e-150


def pmf_of_sum(pmf: Floats, log_zero: float, replicas: int) -> Floats:
    """The start of the distribution of a sum of `replicas` draws, from as much of one draw's, by repeated squaring."""
    total, count = pmf, 1
    for bit in bin(replicas)[3:]:
        total, count = convolve(total, total), 2 * count
        if bit == "1":
            total, count = convolve(total, pmf), count + 1
        # Where P(0) is nearly 1, each squaring would double its rounding error.
        total[0] = math.exp(count * log_zero)
    return total


def convolve(first: Floats, second: Floats) -> Floats:
    """As many terms of the convolution as `first` has."""
    result = np.zeros(len(first))
    (first_start, first), (second_start, second) = _support(first), _support(second)
    start = first_start + second_start
    if start < len(result) and len(first) and len(second):
        if len(first) * len(second) <= DIRECT_PRODUCTS:
            terms = np.convolve(first, second)
        else:
            size = 1 << (len(first) + len(second)).bit_length()
            terms = np.maximum(np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size)), 0.0)
        terms = terms[: len(result) - start]
        result[start : start + len(terms)] = terms
    return result


def thin(pmf: Floats, share: float, length: int) -> Floats:
    """The start of the distribution of those kept, when each is kept with the chance `share`."""
    kept = np.arange(length)[:, None]
    others = np.maximum(np.arange(len(pmf)) - kept, 0)
    factorials = gammaln(np.arange(length + len(pmf)) + 1)
    logs = factorials[kept + others] - factorials[kept] - factorials[others]
    chances: Floats = np.triu(np.exp(logs + xlogy(kept, share) + xlog1py(others, -share)))
    return chances @ pmf


def _support(pmf: Floats) -> tuple[int, Floats]:
    kept = np.flatnonzero(pmf > NEGLIGIBLE)
    return (int(kept[0]), pmf[kept[0] : kept[-1] + 1]) if len(kept) else (0, pmf[:0])

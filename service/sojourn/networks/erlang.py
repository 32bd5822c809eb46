"""Erlang's delay formula over arrays, for the approximations. It takes fractions of a server too."""

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from sojourn.probability.laws import Floats


def waiting_probability(loads: Floats, servers: Floats) -> Floats:
    """The chance of finding every server busy in M/M/c. It is 1 at or past full load."""
    loads = np.clip(loads, 0.0, servers)
    blocking = np.exp(xlogy(servers, loads) - loads - gammaln(servers + 1)) / gammaincc(servers + 1, loads)
    chances: Floats = np.minimum(blocking / (1 - loads / servers * (1 - blocking)), 1.0)
    return chances

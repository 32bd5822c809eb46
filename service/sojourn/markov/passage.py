"""First passage: into a recurrent class, and into a chosen set of states."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.markov.arrays import Floats, Mask, among
from sojourn.markov.chain import Chain
from sojourn.markov.classes import Classes
from sojourn.markov.equations import Solved, accumulate
from sojourn.markov.graphs import leads_to


class Passage(NamedTuple):
    probabilities: Floats
    mean_times: Floats
    certain: Mask
    """Where the mean time is finite, even if it is too long for a float."""
    solves: list[Solved]


def absorption(chain: Chain, classes: Classes) -> Passage:
    """Its probabilities have a column for each recurrent class."""
    ends = classes.recurrent_states
    columns = (np.cumsum(classes.recurrent) - 1)[classes.labels[ends]]
    shape = (chain.size, int(classes.recurrent.sum()))
    membership = sparse.csr_array((np.ones(len(columns)), (np.flatnonzero(ends), columns)), shape=shape)
    probabilities, mean_times = membership.toarray(), np.zeros(chain.size)
    gains = np.ones((int((~ends).sum()), 1))
    if shape[1] > 1:
        gains = np.hstack([gains, (chain.rates[~ends] @ membership).toarray()])
    solved = _before_leaving(chain, ~ends, gains)
    mean_times[~ends] = solved.values[:, 0]
    probabilities[~ends] = np.minimum(solved.values[:, 1:], 1.0) if shape[1] > 1 else 1.0
    return Passage(probabilities, mean_times, np.ones(chain.size, bool), [solved])


def hitting(chain: Chain, targets: Mask) -> Passage:
    """The graph alone says where the probability is 0 or 1, so rounding never makes an infinite time finite."""
    until_hit = sparse.csr_array(sparse.diags_array((~targets).astype(float)) @ chain.rates)
    until_hit.eliminate_zeros()
    possible = leads_to(until_hit, targets)
    certain = ~leads_to(until_hit, ~possible)
    probabilities, mean_times = certain.astype(float), np.where(certain, 0.0, np.inf)
    solves = []
    if (open_ := possible & ~certain).any():
        solves.append(_before_leaving(chain, open_, (chain.rates @ certain)[open_, None]))
        probabilities[open_] = np.minimum(solves[-1].values[:, 0], 1.0)
    if (on_the_way := certain & ~targets).any():
        solves.append(_before_leaving(chain, on_the_way, np.ones((int(on_the_way.sum()), 1))))
        mean_times[on_the_way] = solves[-1].values[:, 0]
    return Passage(probabilities, mean_times, certain, solves)


def _before_leaving(chain: Chain, inside: Mask, gains: Floats) -> Solved:
    return accumulate(among(chain.rates, inside), (chain.rates @ ~inside)[inside], gains)

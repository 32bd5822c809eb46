"""Communicating classes and their periods. They follow from which rates are positive, however small."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sojourn.markov.arrays import Indexes, Mask, sources_of
from sojourn.markov.chain import Chain


class Classes(NamedTuple):
    labels: Indexes
    """The class of each state. Classes are numbered in order of their first state."""
    recurrent: Mask
    periods: Indexes
    """Of each class. 0 where no state can come back, and 1 in continuous time."""
    phases: Indexes
    """Of each state: a step within its class adds 1 to it, modulo the period."""

    @property
    def recurrent_states(self) -> Mask:
        return self.recurrent[self.labels]


def classes_of(chain: Chain) -> Classes:
    count, found = csgraph.connected_components(chain.rates, connection="strong")
    firsts = np.unique(found, return_index=True)[1]
    labels = np.argsort(np.argsort(firsts))[found]
    sources, targets = sources_of(chain.rates), chain.rates.indices
    inside = labels[sources] == labels[targets]
    recurrent = np.bincount(labels[sources[~inside]], minlength=count) == 0

    periods, phases = np.zeros(count, np.intp), np.zeros(chain.size, np.intp)
    periods[labels if chain.stays is None else labels[chain.stays > 0]] = 1
    if not periods.all():
        # The period divides the amount by which each step falls short of leading further from the first state.
        sources, targets = sources[inside], targets[inside]
        within = sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=chain.rates.shape)
        distances = csgraph.dijkstra(within, indices=firsts, min_only=True).astype(np.intp)
        np.gcd.at(periods, labels[sources], distances[sources] + 1 - distances[targets])
        phases = distances % np.maximum(periods, 1)[labels]
    return Classes(labels, recurrent, periods, phases)

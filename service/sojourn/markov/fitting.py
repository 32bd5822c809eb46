"""The discrete-time chain under which observed sequences are most likely."""

import numpy as np

from sojourn.model import limits, rules
from sojourn.model.markov import ChainFit, ChainFitRequest
from sojourn.model.solution import Caveat

MOST_NAMED = 20


def is_quick(request: ChainFitRequest) -> bool:
    return len(request.sequences) <= 100 and sum(map(len, request.sequences)) <= 100


def fit(request: ChainFitRequest) -> ChainFit:
    names = sorted({name for sequence in request.sequences for name in sequence})
    size = len(names)
    rules.require_at_most(size, limits.FITTED_STATES, "states", "/sequences", "Merge the rare ones.")
    indexes = {name: index for index, name in enumerate(names)}
    sources = np.array([indexes[name] for sequence in request.sequences for name in sequence[:-1]], np.intp)
    targets = np.array([indexes[name] for sequence in request.sequences for name in sequence[1:]], np.intp)
    counts = np.bincount(sources * size + targets, minlength=size * size).reshape(size, size)

    totals = counts.sum(axis=1)
    matrix = counts / np.maximum(totals, 1)[:, None]
    unseen = np.flatnonzero(totals == 0)
    matrix[unseen, unseen] = 1.0
    never_left = [names[state] for state in np.flatnonzero(totals == counts.diagonal())]
    details = [f"State {name!r} was never left, so its row keeps the chain there." for name in never_left[:MOST_NAMED]]
    if len(never_left) > MOST_NAMED:
        details.append(f"{len(never_left) - MOST_NAMED:,} more states were never left.")
    warnings = [Caveat(code="never_left", detail=detail) for detail in details]
    return ChainFit(states=names, counts=counts.tolist(), matrix=matrix.tolist(), warnings=warnings)

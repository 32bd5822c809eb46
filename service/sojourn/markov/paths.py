"""A sampled path of a chain."""

import secrets
from bisect import bisect_right
from functools import cache

import numpy as np
from scipy import sparse

from sojourn.markov.chain import Chain, read_chain
from sojourn.model import limits, rules
from sojourn.model.markov import SamplePath, SamplePathRequest
from sojourn.model.solution import Caveat


def is_quick(request: SamplePathRequest) -> bool:
    return request.length <= 2_000 and request.chain.most_states <= 100 and request.chain.length <= 1_000


def sample(request: SamplePathRequest) -> SamplePath:
    rules.require_at_most(request.length, limits.PATH_LENGTH, "states in its path", "/length")
    discrete = request.dtmc is not None
    chain = read_chain(request.chain, discrete=discrete, root="/dtmc" if discrete else "/ctmc")
    seed = secrets.randbits(53) if request.seed is None else request.seed
    # With a stream each for the jumps and the times, a longer path begins as a shorter one does.
    jumps, clock = np.random.default_rng(seed).spawn(2)
    start = chain.start(request.chain)
    first = 0 if start is None else int(jumps.choice(chain.size, p=start))
    path = _follow(chain, first, jumps.random(request.length - 1).tolist())

    times, warnings = None, []
    if not discrete:
        stays = clock.standard_exponential(len(path) - 1) / chain.outflows[path[:-1]]
        times = [0.0, *np.cumsum(stays).tolist()]
    if len(path) < request.length:
        detail = f"The path ends early, in state {chain.names[path[-1]]!r}, which is never left."
        warnings.append(Caveat(code="absorbed", detail=detail))
    return SamplePath(states=[chain.names[state] for state in path], times=times, seed=seed, warnings=warnings)


def _follow(chain: Chain, state: int, uniforms: list[float]) -> list[int]:
    moves = chain.rates if chain.stays is None else sparse.csr_array(chain.rates + sparse.diags_array(chain.stays))

    @cache
    def choices(source: int) -> tuple[list[int], list[float]]:
        row = slice(moves.indptr[source], moves.indptr[source + 1])
        return moves.indices[row].tolist(), np.cumsum(moves.data[row]).tolist()

    path = [state]
    for uniform in uniforms:
        targets, bounds = choices(path[-1])
        if not targets:
            break
        path.append(targets[bisect_right(bounds, uniform * bounds[-1], hi=len(bounds) - 1)])
    return path

"""Everything that a request asks about a chain."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sojourn.markov import equations, passage
from sojourn.markov.arrays import Floats, Mask, among
from sojourn.markov.chain import Chain, read_birth_death, read_chain
from sojourn.markov.classes import Classes, classes_of
from sojourn.markov.equations import Solved
from sojourn.markov.transient import SETTLED, Transient
from sojourn.model import limits, rules
from sojourn.model.errors import NotConverged
from sojourn.model.markov import (
    Absorption,
    BirthDeathRequest,
    ChainSolution,
    CommunicatingClass,
    CtmcRequest,
    DtmcRequest,
    Hitting,
)
from sojourn.model.solution import Caveat

ChainRequest = DtmcRequest | CtmcRequest | BirthDeathRequest

LARGEST_RESIDUAL = 1e-9
# An answer names the last of these that any part of it needed.
METHODS = ("elimination", "decimal_elimination", "iteration")
QUICK_STATES = 12
QUICK_MOMENTS = 20


def is_quick(request: ChainRequest) -> bool:
    """Whether `solve` is sure to take only milliseconds."""
    return request.most_states <= QUICK_STATES and request.length <= 500 and len(request.moments) <= QUICK_MOMENTS


def solve(request: ChainRequest) -> ChainSolution:
    if isinstance(request, BirthDeathRequest):
        chain = read_birth_death(request)
    else:
        chain = read_chain(request, discrete=isinstance(request, DtmcRequest))
    start, targets = chain.start(request), _targets(chain, request.target_states)
    rewards = None if request.rewards is None else chain.per_state(request.rewards, "rewards")
    classes = classes_of(chain)
    _require_small_answer(chain, classes, len(request.moments))
    transient = Transient(chain, request.moments) if request.moments else None

    shares, solves = _shares(chain, classes)
    absorbed = None if classes.recurrent.all() else passage.absorption(chain, classes)
    hit = None if targets is None else passage.hitting(chain, targets)
    passages = [each for each in (absorbed, hit) if each]
    solves += [solved for each in passages for solved in each.solves]
    residual = max((solved.residual for solved in solves), default=0.0)
    if not all(solved.residual <= LARGEST_RESIDUAL for solved in solves):
        raise NotConverged(f"The equations are met only to {residual:.2g}. Narrow the range of the chain's rates.")
    course = transient.solve(start, classes, shares) if transient and start is not None else None

    irreducible, is_unique = len(classes.recurrent) == 1, classes.recurrent.sum() == 1
    limiting = shares if is_unique else None if start is None else _limiting(start, classes, shares, absorbed)
    recurrence = _recurrence_times(chain, shares) if is_unique else None
    method = max((solved.method for solved in solves), key=METHODS.index, default=METHODS[0])
    return ChainSolution(
        states=chain.names,
        irreducible=irreducible,
        period=int(classes.periods[0]) if irreducible and chain.stays is not None else None,
        ergodic=bool(irreducible and classes.periods[0] == 1),
        communicating_classes=list(_described(chain, classes, shares)),
        stationary=shares.tolist() if is_unique else None,
        expected_reward=float(shares @ rewards) if is_unique and rewards is not None else None,
        mean_recurrence_times=None if recurrence is None else recurrence.tolist(),
        limiting=None if limiting is None else limiting.tolist(),
        transient=course.distributions.tolist() if course else None,
        absorption=absorbed
        and Absorption(probabilities=absorbed.probabilities.tolist(), mean_times=absorbed.mean_times.tolist()),
        hitting=hit and Hitting(probabilities=hit.probabilities.tolist(), mean_times=hit.mean_times.tolist()),
        method=method,
        residual=residual,
        warnings=[
            *_row_caveats(chain),
            *_long_run_caveats(chain, classes, recurrence),
            *(caveat for each in passages for caveat in _passage_caveats(chain, each)),
            *_accuracy_caveats(method, bool(course and course.has_settled)),
        ],
    )


def _targets(chain: Chain, names: list[str] | None) -> Mask | None:
    if names is None:
        return None
    targets = np.zeros(chain.size, bool)
    targets[[chain.index(name, f"/target_states/{place}") for place, name in enumerate(names)]] = True
    return targets


def _require_small_answer(chain: Chain, classes: Classes, moments: int) -> None:
    columns = moments + (0 if classes.recurrent.all() else int(classes.recurrent.sum()))
    advice = "Each state takes one for each step or time, and with transient states one for each recurrent class."
    rules.require_at_most(
        chain.size * columns, limits.CHAIN_ANSWER_NUMBERS, "probabilities in its answer", None, advice
    )


def _shares(chain: Chain, classes: Classes) -> tuple[Floats, list[Solved]]:
    """The stationary probability of each state within its class."""
    shares = classes.recurrent_states.astype(float)
    moving = classes.recurrent_states & (chain.outflows > 0)
    if not moving.any():
        return shares, []
    labels = np.unique(classes.labels[moving], return_inverse=True)[1]
    solved = equations.stationary(among(chain.rates, moving), labels)
    shares[moving] = solved.values
    return shares, [solved]


def _limiting(start: Floats, classes: Classes, shares: Floats, absorbed: passage.Passage | None) -> Floats:
    weights = np.bincount(classes.labels, start)
    if absorbed:
        weights[classes.recurrent] = start @ absorbed.probabilities
    return shares * weights[classes.labels]


def _recurrence_times(chain: Chain, shares: Floats) -> Floats:
    """From one entry to the next. In discrete time, a step that stays is an entry too."""
    entries = shares if chain.stays is not None else shares * chain.outflows
    # A subnormal number has lost digits.
    is_normal = np.minimum(entries, shares) >= np.finfo(float).tiny
    return np.asarray(np.divide(1, entries, out=np.full(chain.size, np.inf), where=is_normal))


def _described(chain: Chain, classes: Classes, shares: Floats) -> Iterator[CommunicatingClass]:
    order = np.argsort(classes.labels, kind="stable")
    states, ordered = order.tolist(), shares[order].tolist()
    bounds = pairwise([0, *np.cumsum(np.bincount(classes.labels)).tolist()])
    for (begin, end), recurrent, period in zip(
        bounds, classes.recurrent.tolist(), classes.periods.tolist(), strict=True
    ):
        yield CommunicatingClass(
            states=states[begin:end],
            recurrent=recurrent,
            period=period if period and chain.stays is not None else None,
            stationary=ordered[begin:end] if recurrent else None,
        )


def _row_caveats(chain: Chain) -> Iterator[Caveat]:
    if count := len(chain.unbalanced):
        others = f" and {count - 1:,} more" if count > 1 else ""
        detail = (
            f"The diagonal does not match the other rates in the row of state {chain.names[chain.unbalanced[0]]!r}"
            f"{others}. The answer uses the other rates alone. Check them, or set 'normalize' if they are right."
        )
        yield Caveat(code="unbalanced_row", detail=detail)


def _long_run_caveats(chain: Chain, classes: Classes, recurrence: Floats | None) -> Iterator[Caveat]:
    if recurrence is None:
        detail = (
            f"The chain has {classes.recurrent.sum()} recurrent classes, so its long run depends on where it starts. "
            "Each class has its own 'stationary'. With 'initial' or 'initial_state', 'limiting' is their mixture."
        )
        yield Caveat(code="not_unique", detail=detail)
        return
    returns = classes.recurrent_states & ((chain.outflows > 0) | (chain.stays is not None))
    yield from _null_times(chain, ~returns, "infinite", "recurrence time is infinite, as a return is not certain,")
    yield from _null_times(chain, returns & np.isinf(recurrence), "out_of_reach", "recurrence time is out of range")


def _passage_caveats(chain: Chain, found: passage.Passage) -> Iterator[Caveat]:
    yield from _null_times(chain, ~found.certain, "infinite", "hitting time is infinite, as a hit is not certain,")
    too_long = found.certain & np.isinf(found.mean_times)
    yield from _null_times(chain, too_long, "out_of_reach", "time to get there is finite, but over 1e308,")


def _null_times(chain: Chain, states: Mask, code: str, reason: str) -> Iterator[Caveat]:
    if count := int(states.sum()):
        others = f" and {count - 1:,} more" if count > 1 else ""
        yield Caveat(code=code, detail=f"The mean {reason} for state {chain.names[np.argmax(states)]!r}{others}.")


def _accuracy_caveats(method: str, has_settled: bool) -> Iterator[Caveat]:
    if method == "iteration":
        detail = (
            "The chain is too tangled to eliminate, so it was solved by iteration. Each number is right to about 1e-6, "
            "or a probability to 1e-12: a smaller one, and its recurrence time, may have no right digits."
        )
        yield Caveat(code="absolute_accuracy", detail=detail)
    if has_settled:
        detail = f"At the latest moments, 'transient' is the chain's limit, which it has come within {SETTLED:g} of."
        yield Caveat(code="absolute_accuracy", detail=detail)

"""Warnings about a simulation whose intervals should not be taken at face value."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from sojourn.model.distributions import Pareto
from sojourn.model.solution import Caveat, LittleCheck
from sojourn.model.system import find
from sojourn.probability.laws import Floats
from sojourn.simulation.cycles import customers_to_cover
from sojourn.simulation.metrics import Pool
from sojourn.simulation.preparation import is_random
from sojourn.simulation.runs import Run
from sojourn.simulation.scopes import WHOLE

BATCHES = 16
MOST_CORRELATION = 0.4
FALSE_ALARMS = 0.001
FEWEST_BEYOND = 10
WIDEST_GAP = 0.05
# With one of these warnings, an interval proves nothing.
BIASED = frozenset({"drift", "too_short", "partial_cycle", "littles_law_gap"})


def diagnose(run: Run, pool: Pool, little: LittleCheck, *, settled: bool) -> Iterator[Caveat]:
    random = is_random(pool.layout)
    if not pool.tally[:, WHOLE]["count"].any():
        detail = "No arrival was measured, so there are no times. Lengthen 'duration', or shorten 'warmup'."
        yield Caveat(code="no_customers", detail=detail)
        return
    if not pool.lengths.any():
        detail = "Everything that was measured came at one instant, so there are no rates or time averages."
        yield Caveat(code="no_duration", detail=detail)
    if run.simulation.customers is not None:
        yield from _representativeness(run.simulation.customers, pool, little)
        yield from _steadiness(run.simulation.customers, pool.trend, settled=settled, random=random)
    if random and len(pool.parts) == 1:
        yield Caveat(code="no_interval", detail="One replication gives no confidence interval. Ask for 10 or more.")
    if random:
        yield from _thin_tails(run, pool)
    for at, pareto in find(run.system, Pareto):
        if pareto.shape <= 3 and "/service" in at:
            what = "mean wait" if pareto.shape <= 2 else "variance of the wait"
            detail = (
                f"{at} has so heavy a tail that the true {what} can be infinite, and no run sees enough of it. "
                "Means and variances are likely too low, and their intervals too narrow. Prefer percentiles."
            )
            yield Caveat(code="heavy_tail", detail=detail)


def _representativeness(customers: int, pool: Pool, little: LittleCheck) -> Iterator[Caveat]:
    if customers < int(needed := min(customers_to_cover(pool.layout), 1e18)):
        detail = (
            f"{customers:,} customers see too little of what repeats in this model (its schedule, shifts, phases or "
            f"waves of arrivals), so the numbers can be far off. Raise 'customers' to {needed:,.0f}."
        )
        yield Caveat(code="partial_cycle", detail=detail)
    if (little.relative_gap or 0.0) > WIDEST_GAP:
        detail = (
            f"The measured times and numbers miss Little's law by {little.relative_gap:.0%}: "
            "some customers stay for about as long as it lasts, or longer. Means of times can be far off."
        )
        yield Caveat(code="littles_law_gap", detail=detail)


def _steadiness(customers: int, trend: Floats, *, settled: bool, random: bool) -> Iterator[Caveat]:
    if not settled or drifts(trend):
        detail = (
            "The number present was still changing after the warm-up, so these are not yet steady-state numbers. "
            "Raise 'customers' and 'warmup', or check that the system is not overloaded."
        )
        yield Caveat(code="drift", detail=detail)
    if random and (trend.shape[1] < 4 * BATCHES or memory(trend) > MOST_CORRELATION):
        detail = (
            f"{customers:,} customers are few beside how long this system remembers its state, so the intervals may "
            "be too narrow. Raise 'customers' tenfold."
        )
        yield Caveat(code="too_short", detail=detail)


def drifts(trend: Floats) -> bool:
    """Whether the first quarter of a replication differs from its second half, by over 1% and beyond chance."""
    count, length = trend.shape
    if length < BATCHES:
        return False
    if count == 1:  # stretches of the one replication stand in for replications
        early, late = trend[0, : length // 4], trend[0, length // 2 :]
        stretches = np.array([each.mean() for each in np.array_split(late, 8)])
        change, error, freedom = late.mean() - early.mean(), stretches.std(ddof=1) * (1 / 4 + 1 / 8) ** 0.5, 7
    else:
        changes = trend[:, length // 2 :].mean(axis=1) - trend[:, : length // 4].mean(axis=1)
        change, error, freedom = changes.mean(), changes.std(ddof=1) / count**0.5, count - 1
    return bool(abs(change) > max(special.stdtrit(freedom, 1 - FALSE_ALARMS / 2) * error, 0.01 * trend.mean()))


def memory(trend: Floats) -> float:
    """The correlation between successive sixteenths of a replication."""
    usable = trend.shape[1] // BATCHES * BATCHES
    batches = trend[:, :usable].reshape(len(trend), BATCHES, -1).mean(axis=2)
    batches -= batches.mean()
    spread = np.square(batches).sum()
    return float((batches[:, 1:] * batches[:, :-1]).sum() / spread) if spread else 0.0


def _thin_tails(run: Run, pool: Pool) -> Iterator[Caveat]:
    served = pool.tally["served"].sum(axis=0)
    fewest = served[served > 0].min(initial=np.inf)
    if thin := [each for each in run.report.percentiles if fewest * (1 - each / 100) < FEWEST_BEYOND]:
        detail = (
            f"Percentile {min(thin)!r} rests on fewer than {FEWEST_BEYOND} customers beyond it, of {fewest:,.0f} in "
            "the smallest class or station. It is likely too low there. Simulate more customers."
        )
        yield Caveat(code="thin_tail", detail=detail)

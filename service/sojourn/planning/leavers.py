"""Times count only the customers that complete, so turning nearly everyone away "meets" any target on latency."""

from collections.abc import Sequence

from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import Metrics
from sojourn.model.solution import Caveat
from sojourn.model.targets import LEVELS, Target
from sojourn.networks.layout import Layout

WAYS = ("probability_loss", "probability_abandon")


def ways_to_leave(layout: Layout) -> set[str]:
    """The metrics that count customers who leave this system unserved."""
    ways = {"probability_loss"} if any(map(layout.losing, layout.paths)) else set()
    return ways | {"probability_abandon"} if any(map(layout.giving_up, layout.paths)) else ways


def unwatched(ways: set[str], targets: Sequence[Target]) -> set[str]:
    if any(target.metric in LEVELS and target.min for target in targets):
        return set()
    return ways - {target.metric for target in targets if target.max is not None}


def warn_of_leavers(ways: set[str], targets: Sequence[Target]) -> list[Caveat]:
    missed = unwatched(ways, targets)
    return [Caveat(code="leavers_not_counted", detail=_explain(missed))] if missed else []


def require_watch_on_leavers(ways: set[str], targets: Sequence[Target]) -> set[str]:
    """Refuses targets that ignore every way of leaving. Returns the way that they ignore, if it is one of two."""
    if ways and unwatched(ways, targets) == ways:
        raise InvalidRequest(_explain(ways), "/targets")
    return unwatched(ways, targets)


def require_few_leavers(ignored: set[str], targets: Sequence[Target], metrics: Metrics) -> None:
    """Refuses an answer that sheds more customers in the ignored way than the targets allow in the other."""
    for way in ignored:
        allowed = min(each.max for each in targets if each.metric in WAYS and each.max is not None)
        if (getattr(metrics, way) or 0.0) > allowed:
            raise InvalidRequest(_explain(ignored), "/targets")


def _explain(ways: set[str]) -> str:
    return (
        "Customers can leave this system unserved, and times count only those who complete, so shedding load meets "
        f"any target on time. Add a 'max' on {' and '.join(map(repr, sorted(ways)))}, or a 'min' on 'service_level' "
        "or 'completion_level'."
    )

"""How far the model fitted to a log can be trusted."""

from sojourn.model.base import Answer


class FitChoice(Answer):
    """The model that was chosen for one part of a log."""

    model: str
    """The `type` in `fitted`, or `by_class`."""
    reason: str
    """Why, for people."""


class FitWaits(Answer):
    """The waits at one number of servers."""

    mean: float | None
    """The mean wait, in seconds."""
    p99: float | None
    """The wait that 99% do not exceed, in seconds."""


class FitComparison(Answer):
    """The log beside its model, in one first-come line that nobody leaves."""

    servers: int
    """The number of servers."""
    replay: FitWaits
    """The waits of the log itself."""
    fitted: FitWaits
    """The waits of the fitted model."""


class FitQuality(Answer):
    """What `fitted` is, why, and how well it reproduces the log's own waits."""

    arrivals: FitChoice
    """The model of the arrivals."""
    service: FitChoice | None = None
    """The model of the service times. Null where the log has none."""
    patience: FitChoice | None = None
    """The model of patience. Null where none was fitted."""
    verdict: str
    """`close` or `apart`, by `sizing_error`; `too_short` to tell; or `unchecked`, without service times or on
    thousands of servers."""
    sizing_error: float | None = None
    """The worst miss in `comparisons`, as a ratio: at 0.1, `fitted` needs 10% more servers than the replay for the same
    mean, p90 or p99 wait. Below 0, it needs fewer."""
    comparisons: list[FitComparison] = []
    """One for each of several numbers of servers."""
    rows_replayed: int = 0
    """The number of rows in `comparisons`, from the first. A long log without bursts is replayed only in part."""
    ties_spread: bool = False
    """Whether the arrivals were placed at random within their timestamps' steps, for the fit and for `comparisons`."""

"""How far the model fitted to a log can be trusted."""

from sojourn.model.base import Answer


class FitChoice(Answer):
    model: str
    """The `type` in `fitted`, or `by_class`."""
    reason: str


class FitWaits(Answer):
    mean: float | None
    p99: float | None


class FitCheck(Answer):
    """The waits in seconds in one first-come line that nobody leaves."""

    servers: int
    replay: FitWaits
    fitted: FitWaits


class FitQuality(Answer):
    """What `fitted` is, why, and how well it reproduces the log's own waits."""

    arrivals: FitChoice
    service: FitChoice | None = None
    patience: FitChoice | None = None
    verdict: str
    """`close` or `apart`, by `server_error`; `too_short` to tell; or `unchecked`, without service times or on
    thousands of servers."""
    server_error: float | None = None
    """The worst miss in `checks`: for the same mean, p90 or p99 wait, `fitted` needs this share more servers than the
    replay. Below 0, it needs fewer."""
    checks: list[FitCheck] = []
    rows_replayed: int = 0
    """From the first. A long log without bursts is replayed only in part."""
    ties_spread: bool = False
    """Whether the arrivals were placed at random within their timestamps' steps, for the fit and for `checks`."""

"""A fitted queue beside the log's own waits."""

import math
from typing import NamedTuple

import numpy as np

from sojourn import queues
from sojourn.model.arrivals import MmppArrivals
from sojourn.model.errors import SojournError
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.trace_fit import FitComparison, FitWaits
from sojourn.traces.fitting.waits import MEAN, P90, P99, PERCENTILES, Waits, log_servers_at
from sojourn.traces.log import Floats

_REPORT = Report(percentiles=PERCENTILES.tolist())
_CHECKS = 3
_TOLERANCE = 0.25
_MOST_SERVERS, _MOST_SERVERS_WITH_PHASES = 10_000, 1_200


class Comparison(NamedTuple):
    replay: Waits
    fitted: Waits
    """At a few of the replay's counts: none where the formulas have no answer."""
    mean_service: float

    def error(self, scores: tuple[int, ...] = (P90, P99, MEAN)) -> float | None:
        """The worst of the servers that the model needs for a wait, over the replay's for the same wait, less 1."""
        needed, counts = self._needed(scores)
        errors = counts / needed - 1
        return float(errors[np.abs(errors).argmax()]) if len(errors) else None

    def is_close(self, scores: tuple[int, ...] = (P90, P99, MEAN)) -> bool:
        needed, counts = self._needed(scores)
        is_near = np.abs(counts - needed) <= np.maximum(_TOLERANCE * needed, 1.0)
        return len(self.fitted.servers) > 0 and bool(is_near.all())

    def _needed(self, scores: tuple[int, ...]) -> tuple[Floats, Floats]:
        replay, fitted = self.replay, self.fitted
        logs = log_servers_at(replay.scores, replay.servers, fitted.scores)
        # The replay is not known outside its counts. Below the first there is no steady state to compare with.
        needed = np.exp(np.clip(logs, *np.log(replay.servers[[0, -1]])))
        telling = fitted.is_telling | replay.is_telling[np.searchsorted(replay.servers, fitted.servers)]
        telling &= np.isin(np.arange(telling.shape[1]), scores)
        return needed[telling], np.broadcast_to(fitted.servers[:, None], needed.shape)[telling]

    def as_answer(self) -> list[FitComparison]:
        def shown(waits: Waits, count: float) -> FitWaits:
            row = np.searchsorted(waits.servers, count)
            return FitWaits(
                mean=waits.mean[row] * self.mean_service, p99=waits.percentiles[row, P99] * self.mean_service
            )

        return [
            FitComparison(servers=int(count), replay=shown(self.replay, count), fitted=shown(self.fitted, count))
            for count in self.fitted.servers
        ]


def compare(queue: Queue, replay: Waits, mean_service: float) -> Comparison | None:
    """At counts from a crowded one to about the last at which the replay's 99th percentile is a wait.

    None where all of them would be slow to solve.
    """
    last = max(int(np.count_nonzero(replay.percentiles[:, P99])) - 1, _CHECKS - 1)
    counts = replay.servers[np.unique(np.linspace(0.2 * last, 0.92 * last, _CHECKS).round().astype(int))]
    streams = [queue.arrivals, *(each.arrivals for each in queue.classes or ())]
    has_phases = any(isinstance(each, MmppArrivals) for each in streams)
    counts = counts[counts <= (_MOST_SERVERS_WITH_PHASES if has_phases else _MOST_SERVERS)]
    if not len(counts):
        return None
    rows = [row for count in counts if (row := _solved(queue, int(count)))]
    table = np.array(rows).reshape(len(rows), 3 + len(PERCENTILES))
    fitted = Waits(table[:, 0], table[:, 1], table[:, 2] / mean_service, table[:, 3:] / mean_service)
    return Comparison(replay, fitted, mean_service)


def _solved(queue: Queue, servers: int) -> list[float] | None:
    try:
        metrics = queues.solve(queue.model_copy(update={"servers": servers}), _REPORT).metrics
    except SojournError:
        return None
    row = [servers, metrics.probability_wait, metrics.waiting_time.mean, *metrics.waiting_time.percentiles.values()]
    known = [number for number in row if number is not None and math.isfinite(number)]
    return known if len(known) == len(row) else None

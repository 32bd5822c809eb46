"""Everything that is measured during one replication, whichever engine runs it."""

import math
from fractions import Fraction

import numpy as np

from sojourn.networks.layout import Layout
from sojourn.simulation import measurements as m
from sojourn.simulation.kernel import statistics
from sojourn.simulation.measurements import Table
from sojourn.simulation.runs import Run
from sojourn.simulation.scopes import WHOLE, Scopes

# A single replication keeps its sample, for exact percentiles, up to this many stays.
MOST_KEPT = 16_000_000
# Waits that are kept for their autocorrelation: in a single replication, and in each of several.
MOST_WAITS = 2**20, 2**16
# A time that is a rounding error past a limit is within it.
ROUNDING = 1e-9
SAMPLE = m.record(f8="wait response", i4="scope")


class Observer:
    """The engine keeps `occupancy`, `pmf`, `joint` and `trend` up to date, and hands over the stays that end."""

    def __init__(self, run: Run, layout: Layout, time_scale: float, *, records: int) -> None:
        self.scopes = scopes = Scopes(layout)
        self._report, self._first = run.report, run.simulation.warmup or 0
        self._parents = np.array(scopes.parents)
        self._is_whole = np.array([WHOLE in (number, parent) for number, parent in enumerate(scopes.parents)])
        self._is_visit = np.array([scope.station is not None for scope in scopes.all])

        self.occupancy: Table = np.zeros(len(scopes), m.OCCUPANCY)
        self.pmf = np.zeros((len(scopes), 2, run.report.pmf_length))
        self.joint_states = np.array(run.report.joint_states, float).reshape(-1, len(layout.stations))
        self.joint = np.zeros(len(run.report.joint_states))
        self.trend = np.zeros(min(m.TREND_BATCHES, run.simulation.customers or 0))

        self._tally = np.zeros(len(scopes), m.TALLY)
        self._times = np.sort(np.array(run.report.times, float)) * (1 + ROUNDING)
        self._within = np.zeros((len(scopes), 3, len(self._times) + 1))
        self._buckets = np.zeros((2 * len(scopes), statistics.BUCKETS), m.BUCKET)
        self._lowest = int(np.float64(time_scale * 2.0**-44).view(np.int64)) >> statistics.MANTISSA_SHIFT

        single = run.simulation.replications == 1
        self._waits = np.full(min(MOST_WAITS[not single], run.simulation.customers or MOST_WAITS[0]), np.nan)
        self._sample: list[Table] | None = [np.zeros(0, SAMPLE)] if single else None
        self._most_records, self._records = records, np.zeros(0, m.STAY)

    def take(self, stays: Table, zero: float) -> None:
        """`zero` is the time at which the engine's clock shows 0."""
        statistics.count_stays(
            stays, self._parents, self._tally, self._buckets, self._lowest, self._times, self._within
        )
        if self._tally[WHOLE]["count"] < 4 * len(self._waits) + len(stays):
            statistics.keep_waits(stays, self._is_whole, self._first, self._waits)
        if self._sample is not None:
            self._keep_sample(self._sample, stays[stays["outcome"] == m.SERVED])
        if self._most_records:
            self._keep_records(stays[self._is_visit[stays["scope"]]], zero)

    def requests(self, stays: Table) -> Table:
        """Those of the stays that are whole requests."""
        return stays[self._is_whole[stays["scope"]]]

    def open_window(self) -> None:
        """Forgets the time averages so far."""
        for name in m.OCCUPANCY.names or ():
            if name not in ("since", "present", "waiting", "busy", "on_duty"):
                self.occupancy[name] = 0.0
        self.pmf[:] = self.joint[:] = 0.0

    def close_window(self) -> tuple[Table, Table, Table]:
        return self.occupancy.copy(), self.pmf.copy(), self.joint.copy()

    def measurements(self, window: Table, averages: tuple[Table, Table, Table], batch_length: int) -> m.Measurements:
        cells = np.empty(statistics.collect_cells(self._buckets, np.empty(0, m.CELL)), m.CELL)
        statistics.collect_cells(self._buckets, cells)
        places = np.searchsorted(np.sort(self._report.times), self._report.times)
        return m.Measurements(
            window,
            *averages,
            tally=self._tally,
            within=np.cumsum(self._within, axis=2)[:, :, places],
            cells=cells,
            percentiles=self._sample_percentiles(),
            trend=self.trend / batch_length,
            lagged=self._lagged(),
            records=self._records,
            timeline=np.zeros(0, m.INTERVAL),
        )

    def _keep_sample(self, sample: list[Table], served: Table) -> None:
        part = np.empty(len(served), SAMPLE)
        part["wait"], part["response"], part["scope"] = (
            served["wait"],
            served["wait"] + served["service"],
            served["scope"],
        )
        sample.append(part)
        if self._tally[WHOLE]["served"] > 1e6 or self._tally["served"][self._parents < 0].sum() > MOST_KEPT:
            self._sample = None

    def _keep_records(self, visits: Table, zero: float) -> None:
        if len(self._records) == self._most_records:
            visits = visits[visits["serial"] < self._records["serial"][-1]]
        if len(visits):
            visits["arrived"] += zero
            merged = np.concatenate([self._records, visits], dtype=m.STAY)
            self._records = merged[np.argsort(merged["serial"], kind="stable")[: self._most_records]]

    def _sample_percentiles(self) -> Table:
        if self._sample is None:
            return np.zeros(0)
        sample = np.concatenate(self._sample)
        parents = self._parents[sample["scope"]]
        shares = [Fraction(str(percentile)) / 100 for percentile in self._report.percentiles]
        found = np.full((2 * len(self.scopes), len(shares)), np.nan)
        for scope in range(len(self.scopes)):
            if len(own := sample[(sample["scope"] == scope) | (parents == scope)]):
                ranks = [math.ceil(share * len(own)) - 1 for share in shares]
                found[2 * scope + m.WAIT] = np.sort(own["wait"])[ranks]
                found[2 * scope + m.RESPONSE] = np.sort(own["response"])[ranks]
        return found

    def _lagged(self) -> Table:
        waits = self._waits[~np.isnan(self._waits)]
        count = len(waits)
        mean = waits.mean() if count else 0.0
        waits -= mean
        # Not `@`: a BLAS splits the sum among its threads, so the last digits would depend on the machine.
        products = [np.einsum("i,i", waits[lag:], waits[: max(count - lag, 0)]) for lag in (0, *m.LAGS)]
        return np.array([count, mean, *(product / max(count, 1) for product in products)])

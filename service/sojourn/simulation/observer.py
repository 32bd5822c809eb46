"""Everything that is measured during one replication, whichever engine runs it."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from sojourn.networks.layout import Layout
from sojourn.simulation import measurements as m
from sojourn.simulation.kernel.statistics import BUCKETS, EXTREMES, MANTISSA_SHIFT, SETTINGS, Books
from sojourn.simulation.measurements import Table
from sojourn.simulation.runs import Run
from sojourn.simulation.scopes import Scopes

ENDLESS = 2**62
# A single replication keeps its sample, for exact percentiles, up to this many requests and stays.
MOST_REQUESTS, MOST_STAYS = 1_000_000, 16_000_000
# Waits that are kept for their autocorrelation, in each of several replications.
MOST_WAITS = 2**15
# A time that is a rounding error past a limit is within it.
ROUNDING = 1e-9


class Observer:
    """The engine writes in `books`. `on_requests` gets the stays of the measured requests that have ended."""

    def __init__(self, run: Run, layout: Layout, time_scale: float, *, records: int, shared_times: bool) -> None:
        """With `shared_times`, many customers can have the very same time, and percentiles must be able to hit it."""
        self.scopes = scopes = Scopes(layout)
        self.on_requests: Callable[[Table], None] | None = None
        self._report, options, single = run.report, run.simulation, run.simulation.replications == 1
        self._is_request = np.array([not layout.is_network or scope.station is None for scope in scopes.all])
        self._is_visit = np.array([scope.station is not None for scope in scopes.all])
        self._sample: list[Table] | None = [np.zeros(0, m.STAY)] if single else None
        self._most_records, self._records = records, np.zeros(0, m.STAY)

        self.joint_states = np.array(run.report.joint_states, float).reshape(-1, len(layout.stations))
        self.joint = np.zeros(len(run.report.joint_states))
        self.books = Books(
            settings=np.zeros(1, SETTINGS),
            occupancy=np.zeros(len(scopes), m.OCCUPANCY),
            pmf=np.zeros((len(scopes), 2, run.report.pmf_length)),
            tally=np.zeros(len(scopes), m.TALLY),
            counts=np.zeros((2 * len(scopes), BUCKETS), np.int64),
            extremes=np.zeros((2 * len(scopes) * shared_times, BUCKETS), EXTREMES),
            times=np.sort(np.array(run.report.times, float)) * (1 + ROUNDING),
            within=np.zeros((len(scopes), 3, len(run.report.times) + 1)),
            trend=np.zeros(min(m.TREND_BATCHES, options.customers or 0)),
            waits=np.full(min(MOST_REQUESTS if single else MOST_WAITS, options.customers or ENDLESS), np.nan),
            stays=np.zeros(0, m.STAY),
        )
        self.settings = settings = self.books.settings[0]
        settings["first_measured"], settings["last_completion"] = options.warmup or 0, math.inf
        settings["end_measured"] = (options.warmup or 0) + (options.customers or ENDLESS)
        settings["batch_length"] = max((options.customers or 0) // m.TREND_BATCHES, 1)
        settings["lowest_bucket"] = int(np.float64(time_scale * 2.0**-44).view(np.int64)) >> MANTISSA_SHIFT

    @property
    def trend(self) -> Table:
        return self.books.trend / self.settings["batch_length"]

    def books_for(self, stays: int) -> Books:
        """The books, ready for up to this many more stays."""
        wanted = self._sample is not None or self._most_records or self.on_requests
        if wanted and len(self.books.stays) < stays:
            self.books = self.books._replace(stays=np.empty(stays, m.STAY))
        return self.books

    def collect(self, zero: float) -> None:
        """Takes the stays that the books hold. `zero` is the time at which the engine's clock shows 0."""
        stays, self.settings["kept"] = self.books.stays[: self.settings["kept"]], 0
        if self.on_requests:
            self.on_requests(stays[self._is_request[stays["scope"]]])
        if self._sample is not None:
            self._sample.append(stays[stays["outcome"] == m.SERVED])
            if self.books.tally[0]["served"] > MOST_REQUESTS or self.books.tally["served"].sum() > MOST_STAYS:
                self._sample = None
        if self._most_records:
            self._keep_records(stays[self._is_visit[stays["scope"]]], zero)

    def move_zero(self, time: float) -> None:
        self.books.occupancy["since"] -= time
        self.settings["last_completion"] -= time

    def open_window(self) -> None:
        """Forgets the time averages so far."""
        books = self.books
        books.occupancy[[name for name in books.occupancy.dtype.names if name not in m.LEVELS]] = 0
        books.pmf[:] = self.joint[:] = self.settings["gaps"] = self.settings["gap_sum"] = self.settings[
            "gap_squares"
        ] = 0

    def close_window(self, length: float) -> tuple[Table, Table, Table, Table]:
        books, settings = self.books, self.settings
        window = np.array([(length, settings["gaps"], settings["gap_sum"], settings["gap_squares"])], m.WINDOW)
        return window, books.occupancy.copy(), books.pmf.copy(), self.joint.copy()

    def measurements(self, window: tuple[Table, Table, Table, Table]) -> m.Measurements:
        places = np.searchsorted(np.sort(self._report.times), self._report.times)
        tally = self.books.tally
        tally["count"] = tally["served"] + tally["lost"] + tally["abandoned"]
        return m.Measurements(
            *window,
            tally=tally,
            within=np.cumsum(self.books.within, axis=2)[:, :, places],
            cells=self._cells(),
            percentiles=self._sample_percentiles(),
            trend=self.trend,
            lagged=self._lagged(),
            records=self._records,
            timeline=np.zeros(0, m.INTERVAL),
        )

    def _cells(self) -> Table:
        used = np.flatnonzero(self.books.counts.ravel() > 0)
        cells = np.zeros(len(used), m.CELL)
        cells["count"] = self.books.counts.ravel()[used]
        cells["series"], cells["bucket"] = series, buckets = np.divmod(used, BUCKETS)
        if len(self.books.extremes):
            extremes = self.books.extremes[series, buckets]
            cells["least"], cells["greatest"], cells["ties"] = extremes["least"], extremes["greatest"], extremes["ties"]
        else:  # a bucket's edges stand in, and the first bucket holds the waits of 0
            for name, offset in (("least", 0), ("greatest", 1)):
                edges = (buckets + offset + self.settings["lowest_bucket"]) << MANTISSA_SHIFT
                cells[name] = edges.view(float) * (buckets > 0)
        return cells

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
        scopes, waits, services = (
            np.concatenate([p[name] for p in self._sample]) for name in ("scope", "wait", "service")
        )
        parents = np.array(self.scopes.parents)[scopes]
        shares = [Fraction(str(percentile)) / 100 for percentile in self._report.percentiles]
        found = np.full((2 * len(self.scopes), len(shares)), np.nan)
        for scope in range(len(self.scopes)):
            if len(own := np.flatnonzero((scopes == scope) | (parents == scope))):
                ranks = [math.ceil(share * len(own)) - 1 for share in shares]
                found[2 * scope + m.WAIT] = np.sort(waits[own])[ranks]
                found[2 * scope + m.RESPONSE] = np.sort(waits[own] + services[own])[ranks]
        return found

    def _lagged(self) -> Table:
        waits = self.books.waits[~np.isnan(self.books.waits)]
        count = len(waits)
        mean = waits.mean() if count else 0.0
        waits -= mean
        # Not `@`: a BLAS splits the sum among its threads, so the last digits would depend on the machine.
        products = [np.einsum("i,i", waits[lag:], waits[: max(count - lag, 0)]) for lag in (0, *m.LAGS)]
        return np.array([count, mean, *(product / max(count, 1) for product in products)])

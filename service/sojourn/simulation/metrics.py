"""The Metrics of one scope, and their half-widths, from the measurements of all the replications."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sojourn.model.metrics import Metrics, Report, percentile_key
from sojourn.networks.layout import Layout
from sojourn.probability.laws import Floats
from sojourn.simulation import measurements as m
from sojourn.simulation.estimates import Estimate, Estimator
from sojourn.simulation.percentiles import Histogram
from sojourn.simulation.scopes import Scope, Scopes


class Pool:
    """The replications' tables, stacked."""

    def __init__(self, layout: Layout, report: Report, parts: Sequence[m.Measurements], confidence: float) -> None:
        self.layout, self.report, self.parts, self.scopes = layout, report, parts, Scopes(layout)
        self.estimator = Estimator(len(parts), confidence)
        self.window, self.occupancy, self.pmf, self.joint, self.tally, self.within, self.trend, self.lagged = (
            _stack([getattr(part, name) for part in parts])
            for name in ("window", "occupancy", "pmf", "joint", "tally", "within", "trend", "lagged")
        )
        self.lengths: Floats = self.window["length"][:, 0]
        self._edges = [np.searchsorted(part.cells["series"], np.arange(2 * len(self.scopes) + 1)) for part in parts]

    def forget_traffic(self) -> None:
        """An idle system was given lone arrivals for the sake of their times. Everything else is of an empty one."""
        on_duty = self.occupancy["on_duty_area"].copy()
        self.occupancy[:], self.pmf[:] = 0, 0
        self.occupancy["on_duty_area"], self.occupancy["empty_time"] = on_duty, self.lengths[:, None]
        self.pmf[..., :1] = self.lengths[:, None, None, None]
        self.joint[:] = np.outer(self.lengths, [not any(state) for state in self.report.joint_states])
        self.window["gaps"] = 0

    def metrics(self, station: int | None, path: int | None) -> tuple[Metrics, Metrics | None]:
        estimates = self._estimates(Scope(station if self.layout.is_network else 0, path))
        half_widths = Metrics.model_validate(plain(estimates, 1)) if len(self.parts) > 1 else None
        return Metrics.model_validate(plain(estimates, 0)), half_widths

    def trials(self, number: int) -> float:
        """About how many independent chances a rare event had in this scope.

        Rare events come in clusters while a line is long. The variance of the number present over its mean gives the
        size of a cluster: 1 / (1 − load) for M/M/1, and 1 where customers do not meet.
        """
        occupancy, length = self.occupancy[:, number], self.lengths.sum()
        area, squares = occupancy["present_area"].sum(), occupancy["present_squares"].sum()
        cluster = max(squares / area - area / length, 1.0) if area and length else 1.0
        return float(self.tally[:, number]["count"].sum() / cluster)

    def utilization(self, station: int, path: int | None) -> Estimate:
        if self.layout.stations[station].discipline == "infinite_server":
            return Estimate(math.nan, math.nan)
        on_duty = self.occupancy[:, self.scopes.number(station, None)]["on_duty_area"]
        return self.estimator.ratio(self._busy([station], path), on_duty)

    def _busy(self, stations: Sequence[int], path: int | None) -> Floats:
        paths = range(len(self.layout.paths)) if path is None else [path]
        numbers = [self.scopes.number(s, p) for s in stations for p in paths if s in self.layout.paths[p].services]
        busy: Floats = self.occupancy["busy_area"][:, numbers].sum(axis=1)
        return np.maximum(busy, 0.0)

    def _estimates(self, scope: Scope) -> dict[str, Any]:
        number, estimator = self.scopes.number(*scope), self.estimator
        occupancy, tally, within = self.occupancy[:, number], self.tally[:, number], self.within[:, number]
        stations = range(len(self.layout.stations)) if scope.station is None else [scope.station]
        paths = self.layout.paths if scope.path is None else [self.layout.paths[scope.path]]
        trials = self.trials(number)

        def of_arrivals(counts: Floats, *, possible: bool = True) -> Estimate:
            return (
                estimator.share(counts, tally["count"], trials) if possible else estimator.ratio(counts, tally["count"])
            )

        can_wait = any(self.layout.stations[each].discipline != "infinite_server" for each in stations)
        waiting = of_arrivals(tally["delayed"], possible=can_wait)
        # If nobody waited, up to this share of the arrivals still might, and for about as long as a service.
        service = self._moments(number, m.SERVICE)
        unseen_wait = waiting.half_width * service["mean"].value if waiting.value == 0 else 0.0
        arrival_rate = estimator.ratio(occupancy["arrivals"], self.lengths)
        utilizations = [each for s in stations if not math.isnan((each := self.utilization(s, scope.path)).value)]
        return {
            "arrival_rate": arrival_rate,
            "throughput": estimator.ratio(occupancy["completions"], self.lengths),
            "busy_servers": estimator.ratio(self._busy(stations, scope.path), self.lengths),
            "utilization": max(utilizations, default=Estimate(math.nan, math.nan)),
            "probability_empty": estimator.share(occupancy["empty_time"], self.lengths, trials),
            "probability_loss": of_arrivals(
                tally["lost"], possible=any(self.layout.losing(path).intersection(stations) for path in paths)
            ),
            "probability_wait": waiting,
            "probability_abandon": of_arrivals(
                tally["abandoned"], possible=any(self.layout.giving_up(path).intersection(stations) for path in paths)
            ),
            "service_level": of_arrivals(within[:, m.DELAY], possible=can_wait),
            "completion_level": of_arrivals(within[:, m.RESPONSE]),
            "response_time": self._time(number, m.RESPONSE, trials),
            "waiting_time": _widened(self._time(number, m.WAIT, trials), unseen_wait),
            "service_time": service,
            "number_in_system": self._number(number, "present", m.PRESENT, trials),
            "number_in_queue": _widened(
                self._number(number, "waiting", m.WAITING, trials), unseen_wait * arrival_rate.value
            ),
        }

    def _moments(self, number: int, kind: int) -> dict[str, Any]:
        tally = self.tally[:, number]
        mean, variance = self.estimator.moments(
            tally["served"], *(tally[f][:, kind] for f in ("first", "sum", "squares"))
        )
        return {"mean": mean, "variance": variance}

    def _time(self, number: int, kind: int, trials: float) -> dict[str, Any]:
        moments, series = self._moments(number, kind), 2 * number + kind
        if self.parts[0].percentiles.ndim == 2:
            values = self.parts[0].percentiles[series]
            found = Estimate(values, values * np.nan)
        else:
            cells = [part.cells[e[series] : e[series + 1]] for part, e in zip(self.parts, self._edges, strict=True)]
            found = Histogram(cells).percentiles(self.report.percentiles, self.estimator)
        keys = map(percentile_key, self.report.percentiles)
        return moments | {
            "percentiles": {key: Estimate(*pair) for key, *pair in zip(keys, *found, strict=True)},
            "cdf": self.estimator.share(self.within[:, number, kind], self.tally[:, number]["served"], trials),
        }

    def _number(self, number: int, name: str, kind: int, trials: float) -> dict[str, Any]:
        occupancy = self.occupancy[:, number]
        sums = occupancy[f"{name}_area"], occupancy[f"{name}_squares"]
        mean, variance = self.estimator.moments(self.lengths, np.zeros(len(self.parts)), *sums)
        pmf = self.estimator.share(self.pmf[:, number, kind], self.lengths, trials)
        return {"mean": mean, "variance": variance, "pmf": pmf}


def _widened(metric: dict[str, Any], extra: float) -> dict[str, Any]:
    mean = metric["mean"]
    return metric | {"mean": Estimate(mean.value, mean.half_width + extra)} if extra > 0 else metric


def _stack(tables: list[m.Table]) -> m.Table:
    # Through bytes, because numpy compares record types field by field for each table that it joins.
    data = bytearray(b"".join(table.tobytes() for table in tables))
    return np.frombuffer(data, tables[0].dtype).reshape(len(tables), *tables[0].shape)


def plain(estimates: dict[str, Any] | Estimate, side: int) -> Any:
    """The values (side 0) or the half-widths (side 1), with None for each that does not exist."""
    if isinstance(estimates, dict):
        return {name: plain(each, side) for name, each in estimates.items()}
    numbers = np.asarray(estimates[side]).tolist()
    return [defined(each) for each in numbers] if isinstance(numbers, list) else defined(numbers)


def defined(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None

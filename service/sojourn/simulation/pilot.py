"""Finds the warm-up from pilot runs, by the marginal standard error rule (MSER; White, 1997).

The pilots have random numbers of their own, so where a replication starts to measure does not depend on what it sees.
They watch the number present, because with many servers nobody waits for a long time before the system has filled.
"""

import numpy as np

from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import Unstable
from sojourn.model.metrics import Report
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.probability.laws import Floats
from sojourn.simulation.engine import Engine
from sojourn.simulation.measurements import TREND_BATCHES, Pilot
from sojourn.simulation.preparation import is_random
from sojourn.simulation.replication import Progress, start_engine
from sojourn.simulation.runs import PILOT, Run

PILOTS = 4
GROWTH = 4


def find_warmup(run: Run, on_progress: Progress) -> Pilot:
    """Lengthens the pilots until MSER cuts in their first half. It tends to cut early, so twice as much is dropped."""
    layout, customers = layout_of(run.system), run.simulation.customers or 0
    crowd = _crowd(layout)
    length = TREND_BATCHES * int(max(8, customers / 32 / TREND_BATCHES, 8 * crowd / TREND_BATCHES))
    longest = max(4 * customers, 64 * crowd, 100_000)
    while True:
        trend, engine = _mean_trend(run, layout, length, on_progress)
        cut = truncation(trend) * length // TREND_BATCHES
        if cut <= length // 2:
            return Pilot(warmup=max(2 * cut, length // 2), settled=True)
        if length >= longest:
            if not traffic.stability_is_settled(layout):
                _refuse_steady_growth(layout, trend, engine)
            return Pilot(warmup=length, settled=False)
        length *= GROWTH


def truncation(series: Floats) -> int:
    """How many leading values to drop, so that the mean of the rest has the least apparent standard error."""
    tail = series[::-1] - series[-1]
    counts = np.arange(1, len(tail) + 1)
    scores = (np.cumsum(tail**2) - np.cumsum(tail) ** 2 / counts) / counts**2
    # The last few values always look steady.
    return int(np.argmin(scores[::-1][: len(series) * 7 // 8]))


def _crowd(layout: Layout) -> float:
    """About how many customers it takes to fill the servers, or to hear from every user."""
    users = sum(path.arrivals.population for path in layout.paths if isinstance(path.arrivals, ClosedArrivals))
    return users + sum(
        load if station.discipline == "infinite_server" else min(load, station.most_servers * station.replicas)
        for station, load in zip(layout.stations, traffic.offered_loads(layout), strict=True)
    )


def _mean_trend(run: Run, layout: Layout, length: int, on_progress: Progress) -> tuple[Floats, Engine]:
    options = run.simulation.model_copy(update={"customers": length, "warmup": 0, "replications": PILOTS})
    pilot = run.model_copy(update={"simulation": options, "report": Report()})
    total = np.zeros(TREND_BATCHES)
    count = PILOTS if is_random(layout) else 1
    for number in range(count):
        engine = start_engine(pilot, layout, PILOT - number, lambda _: on_progress(0.0))
        engine.observer.settings["end_measured"] = 0  # a pilot needs no tallies
        engine.advance(length)
        total += engine.observer.trend
    return total / count, engine


def _refuse_steady_growth(layout: Layout, trend: Floats, engine: Engine) -> None:
    """An overloaded line doubles in twice the time, where one that is merely slow to settle grows by √2 at most."""
    half, eighth = len(trend) // 2, len(trend) // 8
    middle, end = trend[half - eighth : half].mean(), trend[-2 * eighth :].mean()
    index = engine.fullest_station()
    station, name = layout.stations[index], layout.names[index]
    if end > 1.8 * middle and end > 1000 + 2 * _crowd(layout) and station.room is None:
        raise Unstable(
            f"The line{f' at {name!r}' if name else ''} grew steadily, to about {trend[-1]:,.0f} customers after "
            f"{engine.entered:,} arrivals, so there is no steady state. It needs more servers or speed, or less "
            "blocking after it. To simulate the overload from an empty start, give 'duration' in 'simulation'.",
            station=name or "queue",
            offered_load=traffic.offered_loads(layout)[index],
            min_servers=station.most_servers + 1,
        )

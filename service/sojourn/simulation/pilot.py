"""Finds the warm-up from pilot runs, by the marginal standard error rule (MSER; White, 1997).

The pilots have random numbers of their own, so where a replication starts to measure does not depend on what it sees.
They watch the number present, because with many servers nobody waits for a long time before the system has filled.
"""

import numpy as np

from sojourn.model.metrics import Report
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.probability.laws import Floats
from sojourn.simulation.cycles import customers_to_cover
from sojourn.simulation.measurements import TREND_BATCHES, Pilot
from sojourn.simulation.overload import require_steady_state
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
        cut = truncation(_run_pilots(run, layout, length, on_progress)) * length // TREND_BATCHES
        if cut <= length // 2:
            return Pilot(warmup=max(2 * cut, length // 2), settled=True)
        if length >= longest:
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
    return layout.users + sum(
        load if station.discipline == "infinite_server" else min(load, station.most_servers * station.replicas)
        for station, load in zip(layout.stations, traffic.offered_loads(layout), strict=True)
    )


def _run_pilots(run: Run, layout: Layout, length: int, on_progress: Progress) -> Floats:
    """Returns their mean trend. An overload shows here before any replication waits for customers who never leave."""
    options = run.simulation.model_copy(update={"customers": length, "warmup": 0, "replications": PILOTS})
    pilot = run.model_copy(update={"simulation": options, "report": Report()})
    trends, occupancies, lengths = [], [], []
    for number in range(PILOTS if is_random(layout) else 1):
        engine = start_engine(pilot, layout, PILOT - number, lambda _: on_progress(0.0))
        engine.observer.settings["end_measured"] = 0  # a pilot needs no tallies
        start = engine.advance(length // 2)
        engine.observer.open_window()
        lengths.append(engine.advance(length) - start)
        trends.append(engine.observer.trend)
        occupancies.append(engine.observer.books.occupancy)
    if length >= customers_to_cover(layout) * 2:
        require_steady_state(layout, np.array(occupancies), np.array(lengths))
    return np.asarray(np.mean(trends, axis=0))

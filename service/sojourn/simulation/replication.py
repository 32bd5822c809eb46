"""One replication: warm up, measure over a window, and follow the measured customers out."""

import math
from collections.abc import Callable

import numpy as np

from sojourn.networks.layout import Layout, layout_of
from sojourn.probability.times import law_of
from sojourn.simulation import extent, first_come_engine, preparation
from sojourn.simulation import measurements as m
from sojourn.simulation.cycles import random_start
from sojourn.simulation.engine import Engine, Setting
from sojourn.simulation.general_engine import GeneralEngine
from sojourn.simulation.observer import ENDLESS, Observer
from sojourn.simulation.runs import Run
from sojourn.simulation.scopes import WHOLE
from sojourn.simulation.streams import Purpose, Seeds

Progress = Callable[[float], None]


def measure(run: Run, index: int, on_progress: Progress) -> m.Measurements:
    options, layout = run.simulation, layout_of(run.system)
    passes = 2 if options.timeline else 1
    engine = start_engine(run, layout, index, lambda share: on_progress(share / passes))
    start = _warm_up(run, engine)
    end = _run_window(run, engine)
    window = engine.observer.close_window(end - start)
    engine.require_enough_values()
    engine.finish(admitting=options.customers is not None)
    if options.customers is None:
        engine.require_enough_values()
    measurements = engine.observer.measurements(window)
    if options.timeline:
        again = start_engine(run, layout, index, lambda share: on_progress((1 + share) / 2))
        measurements.timeline = _timeline(run, again, np.linspace(start, end, options.timeline + 1))
    return measurements


def start_engine(run: Run, layout: Layout, index: int, on_progress: Progress) -> Engine:
    options = run.simulation
    seeds = Seeds(options.seed or 0, index)
    laws = [(law_of(each), layout.stations[at].speed) for path in layout.paths for at, each in path.services.items()]
    means = [law.mean / speed for law, speed in laws if law.mean] or [1.0]
    shared_times = not all(law.is_smooth for law, _ in laws)
    observer = Observer(
        run, layout, max(means), records=options.records if index == 0 else 0, shared_times=shared_times
    )
    steady = options.customers is not None
    origin = random_start(layout, seeds.generator(Purpose.PHASE)) if steady else extent.trace_origin(layout)
    idle = steady and preparation.is_idle(layout)
    setting = Setting(layout, seeds, observer, origin, min(means), idle, not steady and options.duration is None)
    engine = first_come_engine.FirstComeEngine(setting) if first_come_engine.covers(layout) else GeneralEngine(setting)

    expected = max(extent.expected_customers(run, layout), 1.0)
    engine.on_progress = lambda: on_progress(
        min(engine.now / options.duration if options.duration else engine.entered / expected, 1.0)
    )
    return engine


def _warm_up(run: Run, engine: Engine) -> float:
    """Returns the time at which the measured window opens."""
    options = run.simulation
    if options.customers is None and not options.warmup:
        return 0.0
    start = engine.advance(options.warmup or 0, options.duration or math.inf)
    engine.observer.open_window()
    return start


def _run_window(run: Run, engine: Engine) -> float:
    """Returns the time at which it closes."""
    return engine.advance(int(engine.observer.settings["end_measured"]), run.simulation.duration or math.inf)


def _timeline(run: Run, engine: Engine, edges: m.Table) -> m.Table:
    """Runs the replication again, now that the length of its window is known, and stops at each edge."""
    count = len(edges) - 1
    timeline = np.zeros(count, m.INTERVAL)
    entered = np.full(count, ENDLESS)  # by the end of each interval

    def note_waits(requests: m.Table) -> None:
        served = requests[requests["outcome"] == m.SERVED]
        intervals = np.searchsorted(entered, served["serial"], side="right")
        np.add.at(timeline["wait_sum"], intervals, served["wait"])
        np.add.at(timeline["served"], intervals, 1)

    engine.observer.on_requests = note_waits
    _warm_up(run, engine)
    totals, books = np.zeros((count + 1, 3)), engine.observer.books
    for number in range(count):
        if number == count - 1:
            _run_window(run, engine)
        else:
            engine.advance(int(engine.observer.settings["end_measured"]), edges[number + 1], inclusive=False)
            entered[number] = engine.entered
        totals[number + 1] = books.occupancy[["arrivals", "completions", "present_area"]][WHOLE].tolist()
        timeline["work"][number] = engine.unfinished_work()
    engine.finish(admitting=run.simulation.customers is not None)
    timeline["start"] = engine.setting.origin + edges[:-1]
    timeline["arrivals"], timeline["completions"], areas = np.diff(totals, axis=0).T
    timeline["mean_number"] = areas / ((edges[-1] - edges[0]) / count or 1.0)
    return timeline

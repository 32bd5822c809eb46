"""Where a run starts in time, and about how many customers and events it takes."""

import numpy as np

from sojourn.model.arrivals import ClosedArrivals, MmppArrivals, TraceArrivals
from sojourn.networks import traffic
from sojourn.networks.layout import Layout
from sojourn.probability.rates import batch_rate, phase_shares
from sojourn.probability.times import law_of
from sojourn.simulation.cycles import periods
from sojourn.simulation.runs import Run


def expected_customers(run: Run, layout: Layout) -> float:
    """About how many requests one replication admits, its warm-up included."""
    return sum(_expected_requests(run, layout)[0])


def expected_events(run: Run, layout: Layout) -> float:
    """About how many events one replication takes."""
    requests, duration = _expected_requests(run, layout)
    events = 0.0
    for path, count, work in zip(layout.paths, requests, traffic.work_per_request(layout), strict=True):
        for station, visits, time in zip(layout.stations, path.routing.visits(), work, strict=True):
            turns = time / station.quantum * len(layout.paths) if station.quantum else 0.0
            events += count * (2 * visits * (station.replicas if station.forks else 1) + turns)
        events += count * steps_per_arrival(path.arrivals)
    changes = sum(duration / each.shifts.interval_length * each.replicas for each in layout.stations if each.shifts)
    return float(events + changes) * (2 if run.simulation.timeline else 1)


def lone_arrivals(layout: Layout) -> tuple[float, float]:
    """An idle system gets arrivals so far apart that each is alone: their gap in a class, and a spread of their times.

    The spread puts them at any point of the shifts and slots.
    """
    slots = {each.quantum * len(layout.paths) for each in layout.stations if each.quantum}
    spread = max(periods(layout) | slots, default=0.0)
    work = sum(float(work.sum()) for work in traffic.work_per_request(layout)) or 1.0
    visits = sum(float(path.routing.visits().sum()) for path in layout.paths)
    return len(layout.paths) * (1e3 * work + (2 + 10 * visits) * spread), spread


def _expected_requests(run: Run, layout: Layout) -> tuple[list[float], float]:
    """The requests of each class in one replication, and the time over which they come."""
    options, rates = run.simulation, traffic.unhindered_rates(layout)
    for number, (path, work) in enumerate(zip(layout.paths, traffic.work_per_request(layout), strict=True)):
        if isinstance(path.arrivals, ClosedArrivals) and not layout.losing(path) and not path.patiences:
            for station, time in zip(layout.stations, work, strict=True):
                if time and station.discipline != "infinite_server":
                    fastest = station.most_servers * station.replicas * max(station.speed_by_load or [1.0])
                    rates[number] = min(rates[number], fastest / float(time))
    if options.customers is not None:
        rates = rates if any(rates) else [1 / lone_arrivals(layout)[0]] * len(rates)
        duration = (options.customers + (options.warmup or 0)) / sum(rates)
        return [rate * duration for rate in rates], duration
    traces = {n: path.arrivals for n, path in enumerate(layout.paths) if isinstance(path.arrivals, TraceArrivals)}
    origin = trace_origin(layout)
    duration = options.duration or max(float(each.series[-1]) / each.speedup - origin for each in traces.values())
    requests = [rate * duration for rate in rates]
    for number, trace in traces.items():
        requests[number] = len(trace.series) * (law_of(trace.batch_size).mean if trace.batch_size else 1.0)
    return requests, duration


def trace_origin(layout: Layout) -> float:
    """When the clock starts: at 0, or at the first arrival if the traces hold timestamps since 1970."""
    traces = [path.arrivals for path in layout.paths if isinstance(path.arrivals, TraceArrivals)]
    first = min((float(each.series[0]) for each in traces), default=0.0)
    if first < 1e8 or any(each.series[-1] > 2 * first for each in traces):
        return 0.0
    return min(float(each.series[0]) / each.speedup for each in traces)


def steps_per_arrival(arrivals: object) -> float:
    """Changes of phase and empty batches cost time, although they bring no customer."""
    steps = 1.0
    if isinstance(arrivals, MmppArrivals) and (rate := batch_rate(arrivals)):
        steps -= float(phase_shares(arrivals) @ np.diag(arrivals.generator)) / rate
    if size := getattr(arrivals, "batch_size", None):
        steps /= min(law_of(size).mean, 1.0)
    return steps

"""From a request to a Run: the defaults filled in, and what cannot be simulated refused."""

import numpy as np

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals, MmppArrivals, RenewalArrivals, TraceArrivals
from sojourn.model.distributions import Distribution, TraceValues
from sojourn.model.errors import InvalidRequest, Unstable
from sojourn.model.jobs import SimulationOptions
from sojourn.model.metrics import Report
from sojourn.model.recorded import Recorded
from sojourn.model.rules import require_at_most
from sojourn.model.system import System, arrivals_of, field_of, find
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.probability.rates import batch_rate, phase_shares
from sojourn.probability.times import law_of
from sojourn.simulation.cycles import customers_to_cover, periods
from sojourn.simulation.overload import ADVICE
from sojourn.simulation.runs import Run
from sojourn.simulation.scopes import Scopes

CUSTOMERS = 100_000
MOST_BY_DEFAULT = 10_000_000
REPLICATIONS = 10
ONCE = {"replications": 1, "precision": None}
MOST_STEPS_PER_ARRIVAL = 10_000


def prepare(system: System, report: Report, options: SimulationOptions, seed: int) -> Run:
    layout = layout_of(system)
    settled: dict[str, int | None] = {"seed": seed}
    settled |= {"replications": options.replications or REPLICATIONS} if is_random(layout) else ONCE
    if is_steady(system, options):
        settled["customers"] = options.customers or int(
            min(max(customers_to_cover(layout), CUSTOMERS), MOST_BY_DEFAULT)
        )
        _require_steady_state(layout)
    elif options.customers is not None:
        detail = "A trace is replayed whole, or up to 'duration', so it takes no 'customers'."
        raise InvalidRequest(detail, "/simulation/customers")
    if options.warmup is None and (not is_steady(system, options) or any(find(system, Recorded))):
        settled["warmup"] = 0
    run = Run.model_validate(
        {field_of(system): system, "report": report, "simulation": options.model_copy(update=settled)}
    )
    _require_enough_values(run, layout)
    _require_modest_size(run, layout)
    return run


def is_steady(system: System, options: SimulationOptions) -> bool:
    """Whether the run measures a steady state, and not a stretch of time from an empty start."""
    return options.duration is None and not any(isinstance(each, TraceArrivals) for each in arrivals_of(system))


def is_idle(layout: Layout) -> bool:
    return all(
        not isinstance(path.arrivals, ClosedArrivals | TraceArrivals) and batch_rate(path.arrivals) == 0
        for path in layout.paths
    )


def is_random(layout: Layout) -> bool:
    drawn: list[Distribution | None] = []
    for path in layout.paths:
        match path.arrivals:
            case ClosedArrivals():
                drawn.append(path.arrivals.think_time)
            case RenewalArrivals():
                drawn += [path.arrivals.interarrival, path.arrivals.batch_size]
            case TraceArrivals():
                drawn.append(path.arrivals.batch_size)
            case _:
                return True
        drawn += [*path.services.values(), *path.patiences.values()]
    return (
        any(each and not isinstance(each, TraceValues) and law_of(each).is_random for each in drawn)
        or any(path.routing.is_random for path in layout.paths)
        or any(each.discipline == "random" for each in layout.stations)
        or any(each.replicas > 1 and each.dispatch not in ("round_robin", "fork_join") for each in layout.stations)
    )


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
        events += count * _steps_per_arrival(path.arrivals)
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


def _steps_per_arrival(arrivals: object) -> float:
    """Changes of phase and empty batches cost time, although they bring no customer."""
    steps = 1.0
    if isinstance(arrivals, MmppArrivals) and (rate := batch_rate(arrivals)):
        steps -= float(phase_shares(arrivals) @ np.diag(arrivals.generator)) / rate
    if size := getattr(arrivals, "batch_size", None):
        steps /= min(law_of(size).mean, 1.0)
    return steps


def _require_steady_state(layout: Layout) -> None:
    try:
        traffic.require_stable_layout(layout)
    except Unstable as error:
        raise Unstable(f"{error.detail} {ADVICE}", **error.facts) from None


def _require_enough_values(run: Run, layout: Layout) -> None:
    """Refuses at once where the arrivals can be counted beforehand. Other runs fail when they get that far."""
    options, arrivals = run.simulation, arrivals_of(run.system)
    if layout.is_network or len(arrivals) > 1 or options.duration is not None:
        return
    if options.customers is not None:
        count = options.customers + (options.warmup or 0)
    elif isinstance(arrivals[0], TraceArrivals) and arrivals[0].batch_size is None:
        count = len(arrivals[0].series)
        if (options.warmup or 0) >= count:
            raise InvalidRequest(f"The trace has only {count:,} arrivals, so none is left.", "/simulation/warmup")
    else:
        return
    for at, values in find(run.system, TraceValues):
        if values in (layout.paths[0].services[0], layout.paths[0].patiences.get(0)) and len(values.series) < count:
            raise too_few_values(at, len(values.series))


def too_few_values(at: str, count: int) -> InvalidRequest:
    return InvalidRequest(
        f"The trace at {at} has {count:,} values, and the run needs more. Give one for each arrival, shorten the run, "
        "or use the type 'empirical' to draw from them.",
        at,
    )


def _require_modest_size(run: Run, layout: Layout) -> None:
    options, scopes = run.simulation, len(Scopes(layout))
    for path in layout.paths:
        require_at_most(_steps_per_arrival(path.arrivals), MOST_STEPS_PER_ARRIVAL, "draws for each arrival")
    require_at_most(scopes, limits.SIMULATED_SCOPES, "measured groups (stations, classes and their pairs)")
    lines = sum(station.replicas for station in layout.stations) * len(layout.paths)
    require_at_most(lines, limits.SIMULATED_LINES, "lines (replicas × classes)")
    users = sum(each.population for each in arrivals_of(run.system) if isinstance(each, ClosedArrivals))
    require_at_most(users, limits.CUSTOMERS_PRESENT, "simulated users")
    require_at_most(scopes * run.report.pmf_length, 10 * limits.PMF_LENGTH, "state probabilities", "/report/pmf_length")
    require_events(expected_events(run, layout) * (options.replications or 1))


def require_events(events: float) -> None:
    advice = "Use fewer 'customers' or 'replications', or a shorter 'duration'."
    require_at_most(events, limits.SIMULATED_EVENTS, "simulated events", "/simulation", advice)

"""From a request to a Run: the defaults filled in, and what cannot be simulated refused."""

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals, RenewalArrivals, TraceArrivals
from sojourn.model.distributions import Distribution, TraceValues
from sojourn.model.errors import InvalidRequest, Unstable
from sojourn.model.jobs import SimulationOptions
from sojourn.model.metrics import Report
from sojourn.model.recorded import Recorded
from sojourn.model.rules import require_at_most
from sojourn.model.system import System, arrivals_of, field_of, find
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.probability.rates import batch_rate
from sojourn.probability.times import law_of
from sojourn.simulation.cycles import customers_to_cover
from sojourn.simulation.extent import expected_events, steps_per_arrival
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
        require_at_most(steps_per_arrival(path.arrivals), MOST_STEPS_PER_ARRIVAL, "draws for each arrival")
    require_at_most(scopes, limits.SIMULATED_SCOPES, "measured groups (stations, classes and their pairs)")
    lines = sum(station.replicas for station in layout.stations) * len(layout.paths)
    require_at_most(lines, limits.SIMULATED_LINES, "lines (replicas × classes)")
    require_at_most(layout.users, limits.CUSTOMERS_PRESENT, "simulated users")
    require_at_most(scopes * run.report.pmf_length, 10 * limits.PMF_LENGTH, "state probabilities", "/report/pmf_length")
    require_events(expected_events(run, layout) * (options.replications or 1))


def require_events(events: float) -> None:
    advice = "Use fewer 'customers' or 'replications', or a shorter 'duration'."
    require_at_most(events, limits.SIMULATED_EVENTS, "simulated events", "/simulation", advice)

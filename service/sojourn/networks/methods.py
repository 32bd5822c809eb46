"""The table of methods for networks, and the choice among them."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from sojourn import queues
from sojourn.model import limits, rules
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.distributions import Exponential
from sojourn.model.errors import NeedsSimulation, SojournError, TooComplex
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.solution import Caveat, Solution
from sojourn.model.system import has_long_lists
from sojourn.networks import convolution, decomposition, jackson, linearizer, lone_station
from sojourn.networks.doubts import doubts
from sojourn.networks.findings import Findings
from sojourn.networks.layout import Layout, layout_of
from sojourn.networks.reporting import Reporter
from sojourn.networks.traffic import require_stable_layout
from sojourn.networks.workload import LAST_COME, Centre, Workload, needs_simulation, obstacles
from sojourn.probability.times import law_of
from sojourn.queues.assumptions import idle_fields, stand_ins

QUICK_NANOSECONDS = 5e6
LEAST_SPARE = 1e-9


class Method(NamedTuple):
    name: str
    covers: Callable[[Workload], bool]
    """With `obstacles`, true only if the method accounts for every field that is set."""
    solve: Callable[[Workload, Report], Findings]
    is_exact: bool


METHODS = (
    Method("open_product_form", jackson.covers, jackson.solve, is_exact=True),
    Method("convolution", convolution.covers, convolution.solve, is_exact=True),
    Method("linearizer", linearizer.covers, linearizer.solve, is_exact=False),
    Method("decomposition", decomposition.covers, decomposition.solve, is_exact=False),
)


def solve(network: Network, report: Report) -> Solution:
    """The steady state, by the first method that covers the network."""
    layout = layout_of(network)
    require_stable_layout(layout)
    _require_modest(layout, report)
    if queue := lone_station.queue_of(layout):
        with suppress(NeedsSimulation):
            return lone_station.solve(layout, queue, report)
    if reasons := list(dict.fromkeys(obstacles(layout))):
        raise needs_simulation(layout, reasons)
    workload = Workload(layout)
    method = next((method for method in METHODS if method.covers(workload)), None)
    if method is None:
        raise _refusal(workload)
    findings = method.solve(workload, report)
    solution = Reporter(workload, findings, report, is_exact=method.is_exact).solution(method.name, [])
    solution.warnings += _warnings(network, workload, findings, solution)
    return solution


def is_quick(network: Network, report: Report) -> bool:
    """Whether `solve` is sure to answer, or to refuse, within about 5 ms."""
    stations, classes = len(network.stations), len(network.classes)
    scopes = (stations + 1) * (classes + 1 if classes > 1 else 1)
    evaluations = 12 * len(report.percentiles) + 2 * len(report.times)
    cost = scopes * (1e5 + 1.5e4 * evaluations + 5e3 * report.pmf_length) + 1e5 * stations * len(report.joint_states)
    if cost > QUICK_NANOSECONDS or not _is_brief(network):
        return False
    is_convolved = not _is_plain(network) or any(each.discipline in LAST_COME for each in network.stations)
    if evaluations and stations > 1 and is_convolved:
        return False
    if stations > 1 and not any(isinstance(each.arrivals, ClosedArrivals) for each in network.classes):
        if not _has_product_form(network):
            return False
        # Loops make many itineraries, and a class's share of a crowded station takes a long sum.
        if classes == 1:
            return not (evaluations and network.classes[0].routes)
        return not (evaluations or report.pmf_length)
    try:
        layout = layout_of(network)
        if (queue := lone_station.queue_of(layout)) and not queues.is_quick(queue, report):
            return False
        if any(obstacles(layout)):
            return True
        workload = Workload(layout)
    except SojournError:
        return True
    if not (workload.closed or workload.has_product_form or queue):
        return False
    # Several closed classes need compiled code, which is slow to load.
    if len(workload.closed) > 1 or (workload.closed and not convolution.covers(workload)):
        return False
    has_tables = len(workload.closed) < classes and bool(evaluations or report.pmf_length)
    return not has_tables and cost + convolution.work(workload) <= QUICK_NANOSECONDS


def _has_product_form(network: Network) -> bool:
    """Or is refused at once. Without it, a single station's solve may take longer than a quick answer."""
    if _is_plain(network) and len(network.classes) == 1:
        return True
    try:
        layout = layout_of(network)
        return any(obstacles(layout)) or Workload(layout).has_product_form
    except SojournError:
        return True


def _is_brief(network: Network) -> bool:
    """Whether the network is free of long lists, such as an empirical distribution's, that are slow even to read."""
    if any(station.speed_by_load for station in network.stations):
        return False
    return _is_plain(network) or not has_long_lists(network)


def _is_plain(network: Network) -> bool:
    """Whether every distribution is exponential, so that a search of the whole model would find nothing."""
    times = [station.service for station in network.stations]
    for each in network.classes:
        times += (each.service or {}).values()
        if isinstance(each.arrivals, ClosedArrivals):
            times.append(each.arrivals.think_time)
        elif each.arrivals.type != "poisson" or each.arrivals.batch_size:
            return False
    times += [station.patience for station in network.stations]
    return all(time is None or isinstance(time, Exponential) for time in times)


def _require_modest(layout: Layout, report: Report) -> None:
    scopes = 1 + len(layout.stations) + sum(len(path.services) + 1 for path in layout.paths)
    advice = "Ask for fewer in 'report'."
    searches = scopes * (len(report.percentiles) + len(report.times) / 5)
    rules.require_at_most(
        searches, limits.NETWORK_PERCENTILES, "percentiles over all stations and classes", "/report", advice
    )
    rules.require_at_most(
        2 * scopes * report.pmf_length, limits.SWEEP_NUMBERS, "probabilities", "/report/pmf_length", advice
    )


def _refusal(workload: Workload) -> SojournError:
    if workload.has_product_form:
        return TooComplex(
            f"The exact method takes up to {limits.CLOSED_USERS:,} users and {limits.POPULATION_VECTORS:,} population "
            "vectors, and fewer with many stations or servers. Past that, the approximate one takes no "
            "'speed_by_load', and only so many classes and stations. Use fewer users, or /v1/simulations."
        )
    reasons = [] if workload.is_poisson else ["renewal arrivals"]
    faults: dict[str, Callable[[Centre], bool]] = {
        "general or class-dependent service in the line": lambda centre: (
            not centre.has_product_form and centre.discipline != "priority"
        ),
        "the discipline 'priority'": lambda centre: centre.discipline == "priority",
        "'speed_by_load'": lambda centre: bool(centre.factors),
        "an infinite variance": lambda centre: not centre.has_variance,
    }
    for fault, applies in faults.items():
        if names := [name for name, each in zip(workload.layout.names, workload.centres, strict=True) if applies(each)]:
            reasons.append(f"{fault} at {', '.join(map(repr, names[:5]))}")
    return needs_simulation(workload.layout, reasons + (["closed users"] if workload.closed else []))


def _warnings(network: Network, workload: Workload, findings: Findings, solution: Solution) -> Iterator[Caveat]:
    yield from idle_fields(network)
    for name, centre in zip(workload.layout.names, workload.centres, strict=True):
        if workload.open_load(centre) > centre.full_speed * (1 - LEAST_SPARE):
            detail = (
                f"Station {name!r} is within {LEAST_SPARE:g} of full load, where the rounding of its load moves the "
                "sixth digit of its waits."
            )
            yield Caveat(code="ill_conditioned", detail=detail)
    if not workload.has_product_form:
        errors = (
            "typically within 10%, but off by 30% or more where services are far from exponential"
            if workload.closed
            else "typically within 5%, but off by 15% or more in a mean, and 30% in a percentile, where arrivals or "
            "services are far from exponential"
        )
        detail = (
            f"This network has no product form, so its times are estimates: {errors}. "
            "Confirm a decision with /v1/simulations."
        )
        yield Caveat(code="no_product_form", detail=detail)
    for name, station in zip(workload.layout.names, findings.stations, strict=True):
        yield from (Caveat(code=each.code, detail=f"Station {name!r}: {each.detail}") for each in station.caveats)
        if any(visit.wait_variance == math.inf for visit in station.visits.values()):
            detail = (
                f"The wait at {name!r} has an infinite variance, because of a heavy tail. So have the numbers there, "
                "and the percentiles of a request that may return many times can be null."
            )
            yield Caveat(code="infinite_variance", detail=detail)
    has_shapes = bool(solution.report.percentiles or solution.report.times)
    yield from doubts(workload, findings, has_shapes=has_shapes)
    if _is_plain(network):
        return
    yield from (each for each in stand_ins(network) if has_shapes or each.code != "shape_assumed")
    for name, centre in zip(workload.layout.names, workload.centres, strict=True):
        if not centre.has_variance:
            detail = (
                f"Service at {name!r} has an infinite variance, so the variances and percentiles of the times that "
                "include it are null. /v1/simulations can estimate the percentiles."
            )
            yield Caveat(code="infinite_variance", detail=detail)
    for path in workload.layout.paths:
        if isinstance(path.arrivals, ClosedArrivals) and path.arrivals.population > 1 and not path.routing.is_random:
            times = [*path.services.values(), *filter(None, [path.arrivals.think_time])]
            if not any(law_of(time).is_random for time in times):
                detail = (
                    f"Nothing about class {path.name!r} is random, so users that start together may stay together for "
                    "ever. The answer is for users that start at random."
                )
                yield Caveat(code="lockstep", detail=detail)

"""The fluid model and the forward equations, added up over a queue's replicas."""

import math
from collections.abc import Iterator

import numpy as np

from sojourn.model.errors import InvalidRequest
from sojourn.model.solution import Caveat
from sojourn.model.transient import TransientRequest, TransientSolution
from sojourn.probability.laws import Floats
from sojourn.queues.assumptions import idle_fields
from sojourn.queues.transient import effort
from sojourn.queues.transient.fluid import Fluid
from sojourn.queues.transient.forward import Forward
from sojourn.queues.transient.line import Line

QUICK_TIMES = 20
QUICK_EVENTS = 400


def is_quick(request: TransientRequest) -> bool:
    """Whether `solve` is sure to take only milliseconds: at most one short stretch of steps for each start."""
    queue = request.queue
    is_plain = all(
        each is None or each.type in ("exponential", "deterministic") for each in (queue.service, queue.patience)
    )
    if not is_plain or queue.speed_by_load or len(request.times) > QUICK_TIMES:
        return False
    if queue.arrivals is None or queue.arrivals.type != "poisson":
        return False
    line = Line(queue)
    most_present = np.array([request.initial_number + effort.reach(effort.STRETCH_STEPS)], float)
    pace = line.arrival_rates[0] + float(line.departure_rates(most_present)[0])
    return not line.is_markovian or pace * max(request.times) <= QUICK_EVENTS


def solve(request: TransientRequest) -> TransientSolution:
    queue, line = request.queue, Line(request.queue)
    if request.initial_number > line.room * queue.replicas:
        detail = f"The queue holds at most {line.room * queue.replicas:.0f} customers, those in service included."
        raise InvalidRequest(detail, "/initial_number")
    # Random dispatch splits a Poisson stream into independent ones, so each replica goes its own way.
    each, extra = divmod(request.initial_number, queue.replicas)
    starts = {start: count for start, count in ((each, queue.replicas - extra), (each + 1, extra)) if count}
    times, places = np.unique(request.times, return_inverse=True)

    fluid, means, empties = np.zeros(len(times)), np.zeros(len(times)), np.ones(len(times))
    drain_time = Fluid(line).drain_time(max(starts))
    for start, count in starts.items():
        fluid += count * np.array(Fluid(line).numbers(start, times.tolist()))
        if line.is_markovian:
            mean, empty = Forward(line, start, times).solve()
            means += count * mean
            empties *= empty**count

    warnings = list(idle_fields(queue))
    if not line.is_markovian:
        detail = "Service is not exponential, so only the fluid model answers. It uses the mean, and shows no chance."
        warnings.append(Caveat(code="fluid_only", detail=detail))
    if len(missed := times[np.isnan(means)]):
        others = f" and {len(missed) - 1:,} more" if len(missed) > 1 else ""
        detail = (
            f"The forward equations need too much work to reach the time {missed[0]:g}{others}, so 'mean_number' and "
            "'probability_empty' are null there. Read 'fluid_number', or ask about earlier times."
        )
        warnings.append(Caveat(code="out_of_reach", detail=detail))
    warnings += _drain_caveats(line, max(starts), drain_time)
    return TransientSolution(
        times=request.times,
        mean_number=_known(means[places]) if line.is_markovian else None,
        probability_empty=_known(empties[places]) if line.is_markovian else None,
        fluid_number=fluid[places].tolist(),
        drain_time=drain_time,
        warnings=warnings,
    )


def _known(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _drain_caveats(line: Line, start: int, drain_time: float | None) -> Iterator[Caveat]:
    if drain_time is None:
        detail = "The backlog outlasts the search for its end, so 'drain_time' is null. It may still drain later."
        yield Caveat(code="out_of_reach", detail=detail)
    elif drain_time == math.inf:
        yield Caveat(code="infinite", detail="The backlog never drains, so 'drain_time' is null.")
    elif start <= line.servers and (builds := Fluid(line).builds_backlog(start)) is not False:
        detail = (
            f"'drain_time' is 0 because nobody waits at the start, but a backlog {'builds' if builds else 'may build'} "
            "later. Follow it in 'fluid_number'."
        )
        yield Caveat(code="backlog_builds", detail=detail)

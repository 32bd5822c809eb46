"""The fluid model and the forward equations, added up over a queue's replicas."""

import math

import numpy as np

from sojourn.model.errors import InvalidRequest
from sojourn.model.solution import Caveat
from sojourn.model.transient import TransientRequest, TransientSolution
from sojourn.queues.assumptions import idle_fields
from sojourn.queues.transient.fluid import Fluid
from sojourn.queues.transient.forward import Forward
from sojourn.queues.transient.line import Line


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
    if drain_time == math.inf:
        warnings.append(Caveat(code="infinite", detail="The backlog never drains, so 'drain_time' is null."))
    return TransientSolution(
        times=request.times,
        mean_number=means[places].tolist() if line.is_markovian else None,
        probability_empty=empties[places].tolist() if line.is_markovian else None,
        fluid_number=fluid[places].tolist(),
        drain_time=drain_time,
        warnings=warnings,
    )

"""Finds from a run that there is no steady state, where the traffic equations could not tell."""

import math

import numpy as np
from scipy import special

from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import Unstable
from sojourn.networks import traffic
from sojourn.networks.layout import Layout
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of
from sojourn.queues.stability import Demand, require_stable
from sojourn.simulation.measurements import Table
from sojourn.simulation.scopes import Scopes

ADVICE = "To simulate the overload from an empty start, give 'duration' in 'simulation'."
FALSE_ALARMS = 1e-4


def require_steady_state(layout: Layout, occupancy: Table, lengths: Floats) -> None:
    """`occupancy` is by run and scope, over windows of these `lengths`."""
    if traffic.stability_is_settled(layout) or not lengths.all():
        return
    scopes = Scopes(layout)
    for index, station in enumerate(layout.stations):
        staying = staying_classes(layout, index)
        flows = {number: occupancy[:, scopes.number(index, number)] for number in staying}
        demands = [
            Demand(_at_least(flow["arrivals"]) / lengths.mean(), law_of(layout.paths[number].services[index]))
            for number, flow in flows.items()
        ]
        try:
            require_stable(station, demands, len(layout.paths), layout.names[index])
        except Unstable as error:
            raise Unstable(
                f"{error.detail} That load was measured in the simulation. {ADVICE}", **error.facts
            ) from None
        if any(map(_piles_up, flows.values())):
            raise growing_line(layout, index, "grew steadily")


def staying_classes(layout: Layout, index: int) -> list[int]:
    """The classes whose line at a station has no bound."""
    return [
        number
        for number, path in enumerate(layout.paths)
        if index in path.services.keys() - layout.giving_up(path)
        and layout.stations[index].room is None
        and not isinstance(path.arrivals, ClosedArrivals)
    ]


def growing_line(layout: Layout, index: int, symptom: str) -> Unstable:
    name = layout.names[index]
    return Unstable(
        f"In the simulation, the line{f' at {name!r}' if name else ''} {symptom}, so there is no steady state. It "
        f"needs more servers or speed, or less in its way. {ADVICE}",
        station=name or "queue",
        offered_load=traffic.offered_loads(layout)[index],
        min_servers=layout.stations[index].most_servers + 1,
    )


def _at_least(counts: Floats) -> float:
    """A lower bound on the mean of the runs' counts."""
    mean, runs = float(counts.mean()), len(counts)
    error = 4 * math.sqrt(mean / runs)
    if runs > 3:
        error = max(error, special.stdtrit(runs - 1, 1 - FALSE_ALARMS) * counts.std(ddof=1) / math.sqrt(runs))
    return max(mean - (error if runs > 3 else 2 * error), 0.0)


def _piles_up(flow: Table) -> bool:
    """A line that is only slow to settle wanders by the square root of its arrivals, and differently in each run."""
    surplus = np.minimum(flow["arrivals"] - flow["completions"], flow["waiting"])
    return bool(surplus.mean() > max(6 * math.sqrt(flow["arrivals"].mean()), 4 * surplus.std()))

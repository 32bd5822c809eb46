"""Whether a change to one field reaches the answers."""

import math
from collections.abc import Iterator
from copy import deepcopy
from random import Random
from typing import NamedTuple, get_args

from benchmarks.agreement.comparison import numbers
from benchmarks.agreement.laws import draw_law, mean_of
from benchmarks.agreement.verdicts import WRONG, judge, simulate_briefly, solve
from benchmarks.common import Fields, exponential
from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.solution import Solution
from sojourn.model.station import Discipline, Dispatch

MEASURED = {"metrics", "classes", "stations"}
BY_CLASS = {"fcfs", "priority", "priority_preemptive", "class_round_robin", "time_division", "gps", "fair_queueing"}
# A brief run is sure to feel a change that moves a formula's mean response by this share.
PLAIN = 0.05


class Change(NamedTuple):
    part: Fields
    """The system itself, or something within it."""
    field: str
    value: object


def draw_change(random: Random, system: Fields) -> Change:
    return Change(*random.choice(list(_changes(random, system))))


def fault_of_change(
    system: Fields, change: Change, report: Fields, answer: Solution | SojournError, seed: int
) -> str | None:
    """A formula that does not move must agree with the simulator again, as where only a mean counts.

    A simulation on the same seed that does not move must say `no_effect`, unless the field had nobody to act on.
    """
    changed, (part, field, value) = deepcopy((system, change))
    if part.get(field) == value or (field == "discipline" and _orders_alike(system, part, value)):
        return None
    part[field] = value
    what, other = f"With {field!r} of {part.get('name', 'the model')} at {value}", solve(changed, report)
    if isinstance(other, InvalidRequest):
        return None
    if isinstance(answer, Solution) and isinstance(other, Solution) and _same(answer, other):
        verdict = judge(changed, report, other, seed)
        if verdict.outcome == WRONG:
            return f"{what}, the formula does not move: {verdict.faults[0]}"
    before, after = simulate_briefly(system, report, seed), simulate_briefly(changed, report, seed)
    if not (isinstance(before, Solution) and isinstance(after, Solution) and _same(before, after)):
        return None
    if isinstance(answer, Solution) and isinstance(other, Solution):
        means = [each.metrics.response_time.mean or 0.0 for each in (answer, other)]
        if not math.isclose(*means, rel_tol=PLAIN) and answer.accuracy == other.accuracy == "exact":
            return f"{what}, the formula moves and the simulation does not"
    if any(each.code == "no_effect" for each in after.warnings) or _had_no_chance(field, part, after):
        return None
    return f"{what}, the simulation does not move, and does not say so"


def _changes(random: Random, system: Fields) -> Iterator[tuple[Fields, str, object]]:
    """A part of the system, one of its fields, and another value for that."""
    stations, classes = system.get("stations", [system]), system.get("classes", [system])
    station, customer = random.choice(stations), random.choice(classes)
    time, arrivals = mean_of(station["service"]), customer["arrivals"]
    if not any(each.get("service") for each in classes if each is not system):
        yield station, "service", draw_law(random, time * 0.8)
    yield station, "servers", station.get("servers", 1) + 1
    yield station, "speed", station.get("speed", 1) * 1.25
    yield station, "speed_by_load", [1.1, 1.2]
    yield station, "replicas", station.get("replicas", 1) + 1
    yield station, "dispatch", random.choice(get_args(Dispatch)[1:])
    yield station, "discipline", random.choice(get_args(Discipline))
    yield station, "patience", exponential(time / 4)
    yield station, "waiting_room", 0
    if "quantum" in station:
        yield station, "quantum", station["quantum"] / 3
    if "shifts" in station:
        yield station["shifts"], "interval_length", time * 3
    if station is not system:
        yield station, "when_full", "block"
        yield customer, "service", {station["name"]: exponential(time * 0.7)}
    if customer is not system:
        is_first = all(
            customer.get("priority", 0) < each.get("priority", 0) for each in classes if each is not customer
        )
        yield customer, "priority", 5 if is_first else -5
        yield customer, "weight", 9
    if arrivals["type"] == "closed":
        yield arrivals, "population", arrivals["population"] + 1
        yield arrivals, "think_time", exponential(time * 3.3)
    else:
        yield arrivals, "batch_size", {"type": "bernoulli", "p": 0.7}
    if arrivals["type"] in ("renewal", "trace"):
        yield arrivals, "speedup", arrivals.get("speedup", 1) * 0.8


def _orders_alike(system: Fields, station: Fields, discipline: object) -> bool:
    """Whether two disciplines may be one order under two names, with the classes and services of this model."""
    both, classes = {station["discipline"], discipline}, system.get("classes", [system])
    if len(classes) == 1 and both <= BY_CLASS:
        return True
    is_constant = "deterministic" in {each.get("service", {}).get("type") for each in (station, *classes)}
    return is_constant and both <= BY_CLASS | {"sjf", "srpt", "round_robin"}


def _same(one: Solution, other: Solution) -> bool:
    ours, theirs = (dict(numbers(each.model_dump(include=MEASURED))) for each in (one, other))
    return ours.keys() == theirs.keys() and all(math.isclose(ours[at], theirs[at], abs_tol=1e-12) for at in ours)


def _had_no_chance(field: str, part: Fields, simulated: Solution) -> bool:
    """Whether the field acts only on customers who wait, or on a choice among them, and the run had too few."""
    metrics = next((each.metrics for each in simulated.stations if each.name == part.get("name")), simulated.metrics)
    if not metrics.arrival_rate:
        return True
    if field in ("patience", "waiting_room", "when_full"):
        return (metrics.probability_wait or 0.0) < 0.02
    return field in ("discipline", "priority", "weight") and sum(filter(None, metrics.number_in_queue.pmf[:2])) > 0.98

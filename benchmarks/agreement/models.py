"""Random queues and networks. A recipe leans toward one method; the last of each kind draws from everything."""

from collections.abc import Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple, get_args

from benchmarks.agreement.laws import (
    ANY,
    BOUNDED,
    CONSTANT,
    EXPONENTIAL,
    PHASES,
    WHOLE,
    draw_arrivals,
    draw_law,
    draw_users,
    mean_of,
)
from benchmarks.common import Fields
from sojourn.model.station import SINGLE_SERVER, SLICED, Discipline, Dispatch

POISSON, RENEWAL = ("poisson",), ("renewal",)
OPEN = ("poisson", "renewal", "mmpp", "batches")
EVERY_ARRIVAL = (*OPEN, "poisson", "closed", "schedule", "trace")
EVERY_FIELD = ("room", "patience", "speed_by_load", "shifts", "dispatch")
ONE, FEW, MANY = (1,), (1, 1, 2, 3), (1, 2, 3, 5, 12, 30)
PRIORITIES = ("priority", "priority_preemptive")
PRODUCT_FORM = ("fcfs", "fcfs", "fcfs", "processor_sharing", "infinite_server", "lcfs_preemptive", "lcfs", "random")
OVERLOADED, IDLE = 0.04, 0.01


class Recipe(NamedTuple):
    """Each field lists what is drawn from."""

    weight: int
    arrivals: Sequence[str] = POISSON
    services: Sequence[str] = ANY
    servers: Sequence[int] = MANY
    disciplines: Sequence[str] = ("fcfs",)
    classes: Sequence[int] = (1, 1, 1, 2, 3)
    sometimes: Sequence[str] = ()
    always: Sequence[str] = ()
    gaps: Sequence[str] = ANY
    stations: Sequence[int] = ()


RECIPES = (
    Recipe(2, services=EXPONENTIAL),
    Recipe(6, ("poisson", "closed"), EXPONENTIAL, classes=ONE, sometimes=("room", "mean_patience", "speed_by_load")),
    Recipe(2, RENEWAL, ("geometric",), ONE, classes=ONE, gaps=("geometric",)),
    Recipe(4, RENEWAL, EXPONENTIAL, classes=ONE, sometimes=("room", "turns")),
    Recipe(2, (*OPEN, "closed"), disciplines=("infinite_server",), servers=ONE, sometimes=("speed_by_load",)),
    Recipe(1, RENEWAL, BOUNDED, classes=ONE, gaps=BOUNDED, sometimes=("room", "patience", "turns")),
    Recipe(3, ("poisson", "closed"), sometimes=("speed_by_load",), always=("no_room",)),
    Recipe(4, ("poisson", "closed"), disciplines=("processor_sharing",), sometimes=("room", "speed_by_load")),
    Recipe(2, services=CONSTANT, servers=MANY[1:]),
    Recipe(3, servers=ONE, always=("room",)),
    Recipe(3, servers=ONE, disciplines=("sjf", "srpt")),
    Recipe(4, ("poisson", "batches"), servers=ONE),
    Recipe(5, servers=ONE, disciplines=("lcfs", "random", "lcfs_preemptive")),
    Recipe(5, ("poisson", "poisson", "poisson", "batches"), servers=ONE, disciplines=PRIORITIES, classes=(2, 3)),
    Recipe(3, services=EXPONENTIAL, disciplines=(*PRIORITIES, "lcfs", "random")),
    Recipe(5, OPEN, PHASES, FEW, sometimes=("room",), gaps=PHASES),
    Recipe(3, RENEWAL, (*BOUNDED, *WHOLE, *CONSTANT * 4), FEW, classes=ONE, sometimes=("turns",)),
    Recipe(9, OPEN, disciplines=("fcfs",) * 8 + ("lcfs", "random"), sometimes=("room", "patience", "turns")),
    Recipe(10, EVERY_ARRIVAL, servers=FEW, disciplines=get_args(Discipline), sometimes=EVERY_FIELD),
    Recipe(5, POISSON, (), FEW, PRODUCT_FORM, sometimes=("speed_by_load",), stations=(2, 3, 4)),
    Recipe(5, ("closed", "closed", "poisson"), (), FEW, PRODUCT_FORM, sometimes=("speed_by_load",), stations=(1, 2, 3)),
    Recipe(4, ("closed",) * 4 + POISSON, ANY, FEW, PRODUCT_FORM[:5], stations=(2, 3)),
    Recipe(6, (*POISSON * 2, *RENEWAL), ANY, FEW, (*PRODUCT_FORM[:3], *PRODUCT_FORM, "priority"), stations=(2, 3)),
    Recipe(4, EVERY_ARRIVAL, ANY, FEW, get_args(Discipline), sometimes=EVERY_FIELD, stations=(1, 2, 3)),
)


def draw_model(random: Random) -> tuple[Fields, Fields]:
    """A queue or a network, and a report whose times suit it."""
    (recipe,) = random.choices(RECIPES, [each.weight for each in RECIPES])
    time = random.choice([1, 1, 2, 3, 0.05, 40] if recipe.gaps != ("geometric",) else [2, 3])
    load = random.uniform(1.15, 1.6) if random.random() < OVERLOADED else random.uniform(0.2, 0.85)
    system = (_network if recipe.stations else _queue)(random, recipe, time, load)
    report = {"percentiles": [50, 90, 99], "times": [0, 0.737 * time, 2 * time, 6.31 * time], "pmf_length": 4}
    if recipe.stations:
        report["joint_states"] = [[random.randrange(2) for _ in system["stations"]] for _ in range(2)]
    return system, report


def _queue(random: Random, recipe: Recipe, time: float, load: float) -> Fields:
    queue = _station(random, recipe, time)
    if queue.keys() & {"capacity", "waiting_room", "patience"}:
        load *= random.choice([1, 1.5, 2])
    classes = []
    for number in range(count := random.choice(recipe.classes)):
        each = _class(random, number, [queue])
        if count > 1 and random.random() < 0.6 and len(recipe.services) > 1:
            each["service"] = draw_law(random, time * random.choice([0.5, 1, 2]), recipe.services)
        if count > 1 and "patience" in recipe.sometimes and random.random() < 0.15:
            each["patience"] = draw_law(random, time)
        work = mean_of((queue | each)["service"])
        classes.append(each | {"arrivals": _arrivals(random, recipe, load * _pace(queue) / work / count, work)})
    return queue | ({"classes": classes} if count > 1 else {"arrivals": classes[0]["arrivals"]})


def _network(random: Random, recipe: Recipe, time: float, load: float) -> Fields:
    stations: list[Fields] = [
        {"name": name} | _station(random, recipe, time) for name in "abcd"[: random.choice(recipe.stations)]
    ]
    for station in stations:
        if station.keys() & {"capacity", "waiting_room"}:
            station["when_full"] = random.choice(["drop", "block"])
    classes = []
    for number in range(count := random.choice(recipe.classes)):
        path, visits = _path(random, [station["name"] for station in stations])
        services: Fields = {
            each["name"]: draw_law(random, time * random.choice([0.5, 1, 2]))
            for each in stations
            if random.random() < 0.3 and (recipe.services or _is_insensitive(each))
        }
        works = [visits[each["name"]] * mean_of(services.get(each["name"]) or each["service"]) for each in stations]
        rate = load / count / max(work / _pace(each) for work, each in zip(works, stations, strict=True))
        path |= {"arrivals": _arrivals(random, recipe, rate, sum(works))} | ({"service": services} if services else {})
        classes.append(_class(random, number, stations) | path)
    return {"stations": stations, "classes": classes}


def _path(random: Random, names: list[str]) -> tuple[Fields, dict[str, float]]:
    """A class's routing, and at least its visits."""
    form, back = random.choice(["order", "visits", "loop", "fork"]), random.choice([0.2, 0.5])
    if form == "visits":
        visits = {name: random.choice([0, 0.4, 1, 1, 2, 2.5]) for name in names} | {random.choice(names): 1.0}
        return {"visits": visits}, visits
    order = random.sample(names, len(names))
    onward = [{"source": source, "target": target} for source, target in pairwise(order)]
    if form == "loop":
        loop = {"source": order[-1], "target": random.choice(order), "probability": back}
        return {"routes": [{"target": order[0]}, *onward, loop]}, dict.fromkeys(names, 1 / (1 - back))
    if form == "fork":
        entries = [{"target": order[0], "probability": 1 - back}, {"target": order[-1], "probability": back}]
        return {"routes": entries + [each | {"probability": 0.7} for each in onward]}, dict.fromkeys(names, 1.0)
    return {}, dict.fromkeys(names, 1.0)


def _class(random: Random, number: int, stations: list[Fields]) -> Fields:
    each: Fields = {"name": "xyz"[number]}
    if any(station["discipline"] in PRIORITIES for station in stations):
        each["priority"] = random.choice([-number, -number, 1])
    if any(station["discipline"] in ("gps", "fair_queueing") for station in stations):
        each["weight"] = random.choice([1, 2, 5])
    return each


def _arrivals(random: Random, recipe: Recipe, rate: float, time: float) -> Fields:
    kind = random.choice(recipe.arrivals)
    if kind == "closed":
        return draw_users(random, rate * 1.5, time)
    return draw_arrivals(random, kind, 0 if kind == "poisson" and random.random() < IDLE else rate, recipe.gaps)


def _station(random: Random, recipe: Recipe, time: float) -> Fields:
    discipline = random.choice(recipe.disciplines)
    servers = 1 if discipline in (*SINGLE_SERVER, "infinite_server") else random.choice(recipe.servers)
    station: Fields = {"discipline": discipline, "servers": servers}
    types = recipe.services or (ANY if _is_insensitive(station) else EXPONENTIAL)
    station["service"] = draw_law(random, time * (random.choice([0.5, 1, 1]) if recipe.stations else 1), types)
    places = random.choice([0, 1, 2, 5, 12])
    options: dict[str, Fields] = {
        "room": random.choice([{"capacity": servers + places}, {"waiting_room": places}]),
        "no_room": random.choice([{"capacity": servers}, {"waiting_room": 0}]),
        "patience": {"patience": draw_law(random, time * random.choice([0.5, 1, 4]))},
        "mean_patience": {"patience": draw_law(random, time * random.choice([0.5, 1, 4]), EXPONENTIAL)},
        "speed_by_load": {"speed_by_load": random.choice([[1, 0.8], [1, 1.3, 0.9], [0.5, 1], [1.5]])},
        "shifts": {"shifts": {"servers": [servers, random.choice([0, 1, servers])], "interval_length": 7 * time}},
        "turns": {"replicas": random.choice([2, 3]), "dispatch": "round_robin"},
        "dispatch": {"replicas": random.choice([2, 3]), "dispatch": random.choice(get_args(Dispatch))},
    }
    if random.random() < 0.15:
        station["speed"] = random.choice([0.5, 2, 1.3])
    if random.random() < 0.12:
        station["replicas"] = random.choice([2, 3])
    for name in (*recipe.always, *(each for each in recipe.sometimes if random.random() < 0.25)):
        station |= options[name]
    if discipline in SLICED:
        station["quantum"] = time * random.choice([0.25, 1])
    if "shifts" in station:
        del station["servers"]
    return station


def _is_insensitive(station: Fields) -> bool:
    preempts = station["discipline"] == "lcfs_preemptive" and station.get("servers") == 1
    return preempts or station["discipline"] in ("processor_sharing", "infinite_server")


def _pace(station: Fields) -> float:
    """About how much work it can do in a unit of time."""
    servers = sum(station["shifts"]["servers"]) / 2 if "shifts" in station else station["servers"]
    lanes = 1 if station.get("dispatch") == "fork_join" else station.get("replicas", 1)
    factor = station.get("speed_by_load", [1])[-1] * (3 if station["discipline"] == "infinite_server" else 1)
    return float(servers * lanes * station.get("speed", 1) * factor)

"""Random open networks in which every time is given beforehand."""

import random
from collections.abc import Collection
from itertools import accumulate

from benchmarks.common import Fields

ARRIVALS = 100  # of each class
VALUES = 8 * ARRIVALS  # in a trace, with enough to spare for those who come back
MEAN_GAP = 1.0


def random_network(seed: int, features: Collection[str]) -> Fields:
    draw = random.Random(seed)
    names = [f"s{number}" for number in range(draw.randint(2, 4))]
    count = draw.randint(2, 3)
    stations = [_station(draw, name, features) for name in names]
    classes = []
    for number in range(count):
        gaps = [draw.expovariate(1 / (MEAN_GAP * count)) for _ in range(ARRIVALS)]
        classes.append(
            {
                "name": f"c{number}",
                "priority": draw.randint(min(number, 1), number) if "priorities" in features else 0,
                "arrivals": {"type": "trace", "times": list(accumulate(gaps))},
                "service": {name: _trace(draw, draw.uniform(0.5, 2), VALUES) for name in names},
                "routes": _routes(draw, names, feedback="feedback" in features),
            }
        )
    return {"stations": stations, "classes": classes}


def _trace(draw: random.Random, mean: float, count: int) -> Fields:
    return {"type": "trace", "values": [draw.expovariate(1 / mean) for _ in range(count)]}


def _station(draw: random.Random, name: str, features: Collection[str]) -> Fields:
    if draw.random() < 0.1:
        return {"name": name, "discipline": "infinite_server"}
    disciplines = ["priority"] if "priorities" in features else ["fcfs", "fcfs", "lcfs"]
    disciplines += ["priority_preemptive"] * 2 * ("preemption" in features)
    station: Fields = {"name": name, "discipline": draw.choice(disciplines)}
    most = draw.randint(1, 3)
    if "shifts" in features and draw.random() < 0.7:
        servers = [draw.randint(0, most), most, draw.randint(0, most)]
        station["shifts"] = {"servers": servers, "interval_length": draw.uniform(2, 10)}
    else:
        station["servers"] = most
    if "patience" in features and draw.random() < 0.7:
        station["patience"] = _trace(draw, draw.uniform(1, 5), 3 * VALUES)
    when_full = [each for each in ("block", "drop") if each in features]
    if when_full and draw.random() < 0.8:
        station |= draw.choice([{"capacity": most + draw.randint(0, 3)}, {"waiting_room": draw.randint(0, 3)}])
        station["when_full"] = draw.choice(when_full)
    return station


def _routes(draw: random.Random, names: list[str], *, feedback: bool) -> list[Fields]:
    """Most go on to the next station. The others leave, skip ahead or, with `feedback`, go anywhere."""
    routes: list[Fields] = [{"target": names[0]}]
    for place, source in enumerate(names):
        following = names[place + 1 : place + 2]
        others = [name for name in (names if feedback else names[place + 1 :]) if name not in following]
        routes += [{"source": source, "target": name, "probability": 0.7} for name in following]
        routes += [{"source": source, "target": draw.choice(others), "probability": 0.2}] if others else []
    return routes

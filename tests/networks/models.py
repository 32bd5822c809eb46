"""Short ways to solve networks, and seeded random ones that have product form."""

import numpy as np

from sojourn import networks
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.validation import parse
from sojourn.networks.layout import layout_of
from sojourn.networks.traffic import work_per_request
from tests.models import exponential, poisson, users

DISCIPLINES = ["fcfs", "fcfs", "lcfs", "random", "lcfs_preemptive", "processor_sharing", "infinite_server"]


def solve(fields, **report):
    return networks.solve(parse(Network, fields), Report(**{"percentiles": [], **report}))


def served(mean, servers=1, **fields):
    return {"service": exponential(mean), "servers": servers, **fields}


def gamma(mean, scv):
    return {"type": "gamma", "mean": mean, "scv": scv}


def network(stations, **classes):
    return {
        "stations": [{"name": name, **fields} for name, fields in stations.items()],
        "classes": [{"name": name, **fields} for name, fields in classes.items()],
    }


def leaves(tree, at=""):
    """Every value in an answer, by its JSON pointer."""
    if not isinstance(tree, dict | list):
        return {at: tree}
    children = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {pointer: leaf for key, child in children for pointer, leaf in leaves(child, f"{at}/{key}").items()}


def random_product_form(seed):
    """Open, closed or mixed, by the seed's remainder."""
    random = np.random.default_rng(seed)
    stations = {f"s{index}": _station(random) for index in range(random.integers(2, 4))}
    kinds = [[False] * random.integers(1, 3), [True] * random.integers(1, 4), [False, True, seed % 2]][seed % 3]
    classes = {f"c{number}": _class(random, stations, closed) for number, closed in enumerate(kinds)}
    works = work_per_request(layout_of(parse(Network, network(stations, **classes))))
    sizes = np.array([each["servers"] * each["replicas"] for each in stations.values()])
    for fields, work, closed in zip(classes.values(), works, kinds, strict=True):
        if not closed:
            fields["arrivals"] = poisson(float(random.uniform(0.15, 0.25) / (work / sizes).max()))
    return network(stations, **classes)


def _station(random):
    discipline = str(random.choice(DISCIPLINES))
    servers = 1 if discipline == "infinite_server" else int(random.choice([1, 1, 2, 3]))
    fields = served(random.uniform(0.5, 2), servers, discipline=discipline, replicas=int(random.choice([1, 1, 1, 3])))
    if random.random() < 0.3:
        fields["speed_by_load"] = random.uniform(0.8, 1.5, 4).tolist()
    return fields | {"speed": random.uniform(0.5, 2)}


def _class(random, stations, closed):
    names = list(stations)
    thinking = gamma(random.uniform(1, 8), 0.3) if random.random() < 0.8 else None
    fields = {"arrivals": users(int(random.integers(1, 6)), thinking) if closed else poisson(1)}
    fields["service"] = {
        name: gamma(random.uniform(0.5, 2), float(random.choice([0.2, 1, 2])))
        for name, each in stations.items()
        if each["discipline"] in DISCIPLINES[5:] or (each["discipline"], each["servers"]) == ("lcfs_preemptive", 1)
    }
    if (style := random.integers(3)) == 0:
        fields["visits"] = {name: float(random.choice([0.4, 1, 2.5])) for name in names}
    elif style == 1:
        moves = [{"source": name, "target": str(random.choice(names)), "probability": 0.6} for name in names]
        fields["routes"] = [{"target": names[0], "probability": 0.7}, {"target": names[-1], "probability": 0.3}, *moves]
    return fields

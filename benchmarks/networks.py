"""The speed of the network methods beside Octave's `queueing`, and the error of each approximation.

python -m benchmarks.networks [speed] [errors]
"""

import hashlib
import json
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.common import Fields, best_rates, exponential, poisson, print_table, simulate
from sojourn import networks
from sojourn.model.metrics import Metrics, Report
from sojourn.model.network import Network
from sojourn.model.solution import Solution
from sojourn.model.validation import parse
from sojourn.networks import linearizer
from sojourn.networks.layout import layout_of
from sojourn.networks.reporting import Reporter
from sojourn.networks.traffic import work_per_request
from sojourn.networks.workload import Workload

MEANS = Report(percentiles=[])
DEMANDS = [[0.1, 0.3, 0.05, 0.2, 0.15], [0.4, 0.1, 0.2, 0.05, 0.25], [0.2, 0.2, 0.3, 0.1, 0.05]]
NETWORKS = 40
REFERENCES = Path(__file__).parents[1] / ".cache" / "networks"


def closed_classes(population: int) -> Fields:
    return {
        "stations": [{"name": f"s{index}", "discipline": "processor_sharing"} for index in range(5)],
        "classes": [
            {
                "name": f"c{number}",
                "arrivals": {"type": "closed", "population": population},
                "service": {f"s{index}": exponential(demand) for index, demand in enumerate(row)},
            }
            for number, row in enumerate(DEMANDS)
        ],
    }


def tiers(arrivals: Fields, *stations: tuple[int, float]) -> Fields:
    return {
        "stations": [
            {"name": f"s{index}", "servers": servers, "service": exponential(mean)}
            for index, (servers, mean) in enumerate(stations)
        ],
        "classes": [{"name": "all", "arrivals": arrivals}],
    }


def milliseconds(fields: Fields, report: Report) -> float:
    network = parse(Network, fields)
    return 1000 / best_rates([lambda: len([networks.solve(network, report) for _ in range(5)])], rounds=40)[0]


def beside_octave() -> None:
    if not shutil.which("octave"):
        print("Octave is not installed, so qncmmva is skipped: apt-get install octave octave-queueing\n")
        return
    demands = ";".join(" ".join(map(str, row)) for row in DEMANDS)
    script = (
        f"pkg load queueing; start = cputime; [U, R, Q, X] = qncmmva([30 30 30], [{demands}], ones(3, 5));"
        'printf("%.17g ", cputime - start, X(:, 1));'
    )
    output = subprocess.run(["octave", "--quiet", "--eval", script], capture_output=True, text=True, check=True).stdout
    seconds, *theirs = map(float, output.split())
    ours = [
        each.metrics.throughput or 0.0 for each in networks.solve(parse(Network, closed_classes(30)), MEANS).classes
    ]
    time, gap = milliseconds(closed_classes(30), MEANS), np.abs(np.divide(ours, theirs) - 1).max()
    row = [
        "3 classes of 30, 5 stations",
        f"{time:.1f} ms",
        f"{seconds:.2f} s",
        f"{1000 * seconds / time:.0f}×",
        f"{gap:.0e}",
    ]
    print_table(["network", "Sojourn", "Octave qncmmva", "ratio", "throughputs differ by"], [row])


def speed() -> None:
    beside_octave()
    users = {"type": "closed", "think_time": exponential(5)}
    cases = {
        "open, 3 tiers": tiers(poisson(100), (5, 0.03), (11, 0.08), (3, 0.02)),
        "20 users, 3 stations": tiers(users | {"population": 20}, (1, 0.4), (1, 0.5), (1, 0.2)),
        "1,500 users on 256, 64 and 1 servers": tiers(users | {"population": 1500}, (256, 2), (64, 0.5), (1, 0.004)),
        "10,000,000 users on the same": tiers(users | {"population": 10**7}, (256, 2), (64, 0.5), (1, 0.004)),
        "3 classes of 30, 5 stations": closed_classes(30),
        "3 classes of 1,000, 5 stations": closed_classes(1000),
    }
    rows = (
        [
            name,
            networks.solve(parse(Network, fields), MEANS).method,
            *(f"{milliseconds(fields, report):.2f}" for report in (MEANS, Report())),
        ]
        for name, fields in cases.items()
    )
    print_table(["network", "method", "means, ms", "with 4 percentiles, ms"], rows)


def random_network(random: Generator, *, closed: bool, variabilities: tuple[float, ...] = (1.0,)) -> Fields:
    """2 to 5 stations of 1 to 8 servers, 1 to 3 classes, and paths in order, with loops, or by visits."""
    names, general = [f"s{index}" for index in range(random.integers(2, 6))], len(variabilities) > 1

    def time(mean: float) -> Fields:
        scv = float(random.choice(variabilities))
        return {"type": "lognormal" if scv > 1 else "gamma", "mean": mean, "scv": scv}

    stations: list[Fields] = []
    for name in names:
        servers, shared = int(random.choice([1, 1, 2, 4, 8])), random.random() < 0.25
        discipline = "processor_sharing" if shared else "fcfs"
        stations.append({"name": name, "servers": servers, "discipline": discipline, "service": time(servers)})
    classes: list[Fields] = []
    for number in range(random.integers(1, 4)):
        arrivals = poisson(1.0)
        if closed:
            arrivals = {"type": "closed", "population": int(random.integers(2, 25)), "think_time": exponential(20)}
        elif general and random.random() < 0.5:
            arrivals = {"type": "renewal", "interarrival": time(1.0)}
        own = [each for each in stations if general or each["discipline"] != "fcfs"]
        service = {each["name"]: time(each["servers"] * random.uniform(0.5, 1.5)) for each in own}
        classes.append({"name": f"c{number}", "arrivals": arrivals, "service": service, **_path(random, names)})
    network = {"stations": stations, "classes": classes}
    for station, work in zip(
        stations, np.sum(work_per_request(layout_of(parse(Network, network))), axis=0), strict=True
    ):
        load = random.uniform(0.5, 2) * len(classes) if closed else random.uniform(0.3, 0.9)
        station["speed"] = float(work) / station["servers"] / load or 1.0
    return network


def _path(random: Generator, names: list[str]) -> Fields:
    match random.integers(3):
        case 0:
            return {"visits": {name: float(random.choice([0.3, 1, 1, 2.5, 6])) for name in names}}
        case 1:
            routes: list[Fields] = [{"target": names[0]}]
            for source in names:
                shares = random.dirichlet([1, 1]) * random.uniform(0.4, 0.9)
                for target, share in zip(random.choice(names, 2, replace=False), shares, strict=True):
                    routes.append({"source": source, "target": str(target), "probability": float(share)})
            return {"routes": routes}
    return {}


def by_linearizer(network: Network, report: Report) -> Solution:
    """Also where the exact method would be chosen."""
    workload = Workload(layout_of(network))
    return Reporter(workload, linearizer.solve(workload, report), report, is_exact=False).solution("linearizer", [])


def _numbers(metrics: Metrics) -> list[float]:
    response = metrics.response_time
    wanted = [metrics.throughput, response.mean, response.percentiles["p50"], response.percentiles["p99"]]
    # A wait that hardly anyone has is mostly the simulator's noise.
    waits = (metrics.waiting_time.mean or 0.0) > 0.05 * (response.mean or 0.0)
    return [
        np.nan if each is None else each
        for each in [*wanted, metrics.waiting_time.percentiles["p99"] if waits else None]
    ]


def _stored_at(fields: Fields, seed: int) -> Path:
    return REFERENCES / f"{hashlib.sha256(json.dumps([fields, seed]).encode()).hexdigest()[:20]}.json"


def reference(fields: Fields, seed: int) -> list[list[float]]:
    """Each class's simulated numbers. They are kept, since they take far longer than the formulas."""
    path = _stored_at(fields, seed)
    if not path.exists():
        simulated = simulate(fields, seed=seed, replications=4)
        REFERENCES.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps([_numbers(each.metrics) for each in simulated.classes]))
    numbers: list[list[float]] = json.loads(path.read_text())
    return numbers


def _errors(draw: Callable[[Generator], Fields], solve: Callable[[Network, Report], Solution]) -> Iterator[str]:
    errors = []
    for seed in range(NETWORKS):
        fields = draw(np.random.default_rng(seed))
        solved = solve(parse(Network, fields), Report())
        for ours, theirs in zip(solved.classes, reference(fields, seed), strict=True):
            errors.append(np.abs(np.divide(_numbers(ours.metrics), theirs) - 1))
    for column in np.transpose(errors):
        yield " / ".join(f"{100 * each:.1f}" for each in np.nanpercentile(column, [50, 95, 100]))


FAMILIES = {
    "`open_product_form`": (partial(random_network, closed=False), networks.solve),
    "`convolution`": (partial(random_network, closed=True), networks.solve),
    "`linearizer`, product form": (partial(random_network, closed=True), by_linearizer),
    "`linearizer`, scv 0 to 2": (partial(random_network, closed=True, variabilities=(0, 0.5, 1, 2)), networks.solve),
    "`decomposition`, scv 0 to 4": (
        partial(random_network, closed=False, variabilities=(0, 0.5, 1, 2, 4)),
        networks.solve,
    ),
}


def errors() -> None:
    print(f"Error of each class of {NETWORKS} networks against the simulator, in %: median / 95th percentile / worst\n")
    header = ["method", "throughput", "mean response", "p50 response", "p99 response", "p99 wait"]
    print_table(header, ([name, *_errors(*family)] for name, family in FAMILIES.items()))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "errors"]:
        {"speed": speed, "errors": errors}[part]()

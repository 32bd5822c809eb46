"""Random traces in tenths, so that ties are everywhere and none of them is exact in floats."""

import random
from typing import get_args

import pytest

from sojourn.model.station import SINGLE_SERVER, SLICED, Discipline
from sojourn.simulation import first_come_engine, general_engine
from tests.models import at, constant, exponential, listed, mmc, poisson, simulate
from tests.simulation.reference import Replay

DISCIPLINES = [each for each in get_args(Discipline) if each != "random"]


def random_station(draw, name, discipline):
    station = {"name": name, "discipline": discipline, "speed": draw.choice([1, 1, 2, 0.5])}
    most = 1 if discipline in SINGLE_SERVER else 3
    if discipline in SLICED:
        station["quantum"] = draw.choice([0.1, 0.3, 0.7])
    if draw.random() < 0.3:
        station["speed_by_load"] = [1, 0.8, 0.5]
    if discipline == "infinite_server":
        return station
    if draw.random() < 0.3:
        counts = [draw.randint(0, most), most, draw.randint(0, most)]
        station["shifts"] = {"servers": counts, "interval_length": draw.choice([1.1, 2.3])}
    else:
        station["servers"] = draw.randint(1, most)
    station |= draw.choice([{}, {}, {"capacity": most + draw.randint(0, 2)}, {"waiting_room": draw.randint(0, 2)}])
    station |= draw.choice([{}, {}, {"patience": constant(draw.randint(0, 15) / 10)}])
    return station | {"when_full": draw.choice(["drop", "block"])}


def random_network(seed, discipline):
    draw = random.Random(f"{discipline} {seed}")
    disciplines = [discipline, *draw.choices(DISCIPLINES, k=draw.randint(0, 2))]
    draw.shuffle(disciplines)
    stations = [random_station(draw, f"s{place}", each) for place, each in enumerate(disciplines)]
    classes = [
        {
            "name": f"c{kind}",
            "priority": draw.randint(0, 1),
            "weight": draw.choice([1, 2, 0.5]),
            "arrivals": at(*sorted(draw.randint(0, 120) / 10 for _ in range(8))),
            "service": {each["name"]: listed(*(draw.randint(0, 12) / 10 for _ in range(8))) for each in stations},
        }
        for kind in range(draw.randint(1, 3))
    ]
    return {"stations": stations, "classes": classes}


def require_same_timetable(network):
    visits = Replay(network).visits
    solution = simulate(network, records=1000)
    records = solution.simulation.records
    assert [(each.station, each.class_name, each.outcome) for each in records] == [
        (f"s{place}", f"c{visit.kind}", visit.outcome) for place, visit in visits
    ]
    for name in ("arrival", "start", "end"):
        times = [getattr(visit, name) for _, visit in visits]
        assert [getattr(each, name) for each in records] == pytest.approx(
            [None if time is None else float(time) for time in times], abs=1e-9
        )
    length = float(max(visit.end for _, visit in visits))
    for place, station in enumerate(solution.stations):
        own = [visit for where, visit in visits if where == place]
        stayed = float(sum(visit.end - visit.arrival for visit in own))
        waited = float(sum(visit.waited for visit in own))
        assert station.metrics.number_in_system.mean == pytest.approx(stayed / length, abs=1e-9)
        assert station.metrics.number_in_queue.mean == pytest.approx(waited / length, abs=1e-9)
        if waits := [float(visit.waited) for visit in own if visit.outcome == "served"]:
            assert station.metrics.waiting_time.mean == pytest.approx(sum(waits) / len(waits), abs=1e-9)


@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_every_discipline_keeps_the_reference_timetable(discipline):
    for seed in range(12):
        require_same_timetable(random_network(seed, discipline))


@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_what_only_long_or_crowded_runs_do_changes_no_timetable(discipline, monkeypatch):
    """They move the clock's zero, and keep later finishes on a wheel."""
    monkeypatch.setattr(general_engine, "CROWD", 0)
    monkeypatch.setattr(general_engine, "EVENTS_PER_STEP", 5)
    monkeypatch.setattr(general_engine, "REBASE_SPACING", 0)
    for seed in range(12, 18):
        require_same_timetable(random_network(seed, discipline))


def flatten(value):
    if isinstance(value, dict | list):
        return [leaf for each in (value.values() if isinstance(value, dict) else value) for leaf in flatten(each)]
    return [] if isinstance(value, str) else [-1 if value is None else value]


def tenths(seed, count, most):
    draw = random.Random(seed)
    return [draw.randint(0, most) / 10 for _ in range(count)]


@pytest.mark.parametrize(
    ("queue", "options"),
    [
        (
            {
                "arrivals": at(*sorted(tenths(1, 20_000, 50_000))),
                "service": listed(*tenths(2, 20_000, 14)),
                "servers": 3,
            },
            {},
        ),
        ({"arrivals": at(*sorted(tenths(3, 300, 300))), "service": constant(0.3), "servers": 2, "capacity": 4}, {}),
        (mmc(9, servers=10), {"customers": 20_000, "warmup": 100, "replications": 2}),
        (mmc(4, servers=2, capacity=3), {"customers": 40_001, "warmup": 16_007, "replications": 2}),
        (mmc(3, speed=2), {"duration": 10_000, "replications": 2}),
        (
            {
                "arrivals": poisson(1, batch_size={"type": "poisson", "mean": 3}),
                "service": exponential(1),
                "waiting_room": 2,
            },
            {"duration": 500, "warmup": 50, "replications": 2},
        ),
    ],
)
def test_the_first_come_loop_agrees_with_the_general_engine(queue, options, monkeypatch):
    def numbers():
        solution = simulate(queue, {"times": [0, 0.3], "pmf_length": 6}, records=500, timeline=7, **options)
        return flatten(solution.model_dump())

    specialised = numbers()
    monkeypatch.setattr(first_come_engine, "covers", lambda _: False)
    assert specialised == pytest.approx(numbers(), rel=1e-7, abs=1e-9)

"""The length of a run, its error bars, and the ways in which it can end badly."""

import heapq
import math
import random

import numpy as np
import pytest

from sojourn.model import limits
from sojourn.model.errors import Deadlock, InvalidRequest, TooComplex, Unstable
from sojourn.simulation import general_engine, observer
from sojourn.simulation.pilot import truncation
from tests.models import at, codes, constant, every, exponential, listed, mmc, poisson, simulate, tandem, users

ENGINES = pytest.mark.parametrize("discipline", ["fcfs", "priority"])


def replayed_waits(times, works, servers):
    free, waits = [0.0] * servers, []
    for time, work in zip(times, works, strict=True):
        waits.append(max(free[0] - time, 0))
        heapq.heapreplace(free, time + waits[-1] + work)
    return waits


@pytest.mark.parametrize("servers", [1, 5, 40])
def test_a_replay_gives_the_samples_own_percentiles_and_buckets_come_within_half_a_percent(servers, monkeypatch):
    draw = random.Random(servers)
    times = sorted(draw.uniform(0, 40_000 / servers) for _ in range(40_000))
    works = [draw.expovariate(1.02) for _ in times]
    waits = sorted(replayed_waits(times, works, servers))
    queue, report = (
        {"arrivals": at(*times), "service": listed(*works), "servers": servers},
        {"percentiles": [7, 50, 99.9]},
    )
    expected = {"p7": waits[2_799], "p50": waits[19_999], "p99.9": waits[39_959]}
    assert simulate(queue, report).metrics.waiting_time.percentiles == pytest.approx(expected, abs=1e-8)
    monkeypatch.setattr(observer, "MOST_REQUESTS", 0)
    assert simulate(queue, report).metrics.waiting_time.percentiles == pytest.approx(expected, rel=0.005)


@ENGINES
def test_epoch_timestamps_cost_no_precision(discipline):
    queue = {"arrivals": at(1700000000.1, 1700000000.3, 1700000000.4), "service": constant(0.2), "capacity": 1}
    solution = simulate(queue | {"discipline": discipline}, records=3)
    assert [each.outcome for each in solution.simulation.records] == ["served", "served", "lost"]
    assert solution.simulation.records[1].end == pytest.approx(1700000000.5, abs=1e-6)
    assert solution.metrics.utilization == pytest.approx(1, abs=1e-12)


@ENGINES
def test_an_overload_is_measured_over_its_duration_and_followed_out(discipline):
    solution = simulate(
        {"arrivals": every(1), "service": constant(2), "discipline": discipline}, duration=8, timeline=2
    )
    assert (solution.metrics.arrival_rate, solution.metrics.throughput) == (1, 3 / 8)
    assert (solution.metrics.waiting_time.mean, solution.metrics.utilization) == (3.5, 7 / 8)
    assert [list(each.model_dump().values()) for each in solution.simulation.timeline] == [
        [0, 3, 1, 5 / 4, 1, 3],
        [4, 5, 2, 14 / 4, 5, 9],
    ]
    assert (solution.half_widths, solution.simulation.replications) == (None, 1)


def test_intervals_hold_the_truth_about_as_often_as_they_say():
    hits = np.zeros(2)
    for seed in range(150):
        solution = simulate(mmc(0.5), seed=seed, customers=2_000, warmup=100, replications=5, confidence=0.8)
        value, width = solution.metrics.response_time, solution.half_widths.response_time
        hits += [
            abs(value.mean - 2) <= width.mean,
            abs(value.percentiles["p90"] - 2 * math.log(10)) <= width.percentiles["p90"],
        ]
    assert hits / 150 == pytest.approx([0.8, 0.8], abs=0.1)


def test_an_unseen_event_keeps_an_upper_bound_and_an_impossible_one_does_not():
    solution = simulate(mmc(0.5, capacity=60), {"times": [500], "pmf_length": 50})
    widths = solution.half_widths
    assert (solution.metrics.probability_loss, solution.metrics.completion_level) == (0, [1])
    bounds = [widths.probability_loss, widths.completion_level[0], widths.number_in_system.pmf[-1]]
    # The rule of three, for a million arrivals in clusters of two.
    assert bounds == pytest.approx([3 / 500_000] * 3, rel=0.05)
    assert widths.probability_abandon == 0


def test_a_time_that_many_share_is_reported_exactly():
    assert (
        simulate(mmc(0.2, service=constant(1.001)), customers=5_000).metrics.response_time.percentiles["p50"] == 1.001
    )


def test_mser_cuts_where_the_transient_ends():
    series = np.concatenate([np.linspace(0, 9, 30), 10 + np.random.default_rng(1).normal(0, 0.1, 98)])
    assert 29 <= truncation(series) <= 34


def test_the_warm_up_lasts_until_many_servers_have_filled():
    solution = simulate(mmc(20_000, servers=25_000), customers=20_000)
    assert solution.metrics.busy_servers == pytest.approx(20_000, rel=0.01)
    assert "drift" in codes(simulate(mmc(20_000, servers=25_000), customers=20_000, warmup=0))


@pytest.mark.parametrize(
    ("queue", "report", "options", "expected"),
    [
        (mmc(0.8), {}, {}, []),
        (mmc(0.99), {}, {"customers": 2_000}, ["too_short"]),
        (mmc(0.1), {"percentiles": [99.999]}, {"customers": 1_000}, ["thin_tail"]),
        (mmc(0.1), {}, {"replications": 1}, ["no_interval"]),
        (mmc(0.1, service={"type": "general", "mean": 1, "scv": 2}), {}, {}, ["shape_assumed"]),
        (mmc(0.1, service={"type": "normal", "mean": 1, "std": 1}), {}, {}, ["normal_conditioned"]),
        (mmc(0.01, service={"type": "pareto", "shape": 2.9, "minimum": 1}), {}, {}, ["heavy_tail"]),
        (mmc(0), {}, {"duration": 5}, ["no_customers"]),
        (mmc(0.5), {}, {"customers": 200, "precision": 1e-6}, ["precision_not_reached"]),
    ],
)
def test_a_run_warns_of_what_would_mislead(queue, report, options, expected):
    assert [code for code in codes(simulate(queue, report, **options)) if code != "drift" or not expected] == expected


def test_a_run_goes_on_to_its_precision():
    solution = simulate(mmc(0.8), customers=10_000, precision=0.02)
    assert solution.simulation.replications > 10
    assert solution.half_widths.response_time.mean <= 0.02 * solution.metrics.response_time.mean


def test_a_drawn_seed_is_reported_and_reproduces_the_run():
    first = simulate(mmc(0.5), customers=500, seed=None)
    assert simulate(mmc(0.5), customers=500, seed=first.simulation.seed) == first
    assert simulate(mmc(0.5), customers=500, seed=first.simulation.seed + 1).metrics != first.metrics


def test_an_overloaded_station_is_named_at_once():
    network = tandem(poisson(1), web={"service": exponential(0.5)}, db={"service": exponential(2.5)})
    with pytest.raises(Unstable, match=r"'db' gets 2\.5 erlangs.*duration") as caught:
        simulate(network)
    assert caught.value.facts == {"station": "db", "offered_load": 2.5, "min_servers": 3}


def test_an_overload_that_only_blocking_causes_is_found_by_the_pilots():
    second = {"service": exponential(1), "capacity": 1, "when_full": "block"}
    with pytest.raises(Unstable, match="'a' grew steadily"):
        simulate(tandem(poisson(0.8), a={"service": exponential(1)}, b=second), customers=1_000)


def test_a_deadlock_names_its_stations_although_others_go_on():
    tight = {"service": exponential(1), "capacity": 1, "when_full": "block"}
    network = tandem(poisson(0.2), front={"service": exponential(1)}, a=tight, b=tight)
    moves = [("front", "a", 1), ("a", "b", 1), ("b", "a", 0.3)]
    network["classes"][0]["routes"] = [
        {"target": "front"},
        *({"source": s, "target": t, "probability": p} for s, t, p in moves),
    ]
    with pytest.raises(Deadlock) as caught:
        simulate(network, customers=1_000)
    assert caught.value.facts == {"stations": ["a", "b"]}


@ENGINES
def test_an_exploding_queue_ends_at_the_limit(discipline, monkeypatch):
    monkeypatch.setattr(limits, "CUSTOMERS_PRESENT", 20_000)
    with pytest.raises(TooComplex, match="20,000 customers were present"):
        simulate(mmc(10, discipline=discipline), duration=1e6)


def test_a_starved_class_ends_the_run(monkeypatch):
    monkeypatch.setattr(general_engine, "MOST_FOLLOWERS", 1)
    classes = [
        {"name": "hog", "arrivals": users(2)},
        {"name": "meek", "arrivals": users(1, exponential(1)), "priority": 1},
    ]
    with pytest.raises(TooComplex, match="starves"):
        simulate({"classes": classes, "service": exponential(1), "discipline": "priority"}, customers=100, warmup=0)


@ENGINES
def test_running_out_of_trace_values_is_an_error(discipline):
    with pytest.raises(InvalidRequest, match="3 values"):
        simulate(mmc(1, service=listed(1, 2, 3), discipline=discipline), duration=100)
    assert (
        simulate(mmc(0.1, service=listed(1, 2, 3), discipline=discipline), customers=3).metrics.service_time.mean == 2
    )


@pytest.mark.parametrize(
    ("queue", "rate"),
    [
        (
            mmc(1, 0.1, arrivals={"type": "schedule", "rates": [1] * 23 + [25], "interval_length": 10_000}, capacity=9),
            2,
        ),
        (mmc(1, 0.1, arrivals={"type": "mmpp", "rates": [1, 9], "generator": [[-2e-5, 2e-5], [1e-3, -1e-3]]}), 59 / 51),
        ({"arrivals": every(60_000) | {"batch_size": constant(30_000)}, "service": constant(1)}, 0.5),
    ],
)
def test_a_run_covers_what_repeats_or_says_that_it_does_not(queue, rate):
    solution = simulate(queue)
    assert solution.metrics.arrival_rate == pytest.approx(rate, rel=0.03)
    assert "partial_cycle" not in codes(solution)
    assert "partial_cycle" in codes(simulate(queue, customers=10_000))


def test_every_shift_is_seen_whatever_the_arrivals():
    arrivals = {"type": "renewal", "interarrival": {"type": "erlang", "phases": 2, "mean": 1}}
    queue = mmc(1, arrivals=arrivals, shifts={"servers": [6, 2], "interval_length": 10_000})
    assert simulate(queue, customers=30_000).metrics.utilization == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize("discipline", ["processor_sharing", "lcfs_preemptive"])
def test_patience_does_not_steady_a_queue_in_which_all_start_at_once(discipline):
    with pytest.raises(Unstable):
        simulate(mmc(1.01, discipline=discipline, patience=exponential(1)))


@pytest.mark.parametrize(("rate", "options"), [(1.03, {}), (2, {"customers": 5_000, "warmup": 0, "replications": 1})])
def test_an_overload_behind_a_station_that_drops_is_measured(rate, options):
    network = tandem(poisson(rate), a={"service": exponential(0.1), "capacity": 50}, b={"service": exponential(1)})
    with pytest.raises(Unstable, match="'b'"):
        simulate(network, **options)


def test_a_busy_station_behind_one_that_drops_is_not_called_unstable():
    """Erlang's formula lets 1.9 / 2.9 of the rate through."""
    network = tandem(poisson(1.9), a={"service": exponential(1), "capacity": 1}, b={"service": exponential(1.48)})
    assert simulate(network, customers=30_000).stations[1].metrics.utilization == pytest.approx(0.97, abs=0.01)


def test_an_open_class_that_is_never_served_is_unstable(monkeypatch):
    monkeypatch.setattr(general_engine, "MOST_FOLLOWERS", 1)
    classes = [{"name": "hog", "arrivals": users(2)}, {"name": "meek", "arrivals": poisson(0.01), "priority": 1}]
    with pytest.raises(Unstable, match="never served"):
        simulate({"classes": classes, "service": exponential(1), "discipline": "priority"}, customers=999, warmup=0)


def test_stays_as_long_as_the_run_are_a_warning():
    assert "littles_law_gap" in codes(simulate(mmc(2, discipline="lcfs", capacity=40), customers=10_000))


def test_nothing_random_is_as_precise_as_can_be():
    assert simulate({"arrivals": every(2), "service": constant(1)}, precision=0.01).metrics.utilization == 0.5


def test_a_window_of_no_length_still_has_its_timeline():
    solution = simulate(mmc(1, arrivals=users(5)), customers=1, warmup=1, timeline=2)
    assert (len(solution.simulation.timeline), "no_duration" in codes(solution)) == (2, True)


def test_a_lone_arrival_meets_shifts_and_slots_at_any_point():
    """Off duty half of the time, it waits 5 on average then. In slots, it waits for its own and sits out the next."""
    shifts = simulate(mmc(0, 0.01, shifts={"servers": [1, 0], "interval_length": 10}), customers=2_000)
    assert shifts.metrics.waiting_time.mean == pytest.approx(2.5, rel=0.05)
    classes = [{"name": name, "arrivals": poisson(0)} for name in "ab"]
    slots = simulate(
        {"classes": classes, "service": constant(1), "discipline": "time_division", "quantum": 1}, customers=2_000
    )
    assert [each.metrics.response_time.mean for each in slots.classes] == pytest.approx([1.75, 1.75], rel=0.02)

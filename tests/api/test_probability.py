"""The routes for distributions, processes and links."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.api.examples import problem

EXPONENTIAL = {"type": "exponential", "mean": 1000}
MOTION = {"mean_speed": 2, "mean_direction": 0.5, "speed_std": 3, "direction_std": 1}


@pytest.fixture
def ask(client):
    def post(path, **body):
        response = client.post(f"/v1/{path}", json=body)
        assert response.status_code == 200, response.text
        return response.json()

    return post


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_a_normal_keeps_its_negative_values(ask):
    known = stats.norm(-1, 2)
    answer = ask("distributions", distribution={"type": "normal", "mean": -1, "std": 2}, points=[-4], percentiles=[1])
    assert answer["moments"] == pytest.approx([known.moment(order) for order in (1, 2, 3)])
    found = [*answer["density"], *answer["cdf"], answer["percentiles"]["p1"]]
    assert found == pytest.approx([known.pdf(-4), known.cdf(-4), known.ppf(0.01)])
    assert answer["mean_residual_life"] is None


def test_infinite_moments_are_null_with_a_warning(ask):
    answer = ask("distributions", distribution={"type": "pareto", "shape": 1.5, "minimum": 1})
    assert (answer["moments"], answer["variance"], codes(answer)) == ([3, None, None], None, ["infinite"])


def test_a_gamma_stands_in_for_two_moments(ask):
    answer = ask("distributions", distribution={"type": "general", "mean": 2, "scv": 0.5}, points=[1])
    assert (answer["cdf"], codes(answer)) == (pytest.approx([1 - 2 / math.e]), ["shape_assumed"])


def test_draws_can_be_repeated_and_fitted(ask):
    first = ask("distributions/samples", distribution=EXPONENTIAL, count=5)
    assert ask("distributions/samples", distribution=EXPONENTIAL, count=5, seed=first["seed"]) == first
    values = ask("distributions/samples", distribution=EXPONENTIAL, count=3_000, seed=1)["values"]
    fits = ask("distributions/fit", samples=values)["fits"]
    assert fits[0]["distribution"] == {"type": "exponential", "mean": pytest.approx(np.mean(values))}
    for fit in fits:
        assert ask("distributions", distribution=fit["distribution"])["mean"] == pytest.approx(fit["mean"])


def test_the_inverse_transform_reaches_both_ends(ask):
    answer = ask("distributions/samples", distribution=EXPONENTIAL, uniforms=[0, 0.5, 1])
    assert (answer["values"], codes(answer)) == ([0, pytest.approx(1000 * math.log(2)), None], ["infinite"])


def test_poisson_streams_merge_and_split(ask):
    answer = ask("processes/poisson", rates=[100, 300], duration=5, counts=[0, 1990], split=[0.25], seed=1)
    assert answer["probabilities"] == pytest.approx(stats.poisson(2000).pmf([0, 1990]))
    assert (answer["mean_count"], answer["split_rates"]) == (2000, [100])
    assert stats.kstest(np.diff(answer["times"]), stats.expon(scale=1 / 400).cdf).pvalue > 0.01
    idle = ask("processes/poisson", rates=[0], duration=5, counts=[0, 1], seed=1)
    assert (idle["probabilities"], idle["cdf"], idle["times"]) == ([1, 0], [1, 1], [])


def test_motion_has_the_given_spread_and_memory(ask):
    answer = ask("processes/gauss-markov", **MOTION, alpha=0.6, steps=40_000, seed=1, start={"x": 7, "speed": 0})
    speed, direction = np.array(answer["speed"]), np.array(answer["direction"])
    assert (speed.mean(), speed.std(), np.corrcoef(speed[1:], speed[:-1])[0, 1]) == pytest.approx((2, 3, 0.6), rel=0.04)
    assert (answer["x"][:2], direction[0]) == ([7, 7], 0.5)
    assert np.allclose(np.diff(answer["y"]), (speed * np.sin(direction))[:-1])


def test_each_hop_is_its_own_queue(ask):
    hops = [{"bits_per_second": 1e6, "propagation": 0.02}, {"bits_per_second": 6e5, "processing": 0.001}]
    answer = ask("links/delay", packet_rate=500, packet_bits=EXPONENTIAL, hops=hops)
    # M/M/1 keeps a packet for 1 / (μ − λ).
    assert [hop["delay"] for hop in answer["hops"]] == pytest.approx([0.02 + 1 / 500, 0.001 + 1 / 100])
    assert (answer["total"]["delay"], codes(answer)) == (pytest.approx(0.033), ["independent_hops"])


def test_an_overloaded_hop_is_named(client):
    hops = [{"bits_per_second": 1e6}, {"bits_per_second": 5e5}]
    response = client.post("/v1/links/delay", json={"packet_rate": 500, "packet_bits": EXPONENTIAL, "hops": hops})
    body = problem(response, 422, "unstable")
    assert (body["station"], body["errors"][0]["pointer"]) == ("hop 2", "/hops/1/bits_per_second")


def test_any_two_of_three_give_the_third(ask):
    for path, whole in (
        ("laws/little", {"number": 75, "rate": 5, "time": 15}),
        ("links/window", {"window": 8, "throughput": 32, "round_trip_time": 0.25}),
    ):
        for missing in whole:
            assert ask(path, **{name: value for name, value in whole.items() if name != missing}) == whole


@pytest.mark.parametrize(
    ("path", "body", "code", "words"),
    [
        ("laws/little", {"number": 1}, "invalid_request", "exactly two"),
        ("laws/little", {"number": 1, "rate": 0}, "invalid_request", "above 0"),
        ("distributions/samples", {"distribution": EXPONENTIAL, "count": 10**9}, "too_complex", "1,000,000"),
        ("processes/poisson", {"rates": [1e9], "duration": 1, "seed": 1}, "too_complex", "arrivals"),
        ("processes/poisson", {"rates": [1], "duration": 1, "split": [0.7, 0.7]}, "invalid_request", "at most 1"),
        (
            "links/multiplexing",
            {"streams": 2, "packet_rate": 5, "mean_packet_bits": 1, "bits_per_second": 10},
            "unstable",
            "gets 10",
        ),
    ],
)
def test_refusals(client, path, body, code, words):
    assert words in problem(client.post(f"/v1/{path}", json=body), 422, code)["detail"]

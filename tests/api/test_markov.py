import json

import pytest

from benchmarks.markov import TANDEM_CAPACITY, tandem_chain, tandem_request
from sojourn.model import limits
from tests.api.examples import problem

FLIP = {"matrix": [[0, 1], [1, 0]]}
STEP = {"source": "up", "target": "down", "value": 0.5}
EMPTY = {"rows": [], "columns": [], "values": []}


@pytest.mark.parametrize(
    ("route", "body", "pointer", "words"),
    [
        ("dtmc", {}, "", "Give 'matrix'"),
        ("dtmc", FLIP | {"transitions": [STEP]}, "/transitions", "not both"),
        ("dtmc", {"matrix": [[1, 0], [0.33, 0.66]]}, "/matrix/1", "0.99"),
        ("dtmc", {"matrix": [[1, 0], [0, 0]], "normalize": True}, "/matrix/1", "sums to 0"),
        ("dtmc", {"matrix": [[1, 0], [1]]}, "/matrix/1", "square"),
        ("dtmc", {"matrix": [[1.5, -0.5], [0, 1]]}, "/matrix/0/1", "negative"),
        ("dtmc", {"matrix": [[1, 1e-200], [0, 1]]}, "/matrix/0", "too little"),
        ("dtmc", {"matrix": [[1e100, 1e-300], [0, 1]], "normalize": True}, "/matrix/0", "too small"),
        ("dtmc", {"transitions": [STEP] * 3}, "/transitions/0", "'up' sums to 1.5"),
        ("dtmc", {"transitions": [STEP], "states": ["up", "dawn"]}, "/transitions/0/target", "mean 'dawn'"),
        ("dtmc", {"sparse": {"size": 2, "rows": [0], "columns": [2], "values": [1]}}, "/sparse/columns/0", "state 2"),
        ("dtmc", {"sparse": {"size": 2, "rows": [], "columns": [1], "values": [1]}}, "/sparse/rows", "needs 1"),
        ("dtmc", FLIP | {"states": ["a", "a"]}, "/states", "own name"),
        ("dtmc", FLIP | {"states": ["a"]}, "/states", "needs 2"),
        ("dtmc", FLIP | {"rewards": [1]}, "/rewards", "needs 2"),
        ("dtmc", FLIP | {"initial": [0.5, 0.4]}, "/initial", "0.9"),
        ("dtmc", FLIP | {"initial_state": "2"}, "/initial_state", "no state '2'"),
        ("dtmc", FLIP | {"target_states": ["0", "x"]}, "/target_states/1", "no state 'x'"),
        ("dtmc", FLIP | {"steps": [1]}, "/steps", "needs a start"),
        ("ctmc", FLIP, "/matrix/0", "must sum to 0"),
        ("birth-death", {"birth_rates": [1], "death_rates": []}, "/death_rates", "needs 1"),
        ("birth-death", {"birth_rates": [1], "death_rates": [2], "discrete": True}, "/death_rates/0", "sums to 2"),
        ("birth-death", {"birth_rates": [1], "death_rates": [1], "steps": [1]}, "/steps", "'discrete'"),
        ("paths", {"ctmc": FLIP, "length": 2}, "/ctmc/matrix/0", "must sum to 0"),
        ("paths", {"dtmc": FLIP | {"initial": [1]}, "length": 2}, "/dtmc/initial", "needs 2"),
        ("fit", {"sequences": [[]]}, "/sequences/0", "at least 1"),
    ],
)
def test_a_fault_is_named(client, route, body, pointer, words):
    [fault] = problem(client.post(f"/v1/markov/{route}", json=body), 422, "invalid_request")["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]


@pytest.mark.parametrize(
    ("route", "body", "limit"),
    [
        ("ctmc", {"sparse": EMPTY | {"size": 10**9}}, limits.CHAIN_STATES),
        ("ctmc", {"sparse": {"size": 9_000, "rows": [0], "columns": [1], "values": [1]}}, limits.CHAIN_ANSWER_NUMBERS),
        (
            "dtmc",
            {"sparse": EMPTY | {"size": 20_000}, "initial_state": "0", "steps": [1] * 1_000},
            limits.CHAIN_ANSWER_NUMBERS,
        ),
        ("paths", {"dtmc": FLIP, "length": 10**12}, limits.PATH_LENGTH),
        ("fit", {"sequences": [list(map(str, range(3_000)))]}, limits.FITTED_STATES),
    ],
)
def test_too_much_is_refused(client, route, body, limit):
    assert problem(client.post(f"/v1/markov/{route}", json=body), 422, "too_complex")["limit"] == limit


@pytest.mark.parametrize(
    "body",
    [
        {"matrix": [[-2, 2], [1, -1]]},
        {"matrix": [[0, 2], [1, 7]], "normalize": True},
        {"sparse": {"size": 2, "rows": [0, 1, 0, 1], "columns": [1, 0, 1, 1], "values": [1, 1, 1, -1]}},
        {"transitions": [{"source": "10", "target": "9", "value": 1}, {"source": "9", "target": "10", "value": 2}]},
    ],
)
def test_every_form_gives_the_same_chain(client, body):
    assert client.post("/v1/markov/ctmc", json=body).json()["stationary"] == pytest.approx([1 / 3, 2 / 3])


def test_an_infinite_time_is_null_with_a_warning(client):
    answer = client.post("/v1/markov/dtmc", json={"transitions": [STEP], "target_states": ["up"]}).json()
    assert (answer["hitting"]["mean_times"], answer["mean_recurrence_times"]) == ([0, None], [None, 1])
    assert [warning["code"] for warning in answer["warnings"]] == ["infinite", "infinite"]


def test_a_long_list_of_transitions_reaches_a_worker(client):
    ring = [{"source": f"s{index}", "target": f"s{(index + 1) % 500}", "value": 1} for index in range(500)]
    answer = client.post("/v1/markov/dtmc", json={"transitions": ring}).json()
    assert (answer["period"], answer["states"][:3]) == (500, ["s0", "s1", "s2"])


def test_the_largest_benchmark_fits_in_a_body():
    body = json.dumps(tandem_request(*tandem_chain(TANDEM_CAPACITY)))
    assert len(body) <= limits.BODY_BYTES


@pytest.mark.parametrize(("diagonal", "warnings"), [(-1e-10, ["unbalanced_row"]), (-9e-10, [])])
def test_a_row_of_tiny_rates_that_does_not_balance_is_pointed_out(client, diagonal, warnings):
    answer = client.post("/v1/markov/ctmc", json={"matrix": [[diagonal, 9e-10], [1e-10, -1e-10]]}).json()
    assert answer["stationary"] == pytest.approx([0.1, 0.9])
    assert [warning["code"] for warning in answer["warnings"]] == warnings


def test_a_crowd_of_unknown_keys_is_refused_as_a_whole(client):
    crowd = dict.fromkeys(map(str, range(limits.OBJECT_FIELDS + 1)), 0)
    for body in (crowd, {"transitions": [crowd]}):
        assert client.post("/v1/markov/dtmc", json=body).json()["limit"] == limits.OBJECT_FIELDS


def test_a_dense_matrix_at_full_precision_fits_the_body():
    assert 2_000**2 * len("0.00012345678901234567, ") <= limits.BODY_BYTES

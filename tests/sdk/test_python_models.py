"""The generated Python client's models lose nothing and add nothing, on the way out or on the way back."""

import io
import json
import sys
from importlib import import_module

import pytest

from tests.api.examples import QUICK
from tests.api.published import OPERATIONS, example_of, names_in


@pytest.fixture(scope="module")
def models(generate):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(generate("python")[0])
        yield import_module("sojourn_client.models")
    for name in [name for name in sys.modules if name.startswith("sojourn_client")]:
        del sys.modules[name]


@pytest.fixture(scope="module")
def call(models, service_url):
    def call(name, **arguments):
        route = import_module(f"sojourn_client.api.{OPERATIONS[name]['tags'][0]}.{name}")
        return route.sync_detailed(client=client, **arguments)

    with import_module("sojourn_client").Client(service_url, httpx_args={"trust_env": False}) as client:
        yield call


def untyped_parts(value):
    """What a model could not place in a typed field: a plain dict, or a model's left-over keys."""
    if isinstance(value, dict):
        yield value
    fields = [getattr(value, each.name) for each in getattr(value, "__attrs_attrs__", ()) if each.init]
    if fields and getattr(value, "additional_properties", None):
        yield value.additional_properties
    for child in value if isinstance(value, list) else fields:
        yield from untyped_parts(child)


def without_instants(answer):
    """Python writes UTC as +00:00, where the service writes Z."""
    return {name: value is None if name.endswith("_at") else value for name, value in answer.items()}


@pytest.mark.parametrize("name", [name for name, operation in OPERATIONS.items() if "requestBody" in operation])
def test_an_example_and_its_answer_pass_through_the_models(models, call, name):
    media_type, example = example_of(OPERATIONS[name])
    waiting = {}
    if "simulation" in example:
        example = example | {"simulation": QUICK["simulation"] | {"records": 5, "timeline": 3}}
        waiting = {"wait": 280}
    if media_type == "application/json":
        [kind] = names_in(OPERATIONS[name]["requestBody"])
        body = getattr(models, kind).from_dict(example)
        assert body.to_dict() == example
        assert list(untyped_parts(body)) == []
    else:
        body = import_module("sojourn_client.types").File(io.BytesIO(example.encode()))

    response = call(name, body=body, **waiting)
    assert response.status_code < 300, response.content
    answer = json.loads(response.content)
    assert answer.get("status", "succeeded") == "succeeded"
    assert without_instants(response.parsed.to_dict()) == without_instants(answer)
    assert list(untyped_parts(response.parsed)) == []


def test_a_constructor_adds_no_servers_beside_shifts(models, call):
    queue = {
        "arrivals": models.PoissonArrivals(rate=1),
        "service": models.Exponential(mean=1),
        "shifts": models.Shifts(servers=[2, 3], interval_length=10),
    }
    problem = call("solve_queue", body=models.QueueRequest(queue=models.Queue(**queue))).parsed
    assert problem.code == "needs_simulation"
    assert problem.queue == models.Queue(**queue)


def test_a_constructor_adds_no_percentiles_beside_covariances(models, call):
    terms = [models.Term(distribution=models.Normal(mean=1, std=2))] * 2
    answer = call("sum_distributions", body=models.SumRequest(terms=terms, covariances=[[4, 1], [1, 4]])).parsed
    assert answer.variance == 4 + 4 + 2 * 1

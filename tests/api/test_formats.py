import math

import pytest

from sojourn.api.specification import specification
from tests.api.examples import ENDLESS, MM1, QUICK, finish, problem, submit, upload
from tests.plots.reading import column, rows_of, tags_of, texts_of, words_of

OFFERED = {
    path: methods["post"]["requestBody"]["content"]["application/json"]["examples"]["example"]["value"]
    for path, methods in specification()["paths"].items()
    if any(each["name"] == "format" for each in methods.get("post", {}).get("parameters", ()))
}
HALF_LOADED = {"arrival_rate": 0.5, "service_rate": 1}
HOSTILE = ["=1+1", "_$a$ <b>窓"]
EXPONENTIAL = MM1["service"]
TANDEM = {
    "stations": [{"name": name, "service": {"type": "exponential", "rate": 2 + at}} for at, name in enumerate(HOSTILE)],
    "classes": [{"name": "api", "arrivals": {"type": "poisson", "rate": 1}}],
}


def send(client, path, body=None, **query):
    return client.get(path, params=query) if body is None else client.post(path, json=body, params=query)


def table(client, path, body=None, **query):
    response = send(client, path, body, format="csv", **query)
    assert (response.status_code, response.headers["content-type"]) == (200, "text/csv; charset=utf-8"), response.text
    return rows_of(response.content)


def plot(client, path, body=None, **query):
    response = send(client, path, body, format="svg", **query)
    assert (response.status_code, response.headers["content-type"]) == (200, "image/svg+xml"), response.text
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    return response.content


def refusal(client, path, body=None, **query):
    found = problem(send(client, path, body, **query), 422, "invalid_request")
    return found["errors"][0]["pointer"], found["detail"]


def finished(client, body, path="/v1/simulations"):
    job = finish(client, submit(client, body, path))
    return f"/v1/jobs/{job['id']}", job


@pytest.mark.parametrize("path", OFFERED)
def test_every_example_has_a_table_and_a_plot_and_the_same_json(client, path):
    body = OFFERED[path]
    assert table(client, path, body)
    assert "path" in tags_of(plot(client, path, body))
    assert send(client, path, body, format="json").content == send(client, path, body).content


def test_the_specification_lists_json_first_wherever_there_is_a_format():
    assert {"/v1/queues/mmc", "/v1/networks/mva", "/v1/sweeps", "/v1/staffing", "/v1/markov/ctmc"} < OFFERED.keys()
    for operation in (each for methods in specification()["paths"].values() for each in methods.values()):
        has_format = any(each["name"] == "format" for each in operation.get("parameters", ()))
        media_types = list(operation["responses"].get("200", {}).get("content", ()))
        assert (media_types == ["application/json", "text/csv", "image/svg+xml"]) == has_format


@pytest.mark.parametrize(("view", "share"), [("response_time", 1), ("waiting_time", 0.5)])
def test_a_bare_request_gets_the_whole_curve(client, view, share):
    rows = table(client, "/v1/queues/mm1", HALF_LOADED, view=view)
    assert len(rows) > 80
    assert column(rows, "cdf") == pytest.approx([1 - share * math.exp(-time / 2) for time in column(rows, "time")])
    assert float(rows[-1]["cdf"]) > 0.999
    assert {row["accuracy"] for row in rows} == {"exact"}


def test_the_report_sets_a_table_s_rows(client):
    assert column(table(client, "/v1/queues/mm1", HALF_LOADED | {"report": {"times": [3, 1]}}), "time") == [3, 1]
    rows = table(client, "/v1/queues/mm1", HALF_LOADED | {"report": {"pmf_length": 3}})
    assert column(rows, "probability_in_system") == pytest.approx([1 / 2, 1 / 4, 1 / 8])
    assert column(rows, "probability_in_queue") == pytest.approx([3 / 4, 1 / 8, 1 / 16])


def test_a_report_at_its_limit_can_be_drawn(client):
    body = {"queue": MM1, "report": {"times": [each / 100 for each in range(1_000)]}}
    assert "Targets met" in words_of(
        plot(client, "/v1/sla", body | {"targets": [{"metric": "service_level", "within": 11, "min": 0.9}]})
    )


def test_a_body_too_large_for_the_event_loop_is_drawn_too(client):
    body = {"distribution": {"type": "empirical", "values": [1.0, 2.0, 2.0, 2.0] * 20_000}, "points": [1]}
    assert column(table(client, "/v1/distributions", body), "cdf") == pytest.approx([0.25])


def test_the_same_request_gives_the_same_picture(client):
    assert plot(client, "/v1/queues/mm1", HALF_LOADED) == plot(client, "/v1/queues/mm1", HALF_LOADED)


def test_an_approximation_says_so_and_keeps_its_warning(client):
    body = {"arrival_rate": 1, "service": {"type": "general", "mean": 1, "scv": 0.3}, "servers": 2}
    answer = send(client, "/v1/queues/mgc", body).json()
    words, rows = words_of(plot(client, "/v1/queues/mgc", body)), table(client, "/v1/queues/mgc", body)
    assert f"Approximate ({answer['method']})" in words
    assert rows[0]["accuracy"] == "approximate"
    assert answer["warnings"]
    assert all(each["detail"] in words and each["detail"] in rows[0]["warnings"] for each in answer["warnings"])


def test_stations_keep_their_names_and_can_be_chosen(client):
    body = {"network": TANDEM}
    assert set(HOSTILE) < set(texts_of(plot(client, "/v1/networks", body, view="occupancy")))
    rows = [row for row in table(client, "/v1/networks", body, metric="response_time") if not row["class_name"]]
    assert [row["station"] for row in rows] == ["", "'=1+1", HOSTILE[1]]
    assert column(rows, "response_time_mean") == pytest.approx([1.5, 1, 0.5])
    assert "Mean: 0.5." in texts_of(plot(client, "/v1/networks", body, station=HOSTILE[1]))


def test_a_sweep_has_a_row_for_each_point_and_says_why_one_failed(client):
    body = {"queue": MM1, "vary": "arrival_rate", "values": [0.75, 2, 0.5]}
    rows = table(client, "/v1/sweeps", body, metric="number_in_system")
    assert list(rows[0]) == ["value", "number_in_system_mean", "accuracy", "method", "error", "warnings"]
    assert column(rows, "number_in_system_mean") == pytest.approx([3, None, 1])
    assert [row["error"].partition(":")[0] for row in rows] == ["", "unstable", ""]
    assert "No answer at arrival_rate = 2." in words_of(plot(client, "/v1/sweeps", body))
    assert "No point has an answer" in texts_of(plot(client, "/v1/sweeps", body | {"values": [2]}))


def test_an_overloaded_sla_is_an_answer_here_too(client):
    body = {"queue": MM1 | {"speed": 0.1}, "targets": [{"metric": "utilization", "max": 0.5}]}
    assert "Targets missed. No steady state" in texts_of(plot(client, "/v1/sla", body))
    [row] = table(client, "/v1/sla", body)
    assert (row["met"], row["warnings"][:9]) == ("false", "unstable:")


def test_staffing(client):
    # The call centre's textbook case: 10 erlangs need 14 agents to answer 80% within 20 seconds.
    intervals = [{"label": "@night", "arrival_count": 0}, {"label": "09:00", "arrival_count": 100}]
    body = OFFERED["/v1/staffing"] | {"intervals": intervals}
    night, day = table(client, "/v1/staffing", body)
    assert (night["label"], night["servers"], day["servers"], day["scheduled"]) == ("'@night", "0", "14", "20")
    assert float(day["service_level_within_20"]) == pytest.approx(0.888, abs=1e-3)
    assert {"@night", "Staffing: 14 servers at the peak, 20 scheduled"} < set(
        texts_of(plot(client, "/v1/staffing", body))
    )


def test_transients(client):
    # With a server for everyone, each of the 8 is still there with probability exp(−t).
    queue = {"arrivals": {"type": "poisson", "rate": 0}, "service": EXPONENTIAL, "servers": 8}
    rows = table(client, "/v1/queues/transient", {"queue": queue, "initial_number": 8, "times": [2, 1]})
    assert column(rows, "mean_number") == pytest.approx([8 / math.e**2, 8 / math.e])
    chain = {"states": HOSTILE, "matrix": [[0.75, 0.25], [0.5, 0.5]], "initial": [1, 0], "steps": [1, 2]}
    assert column(table(client, "/v1/markov/dtmc", chain), "probability") == [0.75, 0.25, 0.6875, 0.3125]
    assert column(table(client, "/v1/markov/dtmc", chain, view="long_run"), "stationary") == pytest.approx(
        [2 / 3, 1 / 3]
    )
    assert set(HOSTILE) < set(texts_of(plot(client, "/v1/markov/dtmc", chain)))


def test_a_path_keeps_its_negative_numbers_and_the_seed_that_was_drawn(client):
    body = {"alpha": 1, "mean_speed": -2, "mean_direction": 0, "speed_std": 1, "direction_std": 1, "steps": 2}
    rows = table(client, "/v1/processes/gauss-markov", body)
    assert [row["x"] for row in rows] == ["0.0", "-2.0", "-4.0"]
    rows = table(client, "/v1/processes/gauss-markov", body | {"alpha": 0.5})
    assert rows == table(client, "/v1/processes/gauss-markov", body | {"alpha": 0.5, "seed": int(rows[0]["seed"])})


def test_a_log_s_profile_and_its_replay(client):
    trace = upload(client, interval_length=5)
    rows = table(client, f"/v1/traces/{trace['id']}")
    assert (column(rows, "arrival_count"), column(rows, "mean_service_time")) == ([3, 0, 1], [2, None, 2])
    assert "Arrivals per 5 s" in texts_of(plot(client, f"/v1/traces/{trace['id']}"))

    path, _ = finished(client, {"queue": trace["replay"], "simulation": {"records": 10, "timeline": 2}})
    assert column(table(client, path, view="records"), "start") == [0, 2, 4, 10]
    assert column(table(client, path), "arrival_count") == [3, 1]
    assert "Simulated: one replication" in words_of(plot(client, path))
    assert refusal(client, path, format="svg", view="records")[0] == "/query/view"


def test_a_simulated_sweep_stands_beside_theory(client):
    job = submit(client, QUICK | {"vary": "arrival_rate", "values": [0.5, 0.75, 2]}, "/v1/simulations/sweeps")
    path = f"/v1/jobs/{job['id']}"
    assert {"simulated", "theory", "no answer", "Arrival rate"} < set(texts_of(plot(client, path, wait=280)))
    rows, solution = table(client, path), finish(client, job)["sweep"]["points"][0]["solution"]
    assert column(rows, "response_time_mean_analytic") == pytest.approx([2, 4, None])
    assert float(rows[0]["response_time_mean"]) == solution["metrics"]["response_time"]["mean"]
    assert float(rows[0]["response_time_mean_half_width"]) == solution["half_widths"]["response_time"]["mean"]
    assert refusal(client, path, format="svg", view="occupancy")[0] == "/query/view"


def test_a_job_shows_what_it_kept_and_names_the_field_for_the_rest(client):
    path, _ = finished(client, QUICK)
    assert "For a curve, give 20 or more report.times." in words_of(plot(client, path))
    assert column(table(client, path), "utilization_analytic") == [0.5]
    for view, field in [("occupancy", "pmf_length"), ("waiting_time", "times"), ("timeline", "timeline")]:
        assert f".{field}'" in refusal(client, path, format="csv", view=view)[1]
    assert client.get(path, params={"format": "json"}).content == client.get(path).content

    report = {"times": list(range(25)), "pmf_length": 2}
    sizing = QUICK | {"report": report, "targets": [{"metric": "utilization", "max": 0.4}]}
    path, _ = finished(client, sizing, "/v1/simulations/sizing")
    assert "Sized: servers = 2" in words_of(plot(client, path))
    assert table(client, path)[0]["confident"] == "true"
    assert "More than 1 are present" in words_of(plot(client, path, view="occupancy"))
    assert column(table(client, path, view="occupancy"), "probability_in_system_analytic") == pytest.approx([0.6, 0.3])


def test_a_job_without_a_result_is_a_conflict(client):
    path = f"/v1/jobs/{submit(client, ENDLESS)['id']}"
    try:
        assert "'wait'" in problem(send(client, path, format="svg", wait=0.01), 409, "conflict")["detail"]
    finally:
        client.post(f"{path}/cancel")
    assert "cancelled" in problem(send(client, path, format="csv"), 409, "conflict")["detail"]
    path, job = finished(
        client, QUICK | {"targets": [{"metric": "service_time", "max": 0.1}], "max": 2}, "/v1/simulations/sizing"
    )
    assert job["error"]["detail"] in problem(send(client, path, format="csv"), 409, "conflict")["detail"]


def test_a_submission_with_a_format_is_refused_before_it_makes_a_job(client):
    headers = {"Idempotency-Key": "refused for its format"}
    response = client.post("/v1/simulations?format=svg", json=QUICK, headers=headers)
    assert "GET /v1/jobs/{id}" in problem(response, 422, "invalid_request")["detail"]
    # Had a job been made, its key would now refuse another body.
    submit(client, QUICK | {"report": {"times": [1]}}, headers=headers)


@pytest.mark.parametrize(
    ("path", "query", "at", "words"),
    [
        ("/v1/queues/mmc", {"format": "sgv"}, "format", "Did you mean 'svg'?"),
        ("/v1/queues/mmc", {"fromat": "svg"}, "fromat", "Did you mean 'format'?"),
        ("/v1/queues/mmc", {"format": ["svg", "csv"]}, "format", "only once"),
        ("/v1/queues/mmc", {"view": "occupancy"}, "view", "Add 'format=csv'"),
        ("/v1/queues/mmc", {"format": "json", "metric": "utilization"}, "metric", "Add 'format=csv'"),
        ("/v1/queues/mmc", {"format": "svg", "view": "timeline"}, "view", "There is no 'timeline'"),
        ("/v1/queues/mmc", {"format": "svg", "view": "occupancy", "metric": "throughput"}, "metric", "'metrics'"),
        ("/v1/queues/mmc", {"format": "csv", "station": "db"}, "station", "There is no station 'db'"),
        ("/v1/networks", {"format": "csv", "class_name": "apy"}, "class_name", "Did you mean 'api'?"),
        ("/v1/sweeps", {"format": "svg", "view": "occupancy"}, "view", "no query parameter 'view'"),
        ("/v1/sweeps", {"format": "svg", "metric": "service_level"}, "metric", "'report.times'"),
        ("/v1/staffing", {"format": "svg", "metric": "utilization"}, "metric", "no query parameter 'metric'"),
        ("/v1/markov/birth-death", {"format": "csv", "view": "transient"}, "view", "'steps' or 'times'"),
        ("/v1/laws/little", {"format": "csv"}, "format", "no query parameter 'format'"),
        ("/v1/traces", {"format": "csv"}, "format", "GET /v1/traces/{id}"),
    ],
)
def test_a_parameter_that_would_be_ignored_is_refused(client, path, query, at, words):
    pointer, detail = refusal(client, path, OFFERED.get(path, {}), **query)
    assert pointer == f"/query/{at}"
    assert words in detail


@pytest.mark.parametrize("body", [HALF_LOADED | {"arrival_rate": 2}, {"arrival_rate": -1}])
def test_errors_are_the_same_problems(client, body):
    plain, drawn = send(client, "/v1/queues/mm1", body), send(client, "/v1/queues/mm1", body, format="svg")
    assert problem(drawn, 422, plain.json()["code"]) == plain.json()
    problem(send(client, "/v1/jobs/job_none", format="svg"), 404, "not_found")

"""Requests and checks that the tests of the HTTP interface share."""

from prometheus_client.parser import text_string_to_metric_families

MM1 = {"arrivals": {"type": "poisson", "rate": 0.5}, "service": {"type": "exponential", "mean": 1}}
QUICK = {"queue": MM1, "simulation": {"customers": 2_000, "replications": 4, "seed": 7}}
# Many minutes of work for each replication.
ENDLESS = {"queue": MM1, "simulation": {"customers": 10**10, "warmup": 0, "replications": 2}}
# Many seconds of work for a solver's process.
HEAVY_SWEEP = {
    "queue": MM1 | {"servers": 200, "patience": {"type": "exponential", "mean": 5}},
    "vary": "arrival_rate",
    "range": {"start": 150, "stop": 240, "step": 0.01},
    "report": {"percentiles": list(range(50, 100))},
}

# One server takes these at 0, 2, 4 and 10, so they wait 0, 1, 2 and 0.
LOG = "arrival,duration\n0,2\n1,2\n2,2\n10,2\n"


def problem(response, status, code):
    """The response's problem, once it is known to be a well-formed one of this kind."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert (body["status"], body["code"]) == (status, code)
    assert body.keys() >= {"type", "title", "detail", "errors"}
    return body


def metric(client, name, **labels):
    """The value of one series of /metrics, or None."""
    samples = (
        sample for family in text_string_to_metric_families(client.get("/metrics").text) for sample in family.samples
    )
    return next((sample.value for sample in samples if (sample.name, sample.labels) == (name, labels)), None)


def submit(client, body, path="/v1/simulations", **options):
    response = client.post(path, json=body, **options)
    assert response.status_code == 202, response.text
    return response.json()


def look_up(client, job, **parameters):
    return client.get(f"/v1/jobs/{job['id']}", params=parameters).json()


def finish(client, job):
    return look_up(client, job, wait=280)


def upload(client, log=LOG, **parameters):
    response = client.post("/v1/traces", content=log, params=parameters)
    assert response.status_code == 201, response.text
    return response.json()

"""A REST web farm: a balancer, web servers that share their processor among requests, and one database.

Requests come at 100 a second. Each needs 25 ms of a web server, and two queries on average. Three web servers carry the
load, and a fourth halves the response time. After that each one buys less, since the database becomes the bottleneck.
Under processor sharing only the mean of the lognormal work matters, so the theory's means are exact.
"""

from .lab import Service, Table, compare, main

FARM = {
    "stations": [
        {"name": "balancer", "service": {"type": "exponential", "mean": 0.001}},
        {"name": "web", "discipline": "processor_sharing", "service": {"type": "lognormal", "mean": 0.025, "scv": 2}},
        {"name": "database", "service": {"type": "exponential", "mean": 0.003}},
    ],
    "classes": [
        {
            "name": "api",
            "arrivals": {"type": "poisson", "rate": 100},
            "visits": {"balancer": 1, "web": 1, "database": 2},
        }
    ],
}


def run(service: Service) -> list[Table]:
    sweep = {"network": FARM, "vary": "replicas", "station": "web", "values": [3, 4, 6, 12]}
    solved = service.post("/v1/sweeps", sweep | {"report": {"percentiles": []}})["points"]
    runs = service.simulate(sweep, "/v1/simulations/sweeps", customers=30_000)["points"]

    times, loads = [], []
    for point, run in zip(solved, runs, strict=True):
        label, theory, simulated = f"{point['value']:g} web servers", point["solution"], run["solution"]
        times.append(compare(label, "response_time/mean", theory, simulated))
        loads.append(compare(f"{label}: {theory['bottleneck']}", "utilization", theory, simulated))
    return [Table("Mean response time in seconds", times), Table("The bottleneck's utilization", loads)]


if __name__ == "__main__":
    main(run)

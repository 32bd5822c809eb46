"""Busy servers in M/G/5: their mean is the arrival rate times the mean service time, whatever the distribution.

That is Little's law, applied to the servers alone: 1.5 arrivals a second for 2 seconds each keep 3 busy. Even the
chance that all five are busy hardly depends on the distribution. The wait does.
"""

from .lab import Service, Table, compare, main

SERVICES = {
    "deterministic": {"type": "deterministic", "value": 2},
    "exponential": {"type": "exponential", "mean": 2},
    "hyperexponential": {"type": "hyperexponential", "probabilities": [0.8, 0.2], "rates": [1, 1 / 6]},
}
METRICS = {
    "Mean busy servers": "busy_servers",
    "Chance that all five are busy": "probability_wait",  # Poisson arrivals see time averages
    "Mean wait": "waiting_time/mean",
}


def run(service: Service) -> list[Table]:
    solutions = {}
    for name, distribution in SERVICES.items():
        body = {"queue": {"arrivals": {"type": "poisson", "rate": 1.5}, "service": distribution, "servers": 5}}
        solutions[name] = service.post("/v1/queues", body), service.simulate(body)
    return [
        Table(title, [compare(name, path, *both) for name, both in solutions.items()])
        for title, path in METRICS.items()
    ]


if __name__ == "__main__":
    main(run)

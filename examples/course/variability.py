"""M/E2/1 and M/H2/1: the same mean service time and the same load, and very different waits.

The wait grows with 1 + scv, where scv is the service time's variance over its squared mean (Pollaczek-Khinchine).
Two phases in a row (E2) have an scv of 0.5. A mix of quick and slow customers (H2) here has 5.5, and waits over four
times as long.
"""

from .lab import Service, Table, compare, main

SERVICES = {
    "M/E2/1": {"type": "erlang", "phases": 2, "mean": 1},
    "M/M/1": {"type": "exponential", "mean": 1},
    "M/H2/1": {"type": "hyperexponential", "probabilities": [0.9, 0.1], "rates": [2, 2 / 11]},
}


def run(service: Service) -> list[Table]:
    means, tails = [], []
    for name, distribution in SERVICES.items():
        body = {"queue": {"arrivals": {"type": "poisson", "rate": 0.7}, "service": distribution}}
        theory, simulated = service.post("/v1/queues", body), service.simulate(body)
        means.append(compare(name, "waiting_time/mean", theory, simulated))
        tails.append(compare(name, "waiting_time/percentiles/p99", theory, simulated))
    return [Table("Mean wait at load 0.7", means), Table("99th percentile of the wait", tails)]


if __name__ == "__main__":
    main(run)

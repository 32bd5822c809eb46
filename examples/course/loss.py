"""Loss at one server with two waiting places, and with none, under three service times of the same mean.

With two places, the steadier the service, the fewer are lost. With none, all three lose load / (1 + load): Erlang's
loss formula depends on the mean alone.
"""

from .lab import Service, Table, compare, main

SERVICES = {
    "exponential": {"type": "exponential", "mean": 2},
    "geometric": {"type": "geometric", "p": 0.5},
    "deterministic": {"type": "deterministic", "value": 2},
}


def run(service: Service) -> list[Table]:
    tables = []
    for places in (2, 0):
        rows = []
        for name, distribution in SERVICES.items():
            queue = {"arrivals": {"type": "poisson", "rate": 0.4}, "service": distribution, "waiting_room": places}
            theory, simulated = service.post("/v1/queues", {"queue": queue}), service.simulate({"queue": queue})
            rows.append(compare(name, "probability_loss", theory, simulated))
        tables.append(Table(f"Share lost at load 0.8, {places} waiting places", rows))
    return tables


if __name__ == "__main__":
    main(run)

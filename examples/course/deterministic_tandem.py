"""Two servers in a row with fixed service times: the stations are no longer independent.

The first spaces the customers out, so nobody waits at a second that is as fast or faster. In either order, the total
wait is that of the slower station alone, as an M/D/1 queue (Friedman; Avi-Itzhak). Treating each station as its own
M/D/1 queue would double the wait of two equal ones.
"""

from .lab import Row, Service, Table, main, measured

RATE = 0.8


def lone_wait(time: float) -> float:
    """The mean wait in M/D/1, by Pollaczek-Khinchine."""
    return RATE * time**2 / (2 * (1 - RATE * time))


def run(service: Service) -> list[Table]:
    tables = []
    for first, second in [(1, 1), (1, 0.5), (0.5, 1)]:
        network = {
            "stations": [
                {"name": "first", "service": {"type": "deterministic", "value": first}},
                {"name": "second", "service": {"type": "deterministic", "value": second}},
            ],
            "classes": [{"name": "packets", "arrivals": {"type": "poisson", "rate": RATE}}],
        }
        # /v1/networks only approximates a network without product form, so the theory is worked out here.
        simulated = service.simulate({"network": network}, customers=50_000)
        total = lone_wait(max(first, second))
        places = [
            ("at the first", lone_wait(first), simulated["stations"][0]),
            ("at the second", total - lone_wait(first), simulated["stations"][1]),
            ("in all", total, simulated),
        ]
        rows = [Row(label, wait, "textbook", *measured(place, "waiting_time/mean")) for label, wait, place in places]
        tables.append(Table(f"Mean wait, service times {first} then {second}", rows))
    return tables


if __name__ == "__main__":
    main(run)

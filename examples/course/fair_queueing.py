"""Fair queueing against first come, first served: a light flow shares a link with a heavy one.

First come, both suffer the heavy flow's line. Fair queueing shields the light flow, and the heavy one pays. The mean
over all packets stays the same, since packets of one size only trade places.

Fair queueing has no formula, but it has a bound. The light flow does no worse than alone on half the link, plus one
packet's time (Parekh and Gallager). The unchanged mean turns that into a bound for the heavy flow.
"""

from .lab import Row, Service, Table, compare, main, measured

LIGHT, HEAVY = 0.1, 0.8
MEAN = "response_time/mean"


def fixed_size_response(rate: float, time: float) -> float:
    """The mean response time of M/D/1."""
    return time + rate * time**2 / (2 * (1 - rate * time))


def run(service: Service) -> list[Table]:
    link = {
        "service": {"type": "deterministic", "value": 1},
        "classes": [
            {"name": "light", "arrivals": {"type": "poisson", "rate": LIGHT}},
            {"name": "heavy", "arrivals": {"type": "poisson", "rate": HEAVY}},
        ],
    }
    theory, simulated = service.post("/v1/queues", {"queue": link}), service.simulate({"queue": link})
    first_come = [
        compare(flow["name"], MEAN, theory | flow, seen)
        for flow, seen in zip(theory["classes"], simulated["classes"], strict=True)
    ]
    first_come.append(compare("all packets", MEAN, theory, simulated))

    simulated = service.simulate({"queue": link | {"discipline": "fair_queueing"}})
    overall = fixed_size_response(LIGHT + HEAVY, 1)
    light_at_most = fixed_size_response(LIGHT, 2) + 1
    heavy_at_least = ((LIGHT + HEAVY) * overall - LIGHT * light_at_most) / HEAVY
    fair = [
        Row("light", light_at_most, "bound, by hand", *measured(simulated["classes"][0], MEAN), "<"),
        Row("heavy", heavy_at_least, "bound, by hand", *measured(simulated["classes"][1], MEAN), ">"),
        Row("all packets", overall, "textbook", *measured(simulated, MEAN)),
    ]
    return [Table("Mean delay, first come", first_come), Table("Mean delay, fair queueing", fair)]


if __name__ == "__main__":
    main(run)

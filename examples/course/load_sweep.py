"""M/M/1 as the load rises: the response time, the idle probability and Little's law.

The response time is 1 / (1 - load) service times, so the step from 80% to 90% costs as much as all the load before it
and the service itself. The server idles for 1 - load of the time. The number present, L, is the arrival rate times the
response time, although the simulator measures the three separately.
"""

from .lab import Row, Service, Table, compare, main, measured


def run(service: Service) -> list[Table]:
    sweep = {
        "queue": {"arrivals": {"type": "poisson", "rate": 0.5}, "service": {"type": "exponential", "mean": 1}},
        "vary": "arrival_rate",
        "values": [0.1, 0.3, 0.5, 0.7, 0.8, 0.9],
    }
    solved = service.post("/v1/sweeps", sweep)["points"]
    runs = service.simulate(sweep, "/v1/simulations/sweeps")["points"]

    times, idle, little = [], [], []
    for point, run in zip(solved, runs, strict=True):
        label, theory, simulated = f"load {point['value']}", point["solution"], run["solution"]
        times.append(compare(label, "response_time/mean", theory, simulated))
        idle.append(compare(label, "probability_empty", theory, simulated))
        seen = simulated["simulation"]["little"]
        product = seen["rate"] * seen["time"]
        little.append(Row(label, product, "measured rate x time", *measured(simulated, "number_in_system/mean")))
    return [Table("Mean response time", times), Table("Idle probability", idle), Table("Mean number present", little)]


if __name__ == "__main__":
    main(run)

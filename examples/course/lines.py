"""Two servers at 80% load: one shared line, against a line each, joined at random or where it is shortest.

Random lines are two M/M/1 queues, and one server often idles while the other has a line. Joining the shortest wins
back nearly all of that. No queueing formula of the service covers it, so its theory is a Markov chain.
"""

from .lab import Row, Service, Table, compare, main, measured

RATE = 1.6
LONGEST = 40  # a line is this long less than once in ten million


def shortest_line_response(service: Service) -> float:
    """From the chain of (shorter line, longer line), and Little's law."""
    states = [(short, long) for long in range(LONGEST + 1) for short in range(long + 1)]
    transitions = [
        {"source": str((short, long)), "target": str(tuple(sorted(after))), "value": rate}
        for short, long in states
        for after, rate in [((short + 1, long), RATE), ((short - 1, long), 1), ((short, long - 1), 1)]
        if min(after) >= 0 and max(after) <= LONGEST
    ]
    chain = {"states": list(map(str, states)), "transitions": transitions, "rewards": list(map(sum, states))}
    return float(service.post("/v1/markov/ctmc", chain)["expected_reward"]) / RATE


def run(service: Service) -> list[Table]:
    work = {"arrivals": {"type": "poisson", "rate": RATE}, "service": {"type": "exponential", "mean": 1}}
    shared = {"queue": work | {"servers": 2}}
    shortest = {"queue": work | {"replicas": 2, "dispatch": "shortest_queue"}}
    at_random = {"queue": work | {"replicas": 2, "dispatch": "random"}}
    mean = "response_time/mean"
    chain = shortest_line_response(service)
    rows = [
        compare("one shared line", mean, service.post("/v1/queues", shared), service.simulate(shared)),
        Row("the shortest line", chain, "service, Markov chain", *measured(service.simulate(shortest), mean)),
        compare("a random line", mean, service.post("/v1/queues", at_random), service.simulate(at_random)),
    ]
    return [Table("Mean response time", rows)]


if __name__ == "__main__":
    main(run)

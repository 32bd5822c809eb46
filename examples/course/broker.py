"""A publish/subscribe broker: fan-out, and pushing against polling.

Events come at 20 a second, and a copy for each subscriber takes the broker 1 ms. Pushed, the copies join its line as
one batch, so the delay grows faster than the fan-out. Polled, a copy waits about half the interval for its
subscriber to ask. Asking more often shortens that, but the broker pays for every poll, empty or not.
"""

from .lab import Json, Row, Service, Table, compare, main, measured

# Times are in milliseconds.
EVENT_RATE = 0.02
SEND_TIME = 1  # of one copy, and of the answer to one poll
POLL_TIME = 10  # how long a poll stays open
SUBSCRIBERS = 20
SEND = {"type": "deterministic", "value": SEND_TIME}
MEAN = "response_time/mean"


def copies(subscribers: int) -> Json:
    return {"type": "poisson", "rate": EVENT_RATE, "batch_size": {"type": "deterministic", "value": subscribers}}


def solve_and_simulate(service: Service, queue: Json) -> tuple[Json, Json]:
    body = {"queue": queue, "report": {"percentiles": []}}
    return service.post("/v1/queues", body), service.simulate(body)


def polled_delay(service: Service, period: int) -> Row:
    """One subscriber's inbox, emptied at once while a poll is open. Leaving out the broker's line flatters polling."""
    shifts = {"servers": [1_000] + [0] * (period // POLL_TIME - 1), "interval_length": POLL_TIME}
    inbox = {"arrivals": {"type": "poisson", "rate": EVENT_RATE}, "service": SEND, "shifts": shifts}
    # A copy finds the poll closed for closed / period of the time, and then waits for half of `closed`.
    closed = period - POLL_TIME
    theory = closed / period * closed / 2 + SEND_TIME
    simulated = service.simulate({"queue": inbox}, customers=10_000)
    return Row(f"polled every {period} ms", theory, "by hand", *measured(simulated, MEAN))


def polled_load(service: Service, period: int) -> Row:
    classes = [
        {"name": "copies", "arrivals": {"type": "poisson", "rate": SUBSCRIBERS * EVENT_RATE}},
        {"name": "polls", "arrivals": {"type": "poisson", "rate": SUBSCRIBERS / period}},
    ]
    both = solve_and_simulate(service, {"classes": classes, "service": SEND})
    return compare(f"polled every {period} ms", "utilization", *both)


def run(service: Service) -> list[Table]:
    pushed = {
        count: solve_and_simulate(service, {"arrivals": copies(count), "service": SEND})
        for count in (5, SUBSCRIBERS, 40)
    }
    fan_out = [compare(f"{count} subscribers", MEAN, *both) for count, both in pushed.items()]
    delays = [compare("pushed", MEAN, *pushed[SUBSCRIBERS])]
    loads = [compare("pushed", "utilization", *pushed[SUBSCRIBERS])]
    for period in (100, 1_000):
        delays.append(polled_delay(service, period))
        loads.append(polled_load(service, period))
    return [
        Table("Mean delay of a pushed copy, in ms", fan_out),
        Table(f"Mean delay with {SUBSCRIBERS} subscribers", delays),
        Table(f"The broker's utilization with {SUBSCRIBERS}", loads),
    ]


if __name__ == "__main__":
    main(run)

"""Two exponential servers in a row: their joint states, and a histogram of the second one's buffer.

The second is fed by the first, and yet at any instant the two are independent M/M/1 queues (Jackson). The chance of
(m, n) customers is the product of two geometric terms, and each bar of the histogram is 0.75 of the one before.
"""

from .lab import Row, Service, Table, main, measured

STATES = [[first, second] for first in range(3) for second in range(3)]
BARS = 8


def run(service: Service) -> list[Table]:
    body = {
        "network": {
            "stations": [
                {"name": "first", "service": {"type": "exponential", "mean": 0.5}},
                {"name": "second", "service": {"type": "exponential", "mean": 0.75}},
            ],
            "classes": [{"name": "packets", "arrivals": {"type": "poisson", "rate": 1}}],
        },
        "report": {"joint_states": STATES, "pmf_length": BARS, "percentiles": []},
    }
    theory, simulated = service.post("/v1/networks", body), service.simulate(body)
    source = f"service, {theory['accuracy']}"

    columns = theory["joint_probabilities"], simulated["joint_probabilities"], simulated["joint_half_widths"]
    joint = [
        Row(str(tuple(state)), chance, source, share, half_width)
        for state, chance, share, half_width in zip(STATES, *columns, strict=True)
    ]
    histogram = []
    for count, chance in enumerate(theory["stations"][1]["metrics"]["number_in_system"]["pmf"]):
        share, half_width = measured(simulated["stations"][1], f"number_in_system/pmf/{count}")
        histogram.append(Row(f"{count} {'#' * round(100 * share)}", chance, source, share, half_width))
    return [Table("Chance of (first, second) present", joint), Table("Number at the second station", histogram)]


if __name__ == "__main__":
    main(run)

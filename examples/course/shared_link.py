"""A shared link against a divided one: statistical multiplexing.

Streams fill 60% of a 1 Mbit/s link. Give each of n streams its own n-th of the link, and every packet takes n times as
long as on the shared link, at the same load: a channel cannot lend its idle time to the others.
"""

from .lab import Row, Service, Table, main, measured

BITS_PER_SECOND = 1_000_000
PACKET_BITS = 10_000
PACKET_RATE = 60  # of all the streams together


def delay(service: Service, channels: int) -> tuple[float, float]:
    """Simulates equal channels. A packet's work is its bits, and a Poisson stream split at random stays Poisson."""
    queue = {
        "arrivals": {"type": "poisson", "rate": PACKET_RATE},
        "service": {"type": "exponential", "mean": PACKET_BITS},
        "replicas": channels,
        "speed": BITS_PER_SECOND / channels,
    }
    return measured(service.simulate({"queue": queue}), "response_time/mean")


def run(service: Service) -> list[Table]:
    shared = delay(service, channels=1)
    tables = []
    for streams in (2, 10):
        link = {
            "streams": streams,
            "packet_rate": PACKET_RATE / streams,
            "mean_packet_bits": PACKET_BITS,
            "bits_per_second": BITS_PER_SECOND,
        }
        theory = service.post("/v1/links/multiplexing", link)
        rows = [
            Row("shared", theory["shared"], "service, exact", *shared),
            Row("divided", theory["divided"], "service, exact", *delay(service, channels=streams)),
        ]
        tables.append(Table(f"Mean delay in seconds, {streams} streams", rows))
    return tables


if __name__ == "__main__":
    main(run)

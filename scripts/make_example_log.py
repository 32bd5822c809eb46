"""Writes examples/bursty.csv: a synthetic log of requests that come in bursts.

Arrivals are Poisson at a rate that switches between calm and burst after exponential spells. Service is lognormal.
"""

import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path

DESTINATION = Path(__file__).resolve().parent.parent / "examples" / "bursty.csv"
SEED = 1
ROWS = 3_000
OPENING = datetime(2025, 3, 3, 9, tzinfo=UTC)
# Arrivals per second, and the mean length of a spell in seconds.
CALM = (1.0, 60.0)
BURST = (25.0, 5.0)
# Of the logarithm of the service time, which makes its mean about 0.8 s.
LOG_MEAN, LOG_STD = -0.55, 0.8


def arrival_times(generator: random.Random) -> Iterator[float]:
    now = 0.0
    for rate, mean_spell in cycle([CALM, BURST]):
        spell_end = now + generator.expovariate(1 / mean_spell)
        while (now := now + generator.expovariate(rate)) < spell_end:
            yield now
        now = spell_end


def example_log() -> str:
    generator = random.Random(SEED)
    lines = ["arrival,duration"]
    for seconds in islice(arrival_times(generator), ROWS):
        arrival = (OPENING + timedelta(seconds=seconds)).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        lines.append(f"{arrival},{generator.lognormvariate(LOG_MEAN, LOG_STD):.3f}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    DESTINATION.write_text(example_log(), encoding="utf-8", newline="\n")

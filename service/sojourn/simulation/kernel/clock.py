"""The general engine's clock, and what counts as one instant."""

from sojourn.simulation.kernel.jit import kernel
from sojourn.simulation.measurements import Row, record

# Why the loop returned.
PAUSED = 0  # it needs numbers or room, or has run for long enough
STOPPED = 1  # it reached `last_serial`, or the last customer of interest has left
TIME_UP = 2  # nothing more happens before `until`

# A thousand roundings of a clock that shows 1.
TIE = 2.0**-42

CLOCK = record(
    f8="now until "  # stop before an event that is later
    "horizon leap "  # pause before an event past the horizon, and put its time in `leap`
    "magnitude widest_tie",
    i8="serial last_serial "  # requests so far; stop as the one numbered `last_serial` is about to enter
    "events",
)


@kernel
def tie(clock: Row) -> float:
    """Events closer together than this are at one instant: 0.1 + 0.2 must not come after 0.3.

    It grows with the clock, which Python keeps small by moving its zero up to the present.
    """
    return float(min((abs(clock.now) + clock.magnitude) * TIE, clock.widest_tie))

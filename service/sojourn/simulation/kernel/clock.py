"""The state that both event loops share with the Python that drives them, and what counts as one instant."""

from sojourn.simulation.kernel.jit import kernel
from sojourn.simulation.measurements import Row, record

# Why a loop returned.
PAUSED = 0  # it needs numbers or room, or has run for long enough
STOPPED = 1  # it reached `last_serial`, or the last customer of interest has left
TIME_UP = 2  # nothing more happens before `until`

CLOCK = record(
    f8="now "
    "until slack "  # stop before an event that is later than their sum
    "horizon leap "  # pause before an event past the horizon, and put its time in `leap`
    "magnitude widest_tie "
    "last_completion gaps gap_sum gap_squares "
    "batches_per_customer",
    i8="serial last_serial "  # requests so far; stop as the one numbered `last_serial` is about to enter
    "first_measured end_measured "
    "stays events",
)


@kernel
def tie(clock: Row, time: float) -> float:
    """Events closer together than this are at one instant: 0.1 + 0.2 must not come after 0.3.

    It is a thousand roundings of the clock, which Python keeps small by moving its zero up to the present.
    """
    return float(min((abs(time) + clock.magnitude) * 2.0**-42, clock.widest_tie))


@kernel
def is_measured(clock: Row, serial: int) -> bool:
    return bool((clock.first_measured <= serial) & (serial < clock.end_measured))

"""Every first-come queue whose number present is a birth-death chain.

`chain` reads its rates, `occupancy` finds the time spent in each state, and `steady_state` turns that into flows and
times. `delay` is the wait of those that are served; `tagged` follows a customer whose speed depends on the others.
"""

from sojourn.queues.birth_death.coverage import covers, is_quick, obstacles, speed_varies
from sojourn.queues.birth_death.steady_state import solve

__all__ = ["covers", "is_quick", "obstacles", "solve", "speed_varies"]

"""How large a request may be. `docs/limits.md` explains each limit.

A limit made by `_setting` is public: `GET /v1/limits` lists it, and `SOJOURN_LIMIT_NAME` changes it. It is read on
import, so field constraints and the specification follow it, and so does every child process. The other limits are
facts of a method, or of floating point, and may change with any release.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

PREFIX = "SOJOURN_LIMIT_"
MIB, GIB = 2**20, 2**30
_UNITS = {"": 1, "KiB": 2**10, "MiB": MIB, "GiB": GIB}


@dataclass(frozen=True)
class Setting:
    name: str
    default: int
    least: int
    most: int
    description: str

    @property
    def variable(self) -> str:
        return PREFIX + self.name.upper()

    def read(self, text: str) -> int | None:
        """None unless the text is a whole number within range, such as 5000, 1e9 or, for bytes, 64MiB."""
        found = re.fullmatch(r"([0-9]{1,20})(?:e([0-9]{1,2}))? ?(|[KMG]iB)", text.strip())
        if not found or (found[3] and not self.name.endswith("_bytes")):
            return None
        value = int(found[1]) * int(10 ** int(found[2] or 0)) * _UNITS[found[3]]
        return value if self.least <= value <= self.most else None


SETTINGS: dict[Setting, int] = {}
"""Each setting's value in this process."""


def _setting(name: str, default: int, least: int, most: int, description: str) -> int:
    setting = Setting(name, default, least, most, description)
    # An import cannot explain a bad value, so `faults` does, and the service then refuses to start.
    SETTINGS[setting] = setting.read(os.environ.get(setting.variable, "")) or default
    return SETTINGS[setting]


def faults() -> Iterator[tuple[str, str]]:
    """Each variable that names no limit or holds no valid value, and what is wrong with it."""
    known = {setting.variable: setting for setting in SETTINGS}
    for variable, text in sorted(os.environ.items()):
        if setting := known.get(variable):
            if text and setting.read(text) is None:
                yield variable, f"It must be a whole number from {setting.least:,} to {setting.most:,}"
        elif variable.upper().startswith(PREFIX.removesuffix("_")):
            [nearest] = get_close_matches(variable.upper(), known, n=1, cutoff=0)
            yield variable, f"There is no such limit. The nearest is {nearest}"


# Squares and products of numbers in this range still fit a float.
SMALLEST = 1e-100
LARGEST = 1e100
COUNT = 10**9

BODY_BYTES = _setting("body_bytes", 128 * MIB, 1_024, 2 * GIB, "Bytes of a JSON body.")
BODY_FIELDS = _setting("body_fields", 1_600_000, 100, COUNT, "Fields of a JSON body, over all its objects.")
BODY_DEPTH = _setting("body_depth", 32, 16, 128, "Levels of nesting in a JSON body.")
LIST_ITEMS = _setting("list_items", 20_000_000, 10, COUNT, "Items of any one list in a JSON body.")
OBJECT_FIELDS = 10_000
TRACE_BYTES = _setting("trace_bytes", 640 * MIB, 1_024, 4 * GIB, "Bytes of an uploaded log, packed or unpacked.")
TRACE_LINES = _setting("trace_lines", 12_000_000, 10, 50_000_000, "Lines or rows of an uploaded log.")
TRACE_LINE_BYTES = 4 * MIB
WORKBOOK_CELLS = 20_000_000
TRACE_CONDITIONS = 100

SERVERS = _setting("servers", COUNT, 1, COUNT, "Servers of a station, per replica.")
STATIONS = _setting("stations", 200, 1, 10_000, "Stations of a network, or hops of a path.")
CLASSES = _setting("classes", 100, 1, 1_000, "Classes of a queue, a network or a log.")
PHASES = 200
REPORT_ITEMS = _setting("report_items", 1_000, 10, 10_000, "Items of each list in a report, such as its percentiles.")
PMF_LENGTH = 100_000
TARGETS = _setting("targets", 50, 1, 1_000, "Targets of a request.")

STATES = _setting("queue_states", 20_000_000, 1_000, COUNT, "States that a queue's birth-death chain is summed over.")
TAGGED_STATES = 500_000
TAGGED_WORK = 10**9
SPEED_RATIO = 1e12
SCALED_RATE = 1e125
CLOSED_USERS = 100_000
MIXED_STATES = 10_000
POPULATION_VECTORS = 2_000_000
CONVOLUTION_WORK = 5 * 10**9
NETWORK_TABLE = 4_000_000
THINNED_STATES = 100_000
NETWORK_PERCENTILES = 100_000
SWEEP_POINTS = _setting("sweep_points", 10_000, 1, 1_000_000, "Points of a sweep.")
SWEEP_NUMBERS = 5_000_000
STAFFING_INTERVALS = 110_000
SIZING_COUNT = 10_000_000
TABLE_CELLS = 10_000_000

CHAIN_STATES = _setting("chain_states", 2_000_000, 2, 100_000_000, "States of a Markov chain.")
CHAIN_ANSWER_NUMBERS = 10_000_000
CHAIN_FRONT = 8_000
CHAIN_STORED = 350_000_000
CHAIN_PRODUCTS = 8 * 10**11
CHAIN_DECIMAL_PRODUCTS = 30_000_000
CHAIN_SQUARED_STATES = 4_000
CHAIN_STEP_WORK = 2 * 10**10
PATH_LENGTH = 1_000_000
FITTED_STATES = 2_000
TRANSIENT_INTERVALS = 500_000
TRANSIENT_WORK = 5 * 10**9

REPLICATIONS = _setting("replications", 1_000, 10, 100_000, "Replications of a simulation.")
RECORDS = 100_000
TIMELINE_INTERVALS = 10_000
SIMULATED_EVENTS = _setting(
    "simulated_events", 10**11, 1_000, 10**15, "Events of a simulation, of each candidate in a search, or of a sweep."
)
SIMULATED_LINES = 2_000_000
SIMULATED_SCOPES = 1_000
CUSTOMERS_PRESENT = _setting(
    "customers_present", 5_000_000, 1_000, 100_000_000, "Customers in a simulated system at one time."
)

TASK_SECONDS = _setting(
    "task_seconds", 6 * 3_600, 1, 30 * 86_400, "Seconds for one step of a job, such as a replication."
)
TASK_MEMORY_BYTES = _setting(
    "task_memory_bytes", 8 * GIB, 256 * MIB, 4_096 * GIB, "Memory of a process that simulates, solves or reads a log."
)
SOLVE_SECONDS = _setting(
    "solve_seconds", 60, 1, 86_400, "Seconds for an analytic request or for reading a log, and again for its turn."
)
WAITING_SOLVES = _setting("waiting_solves", 32, 1, 10_000, "Heavy analytic requests and uploads that wait their turn.")
LIVE_JOBS = _setting("live_jobs", 2_000, 1, 10_000_000, "Jobs that are queued or running.")
WAIT_SECONDS = _setting("wait_seconds", 3_600, 1, 86_400, "Seconds that `wait` may hold an answer.")
PAGE_ITEMS = 1_000
CONNECTIONS = _setting("connections", 4_096, 1, 1_000_000, "Open connections to one server.")
STALL_SECONDS = _setting(
    "stall_seconds",
    30,
    1,
    3_600,
    "Seconds for which a client may send or read under 1 KiB a second while it is waited for.",
)
HEAD_BYTES = 64 * 2**10

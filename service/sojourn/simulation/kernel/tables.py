"""The state of the general engine. Everything refers to everything else by its index in these tables."""

from typing import NamedTuple, get_args

from sojourn.model.station import Discipline, Dispatch
from sojourn.probability.laws import Floats
from sojourn.simulation.kernel.statistics import Books
from sojourn.simulation.measurements import Table, record

DISCIPLINES = get_args(Discipline)
LCFS = DISCIPLINES.index("lcfs")
RANDOM_ORDER = DISCIPLINES.index("random")
LCFS_PREEMPTIVE = DISCIPLINES.index("lcfs_preemptive")
SJF = DISCIPLINES.index("sjf")
SRPT = DISCIPLINES.index("srpt")
PRIORITY = DISCIPLINES.index("priority")
PRIORITY_PREEMPTIVE = DISCIPLINES.index("priority_preemptive")
PROCESSOR_SHARING = DISCIPLINES.index("processor_sharing")
ROUND_ROBIN = DISCIPLINES.index("round_robin")
CLASS_ROUND_ROBIN = DISCIPLINES.index("class_round_robin")
TIME_DIVISION = DISCIPLINES.index("time_division")
GPS = DISCIPLINES.index("gps")
FAIR_QUEUEING = DISCIPLINES.index("fair_queueing")
INFINITE_SERVER = DISCIPLINES.index("infinite_server")

DISPATCHES = get_args(Dispatch)
IN_TURN = DISPATCHES.index("round_robin")
SHORTEST_QUEUE = DISPATCHES.index("shortest_queue")
POWER_OF_TWO = DISPATCHES.index("power_of_two")
FORK_JOIN = DISPATCHES.index("fork_join")

# Fields named `…_draws` are streams in `pools`. `first_…` and a count pick out a stretch of another table.
STATION = record(
    f8="speed quantum shift_length spoke_width",
    i8="capacity waiting_room turn",
    i4="discipline dispatch first_replica replicas first_factor factors first_shift shifts",
    u4="dispatch_draws order_draws scope",
    b1="blocks preempts interrupts has_lanes",
)

# One copy of a station. `progress` is the work that a customer in service since its zero would have received by
# `progress_at`, and it grows at `rate`. A customer finishes at a fixed progress, so a change of speed moves one timer.
REPLICA = record(
    f8="progress progress_at rate levelled virtual virtual_at slot_ends wheel_from",
    i8="present serving blocked on_duty next_spoke",  # `present` includes those who have been promised a place
    i4="shift turn spokes_in_use",
    u4="station place wheel expired "
    "waiting finishing victims door",  # heaps: who waits, who finishes first, who is interrupted first, who is blocked
    b1="unsettled",
)

# One class at one replica, for the disciplines that tell classes apart.
LANE = record(f8="busy tag", i8="serving blocked", u4="waiting")

CLASS = record(
    f8="priority weight", i4="first_route routes", u4="gap_draws route_draws scope", b1="closed traced in_rounds"
)

# One class at one station.
FLOW = record(f8="visits", i4="first_route routes", u4="work_draws patience_draws route_draws scope")

# Taken by a uniform draw that is below `edge` and not below the edge before.
ROUTE = record(f8="edge", u4="target")

# A request, a user who is thinking, or the next arrival of an open class. A visit is served as parts: the customer
# itself, or one new customer for each replica of a fork. So a part has a `parent`, which is usually itself.
CUSTOMER = record(
    f8="total_wait total_service "  # of the request
    "arrived since wait service delay full_service "  # of the visit
    "work",  # that the part still needs, as of when it last stopped
    i8="serial ticket "  # its number as a request, and as a visit
    "round spoke",
    i4="parts parts_serving",
    u4="kind station scope "
    "target "  # the replica that it is blocked on, or has a place at
    "parent replica next_free",
    b1="started delayed ever_delayed",
)

# A replica in its station's order of load. The count is repeated here, so that a search stays within the cache.
LOAD = record(u4="replica", i4="present")

POOL = record(i8="next low")

STATE = record(
    f8="joint_since",
    i8="tickets turns measured_inside traced_left spare unsettled reserve stop_events crowd",
    u4="calendar free",
    b1="admitting draining starved is_network",
)


class Simulation(NamedTuple):
    clock: Table
    state: Table
    stations: Table
    replicas: Table
    lanes: Table  # by replica and class
    classes: Table
    flows: Table  # by class and station
    routes: Table
    constants: Floats  # speed factors, and servers by shift
    by_load: Table  # each station's replicas, emptiest first
    unsettled: Table  # a stack of the replicas that have changed
    customers: Table
    timers: Table  # heap nodes: three for each replica, then one for each customer
    ranks: Table  # heap nodes, by customer: in `waiting`, `victims` or `door`
    finishes: Table  # heap nodes, by customer: in `finishing`
    wheels: Table  # more heaps of those nodes, for each replica that can be crowded
    pools: Table
    draws: Floats
    parents: Table  # of the scopes
    joint_states: Table
    joint: Floats
    books: Books

"""A typed client of the service. The names in `__all__` are public, and `docs/client.md` describes them."""

from sojourn.client.errors import ClientError, JobCancelled, NoAnswer, ProblemError, WaitTimeout
from sojourn.client.routes import Client
from sojourn.model.jobs import (
    Job,
    JobSummary,
    SimulatedSizingRequest,
    SimulatedSlaRequest,
    SimulatedSweepRequest,
    SimulationOptions,
    SimulationRequest,
)
from sojourn.model.metrics import Metrics, Report
from sojourn.model.network import Network
from sojourn.model.network_forms import NetworkRequest
from sojourn.model.planning import (
    Sizing,
    SizingRequest,
    Sla,
    SlaRequest,
    Staffing,
    StaffingRequest,
    Sweep,
    SweepRequest,
)
from sojourn.model.problem import Problem
from sojourn.model.queue import Queue
from sojourn.model.short_forms import QueueRequest
from sojourn.model.solution import Caveat, Solution
from sojourn.model.targets import Check, Target
from sojourn.model.traces import Trace, TraceOptions, TraceSummary

__all__ = [
    "Caveat",
    "Check",
    "Client",
    "ClientError",
    "Job",
    "JobCancelled",
    "JobSummary",
    "Metrics",
    "Network",
    "NetworkRequest",
    "NoAnswer",
    "Problem",
    "ProblemError",
    "Queue",
    "QueueRequest",
    "Report",
    "SimulatedSizingRequest",
    "SimulatedSlaRequest",
    "SimulatedSweepRequest",
    "SimulationOptions",
    "SimulationRequest",
    "Sizing",
    "SizingRequest",
    "Sla",
    "SlaRequest",
    "Solution",
    "Staffing",
    "StaffingRequest",
    "Sweep",
    "SweepRequest",
    "Target",
    "Trace",
    "TraceOptions",
    "TraceSummary",
    "WaitTimeout",
]

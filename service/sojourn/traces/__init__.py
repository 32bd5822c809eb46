"""Reading a log, measuring it, and fitting a model to it."""

from sojourn.traces.log import Log
from sojourn.traces.references import attach, trace_ids

__all__ = ["Log", "attach", "trace_ids"]

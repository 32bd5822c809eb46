"""Reading a log, measuring it, and fitting a model to it."""

from pathlib import Path

from sojourn.model.traces import Trace, TraceOptions
from sojourn.traces.log import Log
from sojourn.traces.references import attach, trace_ids

__all__ = ["Log", "analyse", "attach", "trace_ids"]


def analyse(upload: bytes | Path, options: TraceOptions, trace_id: str) -> tuple[Trace, Log]:
    """What to answer about an uploaded file, and what to store. Raises `UnreadableTrace` rather than guess."""
    # Simulation workers import this package only for `attach`, and should not pay for loading polars.
    from sojourn.traces.description import describe
    from sojourn.traces.reading.reader import read
    from sojourn.traces.replay import log_of

    visits = read(upload, options)
    return describe(visits, options, trace_id), log_of(visits)

"""Puts together the answer about a log."""

from datetime import UTC, datetime

from sojourn.model.traces import Trace, TraceOptions
from sojourn.traces.burstiness import count_in_windows
from sojourn.traces.caveats import caveats
from sojourn.traces.fitting import fit
from sojourn.traces.measuring import measure
from sojourn.traces.profile import profile
from sojourn.traces.replay import replay
from sojourn.traces.visits import Visits


def describe(visits: Visits, options: TraceOptions, trace_id: str) -> Trace:
    windows = count_in_windows(visits)
    measured = measure(visits, windows)
    fitted = fit(visits)
    return Trace(
        id=trace_id,
        created_at=datetime.now(UTC),
        format=visits.format,
        rows=visits.count,
        span=visits.span,
        columns=visits.columns,
        skipped=visits.skipped,
        measured=measured,
        profile=profile(visits, options),
        fitted=fitted.queue,
        fit=fitted.quality,
        replay=replay(visits, trace_id, fitted.queue),
        warnings=fitted.warnings + caveats(visits),
    )

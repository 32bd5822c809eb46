"""Joins the `trace_id` fields of a request to the stored logs that they name."""

from collections.abc import Callable
from functools import cache

from sojourn.model.arrivals import TraceArrivals
from sojourn.model.base import Model
from sojourn.model.errors import InvalidRequest, NotFound
from sojourn.model.recorded import Recorded
from sojourn.model.system import find
from sojourn.traces.log import Log


def trace_ids(model: Model) -> set[str]:
    """The stored traces that a system or a request needs."""
    return {part.trace_id for _, part in find(model, Recorded) if part.trace_id is not None}


def attach(model: Model, load: Callable[[str], Log | None]) -> None:
    """Gives each part that names a stored trace its numbers. `load` answers None for an unknown id."""
    load_once = cache(load)
    for at, part in find(model, Recorded):
        if part.trace_id is None:
            continue
        log = load_once(part.trace_id)
        if log is None:
            detail = f"There is no trace {part.trace_id!r}. Upload the log to /v1/traces, and use the 'id' it gets."
            raise NotFound(detail, f"{at}/trace_id")
        if part.class_name is not None and part.class_name not in log.class_names:
            advice = "It has none: leave out 'class_name', or upload the log again with 'class_column'."
            if log.class_names:
                advice = f"It has {', '.join(map(repr, log.class_names))}."
            detail = f"Trace {part.trace_id!r} has no class {part.class_name!r}. {advice}"
            raise InvalidRequest(detail, f"{at}/class_name")
        series = log.arrivals if isinstance(part, TraceArrivals) else log.durations
        if series is None:
            detail = (
                f"Trace {part.trace_id!r} has no service times. "
                "Give a distribution here, or upload the log again with 'duration' naming their column."
            )
            raise InvalidRequest(detail, f"{at}/trace_id")
        part.attach(series if part.class_name is None else log.of_class(series, part.class_name))

"""Ways to put a log through the library."""

import pytest

from sojourn import traces
from sojourn.model.errors import UnreadableTrace
from sojourn.model.problem import Problem
from sojourn.model.traces import TraceOptions


def analyse(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return traces.analyse(data, TraceOptions(**options), "t1")


def trace_of(content, **options):
    return analyse(content, **options)[0]


def numbers(content, **options):
    """The arrivals and durations of a log from which no row may be skipped."""
    trace, log = analyse(content, **options)
    assert trace.skipped.examples == []
    return log.arrivals.tolist(), None if log.durations is None else log.durations.tolist()


def refusal(content, **options):
    with pytest.raises(UnreadableTrace) as caught:
        analyse(content, **options)
    return Problem.of(caught.value)


def table(**columns):
    """Tab-separated, so that cells may hold commas."""
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def warnings_of(trace):
    return {warning.code: warning.detail for warning in trace.warnings}

"""The distributions in a solution: of a time, and of the number present."""

import math
from collections.abc import Sequence
from itertools import accumulate

from sojourn.model import limits
from sojourn.model.metrics import NumberMetrics, Report, TimeMetrics, percentile_key
from sojourn.plots import grids
from sojourn.plots.choices import refuse
from sojourn.plots.parts import Part, heading, key
from sojourn.plots.shapes import Cell, Chart, Numbers, Panel, Series, short, some_of

LANDMARKS = [1.0, 50.0, 99.9]
NUMBERS = ("number_in_system", "number_in_queue")
# Fewer points than this are not joined, since the curve between them is not known.
SMOOTH = 20
# Over all the parts of a solution.
MOST_TIMES, MOST_STATES = 20_000, 400_000
# Past this ratio of p99.9 to the median, a linear axis would hide the body of the distribution.
LONG_TAIL = 100
NEGLIGIBLE = 1e-4


def count_for(all_parts: int, *, fine: bool) -> int:
    return max(SMOOTH * 3, min(grids.FINE_POINTS if fine else grids.POINTS, MOST_TIMES // all_parts))


def times_for(parts: Sequence[Part], view: str, report: Report, count: int) -> list[float]:
    """From a solution that has the LANDMARKS: times that cover its curve, and whatever the report asks for."""
    times: list[TimeMetrics] = [getattr(part.metrics, view) for part in parts]
    # Where next to nobody waits, the response time gives the scale.
    end = max(map(_reach, times)) or max(_reach(part.metrics.response_time) for part in parts) or 1.0
    last = min(max([end * 1.02, *report.times]), limits.LARGEST)
    median = min(each.percentiles["p50"] or 0 for each in times)
    if median and last > LONG_TAIL * median:
        first = min(each.percentiles["p1"] or median / 10 for each in times)
        return grids.by_ratio(max(first, median / 1000), last, count)
    return sorted({*grids.even(0, end * 1.02, count), *grids.even(0, last, count)})


def _reach(time: TimeMetrics) -> float:
    known = [each for each in time.percentiles.values() if each is not None]
    return max(known) if known else 7 * (time.mean or 0)


def length_for(parts: Sequence[Part], all_parts: int) -> int:
    """Six standard deviations above the mean leave a thousandth of a geometric tail."""
    numbers = [part.metrics.number_in_system for part in parts]
    ends = [(n.mean or 0) + 6 * (math.sqrt(n.variance) if n.variance is not None else n.mean or 10) for n in numbers]
    return math.ceil(min(max(ends) + 3, limits.PMF_LENGTH, MOST_STATES // all_parts))


def time_rows(part: Part, view: str, report: Report) -> list[dict[str, Cell]]:
    curves = {f"cdf{ending}": getattr(metrics, view).cdf for ending, metrics in part.sources.items()}
    return [
        {"time": time} | {name: values[index] for name, values in curves.items()}
        for index, time in enumerate(report.times)
    ]


def occupancy_rows(part: Part, report: Report) -> list[dict[str, Cell]]:
    columns = {
        f"probability_{name.removeprefix('number_')}{ending}": getattr(metrics, name).pmf
        for name in NUMBERS
        for ending, metrics in part.sources.items()
    }
    return [
        {"number": number} | {name: values[number] for name, values in columns.items()}
        for number in range(report.pmf_length)
    ]


def time_chart(parts: Sequence[Part], view: str, report: Report, asked: Report) -> Chart:
    """`asked` is the caller's own report. Its percentiles and times get a dot."""
    series: list[Series] = []
    for colour, part in enumerate(parts):
        own = _time_series(part, view, report, asked, colour, tagged=len(parts) == 1)
        own[0].label = part.name if len(parts) > 1 else ""
        series += own
    tails = [_tail_of(each) for each in series]
    for each in series:
        each.tags = ()
    if any(part.analytic for part in parts):
        series += key("dots", "line" if len(report.times) >= SMOOTH else "rings")
    panels = [Panel("Share within that time", series, scale="share")]
    if any(x and share for each in tails for x, share in zip(each.x, each.y, strict=True)):
        panels.append(Panel("Share that takes longer", tails, scale="tail"))
    chart = Chart(heading(view), "", heading(view), panels, x_scale="from_zero")
    places = sorted(x for each in series for x in each.x if x is not None)
    if places and places[0] > 0 and places[-1] > LONG_TAIL * places[0] and len(report.times) >= SMOOTH:
        chart.x_scale = "log" if places[len(places) // 2] < places[-1] / 5 else "from_zero"
    chart.notes += [_time_note(part, view, named=len(parts) > 1) for part in parts]
    if len(parts) > 1 and asked.percentiles:
        chart.notes.append(f"Dots mark {some_of(list(map(percentile_key, asked.percentiles)))}.")
    return chart


def _time_note(part: Part, view: str, *, named: bool) -> str:
    note = f"Mean{f' ({part.name})' * named}: {short(getattr(part.metrics, view).mean)}."
    if leaving := (part.metrics.probability_loss or 0) + (part.metrics.probability_abandon or 0):
        note += f" This leaves out the {short(100 * leaving)}% of arrivals that are turned away or give up."
    return note


def _time_series(part: Part, view: str, report: Report, asked: Report, colour: int, *, tagged: bool) -> list[Series]:
    own, errors, theory = (getattr(each, view, None) for each in (part.metrics, part.half_widths, part.analytic))
    assert own is not None
    order = sorted(range(len(report.times)), key=report.times.__getitem__)
    is_smooth = len(order) >= SMOOTH

    def curve(time: TimeMetrics | None, places: Sequence[int] = order) -> Numbers:
        return [time.cdf[index] for index in places] if time else ()

    def percentiles(time: TimeMetrics | None) -> Numbers:
        return [time.percentiles.get(percentile_key(each)) for each in asked.percentiles] if time else ()

    times, shares = [report.times[index] for index in order], [each / 100 for each in asked.percentiles]
    joined = is_smooth and not (errors or theory)
    series = [
        Series(times, curve(own), "line" if joined else "dots", colour=colour, y_errors=curve(errors)),
        Series(percentiles(own), shares, "dots", colour=colour, x_errors=percentiles(errors)),
    ]
    if joined and times[0] == 0 and series[0].y[0]:  # the curve jumps to the share that takes no time at all
        series[0].x, series[0].y = [0, *times], [0, *curve(own)]
    if tagged and len(shares) <= 8:
        named = zip(asked.percentiles, percentiles(own), strict=True)
        series[1].tags = [f"{percentile_key(each)} = {short(value)}" for each, value in named]
    if joined and len(asked.times) < SMOOTH:
        marked = [index for index in order if report.times[index] in asked.times]
        series.append(Series([report.times[index] for index in marked], curve(own, marked), "rings", colour=colour))
    if theory:
        series.append(Series(times, curve(theory), "line" if is_smooth else "rings", colour=colour))
        if not is_smooth:
            series.append(Series(percentiles(theory), shares, "rings", colour=colour))
    return series


def _tail_of(series: Series) -> Series:
    """Below 1e-9, what is left of a probability is mostly rounding."""
    rest = [None if share is None or share > 1 - 1e-9 else 1 - share for share in series.y]
    return Series(series.x, rest, series.style, "", series.colour, series.x_errors, series.y_errors, series.tags)


def occupancy_chart(parts: Sequence[Part], *, trim: bool) -> Chart:
    """`trim` leaves out the states at either end that are too rare to see."""
    every = [each.number_in_system.pmf for part in parts for each in (part.metrics, part.analytic) if each]
    shown = range(len(every[0]))
    if trim and (seen := [at for pmf in every for at in _visible(pmf)]):
        shown = range(min(seen) if min(seen) > max(seen) / 4 else 0, min(max(seen) + 2, len(shown)))
    elif trim and None not in every[0]:
        raise refuse("view", f"State probabilities end at {shown[-1]:,}, and nearly always more are present.")
    panels = []
    # Those waiting are counted from 0, which is off the axis where many are always present.
    for name in NUMBERS[: 1 if shown.start else 2]:
        series = [each for colour, part in enumerate(parts) for each in _pmf(part, name, shown, colour, len(parts))]
        if any(value is not None for each in series for value in each.y):
            panels.append(Panel(f"{heading(name)}: share of time", series))
    if panels and any(part.analytic for part in parts):
        panels[0].series += key("bars" if len(parts) == 1 else "dots", "rings" if len(parts) == 1 else "line")
    chart = Chart("Occupancy", "", "Customers", panels, x_scale="whole")
    for part in parts:
        number = part.metrics.number_in_system
        beyond = 1 - sum(filter(None, number.pmf[: shown.stop]))
        rest = f" More than {shown[-1]:,} are present {short(100 * beyond)}% of the time."
        whose = f" ({part.name})" * (len(parts) > 1)
        chart.notes.append(
            f"Mean number in system{whose}: {short(number.mean)}." + rest * (beyond > 0.005 and None not in number.pmf)
        )
    return chart


def _visible(pmf: Numbers) -> tuple[int, ...]:
    totals = list(accumulate(each or 0 for each in pmf))
    seen = [at for at, total in enumerate(totals) if total > NEGLIGIBLE and total - (pmf[at] or 0) < 1 - NEGLIGIBLE]
    return (seen[0], seen[-1]) if seen else ()


def _pmf(part: Part, name: str, shown: range, colour: int, count: int) -> list[Series]:
    def values(number: NumberMetrics | None) -> Numbers:
        return number.pmf[shown.start : shown.stop] if number else ()

    own, errors, theory = (
        values(getattr(each, name, None)) for each in (part.metrics, part.half_widths, part.analytic)
    )
    if count == 1:
        series = [Series(shown, own, "bars", y_errors=errors)]
        return series + [Series(shown, theory, "rings", colour=None)] * bool(theory)
    label = part.name if name == NUMBERS[0] else ""
    series = [Series(shown, own, "dots", label, colour, y_errors=errors)]
    return series + [Series(shown, theory or own, "line", colour=colour)] * bool(theory or not errors)

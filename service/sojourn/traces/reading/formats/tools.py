"""Files whose column names show which program wrote them, and so what their times mean."""

from dataclasses import replace

import polars as pl

from sojourn.model.solution import Caveat
from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Skips
from sojourn.traces.reading.names import folded, meaning_of
from sojourn.traces.reading.source import Source, assumed

_NGINX_TIMES = ("msec", "timeiso8601", "timelocal", "time", "timestamp")
_NGINX_VARIABLES = {*_NGINX_TIMES[:3], "remoteaddr", "bodybytessent", "upstreamresponsetime", "httpuseragent"}


def recognise(source: Source, options: TraceOptions) -> Source:
    if source.roles:
        return source
    places = {folded(name): index for index, name in reversed(list(enumerate(source.names)))}
    return _jmeter(source, places) or _k6(source, places, options) or _nginx(source, places) or source


def _jmeter(source: Source, places: dict[str, int]) -> Source | None:
    """JMeter stamps a sample's start. A transaction controller adds a row that sums the samples within it."""
    if not (
        {"timestamp", "elapsed", "label"} <= places.keys() and {"responsecode", "threadname", "success"} & places.keys()
    ):
        return None
    signs = [{"responsemessage": "(?i)^Number of samples in transaction"}, {"url": "(?i)^null$", "datatype": "^$"}]
    sign = next((each for each in signs if each.keys() <= places.keys()), {})
    return replace(
        source,
        format="jmeter",
        roles={"arrival": places["timestamp"], "duration": places["elapsed"]},
        units={places["elapsed"]: "ms"},
        warnings=source.warnings + _parents(source, places, sign),
        is_total={places[name]: pattern for name, pattern in sign.items()},
    )


def _parents(source: Source, places: dict[str, int], sign: dict[str, str]) -> list[Caveat]:
    """A request with redirects or embedded resources is followed by its parts, as 'label-0' and so on."""
    rows = next(source.read([places[name] for name in ("label", *sign)], Skips()), None)
    if rows is None:
        return []
    is_total = pl.all_horizontal(
        bool(sign), *(pl.col(str(places[name])).fill_null("").str.contains(each) for name, each in sign.items())
    )
    labels = set(rows.filter(~is_total)[str(places["label"])])
    if not any(f"{label}-0" in labels for label in labels):
        return []
    return assumed(
        "Some labels also occur with '-0' after them, as when JMeter saves a request and then its redirects or "
        "embedded resources. Both are counted here, which overstates the load. Keep one kind with 'where'."
    )


def _k6(source: Source, places: dict[str, int], options: TraceOptions) -> Source | None:
    """k6 writes a row for each metric of a request, all stamped with its end. Its times are in milliseconds."""
    if {"metricname", "timestamp", "metricvalue"} <= places.keys():
        metric, time, value, where = places["metricname"], places["timestamp"], places["metricvalue"], []
    elif {"type", "metric", "datatime", "datavalue"} <= places.keys():
        metric, time, value = places["metric"], places["datatime"], places["datavalue"]
        where = [f"{source.names[places['type']]}:Point"]
    else:
        return None
    if not any(source.find(condition.split(":")[0]) == [metric] for condition in options.where):
        where.append(f"{source.names[metric]}:http_req_duration")
    return replace(source, format="k6", roles={"end": time, "duration": value}, units={value: "ms"}, where=where)


def _nginx(source: Source, places: dict[str, int]) -> Source | None:
    """A log format of the user's own, with fields that are named after nginx's variables."""
    time = next((places[name] for name in _NGINX_TIMES if name in places), None)
    has_events = any(meaning_of(name) in ("arrival", "start", "end") for name in source.names)
    if time is None or has_events or "requesttime" not in places or not _NGINX_VARIABLES & places.keys():
        return None
    # $msec holds seconds, whatever its name suggests.
    units = {time: "s"} if places.get("msec") == time else {}
    return replace(
        source, format="nginx", roles={"end": time, "duration": places["requesttime"]}, units=source.units | units
    )

"""Targets as short text: METRIC[.pNN][@TIME][[station=NAME]][[class=NAME]], then <= or >= and a limit."""

import re
from decimal import Decimal
from typing import Any

from sojourn.cli.gate import Stop
from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import percentile_key
from sojourn.model.targets import LEVELS, Check, Target
from sojourn.model.validation import parse

SECONDS = {"ns": "1e-9", "us": "1e-6", "ms": "1e-3", "s": "1", "min": "60", "h": "3600", "d": "86400"}

_SCOPES = {"station": "station", "class": "class_name"}
_SCOPE = r"\[(station|class)=([^\]]+)\]"
_TARGET = re.compile(
    rf"(?P<metric>\w+)(?:\.(?:mean|p(?P<percentile>[0-9]+(?:\.[0-9]+)?)))?(?:@(?P<within>[^\[<>=]+))?"
    rf"(?P<scopes>(?:{_SCOPE})*)\s*(?P<relation><=|>=)(?P<limit>.+)"
)
_QUANTITY = re.compile(r"([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]{1,3})?)\s*([a-zA-Zµ%]*)")


def is_time(metric: str) -> bool:
    return metric.endswith("_time")


def is_share(metric: str) -> bool:
    return metric in (*LEVELS, "utilization") or metric.startswith("probability")


def read_target(text: str, unit: str | None) -> dict[str, Any]:
    """The fields of a Target. `unit` is the model's unit of time, where that is known."""
    try:
        fields = _fields(text.strip(), unit)
        parse(Target, fields)
    except InvalidRequest as error:
        reason = error.faults[0][1] if error.faults else error.detail
        reason = reason.replace("'within': the time limit", "its time, as in 'service_level@20>=80%'")
        raise Stop(f"--target {text!r}: " + reason.replace("take 'within'", "take a time after @")) from None
    return fields


def _fields(text: str, unit: str | None) -> dict[str, Any]:
    if not (found := _TARGET.fullmatch(text)):
        raise InvalidRequest(
            "Write a metric, <= or >=, and a limit, as in 'response_time.p99<=0.2' or 'service_level@20>=80%'. "
            "Put it in quotes, or the shell takes < and > for itself."
        )
    metric = found["metric"]
    fields: dict[str, Any] = {"metric": metric}
    if found["percentile"]:
        fields["percentile"] = float(found["percentile"])
    for scope, name in re.findall(_SCOPE, found["scopes"]):
        if fields.setdefault(_SCOPES[scope], name) != name:
            raise InvalidRequest(f"A target has one {scope}. Give another --target for the other.")
    # The metric is checked first, since what a unit means depends on it.
    parse(Target, fields | {"max": 0} | ({"within": 0} if found["within"] else {}))
    if found["within"]:
        fields["within"] = _time(found["within"], unit)
    limit = _time(found["limit"], unit) if is_time(metric) else _number(found["limit"], metric)
    return fields | {"max" if found["relation"] == "<=" else "min": limit}


def _quantity(text: str) -> tuple[Decimal, str]:
    if not (found := _QUANTITY.fullmatch(text.strip())):
        raise InvalidRequest(f"{text.strip()!r} is not a number of 0 or more, such as 0.25.")
    return Decimal(found[1]), found[2].replace("µ", "u")


def _time(text: str, unit: str | None) -> float:
    number, suffix = _quantity(text)
    if not suffix:
        return float(number)
    if suffix not in SECONDS:
        raise InvalidRequest(f"{suffix!r} is not a unit of time. Choose from {', '.join(SECONDS)}.")
    if unit is None:
        raise InvalidRequest(
            "A model file's unit of time is its author's choice. Say which it is, as with --model-unit s, "
            "or write a bare number in that unit."
        )
    return float(number * Decimal(SECONDS[suffix]) / Decimal(SECONDS[unit]))


def _number(text: str, metric: str) -> float:
    number, suffix = _quantity(text)
    if suffix and not (suffix == "%" and is_share(metric)):
        raise InvalidRequest(f"{metric!r} takes {'a share or a percentage' if is_share(metric) else 'a bare number'}.")
    if suffix and number > 100:
        raise InvalidRequest(f"{metric!r} runs from 0% to 100%.")
    return float(number / 100 if suffix else number)


def write_target(target: Check, unit: str | None) -> str:
    """As `--target` would take it, with both limits if it has two."""
    name = target.metric + ("" if target.percentile is None else f".{percentile_key(target.percentile)}")
    name += "" if target.within is None else f"@{target.within:.6g}{unit or ''}"
    name += "".join(f"[{scope}={value}]" for scope, field in _SCOPES.items() if (value := getattr(target, field)))
    limits = ((">=", target.min), ("<=", target.max))
    written = [f"{sign} {write_value(target.metric, limit, unit, 10)}" for sign, limit in limits if limit is not None]
    return f"{name} {' and '.join(written)}"


def write_value(metric: str, value: float, unit: str | None, digits: int = 4) -> str:
    """Only 1 itself is written as 100%."""
    if is_share(metric):
        text = f"{100 * value:.{digits}g}"
        return (
            write_value(metric, value, unit, digits + 1) if text == "100" and value < 1 and digits < 17 else f"{text}%"
        )
    text = f"{value:.0f}" if 10**digits - 0.5 <= value < 1e15 else f"{value:.{digits}g}"
    return text + (unit or "" if is_time(metric) else "")

"""Which changes break a promise.

An interface is a flat table: each thing that a caller can name, and the facts about it. A part is named after its
whole, as `schema Queue > servers`. A fact that has no rule here must stay as it is.
"""

import math
from collections.abc import Iterator
from typing import Any

Facts = dict[str, Any]
Interface = dict[str, Facts]

PART = " > "
# The fact `flow`: whether a caller sends the thing, gets it, or both. Without it, the thing is sent.
SENT, ANSWERED, BOTH = "sent", "answered", "both"
LOWER = {"minimum": -math.inf, "minLength": 0, "minItems": 0, "minProperties": 0}
UPPER = ("maximum", "maxLength", "maxItems", "maxProperties", "default_limit")
RULED = {
    "flow",
    "required",
    "nullable",
    "choices",
    "constraints",
    "exclusiveMinimum",
    "exclusiveMaximum",
    *LOWER,
    *UPPER,
}


def breaks(released: Interface, current: Interface) -> list[str]:
    """A sentence for each broken promise. The parts of something that is gone are not listed."""
    found = []
    for name, old in released.items():
        if name not in current:
            found += [f"{name}: is gone"] if PART not in name or _whole(name) in current else []
        elif current[name] != old:
            found += [f"{name}: {fault}" for fault in _changes(old, current[name])]
    for name, new in current.items():
        if name in released or (whole := released.get(_whole(name))) is None:
            continue
        if new.get("required") and ANSWERED not in (new.get("flow"), whole.get("flow")):
            found.append(f"{name}: is new and required")
    return found


def _whole(name: str) -> str:
    return name.rpartition(PART)[0]


def _changes(old: Facts, new: Facts) -> Iterator[str]:
    for fact in sorted(old.keys() - RULED):
        if fact not in new or new[fact] != old[fact]:
            yield f"{fact} was {old[fact]!r}, and is {new.get(fact)!r}"
    if "choices" in new and (lost := [each for each in old.get("choices", ()) if each not in new["choices"]]):
        yield f"has lost {lost}"
    flow = old.get("flow", SENT)
    if flow != ANSWERED:
        yield from _narrowings(old, new)
    if flow != SENT:
        yield from _widenings(old, new)


def _narrowings(old: Facts, new: Facts) -> Iterator[str]:
    """What could be sent, and is now refused."""
    if new.get("required") and not old.get("required"):
        yield "is now required"
    if old.get("nullable") and not new.get("nullable"):
        yield "no longer takes null"
    if "choices" in new and "choices" not in old:
        yield f"now takes only {new['choices']}"
    for keyword, value in new.get("constraints", {}).items():
        if old.get("constraints", {}).get(keyword) != value:
            yield f"has a new {keyword}"
    before = _bounds(old)
    yield from (f"has a narrower {bound}" for bound, tightness in _bounds(new).items() if tightness > before[bound])


def _widenings(old: Facts, new: Facts) -> Iterator[str]:
    """What a caller may now get, and had no reason to expect."""
    if old.get("required") and not new.get("required"):
        yield "may now be absent"
    if new.get("nullable") and not old.get("nullable"):
        yield "may now be null"
    # A generated client fails on a value that it does not know. One that a request can hold comes back only if sent.
    is_closed = "choices" in old and old["flow"] == ANSWERED
    if is_closed and ("choices" not in new or any(each not in old["choices"] for each in new["choices"])):
        yield "may now hold a value that clients do not know"


def _bounds(facts: Facts) -> dict[str, tuple[float, bool]]:
    """For each bound, a pair that is the larger the less it allows. The second item is whether the end is left out."""
    bounds = {bound: (facts.get(bound, unbounded), False) for bound, unbounded in LOWER.items()}
    bounds |= {bound: (-facts.get(bound, math.inf), False) for bound in UPPER}
    if "exclusiveMinimum" in facts:
        bounds["minimum"] = max(bounds["minimum"], (facts["exclusiveMinimum"], True))
    if "exclusiveMaximum" in facts:
        bounds["maximum"] = max(bounds["maximum"], (-facts["exclusiveMaximum"], True))
    return bounds

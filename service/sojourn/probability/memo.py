"""Remembers what was worked out from an object for as long as that object lives."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


def by_identity(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """For arguments that never change, but are slow to hash or compare. The result must not refer to its argument."""
    found: dict[int, Value] = {}

    @wraps(function)
    def remembered(key: Key) -> Value:
        if id(key) not in found:
            found[id(key)] = function(key)
            weakref.finalize(key, found.pop, id(key), None).atexit = False
        return found[id(key)]

    return remembered

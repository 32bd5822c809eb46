"""Requests that are nearly right. Most that are drawn from the schema alone break a rule between two fields, and so
never reach a solver.
"""

import copy
import random
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

KEPT = 40
LARGEST_KEPT = 40
FACTORS = (0, 1e-90, 1e-12, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-9, 1.1, 2, 10, 1e3, 1e12, 1e90)
DISTRIBUTIONS = {"distribution", "service", "patience", "interarrival", "think_time", "batch_size", "packet_bits"}

Place = tuple[str, Any]
"""The name of the field that holds an object or a list, and that object or list."""


class Variants:
    """Changes requests that were accepted: by scaling a number, or by grafting a field from any request at all."""

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._accepted: dict[str, list[Any]] = defaultdict(list)
        self._fields: dict[str, list[tuple[str, Any]]] = defaultdict(list)
        self._distributions: list[Any] = []

    def note(self, route: str, body: Any, *, accepted: bool) -> None:
        places = list(_places(route, body))
        if accepted and len(places) <= LARGEST_KEPT:
            self._keep(self._accepted[route], body, KEPT)
        for name, part in places:
            if isinstance(part, dict):
                for field in part.items():
                    self._keep(self._fields[_kind(name, part)], field, 10 * KEPT)
                if accepted and name in DISTRIBUTIONS:
                    self._keep(self._distributions, part, 10 * KEPT)

    def draw(self, route: str) -> Any:
        """There must be an accepted request of this route."""
        body = copy.deepcopy(self._chance.choice(self._accepted[route]))
        if isinstance(body, str):
            at, filler = self._chance.randrange(len(body) + 1), self._chance.choice(body + '-e:"\t9')
            return body[:at] + filler * self._chance.choice((0, 1, 1, 12)) + body[at + self._chance.randrange(3) :]
        for _ in range(self._chance.choice((1, 1, 2, 3))):
            self._change(*self._chance.choice(list(_places(route, body))))
        return body

    def _change(self, name: str, part: Any) -> None:
        chance = self._chance
        step: Any = chance.choice(list(part) if isinstance(part, dict) else range(len(part))) if part else None
        value = None if step is None else part[step]
        if step in DISTRIBUTIONS and self._distributions and chance.random() < 0.7:
            part[step] = copy.deepcopy(chance.choice(self._distributions))
        elif type(value) in (int, float) and chance.random() < 0.7:
            scaled = min(abs(value or 1) * chance.choice(FACTORS), 1e100)
            part[step] = round(scaled) if isinstance(value, int) and scaled >= 1 else scaled
        elif isinstance(part, dict) and (fields := self._fields[_kind(name, part)]):
            field, given = chance.choice(fields)
            part[field] = copy.deepcopy(given)

    def _keep(self, kept: list[Any], item: Any, most: int) -> None:
        """The first stays for ever: it comes from the route's example."""
        if len(kept) < most:
            kept.append(item)
        else:
            kept[self._chance.randrange(1, most)] = item


def _kind(name: str, part: dict[str, Any]) -> str:
    return str(part.get("type", name))


def _places(name: str, part: Any) -> Iterator[Place]:
    if isinstance(part, dict | list):
        yield name, part
        for field, child in part.items() if isinstance(part, dict) else ((name, child) for child in part):
            yield from _places(field, child)

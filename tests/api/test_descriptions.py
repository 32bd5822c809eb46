"""Whoever reads only the OpenAPI document, or a client's hints in an editor, learns what each thing is and its unit."""

import re

import pytest

from tests.api.published import OPERATIONS, PARAMETERS, SCHEMAS, names_in, objects_in

FIELDS = {
    (owner, name): field for owner, schema in SCHEMAS.items() for name, field in schema.get("properties", {}).items()
} | {key: each["schema"] | {"description": each.get("description", "")} for key, each in PARAMETERS.items()}

# The only ways in which a unit is said, so that one thing has one name.
TIME = "in units of time|in seconds|in steps|this many seconds"
RATE = "per unit of time|per second"
SHARE = "from 0 to 1(?!0)"
COUNT = "[Nn]umbers? of|line number|[Ii]ndex"
BORROWED = "in the variable's unit|in the metric's unit|in the unit (of|that)|in any unit|per unit of the variable"
OTHER = "from 0 to 100|from −1 to 1|erlangs|bits|radians|units of distance|currency|customers squared"
NONE = r"without a unit|\bratios?\b|factor|rank|status code"
ANY_UNIT = "|".join((TIME, RATE, SHARE, COUNT, BORROWED, OTHER, NONE))
# A name that says what kind of quantity it is must have that kind of unit.
UNIT_BY_NAME = {
    "(.*_)?(times?|patience|duration)|interval_length|quantum|span|within": TIME,
    "(.*_)?rates?|(max_)?throughput": RATE,
    "probability.*|.*_probabilit(y|ies)|p|p_value|(.*_)?cdf|pmf|utilization|.*_level|confidence": SHARE,
    "(min_)?servers|replicas|capacity|.*population|.*_count|rows|customers": COUNT,
}
NOT_QUANTITIES = {"seed"}


def is_quantity(field):
    """A number, a list or a map of numbers, or a distribution. A model's own fields have their own units."""
    referred = names_in(field)
    maps = [SCHEMAS[name].get("additionalProperties") for name in referred]
    has_numbers = any(part.get("type") in ("number", "integer") for part in objects_in([field, maps]))
    return has_numbers or "Distribution" in referred | names_in(maps)


def states_its_unit(name, description):
    unit = next((unit for names, unit in UNIT_BY_NAME.items() if re.fullmatch(names, name)), ANY_UNIT)
    return bool(re.search(unit, description))


def is_sentence(text):
    return bool(re.fullmatch(r"[^a-z\s].*\.", text or "", re.DOTALL))


def test_every_route_has_a_summary_and_says_what_it_answers():
    assert [name for name, each in OPERATIONS.items() if not re.fullmatch(r"[A-Z].{9,99}[^.]", each["summary"])] == []
    responses = [(name, each) for name, operation in OPERATIONS.items() for each in operation["responses"].values()]
    assert [name for name, response in responses if not is_sentence(response["description"])] == []


def test_every_schema_field_and_parameter_is_described():
    assert [key for key, each in (SCHEMAS | FIELDS).items() if not is_sentence(each.get("description"))] == []


def test_every_quantity_states_its_unit():
    quantities = {key: field for key, field in FIELDS.items() if is_quantity(field) and key[1] not in NOT_QUANTITIES}
    assert quantities.keys() >= {("Queue", "service"), ("TimeMetrics", "percentiles"), ("get_job", "wait")}
    assert [key for key, field in quantities.items() if not states_its_unit(key[1], field.get("description", ""))] == []


@pytest.mark.parametrize(
    ("name", "description"),
    [("cost", "What it costs."), ("think_time", "The number of pauses."), ("probability_wait", "From 0 to 100.")],
)
def test_a_missing_or_wrong_unit_is_noticed(name, description):
    assert not states_its_unit(name, description)

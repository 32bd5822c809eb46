"""What every model and every number in the vocabulary has in common."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from sojourn.model import limits
from sojourn.model.errors import InvalidRequest


class Model(BaseModel):
    """Part of a request."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Sparse(Model):
    """Part of a request that is written with only the fields that are set, so that it can be sent back as it is."""

    @model_serializer(mode="wrap")
    def _only_what_is_set(self, write: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]  # noqa: ANN202
        # A return annotation would replace the model's schema.
        given = self.model_fields_set
        return {name: value for name, value in write(self).items() if name in given and value is not None}


def _require_every_field(schema: dict[str, Any]) -> None:
    """An answer is written with all its fields. A default only spares the code that builds it."""
    schema["required"] = list(schema["properties"])


class Answer(BaseModel):
    """Part of an answer. An infinite number is `math.inf` here, and `null` in JSON."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, ser_json_inf_nan="null", json_schema_extra=_require_every_field
    )


def _whole(value: Any) -> Any:
    """JavaScript and spreadsheets write 2 as 2.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _not_tiny(value: float) -> float:
    if 0 < value < limits.SMALLEST:
        raise InvalidRequest(f"{value:g} is too small to compute with. The least is {limits.SMALLEST:g}.")
    return value


Float = Annotated[float, Field(strict=True, allow_inf_nan=False, json_schema_extra={"format": "double"})]
Int = Annotated[int, Field(strict=True, json_schema_extra={"format": "int64"})]
# Bounds go before validators in an annotation, or they are missing from the schema.
WHOLE = BeforeValidator(_whole)

Number = Annotated[Float, Field(ge=-limits.LARGEST, le=limits.LARGEST)]
NonNegative = Annotated[Float, Field(ge=0, le=limits.LARGEST)]
Positive = Annotated[Float, Field(gt=0, le=limits.LARGEST), AfterValidator(_not_tiny)]
Rate = Annotated[NonNegative, AfterValidator(_not_tiny)]
Probability = Annotated[Float, Field(ge=0, le=1)]
Chance = Annotated[Float, Field(gt=0, le=1), AfterValidator(_not_tiny)]
Fraction = Annotated[Float, Field(gt=0, lt=1)]
Percentile = Annotated[Float, Field(gt=0, lt=100)]

Integer = Annotated[Int, Field(ge=-limits.COUNT, le=limits.COUNT), WHOLE]
Count = Annotated[Int, Field(ge=0, le=limits.COUNT), WHOLE]
PositiveCount = Annotated[Int, Field(ge=1, le=limits.COUNT), WHOLE]
Servers = Annotated[Int, Field(ge=1, le=limits.SERVERS), WHOLE]
ServersOnDuty = Annotated[Int, Field(ge=0, le=limits.SERVERS), WHOLE]
LongCount = Annotated[Int, Field(ge=0, lt=2**53), WHOLE]

# A list without a limit on its length stops at its first fault: a million of them would take a gigabyte to describe.
LONG = Field(fail_fast=True)
Row = Annotated[list[Number], LONG]
Matrix = Annotated[list[Row], LONG]

Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]

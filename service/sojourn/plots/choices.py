"""The query parameters that ask for a table or a picture, and say of what."""

from typing import Literal, Self

from pydantic import model_validator

from sojourn.model.base import Model, Name
from sojourn.model.errors import InvalidRequest
from sojourn.model.targets import Metric

SolutionView = Literal["response_time", "waiting_time", "occupancy", "metrics"]


class Choice(Model):
    # A generated client would send a default unasked.
    format: Literal["json", "csv", "svg"] | None = None
    """`csv` answers with a table, and `svg` with a plot. The default is `json`."""

    @model_validator(mode="after")
    def _check_format(self) -> Self:
        if self.format in (None, "json") and (given := sorted(self.model_fields_set - {"format"})):
            detail = f"{given[0]!r} chooses what a table or a plot shows. Add 'format=csv' or 'format=svg'."
            raise InvalidRequest(detail, f"/{given[0]}")
        return self


class MetricChoice(Choice):
    metric: Metric | None = None
    """With `csv` or `svg`: the one metric to show of a sweep, or in the view `metrics`."""
    station: Name | None = None
    """With `csv` or `svg`: show only this station."""
    class_name: Name | None = None
    """With `csv` or `svg`: show only this class."""


class SolutionChoice(MetricChoice):
    view: SolutionView | None = None
    """With `csv` or `svg`: what to show. By default `response_time`; `waiting_time` if the targets are about the wait;
    or `occupancy` if `report` asks only for that."""


class JobChoice(MetricChoice):
    view: Literal[SolutionView, "timeline", "records"] | None = None
    """With `csv` or `svg`: what to show of a solution. By default it is what the job was asked to keep."""


class ChainChoice(Choice):
    view: Literal["transient", "long_run"] | None = None
    """With `csv` or `svg`: what to show. By default `transient` if the body has `steps` or `times`, else `long_run`."""


def refuse(parameter: str, detail: str) -> InvalidRequest:
    return InvalidRequest(detail, f"/query/{parameter}")

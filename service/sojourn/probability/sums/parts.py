"""The terms of a sum, as laws."""

from typing import NamedTuple

from sojourn.model import limits
from sojourn.model.errors import InvalidRequest
from sojourn.model.probability import SumRequest
from sojourn.probability.laws import Constant, Law
from sojourn.probability.variables import variable_of


class Part(NamedTuple):
    """`scale` times the sum of independent draws."""

    law: Law
    copies: int
    scale: float


def parts_of(request: SumRequest) -> list[Part]:
    """One for each term. No scale is 0."""
    parts = []
    for index, term in enumerate(request.terms):
        law = variable_of(term.distribution)
        size = abs(term.scale) * float(abs(law.quantile([1e-9, 1 - 1e-9])).max())
        if size and not limits.SMALLEST / 1e10 <= size <= limits.LARGEST * 1e10:
            detail = f"With its scale, this term has values near {size:.3g}, which cannot be computed with."
            raise InvalidRequest(detail, f"/terms/{index}")
        parts.append(Part(law, term.count, term.scale) if term.scale else Part(Constant(0.0), 1, 1.0))
    return parts

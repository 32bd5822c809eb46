"""Numbers that are either listed in a request or kept in a stored trace."""

from typing import Any, Protocol, Self

from pydantic import PrivateAttr

from sojourn.model.base import Name, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.rules import exactly_one


class Series(Protocol):
    """A list or an array of numbers."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> Any: ...


class Recorded(Sparse):
    trace_id: Name | None = None
    """The `id` of a stored trace. Its times are in seconds, so the rest of the request must be too."""
    class_name: Name | None = None
    """Use only this class's rows of the stored trace."""

    _stored: Series | None = PrivateAttr(None)

    def __eq__(self, other: object) -> bool:
        """A stored trace never changes, so its id stands for its numbers. Pydantic would compare the arrays."""
        return type(other) is type(self) and vars(other) == vars(self)

    @property
    def listed(self) -> list[float] | None:
        """The numbers, where the request itself holds them."""
        return None

    @property
    def series(self) -> Series:
        """The numbers, wherever they come from."""
        if self.listed is not None:
            return self.listed
        if self._stored is None:
            raise InvalidRequest(f"Trace {self.trace_id!r} has not been loaded.")
        return self._stored

    def attach(self, stored: Series) -> Self:
        """Supplies the numbers that `trace_id` refers to. They are never written out with the model."""
        self._stored = stored
        return self

    def _require_one_source(self, field: str) -> None:
        exactly_one(self, field, "trace_id")
        if self.class_name is not None and self.trace_id is None:
            raise InvalidRequest("'class_name' picks rows of a stored trace, so it needs 'trace_id'.", "/class_name")

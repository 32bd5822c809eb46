"""What is kept of an uploaded log: the numbers that a replay needs, and nothing that could identify anyone."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Adding an array needs no new version, since a reader ignores the names that it does not know.
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Log:
    arrivals: Floats
    """Seconds from the first arrival, in order. Ties keep the file's order."""
    durations: Floats | None
    """Seconds in service, one for each arrival."""

    def to_bytes(self) -> bytes:
        """A NumPy `.npz` archive of named arrays. Every later release must be able to open it."""
        arrays = {"format_version": np.array(FORMAT_VERSION, dtype="<i8"), "arrivals": self.arrivals.astype("<f8")}
        if self.durations is not None:
            arrays["durations"] = self.durations.astype("<f8")
        stored = io.BytesIO()
        np.savez(stored, allow_pickle=False, **arrays)
        return stored.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            if (version := int(arrays["format_version"])) > FORMAT_VERSION:
                raise ValueError(f"This trace is stored in format {version}, which only a later release can read.")
            return cls(arrays["arrivals"], arrays.get("durations"))

"""What is kept of an uploaded log: the numbers that a replay needs, and the names of its classes."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ClassNumbers = NDArray[np.uint8]

# Adding an array needs no new version, since a reader ignores the names that it does not know.
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Log:
    arrivals: Floats
    """Seconds from the first arrival, in order. Ties keep the file's order."""
    durations: Floats | None
    """Seconds in service, one for each arrival."""
    classes: ClassNumbers | None = None
    """Each arrival's place in `class_names`."""
    class_names: tuple[str, ...] = ()

    def of_class(self, series: Floats, name: str) -> Floats:
        return series[np.flatnonzero(self.classes == self.class_names.index(name))]

    def to_bytes(self) -> bytes:
        """A NumPy `.npz` archive of named arrays. Every later release must be able to open it."""
        arrays = {"format_version": np.array(FORMAT_VERSION, "<i8"), "arrivals": np.asarray(self.arrivals, "<f8")}
        if self.durations is not None:
            arrays["durations"] = np.asarray(self.durations, "<f8")
        if self.classes is not None:
            arrays |= {"classes": self.classes, "class_names": np.array(self.class_names)}
        stored = io.BytesIO()
        np.savez(stored, allow_pickle=False, **arrays)
        return stored.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            if (version := int(arrays["format_version"])) > FORMAT_VERSION:
                raise ValueError(f"This trace is stored in format {version}, which only a later release can read.")
            names = tuple(map(str, arrays.get("class_names", ())))
            return cls(arrays["arrivals"], arrays.get("durations"), arrays.get("classes"), names)

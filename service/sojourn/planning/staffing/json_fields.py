"""JSON for many objects of one shape, straight from arrays."""

from typing import Any

import numpy as np
from pydantic_core import to_json


def json_fields(tree: dict[str, Any]) -> list[bytes]:
    """An object without its braces for each row of the tree's arrays. Its other values are shared, and hold no '%'."""
    columns: list[list[bytes]] = []
    written: dict[int, list[bytes]] = {}

    def placeholder(column: np.ndarray) -> str:
        if id(column) not in written:
            written[id(column)] = to_json(column.ravel().tolist(), inf_nan_mode="null")[1:-1].split(b",")
        columns.append(written[id(column)])
        return "%b"

    template = to_json(tree, fallback=placeholder)[1:-1].replace(b'"%b"', b"%b")
    return [template % row for row in zip(*columns, strict=True)]

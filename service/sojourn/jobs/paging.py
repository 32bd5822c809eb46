"""Ids that sort by age, so that the last id of a page is the cursor of the next."""

import re
import secrets
import time
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, Select


def new_id(prefix: str) -> str:
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def is_id(text: str) -> bool:
    return re.fullmatch("[a-z]+_[0-9a-f]{32}", text) is not None


def page(
    connection: Connection, query: Select[*tuple[Any, ...]], cursor: str | None, limit: int
) -> tuple[Sequence[RowMapping], str | None]:
    """Rows from after the cursor, newest first, and the next cursor. The query must select `id`."""
    key = query.selected_columns.id
    if cursor is not None:
        query = query.where(key < cursor)
    rows = connection.execute(query.order_by(key.desc()).limit(limit + 1)).mappings().all()
    return rows[:limit], rows[limit - 1]["id"] if len(rows) > limit else None

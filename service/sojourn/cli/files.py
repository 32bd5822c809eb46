"""Tells a model file from a log, and reads a model file as editors save it."""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from sojourn.cli.gate import Exit, Stop

Log = Path | bytes

_OPENING_BYTES = 2**20
# JSON has no comments or fences, but a model file that starts with one should be told so.
_FIRST_OBJECT = re.compile(r"\s*+(?:(?:```|//|#).*+\s*+)*+(?=\{)")


def read_input(name: str) -> dict[str, Any] | Log:
    """A model file's content, or else the log, unread."""
    path = Path(name)
    try:
        # A pipe can be read only once.
        source: Log = sys.stdin.buffer.read() if name == "-" else path if path.is_file() else path.read_bytes()
        opening = first_bytes(source, _OPENING_BYTES)
        text = _decode(opening, "replace")
        if not text.strip():
            raise Stop(f"{_called(name)} is empty.")
        if path.suffix.lower() in (".yaml", ".yml", ".toml") and not _FIRST_OBJECT.match(text):
            raise Stop(f"{_called(name)} is not JSON, as a model file must be.")
        if not _is_model(text):
            return source
        return _read_model(source if isinstance(source, bytes) else source.read_bytes(), _called(name))
    except OSError as error:
        raise Stop(f"{_called(name)} cannot be read: {error.strerror}.") from None


def first_bytes(source: Log, count: int) -> bytes:
    if isinstance(source, bytes):
        return source[:count]
    with source.open("rb") as file:
        return file.read(count)


def _called(name: str) -> str:
    return "Standard input" if name == "-" else repr(name)


def _decode(data: bytes, errors: str) -> str:
    text = data.decode(json.detect_encoding(data), errors).lstrip("\ufeff")
    return re.sub("\r\n?", "\n", text)


def _is_model(opening: str) -> bool:
    """A model is one JSON object, and a log needs several. Names would not tell: a log's rows may have a `queue`."""
    if not (start := _FIRST_OBJECT.match(opening)):
        return False
    try:
        _, end = json.JSONDecoder(strict=False).raw_decode(opening, start.end())
    except (ValueError, RecursionError):
        lines = [line for line in opening.split("\n")[:100] if line.strip()]
        return sum(line.startswith("{") and line.rstrip(" ,").endswith("}") for line in lines) <= max(
            len(lines) * 0.75, 1
        )
    return "{" not in opening[end:]


def _read_model(data: bytes, name: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            [(field, _)] = Counter(field for field, _ in pairs).most_common(1)
            raise Stop(f"{name} gives {field[:200]!r} twice in one object. Keep one.")
        return fields

    try:
        model: dict[str, Any] = json.loads(_decode(data, "strict"), object_pairs_hook=without_repeats)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        detail = f"{name}, line {line}: This is not UTF-8 or UTF-16. Save the file as UTF-8."
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        detail = f"{place}: {error.msg.removesuffix(' at')}. A model file is JSON, without comments or trailing commas."
    except (ValueError, RecursionError):
        detail = f"{name} is nested too deeply, or has too long a number."
    else:
        return model
    raise Stop(detail, Exit.BAD_INPUT, "malformed_body")

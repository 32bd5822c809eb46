"""Writes `openapi/openapi.json` from the routes. Run it after any change to a route or a model."""

import json
from pathlib import Path

from sojourn.api.specification import specification

TARGET = Path(__file__).resolve().parent.parent / "openapi" / "openapi.json"

if __name__ == "__main__":
    TARGET.write_text(json.dumps(specification(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")

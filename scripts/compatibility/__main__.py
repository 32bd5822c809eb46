"""Records the interface as released, in `openapi/released.json`, unless it breaks the release that is there."""

import argparse
import sys
from pathlib import Path

from sojourn.model import limits

from . import record
from .rules import Interface, breaks


def release(interface: Interface, file: Path, *, is_first: bool) -> None:
    if changed := [each.variable for each, value in limits.SETTINGS.items() if value != each.default]:
        sys.exit(f"Unset {', '.join(changed)} first. The bounds of fields follow the limits.")
    if not is_first:
        if not file.exists():
            sys.exit(f"{file} is missing. Restore it, or give --nothing-released-yet.")
        if broken := breaks(record.read(file), interface):
            sys.exit("\n".join([*broken, "Nothing was recorded, since these break the last release."]))
    record.write(interface, file)
    print(f"Recorded {len(interface):,} names in {file}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m scripts.compatibility", description=__doc__, allow_abbrev=False)
    parser.add_argument("--nothing-released-yet", action="store_true", help="replace the record, whatever it breaks")
    is_first = parser.parse_args().nothing_released_yet
    release(record.current(), record.RELEASED, is_first=is_first)

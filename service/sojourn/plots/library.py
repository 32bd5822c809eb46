"""What matplotlib must find when it is first imported."""

import logging
import os
from pathlib import Path


def prepare(cache: Path) -> None:
    """A service's user may have no home to write in. If `cache` fails too, matplotlib takes a temporary folder."""
    os.environ.setdefault("MPLCONFIGDIR", str(cache))
    # Text is measured in the bundled font, so a plot is the same on every machine.
    os.environ["MPL_IGNORE_SYSTEM_FONTS"] = "1"
    # A notebook that starts the service passes on a backend that may not be installed here, which fails the import.
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)

"""The interface as it is now, and the file that keeps it as it was released."""

import json
from copy import deepcopy
from pathlib import Path

from sojourn import cli, client
from sojourn.api.specification import generated, shaped
from sojourn.cli.gate import Exit
from sojourn.model import limits
from sojourn.model.errors import SojournError
from sojourn.settings import Settings
from sojourn.simulation import preparation

from . import program
from .document import promises_of
from .rules import PART, Interface

RELEASED = Path(__file__).resolve().parents[2] / "openapi" / "released.json"


def current() -> Interface:
    document = generated()
    http = promises_of(shaped(deepcopy(document)), document)
    # A model has null for these, since they apply only to some runs.
    http[f"schema SimulationOptions{PART}customers"]["default"] = preparation.CUSTOMERS
    http[f"schema SimulationOptions{PART}replications"]["default"] = preparation.REPLICATIONS
    entries = (
        *http.items(),
        *program.error_entries(SojournError.__subclasses__()),
        *program.command_entries(cli.app),
        *((f"exit status {status.name}", {"value": status.value}) for status in Exit),
        *program.variable_entries(Path(cli.__file__).parent),
        *program.setting_entries(Settings, limits.SETTINGS),
        *program.python_entries(client),
    )
    # As it would come back from the file: a tuple is a list there.
    interface: Interface = json.loads(json.dumps(dict(entries)))
    return interface


def read(file: Path) -> Interface:
    interface: Interface = json.loads(file.read_text("utf-8"))
    return interface


def write(interface: Interface, file: Path) -> None:
    """One line for each thing, so that a release's diff lists what it adds."""
    lines = (f"{json.dumps(name)}: {json.dumps(facts, sort_keys=True)}" for name, facts in sorted(interface.items()))
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

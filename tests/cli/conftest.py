import json
import os
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from sojourn.cli import app


@pytest.fixture
def sojourn(monkeypatch):
    """Runs a command line in this process, from the project's root. `stdin` is bytes, text or a model."""
    monkeypatch.chdir(Path(__file__).parents[2])
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("SOJOURN_", "FORCE_COLOR"))
    }
    monkeypatch.setattr(os, "environ", environment | {"COLUMNS": "110"})

    def run(line, stdin=None):
        given = json.dumps(stdin) if isinstance(stdin, dict) else stdin
        return CliRunner().invoke(app, shlex.split(line), input=given, catch_exceptions=False)

    return run

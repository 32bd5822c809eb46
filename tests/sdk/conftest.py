"""Clients generated as docs/sdks.md says, in a folder that is laid out like the repository."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from scripts.generate_client import ROOT, lacking
from tests.conftest import skip_outside_ci


@pytest.fixture(scope="session")
def generate(tmp_path_factory):
    """Gives a client's folder, and what its generator printed. Each is generated once."""
    clients = tmp_path_factory.mktemp("checkout") / "clients"

    @cache
    def generated(language) -> tuple[Path, str]:
        if reason := lacking(language):
            skip_outside_ci(reason)
        script = [sys.executable, ROOT / "scripts" / "generate_client.py", language, clients / language]
        ended = subprocess.run(script, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert ended.returncode == 0, ended.stdout
        return clients / language, ended.stdout

    return generated

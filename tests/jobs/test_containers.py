"""Runs the commands and environment of the Dockerfile and the compose file, as plain processes on loopback."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import yaml

from benchmarks.postgres import query
from benchmarks.processes import Command
from tests.api.examples import QUICK, finish, submit
from tests.conftest import PATIENCE_SECONDS, command, wait_until

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def instruction(start):
    return re.findall(f"^{start} *(.*)", DOCKERFILE, re.MULTILINE)[-1]


def succeeds(words, **variables):
    program, *arguments = json.loads(words)
    assert program == "python"
    run = command(**variables) | {"args": [sys.executable, *arguments]}
    return subprocess.run(**run, capture_output=True, timeout=PATIENCE_SECONDS).returncode == 0


def test_nothing_runs_as_root_and_no_port_opens_with_a_default_password():
    assert int(instruction("USER")) > 0
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    for service in SERVICES.values():
        secrets = [value for name, value in service["environment"].items() if re.search("PASSWORD|KEYS", name)]
        assert secrets
        assert all(re.fullmatch(r"\$\{\w+:\?.*}", value) for value in secrets)


def test_the_containers_commands_make_a_working_service(postgres, tmp_path):
    image = dict(re.findall(r"(SOJOURN_\w+)=(\S+)", instruction("ENV")))
    local = {"SOJOURN_HOST": "127.0.0.1", "SOJOURN_PORT": "0", "SOJOURN_DATA_DIR": str(tmp_path)}
    assert image.keys() == local.keys()
    given = {"POSTGRES_PASSWORD": postgres.password, "SOJOURN_API_KEYS": "a-key-of-the-operator"}
    query(postgres.url(), f"CREATE DATABASE {SERVICES['database']['environment']['POSTGRES_DB']}")

    def start(name):
        variables = {
            variable: re.sub(r"\$\{(\w+).*}", lambda found: given[found[1]], value).replace(
                "@database:5432", f"@127.0.0.1:{postgres.port}"
            )
            for variable, value in SERVICES[name]["environment"].items()
        }
        return closing(Command(tmp_path, *SERVICES[name]["command"], **local, **variables))

    assert json.loads(instruction("ENTRYPOINT")) == ["sojourn"]
    with ExitStack() as stack:
        url, port = stack.enter_context(start("api")).wait_for_line(r'(http://127.0.0.1:(\d+))[\s"]').groups()
        assert succeeds(instruction("RUN"))
        health_check = instruction("HEALTHCHECK.*CMD")
        assert not succeeds(health_check, SOJOURN_PORT=port)
        stack.enter_context(start("worker"))
        client = stack.enter_context(httpx.Client(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False))
        assert client.get("/v1/jobs").status_code == 401
        client.headers["Authorization"] = f"Bearer {given['SOJOURN_API_KEYS']}"
        assert finish(client, submit(client, QUICK))["status"] == "succeeded"
        wait_until(lambda: client.get("/ready").is_success)
        assert succeeds(health_check, SOJOURN_PORT=port)

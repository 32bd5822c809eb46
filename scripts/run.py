"""Sets Sojourn up in `.venv`, the first time and whenever its dependencies change, and then runs it.

    python3 scripts/run.py serve [OPTIONS]     start the service
    python3 scripts/run.py test [PYTEST ARGS]  lint, check types and layers, and run the tests
    python3 scripts/run.py benchmark [NAME]    run the speed benchmarks, or one of the modules in benchmarks/
    python3 scripts/run.py client python|typescript [FOLDER]
                                               generate a typed client, by default in clients/

It needs nothing but Python 3.11 or later.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"serve": "", "test": "[dev]", "benchmark": "[benchmarks]"}
GENERATORS = {"python": "openapi-python-client", "typescript": "openapi-generator-cli"}
COMPILE = "from sojourn import simulation; simulation.warm_up()"
IN_PARALLEL = ("--numprocesses=logical", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder")


def run(tool: str, *arguments: str) -> None:
    if status := subprocess.call([str(TOOLS / tool), *arguments], cwd=ROOT):
        sys.exit(status)


def install(name: str, *requirement: str) -> None:
    stamp = VENV / f"installed{name}"
    wanted = hashlib.sha256(str(ROOT).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}. This takes a minute or two.", file=sys.stderr)
    if subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit("Python could not make a virtual environment. On Debian and Ubuntu, install python3-venv.")
    run("python", "-m", "pip", "install", "--quiet", *requirement)
    stamp.write_text(wanted)


def generate_client(*arguments: str) -> None:
    """A client is made from the published OpenAPI document, so it needs its generator and not Sojourn."""
    import tomllib  # not at the top, since an older Python must get as far as being told so

    if len(arguments) not in (1, 2) or arguments[0] not in GENERATORS:
        sys.exit(__doc__)
    generator = GENERATORS[arguments[0]]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    [requirement] = [each for each in project["optional-dependencies"]["dev"] if each.startswith(generator)]
    install(f"-{generator}", requirement)
    # From the caller's own directory, which a relative folder refers to.
    sys.exit(subprocess.call([str(TOOLS / "python"), str(ROOT / "scripts" / "generate_client.py"), *arguments]))


def main(command: str, *arguments: str) -> None:
    if command == "client":
        generate_client(*arguments)
    install(EXTRAS[command], "--editable", f".{EXTRAS[command]}")
    if command == "serve":
        serve = [str(TOOLS / "python"), "-m", "sojourn", "serve", *arguments]
        if os.name == "nt":
            sys.exit(subprocess.call(serve))
        os.execv(serve[0], serve)  # so that signals reach the service itself
    # A BLAS's threads only slow down small matrices, and would count as CPU time in the benchmarks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Without bytecode, each of the hundreds of processes that tests and benchmarks start would take seconds longer.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if command == "benchmark":
        run("python", "-m", f"benchmarks.{arguments[0] if arguments else 'speed'}", *arguments[1:])
        return
    # The simulator is compiled once, meanwhile, and not by each process of the tests.
    with subprocess.Popen([str(TOOLS / "python"), "-c", COMPILE], cwd=ROOT):
        run("ruff", "check")
        run("ruff", "format", "--check")
        run("mypy")
        run("lint-imports", "--no-cache")
    run("pytest", *IN_PARALLEL, *arguments)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Sojourn needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if len(sys.argv) < 2 or sys.argv[1] not in (*EXTRAS, "client"):
        sys.exit(__doc__)
    main(*sys.argv[1:])

"""Generates a typed client from `openapi/openapi.json`, with the settings beside it.

    python3 scripts/run.py client python|typescript [FOLDER]

The folder is `clients/python` or `clients/typescript` by default.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = ROOT / "openapi"
DOCUMENT = SETTINGS / "openapi.json"
MARK = ".sojourn-client"
# The generators, and the formatter that one of them calls, are installed beside this Python.
SEARCH_PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
# Without it, the warnings are lost among a line for each file.
JAVA_OPTION = "-Dlog.level=warn"
PROGRAMS: dict[str, dict[str, str]] = {
    "python": {},
    "typescript": {
        "java": "Java 11 or later (on Debian and Ubuntu, default-jre-headless)",
        "npm": "Node.js 18 or later with npm (on Debian and Ubuntu, nodejs and npm)",
    },
}


def lacking(language: str) -> str | None:
    """What to install before a client in this language can be made."""
    absent = [package for program, package in PROGRAMS[language].items() if not shutil.which(program)]
    return f"The {language} client needs {' and '.join(absent)}." if absent else None


def run(program: str, *arguments: str | Path, folder: Path) -> None:
    found = shutil.which(program, path=SEARCH_PATH)
    if found is None:
        sys.exit(f"{program} is not installed. Use `python3 scripts/run.py client`, which installs it.")
    variables = os.environ | {"PATH": SEARCH_PATH, "JAVA_OPTS": JAVA_OPTION}
    if status := subprocess.call([found, *arguments], cwd=folder, env=variables):
        sys.exit(status)


def claim(folder: Path, language: str) -> None:
    """The generators overwrite files such as `README.md`, so they write only where nothing else is."""
    mark = folder / MARK
    is_ours = mark.is_file() and mark.read_text() == language
    if folder.exists() and not is_ours and (not folder.is_dir() or any(folder.iterdir())):
        sys.exit(f"{folder} holds something other than a generated {language} client. Name a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    mark.write_text(language)


def generate_python(folder: Path) -> None:
    source = ("--path", DOCUMENT, "--config", SETTINGS / "python.yaml")
    output = ("--output-path", folder, "--meta", "setup", "--overwrite")
    run("openapi-python-client", "generate", *source, *output, "--fail-on-warning", folder=folder)


def generate_typescript(folder: Path) -> None:
    # The files of a schema that has since gone would stay behind.
    for stale in ("src", "dist"):
        shutil.rmtree(folder / stale, ignore_errors=True)
    source = ("--input-spec", DOCUMENT, "--config", SETTINGS / "typescript.yaml")
    run("openapi-generator-cli", "generate", *source, "--output", "src", folder=folder)
    shutil.copytree(SETTINGS / "typescript", folder, dirs_exist_ok=True)
    run("npm", "install", "--no-package-lock", "--no-audit", "--no-fund", "--include=dev", folder=folder)
    run("npm", "run", "build", folder=folder)


def main(language: str, destination: str | None = None) -> None:
    if reason := lacking(language):
        sys.exit(reason)
    folder = Path(destination).resolve() if destination else ROOT / "clients" / language
    claim(folder, language)
    generate, installer = (generate_python, "pip") if language == "python" else (generate_typescript, "npm")
    generate(folder)
    print(f"The client is ready. Add it to your project with: {installer} install {folder}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or sys.argv[1] not in PROGRAMS:
        sys.exit(__doc__)
    main(*sys.argv[1:])

"""The command that makes a client, where it must refuse. `test_programs.py` uses what it makes."""

import sys
from pathlib import Path

import pytest

from scripts import generate_client, run


def test_only_the_generator_is_installed_and_a_folder_of_other_things_is_left_alone(tmp_path, monkeypatch, capfd):
    installed = []
    monkeypatch.setattr(run, "install", lambda _, *requirement: installed.extend(requirement))
    monkeypatch.setattr(run, "TOOLS", Path(sys.executable).parent)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "README.md").write_text("Mine.")
    with pytest.raises(SystemExit, match="1"):
        run.main("client", "python", ".")
    assert [requirement.partition(">")[0] for requirement in installed] == ["openapi-python-client"]
    assert f"{tmp_path.resolve()} holds something other than" in capfd.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"README.md": "Mine."}


def test_a_client_can_be_generated_again_but_not_over_one_in_another_language(tmp_path):
    generate_client.claim(tmp_path / "client", "python")
    (tmp_path / "client" / "setup.py").touch()
    generate_client.claim(tmp_path / "client", "python")
    with pytest.raises(SystemExit, match="other than a generated typescript client"):
        generate_client.claim(tmp_path / "client", "typescript")


@pytest.mark.parametrize("arguments", [(), ("cobol",), ("python", "here", "there")])
def test_a_wrong_command_is_shown_the_right_ones(arguments):
    with pytest.raises(SystemExit, match=r"client python\|typescript \[FOLDER\]"):
        run.main("client", *arguments)


def test_without_java_and_node_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match=r"needs Java 11 .* and Node\.js"):
        generate_client.main("typescript", str(tmp_path / "client"))
    assert list(tmp_path.iterdir()) == []

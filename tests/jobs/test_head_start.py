import os
import sys

import pytest

from sojourn.jobs.head_start import head_start
from sojourn.settings import Settings

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere numba does not read XDG_CACHE_HOME.")


def cache_folder(monkeypatch, home, data):
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("XDG_CACHE_HOME", "")
    with head_start(Settings(workers=0, data_dir=data)):
        return os.environ["XDG_CACHE_HOME"]


def test_a_user_with_a_home_keeps_the_usual_cache(tmp_path, monkeypatch):
    assert cache_folder(monkeypatch, tmp_path, tmp_path / "data") == ""
    assert not (tmp_path / "data").exists()


def test_without_one_the_cache_is_in_a_private_data_directory(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    assert cache_folder(monkeypatch, tmp_path / "file", tmp_path / "data") == str(tmp_path / "data" / "cache")
    assert (tmp_path / "data").stat().st_mode & 0o077 == 0

import errno
from typing import Literal, get_args

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from sojourn.compiler_cache import cached
from sojourn.simulation.kernel import jit


def successor(number):
    return number + 1


def is_loaded():
    """Whether a new process would find the function in the cache. Either way, it must work."""
    function = cached(numba.njit(successor))
    assert function(1) == 2
    return bool(function.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    numba.config.reload_config()
    yield tmp_path
    monkeypatch.undo()
    numba.config.reload_config()


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_made_again(folder, pattern):
    assert not is_loaded()
    [file] = folder.rglob(pattern)
    file.write_bytes(b"")
    assert not is_loaded()
    assert is_loaded()


def test_a_full_disk_costs_only_the_cache(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", fail)
    assert not is_loaded()
    assert not is_loaded()


def test_the_simulator_is_compiled_again_when_the_disciplines_change_places(monkeypatch):
    before = jit._digest()
    monkeypatch.setattr(jit, "Discipline", Literal[*reversed(get_args(jit.Discipline))])
    assert jit._digest() != before

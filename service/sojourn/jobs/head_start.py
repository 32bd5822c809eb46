"""The first simulation worker loads while the command that runs it does, since each takes seconds."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sojourn.jobs.failures import WorkerDied
from sojourn.jobs.process import Child, importing, launch
from sojourn.settings import Settings


@contextmanager
def head_start(settings: Settings) -> Iterator[Child | None]:
    """None where there are no workers, or none can start. The runner then tries again, and says why."""
    _provide_cache(settings.data_dir.expanduser().absolute())
    child = None
    with suppress(WorkerDied):
        child = launch(_load_simulator) if settings.workers else None
    try:
        yield child
    finally:
        if child is not None:
            child.process.kill()
            child.process.join()
            child.connection.close()


def _provide_cache(data_directory: Path) -> None:
    """Where the package is read-only, numba takes the user's cache folder. Without one, every worker would compile."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")).absolute()  # noqa: PTH111
    nearest = next(folder for folder in (usual, *usual.parents) if os.access(folder, os.F_OK))
    if not os.access(nearest, os.W_OK | os.X_OK):
        # Made here, since numba would leave it open to every user.
        with suppress(OSError):
            data_directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.environ["XDG_CACHE_HOME"] = str(data_directory / "cache")


def _load_simulator() -> None:
    with importing():
        importlib.import_module("sojourn.jobs.steps")
        simulator = importlib.import_module("sojourn.simulation.worker")
    simulator.warm_up()

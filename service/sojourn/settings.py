"""How the service is configured. `docs/settings.md` describes each setting."""

import os
from pathlib import Path

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

MOST_DEFAULT_WORKERS = 8


def _default_workers() -> int:
    """One for each usable CPU, but few enough that a container on a large host does not run out of memory."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cpus or 1, MOST_DEFAULT_WORKERS)


class Settings(BaseSettings):
    """A field that is not given comes from its `SOJOURN_*` variable, or else from its default."""

    model_config = SettingsConfigDict(env_prefix="SOJOURN_", env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path("sojourn-data")
    workers: int = Field(default_factory=_default_workers, ge=0, le=1024)
    database_url: SecretStr | None = None
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    root_path: str = ""

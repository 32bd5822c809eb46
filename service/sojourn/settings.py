"""How the service is configured. `docs/settings.md` describes each setting."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from sojourn.model import limits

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
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    log_format: Literal["json", "text"] | None = None
    log_level: Literal["info", "warning", "error"] = "info"
    access_log: bool = True

    @field_validator("api_keys", "cors_origins", mode="before")
    @classmethod
    def _split(cls, given: object) -> object:
        # Where there are only commas, an empty item is left to be refused: keys were meant, so the door stays shut.
        return (
            ([item.strip() for item in given.split(",") if item.strip()] or [""]) if isinstance(given, str) else given
        )

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _lower(cls, given: object) -> object:
        return given.lower() if isinstance(given, str) else given

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str) -> str:
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", path, re.ASCII):
            raise PydanticCustomError("setting", "It must be a path such as /sojourn")
        return path.removesuffix("/")

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"\*|https?://[a-z0-9.:\[\]_-]+", origin) for origin in origins):
            detail = "Each origin must be * or like https://example.com:8443, in lower case and without a path"
            raise PydanticCustomError("setting", detail)
        return origins

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        # An error of the field's own validator would carry the keys.
        if not all(re.fullmatch("[!-~]+", key.get_secret_value()) for key in self.api_keys):
            raise _refusal("api_keys", "(hidden)", "Give keys of printable ASCII, without spaces, between commas")
        return self

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for variable, fault in limits.faults():
            raise _refusal(variable.lower().removeprefix("sojourn_"), os.environ[variable], fault)
        return self


def _refusal(name: str, shown: str, fault: str) -> ValidationError:
    error = InitErrorDetails(type=PydanticCustomError("setting", "{fault}", {"fault": fault}), loc=(name,), input=shown)
    return ValidationError.from_exception_data("Settings", [error])

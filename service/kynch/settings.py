"""Everything an operator can set, each as an environment variable that starts with KYNCH_."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import Field, PositiveInt, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

MEBIBYTE = 1024 * 1024

Duration: TypeAlias = Annotated[float, Field(gt=0.0, le=100_000.0)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="KYNCH_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("data")
    database_url: str | None = None
    lock_timeout_seconds: Duration = 5.0

    max_upload_bytes: PositiveInt = 128 * MEBIBYTE
    upload_patience_seconds: Duration = 10.0
    stale_reading_hours: Duration = 72.0

    max_queued_jobs: PositiveInt = 200
    job_time_limit_seconds: Duration = 900.0
    job_retention_days: Duration = 30.0
    worker_dead_seconds: Annotated[float, Field(ge=1.0, le=3600.0)] = 30.0
    drain_seconds: Annotated[float, Field(ge=0.0, le=3600.0)] = 8.0
    warm_kernels: bool = True

    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.upper()

    @field_validator("database_url")
    @classmethod
    def _supported(cls, text: str | None) -> str | None:
        if text is None:
            return None
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            raise ValueError("it is not a URL such as postgresql://user@host/kynch") from None
        if url.get_backend_name() not in ("postgres", "postgresql", "sqlite"):
            raise ValueError("only postgresql:// and sqlite:/// URLs are supported")
        if url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:"):
            raise ValueError("an SQLite URL must name a file, which API and worker can share")
        return text

    @property
    def address(self) -> str:
        """Where the database is, for a message: with no password and no options."""
        url = self.url
        if url.get_backend_name() == "sqlite":
            return str(url.database)
        shown = URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        return shown.render_as_string()

    @property
    def url(self) -> URL:
        """The database's address, with the driver that Kynch ships."""
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.data_dir.resolve() / "kynch.db"))
        url = make_url(self.database_url)
        if url.get_backend_name() == "sqlite":
            return url.set(drivername="sqlite")
        return url.set(drivername="postgresql+psycopg")

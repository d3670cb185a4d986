"""What a command of the service needs first: its settings, its logs and its database."""

import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa
from pydantic import ValidationError

import kynch
from kynch.errors import Problem, Unavailable
from kynch.platform.database.connection import Database
from kynch.platform.database.migrate import migrate
from kynch.platform.database.requirements import require_supported
from kynch.platform.logs import configure_logs
from kynch.settings import Settings

# The connector reads these, and may share an environment with the service.
_CONNECTOR_VARIABLES = ("KYNCH_API_KEY", "KYNCH_MQTT_PASSWORD", "KYNCH_OPCUA_PASSWORD")


def load_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"].removeprefix("Value error, ")
        raise Problem(f"KYNCH_{str(error['loc'][0]).upper()} is not valid: {cause}.") from None
    configure_logs(settings.log_level)
    known = [*_CONNECTOR_VARIABLES, *(f"KYNCH_{name.upper()}" for name in Settings.model_fields)]
    for name in os.environ:
        if name.startswith("KYNCH_") and name not in known:
            logging.getLogger("kynch").warning("%s is not a setting, and is ignored", name)
    _find_kernel_cache(settings)
    return settings


def _find_kernel_cache(settings: Settings) -> None:
    """Numba needs somewhere to write before it is imported, and a service may have no home."""
    usual = (Path(kynch.__file__).parent, os.environ.get("HOME", ""))
    if not any(os.access(folder, os.W_OK) for folder in usual):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(settings.data_dir.resolve() / "kernels"))


@contextmanager
def opened(settings: Settings) -> Iterator[Database]:
    """An operator, unlike a client, is told where the database is and what its driver said."""
    try:
        with closing(Database(settings)) as database:
            yield database
    except (Unavailable, sa.exc.DBAPIError) as error:
        source = error.__cause__ or error
        cause = str(getattr(source, "orig", source)).partition("\n")[0].rstrip(".")
        raise Problem(f"Cannot use the database at {settings.address}: {cause}.") from None


@contextmanager
def migrated(settings: Settings) -> Iterator[Database]:
    with opened(settings) as database:
        require_supported(database)
        migrate(database)
        yield database

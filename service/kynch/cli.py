"""The `kynch` command. Each subcommand imports what it needs, so that the small ones start fast."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Annotated

import typer
from pydantic import ValidationError

from kynch.api.access import Scope
from kynch.database.connection import Database
from kynch.database.migrate import head_revision
from kynch.database.migrate import migrate as migrate_database
from kynch.errors import Problem
from kynch.keys import store as key_store
from kynch.logs import configure_logs
from kynch.settings import Settings

_CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

app = typer.Typer(
    help="Kynch tells a wastewater plant how its sludge settles.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)
app.add_typer(keys, name="keys")


def main() -> None:
    # Jobs run side by side, so each keeps its linear algebra to one thread.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="kynch")
    except Problem as problem:
        sys.exit(f"kynch: {problem.detail}")


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="Anything but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[
        int, typer.Option(min=0, max=256, help="Simulations at once; 0 for the API alone.")
    ] = _CORES,
    demo: Annotated[bool, typer.Option("--demo", help="Load example plants, once.")] = False,
) -> None:
    """Run the API, the refit schedule and a worker."""
    from kynch.processes.server import serve

    settings = _settings()
    with _migrated(settings) as database:
        serve(settings, database, host=host, port=port, workers=workers, demo=demo)


@app.command()
def worker(
    workers: Annotated[int, typer.Option(min=1, max=256, help="Simulations at once.")] = _CORES,
    supervised_as: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run jobs and the refit schedule, without the API."""
    from kynch.processes.worker import work

    settings = _settings()
    with _migrated(settings) as database:
        work(settings, database, workers=workers, supervised_as=supervised_as)


@app.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to date."""
    with _migrated(_settings()):
        print(f"The database is at schema {head_revision()}.")


@app.command()
def warm() -> None:
    """Compile the solvers ahead of the first job."""
    from kynch.catalogue import JOB_KINDS
    from kynch.jobs.worker import warm_kernels

    _settings()
    warm_kernels(JOB_KINDS)


@app.command()
def openapi() -> None:
    """Print the OpenAPI description."""
    from kynch.app import describe_routes

    print(json.dumps(describe_routes().openapi(), indent=1))


@keys.command("create")
def create_key(
    name: str,
    scope: Annotated[Scope, typer.Option()],
    plant: Annotated[str | None, typer.Option(help="Tie the key to this plant.")] = None,
) -> None:
    """Print a new key. It is shown only once, and from now on every /v1 route needs a key."""
    with _migrated(_settings()) as database, database.write() as connection:
        secret = key_store.create_key(connection, name, scope, plant)
    print(secret)


@keys.command("list")
def list_keys() -> None:
    """List the keys, revoked ones too."""
    with _migrated(_settings()) as database, database.read() as connection:
        records = key_store.list_keys(connection)
    rows = [("NAME", "SCOPE", "PLANT", "CREATED", "REVOKED")]
    for key in records:
        revoked = "-" if key.revoked_at is None else f"{key.revoked_at:%Y-%m-%d}"
        rows.append(
            (key.name, key.scope, key.plant_id or "*", f"{key.created_at:%Y-%m-%d}", revoked)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@keys.command("revoke")
def revoke_key(name: str) -> None:
    """Stop a key from working, at once."""
    with _migrated(_settings()) as database, database.write() as connection:
        key_store.revoke_key(connection, name)


def _settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"].removeprefix("Value error, ")
        raise Problem(f"KYNCH_{str(error['loc'][0]).upper()} is not valid: {cause}.") from None
    configure_logs(settings.log_level)
    return settings


@contextmanager
def _migrated(settings: Settings) -> Iterator[Database]:
    with closing(Database(settings)) as database:
        migrate_database(database)
        yield database

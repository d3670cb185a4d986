"""The `kynch` command. Each subcommand imports what it needs, so that the small ones start fast."""

import gc
import json
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import sqlalchemy as sa
import typer
from pydantic import ValidationError

from kynch.errors import Problem, Unavailable
from kynch.plants.store import has_plant
from kynch.platform.backups.backup import back_up
from kynch.platform.backups.restore import restore as restore_database
from kynch.platform.database.connection import Database
from kynch.platform.database.migrate import head_revision
from kynch.platform.database.migrate import migrate as migrate_database
from kynch.platform.http.access import Scope
from kynch.platform.keys import store as key_store
from kynch.platform.logs import configure_logs
from kynch.settings import Settings

_CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

app = typer.Typer(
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


def _show_version(asked: bool) -> None:
    if asked:
        print(f"kynch {version('kynch')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Kynch tells a wastewater plant how its sludge settles."""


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
    settings = _settings()
    with _loading():
        from kynch.wiring.server import serve

    with _migrated(settings) as database:
        serve(settings, database, host=host, port=port, workers=workers, demo=demo)


@app.command()
def worker(
    workers: Annotated[int, typer.Option(min=1, max=256, help="Simulations at once.")] = _CORES,
    supervised_as: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run jobs and the refit schedule, without the API."""
    settings = _settings()
    with _loading():
        from kynch.wiring.worker import work

    with _migrated(settings) as database:
        work(settings, database, workers=workers, supervised_as=supervised_as)


@app.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to date."""
    with _migrated(_settings()):
        print(f"The database is at schema {head_revision()}.")


@app.command()
def backup(
    file: Path,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier backup of this name.")
    ] = False,
) -> None:
    """Save the whole database to a file. The service can keep running."""
    # Unwinding removes the unfinished file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("kynch: Stopped. No backup was made."))
    with _opened(_settings()) as database:
        rows = back_up(database, file, overwrite=overwrite)
    print(f"Saved {rows:,} rows from {database.address} to {file}.")


@app.command()
def restore(
    file: Path,
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete the data that the database holds now.")
    ] = False,
) -> None:
    """Load a backup into an empty database, which may be of the other kind."""
    settings = _settings()
    with _opened(settings) as database:
        dead_after = settings.worker_dead_seconds
        rows = restore_database(database, file, replace=replace, dead_after=dead_after)
    print(f"Restored {rows:,} rows from {file} to {database.address}.")


@app.command()
def warm(for_worker: Annotated[str | None, typer.Option(hidden=True)] = None) -> None:
    """Compile the solvers ahead of the first job."""
    _settings()
    from kynch.platform.processes.compiler import compile_for_worker
    from kynch.wiring.catalogue import JOB_KINDS

    solvers = {name: kind.warm for name, kind in JOB_KINDS.items() if kind.warm is not None}
    if for_worker is not None:
        compile_for_worker(solvers[for_worker])
        return
    for warm_up in solvers.values():
        warm_up()
    print("The solvers are compiled.")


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
        is_new_plant = plant is not None and not has_plant(connection, plant)
    print(secret)
    print(f"The key is for the service whose database is {database.address}.", file=sys.stderr)
    if is_new_plant:
        print(f"It has no plant {plant!r} yet; check the spelling.", file=sys.stderr)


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
    if not records:
        print(f"There are no keys in {database.address}.", file=sys.stderr)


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
    known = [f"KYNCH_{name.upper()}" for name in Settings.model_fields]
    for name in os.environ:
        if name.startswith("KYNCH_") and name not in known:
            logging.getLogger("kynch").warning("%s is not a setting, and is ignored", name)
    _find_kernel_cache(settings)
    return settings


def _find_kernel_cache(settings: Settings) -> None:
    """Numba needs somewhere to write before it is imported, and a service may have no home."""
    usual = (Path(__file__).parent, os.environ.get("HOME", ""))
    if not any(os.access(folder, os.W_OK) for folder in usual):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(settings.data_dir.resolve() / "kernels"))


@contextmanager
def _loading() -> Iterator[None]:
    """What imports make lives for ever, so the collector need not walk it, now or later."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


@contextmanager
def _opened(settings: Settings) -> Iterator[Database]:
    """An operator, unlike a client, is told where the database is and what its driver said."""
    try:
        with closing(Database(settings)) as database:
            yield database
    except (Unavailable, sa.exc.DBAPIError) as error:
        source = error.__cause__ or error
        cause = str(getattr(source, "orig", source)).partition("\n")[0].rstrip(".")
        raise Problem(f"Cannot use the database at {settings.address}: {cause}.") from None


@contextmanager
def _migrated(settings: Settings) -> Iterator[Database]:
    with _opened(settings) as database:
        migrate_database(database)
        yield database

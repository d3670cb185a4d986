"""The `kynch` command. Each subcommand imports what it needs, so that the small ones start fast."""

import gc
import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from kynch.errors import Problem
from kynch.platform.http.access import Scope

_CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
_STREAM = "-"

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
        from importlib.metadata import version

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
    with _loading():
        from kynch.wiring.startup import load_settings, migrated

        settings = load_settings()
        from kynch.wiring.server import serve

    with migrated(settings) as database:
        serve(settings, database, host=host, port=port, workers=workers, demo=demo)


@app.command()
def worker(
    workers: Annotated[int, typer.Option(min=1, max=256, help="Simulations at once.")] = _CORES,
    supervised_as: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run jobs and the refit schedule, without the API."""
    with _loading():
        from kynch.wiring.startup import load_settings, migrated

        settings = load_settings()
        from kynch.wiring.worker import work

    with migrated(settings) as database:
        work(settings, database, workers=workers, supervised_as=supervised_as)


@app.command()
def connect(
    file: Annotated[Path, typer.Argument(help="The TOML file that lists connections and tags.")],
    check: Annotated[
        bool, typer.Option("--check", help="Try every connection and tag once, and store nothing.")
    ] = False,
) -> None:
    """Carry values between OPC UA or MQTT and a Kynch service."""
    with _loading():
        from kynch.connect.command import run

    raise typer.Exit(run(file, check=check))


@app.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to date."""
    with _loading():
        from kynch.platform.database.migrate import head_revision
        from kynch.wiring.startup import load_settings, migrated

    with migrated(load_settings()):
        print(f"The database is at schema {head_revision()}.")


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, or - for standard output.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier backup of this name.")
    ] = False,
) -> None:
    """Save the whole database to a file. The service can keep running."""
    with _loading():
        from kynch.platform.backups.backup import back_up, back_up_to_stream
        from kynch.wiring.startup import load_settings, opened

    # Unwinding removes the unfinished file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("kynch: Stopped. No backup was made."))
    with opened(load_settings()) as database:
        if str(file) == _STREAM:
            rows = back_up_to_stream(database, sys.stdout.buffer)
            print(f"Saved {rows:,} rows from {database.address}.", file=sys.stderr)
        else:
            rows = back_up(database, file, overwrite=overwrite)
            print(f"Saved {rows:,} rows from {database.address} to {file}.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="The backup, or - for standard input.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete the data that the database holds now.")
    ] = False,
) -> None:
    """Load a backup into an empty database, which may be of the other kind."""
    with _loading():
        from kynch.platform.backups.restore import restore, restore_from_stream
        from kynch.wiring.startup import load_settings, opened

    settings = load_settings()
    dead_after = settings.worker_dead_seconds
    with opened(settings) as database:
        if str(file) == _STREAM:
            stream = sys.stdin.buffer
            rows = restore_from_stream(database, stream, replace=replace, dead_after=dead_after)
            print(f"Restored {rows:,} rows to {database.address}.")
        else:
            rows = restore(database, file, replace=replace, dead_after=dead_after)
            print(f"Restored {rows:,} rows from {file} to {database.address}.")


@app.command()
def warm(for_worker: Annotated[str | None, typer.Option(hidden=True)] = None) -> None:
    """Compile the solvers ahead of the first job."""
    with _loading():
        from kynch.wiring.startup import load_settings

        load_settings()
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
    with _loading():
        from kynch.app import describe_routes

    print(json.dumps(describe_routes().openapi(), indent=1))


@keys.command("create")
def create_key(
    name: str,
    scope: Annotated[list[Scope], typer.Option(help="Repeat it to give the key several.")],
    plant: Annotated[str | None, typer.Option(help="Tie the key to this plant.")] = None,
) -> None:
    """Print a new key. It is shown only once, and from now on every /v1 route needs a key."""
    with _loading():
        from kynch.plants.store import has_plant
        from kynch.platform.keys import store
        from kynch.wiring.startup import load_settings, migrated

    with migrated(load_settings()) as database, database.write() as connection:
        secret = store.create_key(connection, name, scope, plant)
        is_new_plant = plant is not None and not has_plant(connection, plant)
    print(secret)
    print(f"The key is for the service whose database is {database.address}.", file=sys.stderr)
    if is_new_plant:
        print(f"It has no plant {plant!r} yet; check the spelling.", file=sys.stderr)


@keys.command("list")
def list_keys() -> None:
    """List the keys, revoked ones too."""
    with _loading():
        from kynch.platform.keys import store
        from kynch.wiring.startup import load_settings, migrated

    with migrated(load_settings()) as database, database.read() as connection:
        records = store.list_keys(connection)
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
    with _loading():
        from kynch.platform.keys import store
        from kynch.wiring.startup import load_settings, migrated

    with migrated(load_settings()) as database, database.write() as connection:
        store.revoke_key(connection, name)


@contextmanager
def _loading() -> Iterator[None]:
    """What imports make lives for ever, so the collector need not walk it, now or later."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()

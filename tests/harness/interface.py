"""What a program can rely on in whichever Kynch is importable. Run as a script, it prints that."""

import inspect
import json
import pkgutil
from importlib import import_module

import typer

import kynch


def parameters(function):
    """Names in order. `*` marks one that is given only by keyword, and `=` one with a default."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + name + "=" * (each.default is not each.empty)
        for name, each in signature.parameters.items()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def modules():
    """Each module's public functions and classes, with their parameters."""
    names = [found.name for found in pkgutil.walk_packages(kynch.__path__, "kynch.")]
    return {name: _public(import_module(name)) for name in names if name != "kynch.__main__"}


def commands():
    """Each command's options and arguments."""
    from kynch.cli import app

    def walk(path, command):
        yield path, sorted(name for option in command.params for name in option.opts)
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(f"{path} {name}", inner)

    return dict(walk("kynch", typer.main.get_command(app)))


def settings():
    from kynch.settings import Settings

    return list(Settings.model_fields)


def _public(module):
    return {
        name: " ".join(parameters(member))
        for name, member in vars(module).items()
        if not name.startswith("_")
        and (inspect.isclass(member) or inspect.isroutine(member))
        and member.__module__ == module.__name__
    }


if __name__ == "__main__":
    whole = {"modules": modules(), "commands": commands(), "settings": settings()}
    print(json.dumps(whole, indent=1))

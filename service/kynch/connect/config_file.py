"""Reading the connector's file, and the secrets that stay outside it."""

import difflib
import os
import tomllib
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from kynch.connect import config
from kynch.errors import Invalid

_LARGEST_FILE = 2**20
_SECTIONS: dict[str, type[config.Section]] = {
    "": config.Config,
    "kynch": config.Kynch,
    "mqtt": config.Mqtt,
    "mqtt.read": config.MqttRead,
    "opcua": config.Opcua,
    "opcua.read": config.OpcuaRead,
    "opcua.write": config.OpcuaWrite,
}
_SECRET_KEYS = {"password", "key", "api_key", "token", "secret"}
_HOMES_OF_SECRETS = {
    "kynch": "set KYNCH_API_KEY, or give key_file",
    "mqtt": "set KYNCH_MQTT_PASSWORD, or give password_file",
    "opcua": "set KYNCH_OPCUA_PASSWORD, or give password_file",
}


def load_config(file: Path) -> config.Config:
    """Raises Invalid, which names each mistake by its key."""
    try:
        keys = tomllib.loads(_text_of(file))
        return config.Config.model_validate(keys, context=file.absolute().parent)
    except tomllib.TOMLDecodeError as error:
        raise Invalid(f"{file} is not valid TOML: {error}.") from None
    except ValidationError as failure:
        mistakes = "".join(f"\n  {_mistake(error)}" for error in failure.errors())
        raise Invalid(f"{file} cannot be used:{mistakes}") from None


def read_secret(variable: str, file: Path | None) -> str | None:
    """The line in `file`, or else the environment's `variable`."""
    secret = (_text_of(file) if file else os.environ.get(variable, "")).strip("\r\n")
    if not secret.isprintable():
        raise Invalid(f"{file or variable} must hold one line of text.")
    return secret or None


def _text_of(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            data = stream.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise Invalid(f"Cannot read {file}: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise Invalid(f"{file} is larger than 1 MiB.")
    try:
        # Windows PowerShell writes UTF-16, and Notepad may add a byte order mark.
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise Invalid(f"{file} is not in UTF-8. Save it again with that encoding.") from None


def _mistake(error: ErrorDetails) -> str:
    """Tables of one name are counted from 1, as in `mqtt.read[2].unit`."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in error["loc"])
    key = "".join(steps).removeprefix(".")
    names = [step for step in error["loc"] if isinstance(step, str)]
    match error["type"]:
        case "extra_forbidden":
            cause = _why_unknown(".".join(names[:-1]), names[-1])
        case "missing":
            cause = "it is required"
        case "list_type":
            cause = f"write each as [[{key}]], in double brackets"
        case "model_type":
            cause = "it must be a table, with keys of its own"
        case _:
            cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"{key}: {cause}." if key else f"{cause}."


def _why_unknown(section: str, name: str) -> str:
    if name in _SECRET_KEYS and section in _HOMES_OF_SECRETS:
        return f"secrets stay out of this file; {_HOMES_OF_SECRETS[section]}"
    known = list(_SECTIONS[section].model_fields)
    if alike := difflib.get_close_matches(name, known, 1):
        return f"there is no such key; the nearest is {alike[0]}"
    return f"there is no such key; use one of {', '.join(known)}"

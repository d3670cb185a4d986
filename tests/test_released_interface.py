"""A program that was written against a release keeps working."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import kynch
from kynch.app import describe_routes
from kynch.released_names import MOVED, current_name
from tests.harness import interface
from tests.harness.releases import RELEASES, recorded

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def test_an_old_name_is_the_same_module_however_it_is_imported():
    for old, new in MOVED.items():
        package, _, module = old.rpartition(".")
        assert getattr(__import__(package, fromlist=[module]), module) is import_module(new)
        assert import_module(old) is import_module(new)
        assert import_module(new).__spec__.name == new


def test_a_module_can_still_be_run_by_its_old_name():
    program = "import runpy; print(runpy.run_module('kynch.monitoring.probe')['__doc__'])"
    source = Path(kynch.__file__).parents[1]
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=source, text=True)
    assert printed.strip() == import_module("kynch.platform.monitoring.probe").__doc__.strip()


@each_release
def test_every_module_keeps_its_public_functions_and_classes(release):
    broken = []
    for name, members in recorded(release, "interface")["modules"].items():
        module = import_module(name)
        assert module is import_module(current_name(name))
        for member, old in members.items():
            if not hasattr(module, member):
                broken.append(f"{name}.{member} is gone")
            elif not takes(new := interface.parameters(getattr(module, member)), old.split()):
                broken.append(f"{name}.{member}({old}) became ({' '.join(new)})")
    assert broken == []


def takes(new, old):
    """Whether every call that fitted the parameters `old` fits `new`."""

    def names(parameters):
        return [each.strip("*=") for each in parameters]

    def required(parameters):
        return {each.strip("*") for each in parameters if not each.endswith("=")}

    old_order, new_order = (names(p for p in each if p[0] != "*") for each in (old, new))
    return (
        new_order[: len(old_order)] == old_order
        and set(names(old)) <= set(names(new))
        and required(new) <= required(old)
    )


@each_release
def test_every_command_and_setting_is_still_there(release):
    old, commands = recorded(release, "interface"), interface.commands()
    assert set(old["settings"]) <= set(interface.settings())
    for command, options in old["commands"].items():
        assert set(options) <= set(commands[command]), command


@each_release
def test_every_route_option_and_field_is_still_there(release):
    old, new = recorded(release, "openapi"), describe_routes().openapi()
    assert list(Comparison(old, new).of_routes()) == []


@pytest.mark.parametrize(
    ("schema", "change", "complaint"),
    [
        ("NewReading", lambda each: each["properties"].pop("source"), "source is gone"),
        ("NewReading", lambda each: each["required"].append("source"), "source is now required"),
        ("Receipt", lambda each: each["properties"]["inserted"].update(type="string"), "no longer"),
        ("RefitSettings", lambda each: each["properties"]["window_days"].update(maximum=9), "max"),
    ],
)
def test_the_comparison_notices_a_break(schema, change, complaint):
    old, new = recorded(RELEASES[0], "openapi"), recorded(RELEASES[0], "openapi")
    change(new["components"]["schemas"][schema])
    assert complaint in next(Comparison(old, new).of_routes())


class Comparison:
    """What one OpenAPI description allows or gives, and a later one does not."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def of_routes(self):
        for path, operations in self.old["paths"].items():
            for method, old in operations.items():
                place = f"{method} {path}"
                if (new := self.new["paths"].get(path, {}).get(method)) is None:
                    yield f"{place} is gone"
                    continue
                yield from self.of_schemas(_request(old), _request(new), place, sent=True)
                yield from self.of_schemas(_replies(old), _replies(new), place, sent=False)

    def of_schemas(self, old, new, place, *, sent):
        """Each alternative of `old` needs one in `new` that lacks nothing."""
        for one in _alternatives(old, self.old):
            found = [
                list(self._of_alternatives(one, other, place, sent))
                for other in _alternatives(new, self.new)
                if other.get("type") == one.get("type")
            ]
            yield from min(found, key=len, default=[f"{place} is no longer {one.get('type')}"])

    def _of_alternatives(self, old, new, place, sent):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                later = new["properties"][name]
                yield from self.of_schemas(field, later, f"{place} {name}", sent=sent)
                if sent and field.get("default") not in (None, later.get("default")):
                    yield f"{place} {name} has another default"
            else:
                yield f"{place} {name} is gone"
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict):
                yield from self.of_schemas(old[inner], new.get(inner, {}), place, sent=sent)
        if _choices(new) and not _choices(old) <= _choices(new):
            yield f"{place} has lost the choices {_choices(old) - _choices(new)}"
        if sent:
            for name in set(new.get("required", ())) - set(old.get("required", ())):
                yield f"{place} {name} is now required"
            for bound in new.keys() & {*_LOWER_BOUNDS, *_UPPER_BOUNDS}:
                sign = 1 if bound in _LOWER_BOUNDS else -1
                if bound not in old or sign * new[bound] > sign * old[bound]:
                    yield f"{place} has a tighter {bound}"


def _alternatives(schema, description):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return _alternatives(description["components"]["schemas"][name], description)
    if inner := schema.get("anyOf") or schema.get("oneOf"):
        return [each for part in inner for each in _alternatives(part, description)]
    return [schema]


def _choices(schema):
    return {schema["const"]} if "const" in schema else set(schema.get("enum", ()))


def _request(operation):
    """The options and the bodies, as the fields of one object."""
    options = operation.get("parameters", [])
    fields = {each["name"]: each["schema"] for each in options}
    required = [each["name"] for each in options if each.get("required")]
    return {"properties": fields | _bodies(operation.get("requestBody", {})), "required": required}


def _replies(operation):
    replies = operation["responses"].items()
    return {"properties": {status: {"properties": _bodies(reply)} for status, reply in replies}}


def _bodies(message):
    return {kind: body.get("schema", {}) for kind, body in message.get("content", {}).items()}

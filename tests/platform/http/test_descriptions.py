"""Every field of a request has a description, and so has every field of a reply that needs one."""

import re
from functools import cache

from kynch.app import describe_routes

_UNITS = "m|m2|m3|um|kg|s|min|h|d|c|pa|percent|m_h|m3_h|g_l|mg_l|ml_g|ml_l|kg_h|kg_m2_h"
_SAYS_IT_ALL = re.compile(rf"id|name|plant|warnings|\w+_(id|at)|([a-z]{{3,}}_)+({_UNITS})")


def says_it_all(name):
    """An id, a name, a moment, the warnings, or whole words and a unit: `blanket_height_m`.

    A symbol such as `v0_m_h`, or a word with no unit such as `method`, does not.
    """
    return bool(_SAYS_IT_ALL.fullmatch(name))


@cache
def description():
    return describe_routes().openapi()


def operations():
    for path, methods in description()["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", operation


def is_described(field):
    alternatives = [each for each in field.get("anyOf", []) if each != {"type": "null"}]
    return bool(field.get("description")) or (
        len(alternatives) == 1 and is_described(alternatives[0])
    )


def undescribed(node, owner, seen):
    """The owner and name of each field without a description that `node` leads to."""
    if isinstance(node, list):
        for item in node:
            yield from undescribed(item, owner, seen)
    elif isinstance(node, dict):
        if (name := node.get("$ref", "").rpartition("/")[2]) and name not in seen:
            seen.add(name)
            yield from undescribed(description()["components"]["schemas"][name], name, seen)
        fields = node.get("properties", {})
        yield from ((owner, name) for name, field in fields.items() if not is_described(field))
        parts = [part for key, part in node.items() if key not in ("properties", "examples")]
        yield from undescribed([*fields.values(), *parts], owner, seen)


def bare_fields(part):
    seen = set()
    for route, operation in operations():
        yield from undescribed(operation.get(part), route, seen)


def test_every_option_of_a_request_is_described():
    bare = [
        f"{route} {parameter['name']}"
        for route, operation in operations()
        for parameter in operation.get("parameters", [])
        if not parameter.get("description")
    ]
    assert not bare, "\n".join(bare)


def test_every_field_of_a_request_is_described():
    bare = [f"{owner}.{name}" for owner, name in bare_fields("requestBody")]
    assert not bare, "\n".join(bare)


def test_every_field_of_a_reply_is_described_unless_its_name_says_it_all():
    bare = [f"{owner}.{name}" for owner, name in bare_fields("responses") if not says_it_all(name)]
    assert not bare, "\n".join(bare)


def test_a_bare_field_is_found_however_deep_it_lies():
    inner = {"properties": {"told": {"description": "So."}, "bare": {"type": "number"}}}
    body = {"anyOf": [{"properties": {"list": {"description": "So.", "items": inner}}}]}
    assert list(undescribed(body, "Body", set())) == [("Body", "bare")]

"""The part of Sparkplug B's protobuf payload that the connector needs (Sparkplug 3.0, 6.4).

Protobuf skips the fields that are not declared here.
"""

from collections.abc import Iterator
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from kynch.connect.samples import Unreadable, from_single_precision

# A type is a scalar's name or a message's, and * marks a repeated field.
_MESSAGES = {
    "Payload": [(1, "timestamp", "uint64"), (2, "metrics", "*Metric"), (3, "seq", "uint64")],
    "Metric": [
        (1, "name", "string"),
        (2, "alias", "uint64"),
        (3, "timestamp", "uint64"),
        (4, "datatype", "uint32"),
        (5, "is_historical", "bool"),
        (7, "is_null", "bool"),
        (9, "properties", "PropertySet"),
        (10, "int_value", "uint32"),
        (11, "long_value", "uint64"),
        (12, "float_value", "float"),
        (13, "double_value", "double"),
        (14, "boolean_value", "bool"),
        (15, "string_value", "string"),
        (18, "template_value", "Template"),
    ],
    "Template": [(2, "metrics", "*Metric"), (5, "is_definition", "bool")],
    "PropertySet": [(1, "keys", "*string"), (2, "values", "*PropertyValue")],
    "PropertyValue": [(3, "int_value", "uint32"), (4, "long_value", "uint64")],
}
_BITS_OF_SIGNED_TYPES = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_TYPES = {5, 6, 7, 8}
_BOOLEAN = 11
_GOOD_QUALITY = 192
_LARGEST_PAYLOAD = 8 * 2**20


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for number, name, kind in fields:
            field = message.field.add(name=name, number=number)
            field.label = field.LABEL_REPEATED if "*" in kind else field.LABEL_OPTIONAL
            if (kind := kind.lstrip("*")) in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


def decode(data: bytes) -> Any:
    if len(data) > _LARGEST_PAYLOAD:
        raise Unreadable("it is larger than 8 MiB")
    try:
        return Payload.FromString(data)
    except (DecodeError, UnicodeError):
        raise Unreadable("it is not a Sparkplug B payload") from None


def rebirth_request(milliseconds: int) -> bytes:
    payload = Payload(timestamp=milliseconds)
    payload.metrics.add(
        name="Node Control/Rebirth", timestamp=milliseconds, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(payload.SerializeToString())


def members(name: str, metric: Any, milliseconds: int) -> Iterator[tuple[str, Any, int]]:
    """The metric with its time, or else the members of its template, named like `Pump/Flow`."""
    milliseconds = metric.timestamp or milliseconds
    if not metric.HasField("template_value"):
        yield name, metric, milliseconds
    elif not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from members(f"{name}/{member.name}", member, milliseconds)


def raw_value(metric: Any, datatype: int | None) -> object:
    """Only a birth need state the `datatype`, and an integer's sign depends on it."""
    if metric.is_null:
        return None
    if metric.HasField("float_value"):
        return from_single_precision(metric.float_value)
    for name in ("double_value", "string_value", "boolean_value"):
        if metric.HasField(name):
            return getattr(metric, name)
    if metric.HasField("int_value") or metric.HasField("long_value"):
        whole = metric.int_value or metric.long_value
        if datatype in _UNSIGNED_TYPES:
            return whole
        if datatype in _BITS_OF_SIGNED_TYPES:
            # Two's complement, which some nodes extend to the field's width and others do not.
            half = 1 << (_BITS_OF_SIGNED_TYPES[datatype] - 1)
            return (whole + half) % (2 * half) - half
        if not datatype:
            raise Unreadable("no birth has said whether this integer has a sign")
    raise Unreadable("the metric does not hold a number")


def is_good(metric: Any) -> bool:
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    codes = (code.int_value or code.long_value for key, code in properties if key == "Quality")
    return next(codes, _GOOD_QUALITY) == _GOOD_QUALITY

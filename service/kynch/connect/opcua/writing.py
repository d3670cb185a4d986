"""Writing the advice to the nodes that the file lists, each as a bare value of its own type."""

from collections.abc import Sequence
from dataclasses import dataclass

from asyncua import ua
from asyncua.common.ua_utils import data_type_to_variant_type
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaStatusCodeError

from kynch.connect.advice import Advice, field_of
from kynch.connect.config import OpcuaWrite
from kynch.connect.opcua.session import Session
from kynch.connect.opcua.values import status_of
from kynch.connect.outages import Outage
from kynch.tabular.errors import listed

_Type = ua.VariantType
_WHOLE_NUMBERS = {
    _Type.Boolean: range(2),
    _Type.SByte: range(-(2**7), 2**7),
    _Type.Byte: range(2**8),
    _Type.Int16: range(-(2**15), 2**15),
    _Type.UInt16: range(2**16),
    _Type.Int32: range(-(2**31), 2**31),
    _Type.UInt32: range(2**32),
    _Type.Int64: range(-(2**63), 2**63),
    _Type.UInt64: range(2**64),
}
_MAY_WRITE = 0b10


class Unwritable(Exception):
    """A field that cannot go to its node."""


class NoFigure(Unwritable):
    """The assessment has the field, but cannot give its value at present."""


def variant_of(write: OpcuaWrite, advice: Advice, kind: ua.VariantType) -> ua.Variant:
    try:
        value = field_of(advice, write.field)
    except KeyError:
        if write.field.startswith(("inputs.", "other_methods.")) and not advice["valid"]:
            raise NoFigure(f"{write.field} is not known at present") from None
        raise Unwritable(f"there is no field {write.field!r}; there are {listed(advice)}") from None
    if value is None:
        raise NoFigure(f"{write.field} is not known at present")
    if write.unit and isinstance(value, int | float):
        value = value / write.scale.size + write.scale.zero
    if kind is _Type.String and not isinstance(value, dict | list):
        return ua.Variant(str(value), kind)
    if write.field == "status":
        value = advice["status_code"]
    if isinstance(value, int | float) and kind in (_Type.Float, _Type.Double):
        return ua.Variant(float(value), kind)
    if isinstance(value, int | float) and kind in _WHOLE_NUMBERS:
        room = _WHOLE_NUMBERS[kind]
        if write.field == "heartbeat":
            value %= room.stop
        elif kind is _Type.Boolean and not isinstance(value, bool):
            raise Unwritable(f"{write.field} does not fit a Boolean")
        if round(value) in room:
            return ua.Variant(bool(value) if kind is _Type.Boolean else round(value), kind)
    raise Unwritable(f"{write.field} is {value!r:.60}, which does not fit a {kind.name}")


async def type_of(session: Session, node: ua.NodeId) -> ua.VariantType:
    """Raises Unwritable if the node is missing, or this user may not write it."""
    attributes = [AttributeIds.DataType, AttributeIds.UserAccessLevel, AttributeIds.Value]
    declared, access, current = await session.get_node(node).read_attributes(attributes)
    if not status_of(declared).is_good() or declared.Value is None:
        raise Unwritable(f"the server answers {status_of(declared).name}")
    if access.Value and access.Value.Value is not None and not access.Value.Value & _MAY_WRITE:
        raise Unwritable("this user may not write the node")
    kind = await data_type_to_variant_type(session.get_node(declared.Value.Value))
    if kind is _Type.Variant:
        # The node is declared as any number, or as anything.
        has_value = current.Value is not None and current.Value.Value is not None
        return current.Value.VariantType if current.Value and has_value else _Type.Double
    return kind


@dataclass
class _Target:
    write: OpcuaWrite
    node: ua.NodeId
    outage: Outage
    kind: ua.VariantType | None = None


class Writer:
    def __init__(self, session: Session, targets: list[_Target]) -> None:
        self._session = session
        self._flags = [target for target in targets if target.write.field == "valid"]
        self._beats = [target for target in targets if target.write.field == "heartbeat"]
        self._figures = [t for t in targets if t.write.field not in ("valid", "heartbeat")]

    @classmethod
    async def of(cls, session: Session, writes: Sequence[OpcuaWrite]) -> "Writer":
        nodes = await session.node_ids([write.node for write in writes])
        pairs = zip(writes, nodes, strict=True)
        return cls(session, [_Target(w, node, Outage(f"opcua: {w.node}")) for w, node in pairs])

    async def write(self, advice: Advice) -> None:
        """`valid` falls before the figures change, and rises only once all of them are written.

        The heartbeat comes last, and only if the flag was written, so that a PLC which sees it
        change can believe the flag.
        """
        if not advice["valid"]:
            await self._write_all(self._flags, advice)
        figures = [t for t in self._figures if "reason" not in advice or t.write.field in advice]
        valid = await self._write_all(figures, advice) and advice["valid"]
        if await self._write_all(self._flags, advice | {"valid": valid}) and "heartbeat" in advice:
            await self._write_all(self._beats, advice)

    async def _write_all(self, targets: list[_Target], advice: Advice) -> bool:
        return all([await self._write_one(target, advice) for target in targets])

    async def _write_one(self, target: _Target, advice: Advice) -> bool:
        try:
            target.kind = target.kind or await type_of(self._session, target.node)
            # Many servers refuse a write that carries a status or a time.
            bare = ua.DataValue(variant_of(target.write, advice, target.kind), StatusCode=None)
            [status] = await self._session.uaclient.session.write_attributes([target.node], [bare])
            if not status.is_good():
                target.kind = None
                raise Unwritable(f"the server answers {status.name}")
        except (Unwritable, UaStatusCodeError) as error:
            target.outage.report(f"not written: {error}")
            return False
        target.outage.end()
        return True

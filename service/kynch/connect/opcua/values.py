"""A server's data value as a sample, with the source's time and status."""

from datetime import datetime

from asyncua import ua

from kynch.connect.config import OpcuaRead
from kynch.connect.intake import Intake
from kynch.connect.samples import (
    Occasion,
    Quality,
    Sample,
    Unreadable,
    from_single_precision,
    value_of,
)

# The two highest bits of a status code are its severity (OPC 10000-4, StatusCode).
_BY_SEVERITY: tuple[Quality, ...] = ("good", "uncertain", "bad", "bad")


def status_of(data: ua.DataValue) -> ua.StatusCode:
    return data.StatusCode or ua.StatusCode()


def time_of(data: ua.DataValue) -> datetime | None:
    """The start of 1601 is how OPC UA writes no time."""
    times = (data.SourceTimestamp, data.ServerTimestamp)
    return next((time for time in times if time is not None and time.year > 1601), None)


def take(intake: Intake, read: OpcuaRead, data: ua.DataValue, occasion: Occasion) -> None:
    raw = data.Value.Value if data.Value else None
    if data.Value and data.Value.VariantType is ua.VariantType.Float and isinstance(raw, float):
        raw = from_single_precision(raw)
    try:
        if (value := value_of(read, raw)) is not None:
            quality = _BY_SEVERITY[status_of(data).value >> 30]
            intake.add(read, Sample(value, time_of(data), quality, occasion))
    except Unreadable as error:
        intake.set_aside(read, error.detail, str(raw))

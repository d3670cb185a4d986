"""The options that answer a file's questions, and the report of how it was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from functools import cache
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field

from kynch.errors import Invalid
from kynch.measurements.quantities import QUANTITIES
from kynch.platform.http.models import QueryModel, ReplyModel, Text
from kynch.tabular.dates import DateOrder
from kynch.tabular.numbers import DecimalMark
from kynch.tabular.quality import QualityScheme
from kynch.tabular.reading import Instructions, Reader, Role
from kynch.tabular.times import RepeatedHour

FIRST_ROWS = 10

_known_zones = cache(available_timezones)


class TableQuery(QueryModel):
    on_error: Annotated[
        Literal["refuse", "skip"], Field(description="Whether a faulty row refuses them all.")
    ] = "refuse"
    only: Annotated[
        list[Annotated[str, Field(max_length=1000)]],
        Field(max_length=10, description="COLUMN=VALUE: take only the rows of one tag or plant."),
    ] = []
    sheet: Annotated[Text | None, Field(description="A sheet's name, or its number from 1.")] = None
    time_column: Text | None = None
    """The name of the column of times, if it is not found or several could be meant."""
    value_column: Text | None = None
    """The name of the column of values, if it is not found or several could be meant."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 03/04/2026."""
    decimal: Annotated[DecimalMark | None, Field(description="Settles a number like 3,400.")] = None
    quality: Annotated[QualityScheme | None, Field(description="What quality codes mean.")] = None
    repeated_hour: Annotated[
        RepeatedHour | None, Field(description="For a local time that autumn repeats.")
    ] = None
    timezone: Annotated[
        Text | None, Field(description="Of times with no offset, if it is not the plant's.")
    ] = None
    encoding: Annotated[Text | None, Field(description="Such as cp1250.")] = None

    def zone_at(self, plants_zone: ZoneInfo) -> ZoneInfo:
        if self.timezone is None:
            return plants_zone
        if self.timezone == "localtime" or self.timezone not in _known_zones():
            detail = f"{self.timezone!r} is not an IANA time zone, such as UTC or Europe/Brussels."
            raise Invalid.option("timezone", detail)
        return ZoneInfo(self.timezone)

    @property
    def instructions(self) -> Instructions:
        return Instructions(**{f.name: getattr(self, f.name) for f in fields(Instructions)})


class ColumnAccount(ReplyModel):
    """What one column, or one tag of a long table, was taken for."""

    name: str
    """What `map` calls it."""
    read_as: str
    """A quantity's label; `time`, `quality`, `series` or the like; or `ignored`."""
    quantity: str | None = None
    """Null if none of its values is stored."""
    unit: str | None = None
    """The unit that the file has it in."""
    tank: str | None = None
    """The tank that its values are of."""
    line: str | None = None
    """The line that its name gives, as `line` takes it."""
    values: int = 0
    """How many values were read from it."""
    reason: str | None = None
    """Why it was left out."""
    examples: list[str] = []
    """Its first few cells that are not empty."""
    map: str | None = None
    """The `map` option that says what it was taken for. Null if the column holds no values."""
    choices: list[str] = []
    """The `map` options that it may well need in place of that one."""


class QuantityChoice(ReplyModel):
    """A quantity that a column may be mapped to."""

    name: str
    label: str
    """What people call it."""
    units: list[str]
    """Those that `map` takes for it, with its own first."""
    per_tank: bool
    """Whether `map` takes a tank for it."""


class SheetReader(Reader):
    """The reader of an operating sheet's first table, with the account of the whole file."""

    account: Sequence[ColumnAccount] = ()
    lines: Sequence[str] = ()
    sheets: Sequence[str] = ()


class Understanding(ReplyModel):
    """How a file was read. A field is null when the file never raised the matter."""

    format: str = "json"
    """`csv`, `xlsx`, `xls`, `ods` or `json`."""
    encoding: str | None = None
    """Of a text file, such as `utf-8`."""
    separator: str | None = None
    """The character between a text file's cells."""
    sheet: str | None = None
    """The name of the workbook's sheet that was read, or of the first of several."""
    header_row: int | None = None
    """The number of the row with the columns' names, from 1."""
    columns: list[Role] = []
    """The columns that were read."""
    ignored_columns: list[str] = []
    """The columns that were not."""
    rows_not_selected: Annotated[int, Field(description="Those that `only` left out.")] = 0
    date_order: DateOrder | None = None
    """The order of day, month and year in which dates were read."""
    decimal: DecimalMark | None = None
    """The decimal mark."""
    quality: QualityScheme | None = None
    """The scheme by which quality codes were read."""
    timezone: Annotated[str | None, Field(description="Of the times with no offset.")] = None
    first_rows: list[dict[str, int | float | str | datetime | None]]
    """The first few measurements as they would be stored."""
    account: list[ColumnAccount] = []
    """Every column and tag of a file sent to `…/measurements`, in the file's order."""
    lines: list[str] = []
    """The lines that the file holds, as `line` takes them."""
    sheets: list[str] = []
    """The sheets of a workbook that were read."""
    quantities: list[QuantityChoice] = []
    """All that a column of the `account` may be mapped to."""


def understanding(
    reader: Reader | None, first_rows: Sequence[Mapping[str, object]]
) -> Understanding:
    if reader is None:
        return Understanding.model_validate({"first_rows": first_rows})
    sheet, used = reader.table.sheet, {role.name for role in reader.roles}
    names = [heading.text for heading in reader.table.headings]
    return Understanding.model_validate(
        {
            "format": sheet.format,
            "encoding": sheet.encoding,
            "separator": sheet.separator,
            "sheet": sheet.name,
            "header_row": reader.table.header_row,
            "columns": list(dict.fromkeys(reader.roles)),
            "ignored_columns": [name for name in names if name and name not in used],
            "rows_not_selected": reader.not_selected,
            "date_order": reader.date_order,
            "decimal": reader.decimal,
            "quality": reader.quality,
            "timezone": str(reader.clock.zone) if reader.zone_applied else None,
            "first_rows": first_rows,
            **(_of_a_sheet(reader) if isinstance(reader, SheetReader) else {}),
        }
    )


def _of_a_sheet(reader: SheetReader) -> dict[str, object]:
    read = [entry for entry in reader.account if entry.read_as != "ignored"]
    return {
        "account": reader.account,
        "columns": [Role(e.name, e.read_as, e.unit) for e in read],
        "ignored_columns": [entry.name for entry in reader.account if entry not in read],
        "lines": reader.lines,
        "sheets": reader.sheets,
        "quantities": [
            QuantityChoice(name=q.name, label=q.label, units=list(q.units), per_tank=q.per_tank)
            for q in QUANTITIES.values()
        ],
    }

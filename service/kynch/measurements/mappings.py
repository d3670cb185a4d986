"""Options that are kept with a plant, so that its next file needs none."""

from typing import Annotated, Any, TypeAlias

import sqlalchemy as sa
from pydantic import ConfigDict, Field, ValidationError

from kynch.errors import Conflict, Fault, Invalid, NotFound
from kynch.measurements.schemas import SavedMapping
from kynch.measurements.sheets.options import Assignment, SheetQuery
from kynch.measurements.tables import mappings
from kynch.tabular.errors import listed, quoted
from kynch.times import now

MAX_MAPPINGS = 100

# A correction is asked for each time, lest next month's file overwrite stored values unasked.
_NOT_SAVED = {"dry_run", "on_conflict", "save_as", "mapping"}

NAME_PATTERN = r"^\w[\w .-]{0,63}$"
MappingName: TypeAlias = Annotated[str, Field(pattern=NAME_PATTERN)]


class MappingOptions(SheetQuery):
    """Options of `POST …/measurements`. `on_conflict` and `dry_run` are not kept."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"map": ["FIT101=inflow_m3_h:L/s"], "line": "A"}]}
    )


class UploadQuery(SheetQuery):
    save_as: MappingName | None = None
    """Keep this request's options with the plant under this name, except `on_conflict`."""
    mapping: MappingName | None = None
    """Use the options that were saved under this name. Those given here override them."""
    upload: bool = True
    """False leaves no record under `…/uploads`, for a gateway that posts arrays all day."""

    @property
    def from_saved_mapping(self) -> bool:
        return self.mapping is not None


def with_saved_options(connection: sa.Connection, plant_id: str, given: UploadQuery) -> UploadQuery:
    if given.mapping is None:
        return given
    saved = {each.name: each.options for each in list_mappings(connection, plant_id)}
    if given.mapping not in saved:
        known = f"It has {listed(saved)}." if saved else "Save one with save_as=."
        detail = f"The plant has no mapping {quoted(given.mapping)}. {known}"
        raise Invalid(detail, [Fault(detail, "/mapping", option="mapping", choices=list(saved))])
    options: dict[str, Any] = saved[given.mapping] | given.model_dump(exclude_unset=True)
    said = {_header(entry) for entry in given.map}
    kept = [entry for entry in saved[given.mapping].get("map", []) if _header(entry) not in said]
    if kept:
        options["map"] = [*kept, *given.map]
    try:
        return UploadQuery.model_validate(options)
    except ValidationError as failure:
        raise Invalid.option("mapping", failure.errors()[0]["msg"]) from None


def save_options(
    connection: sa.Connection, plant_id: str, name: str, options: SheetQuery
) -> SavedMapping:
    """They take the place of any that had this name. The caller holds the plant's lock."""
    for entry in options.map:
        Assignment.parse(entry)
    connection.execute(mappings.delete().filter_by(plant_id=plant_id, name=name))
    count = sa.select(sa.func.count()).where(mappings.c.plant_id == plant_id)
    if connection.scalars(count).one() >= MAX_MAPPINGS:
        raise Conflict(f"The plant holds its limit of {MAX_MAPPINGS} mappings; delete one.")
    kept = options.model_dump(mode="json", exclude_unset=True, exclude=_NOT_SAVED)
    saved = SavedMapping(name=name, saved_at=now(), options=kept)
    connection.execute(mappings.insert(), {"plant_id": plant_id, **dict(saved)})
    return saved


def list_mappings(connection: sa.Connection, plant_id: str) -> list[SavedMapping]:
    rows = connection.execute(mappings.select().filter_by(plant_id=plant_id).order_by("name"))
    return [SavedMapping.model_validate(row._asdict()) for row in rows]


def delete_mapping(connection: sa.Connection, plant_id: str, name: str) -> None:
    if not connection.execute(mappings.delete().filter_by(plant_id=plant_id, name=name)).rowcount:
        raise NotFound(f"The plant has no mapping {quoted(name)}.")


def _header(entry: str) -> str:
    return entry.rpartition("=")[0].strip().casefold()

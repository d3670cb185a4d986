"""Readings are a view of the measurements: each index that gives an SSVI, with its MLSS."""

import sqlalchemy as sa

from kynch.measurements.index_history import DSVI, MLSS, SSVI, SVI
from kynch.measurements.tables import is_current, measurements, peaks, series
from kynch.plants.tables import plants

READ_AS_SSVI = (SSVI, DSVI, SVI)

_OWN, _SOLIDS, _SOLIDS_SERIES = measurements.c, measurements.alias(), series.alias()
_ORIGINAL_INDEX = sa.case({DSVI: "dsvi", SVI: "svi"}, value=series.c.quantity)
_FACTOR = sa.case(
    {DSVI: plants.c.settings["dsvi_factor"].as_float()},
    value=series.c.quantity,
    else_=plants.c.settings["svi_factor"].as_float(),
)
_CONVERTED = sa.func.round(_OWN.value * _FACTOR * 1e10, type_=sa.Double).op("/")(1e10)
_SSVI = sa.case(
    (series.c.quantity == SSVI, _OWN.value),
    else_=sa.func.coalesce(_OWN.converted_ssvi_ml_g, _CONVERTED),
)


def _mlss(*conditions: sa.ColumnElement[bool]) -> sa.ScalarSelect[float]:
    of_the_plant = sa.select(_SOLIDS_SERIES.c.id).filter_by(
        plant_id=series.c.plant_id, quantity=MLSS, tank=""
    )
    query = sa.select(_SOLIDS.c.value).where(
        _SOLIDS.c.series_id == of_the_plant.correlate(series).scalar_subquery(),
        _SOLIDS.c.measured_at == _OWN.measured_at,
        _SOLIDS.c.source == _OWN.source,
        sa.or_(_SOLIDS.c.quality == "good", _OWN.quality != "good"),
        *conditions,
    )
    return query.limit(1).correlate(measurements, series).scalar_subquery()


readings = (
    sa.select(
        series.c.plant_id,
        *_OWN["id", "series_id", "measured_at", "source", "quality"],
        *_OWN["recorded_at", "retired_at", "retired_as"],
        _SSVI.label("ssvi_ml_g"),
        sa.case(
            (_OWN.retired_at.is_(None), _mlss(is_current(_SOLIDS))),
            else_=_mlss(_SOLIDS.c.retired_at.is_not(None), _SOLIDS.c.retired_at == _OWN.retired_at),
        ).label("mlss_g_l"),
        _ORIGINAL_INDEX.label("original_index"),
        sa.case((series.c.quantity != SSVI, _OWN.value)).label("original_value_ml_g"),
    )
    .join_from(measurements, series, series.c.id == _OWN.series_id)
    .join(plants)
    .where(
        series.c.quantity.in_([sa.literal(name) for name in READ_AS_SSVI]),
        sa.or_(is_current(), _OWN.retired_at.is_not(None)),
        sa.or_(_SSVI.is_not(None), _OWN.value.is_(None)),
    )
    .subquery("readings")
)

reading_peaks = (
    sa.select(series.c.plant_id, *(column for column in peaks.c if column.name != "series_id"))
    .join_from(peaks, series, series.c.id == peaks.c.series_id)
    .where(series.c.quantity == SSVI)
    .subquery("reading_peaks")
)

CURRENT = readings.c.retired_at.is_(None)
USABLE = sa.and_(CURRENT, readings.c.quality == "good")

"""Working out the curves."""

import numpy as np

from kynch.assessment.curves.schemas import BlanketCurve, BlanketQuery, VelocityCurve, VelocityQuery
from kynch.assessment.fits.basis import Basis
from kynch.assessment.fits.relations import named_parameters
from kynch.errors import Invalid
from kynch.science.ssvi.models import renko_blanket, settled_concentration

_GRID = np.linspace(0.02, 1.0, 50)
_MINUTES = np.arange(121.0)


def velocity_curve(basis: Basis, query: VelocityQuery) -> VelocityCurve:
    asked = query.concentration_g_l
    concentration = np.array(asked) if asked else _GRID * settled_concentration(basis.ssvi)
    points = concentration.tolist()
    relation = basis.relation
    velocity = relation.velocity(concentration, basis.ssvi)
    lower, upper = relation.velocity_band(concentration, basis.ssvi) or (None, None)
    predicted = relation.prediction_band(concentration, basis.ssvi)
    return VelocityCurve(
        **basis.fields(),
        parameters=named_parameters(relation.parameters_at(basis.ssvi)),
        concentration_g_l=points,
        velocity_m_h=velocity.tolist(),
        velocity_lower_m_h=None if lower is None else lower.tolist(),
        velocity_upper_m_h=None if upper is None else upper.tolist(),
        prediction_lower_m_h=None if predicted is None else predicted[0].tolist(),
        prediction_upper_m_h=None if predicted is None else predicted[1].tolist(),
        flux_kg_m2_h=(concentration * velocity).tolist(),
        flux_lower_kg_m2_h=None if lower is None else (concentration * lower).tolist(),
        flux_upper_kg_m2_h=None if upper is None else (concentration * upper).tolist(),
        warnings=basis.warnings(min(points), max(points)),
    )


def blanket_curve(basis: Basis, query: BlanketQuery, mlss: float | None = None) -> BlanketCurve:
    mlss = mlss or (basis.reading.mlss_g_l if basis.reading else None)
    concentration = query.concentration_g_l or mlss
    if concentration is None:
        raise Invalid.option(
            "concentration_g_l", "Give concentration_g_l, since the plant has no MLSS."
        )
    minutes = np.array(query.time_min) if query.time_min else _MINUTES
    parameters = basis.relations.by_model["renko"].parameters
    heights = renko_blanket(
        minutes / 60.0, concentration, basis.ssvi, query.column_height_m, **parameters
    )
    return BlanketCurve(
        **basis.fields(),
        parameters=basis.relations.parameters("renko"),
        concentration_g_l=concentration,
        column_height_m=query.column_height_m,
        time_min=minutes.tolist(),
        blanket_height_m=heights.tolist(),
        warnings=[
            "Parameters fitted to zone velocities describe a whole curve only roughly "
            "(Renko 1998); for an accurate one, calibrate the batch model.",
            *basis.warnings(concentration, concentration),
        ],
    )

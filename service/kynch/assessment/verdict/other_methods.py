"""The capacity by each published method, to set beside the assessment's own."""

from functools import partial

import numpy as np

from kynch.assessment.fits.relations import Relations
from kynch.assessment.verdict.conditions import Conditions
from kynch.measurements.index_history import DSVI, SSVI, SVI, ssvi_factor
from kynch.science.flux_theory import Velocity, limiting_flux
from kynch.science.hindered import vesilind
from kynch.science.loading import Tanks
from kynch.science.ssvi.correlations import CORRELATIONS

_LEAST_UNDERFLOW_RATE = 1e-9


def other_methods(conditions: Conditions, relations: Relations, tanks: Tanks) -> dict[str, float]:
    """Renko's two models are as `…/capacity` has them, so with the plant's fit if it has one."""
    if conditions.mlss is None:
        return {}
    ssvi, svi = _indices(conditions)
    velocities: dict[str, Velocity] = {}
    if ssvi is not None:
        velocities = {n: partial(r.velocity, ssvi=ssvi) for n, r in relations.by_model.items()}
    for name, correlation in CORRELATIONS.items():
        if (index := ssvi if correlation.stirred else svi) is not None:
            v0, n = correlation.vesilind(index)
            velocities[name] = partial(vesilind, v0=v0, n=n)
    feed = np.full(tanks.areas.size, conditions.mlss.value)
    rates = np.maximum(tanks.underflow_rates, _LEAST_UNDERFLOW_RATE)
    return {name: tanks.capacity(limiting_flux(v, feed, rates)) for name, v in velocities.items()}


def _indices(conditions: Conditions) -> tuple[float | None, float | None]:
    """The stirred and the plain index, from the one that was used and any others as new."""
    if conditions.index is None:
        return None, None
    (kind, value), measured = conditions.index, conditions.sludge.measured
    values = {f"{kind}_ml_g": value}
    if measured is not None:
        day = measured.measured_at.astimezone(conditions.plant.zone).date()
        for quantity in (SSVI, DSVI, SVI):
            other = conditions.newest.of(quantity)
            if other and other.measured_at.astimezone(conditions.plant.zone).date() >= day:
                values.setdefault(quantity, other.value)
    stirred = [
        factor * value
        for quantity, value in values.items()
        if (factor := ssvi_factor(conditions.plant, quantity))
    ]
    return (measured and measured.ssvi_ml_g) or next(iter(stirred), None), values.get(SVI)

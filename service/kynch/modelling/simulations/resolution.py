"""Turning a request's references to a plant or a calibration into numbers, on submission."""

import sqlalchemy as sa
from pydantic import TypeAdapter

from kynch.assessment.fits.basis import BasisQuery, load_basis
from kynch.assessment.fits.relations import named_parameters
from kynch.errors import Invalid
from kynch.modelling.calibrations.store import calibrated_sludge
from kynch.modelling.sludge.hindered import Law, PlantLaw
from kynch.modelling.sludge.schemas import Sludge, SludgeRequest
from kynch.platform.http.context import RequestContext

_LAW: TypeAdapter[Law] = TypeAdapter(Law)


def resolve_sludge(
    connection: sa.Connection, context: RequestContext, request: SludgeRequest, concentration: float
) -> Sludge:
    """The request's sludge, for a column or a feed at `concentration` g/L."""
    if request.calibration_id is not None:
        return calibrated_sludge(connection, context.caller, request.calibration_id, concentration)
    if request.hindered is None:
        raise Invalid.at("/hindered", "Give a hindered law, or a calibration_id.")
    if isinstance(request.hindered, PlantLaw):
        sludge = _plant_sludge(connection, context, request.hindered, concentration)
        return sludge.model_copy(update={"compression": request.compression})
    return Sludge(hindered=request.hindered, compression=request.compression)


def _plant_sludge(
    connection: sa.Connection, context: RequestContext, law: PlantLaw, concentration: float
) -> Sludge:
    context.caller.require_plant(law.plant)
    query = BasisQuery(model=law.model, ssvi_ml_g=law.ssvi_ml_g)
    try:
        basis = load_basis(connection, law.plant, query, context.settings.stale_reading_hours)
    except Invalid as refusal:
        raise Invalid.at("/hindered/ssvi_ml_g", refusal.detail) from None
    unstirred = basis.sludge is not None and basis.sludge.scale.prior == "unstirred"
    fields = {"svi_ml_g" if unstirred else "ssvi_ml_g": basis.ssvi}
    fields |= named_parameters(basis.relation.parameters_at(basis.ssvi))
    return Sludge(
        hindered=_LAW.validate_python({"law": law.model, **fields}),
        plant=law.plant,
        fit_id=basis.fields()["fit_id"],
        warnings=basis.warnings(concentration, concentration),
    )

from typing import Annotated, NamedTuple

import sqlalchemy as sa
from fastapi import Query, Request, Response

from kynch.assessment.curves.drawing import blanket_curve, velocity_curve
from kynch.assessment.curves.schemas import BlanketCurve, BlanketQuery, VelocityCurve, VelocityQuery
from kynch.assessment.fits.basis import Basis, BasisQuery, load_basis
from kynch.assessment.memo import Memo
from kynch.assessment.polling import Answers, Worked
from kynch.measurements.history import newest_values
from kynch.measurements.index_history import MLSS
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, RequestContext, context_of
from kynch.platform.http.listing import ALSO_CSV, arrays_response
from kynch.platform.http.queries import QueryReader
from kynch.platform.http.routing import api_router, needs

router = api_router("Curves")

_velocity_query = QueryReader(VelocityQuery)

_VELOCITY_COLUMNS = (
    "concentration_g_l",
    "velocity_m_h",
    "velocity_lower_m_h",
    "velocity_upper_m_h",
    "flux_kg_m2_h",
    "flux_lower_kg_m2_h",
    "flux_upper_kg_m2_h",
    "prediction_lower_m_h",
    "prediction_upper_m_h",
)


class _Drawable(NamedTuple):
    basis: Basis
    drawn: Memo[bytes, Response]
    """The last velocity curves of this basis, by their query."""


_bases = Answers[_Drawable]()


@router.get(
    "/plants/{plant}/velocity-curve",
    response_model=VelocityCurve,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ) | _velocity_query.openapi,
)
async def get_velocity_curve(plant: str, request: Request) -> Response:
    """Zone settling velocity and solids flux over concentration, with their bands."""
    query = _velocity_query(request)
    basis, drawn = await _basis(plant, query, context_of(request))
    reply = drawn.get(
        request.scope["query_string"],
        lambda: arrays_response(query, velocity_curve(basis, query), _VELOCITY_COLUMNS),
    )
    return Response(reply.body, headers=reply.headers)


@router.get(
    "/plants/{plant}/blanket-curve",
    response_model=BlanketCurve,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
async def get_blanket_curve(
    plant: str, query: Annotated[BlanketQuery, Query()], context: Context
) -> Response:
    """Renko's closed form for the blanket's height in a batch test."""
    basis, _ = await _basis(plant, query, context)
    newest = await context.database.look_up(
        lambda connection: newest_values(connection, plant, [MLSS], basis.at).of(MLSS)
    )
    curve = blanket_curve(basis, query, newest.value if newest else None)
    return arrays_response(query, curve, ("time_min", "blanket_height_m"))


async def _basis(plant: str, query: BasisQuery, context: RequestContext) -> _Drawable:
    hours = context.settings.stale_reading_hours

    def work_out(connection: sa.Connection) -> Worked[_Drawable]:
        basis = load_basis(connection, plant, query, hours)
        return Worked(_Drawable(basis, Memo(2)), basis.holds_until(hours), basis.at)

    options = tuple(getattr(query, name) for name in BasisQuery.model_fields)
    return await _bases.get(context.database, plant, options, work_out)

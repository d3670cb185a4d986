from fastapi import APIRouter, Request, Response

from kynch.assessment.summary import Summary, summarise
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context
from kynch.platform.http.routing import api_router, needs
from kynch.web.files import OWN_FILES, PLOTLY

_api = api_router("Plants")
_pages = APIRouter(include_in_schema=False)


@_api.get("/plants/{plant}/summary", openapi_extra=needs(Scope.READ))
def get_summary(plant: str, context: Context) -> Summary:
    """A plant at a glance, with what needs attention. What it lacks is null, and no error."""
    with context.database.read() as connection:
        return summarise(connection, plant, context.settings)


@_pages.api_route("/", methods=["GET", "HEAD"])
async def dashboard(request: Request) -> Response:
    return await OWN_FILES.get_response("index.html", request.scope)


@_pages.api_route("/vendor/plotly.min.js", methods=["GET", "HEAD"])
async def plotly_script(request: Request) -> Response:
    return await PLOTLY.get_response("plotly.min.js", request.scope)


_pages.mount("/static", OWN_FILES)

router = APIRouter(routes=[*_api.routes, *_pages.routes])

from typing import Annotated

from fastapi import Query, Request, Response

from kynch.measurements.size_distributions.reading import read_size_file
from kynch.measurements.size_distributions.schemas import SizeFile, SizeFileQuery
from kynch.platform.http.access import Scope
from kynch.platform.http.listing import json_response
from kynch.platform.http.routing import api_router, needs
from kynch.platform.http.uploads import FILE_CONTENT, receive_upload, run_reader

router = api_router("Size distributions")

_EXAMPLE = "lower_um,upper_um,0 min,10 min\n5,10,30,5\n10,20,50,25\n20,40,20,45\n40,80,0,25\n"
_CONTENT = FILE_CONTENT | {"text/csv": FILE_CONTENT["text/csv"] | {"example": _EXAMPLE}}


@router.post(
    "/size-distributions",
    response_model=SizeFile,
    openapi_extra=needs(Scope.READ) | {"requestBody": {"required": True, "content": _CONTENT}},
)
async def read_size_distributions(
    request: Request, query: Annotated[SizeFileQuery, Query()]
) -> Response:
    """Read a particle sizer's export or a size table, as text or a workbook. Nothing is stored."""
    data = await receive_upload(request)
    return await run_reader(lambda: json_response(read_size_file(data, query)), data)

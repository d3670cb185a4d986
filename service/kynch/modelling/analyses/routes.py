from fastapi import Response

from kynch.modelling.analyses.schemas import ProfileAnalysisRequest
from kynch.modelling.analyses.tasks import PROFILES
from kynch.platform.http.routing import api_router
from kynch.platform.jobs.submission import Submit, job_route

router = api_router("Analyses")


@router.post("/analyses/profiles", **job_route(PROFILES))
async def analyse_profiles(request: ProfileAnalysisRequest, submit: Submit) -> Response:
    """Work back from measured profiles to velocities, stresses, Cc, α and β."""
    return await submit(PROFILES, request)

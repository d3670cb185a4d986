from kynch.api.routing import api_router

router = api_router("Analyses")

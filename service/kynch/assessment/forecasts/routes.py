from kynch.platform.http.routing import api_router

router = api_router("Forecasts")

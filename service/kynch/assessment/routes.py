from kynch.assessment.verdict.routes import router

__all__ = ["router"]

"""The dashboard's files and Plotly's script, with the headers that they are served under."""

from pathlib import PurePath

from fastapi import Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

CONTENT_SECURITY_POLICY = "; ".join(
    [
        "default-src 'none'",
        "script-src 'self'",
        "connect-src 'self'",
        # Plotly writes its own style sheets, and paints heat maps and PNGs through these URLs.
        "style-src 'self' 'unsafe-inline'",
        "img-src 'self' data: blob:",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    ]
)

# Windows' registry may call a script text/plain, which a browser refuses to run as a module.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class _PackageFiles(StaticFiles):
    def __init__(self, package: str, folder: str, cache_control: str) -> None:
        super().__init__(packages=[(package, folder)])
        self._headers = {
            "Cache-Control": cache_control,
            "Content-Security-Policy": CONTENT_SECURITY_POLICY,
            "Referrer-Policy": "same-origin",
        }

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(self._headers)
        if media_type := _MEDIA_TYPES.get(PurePath(path).suffix):
            response.headers["Content-Type"] = f"{media_type}; charset=utf-8"
        return response


# A browser checks these on every visit, so that an upgrade never leaves it a mix of two versions.
OWN_FILES = _PackageFiles("kynch.web", "static", "no-cache")
PLOTLY = _PackageFiles("plotly", "package_data", "public, max-age=604800")

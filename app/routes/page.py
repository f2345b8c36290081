"""The web page: the files of app/web, as they are."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old and new modules
}


class _WebFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def serve_from(app: FastAPI) -> None:
    files = _WebFiles(directory=Path(__file__).parents[1] / "web")

    async def home(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    app.add_api_route("/", home, methods=["GET", "HEAD"], include_in_schema=False)
    app.mount("/web", files)

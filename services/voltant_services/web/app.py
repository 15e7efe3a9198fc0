"""The routes put together, behind the guard."""

from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from xstatic.pkg import leaflet

from voltant.errors import InputError
from voltant_services import page
from voltant_services.runtime.process import Process
from voltant_services.web.addresses import add_address_search
from voltant_services.web.caller import Caller
from voltant_services.web.commands import add_commands
from voltant_services.web.description import Description
from voltant_services.web.events import Board
from voltant_services.web.guard import Access, Guard, Refusal
from voltant_services.web.listener import guarded
from voltant_services.web.views import add_day, add_map, add_monitoring

_STATIC = Path(page.__file__).parent / "static"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data: {tiles}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def build_app(process: Process, caller: Caller, board: Board) -> Guard:
    # FastAPI's pages for browsing the description would load scripts from the internet.
    app = FastAPI(docs_url=None, redoc_url=None, default_response_class=Response, redirect_slashes=False)
    described = Description()
    add_commands(app, described, process, caller)
    add_day(app, described, board)
    add_map(app, described, process)
    add_address_search(app, described, process)
    add_monitoring(app, described, process, board)
    _add_pages(app, described)
    guard = guarded(process, app, _needs, _POLICY.format(tiles=process.settings.web.tile_origin))

    @app.exception_handler(Refusal)
    @app.exception_handler(InputError)
    @app.exception_handler(HTTPException)
    async def refuse(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            error = Refusal(error.status_code, error.detail, error.headers)
        refusal = error if isinstance(error, Refusal) else Refusal(422, str(error))
        guard.on_refusal(refusal)
        return refusal.response()

    @cache
    def openapi() -> dict[str, Any]:
        document = get_openapi(title="Voltant", version=version("voltant"), routes=app.routes)
        return document | {"components": described.components()}

    app.openapi = openapi  # type: ignore[method-assign]
    return guard


def _add_pages(app: FastAPI, described: Description) -> None:
    @app.get("/", **described.route("text/html", public=True))
    async def dispatcher_page() -> Response:
        return FileResponse(_STATIC / "index.html")

    @app.get("/driver", **described.route("text/html", public=True))
    async def driver_page() -> Response:
        return FileResponse(_STATIC / "driver.html")

    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))


def _needs(request: Request) -> Access:
    """Closed unless listed. The pages hold no data, and must load in order to ask for the token."""
    path = request.scope["path"]
    if path in ("/", "/driver", "/healthz", "/openapi.json") or path.startswith(("/static/", "/leaflet/")):
        return "public"
    return "telemetry" if path == "/api/telemetry" else "api"

"""The routes put together, behind the guard."""

import re
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from starlette.exceptions import HTTPException

from voltant.errors import InputError
from voltant_services.runtime.process import Process
from voltant_services.web.addresses import add_address_search
from voltant_services.web.caller import Caller
from voltant_services.web.commands import Sender, add_commands
from voltant_services.web.days import add_days
from voltant_services.web.description import Description
from voltant_services.web.drivers import DriverLimits
from voltant_services.web.events import Board
from voltant_services.web.guard import Access, Guard, Refusal
from voltant_services.web.imports import add_import
from voltant_services.web.links import add_links
from voltant_services.web.listener import guarded
from voltant_services.web.night import add_night
from voltant_services.web.pages import add_pages
from voltant_services.web.revocable import RevocableTokens
from voltant_services.web.van_events import add_van_events
from voltant_services.web.views import add_day, add_map, add_monitoring

_PUBLIC = ("/", "/driver", "/driver-worker.js", "/healthz", "/openapi.json")
_QUESTIONS = re.compile(r"/api/(shapes|streets|quotes|vehicles/.+/route/preview)")  # posted, but they change nothing
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data: {tiles}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def build_app(process: Process, caller: Caller, board: Board) -> Guard:
    # FastAPI's pages for browsing the description would load scripts from the internet.
    app = FastAPI(
        docs_url=None,
        redoc_url=None,
        default_response_class=Response,
        redirect_slashes=False,
        dependencies=[Depends(DriverLimits(board, caller).check)],
    )
    described = Description()
    sender = Sender(caller)
    add_commands(app, described, process, sender)
    add_day(app, described, board, sender)
    add_days(app, described, sender)
    add_import(app, described, process, sender)
    add_night(app, described, board, sender)
    add_map(app, described, process)
    add_address_search(app, described, process)
    add_monitoring(app, described, process, board)
    add_van_events(app, described, process, board)
    add_links(app, described, process, board)
    add_pages(app, described)
    policy = _POLICY.format(tiles=process.settings.web.tile_origin)
    guard = guarded(process, app, _needs, policy, RevocableTokens(process.keys).find)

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


def _needs(request: Request) -> Access:
    """Closed unless listed. The pages hold no data, and must load in order to ask for the token."""
    path = request.scope["path"]
    if path in _PUBLIC or path.startswith(("/static/", "/leaflet/")):
        return "public"
    if path == "/api/telemetry":
        return "telemetry"
    is_question = request.method == "POST" and _QUESTIONS.fullmatch(path)
    return "read" if request.method in ("GET", "HEAD") or is_question else "api"

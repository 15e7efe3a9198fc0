"""Sources that call us over HTTP, each at /NAME and each answered as its sender expects."""

import time
from datetime import UTC, datetime

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import Packet, UnknownDevice
from voltant_services.gateway.intake import Intake
from voltant_services.gateway.settings import Kind
from voltant_services.web.bodies import json_reply, read_body
from voltant_services.web.guard import TOKEN_STEP, Refusal

_METHODS: dict[Kind, tuple[str, ...]] = {"traccar_client": ("GET", "POST"), "ocpi": ("PUT", "PATCH")}


class Pushes:
    """An ASGI application."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        steps = [step for step in scope["path"].strip("/").split("/") if not step.startswith(TOKEN_STEP)]
        name, _, rest = "/".join(steps).partition("/")
        adapter = self._intake.adapters.get(name)
        if adapter is None or adapter.source.transport != "http":
            raise Refusal(404, "the path must start with the name of a source that has no url")
        kind = adapter.source.kind
        if request.method not in (methods := _METHODS.get(kind, ("POST",))):
            raise Refusal(405, f"a {kind} source takes {' or '.join(methods)}", {"Allow": ", ".join(methods)})
        body = await read_body(request)
        packet = Packet(body, time.time(), rest, query=request.query_params, headers=request.headers)
        await _reply(kind, self._intake.take(name, packet))(scope, receive, send)


def _reply(kind: Kind, error: InputError | None) -> Response:
    unknown = isinstance(error, UnknownDevice)
    if kind == "ocpi":
        code = 1000 if error is None else 2003 if unknown else 2001
        timestamp = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        return json_reply({"status_code": code, "status_message": str(error or "Success"), "timestamp": timestamp})
    if kind == "owntracks":
        return json_reply([])  # anything in the list would be a command to the app
    if error is None:
        return json_reply({"ok": True})
    # Given an error status, Traccar's apps send the same report for ever and hold back all later ones.
    return json_reply({"ok": False, "error": str(error)}, 200 if kind != "json" else 404 if unknown else 422)

"""Sources that call us over HTTP, each at /NAME and each answered as its sender expects."""

import asyncio
import time
from datetime import UTC, datetime

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from voltant.errors import InputError, UnknownIdError
from voltant_services.gateway.adapters.base import Packet, UnknownDevice
from voltant_services.gateway.adapters.ocpi import Ocpi
from voltant_services.gateway.intake import Intake, Outcome
from voltant_services.gateway.settings import Kind
from voltant_services.web.bodies import NotJson, json_reply, read_body
from voltant_services.web.caller import NO_REPLY, REPLY_SECONDS
from voltant_services.web.guard import TOKEN_STEP, Refusal

_METHODS: dict[Kind, tuple[str, ...]] = {"traccar_client": ("GET", "POST"), "ocpi": ("GET", "PUT", "PATCH")}
_OCPI_SUCCESS, _OCPI_INVALID, _OCPI_UNKNOWN_LOCATION = 1000, 2001, 2003
_FAULTS_TOLD = 20


class Pushes:
    """An ASGI application."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self._answer(Request(scope, receive))
        await response(scope, receive, send)

    async def _answer(self, request: Request) -> Response:
        steps = [step for step in request.scope["path"].strip("/").split("/") if not step.startswith(TOKEN_STEP)]
        name, _, rest = "/".join(steps).partition("/")
        adapter = self._intake.adapters.get(name)
        if adapter is None or adapter.source.transport != "http":
            raise Refusal(404, "the path must start with the name of a source that has no url")
        kind = adapter.source.kind
        if request.method not in (methods := _METHODS.get(kind, ("POST",))):
            raise Refusal(405, f"a {kind} source takes {' or '.join(methods)}", {"Allow": ", ".join(methods)})
        if isinstance(adapter, Ocpi) and request.method == "GET":
            return _ocpi_lookup(adapter, rest)

        body = await read_body(request)
        packet = Packet(
            body, time.time(), rest, query=request.query_params, headers=request.headers, method=request.method
        )
        outcome = self._intake.take(name, packet)
        if kind == "json":
            return await _json_receipt(outcome)
        error = outcome.error
        if kind == "ocpi":
            return _ocpi_reply(error, 400 if isinstance(error, NotJson) else 200)
        if kind == "owntracks":
            return json_reply([])  # anything in the list would be a command to the app
        # Given an error status, Traccar's apps send the same report for ever and hold back all later ones.
        return json_reply({"ok": False, "error": str(error)} if error else {"ok": True})


async def _json_receipt(outcome: Outcome) -> Response:
    """What a driver says about a stop is answered only once it is stored."""
    faults = list(outcome.skipped)
    if outcome.confirmations:
        _, unanswered = await asyncio.wait(outcome.confirmations, timeout=REPLY_SECONDS)
        if unanswered:
            raise Refusal(503, NO_REPLY)
        faults += filter(None, (confirmation.result() for confirmation in outcome.confirmations))
    if outcome.error:
        faults.insert(0, outcome.error)
    if not faults:
        return json_reply({"ok": True})
    status = 404 if isinstance(faults[0], UnknownDevice | UnknownIdError) else 422
    return json_reply({"ok": False, "error": "\n".join(map(str, faults[:_FAULTS_TOLD]))}, status)


def _ocpi_lookup(adapter: Ocpi, path: str) -> Response:
    try:
        return _ocpi_reply(None, 200, data=adapter.stored(path))
    except InputError as error:
        return _ocpi_reply(error, 404)


def _ocpi_reply(error: InputError | None, status: int, **fields: object) -> Response:
    if error is None:
        code = _OCPI_SUCCESS
    elif isinstance(error, UnknownDevice):
        code = _OCPI_UNKNOWN_LOCATION
    else:
        code = _OCPI_INVALID
    timestamp = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    envelope = {"status_code": code, "status_message": str(error or "Success"), "timestamp": timestamp}
    return json_reply(fields | envelope, status)

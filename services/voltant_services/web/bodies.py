"""Bodies in and out. Those that come in are a stranger's, and are read within limits."""

import asyncio
from typing import Any, TypeVar

import msgspec
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from voltant.errors import InputError
from voltant.formats.decoding import explained
from voltant_services.web.guard import Refusal

T = TypeVar("T")
MAX_BODY_BYTES = 1 << 20
MAX_NESTING = 16
BODY_SECONDS = 20.0


class NotJson(InputError):
    """A body that cannot even be parsed."""


async def read_body(request: Request, limit: int = MAX_BODY_BYTES) -> bytes:
    """It may be asked for again: a driver's request is looked at before its route reads it."""
    if not hasattr(request.state, "body"):
        request.state.body = await _receive(request, limit)
    body: bytes = request.state.body
    return body


async def _receive(request: Request, limit: int) -> bytes:
    too_large = Refusal(413, f"body: larger than {limit} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, f"body: not complete within {BODY_SECONDS:g} seconds") from None
    return bytes(body)


async def read_object(request: Request, may_be_empty: bool = False) -> dict[str, Any]:
    # An HTML form can pass off JSON only as these types. curl's and urllib's default type is let through.
    if request.headers.get("content-type", "").lower().lstrip().startswith(("text/plain", "multipart/")):
        raise Refusal(415, "Content-Type: send application/json")
    data = await read_body(request)
    body = {} if may_be_empty and not data else parse_json(data)
    if not isinstance(body, dict):
        raise InputError("body: expected a JSON object")
    return body


async def read_as(request: Request, shape: type[T]) -> T:
    try:
        return msgspec.convert(await read_object(request), shape)
    except msgspec.ValidationError as error:
        raise InputError(explained(error, shape)) from None


def json_reply(body: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(body), status, media_type="application/json")


def parse_json(body: bytes) -> Any:
    """Unlike the standard library's, this parser refuses NaN, infinities and broken Unicode."""
    too_deep = InputError(f"body: nested more than {MAX_NESTING} deep")
    try:
        value = msgspec.json.decode(body.removeprefix(b"\xef\xbb\xbf"))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise NotJson(f"body: {error}") from None
    level = [value]
    for _ in range(MAX_NESTING + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return value
        level = [inner for item in containers for inner in (item.values() if isinstance(item, dict) else item)]
    raise too_deep

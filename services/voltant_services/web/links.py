"""The routes that give out and revoke drivers' links, and the one that tells callers what they may do."""

import asyncio
from typing import Annotated, Literal

from fastapi import FastAPI, Request, Response
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant_services.runtime.links import driver_link
from voltant_services.runtime.process import Process
from voltant_services.web.bodies import json_reply, read_as
from voltant_services.web.description import Accepted, Description
from voltant_services.web.events import Board
from voltant_services.web.guard import Refusal
from voltant_services.web.settings import BASE_URL


class LinkRequest(Struct):
    """`url` is where the caller reaches the run. The setting `web.url` takes its place."""

    url: Annotated[str, Meta(pattern=BASE_URL, max_length=500)] | None = None


class Link(Struct):
    """`qr` is an SVG image as a data URL. Without keys the link holds no token, and anyone may open the page."""

    vehicle: str
    url: str
    qr: str
    has_token: bool


class Role(Struct):
    role: Literal["api", "read"]


def add_links(app: FastAPI, described: Description, process: Process, board: Board) -> None:
    keys = process.keys
    has_keys = keys.path.exists()

    @app.get("/api/access", **described.route(Role))
    async def get_access(request: Request) -> Response:
        """Whether the caller may change things, or only read."""
        return json_reply(Role(request.state.access))

    @app.put("/api/drivers/{id:path}", **described.route(Link, LinkRequest))
    async def get_or_make_link(id: str, request: Request) -> Response:
        """The link to one van's page. Its token is made if the van has none."""
        asked = await read_as(request, LinkRequest)
        if not any(van["id"] == id for van in board.latest("fleet")["vehicles"]):
            raise Refusal(404, f"id: there is no vehicle {id!r:.60}")
        try:
            token = keys.make_driver(id) if has_keys else None
        except OSError as error:
            raise Refusal(503, f"the token cannot be written to {keys.drivers}: {error.strerror}") from None
        url = driver_link(process.settings.web.url or asked.url or str(request.base_url), id, token)
        return json_reply(Link(id, url, await asyncio.to_thread(_qr_code, url), has_keys))

    @app.delete("/api/drivers/{id:path}", **described.route(Accepted))
    async def revoke_link(id: str) -> Response:
        """The van's token stops working at once."""
        if not has_keys:
            raise InputError("this run has no keys, so its links hold no token to revoke; see `voltant keys`")
        try:
            keys.revoke_driver(id)
        except OSError as error:
            raise Refusal(503, f"the token cannot be removed from {keys.drivers}: {error.strerror}") from None
        return json_reply(Accepted(id, True))


def _qr_code(url: str) -> str:
    import segno  # most runs never show one

    return segno.make_qr(url).svg_data_uri(light="white", omitsize=True)

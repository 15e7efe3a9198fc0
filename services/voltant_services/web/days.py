"""The routes for whole days: the list of them, one day's document, its export and its release."""

import asyncio
from typing import Any

from fastapi import FastAPI, Request, Response

from voltant.errors import InputError
from voltant.formats.faults import quoted
from voltant.wire.outbound import Days
from voltant_services.web.bodies import read_object
from voltant_services.web.commands import Sender
from voltant_services.web.description import Accepted, Description, Released, WholeDay, query

_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def add_days(app: FastAPI, described: Description, sender: Sender) -> None:
    @app.get("/api/days", **described.route(Days))
    async def list_days() -> Response:
        """The earlier days that are kept, today, and the later days that have orders."""
        return await sender.send("calendar", {})

    @app.get("/api/days/{date}", **described.route(WholeDay))
    async def get_day(date: str) -> Response:
        """An earlier day as driven, today as driven and planned, or a later day's draft."""
        return await sender.send("day", {"date": date})

    @app.get("/api/days/{date}/export", **described.route("text/csv", parameters=[query("format", "csv or xlsx")]))
    async def export_day(date: str, request: Request) -> Response:
        """The day's stops at customers, with planned and real times."""
        kind = request.query_params.get("format", "csv")
        if kind not in _MEDIA_TYPES:
            raise InputError(f"format: expected csv or xlsx, found {quoted(kind)}")
        day = await sender.reply_to("day", {"date": date})
        if not day.get("ok", True):
            return sender.response(day)
        headers = {"Content-Disposition": f'attachment; filename="voltant-{day["date"]}.{kind}"'}
        return Response(await asyncio.to_thread(_sheet, day, kind), headers=headers, media_type=_MEDIA_TYPES[kind])

    @app.put("/api/days/{date}/release", **described.route(Accepted, Released))
    async def release_day(date: str, request: Request) -> Response:
        """Lets the drivers see that day's plan, which is then not searched again until the day opens."""
        return await sender.send("release", await read_object(request, may_be_empty=True) | {"date": date})


def _sheet(day: dict[str, Any], kind: str) -> bytes:
    from voltant.formats.day_sheet import day_sheet  # these bring numpy, which most runs' web process does without
    from voltant.formats.export import SHEET_WRITERS

    return SHEET_WRITERS[f".{kind}"](day_sheet(day))

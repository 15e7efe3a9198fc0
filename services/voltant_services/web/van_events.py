"""The stream that a driver's page follows. It goes over a phone's data plan, so it says little, and compressed."""

import asyncio
import time
import zlib
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from functools import lru_cache

import msgspec
from fastapi import FastAPI, Request, Response

from voltant_services.runtime.process import Process
from voltant_services.web.description import Description
from voltant_services.web.events import Board, EventStream, Posting, Streams
from voltant_services.web.guard import Refusal
from voltant_services.web.van_day import Document, VanDays, news

MAX_VAN_STREAMS = 400
STREAMS_A_VAN = 5  # a phone that loses coverage leaves its stream open, so the newest ends the oldest
HEARTBEAT_SECONDS = 20.0
_LOOKING_SECONDS = 0.5


@lru_cache(maxsize=1)
def _van_days(fleet: Posting, plan: Posting, night: Posting | None) -> VanDays:
    return VanDays(fleet.body, plan.body, night.body if night else None)


def add_van_events(app: FastAPI, described: Description, process: Process, board: Board) -> None:
    streams = Streams(MAX_VAN_STREAMS)
    followers: dict[str, list[object]] = defaultdict(list)

    def days() -> VanDays:
        if not {"fleet", "plan"} <= board.newest.keys():
            raise Refusal(503, "no plan has been published yet")
        return _van_days(board.newest["fleet"], board.newest["plan"], board.newest.get("night"))

    def clock() -> Document:
        from voltant.formats.plan_json import time_out  # brings numpy, which a run without drivers does without

        return {"now": time_out(process.today(), process.now()), "speed": board.latest("fleet")["speed"]}

    async def follow(van: str, is_allowed: Callable[[], bool]) -> AsyncIterator[bytes]:
        sent: Document = {}
        sent_at = 0.0
        follower = object()
        followers[van].append(follower)
        try:
            while van in days() and is_allowed() and follower in followers[van][-STREAMS_A_VAN:]:
                is_last = board.closed
                parts = days().parts(van)
                changed = news(sent, parts)
                if changed or time.monotonic() - sent_at > HEARTBEAT_SECONDS:
                    sent = parts
                    sent_at = time.monotonic()
                    yield van_event(changed | clock())
                if is_last:
                    return
                await asyncio.sleep(_LOOKING_SECONDS)
        finally:
            followers[van].remove(follower)

    @app.get("/api/vehicles/{id:path}/events", **described.route("text/event-stream"))
    async def follow_van(id: str, request: Request) -> Response:
        """Server-sent events named van: the parts of one van's day, and after that those that have changed."""
        if id not in days():
            raise Refusal(404, f"id: there is no vehicle {id!r:.60}")
        events = follow(id, request.state.grant.is_valid)
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return EventStream(streams, events)
        return EventStream(streams, compressed(events), headers={"Content-Encoding": "gzip"})


def van_event(data: Document) -> bytes:
    return b"event: van\ndata: %b\n\n" % msgspec.json.encode(data)


async def compressed(events: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    """One gzip stream, flushed after each event. What repeats an earlier event then takes next to no room."""
    packer = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)
    async for event in events:
        yield packer.compress(event) + packer.flush(zlib.Z_SYNC_FLUSH)
    yield packer.flush()

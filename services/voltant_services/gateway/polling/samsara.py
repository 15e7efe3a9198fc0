"""Samsara's feed of vehicle statistics."""

from msgspec import Raw, Struct

from voltant_services.gateway.adapters.samsara import CHARGE, GPS
from voltant_services.gateway.polling.feed import CursorRefused, Page, Server
from voltant_services.gateway.settings import Source


class _Pagination(Struct, rename="camel"):
    end_cursor: str
    has_next_page: bool


class _Stats(Struct):
    data: Raw
    pagination: _Pagination


class SamsaraFeed:
    """Without a cursor it gives each vehicle's last known values."""

    name = "stats"
    page_seconds = 0.05

    def __init__(self, source: Source, server: Server) -> None:
        self._url = f"{source.url.rstrip('/')}/fleet/vehicles/stats/feed"
        self._server = server

    async def fetch(self, cursor: str) -> Page:
        query = {"types": f"{GPS},{CHARGE}"}
        if cursor:
            query["after"] = cursor
        reply = await self._server.get(self._url, query)
        if reply.status == 400 and cursor:  # nothing else in the request varies
            raise CursorRefused("refused: the cursor, which may have expired")
        stats = reply.decode(_Stats)
        return Page(bytes(stats.data), stats.pagination.end_cursor or cursor, stats.pagination.has_next_page)

"""Asking a platform for one page after another, at the pace that it allows."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from datetime import timedelta
from pathlib import Path

from structlog.typing import FilteringBoundLogger

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import Packet
from voltant_services.gateway.adapters.geotab import MEASUREMENTS, POSITIONS
from voltant_services.gateway.polling.cursors import CursorFile
from voltant_services.gateway.polling.feed import CursorRefused, Feed, PollError, RateLimited, Server
from voltant_services.gateway.polling.geotab import GeotabFeed, GeotabSession
from voltant_services.gateway.polling.listing import ListFeed
from voltant_services.gateway.polling.samsara import SamsaraFeed
from voltant_services.gateway.settings import Source

CURSOR_SECONDS = 24 * 3_600  # going through a longer backlog would only hold up today's fixes
_LONGEST_BACKOFF_SECONDS = 120.0
_TOLERATED_RATE_LIMITS = 3

Deliver = Callable[[Packet], Awaitable[None]]  # raises InputError if nothing in the page can be read


class Poller:
    """Follows one feed. Its cursor moves only after a page has been delivered."""

    def __init__(
        self, feed: Feed, file: CursorFile, poll_seconds: float, deliver: Deliver, log: FilteringBoundLogger
    ) -> None:
        self._feed = feed
        self._file = file
        self._poll_seconds = poll_seconds
        self._deliver = deliver
        self._log = log
        self._cursor = file.load(CURSOR_SECONDS)
        self._failures = 0
        self.state = "connecting"

    async def run(self) -> None:
        while True:
            await asyncio.sleep(await self.poll())

    async def poll(self) -> float:
        """Fetch and deliver one page. Return the seconds to wait before the next."""
        try:
            page = await self._feed.fetch(self._cursor)
            if self.state == "connecting":  # delivering waits for the day to start
                self._become("subscribed")
            await self._deliver(Packet(page.body, time.time(), self._feed.name))
        except InputError as error:
            return self._fail(PollError(f"{error!s:.300}"))
        except PollError as error:
            return self._fail(error)
        self._become("subscribed")
        self._failures = 0
        if page.cursor != self._cursor:
            self._cursor = page.cursor
            await asyncio.to_thread(self._file.save, page.cursor)
        return self._feed.page_seconds if page.more else self._poll_seconds

    def _fail(self, error: PollError) -> float:
        self._failures += 1
        if isinstance(error, CursorRefused):
            self._cursor = ""
        # Being asked to wait now and then is how a platform works, and no reason for an alarm.
        if not (isinstance(error, RateLimited) and self._failures < _TOLERATED_RATE_LIMITS):
            self._become(str(error))
        backoff = min(self._poll_seconds * 2.0 ** min(self._failures - 1, 10), _LONGEST_BACKOFF_SECONDS)
        return max(error.wait_seconds, backoff, self._poll_seconds)

    def _become(self, state: str) -> None:
        """Only changes are logged, so a platform that stays down costs one line."""
        if state != self.state:
            self.state = state
            report = self._log.info if state == "subscribed" else self._log.warning
            report("source_state", feed=self._feed.name, state=state)


class PolledLink:
    """All the feeds of one source. Their cursors are the files `stem`.FEED.json."""

    def __init__(
        self, source: Source, stem: Path, reach: timedelta, deliver: Deliver, log: FilteringBoundLogger
    ) -> None:
        self.server = Server(source)
        self.pollers = [
            Poller(feed, CursorFile(stem.with_suffix(f".{feed.name}.json"), source), source.poll_seconds, deliver, log)
            for feed in _feeds(source, self.server, reach)
        ]

    @property
    def connected(self) -> bool:
        return all(poller.state == "subscribed" for poller in self.pollers)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                for poller in self.pollers:
                    tasks.create_task(poller.run())
        finally:
            await self.server.close()


def _feeds(source: Source, server: Server, reach: timedelta) -> list[Feed]:
    if source.kind == "geotab":
        session = GeotabSession(source, server)
        return [GeotabFeed(name, session, reach) for name in (POSITIONS, MEASUREMENTS)]
    if source.kind == "samsara":
        return [SamsaraFeed(source, server)]
    return [ListFeed(source, server)]

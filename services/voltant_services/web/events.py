"""The newest state, and its stream as server-sent events.

No client has a queue. Each reads from the one board at its own pace, so a slow one skips states and holds nobody up.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
from starlette.responses import StreamingResponse
from starlette.types import Message as AsgiMessage
from starlette.types import Receive, Scope, Send

from voltant_services.runtime.bus import Message
from voltant_services.web.guard import Refusal

TOPICS = ("plan", "fleet", "night", "change")
MAX_STREAMS = 200
CHANGES_KEPT = 100
STUCK_SECONDS = 60.0
_LOG_TAIL_BYTES = 4 << 20


class Posting:
    """A message that is decoded only if somebody asks for it, and then once for all."""

    def __init__(self, message: Message, serial: int) -> None:
        self.message, self.serial = message, serial

    @cached_property
    def body(self) -> Any:
        return self.message.body()

    @cached_property
    def json(self) -> bytes:
        return msgspec.json.encode(self.body)

    @cached_property
    def event(self) -> bytes:
        name = self.message.topic.encode()
        version = b"id: %d\n" % self.body["version"] if name == b"change" else b""
        return b"event: %b\n%bdata: %b\n\n" % (name, version, self.json)


@dataclass
class Streams:
    """How many of one kind may be open, and how many are."""

    most: int
    open: int = 0


class Board:
    def __init__(self) -> None:
        self.newest: dict[str, Posting] = {}
        self.streams = Streams(MAX_STREAMS)
        self.closed = False
        self._changes: deque[Posting] = deque(maxlen=CHANGES_KEPT)
        # Most lines only say that a stop was finished, and would soon leave a new client no change of plan to see.
        self._replans: deque[Posting] = deque(maxlen=CHANGES_KEPT)
        self._forgotten = 0  # the version of the newest change that is no longer kept
        self._serial = 0
        self._posted = asyncio.Event()

    def recall(self, plan_log: Path) -> None:
        """Take in the changes that were published before this process started."""
        with suppress(OSError), plan_log.open("rb") as file:
            file.seek(max(0, plan_log.stat().st_size - _LOG_TAIL_BYTES))
            for line in file:
                with suppress(msgspec.DecodeError):  # the first and last lines may be partial
                    if isinstance(change := msgspec.json.decode(line), dict) and "version" in change:
                        self.post(Message("change", msgspec.msgpack.encode(change)))

    def latest(self, topic: str) -> Any:
        """The newest body on that topic. Raises Refusal if there has been none."""
        if topic not in self.newest:
            raise Refusal(503, f"no {topic} has been published yet")
        return self.newest[topic].body

    def post(self, message: Message) -> None:
        self._serial += 1
        posting = Posting(message, self._serial)
        if message.topic != "change":
            self.newest[message.topic] = posting
        elif not self._changes or posting.body["version"] > self._changes[-1].body["version"]:
            if len(self._changes) == CHANGES_KEPT:
                self._forgotten = self._changes[0].body["version"]
            self._changes.append(posting)
            if posting.body.get("heading", "") is not None:  # the first release wrote no headings, and no stops
                self._replans.append(posting)
        self._wake()

    def close(self) -> None:
        self.closed = True
        self._wake()

    def _wake(self) -> None:
        self._posted.set()
        self._posted = asyncio.Event()

    async def follow(self, after: int | None) -> AsyncIterator[bytes]:
        """`after` is the version of the last change that the client has. None: it is new, and has missed nothing."""
        seen, version = 0, self._forgotten if after is None else after
        earlier = [change.event for change in self._replans if after is None and change.body["version"] <= version]
        yield b"retry: 1000\n\n"
        while True:
            posted = self._posted
            is_last = self.closed
            states = (self.newest.get(name) for name in ("plan", "fleet", "health"))
            events = [state.event for state in states if state and state.serial > seen]
            events += earlier
            earlier = []
            if version < self._forgotten:
                events.append(b'event: missed\ndata: {"after":%d,"until":%d}\n\n' % (version, self._forgotten))
            if changes := [change for change in self._changes if change.body["version"] > version]:
                events += [change.event for change in changes]
                version = changes[-1].body["version"]
            seen = self._serial
            for event in events:
                yield event
            if is_last:
                return
            await posted.wait()


class EventStream(StreamingResponse):
    media_type = "text/event-stream"

    def __init__(
        self,
        streams: Streams,
        events: AsyncIterator[bytes],
        is_allowed: Callable[[], bool] = lambda: True,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        """It ends when `is_allowed` no longer holds."""
        if streams.open >= streams.most:
            raise Refusal(503, f"{streams.most} event streams are open already")
        super().__init__(_while(is_allowed, events), headers={"X-Accel-Buffering": "no", **(headers or {})})
        self._streams = streams

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(message: AsgiMessage) -> None:
            async with asyncio.timeout(STUCK_SECONDS):
                await send(message)

        self._streams.open += 1
        try:
            with suppress(TimeoutError):  # a client that has stopped reading gives up its place
                await super().__call__(scope, receive, send_in_time)
        finally:
            self._streams.open -= 1


async def _while(holds: Callable[[], bool], events: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    async for event in events:
        if not holds():
            return
        yield event

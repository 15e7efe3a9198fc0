"""The bus inside an asyncio loop: hear what is published, and send a message until it is answered."""

import asyncio
import time
import uuid
from collections.abc import Callable, Iterable
from typing import Any

from msgspec.structs import replace

from voltant.errors import InputError
from voltant.wire.codec import encode
from voltant.wire.inbound import Inbound
from voltant.wire.limits import MAX_MESSAGE_BYTES
from voltant_services.runtime.bus import Bus, Message
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.status import read_status

REPLIES = ("ack", "answer", "order", "result")
REPLY_SECONDS = 15.0  # long enough for a restarted optimizer to come back
LAST_WORDS_SECONDS = 0.1  # for what the publisher sent as it stopped to come through the broker
NO_REPLY = f"no reply within {REPLY_SECONDS:g} seconds, so it is not confirmed; sending it again is harmless"


def join(folder: RunFolder, topics: Iterable[str]) -> Bus:
    """The bus of a run, for a command that is not one of its processes."""
    deadline = time.monotonic() + REPLY_SECONDS
    while not read_status(folder).pid:  # a run that is just starting has the folder, but no sockets yet
        if not folder.lock.exists() or not folder.in_use() or time.monotonic() > deadline:
            raise InputError(f"{folder.path}: nothing is running there")
        time.sleep(0.05)
    bus = Bus(folder, topics)
    bus.handshake()
    return bus


class Caller:
    """The bus must be subscribed to REPLIES. Everything else that it hears goes to `on_message`."""

    def __init__(self, bus: Bus, on_message: Callable[[Message], None] = lambda message: None) -> None:
        self._bus, self._on_message = bus, on_message
        self._waiting: dict[str, asyncio.Future[dict[str, Any]]] = {}
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(bus.inbox.fileno(), self._drain)
        self._loop.call_soon(self._drain)

    def tell(self, topic: str, message: Inbound) -> None:
        self._bus.send(topic, _payload(message))

    async def ask(self, topic: str, message: Inbound) -> dict[str, Any]:
        """Return the `ack`, `answer`, `order` or `result`. Raise TimeoutError if none comes."""
        ref = uuid.uuid4().hex
        payload = _payload(replace(message, ref=ref))
        reply = self._waiting[ref] = self._loop.create_future()
        pause = 0.5
        try:
            async with asyncio.timeout(REPLY_SECONDS):
                while not reply.done():
                    self._bus.send(topic, payload)
                    await asyncio.wait([reply], timeout=pause)
                    pause = min(2 * pause, 2.0)
        finally:
            del self._waiting[ref]
        return {name: value for name, value in reply.result().items() if name not in ("ref", "topic")}

    def _drain(self) -> None:
        messages = self._bus.receive()
        if messages:
            # ZeroMQ's descriptor signals a change, not a level: it stays quiet until the socket has been found empty.
            self._loop.call_soon(self._drain)
        for message in messages:
            if message.topic not in REPLIES:
                self._on_message(message)
            elif self._waiting:
                body = message.body()
                if (reply := self._waiting.get(body.get("ref"))) and not reply.done():
                    reply.set_result(body)


def _payload(message: Inbound) -> bytes:
    try:
        payload = encode(message)
    except OverflowError:
        raise InputError("body: a whole number does not fit in 64 bits") from None
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"body: the message has {len(payload)} bytes; the most is {MAX_MESSAGE_BYTES}")
    return payload

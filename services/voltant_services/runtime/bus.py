"""A connection to the broker's inner side, which only the run's owner can reach."""

import time
import uuid
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import msgspec
import zmq

from voltant.errors import InputError
from voltant.wire.codec import encode
from voltant_services.runtime.folder import RunFolder

INTAKE, OUTLET = "intake", "outlet"
QUEUE_LENGTH = 20_000
_BATCH = 10_000


class Message(NamedTuple):
    topic: str
    payload: bytes

    def body(self) -> Any:
        return msgspec.msgpack.decode(self.payload)


class Bus:
    """Like its sockets, it belongs to one thread. It reconnects by itself when the broker restarts."""

    def __init__(self, folder: RunFolder, topics: Iterable[str] = ()) -> None:
        self._folder, self._early = folder, list[Message]()
        intake, outlet = folder.socket(INTAKE), folder.socket(OUTLET)
        self._context = zmq.Context()
        self._context.setsockopt(zmq.LINGER, 500)
        self._context.setsockopt(zmq.RECONNECT_IVL, 25)
        self.outbox, self.inbox = self._context.socket(zmq.PUB), self._context.socket(zmq.SUB)
        self.outbox.sndhwm = self.inbox.rcvhwm = QUEUE_LENGTH
        self.inbox.linger = 0
        for topic in topics:
            self.inbox.subscribe(topic)
        self.outbox.connect(f"ipc://{intake}")
        self.inbox.connect(f"ipc://{outlet}")

    def handshake(self, seconds: float = 30.0) -> None:
        """Return once a message has gone round through the broker, as until then both sockets drop everything."""
        greeting, deadline = f"hello {uuid.uuid4().hex}", time.monotonic() + seconds
        self.inbox.subscribe(greeting)
        heard: list[Message] = []
        while not any(message.topic == greeting for message in heard):
            if time.monotonic() > deadline:
                raise InputError(f"{self._folder.path}: the broker does not answer")
            self.send(greeting, {})
            heard += self.receive(0.02)
        self.inbox.unsubscribe(greeting)
        self._early = [message for message in heard if message.topic != greeting]

    def send(self, topic: str, body: object) -> None:
        """`body` is a map, a Struct, or bytes that are already msgpack."""
        self.outbox.send_multipart([topic.encode(), body if isinstance(body, bytes) else encode(body)])

    def receive(self, seconds: float = 0.0) -> list[Message]:
        """Everything that is waiting, after at most that long a wait for the first."""
        messages, self._early = self._early, []
        if self.inbox.poll(0 if messages else round(seconds * 1000)):
            try:
                while len(messages) < _BATCH:
                    messages.append(Message(self.inbox.recv(zmq.NOBLOCK).decode(), self.inbox.recv()))
            except zmq.Again:
                pass
        return messages

    def close(self) -> None:
        self._context.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

"""Passing messages on. What comes from outside is checked first, and can only be on an inbound topic."""

import time
from collections.abc import Iterator

import zmq

from voltant.errors import InputError
from voltant.wire import limits
from voltant.wire.codec import decode, encode, refusal
from voltant.wire.inbound import Inbound, Telemetry
from voltant.wire.outbound import Refusal
from voltant.wire.topics import INBOUND, OUTBOUND, RETAINED
from voltant_services.broker.backlog import MAX_WAITING, Backlog
from voltant_services.broker.doors import Doors
from voltant_services.broker.memory import limit_growth
from voltant_services.runtime.access import Allowance
from voltant_services.runtime.bus import INTAKE, OUTLET, QUEUE_LENGTH
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.process import Process

_TURN = 200  # messages from one socket before the others have their turn


class Relay:
    def __init__(self, process: Process) -> None:
        self._process, self._context = process, zmq.Context()
        self._context.setsockopt(zmq.LINGER, 500)
        self._doors = Doors(self._context, process)
        self._intake, self._outlet = self._context.socket(zmq.SUB), self._context.socket(zmq.PUB)
        self._intake.rcvhwm = self._outlet.sndhwm = QUEUE_LENGTH
        self._intake.subscribe(b"")
        self._retained: dict[str, bytes] = {}
        self._wanted: set[str] = set()
        self._backlog = Backlog()
        self._readings = Allowance(limits.MAX_READINGS_PER_SECOND, limits.MAX_READINGS_PER_SECOND // 4)
        self._overtaken = Allowance(limits.MAX_READINGS_PER_SECOND, MAX_WAITING)
        self._commands = Allowance(limits.MAX_COMMANDS_PER_SECOND, limits.COMMAND_BURST)
        self._receipted = Allowance(limits.MAX_COMMANDS_PER_SECOND, limits.COMMAND_BURST)
        self._refusals = Allowance(limits.MAX_COMMANDS_PER_SECOND / 10, limits.MAX_COMMANDS_PER_SECOND)

    def serve(self) -> None:
        self._intake.bind(f"ipc://{self._process.folder.socket(INTAKE)}")
        self._outlet.bind(f"ipc://{self._process.folder.socket(OUTLET)}")
        limit_growth(limits.MAX_BROKER_GROWTH_BYTES)
        self._process.ready(**self._doors.open())
        poller = zmq.Poller()
        replays = Every(0.05)
        weighings = Every(0.04)
        for socket in (self._intake, self._doors.publish, self._doors.subscribe):
            poller.register(socket, zmq.POLLIN)
        while self._process.running():
            poller.poll(50)
            self._take_inner()
            for frames in _waiting(self._doors.publish):
                self._take_outer(frames)
            for frames in _waiting(self._doors.subscribe):
                self._wanted |= {name for name in RETAINED if f"\x01{name}".encode().startswith(frames[0].bytes)}
            if self._wanted and replays.due():
                self._replay()
            if weighings.due():
                self._doors.shed_load()
            while self._backlog and self._readings.take(time.monotonic()):
                self._pass("telemetry", encode(self._backlog.take()))
        self._take_inner()

    def _take_inner(self) -> None:
        for first, second in _waiting(self._intake):
            topic, payload = first.bytes.decode(), second.bytes
            if topic == "telemetry":
                self._admit(topic, payload, trusted=True)  # the gateway's readings count towards the rate
            else:
                self._pass(topic, payload)

    def _take_outer(self, frames: list[zmq.Frame]) -> None:
        topic = frames[0].bytes[:40].decode(errors="replace")
        if len(frames) != 2:
            self._refuse(topic, b"", "a message has two frames, topic and body")
        elif topic != "telemetry" and self._doors.role(frames[0]) != "api":
            self._process.warn("forbidden", topic=topic)
        else:
            self._admit(topic, frames[1].bytes)

    def _admit(self, topic: str, payload: bytes, trusted: bool = False) -> None:
        try:
            message = decode(topic, payload)
        except InputError as error:
            return self._refuse(topic, payload, str(error))
        self._process.counters["messages_taken"] += 1
        if isinstance(message, Telemetry) and message.is_passing:
            return self._take_reading(message, payload)
        if not trusted and not self._allowance(message).take(time.monotonic()):
            error_text = f"more than {limits.MAX_COMMANDS_PER_SECOND} messages a second; send it again later"
            return self._refuse(topic, payload, error_text, "unavailable")
        if isinstance(message, Telemetry):
            self._clear_way(message.vehicle)
        return self._pass(topic, payload)

    def _allowance(self, message: Inbound) -> Allowance:
        """Separate, so that no flood of telemetry can use up what orders need."""
        return self._receipted if isinstance(message, Telemetry) else self._commands

    def _take_reading(self, reading: Telemetry, payload: bytes) -> None:
        if not self._backlog and self._readings.take(time.monotonic()):
            self._pass("telemetry", payload)
        elif not self._backlog.add(reading):
            self._process.counters["readings_merged"] += 1

    def _clear_way(self, vehicle: str) -> None:
        """What a van says about a stop must not overtake the track that led there."""
        while self._backlog.holds(vehicle) and self._overtaken.take(time.monotonic()):
            self._pass("telemetry", encode(self._backlog.take(vehicle)))

    def _refuse(self, topic: str, payload: bytes, error: str, why: Refusal = "invalid") -> None:
        self._process.warn("messages_refused", topic=topic, error=error)
        # No reply on other topics: a forged `ack` would come back as a real one with the forger's id.
        if topic in INBOUND and self._refusals.take(time.monotonic()):
            self._pass("ack", encode(refusal(topic, payload, error, why)))

    def _pass(self, topic: str, payload: bytes) -> None:
        _send(self._outlet, topic, payload)
        if topic in OUTBOUND:
            _send(self._doors.subscribe, topic, payload)
        if topic in RETAINED:
            self._retained[topic] = payload

    def _replay(self) -> None:
        for topic in self._wanted & self._retained.keys():
            _send(self._doors.subscribe, topic, self._retained[topic])
        self._wanted.clear()


def _send(socket: zmq.Socket[bytes], topic: str, payload: bytes) -> None:
    socket.send(topic.encode(), zmq.SNDMORE)
    socket.send(payload)


def _waiting(socket: zmq.Socket[bytes]) -> Iterator[list[zmq.Frame]]:
    for _ in range(_TURN):
        try:
            frames = [socket.recv(zmq.NOBLOCK, copy=False)]
        except zmq.Again:
            return
        while frames[-1].more:
            frames[2:] = [socket.recv(copy=False)]  # past the second, only that there are more matters
        yield frames

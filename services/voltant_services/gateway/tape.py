"""Recording what reaches a run, and playing it to another."""

import asyncio
import threading
import warnings
from collections.abc import Callable
from pathlib import Path

import msgspec

from voltant.errors import InputError
from voltant.model.problem import Calendar
from voltant.wire.codec import convert, decode, encode
from voltant.wire.inbound import Telemetry
from voltant.wire.topics import INBOUND
from voltant_services.gateway.recording import VERSION, Entry, Header, read_entries, read_header, redated
from voltant_services.runtime.clock import Clock, calendar_on, day_at, day_offset
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.process import load_stored
from voltant_services.runtime.status import read_status
from voltant_services.web.caller import NO_REPLY, REPLIES, Caller, join

_RECORDED = [topic for topic in INBOUND if topic not in ("quote", "lookup")]  # those change nothing
_READINGS_PER_BATCH = 500


class _DayClock:
    """A run's clock as seen from outside, counted from the day that it is when this is made."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._checks = folder, Every(0.2)
        self._clock = Clock(0.0)
        self.running = self.ready = False
        self._ask()
        problem = load_stored(folder)
        day = day_at(problem, self._clock.read())
        self.calendar: Calendar | None = problem.calendar and calendar_on(problem.calendar, day)
        self._offset = day_offset(problem.calendar, day)

    def now(self) -> float:
        if self._checks.due():
            self._ask()
        return self._clock.read() - self._offset

    def _ask(self) -> None:
        status = read_status(self._folder)
        self.running, self.ready, self._clock = self._folder.in_use(), status.ready, status.clock or self._clock


def capture(folder: RunFolder, path: Path, stopping: threading.Event, on_start: Callable[[], None]) -> int:
    """Return how many messages were recorded. An existing file is never replaced."""
    count = 0
    with join(folder, _RECORDED) as bus, path.open("xb") as file:
        clock = _DayClock(folder)
        header = Header("voltant-recording", VERSION, clock.calendar.day if clock.calendar else None)
        file.write(msgspec.json.encode(header) + b"\n")
        on_start()
        while True:
            last_round = stopping.is_set() or not clock.running
            messages, now = bus.receive(0.1), round(clock.now(), 6)
            for topic, payload in messages:
                # Decoding it again drops `ref` and the other fields that belong to one sender's conversation.
                message = msgspec.structs.replace(decode(topic, payload), ref=None)
                file.write(msgspec.json.encode(Entry(now, topic, msgspec.msgpack.decode(encode(message)))) + b"\n")
            count += len(messages)
            file.flush()
            if last_round:
                return count


async def play(
    folder: RunFolder, path: Path, at_once: bool, show: Callable[[float, str], None], complain: Callable[[str], None]
) -> tuple[int, int]:
    """Return how many messages were sent and how many refused. A faulty file is refused before any is sent."""
    recorded = read_header(path).day
    total = sum(1 for _ in read_entries(path))
    sent = refused = 0
    with join(folder, REPLIES) as bus, warnings.catch_warnings(action="ignore"):  # they were given while counting
        caller, clock = Caller(bus), _DayClock(folder)
        if (recorded is None) != (clock.calendar is None):
            raise InputError(f"{path}: of the recording and the run, one is a scenario and the other a benchmark")
        for entry in read_entries(path):
            while (clock.now() < entry.at and not at_once) or not clock.ready:
                if not clock.running:
                    complain(f"the run ended with {total - sent} messages still to send")
                    return sent, refused
                await asyncio.sleep(0.01)
            body = redated(entry.body, recorded, clock.calendar) if recorded and clock.calendar else entry.body
            message = convert(entry.topic, body)
            sent += 1
            show(sent / total, f"{sent} of {total}")
            if isinstance(message, Telemetry) and message.is_passing:
                caller.tell(entry.topic, message)
                if sent % _READINGS_PER_BATCH == 0:
                    await asyncio.sleep(0.05)  # a socket whose queue is full drops what it is given
                continue
            try:
                ack = await caller.ask(entry.topic, message)
            except TimeoutError:
                raise InputError(f"message {sent} of {total}: {NO_REPLY}") from None
            if not ack["ok"]:
                refused += 1
                complain(f"{entry.topic} {ack['id']} was refused: {ack['error']}")
    return sent, refused

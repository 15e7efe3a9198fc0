"""The simulator: one more client. It drives vans by the published plans, and sends what their trackers would."""

import json
import time
from contextlib import suppress

import msgspec
from msgspec import Struct

from voltant.errors import InputError
from voltant.formats.plan_json import route_document
from voltant.model.days import day_span
from voltant.simulation.fleet import SimulatedFleet
from voltant.simulation.trackers import Body, Message
from voltant.travel.roads import fetch_in_background, refresh
from voltant.wire.outbound import Ack
from voltant_services.runtime.folder import write_private
from voltant_services.runtime.journal import Journal, NotStoredError
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.process import Process, load_first_day, run_process

_STEP_SECONDS = 0.01
_RESEND_SECONDS = 0.1
_EXACT_FIX_SECONDS = 0.1  # however fast the replay, an exact van sends its position no more often
_MOST_WAITING = 2_000  # of one van's positions
TRUTH_FORMAT = 1


class _Saved(Struct):
    fleet: bytes | None = None
    waiting: dict[str, list[Message]] = {}  # for each sender; the first is waiting for its acknowledgement
    count: int = 0  # of messages that have needed one


class Simulator:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._first = load_first_day(process.folder)
        fetch_in_background(self._first.travel)
        self._journal = Journal.of(process.folder, "simulator")
        self._saved = self._journal.state("drivers", _Saved) or _Saved()
        try:
            self._fleet = self._make_fleet()
        except InputError as error:  # the vans go on from where the dispatcher has them
            process.warn("vans_forgotten", error=str(error))
            self._saved = _Saved(count=self._saved.count)
            self._fleet = self._make_fleet()
        self._bus = process.connect(["plan", "fleet", "night", "ack"])
        self._plan = b""
        self._sent_at: dict[str, float] = {}
        self._ready = False
        # Vans must not set off before they have had the night with which the first plan counts.
        self._awaits_night = self._first.night.begins is not None and self._saved.fleet is None

    def serve(self) -> None:
        process, saves = self._process, Every(0.25)
        while process.running():
            refresh(self._first.travel)
            said = self._listen()
            if process.clock.runs:
                said += self._fleet.advance(process.clock.read())
            for message in said:
                self._queue(message)
            # What a van has said must still be true after a restart.
            if any(message.acknowledged for message in said) or saves.due():
                self._save()
            self._send()
        self._write_truth()

    def _make_fleet(self) -> SimulatedFleet:
        settings, span = self._process.settings, day_span(self._first)
        rate = (span.closes - span.opens) / (self._process.mode.day_seconds or 1e9)
        return SimulatedFleet(
            self._first,
            settings.noise,
            settings.search.seed,
            real=settings.live.real_vehicles,
            saved=self._saved.fleet,
            exact_interval=_EXACT_FIX_SECONDS * rate,
        )

    def _listen(self) -> list[Message]:
        messages, said = self._bus.receive(_STEP_SECONDS), list[Message]()
        for topic, payload in messages:
            if topic == "ack":
                self._take_ack(msgspec.msgpack.decode(payload, type=Ack))
        newest = dict(messages)
        now = self._process.clock.read()
        if "fleet" in newest:
            said += self._fleet.hear_fleet(msgspec.msgpack.decode(newest["fleet"]), now)
        if "night" in newest:
            said += self._fleet.hear_night(msgspec.msgpack.decode(newest["night"]), now)
            self._awaits_night = False
        plan = newest.get("plan", self._plan)
        if plan and (plan != self._plan or "fleet" in newest):
            self._plan = plan
            said += self._fleet.hear_plan(msgspec.msgpack.decode(plan), now)
            if "fleet" in newest and not self._ready and not self._awaits_night:
                self._ready = True
                self._process.ready()
        return said

    def _queue(self, message: Message) -> None:
        sender = message.body["vehicle"] if message.topic == "telemetry" else ""
        waiting = self._saved.waiting.setdefault(sender, [])
        if message.acknowledged:
            self._saved.count += 1
            body: Body = {"ref": f"simulated {self._saved.count}"} | message.body
            waiting.append(message._replace(body=body))
        elif len(waiting) < _MOST_WAITING:
            waiting.append(message)

    def _take_ack(self, ack: Ack) -> None:
        sender = ack.id if ack.topic == "telemetry" else ""
        waiting = self._saved.waiting.get(sender)
        if waiting and waiting[0].acknowledged and waiting[0].body["ref"] == ack.ref and ack.refusal != "unavailable":
            del waiting[0]
            self._sent_at.pop(sender, None)

    def _send(self) -> None:
        """Each sender's messages go in sequence, so none overtakes one that was lost."""
        for sender, waiting in self._saved.waiting.items():
            while waiting and not waiting[0].acknowledged:
                self._bus.send(*waiting.pop(0)[:2])
            if waiting and time.monotonic() >= self._sent_at.get(sender, 0.0) + _RESEND_SECONDS:
                self._sent_at[sender] = time.monotonic()
                self._bus.send(*waiting[0][:2])

    def _save(self) -> None:
        self._saved.fleet = self._fleet.save()
        try:
            self._journal.checkpoint(self._process.clock.read(), synced=False, drivers=self._saved)
        except NotStoredError as error:
            self._process.warn("writes_failed", error=str(error))

    def _write_truth(self) -> None:
        """What the vans really drove, to set beside the dispatcher's record."""
        routes = [route_document(self._first, route) for route in self._fleet.driven()]
        with suppress(OSError):
            write_private(
                self._process.folder.simulated, json.dumps({"format": TRUTH_FORMAT, "routes": routes}).encode()
            )


if __name__ == "__main__":
    run_process("simulator", lambda process: Simulator(process).serve())

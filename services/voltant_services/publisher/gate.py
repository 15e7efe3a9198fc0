"""The gate that every plan passes before a van or a client sees it."""

import time
from datetime import UTC, datetime
from typing import Any

import msgspec
from msgspec import Struct

from voltant.dispatch.candidate import check
from voltant.dispatch.changes import describe
from voltant.dispatch.days import on_day
from voltant.model.timing import Fault
from voltant.travel.roads import refresh
from voltant.wire.codec import encode
from voltant_services.publisher.documents import FleetWriter, change_fields, plan_message
from voltant_services.runtime.inner import APPROVED, OUTLOOK, PROPOSAL, Outlook, Proposal, has_estimates
from voltant_services.runtime.journal import Journal, NotStoredError
from voltant_services.runtime.logs import open_log
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.process import Process

_FAULTS_WHATEVER_THE_ROADS = ("structure", "coverage", "capacity", "skills")
_LONGEST_LOG_LINE = 1 << 24


class _Published(Struct, frozen=True):
    proposal: Proposal
    version: int
    changes: int  # how many have been logged
    last_change: dict[str, Any]


class Gate:
    def __init__(self, process: Process) -> None:
        self._process, self._journal = process, Journal.of(process.folder, "publisher")
        self._plan_log = open_log(process.folder.plan_log, process.settings.live)
        self._published = self._journal.state("plan", _Published)
        self._day, self._problem = 0, process.first_day
        self._writer = FleetWriter(self._problem)
        self._bus = process.connect([PROPOSAL, OUTLOOK])
        self._messages: dict[str, bytes] = {}
        self._judged, self._confirmed = b"", time.monotonic()
        if self._published:
            self._turn_to(self._published.proposal.day)
            self._mend_log(self._published.last_change)
            self._announce(self._published)

    def serve(self) -> None:
        process, repeats = self._process, Every(0.5)
        while process.running():
            # Of a backlog only the newest outlook matters, but each proposal has a cause of its own to log.
            messages = self._bus.receive(0.05)
            for topic, payload in messages:
                if topic == PROPOSAL:
                    self._judge(payload)
                    process.beat()
            if outlooks := [payload for topic, payload in messages if topic == OUTLOOK]:
                self._show(msgspec.msgpack.decode(outlooks[-1], type=Outlook))
            if repeats.due():
                self._repeat()
            process.gauges["plan_age_seconds"] = round(time.monotonic() - self._confirmed, 3)

    def _judge(self, payload: bytes) -> None:
        if payload == self._judged:  # the optimizer stands by it
            self._confirmed = time.monotonic()
            return
        proposal, last = msgspec.msgpack.decode(payload, type=Proposal), self._published
        if last and proposal.sequence <= last.proposal.sequence:
            if proposal.sequence == last.proposal.sequence:
                self._judged = payload
            return
        self._turn_to(proposal.day)
        if faults := self._faults(proposal):
            self._process.warn("plans_rejected", faults=[str(fault) for fault in faults[:5]])
            self._process.trouble = f"the newest plan failed its check: {faults[0]}"
            if not (proposal.final and last):
                return
            proposal = msgspec.structs.replace(last.proposal, final=True)  # the replay must still end
        try:
            self._publish(proposal)
        except NotStoredError as error:
            self._process.warn("writes_failed", error=str(error))
            self._process.trouble = f"plans cannot be stored: {error}"
        else:
            self._judged, self._confirmed, self._process.trouble = payload, time.monotonic(), None

    def _faults(self, proposal: Proposal) -> list[Fault]:
        refresh(self._problem.travel)
        faults = check(self._problem, proposal.candidate)
        # Two processes learn a road at different moments, and until both have they disagree on times.
        if faults and (proposal.estimated or has_estimates(self._problem, proposal.candidate)):
            return [fault for fault in faults if fault.kind in _FAULTS_WHATEVER_THE_ROADS]
        return faults

    def _publish(self, proposal: Proposal) -> None:
        last = self._published
        version, changes, line = (last.version + 1, last.changes, last.last_change) if last else (1, 0, {})
        before = last.proposal.candidate if last and last.proposal.day == proposal.day else None
        if change := describe(self._problem, before, proposal.candidate):
            changes += 1
            line = {"timestamp": datetime.now(UTC).isoformat(), "event": "plan_changed", "level": "info"}
            line |= change_fields(self._problem, change, version, changes)
        published = _Published(proposal, version, changes, line)
        self._journal.checkpoint(self._process.clock.read(), plan=published)
        self._published = published
        self._process.counters["plans_published"] += 1
        if change:
            self._plan_log.info(**line)
        self._announce(published)
        if change:
            self._bus.send("change", line)

    def _announce(self, published: _Published) -> None:
        first = not self._messages
        self._messages[APPROVED] = encode(published.proposal)
        self._bus.send(APPROVED, self._messages[APPROVED])
        plan = plan_message(self._problem, published.proposal.candidate, published.version, published.changes)
        self._messages["plan"] = encode(plan)
        self._bus.send("plan", self._messages["plan"])
        self._process.gauges["plan_version"] = published.version
        if first:
            self._process.ready()

    def _repeat(self) -> None:
        for topic, payload in self._messages.items():
            self._bus.send(topic, payload)

    def _show(self, outlook: Outlook) -> None:
        if outlook.day == self._day:
            self._bus.send("fleet", self._writer.write(outlook, self._process.clock.rate))

    def _turn_to(self, day: int) -> None:
        if day != self._day:
            self._day, self._problem = day, on_day(self._process.first_day, day)
            self._writer = FleetWriter(self._problem)

    def _mend_log(self, line: dict[str, Any]) -> None:
        """A change is stored before it is logged, and the last publisher may have died in between."""
        path = self._process.folder.plan_log
        with path.open("a+b") as file:
            file.seek(max(0, file.tell() - _LONGEST_LOG_LINE))
            logged = line["timestamp"].encode() in file.read()
        if not logged:
            self._plan_log.info(**line)

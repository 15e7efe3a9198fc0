"""Every plan is checked, numbered and logged here before a van or a client sees it."""

import time
from datetime import UTC, datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from voltant.dispatch.output.changes import describe
from voltant.dispatch.output.messages import FleetWriter, change_fields, plan_message
from voltant.dispatch.output.plan import check
from voltant.model.days import on_day
from voltant.model.schedule import Fault
from voltant.travel.roads import refresh
from voltant.wire.codec import encode
from voltant.wire.outbound import Alert
from voltant_services.publisher.stored import Published, read_published
from voltant_services.runtime.inner import OUTLOOK, PROPOSAL, Outlook, Proposal, has_estimates
from voltant_services.runtime.journal import Journal, NotStoredError
from voltant_services.runtime.logs import open_log
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.plan_log import last_change
from voltant_services.runtime.process import Process

_FAULTS_WHATEVER_THE_ROADS = ("structure", "coverage", "capacity", "skills")
_LONGEST_LOG_LINE = 1 << 24


class Publisher:
    def __init__(self, process: Process) -> None:
        self._process, self._journal = process, Journal.of(process.folder, "publisher")
        self._plan_log = open_log(process.folder.plan_log, process.settings.live)
        self._published, may_repeat = read_published(self._journal)
        self._day, self._problem = 0, process.first_day
        self._writer = FleetWriter(self._problem)
        self._bus = process.connect([PROPOSAL, OUTLOOK])
        self._plan = b""  # as last sent
        self._rejection: str | None = None
        self._judged, self._confirmed = b"", time.monotonic()
        if self._published:
            self._turn_to(self._published.proposal.day)
            self._mend_log(self._published.last_change)
        if self._published and may_repeat:
            self._announce(self._published)

    def serve(self) -> None:
        process, repeats = self._process, Every(0.5)
        going = True
        while going:  # one more round after it is asked to stop, for the last plan of a replay
            going = process.running()
            # Of a backlog only the newest outlook matters, but each proposal has a cause of its own to log.
            messages = self._bus.receive(0.05)
            for topic, payload in messages:
                if topic == PROPOSAL:
                    self._judge(payload)
                    process.beat()
            if outlooks := [payload for topic, payload in messages if topic == OUTLOOK]:
                self._show(msgspec.msgpack.decode(outlooks[-1], type=Outlook))
            if repeats.due() and self._plan:
                self._bus.send("plan", self._plan)
            process.gauges["plan_age_seconds"] = round(time.monotonic() - self._confirmed, 3)

    def _judge(self, payload: bytes) -> None:
        if payload == self._judged:  # the optimizer stands by it
            self._confirmed = time.monotonic()
            return
        proposal, last = msgspec.msgpack.decode(payload, type=Proposal), self._published
        if last and self._plan and proposal.sequence <= last.proposal.sequence:
            if proposal.sequence == last.proposal.sequence:
                self._judged = payload
            return
        self._turn_to(proposal.day)
        try:
            if faults := self._faults(proposal):
                self._reject(proposal, [str(fault) for fault in faults[:5]])
            else:
                self._publish(proposal)
                self._judged, self._confirmed = payload, time.monotonic()
                self._process.trouble = self._rejection = None
        except NotStoredError as error:
            self._process.warn("writes_failed", error=str(error))
            self._process.trouble = f"plans cannot be stored: {error}"
        except Exception as error:
            self._process.warn("publishing_failed", exc_info=True)
            self._reject(proposal, [f"{type(error).__name__}: {error}"])

    def _reject(self, proposal: Proposal, faults: list[str]) -> None:
        self._process.warn("plans_rejected", serial=proposal.candidate.serial, faults=faults)
        self._process.trouble = self._rejection = f"the newest plan failed its check: {faults[0]}"

    def _faults(self, proposal: Proposal) -> list[Fault]:
        refresh(self._problem.travel)
        faults = check(self._problem, proposal.candidate)
        # Two processes learn a road at different moments, and until both have they disagree on times.
        if faults and (proposal.estimated or has_estimates(self._problem, proposal.candidate)):
            return [fault for fault in faults if fault.kind in _FAULTS_WHATEVER_THE_ROADS]
        return faults

    def _publish(self, proposal: Proposal) -> None:
        last = self._published
        if last:
            version, changes, line = last.version + 1, last.changes, last.last_change
        else:  # this is the first plan, or the journal was lost and numbers must still rise
            logged = last_change(self._process.folder)
            version, changes, line = self._journal.writes + 1, logged.sequence if logged else 0, {}
        before = last.proposal.candidate if last and last.proposal.day == proposal.day else None
        if change := describe(self._problem, before, proposal.candidate):
            changes += 1
            line = {"timestamp": datetime.now(UTC).isoformat(), "event": "plan_changed", "level": "info"}
            line |= change_fields(self._problem, change, version, changes)
        published = Published(proposal, version, changes, line)
        self._journal.checkpoint(self._process.clock.read(), published=published)
        self._published = published
        self._process.counters["plans_published"] += 1
        if change:
            self._plan_log.info(**line)
        self._announce(published)
        if change:
            self._bus.send("change", line)

    def _announce(self, published: Published) -> None:
        first = not self._plan
        plan = plan_message(self._problem, published.proposal.candidate, published.version, published.changes)
        self._plan = encode(plan)
        self._bus.send("plan", self._plan)
        self._process.gauges["plan_version"] = published.version
        if first:
            self._process.ready()

    def _show(self, outlook: Outlook) -> None:
        if outlook.day != self._day:
            return
        view = outlook.view
        if self._rejection:
            view = replace(
                view, alerts=(Alert("planning", f"{self._rejection}; the last good plan stays"), *view.alerts)
            )
        try:
            self._bus.send(
                "fleet", self._writer.write(view, self._process.clock.rate, outlook.search, outlook.finished)
            )
        except Exception:
            self._process.warn("publishing_failed", exc_info=True)

    def _turn_to(self, day: int) -> None:
        if day != self._day:
            self._day, self._problem = day, on_day(self._process.first_day, day)
            self._writer = FleetWriter(self._problem)

    def _mend_log(self, line: dict[str, Any]) -> None:
        """A change is stored before it is logged, and the last publisher may have died in between."""
        path = self._process.folder.plan_log
        if not line:
            return
        with path.open("a+b") as file:
            file.seek(max(0, file.tell() - _LONGEST_LOG_LINE))
            logged = line["timestamp"].encode() in file.read()
        if not logged:
            self._plan_log.info(**line)

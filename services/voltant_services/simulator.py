"""The simulator: drives vans by the published plans alone, and reports what they do."""

import msgspec
from msgspec import Struct

from voltant.dispatch.days import on_day
from voltant.dispatch.events import Event, Reading
from voltant.dispatch.fleet import SimulatedFleet
from voltant.travel.roads import fetch_in_background, refresh
from voltant_services.runtime.inner import APPROVED, RECEIPT, REPORT, Proposal, Receipt, Report
from voltant_services.runtime.journal import Journal, NotStoredError
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.process import Process, load_stored, run_process
from voltant_services.runtime.record import keeps_record, record_day

_STEP_SECONDS = 0.01


class _Saved(Struct):
    day: int = 0
    fleet: bytes | None = None
    incidents: list[tuple[int, Event]] = []  # not yet confirmed
    count: int = 0  # of incidents so far


class Simulator:
    def __init__(self, process: Process) -> None:
        self._process, self._first = process, load_stored(process.folder)
        fetch_in_background(self._first.travel)
        self._journal = Journal.of(process.folder, "simulator")
        self._saved = self._journal.state("vans", _Saved) or _Saved()
        self._fleet = self._make_fleet()
        self._bus = process.connect([APPROVED, RECEIPT])
        self._followed = b""
        self._delays: list[float] = []
        self._final = False

    def serve(self) -> None:
        process, heartbeats = self._process, Every(0.25)
        while process.running():
            refresh(self._first.travel)
            messages = self._bus.receive(_STEP_SECONDS)
            events = self._fleet.advance(self._now()) if process.clock.runs else []
            for topic, payload in messages:
                if topic == RECEIPT:
                    self._confirm(msgspec.msgpack.decode(payload, type=Receipt))
                elif payload != self._followed:
                    events = self._follow(payload, events)
            if heartbeats.due():
                self._report(events, self._fleet.report(self._now()))
                self._finish()
            elif events:
                self._report(events, [])

    def _now(self) -> float:
        return self._process.now(self._saved.day)

    def _make_fleet(self) -> SimulatedFleet:
        settings, saved = self._process.settings, self._saved
        problem, seed = on_day(self._first, saved.day), settings.search.seed + saved.day
        return SimulatedFleet(problem, settings.noise, seed, real=settings.live.real_vehicles, saved=saved.fleet)

    def _follow(self, payload: bytes, events: list[Event]) -> list[Event]:
        proposal = msgspec.msgpack.decode(payload, type=Proposal)
        if proposal.day > self._saved.day and self._record(archive=True):
            self._saved, events = _Saved(proposal.day, count=self._saved.count), []
            self._fleet = self._make_fleet()
        if proposal.day != self._saved.day:
            return events
        events = events + self._fleet.follow(proposal.candidate, self._now())
        if not self._followed:
            self._process.ready()
        elif self._process.clock.runs and not proposal.final:
            self._delays.append((self._now() - proposal.candidate.now) / self._process.clock.rate)
        self._followed, self._final = payload, self._final or proposal.final
        return events

    def _confirm(self, receipt: Receipt) -> None:
        self._saved.incidents = [entry for entry in self._saved.incidents if entry[0] > receipt.incident]

    def _report(self, events: list[Event], heartbeats: list[Reading]) -> None:
        saved = self._saved
        for event in events:
            if not isinstance(event, Reading):
                saved.count += 1
                saved.incidents.append((saved.count, event))
        # What a van has told the optimizer must still be true after a restart.
        saved.fleet = self._fleet.save()
        try:
            self._journal.checkpoint(self._process.clock.read(), synced=False, vans=saved)
        except NotStoredError as error:
            self._process.warn("writes_failed", error=str(error))
        readings = [event for event in events if isinstance(event, Reading)] + heartbeats
        self._bus.send(REPORT, Report(saved.day, readings, saved.incidents, self._delays))
        self._delays = []

    def _finish(self) -> None:
        process = self._process
        if self._final and not process.finished and self._fleet.finished(self._now()) and keeps_record(process):
            process.finished = self._record(archive=False)

    def _record(self, archive: bool) -> bool:
        if not keeps_record(self._process):
            return True
        return record_day(self._process, self._fleet.known_problem(), self._fleet.driven(), archive=archive)


if __name__ == "__main__":
    run_process("simulator", lambda process: Simulator(process).serve())

"""From packets to messages on the bus: each source's adapter, and the checks that all sources share."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from voltant.errors import InputError, UnknownIdError
from voltant.formats.plan_json import time_out
from voltant.wire import inbound
from voltant.wire.codec import convert
from voltant_services.gateway.adapters.base import (
    ChargerStatus,
    Packet,
    Reading,
    Report,
    Skipped,
    StopReport,
    UnknownDevice,
)
from voltant_services.gateway.adapters.choice import adapter_for
from voltant_services.gateway.repeats import Repeats
from voltant_services.runtime.process import Process
from voltant_services.runtime.status import read_status
from voltant_services.web.bodies import MAX_BODY_BYTES
from voltant_services.web.caller import Caller

MAX_UNCONFIRMED = 2_000
_CLOCK_ERROR_SECONDS = 300
_PAGE_BATCH = 200  # readings of a polled page in a tenth of a second, which is well within the broker's rate
_STRANGERS_LOGGED = 2_000

Confirmation = asyncio.Task[InputError | None]  # its result is why the message was refused, if it was


@dataclass
class Outcome:
    """What became of a packet. Its faults have been counted and logged."""

    error: InputError | None = None  # why none of it could be used
    skipped: list[InputError] = field(default_factory=list)  # why parts of it could not
    confirmations: list[Confirmation] = field(default_factory=list)  # of what it says about stops


class Intake:
    """Belongs to the event loop's thread. Which of two readings is the newer is the dispatcher's business."""

    def __init__(self, process: Process, caller: Caller) -> None:
        self._process = process
        self._caller = caller
        self._settings = process.settings.gateway
        self.adapters = {name: adapter_for(source) for name, source in self._settings.sources.items()}
        self._repeats = {name: Repeats() for name in self.adapters}
        self._unconfirmed_chargers: dict[str, Confirmation] = {}
        self._unconfirmed_stops: set[Confirmation] = set()
        self._strangers: set[tuple[str, str]] = set()

    def take(self, name: str, packet: Packet) -> Outcome:
        """For a packet that a sender pushed."""
        outcome = Outcome()
        try:
            if len(packet.body) > MAX_BODY_BYTES:
                raise InputError(f"body: larger than {MAX_BODY_BYTES} bytes")
            reports = self.adapters[name].read(packet)
        except InputError as error:
            self._count_fault(name, error)
            return Outcome(error)
        if not reports:
            self._process.counters[f"{name}.ignored"] += 1
        for report in reports:
            self._pass_on(name, report, packet.received, packet.retained, outcome)
        return outcome

    async def take_page(self, name: str, packet: Packet) -> None:
        """For a page of a platform's feed. Raises InputError if nothing in it can be read.

        A platform keeps what has not been fetched, so here it pays to wait while nobody would hear the readings.
        """
        reports = self.adapters[name].read(packet)
        outcome = Outcome()
        counters = self._process.counters
        passed_on = None
        for report in reports:
            if passed_on is None or counters[f"{name}.passed_on"] - passed_on >= _PAGE_BATCH:
                await asyncio.sleep(0.1)
                await self._await_optimizer()
                passed_on = counters[f"{name}.passed_on"]
            self._pass_on(name, report, packet.received, True, outcome)
        if outcome.confirmations:
            await asyncio.wait(outcome.confirmations)

    def release(self, now: float) -> None:
        for name, adapter in self.adapters.items():
            for report in adapter.due(now):
                self._pass_on(name, report, now, False, Outcome())

    async def _await_optimizer(self) -> None:
        while True:
            processes = (await asyncio.to_thread(read_status, self._process.folder)).processes
            running = {name for name, process in processes.items() if process.state == "running"}
            if self._process.clock.runs and running >= {"broker", "optimizer"}:
                return
            await asyncio.sleep(0.2)

    def _pass_on(self, name: str, report: Report, now: float, stored: bool, outcome: Outcome) -> None:
        """`stored` is whether it is a copy that a broker or a platform keeps, and may hand out again."""
        match report:
            case Reading():
                for reading in self._repeats[name].news(report, now, stored):
                    self._send_reading(name, reading, now)
            case StopReport():
                # No later message repairs one of these, so it is passed on however late a sender delivers it.
                if not stored or (self._repeats[name].is_new(report) and self._is_timely(name, report, now)):
                    self._send_stop_report(name, report, now, outcome)
            case ChargerStatus():
                self._send_charger_status(name, report)
            case Skipped():
                self._count_fault(name, report.error)
                outcome.skipped.append(report.error)

    def _send_reading(self, name: str, reading: Reading, now: float) -> None:
        if not self._is_timely(name, reading, now):
            return
        position = reading.position
        if position and reading.error_metres > self._settings.max_error_metres:
            self._process.counters[f"{name}.inaccurate"] += 1
            position = None
        lat, lon = position or (None, None)
        time = self._on_the_days_clock(min(reading.time, now))
        message = inbound.Telemetry(vehicle=reading.vehicle, time=time, lat=lat, lon=lon, soc_pct=reading.soc_pct)
        self._caller.tell("telemetry", message)
        if position is None and reading.soc_pct is None:
            self._process.counters[f"{name}.signs_of_life"] += 1
        self._process.counters[f"{name}.passed_on"] += 1

    def _send_stop_report(self, name: str, report: StopReport, now: float, outcome: Outcome) -> None:
        time = self._on_the_days_clock(min(report.time, now))
        try:
            if len(self._unconfirmed_stops) >= MAX_UNCONFIRMED:
                raise InputError(f"{MAX_UNCONFIRMED} reports about stops are waiting to be stored; send it again later")
            message = convert("telemetry", {"vehicle": report.vehicle, "time": time, **report.fields})
        except InputError as error:
            self._count_fault(name, error)
            outcome.skipped.append(error)
            return
        confirmation = asyncio.create_task(self._confirm(name, "telemetry", message))
        self._unconfirmed_stops.add(confirmation)
        confirmation.add_done_callback(self._unconfirmed_stops.discard)
        outcome.confirmations.append(confirmation)

    def _send_charger_status(self, name: str, status: ChargerStatus) -> None:
        # The newest status replaces one that is still being resent.
        if earlier := self._unconfirmed_chargers.get(status.charger):
            earlier.cancel()
        message = inbound.ChargerChange(id=status.charger, status="ok" if status.working else "out")
        self._unconfirmed_chargers[status.charger] = asyncio.create_task(self._confirm(name, "charger", message))

    async def _confirm(self, name: str, topic: str, message: inbound.Inbound) -> InputError | None:
        """Send the message until it is stored or refused."""
        try:
            while True:
                with suppress(TimeoutError):
                    ack = await self._caller.ask(topic, message)
                    if ack.get("refusal") != "unavailable":
                        break
                    await asyncio.sleep(1)
            if not ack["ok"]:
                raise (UnknownIdError if ack.get("refusal") == "unknown" else InputError)(ack.get("error"))
        except InputError as error:
            self._count_fault(name, error)
            return error
        self._process.counters[f"{name}.passed_on"] += 1
        return None

    def _is_timely(self, name: str, report: Reading | StopReport, now: float) -> bool:
        age = now - report.time
        if -_CLOCK_ERROR_SECONDS <= age <= self._settings.max_age_minutes * 60:
            return True
        self._process.warn(f"{name}.{'too_old' if age > 0 else 'in_future'}", vehicle=report.vehicle, age=round(age))
        return False

    def _on_the_days_clock(self, epoch: float) -> inbound.Moment | None:
        """The day's clock is not the wall's when a day is replayed with a real phone attached."""
        return time_out(self._process.today(), self._process.now(epoch=epoch))

    def _count_fault(self, name: str, error: InputError) -> None:
        text = str(error)[:300]
        if not isinstance(error, UnknownDevice):
            self._process.warn(f"{name}.refused", error=text)
            return
        self._process.counters[f"{name}.unknown_device"] += 1
        # A platform's feed holds every vehicle of the account, and would fill the log with the others.
        if (name, text) not in self._strangers and len(self._strangers) < _STRANGERS_LOGGED:
            self._strangers.add((name, text))
            # Not as `error`, whose quoted values the log leaves out: this is how users find their devices' ids.
            self._process.log.warning(f"{name}.unknown_device", reason=text)

"""From packets to messages on the bus: each source's adapter, and the checks that all sources share."""

import asyncio

from voltant.errors import InputError
from voltant.formats.plan_json import time_out
from voltant.wire import inbound
from voltant_services.gateway.adapters.base import ChargerStatus, Packet, Reading, Report, UnknownDevice
from voltant_services.gateway.adapters.choice import adapter_for
from voltant_services.gateway.repeats import Repeats
from voltant_services.runtime.process import Process
from voltant_services.web.bodies import MAX_BODY_BYTES
from voltant_services.web.caller import Caller

_CLOCK_ERROR_SECONDS = 300


class Intake:
    """Belongs to the event loop's thread. Which of two readings is the newer is the dispatcher's business."""

    def __init__(self, process: Process, caller: Caller) -> None:
        self._process, self._caller, self._settings = process, caller, process.settings.gateway
        self.adapters = {name: adapter_for(source) for name, source in self._settings.sources.items()}
        self._repeats = {name: Repeats() for name in self.adapters}
        self._confirming: dict[str, asyncio.Task[None]] = {}

    def take(self, name: str, packet: Packet) -> InputError | None:
        """Return why the packet could not be used, if so. That has been counted and logged."""
        try:
            if len(packet.body) > MAX_BODY_BYTES:
                raise InputError(f"body: larger than {MAX_BODY_BYTES} bytes")
            reports = self.adapters[name].read(packet)
        except InputError as error:
            kind = "unknown_device" if isinstance(error, UnknownDevice) else "refused"
            self._process.warn(f"{name}.{kind}", error=str(error)[:300])
            return error
        if not reports:
            self._process.counters[f"{name}.ignored"] += 1
        for report in reports:
            self._pass_on(name, report, packet.received, packet.retained)
        return None

    def release(self, now: float) -> None:
        for name, adapter in self.adapters.items():
            for report in adapter.due(now):
                self._pass_on(name, report, now)

    def _pass_on(self, name: str, report: Report, now: float, stored: bool = False) -> None:
        if isinstance(report, Reading):
            for reading in self._repeats[name].news(report, now, stored):
                self._send_reading(name, reading, now)
            return
        # The newest status replaces one that is still being resent.
        if earlier := self._confirming.get(report.charger):
            earlier.cancel()
        self._confirming[report.charger] = asyncio.create_task(self._confirm(name, report))

    def _send_reading(self, name: str, reading: Reading, now: float) -> None:
        process, age = self._process, now - reading.time
        if not -_CLOCK_ERROR_SECONDS <= age <= self._settings.max_age_minutes * 60:
            process.warn(f"{name}.{'too_old' if age > 0 else 'in_future'}", vehicle=reading.vehicle, age=round(age))
            return
        position = reading.position
        if position and reading.error_metres > self._settings.max_error_metres:
            process.counters[f"{name}.inaccurate"] += 1
            position = None
        lat, lon = position or (None, None)
        # The day's clock is not the wall's when a day is replayed with a real phone attached.
        time = time_out(process.today(), process.now(epoch=min(reading.time, now)))
        message = inbound.Telemetry(vehicle=reading.vehicle, time=time, lat=lat, lon=lon, soc_pct=reading.soc_pct)
        self._caller.tell("telemetry", message)
        process.counters[f"{name}.passed_on"] += 1

    async def _confirm(self, name: str, status: ChargerStatus) -> None:
        """No later push repairs a lost one, so it is sent until it is stored."""
        message = inbound.ChargerStatus(id=status.charger, status="ok" if status.working else "out")
        while True:
            try:
                ack = await self._caller.ask("charger", message)
            except TimeoutError:
                continue
            if ack.get("refusal") != "unavailable":
                break
            await asyncio.sleep(1)
        if ack["ok"]:
            self._process.counters[f"{name}.passed_on"] += 1
        else:
            self._process.warn(f"{name}.refused", error=ack.get("error"))

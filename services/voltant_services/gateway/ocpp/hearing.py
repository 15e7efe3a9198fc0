"""The chargers and the schedule as they were last published, in the terms that stations need."""

import time
import warnings
from collections import defaultdict
from math import ceil
from typing import Any

from voltant.formats.plan_json import time_in
from voltant.formats.rows import charger_from_row
from voltant.model.problem import Charger
from voltant_services.gateway.ocpp.balancing import Booking, Bookings, PlugKey
from voltant_services.runtime.bus import Message
from voltant_services.runtime.process import Process

TOPICS = ("night", "fleet")
_STALE_SECONDS = 60.0  # it is repeated every few, so the optimizer is gone


class Hearing:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._chargers = dict(process.first_day.charger_by_id)
        self._rows: dict[str, Any] = {}
        self._fleet: Message | None = None
        self._bookings: Bookings | None = None
        self._heard_at = 0.0
        self.version: object = None  # it changes with the bookings

    def hear(self, message: Message) -> None:
        if message.topic == "fleet":
            self._fleet = message
            return
        night = message.body()
        clock = self._process.clock
        self._heard_at = time.monotonic()
        if clock.runs and self.version != (night["version"], clock):
            self.version = night["version"], clock
            self._bookings = self._read(night)

    def bookings(self) -> Bookings | None:
        """None if there is no schedule that is still being kept up to date."""
        return self._bookings if time.monotonic() - self._heard_at < _STALE_SECONDS else None

    def chargers(self) -> dict[str, Charger]:
        """One that was removed stays, as it is still on its site's cable."""
        if self._fleet:
            for entry in self._fleet.body()["chargers"]:
                if self._rows.get(entry["id"]) != entry["row"]:
                    self._rows[entry["id"]] = entry["row"]
                    with warnings.catch_warnings(action="ignore"):
                        self._chargers[entry["id"]] = charger_from_row(self._process.first_day, entry["row"])
            self._fleet = None
        return dict(self._chargers)

    def _read(self, night: dict[str, Any]) -> Bookings:
        bookings: dict[PlugKey, list[Booking]] = defaultdict(list)
        for session in night["sessions"]:
            opens = self._seconds(session["plug_in"])
            closes = self._seconds(session["unplug"])
            power = {opens: 0.0}
            for period in session["periods"]:
                power[self._seconds(period["start"])] = period["kw"]
                power[self._seconds(period["end"])] = 0.0
            power[closes] = 0.0
            bookings[session["charger"], session["plug"]].append(Booking(opens, closes, tuple(sorted(power.items()))))
        return bookings

    def _seconds(self, moment: str) -> float:
        """Stations keep real time, also in a replay, and count it in whole seconds."""
        clock = self._process.clock
        return float(ceil(clock.epoch + (time_in(self._process.first_day, moment) - clock.start) / clock.rate - 1e-3))

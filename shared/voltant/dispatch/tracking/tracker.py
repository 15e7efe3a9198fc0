"""Take in readings as they come, and draw the conclusions when the dispatcher looks. A flood of fixes is cheap."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.events import Reading
from voltant.dispatch.planning.vehicles import is_void
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking import reports
from voltant.dispatch.tracking.estimates import fit_charge, fit_time
from voltant.dispatch.tracking.filter import take_fix, take_sign_of_life, take_soc
from voltant.dispatch.tracking.following import follow_plan, follow_track
from voltant.dispatch.tracking.records import turn_off
from voltant.dispatch.tracking.timetable import is_in_sight
from voltant.dispatch.tracking.triggers import judge
from voltant.model.plan import TimedStop

_SUDDEN_FALL = 0.02  # of the battery; it is looked at without delay
_LOOK_MINUTES = 1 / 4  # between two looks at a van that only sends positions


class Tracker:
    def __init__(self, day: Day) -> None:
        self._day = day
        self._moved: dict[str, None] = {}  # vans with news of their position
        self._charged: dict[str, None] = {}  # and of their charge
        self._looked: dict[str, float] = {}
        self._watched = -inf
        self.published: dict[str, Sequence[TimedStop]] = {}  # each van's stops ahead, in the last plan

    def take(self, reading: Reading, now: float) -> bool:
        """False if it told nothing new."""
        day = self._day
        van = day.van(reading.vehicle)
        reading = replace(reading, time=min(reading.time, now))
        heard, at = van.heard, reading.time
        about_a_stop = bool(reading.done or reading.failed or reading.heading)
        if about_a_stop and reports.is_repeat(day, van, reading):
            return False
        news = False
        if reading.place:
            news = take_fix(day, heard, reading.place, at)
        elif not about_a_stop:  # a driver's phone does not speak for the van's tracker
            news = take_sign_of_life(day, heard, at)
        if news:
            self._moved[van.id] = None
        if about_a_stop or reading.status:
            news |= self._take_report(van, reading, now)
        soc_before = heard.soc
        if reading.soc is not None and van.vehicle.battery and take_soc(day, heard, reading.soc, at):
            if soc_before is not None and soc_before - reading.soc > _SUDDEN_FALL:
                self._looked.pop(van.id, None)
            self._charged[van.id] = None
            news = True
        heard.at = at if heard.at is None else max(at, heard.at)
        return news

    def _take_report(self, van: Van, reading: Reading, now: float) -> bool:
        day, news = self._day, False
        # A departure that comes with its own position is as exact as the driver can make it.
        just_heading = reading.heading and not (reading.done or reading.failed) and van.heard.announces
        matching = None
        if van.id in self._moved or is_in_sight(day, van, reading.time):
            matching = None if just_heading and van.itinerary.phase == "parked" else follow_track(day, van)
        self._fit_charge(van, now)
        if reading.status and reading.time >= van.heard.status_at:
            van.heard.status_at = reading.time
            if reading.status == "ok":
                news |= reports.take_status(day, van, False, now)
        if reading.done or reading.failed:
            done = van.itinerary.done
            news |= reports.take_finish(day, van, reading, matching)
            if van.itinerary.done < done:
                follow_plan(day, van, now)  # a late report of one stop says nothing against those assumed since
            if van.heard.spot and van.heard.spot.last > van.heard.settled:
                self._moved[van.id] = None  # the report came late, and the track goes on
        if reading.heading:
            news |= reports.take_heading(day, van, reading)
        if reading.status == "broken" and reading.time >= van.heard.status_at:
            news |= reports.take_status(day, van, True, now)
        self._looked.pop(van.id, None)
        return news

    def update(self, now: float, *, at_once: bool = False) -> None:
        """Bring the itineraries up to the evidence, and to the clock where there is none."""
        day = self._day
        at_once |= bool(day.causes)
        for name in list(self._moved | self._charged):
            if at_once or now >= self._looked.get(name, -inf) + _LOOK_MINUTES * day.minute:
                self._look_at(day.vans[name], now)
        if at_once or now >= self._watched + _LOOK_MINUTES * day.minute:
            self._watched = now
            for van in day.working():
                follow_plan(day, van, now)
                if van.itinerary.held is not None and not (van.halted or day.causes):
                    day.request_replan(Cause("missed_plan", f"{van_name(van.id)} is waiting for a new route", van.id))
        if day.policy.reoptimize:
            for name in day.retimed:
                judge(day, day.vans[name], self.published.get(name, ()))
        day.retimed.clear()
        if day.causes:
            self._stop_pointless_legs(now)

    def _look_at(self, van: Van, now: float) -> None:
        day, itinerary = self._day, van.itinerary
        self._looked[van.id] = now
        if van.id in self._moved:
            del self._moved[van.id]
            follow_track(day, van)
            on_the_road = itinerary.stops and not itinerary.home and not van.halted
            if on_the_road and day.policy.reoptimize and van.heard.spot and is_in_sight(day, van, now):
                fit_time(day, van, van.heard.spot)
        self._fit_charge(van, now)

    def _fit_charge(self, van: Van, now: float) -> None:
        if van.id in self._charged:
            del self._charged[van.id]
            if self._day.policy.reoptimize:
                fit_charge(self._day, van, now)

    def _stop_pointless_legs(self, now: float) -> None:
        """Stop a van that is on its way to, or at, a stop that has been called off."""
        day = self._day
        for van in day.working():
            if van.itinerary.phase != "parked" and is_void(day, van, van.itinerary.done + 1):
                turn_off(day, van, now)

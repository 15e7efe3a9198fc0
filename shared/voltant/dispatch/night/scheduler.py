"""Keep the schedule in step with the vans, and the day's plan in step with the schedule."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.night.needs import RouteNeeds, orders_in_view
from voltant.dispatch.night.parking import list_stays
from voltant.dispatch.night.plugs import match_vans, note_idle_plugs, unusable_plugs
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.night import NightState
from voltant.dispatch.tracking.timetable import retime_after
from voltant.model.problem import Window
from voltant.night.morning import is_contested, meeting
from voltant.night.optimise import schedule_night
from voltant.night.schedule import Schedule, merged
from voltant.night.sentences import NOTICEABLE
from voltant.night.stays import Night, Stay, visits_of

_A_NIGHT = 4.0  # hours. A run that starts this long before its first shift has the vans' stated charge then
_KEPT = 12.0  # hours for which a finished session is still shown
_DISAGREES = 0.02  # of the battery
_VANS_A_MINUTE = 40  # a larger depot takes longer to schedule, so it is done less often
# For vans that are still out.
_ARRIVAL_MOVED = 0.5
_FORECAST_MOVED = 0.1  # of the battery
_FORECAST_PAUSE = 0.5


class NightScheduler:
    def __init__(self, day: Day) -> None:
        self._day = day
        self._needs = RouteNeeds()
        self._looked = -inf
        self._fixtures: object = None  # the chargers, prices and charging stops that the schedule was made for
        self._orders: object = None  # and the orders, if they bore on it

    def look_again(self) -> None:
        """At the next `update`, however soon that is."""
        self._looked = -inf

    def update(self, now: float) -> None:
        day = self._day
        if day.base.calendar is None or not day.base.night.enabled:
            return
        if not day.state.night.begun:
            self._begin(now)
        is_leaving = any(now >= parking.leaves for parking in day.state.night.parked.values())
        if day.causes or is_leaving or now >= self._looked + day.minute:
            self._refresh(now)

    def _begin(self, now: float) -> None:
        """A run that starts after its night has ended takes that night's schedule as followed."""
        day = self._day
        day.state.night.begun = True
        begins = day.base.night.begins
        if day.state.serial or (begins is None and now > day.span.opens - _A_NIGHT):
            return
        for van in day.vans.values():
            if van.vehicle.battery and van.level is None:
                van.level = van.vehicle.battery.charge
        if begins is not None:
            day.state.night.version += 1  # there is a night to tell of, even if no van charges
        if begins is not None and now >= day.span.opens:
            self._refresh(begins)

    def _refresh(self, now: float) -> None:
        day = self._day
        state = day.state.night
        self._looked = now
        if not day.state.chargers and not state.schedule.stays:
            return
        _follow_moves(state, now)
        note_idle_plugs(day, now)
        stays = list(list_stays(day, now))
        if state.plugs:
            match_vans(day)  # one may have just come home
            stays = list(list_stays(day, now))
        if stays or state.schedule.stays:
            night = self._night(stays, now)
            fixtures = night.problem.chargers, state.tariffs, night.unusable, _rounded_visits(night)
            if fixtures != self._fixtures or self._is_outdated(stays, now):
                self._adopt(self._schedule(night, now), now)
                self._fixtures = fixtures
        self._tell_the_day(now)

    def _night(self, stays: Sequence[Stay], now: float) -> Night:
        day = self._day
        problem = day.problem(())
        yard = {name for stay in stays for name in stay.chargers}
        sites = {problem.charger_by_id[name].site for name in yard} - {""}
        begins = min((stay.arrives for stay in stays), default=now)
        ahead = (replace(day.route(van), stops=van.itinerary.ahead) for van in day.working())
        visits = [
            visit
            for visit in visits_of(problem, ahead)
            if visit.held.closes > begins and (visit.charger.id in yard or visit.charger.site in sites)
        ]
        return Night(problem, stays, visits, unusable_plugs(day.state.night))

    def _is_outdated(self, stays: Sequence[Stay], now: float) -> bool:
        state = self._day.state.night
        since = now - state.made_at
        if since < self._day.minute * (len(stays) // _VANS_A_MINUTE):
            return False
        before = {stay.vehicle: stay for stay in state.schedule.stays}
        if before.keys() != {stay.vehicle for stay in stays}:
            return True
        for stay in stays:
            old = before[stay.vehicle]
            if (stay.battery, stay.chargers) != (old.battery, old.chargers) or _leaves_otherwise(stay, old):
                return True
            if stay.vehicle in state.parked:
                if _has_strayed(state, stay, old, now):
                    return True
            elif old.arrives <= state.made_at or (since >= _FORECAST_PAUSE and _forecast_has_moved(stay, old)):
                return True
        return self._orders is not None and since >= 5 * self._day.minute and self._orders != orders_in_view(self._day)

    def _schedule(self, night: Night, now: float) -> Schedule:
        schedule = schedule_night(night)
        self._orders = None
        if is_contested(night, schedule):
            self._orders = orders_in_view(self._day)
            return meeting(self._needs.of(self._day, night, now), night, schedule)
        return schedule

    def _adopt(self, schedule: Schedule, now: float) -> None:
        state = self._day.state.night
        past = (session.during(Window(-inf, now)) for session in state.schedule.sessions if session.held.opens < now)
        state.earlier = [session for session in merged([*state.earlier, *past]) if session.held.closes > now - _KEPT]
        state.schedule = schedule
        state.made_at = now
        state.version += 1
        for name, parking in state.parked.items():
            first = (s.plug for s in schedule.sessions if s.vehicle == name and s.held.opens <= now)
            parking.plug = next(first, parking.plug)
            parking.settled = True

    def _tell_the_day(self, now: float) -> None:
        """A van that has yet to start today's shift is planned with the charge that it will have by then."""
        day = self._day
        state = day.state.night
        levels = state.schedule.levels()
        for van in day.vans.values():
            is_resting = van.id in state.parked and van.night_shift is None and now < van.record.shift.opens
            level = levels.get(van.id) if is_resting else None
            if level is not None or van.ready_level is not None:
                self._plan_with(van, level)

    def _plan_with(self, van: Van, level: float | None) -> None:
        day = self._day
        before = van.depot_level
        van.ready_level = level
        battery = van.vehicle.battery
        if battery is None or van.itinerary.committed:
            return
        change = van.depot_level - before
        if level is not None and -1e-4 < change < NOTICEABLE * battery.capacity:
            van.ready_level = before  # the plan in hand still holds
        elif abs(change) > 1e-4 and van.itinerary.stops:
            retime_after(day, van, 0)
        if change >= NOTICEABLE * battery.capacity and day.unserved():
            text = f"{van_name(van.id)} will have {van.depot_level / battery.capacity:.0%} after the night"
            day.request_replan(Cause("more_charge", text, van.id))


def _rounded_visits(night: Night) -> object:
    """To the second. A stop that is planned again is timed again, with other last digits."""
    return [
        (visit.charger.id, round(3600 * visit.held.opens), round(3600 * visit.held.closes)) for visit in night.visits
    ]


def _follow_moves(state: NightState, now: float) -> None:
    """A van is taken to have been moved when its schedule says so, unless its charger says otherwise."""
    reported = {one.plug for one in state.plugs if one.status == "occupied"}
    for name, parking in state.parked.items():
        own = [session for session in state.schedule.sessions if session.vehicle == name]
        moments = (at for session in own for at in (session.held.opens, session.held.closes))
        is_due = any(state.made_at < at <= now < parking.leaves for at in moments)
        if is_due and parking.settled and parking.plug not in reported:
            parking.plug = next((one.plug for one in own if one.held.opens <= now < one.held.closes), None)


def _leaves_otherwise(stay: Stay, old: Stay) -> bool:
    """The end of a very long stay moves on with the clock, which is no news until a day has passed."""
    is_long = stay.leaves - stay.arrives > 48
    return abs(stay.leaves - old.leaves) > (24 if is_long else 1e-6)


def _has_strayed(state: NightState, stay: Stay, old: Stay, now: float) -> bool:
    """A parked van is not as the schedule has it."""
    if not state.parked[stay.vehicle].settled:
        return True
    own = [session for session in state.schedule.sessions if session.vehicle == stay.vehicle]
    plug = next((session.plug for session in own if session.held.opens <= now < session.held.closes), None)
    if plug and plug != stay.plug:
        return True
    expected = old.level + sum(session.during(Window(-inf, now)).gain for session in own)
    return abs(stay.level - expected) > _DISAGREES * stay.battery.capacity or stay.plug not in (plug, old.plug)


def _forecast_has_moved(stay: Stay, old: Stay) -> bool:
    is_emptier_or_fuller = abs(stay.level - old.level) > _FORECAST_MOVED * stay.battery.capacity
    return is_emptier_or_fuller or abs(stay.arrives - old.arrives) > _ARRIVAL_MOVED

"""Which vans the schedule covers, from when to when, and with what charge."""

from collections.abc import Iterator

from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.night import NightState, Parking
from voltant.dispatch.tracking.timetable import whereabouts
from voltant.model.days import same_time_on
from voltant.model.problem import Battery, Place, Window
from voltant.night.options import move_windows
from voltant.night.stays import Plug, Stay, speaks_of_night, yard_chargers

_LONGEST_STAY = 72.0  # hours. A van that is not needed for longer is filled by then
_WORTH_PLANNING = 1.0  # hours, where the scenario says nothing of the night
_DAYTIME = range(6, 22)  # hours of the clock at which a van without a working plug may be sent to one
_STRAY_FIX = 0.1  # km
# Shares of the battery.
_SHOULD_SHOW = 0.04  # so much charge shows in readings that are rounded to whole percents
_LEAST_PROGRESS = 0.25  # of what was scheduled


def present_level(night: NightState, van: Van, now: float) -> float:
    parking = night.parked[van.id]
    assert van.vehicle.battery
    gain = night.gain(van.id, parking.at, min(now, parking.leaves))
    return min(van.vehicle.battery.capacity, parking.level + gain)


def take_level(night: NightState, van: Van, level: float, at: float) -> None:
    """A measurement, which also tells whether the van is charging as it should."""
    parking = night.parked[van.id]
    battery = van.vehicle.battery
    if battery is None or at < parking.at:
        return
    due = night.gain(van.id, parking.sound_at, at)
    gained = level - parking.sound_level
    if gained >= _LEAST_PROGRESS * max(due, _SHOULD_SHOW * battery.capacity):
        parking.stalled = False
        parking.sound_at = at
        parking.sound_level = level
    elif due >= _SHOULD_SHOW * battery.capacity:
        parking.stalled = True
        parking.sound_level = min(level, parking.sound_level)
        parking.sound_at = max(parking.sound_at, at - _WORTH_PLANNING)
    parking.level = level
    parking.at = at
    parking.meter = None


def list_stays(day: Day, now: float) -> Iterator[Stay]:
    """Each van's next stay at its depot. It also brings `parked`, and the levels of the vans in it, up to date."""
    night = day.state.night
    problem = day.problem(())
    # Where the scenario is silent, only vans that report their charge are scheduled, and only outside their shifts.
    is_stated = speaks_of_night(problem)
    for name in night.parked.keys() - day.vans.keys():
        del night.parked[name]
    yards: dict[object, tuple[str, ...]] = {}
    usable = day.chargers()
    for van in day.vans.values():
        battery = van.record.battery
        key = van.record.start, battery and battery.plug_types
        if key not in yards:
            yards[key] = tuple(charger.id for charger in yard_chargers(problem, van.record) if charger.id in usable)
        stay = None
        if battery and yards[key] and not van.halted and not van.removed:
            stay = _stay(day, van, battery, yards[key], now, is_stated)
        if van.id in night.parked and (stay is None or stay.arrives > now):
            _leave(day, van, now)
        if stay:
            yield stay


def _stay(day: Day, van: Van, battery: Battery, chargers: tuple[str, ...], now: float, is_stated: bool) -> Stay | None:
    night = day.state.night
    is_before_shift = now < van.record.shift.opens and (van.night_shift is not None or not van.itinerary.committed)
    leaves = van.record.shift.opens if is_before_shift else same_time_on(day.base, van.record.shift.opens, 1)
    if van.id in night.parked and abs(night.parked[van.id].leaves - leaves) > 1e-6:
        _move_departure(day, van, leaves, now)
    is_resting = is_before_shift and van.night_shift is None
    is_known = van.level is not None or van.heard.soc is not None or van.id in night.parked
    if not is_known and (is_resting or not is_stated):
        return None
    homecoming = _homecoming(day, van, now, is_resting)
    if homecoming is None:
        return None
    arrives, level = homecoming
    if not is_stated and not is_resting:
        arrives = max(arrives, van.vehicle.shift.closes)
    if van.id not in night.parked and leaves - arrives < (0.0 if is_stated else _WORTH_PLANNING):
        return None
    until = min(leaves, arrives + _LONGEST_STAY)
    if arrives > now:
        return Stay(van.id, battery, chargers, arrives, until, min(battery.capacity, max(0.0, level)))
    if van.id not in night.parked:
        night.parked[van.id] = Parking(now, leaves, level, now, now, level, _advised_plug(night, van, now))
    parking = night.parked[van.id]
    _follow(day, van, battery, now, is_resting)
    plug = parking.plug if parking.plug and _works(day, parking) else None
    is_parked = parking.settled and (plug is not None or not _may_be_sent(day, now))
    level = present_level(night, van, now)
    return Stay(
        van.id, battery, chargers, now, until, level, plug=parking.plug if is_parked else plug, parked=is_parked
    )


def _advised_plug(night: NightState, van: Van, now: float) -> Plug | None:
    """Its driver may have read the schedule on the way home, so that plug stands if it is free."""
    own = (session for session in night.schedule.sessions if session.vehicle == van.id)
    plug = next((session.plug for session in own if session.held.opens <= now + _WORTH_PLANNING), None)
    out = (state.plug for state in night.plugs if state.status == "occupied" and state.vehicle != van.id)
    if plug in (*out, *(parking.plug for parking in night.parked.values())):
        return None
    return plug


def _homecoming(day: Day, van: Van, now: float, is_resting: bool) -> tuple[float, float] | None:
    """When it is next at its start with nothing more to do, and its charge then. None if it will not be."""
    itinerary = van.itinerary
    if not is_resting and itinerary.stops and not itinerary.home:
        end = itinerary.stops[-1]
        return (max(end.arrive, now + day.minute), end.battery) if _is_in_yard(day, van, end.place) else None
    place, level = whereabouts(day, van, now)
    if not _is_in_yard(day, van, place):
        return None
    return now, max(0.0, level)


def _is_in_yard(day: Day, van: Van, place: Place) -> bool:
    return day.apart(place, van.record.start) <= max(day.base.night.yard, day.radius) + _STRAY_FIX


def _follow(day: Day, van: Van, battery: Battery, now: float, is_resting: bool) -> None:
    """Take in the van's newest reading. During its shift it may be sent out, so only that reading counts there."""
    night = day.state.night
    parking = night.parked[van.id]
    heard = van.heard
    if heard.soc is not None and heard.soc_at > parking.at:
        take_level(night, van, heard.soc * battery.capacity, heard.soc_at)
    elif is_resting and van.level is None and heard.soc is None:  # the office has stated a new charge
        take_level(night, van, battery.charge, now)
    if is_resting or now >= van.vehicle.shift.closes:
        van.level = present_level(night, van, now)


def _move_departure(day: Day, van: Van, leaves: float, now: float) -> None:
    """Its shift has begun, or was changed."""
    night = day.state.night
    if now >= night.parked[van.id].leaves:
        _leave(day, van, now)
    else:
        night.parked[van.id].leaves = leaves


def _leave(day: Day, van: Van, now: float) -> None:
    """At the start of its shift, a van has what the night gave it, unless it has just said otherwise."""
    night = day.state.night
    parking = night.parked[van.id]
    if van.vehicle.battery and now >= parking.leaves and not van.itinerary.committed:
        if van.heard.soc is not None:
            take_level(night, van, van.heard.soc * van.vehicle.battery.capacity, van.heard.soc_at)
        van.level = present_level(night, van, now)
    del night.parked[van.id]


def _works(day: Day, parking: Parking) -> bool:
    assert parking.plug
    charger = day.chargers().get(parking.plug.charger)
    if charger is None or not charger.in_service or parking.plug.number > (charger.plugs or parking.plug.number):
        return False
    return not any(state.plug == parking.plug and state.status == "out" for state in day.state.night.plugs)


def _may_be_sent(day: Day, now: float) -> bool:
    assert day.base.calendar
    allowed = move_windows(day.base, Window(now, now))
    return day.base.calendar.moment(now).hour in _DAYTIME or any(one.opens <= now < one.closes for one in allowed)

"""Take in one reading: keep the newest of each field, and see what it says about the van's stops."""

from math import inf

from msgspec.structs import replace

from voltant.dispatch.candidate import WAYPOINT, Cause, is_visit, is_waypoint, key, level_on_leaving
from voltant.dispatch.changes import van_name
from voltant.dispatch.events import Reading
from voltant.dispatch.finishing import finish_stop, take_done
from voltant.dispatch.geometry import apart
from voltant.dispatch.progress import learn_pace, take_progress
from voltant.dispatch.state import Day, Van
from voltant.dispatch.timetable import release, reopen, retime_after, retime_arrival, turn_off
from voltant.model.plan import Stop
from voltant.model.problem import Place

_TOP_SPEED = 250.0  # km/h
_POSITION_ERROR = 0.5  # km
_JUMPS_BELIEVED = 3  # after this many in a row, it was the value before them that was wrong
_SOC_ERROR, _SOC_RISE_PER_HOUR = 0.05, 6.0
_DWELL_MINUTES = 2  # standing this long at another of its stops is serving it


def take_reading(day: Day, reading: Reading, now: float) -> bool:
    """False if it told nothing new. Estimates are left to `watching`, so that a flood of readings is cheap."""
    van, at = day.van(reading.vehicle), min(reading.time, now)
    heard, news = van.heard, False
    if reading.status and at >= heard.status_at:
        heard.status_at = at
        news = _take_status(day, van, reading.status == "broken", now)
    if reading.progress:
        if not take_progress(day, van, reading.progress, reading.time):
            return news
        news = True
    if reading.done is not None:
        news |= take_done(day, van, reading.done, at)
    if day.policy.reoptimize:
        if reading.place and at >= heard.place_at and (at, reading.place) != (heard.place_at, heard.place):
            news |= _take_place(day, van, reading.place, at, reading.progress is not None)
        if reading.soc is not None and van.vehicle.battery and at >= heard.soc_at:
            news |= _take_soc(day, van, reading.soc, at)
    heard.at = at if heard.at is None else max(at, heard.at)
    return news


def _take_status(day: Day, van: Van, broken: bool, now: float) -> bool:
    name = van.vehicle.id
    if broken == (van.halted == "broken"):
        return False
    if broken and van.stops and not van.home:
        if van.heard.progress is None and van.heard.at is not None and van.confirmed < van.done:
            # What it was only taken to have done must not be lost with it.
            van.left, van.done, van.arrived = van.confirmed + 1, van.confirmed, False
        turn_off(day, van, now)
    van.halted = "broken" if broken else None
    text = f"{van_name(name)} {'has broken down' if broken else 'is back in service'}"
    day.blame(Cause("breakdown" if broken else "repaired", text, name))
    return True


def _take_soc(day: Day, van: Van, soc: float, at: float) -> bool:
    """A fall is always believed, since to doubt a true one could strand the van."""
    heard = van.heard
    if (at, soc) == (heard.soc_at, heard.soc):
        return False
    rise = -inf if heard.soc is None or heard.progress or not day.base.calendar else soc - heard.soc
    if rise > _SOC_ERROR + _SOC_RISE_PER_HOUR * (at - heard.soc_at) and heard.soc_jumps < 1:
        heard.soc_jumps += 1
        day.state.dropped_readings += 1
        return False
    heard.soc, heard.soc_at, heard.soc_jumps = soc, at, 0
    return True


def _take_place(day: Day, van: Van, place: Place, at: float, exact: bool) -> bool:
    heard = van.heard
    moved = apart(day.base, heard.place, place) if heard.place else inf
    too_far = heard.place and day.base.calendar and moved > _POSITION_ERROR + _TOP_SPEED * (at - heard.place_at)
    if too_far and not exact and heard.jumps < _JUMPS_BELIEVED:
        heard.jumps += 1
        day.state.dropped_readings += 1
        return False
    unseen = at - heard.place_at > day.silence
    heard.place, heard.place_at, heard.jumps = place, at, 0
    if moved > day.radius / 2:
        heard.still_since = at
    if heard.progress or van.home:
        return True
    if van.stops and not van.halted:
        if unseen and van.left > van.confirmed:
            _locate(day, van, place)
        _follow(day, van, place, at)
        if van.left != heard.trail[0] or unseen:
            heard.trail = van.left, apart(day.base, van.stops[max(0, van.left - 1)].place, place)
        elif moved > day.radius / 2:
            heard.trail = van.left, heard.trail[1] + moved
    elif not van.stops and apart(day.base, van.vehicle.start, place) > _POSITION_ERROR + day.radius:
        van.vehicle = replace(van.vehicle, start=place)
    elif van.left and apart(day.base, van.stops[van.left].place, place) > _POSITION_ERROR + day.radius:
        _stand_at(day, van, place, at)
    return True


def _locate(day: Day, van: Van, place: Place) -> None:
    """A van that was taken to follow its plan is seen again: put it on the leg that best explains where."""
    stops = van.stops

    def detour(index: int) -> float:
        origin, target = stops[index - 1].place, stops[index].place
        extra = apart(day.base, origin, place) + apart(day.base, place, target) - apart(day.base, origin, target)
        return max(extra, 2 * day.radius)

    if van.confirmed == 0 and apart(day.base, stops[0].place, place) <= day.radius and not van.arrived:
        reopen(van, 0)
        return
    leg = min(range(van.confirmed + 1, van.left + 1), key=detour)
    van.arrived &= leg == van.left
    van.left, van.done = leg, leg - 1
    day.progressed = True


def _follow(day: Day, van: Van, place: Place, at: float) -> None:
    """Infer arrival and departure."""
    here = van.stops[van.left]
    away = apart(day.base, here.place, place)
    # A van leaves a wider circle than it enters, so that a wavering fix does not finish a stop.
    if (van.arrived or van.done == van.left) and away > 2 * day.radius:
        if van.done < van.left and is_visit(here) and at < (here.start or 0.0) - day.tolerance:
            van.arrived = False  # it passed by before the window opened
            return
        if van.done < van.left:
            finish_stop(day, van, van.left, at)
        if not van.home:
            _set_off(day, van, place, at)
    if van.done < van.left and not van.arrived:
        if apart(day.base, van.stops[van.left].place, place) <= day.radius:
            _arrive(day, van, at)
        elif at - van.heard.still_since >= _DWELL_MINUTES * day.minute:
            _look_for_other_stop(day, van, place, at)


def _set_off(day: Day, van: Van, place: Place, at: float) -> None:
    here = van.stops[van.left]
    van.confirmed = van.left
    while van.left + 2 < len(van.stops) and van.stops[van.left + 1].place == here.place:
        if not is_visit(following := van.stops[van.left + 1]) or (following.start or 0.0) <= at:
            finish_stop(day, van, van.left + 1, at)
        else:
            break
    here, target = van.stops[van.left : van.left + 2]
    early = here.depart is None or at < here.depart - day.tolerance
    nearer = apart(day.base, place, target.place) < apart(day.base, here.place, target.place)
    roaming = early and (not nearer or target.kind == "end" or here.depart is None)
    if van.left and roaming and apart(day.base, place, target.place) > day.radius:
        _stand_at(day, van, place, at)
        return
    van.amend(van.left, depart=max(here.finish or 0.0, min(at, at if here.depart is None else here.depart)))
    van.left, van.arrived = van.left + 1, False


def _stand_at(day: Day, van: Van, place: Place, at: float) -> None:
    """A van with time to spare has moved: it goes on from where it is."""
    here = van.stops[van.left]
    distance = apart(day.base, here.place, place)
    level = level_on_leaving(here)
    if level is not None and van.vehicle.battery:
        level -= distance * van.vehicle.battery.consumption * van.consumption.value
    if is_waypoint(here):
        van.amend(van.left, place=place, finish=at, battery=level, distance=here.distance + distance)
    else:
        van.amend(van.left, depart=here.finish)
        waypoint = Stop(WAYPOINT, "break", place, at, at, at, here.depart, level, None, 0.0, here.load, distance)
        van.stops.insert(van.left + 1, waypoint)
        van.cargo = {name: index + (index > van.left) for name, index in van.cargo.items()}
        van.left = van.done = van.confirmed = van.left + 1
    retime_after(day, van, van.left)


def _arrive(day: Day, van: Van, at: float) -> None:
    van.arrived = True
    learn_pace(day, van, van.stops[van.left - 1], replace(van.stops[van.left], arrive=at))
    retime_arrival(day, van, van.left, at, van.stops[van.left].battery)
    if van.stops[van.left].kind == "end":
        finish_stop(day, van, van.left, at)


def _look_for_other_stop(day: Day, van: Van, place: Place, at: float) -> None:
    past = {key(stop) for stop in van.stops[: van.left]}
    for index in range(van.left + 1, len(van.stops)):
        stop = van.stops[index]
        possible = stop.kind == "order" or (stop.kind == "drop" and (stop.id, "order") in past)
        if possible and apart(day.base, stop.place, place) <= day.radius:
            van.stops.insert(van.left, van.stops.pop(index))
            van.cargo = {name: min(loaded, van.left - 1) if name == stop.id else loaded + (loaded >= van.left)
                         for name, loaded in van.cargo.items()}  # fmt: skip
            retime_after(day, van, van.left - 1)
            _arrive(day, van, van.heard.still_since)
            release(van, van.left)
            day.blame(Cause("out_of_order", f"{van_name(van.vehicle.id)} went to {stop.id} first", van.vehicle.id))
            return

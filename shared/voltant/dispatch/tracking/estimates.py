"""Fit a van's timetable to its newest position and charge."""

from math import inf

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.planning.vehicles import energy_to_refuge, vehicle_after
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.evidence import Spot
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking.filter import blur
from voltant.dispatch.tracking.records import turn_off
from voltant.dispatch.tracking.timetable import (
    ROUNDING,
    distance_left,
    retime_after,
    retime_arrival,
    share_driven,
    usual_drive,
    whereabouts,
)
from voltant.model.energy import charging_time
from voltant.model.plan import is_driving_break, is_visit, is_waypoint, key
from voltant.model.problem import Battery, Place
from voltant.model.schedule import TOLERANCE
from voltant.model.traffic import arrival

# Shares of the battery.
_CHARGE_NOTICED = 0.005
_CHARGE_ROUNDED = 0.012  # vans report whole percents, and how far they have got is a guess
_CHARGE_THAT_MAY_HELP = 0.05
_CHARGED_ENOUGH = 0.01
_MEASURED_OVER = 0.03
_CONSUMPTION_DOUBT = 0.02


def fit_time(day: Day, van: Van, spot: Spot) -> None:
    itinerary = van.itinerary
    if itinerary.phase == "driving":
        _fit_arrival(day, van, spot)
    elif spot.last > _due_to_move(day, van) + day.tolerance:
        _note_overdue(day, van, spot.last)


def _due_to_move(day: Day, van: Van) -> float:
    """When its track should show it leave. Until then it may be at work at the next stops, if they are as near."""
    itinerary = van.itinerary
    here, *following = itinerary.stops[itinerary.committed :]
    due = here.depart
    if van.heard.announces or itinerary.held is not None:
        return due
    for stop in following:
        if stop.kind == "end" or not _is_too_near_to_tell(day, van, here.place, stop.place):
            break
        due = stop.depart
    return due


def _is_too_near_to_tell(day: Day, van: Van, here: Place, there: Place) -> bool:
    """Its tracker would not show the move."""
    return day.apart(here, there) <= 2 * day.radius + blur(day, van.heard)


def _fit_arrival(day: Day, van: Van, spot: Spot) -> None:
    itinerary, at = van.itinerary, spot.last
    origin, stop = itinerary.here, itinerary.next
    if at < origin.depart:
        return
    if _is_past_driving_break(day, van, spot):
        turn_off(day, van, at)
        day.request_replan(Cause("out_of_order", f"{van_name(van.id)} has driven past its driving break", van.id))
        return
    length = day.apart(origin.place, stop.place)
    remaining = day.apart(spot.place, stop.place)
    # Scaling a short leg's time to a van far off it would magnify its errors, so that case asks the roads.
    if remaining <= 2 * length:
        time = usual_drive(day, van) * remaining / max(length, 1e-9)
    else:
        time = day.base.travel.leg(spot.place, stop.place)[0] * van.vehicle.pace
    arrive = arrival(day.base, at, time * van.pace.value)
    if not day.tolerance / 2 < abs(arrive - stop.arrive) < inf:
        return
    day.state.off_timetable = True
    _lengthen_leg(day, van, at)
    retime_arrival(day, van, arrive, itinerary.next.battery)
    late = itinerary.next.late
    if remaining <= length + 4 * day.radius:
        return
    # Further from the stop than when it left, it is not on its way there.
    if stop.kind in ("charger", "break") and not van.heard.announces:
        turn_off(day, van, at)
        day.request_replan(Cause("out_of_order", f"{van_name(van.id)} drove on without its {stop.kind} stop", van.id))
    elif late and is_visit(stop):  # another van may be nearer
        turn_off(day, van, at)
        text = f"{van_name(van.id)} is off its route, {day.base.show_duration(late)} late"
        day.request_replan(Cause("late", text, van.id))


def _is_past_driving_break(day: Day, van: Van, spot: Spot) -> bool:
    """The break is only a point on the way to the stop after it, and no driver will turn back for that."""
    pause, *following = van.itinerary.ahead
    if not is_driving_break(pause):
        return False
    target = following[0].place
    return day.apart(spot.place, target) < day.apart(pause.place, target) - 4 * day.radius


def _lengthen_leg(day: Day, van: Van, at: float) -> None:
    """By what the van has driven out of its way."""
    itinerary = van.itinerary
    origin, stop = itinerary.here, itinerary.next
    driven = van.heard.odometer
    if spot := van.heard.spot:
        driven = max(driven, day.apart(origin.place, spot.place))
    extra = driven + distance_left(day, van, share_driven(day, van, at)) - stop.distance
    if extra > max(4 * day.radius, stop.distance / 4):  # less may be the bends of the road, or stray fixes
        level = stop.battery - extra * van.energy_rate(origin.load)
        itinerary.retime(itinerary.done + 1, [replace(stop, distance=stop.distance + extra, battery=level)])


def _note_overdue(day: Day, van: Van, at: float) -> None:
    """The van is still where it should have left."""
    itinerary = van.itinerary
    index = itinerary.committed
    stop = itinerary.stops[index]
    if itinerary.held == index or stop.kind == "end":
        return
    if itinerary.phase == "there":
        itinerary.retime(index, [replace(stop, finish=at, depart=at)])
        itinerary.hold(index)
        day.state.off_timetable = True
        # Each new plan has it leave at once, so only the length of its stay tells how bad things are.
        text = f"{van_name(van.id)} is late, still at {stop.id} after {day.base.show_duration(at - stop.start)}"
        day.request_replan(Cause("late", text, van.id))
        return
    since = stop.depart
    if van.overdue and _is_still_due(day, van):
        since = van.overdue[1]
    else:
        van.overdue = key(itinerary.next), since
    itinerary.hold(index)
    where = f"still at {stop.id}"
    if index == 0:
        where = "yet to leave"
    elif is_waypoint(stop):
        where = "standing in the road"
    text = f"{van_name(van.id)} is {day.base.show_duration(at - since)} late, {where}"
    # A driver who reports each departure and has not left may not have had the plan.
    day.request_replan(Cause("missed_plan" if van.heard.announces else "late", text, van.id))


def _is_still_due(day: Day, van: Van) -> bool:
    """It was told to go to a stop. Unless the plan has another for it now, that stands."""
    if van.overdue is None:
        return False
    (name, kind), _ = van.overdue
    itinerary = van.itinerary
    if key(itinerary.next) == (name, kind) or is_waypoint(itinerary.here):
        return True
    if kind not in ("order", "drop"):
        return False
    return _is_too_near_to_tell(day, van, itinerary.here.place, day.order(name).work(kind).place)  # it may be at work


def fit_charge(day: Day, van: Van, now: float) -> None:
    battery, heard, itinerary = van.vehicle.battery, van.heard, van.itinerary
    if battery is None or heard.soc is None:
        return
    level = heard.soc * battery.capacity
    if itinerary.committed == 0 or itinerary.home:
        _fit_level_at_depot(day, van, battery, level)
    elif itinerary.phase == "parked":
        if heard.soc_at >= itinerary.here.arrive and not (
            itinerary.here.charge and heard.soc_at < itinerary.here.finish
        ):
            _learn_consumption(van, battery, 0.0, level)
            _fit_level_at_stop(day, van, battery, level)
    elif heard.soc_at >= itinerary.here.depart - day.tolerance:
        _fit_level_on_leg(day, van, battery, level, now)


def _noticed(van: Van, battery: Battery) -> float:
    """A smaller difference from the planned level is noise. Only a small part of the reserve is risked on that."""
    least = _CHARGE_NOTICED * battery.capacity
    if van.heard.announces:
        return least
    return max(least, min(_CHARGE_ROUNDED * battery.capacity, battery.reserve / 4))


def _fit_level_at_depot(day: Day, van: Van, battery: Battery, level: float) -> None:
    itinerary = van.itinerary
    before = whereabouts(day, van, van.heard.soc_at)[1]
    if abs(level - before) <= _CHARGE_NOTICED * battery.capacity:
        van.level = before
        return
    van.level = level
    if van.ready_level is not None:
        return  # the plan rests on the night's schedule, which hears of this
    if itinerary.stops and not itinerary.home:
        retime_after(day, van, 0)
    elif not van.halted and any(entry.reason in ("range", "fleet_full", "window") for entry in day.unserved()):
        step = _CHARGE_THAT_MAY_HELP * battery.capacity
        if level // step > before // step:
            day.request_replan(
                Cause("more_charge", f"{van_name(van.id)} has charged to {level / battery.capacity:.0%}", van.id)
            )


def _fit_level_at_stop(day: Day, van: Van, battery: Battery, level: float) -> None:
    index = van.itinerary.committed
    stop = van.itinerary.stops[index]
    if abs(level - stop.level_on_leaving) <= _noticed(van, battery):
        return
    if stop.kind in ("charger", "reload") and level >= stop.battery:
        stop = replace(stop, charge=level - stop.battery)
    else:
        stop = replace(stop, battery=level - stop.charge)
    van.itinerary.retime(index, [stop])
    retime_after(day, van, index)
    if van.halted == "stranded":
        day.request_replan(Cause("low_battery", f"{van_name(van.id)} is at {level / battery.capacity:.0%}", van.id))


def _fit_level_on_leg(day: Day, van: Van, battery: Battery, level: float, now: float) -> None:
    itinerary, at = van.itinerary, van.heard.soc_at
    origin, stop = itinerary.here, itinerary.next
    share = share_driven(day, van, at)
    if (
        stop.kind == "charger"
        and share >= 1
        and at > stop.arrive + ROUNDING
        and (at > stop.start or level > stop.battery)
    ):
        _fit_charging(day, van, battery, level)
        return
    energy_left = distance_left(day, van, share) * van.energy_rate(origin.load)
    if not van.heard.announces:  # its readings at the stops themselves need no guess at how far it has got
        _learn_consumption(van, battery, energy_left, level)
    # The plan may knowingly dip into the reserve, so only news turns a van off its leg.
    news = level < battery.reserve - TOLERANCE <= origin.level_on_leaving - _CHARGE_NOTICED * battery.capacity
    # What a charger gives is worked out from the level on arrival, so a driver's own figure for that counts in full.
    plugging_in = stop.kind == "charger" and share >= 1 and van.heard.announces
    if abs(level - energy_left - stop.battery) > (ROUNDING if plugging_in else _noticed(van, battery)):
        news = True
        if share >= 1 and stop.kind != "charger":
            _fit_level_at_stop(day, van, battery, level)
        else:
            retime_arrival(day, van, stop.arrive, level - energy_left)
    if news and share < 1 and not van.halted and _must_turn_off(day, van, now, level):
        turn_off(day, van, now)
        text = f"{van_name(van.id)} is down to {level / battery.capacity:.0%} and must charge now"
        day.request_replan(Cause("low_battery", text, van.id))


def _fit_charging(day: Day, van: Van, battery: Battery, level: float) -> None:
    """It may have had to wait for a plug, or be charging more slowly than it should."""
    itinerary, at = van.itinerary, van.heard.soc_at
    stop = itinerary.next
    charger = day.state.chargers[stop.id]
    lacking = stop.level_on_leaving - level
    finish = at + charging_time(battery, charger, level, lacking)
    if lacking > _CHARGED_ENOUGH * battery.capacity and finish <= charger.hours[-1].closes:
        if finish > stop.finish + day.tolerance / 2:
            day.state.off_timetable = True
            itinerary.retime(itinerary.committed, [replace(stop, finish=finish, depart=max(finish, stop.depart))])
            retime_after(day, van, itinerary.committed)
    elif at >= stop.finish:
        _fit_level_at_stop(day, van, battery, level)


def _learn_consumption(van: Van, battery: Battery, energy_left: float, level: float) -> None:
    itinerary = van.itinerary
    stops = itinerary.stops
    legs = (stops[k].distance * van.energy_rate(stops[k - 1].load) for k in range(1, itinerary.committed + 1))
    stated_so_far = (sum(legs) - energy_left) / van.consumption.value
    if van.energy_mark:
        index, stated_before, level_before = van.energy_mark
        if not any(stop.charge for stop in stops[index + 1 : itinerary.done + 1]):
            if (stated := stated_so_far - stated_before) < _MEASURED_OVER * battery.capacity:
                return
            van.consumption.learn(level_before - level, stated, _CONSUMPTION_DOUBT * battery.capacity)
    van.energy_mark = itinerary.done, stated_so_far, level


def _must_turn_off(day: Day, van: Van, now: float, level: float) -> bool:
    """The van is under its reserve and a charger is nearer than its next stop, or that stop would strand it."""
    stop, vehicle = van.itinerary.next, vehicle_after(day, van, van.itinerary.done, now)
    battery, left = vehicle.battery, stop.battery
    refuge = stop.kind in ("charger", "end")
    if battery is None or (refuge and left >= battery.reserve - TOLERANCE):
        return False
    if level >= battery.reserve - TOLERANCE:
        if left > battery.capacity / 2:
            return False
        onward = 0.0 if refuge else min(energy_to_refuge(day, vehicle, stop.place, stop.load))
        if left - onward >= -TOLERANCE:
            return False
    if not refuge:
        return True
    nearest, _ = energy_to_refuge(day, vehicle, whereabouts(day, van, now)[0], stop.load)
    if nearest > level and left < -_CHARGE_NOTICED / 2 * battery.capacity:
        return True  # it is stranded
    return nearest < level - left - _CHARGE_NOTICED * battery.capacity and nearest <= level

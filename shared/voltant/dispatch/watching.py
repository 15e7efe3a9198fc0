"""Hold each van against its timetable, and say when the plan must be made again."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.candidate import Cause, is_visit, key, level_on_leaving
from voltant.dispatch.changes import show_duration, van_name
from voltant.dispatch.geometry import apart
from voltant.dispatch.resuming import energy_to_refuge, is_void, vehicle_after
from voltant.dispatch.state import Day, Van
from voltant.dispatch.timetable import (
    distance_left,
    rate,
    release,
    retime_after,
    retime_arrival,
    share_driven,
    turn_off,
    whereabouts,
)
from voltant.model.plan import Stop
from voltant.model.timing import TOLERANCE

# Shares of the battery.
_CHARGE_NOTICED = 0.005
_CHARGE_REPLANNED = 0.02
_MEASURED_OVER = 0.03
_CONSUMPTION_DOUBT = 0.02


def carry_on(day: Day, van: Van, now: float) -> None:
    """With no word of where it is, a van is taken to follow its plan.

    Its stops count as done only after a while, which leaves a driver time to report one.
    """
    stops, heard = van.stops, van.heard
    if heard.progress or van.halted:
        return
    if now - heard.place_at > day.silence:
        while (depart := stops[van.left].depart) is not None and depart < now and not is_void(day, van, van.left + 1):
            van.left, van.arrived = van.left + 1, False
    elif van.arrived and van.done < van.left < len(stops) - 1 and stops[van.left + 1].place == stops[van.left].place:
        if (depart := stops[van.left].depart) is not None and depart < now:
            van.done, van.left = van.left, van.left + 1  # two stops at one door: no position tells them apart
        return
    elif not van.arrived or (stops[van.left].depart or 0.0) < now:
        return
    while van.done < van.left and (stops[van.done + 1].finish or 0.0) + day.silence < now:
        van.done, day.progressed = van.done + 1, True


def estimate(day: Day, van: Van, now: float, new_soc: bool) -> None:
    """Fit the timetable to the van's newest position and charge."""
    if van.home:
        return
    if van.stops and not van.halted and now - van.heard.place_at <= day.silence:
        _fit_time(day, van, van.heard.place_at)
    if new_soc:
        _fit_charge(day, van, now)


def _fit_time(day: Day, van: Van, at: float) -> None:
    stop, heard = van.stops[van.left], van.heard
    if van.done < van.left and not van.arrived:
        origin = van.stops[van.left - 1]
        if at < (origin.depart or 0.0) or heard.place is None:
            return
        length = apart(day.base, origin.place, stop.place)
        # Scaling a short leg's time to a van far off it would magnify its errors, so that case asks the roads.
        if (remaining := apart(day.base, heard.place, stop.place)) <= 2 * length:
            time = day.base.travel.leg(origin.place, stop.place)[0] * remaining / max(length, 1e-9)
        else:
            time = day.base.travel.leg(heard.place, stop.place)[0]
        arrive = at + time * van.vehicle.pace * van.pace.value
        if day.tolerance / 2 < abs(arrive - (stop.arrive or 0.0)) < inf:
            retime_arrival(day, van, van.left, arrive, _level_after_detour(day, van, at))
            if van.stops[van.left].late and is_visit(stop) and remaining > length + 2 * day.radius:
                # Further from the stop than when it left, it is not on its way there, and another van may be nearer.
                delay, name = van.stops[van.left].late, van.vehicle.id
                turn_off(day, van, at)
                day.blame(
                    Cause("late", f"{van_name(name)} is off its route, {show_duration(day.base, delay)} late", name)
                )
    elif stop.depart is not None and at > stop.depart + day.tolerance:
        delay, name = at - stop.depart, van.vehicle.id
        if van.done < van.left:
            van.amend(van.left, finish=at)
        release(van, van.left)
        where = f"still at {stop.id}" if van.left else "yet to leave"
        day.blame(Cause("late", f"{van_name(name)} is {show_duration(day.base, delay)} late, {where}", name))


def _level_after_detour(day: Day, van: Van, at: float) -> float | None:
    """Lengthen the present leg by what the van has driven out of its way, and return its charge on arrival."""
    stop, (leg, driven) = van.stops[van.left], van.heard.trail
    extra = driven * (leg == van.left) + distance_left(day, van, share_driven(day, van, at)) - stop.distance
    if extra <= 2 * day.radius:
        return stop.battery
    van.amend(van.left, distance=stop.distance + extra)
    return None if stop.battery is None else stop.battery - extra * rate(van, van.stops[van.left - 1])


def _fit_charge(day: Day, van: Van, now: float) -> None:
    battery, heard, name = van.vehicle.battery, van.heard, van.vehicle.id
    if battery is None or heard.soc is None:
        return
    level = heard.soc * battery.capacity
    if van.left == 0:
        if abs(level - battery.charge) > _CHARGE_NOTICED * battery.capacity:
            van.vehicle = replace(van.vehicle, battery=replace(battery, charge=level))
            retime_after(day, van, 0)
        return
    origin, stop = van.stops[van.left - 1], van.stops[van.left]
    share = share_driven(day, van, heard.soc_at)
    charging = stop.kind == "charger" and share >= 1 and van.done < van.left and heard.soc_at < (stop.finish or 0.0)
    if heard.soc_at < (origin.depart or 0.0) - day.tolerance or (charging and heard.soc_at > (stop.start or 0.0)):
        return
    energy_left = distance_left(day, van, share) * rate(van, origin)
    _learn_consumption(van, share, energy_left, level)
    # The plan may knowingly dip into the reserve, so only news turns a van off its leg.
    news = level < battery.reserve - TOLERANCE <= (level_on_leaving(origin) or 0.0) - _CHARGE_NOTICED * battery.capacity
    if share < 1 or charging:
        arrival = level - energy_left
        if abs(arrival - (stop.battery or 0.0)) > _CHARGE_NOTICED * battery.capacity:
            retime_arrival(day, van, van.left, stop.arrive or now, arrival)
            news = True
    elif abs(level - (level_on_leaving(stop) or 0.0)) > _CHARGE_NOTICED * battery.capacity:
        if stop.kind == "charger" and level >= (stop.battery or 0.0):
            van.amend(van.left, charge=level - (stop.battery or 0.0))
        else:
            van.amend(van.left, battery=level - (stop.charge or 0.0))
        retime_after(day, van, van.left)
        if van.halted == "stranded":
            day.blame(Cause("low_battery", f"{van_name(name)} is at {heard.soc:.0%}", name))
    if news and share < 1 and not van.halted and _must_turn_off(day, van, now, level):
        turn_off(day, van, now)
        day.blame(Cause("low_battery", f"{van_name(name)} is down to {heard.soc:.0%} and must charge now", name))


def _learn_consumption(van: Van, share: float, energy_left: float, level: float) -> None:
    battery, stops, heard = van.vehicle.battery, van.stops, van.heard
    if battery is None:
        return
    legs = (stops[k].distance * rate(van, stops[k - 1]) for k in range(1, van.left + 1))
    odometer = (sum(legs) - energy_left) / van.consumption.value  # in energy, at the stated consumption
    reached = van.left - (share < 1)
    if heard.anchor and not any(stop.kind == "charger" for stop in stops[heard.anchor[0] + 1 : reached + 1]):
        if (stated := odometer - heard.anchor[1]) < _MEASURED_OVER * battery.capacity:
            return
        van.consumption.learn(heard.anchor[2] - level, stated, _CONSUMPTION_DOUBT * battery.capacity)
    waiting_to_charge = share >= 1 and stops[van.left].kind == "charger" and van.done < van.left
    heard.anchor = None if waiting_to_charge else (reached, odometer, level)


def _must_turn_off(day: Day, van: Van, now: float, level: float) -> bool:
    """The van is under its reserve and a charger is nearer than its next stop, or that stop would strand it."""
    stop, vehicle = van.stops[van.left], vehicle_after(day, van, van.left - 1, now)
    battery, arrival = vehicle.battery, stop.battery or 0.0
    if battery is None or (arrival >= battery.reserve - TOLERANCE and stop.kind in ("charger", "end")):
        return False
    refuge = stop.kind in ("charger", "end")
    if level >= battery.reserve - TOLERANCE:
        if arrival > battery.capacity / 2:
            return False
        onward = 0.0 if refuge else min(energy_to_refuge(day, vehicle, battery, stop.place, stop.load))
        if arrival - onward >= -TOLERANCE:
            return False
    nearest, _ = energy_to_refuge(day, vehicle, battery, whereabouts(day, van, now)[0], stop.load)
    if refuge:
        return nearest < level - arrival - _CHARGE_NOTICED * battery.capacity and nearest <= level
    return True


def drop_void_stops(day: Day, van: Van, now: float) -> None:
    """Stop a van that is on its way to, or at, a stop that has been called off."""
    for index in range(van.done + 1, van.left + 1):
        if is_void(day, van, index) and (index == van.left or (van.stops[index].finish or 0.0) > now):
            van.left, van.done = index, index - 1
            turn_off(day, van, now)
            return


def judge(day: Day, van: Van, published: Sequence[Stop]) -> None:
    """Blame a retimed van that is too far from its published timetable, or that would now break a rule."""
    name, battery = van.vehicle.id, van.vehicle.battery
    planned = {key(stop): stop for stop in reversed(published[van.done + 1 :])}
    ahead = van.stops[van.done + 1 :]
    pairs = [(planned.pop(key(stop)), stop) for stop in ahead if key(stop) in planned]
    if battery and pairs:
        first, now = pairs[0]
        gap = abs((first.battery or 0.0) - (now.battery or 0.0))
        short = any((new.battery or 0.0) < min(battery.reserve, old.battery or 0.0) - TOLERANCE for old, new in pairs)
        if short or gap > _CHARGE_REPLANNED * battery.capacity:
            lower = short or (now.battery or 0.0) < (first.battery or 0.0)
            text = f"{van_name(name)} has {'less' if lower else 'more'} charge than planned"
            day.blame(Cause("low_battery" if lower else "vehicle_changed", text, name))
    shifts = [(new.start or 0.0) - (old.start or 0.0) for old, new in pairs]
    delay = max(shifts, key=abs, default=0.0)
    overdue = any(
        new.late > old.late + (day.tolerance if old.late else TOLERANCE) for old, new in pairs if is_visit(new)
    )
    if abs(delay) > day.tolerance or overdue:
        word = "late" if delay > 0 or overdue else "early"
        text = f"{van_name(name)} is {show_duration(day.base, abs(delay))} {word}"
        day.blame(Cause("late" if word == "late" else "early", text, name))

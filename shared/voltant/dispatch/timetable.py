"""Move a van's timetable to fit what has happened, keeping its sequence of stops."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.candidate import WAYPOINT, is_visit, level_on_leaving, onward
from voltant.dispatch.geometry import apart, between, share_of
from voltant.dispatch.resuming import goods_on_board, rests_while_charging, vehicle_after
from voltant.dispatch.state import Day, Van
from voltant.model.plan import Stop
from voltant.model.problem import Place, Vehicle, Window
from voltant.model.timing import time_route


def retime_after(day: Day, van: Van, index: int) -> None:
    """Time everything after a stop whose own finish and charge are settled."""
    day.retimed[van.vehicle.id] = None
    if index >= len(van.stops) - 1 or van.stops[index].depart is None:
        return
    if (rest := van.vehicle.rest) and rests_while_charging(van, index):
        charging, pause = van.stops[index : index + 2]
        start = max(charging.start or 0.0, pause.start or 0.0)
        finish = max(charging.finish or 0.0, start + rest.duration)
        van.amend(index + 1, arrive=start, start=start, finish=finish, battery=level_on_leaving(charging))
        van.amend(index + 1, depart=pause.depart and max(finish, pause.depart))
        retime_after(day, van, index + 1)
    else:
        timed = _drive(day, van, index, vehicle_after(day, van, index, 0.0), onward(van.stops, index))
        van.amend(index, depart=timed[0].depart, **({"battery": timed[0].battery} if index == 0 else {}))
        van.stops[index + 1 :] = timed[1:]


def retime_arrival(day: Day, van: Van, index: int, arrive: float, level: float | None) -> None:
    """Time a stop's work, and everything after it, from when and with what charge the van gets there."""
    if rests_while_charging(van, index - 1):
        retime_after(day, van, index - 1)
        return
    stop, vehicle = van.stops[index], vehicle_after(day, van, index - 1, 0.0)
    battery = vehicle.battery and replace(vehicle.battery, charge=level or 0.0)
    vehicle = replace(vehicle, start=stop.place, shift=Window(arrive, vehicle.shift.closes), battery=battery, out=True)
    timed = _drive(day, van, index - 1, vehicle, [Stop("", "start", stop.place, battery=level), *van.stops[index:]])
    van.stops[index:] = [replace(timed[1], distance=stop.distance), *timed[2:]]
    day.retimed[van.vehicle.id] = None


def _drive(day: Day, van: Van, index: int, vehicle: Vehicle, stops: Sequence[Stop]) -> list[Stop]:
    """Faults are left to planning, which looks at every retimed van."""
    on_board = {order.id for order in goods_on_board(day, van, index)}
    names = dict.fromkeys(stop.id for stop in stops if is_visit(stop))
    orders = (replace(day.state.orders[name], on_board=name in on_board) for name in names)
    problem = day.problem(orders, [vehicle])
    # Each charging stop keeps the level that it charges to. The amount follows from the level on arrival.
    asked = [replace(stop, start=None) if is_visit(stop) else stop for stop in stops]
    timed = time_route(problem, vehicle, asked).route.stops
    for position, stop in enumerate(stops):
        amount = max(0.0, (level_on_leaving(stop) or 0.0) - (timed[position].battery or 0.0))
        if stop.kind == "charger" and abs(amount - (stop.charge or 0.0)) > 1e-6:
            asked[position] = replace(stop, charge=amount)
            timed = time_route(problem, vehicle, asked).route.stops
    return [new if old.depart is not None else replace(new, depart=None) for old, new in zip(stops, timed, strict=True)]


def release(van: Van, index: int) -> None:
    """Leave it to the next plan when, and for where, the van leaves this stop."""
    if index < len(van.stops) - 1:
        van.amend(index, depart=None)


def share_driven(day: Day, van: Van, at: float) -> float:
    """How much of the leg to stop number `left` lies behind the van, from 0 to 1. It can fall below 0 by position."""
    origin, target, heard = van.stops[van.left - 1], van.stops[van.left], van.heard
    if van.arrived or van.done == van.left:
        return 1.0
    left_at, length = origin.depart or 0.0, apart(day.base, origin.place, target.place)
    if heard.place is None or heard.place_at < left_at or length <= day.radius:
        return share_of(left_at, target.arrive or 0.0, at)
    seen = 1 - apart(day.base, heard.place, target.place) / length
    return seen + (1 - seen) * share_of(heard.place_at, target.arrive or 0.0, at) if at > heard.place_at else seen


def distance_left(day: Day, van: Van, share: float) -> float:
    """To stop number `left`, with this share of the leg behind the van."""
    origin, target = van.stops[van.left - 1 : van.left + 1]
    if share >= 1 or origin.place == target.place:
        return 0.0
    whole = day.base.travel.leg(origin.place, target.place)[1]
    return (1 - share) * (whole if whole < inf else target.distance)


def whereabouts(day: Day, van: Van, now: float) -> tuple[Place, float | None]:
    """The best guess at the van's place and charge."""
    heard, stated = van.heard, van.vehicle
    seen = heard.place if now - heard.place_at <= day.silence or van.halted else None
    if van.left == 0:
        return seen or stated.start, stated.battery.charge if stated.battery else None
    origin, stop = van.stops[van.left - 1], van.stops[van.left]
    share = share_driven(day, van, now)
    place = seen or between(day.base, origin.place, stop.place, share)
    if stop.battery is None:
        return place, None
    if share < 1:
        return place, stop.battery + distance_left(day, van, share) * rate(van, origin)
    charged = 1.0 if van.done == van.left else share_of(stop.start or 0.0, stop.finish or 0.0, now)
    return place, stop.battery + charged * (stop.charge or 0.0)


def rate(van: Van, origin: Stop) -> float:
    """Energy per unit of distance on the leg from this stop."""
    battery = van.vehicle.battery
    if battery is None:
        return 0.0
    load = origin.load[0] if origin.load else 0.0
    return (battery.consumption + battery.load_consumption * load) * van.consumption.value


def turn_off(day: Day, van: Van, now: float) -> None:
    """End the van's present leg or stop where it is now. The stop that it was for is open again."""
    if van.left > van.done:
        place, level = whereabouts(day, van, now)
        target, share = van.stops[van.left], share_driven(day, van, now)
        if share >= 1 and target.kind == "charger" and (target.start or 0.0) < now:
            van.amend(van.left, finish=min(now, target.finish or now), charge=(level or 0.0) - (target.battery or 0.0))
        else:
            place, load = target.place if share >= 1 else place, van.stops[van.left - 1].load
            driven = max(0.0, target.distance - distance_left(day, van, share))
            waypoint = Stop(WAYPOINT, "break", place, now, now, now, None, level, None, 0.0, load, driven)
            van.stops.insert(van.left, waypoint)
            van.cargo = {name: at + (at >= van.left) for name, at in van.cargo.items()}
        van.done, van.arrived = van.left, True
    release(van, van.left)


def reopen(van: Van, index: int) -> None:
    """The van has not gone beyond this stop after all."""
    van.left = van.done = index
    van.confirmed, van.arrived = min(van.confirmed, index), True

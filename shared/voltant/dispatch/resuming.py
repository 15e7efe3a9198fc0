"""A van in mid-day, as a vehicle that starts afresh from one of its stops."""

from functools import reduce
from math import inf

from msgspec.structs import replace

from voltant.dispatch.candidate import completed, is_visit, is_waypoint, level_on_leaving
from voltant.dispatch.state import Day, Van
from voltant.model.charging import can_charge
from voltant.model.loads import add_loads
from voltant.model.plan import Stop
from voltant.model.problem import Battery, Break, Load, Order, Place, Vehicle, Window

# Plans are tight to the last digit, and must stay feasible when they are posed again from halfway.
_ROUNDING = 1e-7


def goods_on_board(day: Day, van: Van, index: int) -> list[Order]:
    """The deliveries and drop-offs that the van owes on leaving stop number `index`."""
    if index == 0:
        return []
    orders, past = day.state.orders, van.stops[: index + 1]
    loaded = [name for name, at in van.cargo.items() if at <= index]
    loaded += [stop.id for stop in past if stop.kind == "order" and stop.id in orders and orders[stop.id].drop]
    handed_over = completed(orders, past)
    return [orders[name] for name in loaded if name in orders and name not in handed_over]


def pickups_on_board(day: Day, van: Van, index: int) -> list[Order]:
    """The pickups made since the van was last at a depot."""
    found: list[Order] = []
    for stop in van.stops[: index + 1]:
        order = day.state.orders.get(stop.id)
        if stop.kind in ("reload", "end"):
            found = []
        elif stop.kind == "order" and order and order.kind == "pickup" and order.drop is None:
            found.append(order)
    return found


def vehicle_after(day: Day, van: Van, index: int, free: float) -> Vehicle:
    """The van once it has finished stop number `index`, and no sooner than `free`."""
    stated = van.vehicle
    battery = stated.battery
    if battery and (factor := van.consumption.value) != 1:
        battery = replace(
            battery, consumption=battery.consumption * factor, load_consumption=battery.load_consumption * factor
        )
    vehicle = replace(stated, battery=battery, pace=stated.pace * van.pace.value)
    if index == 0:
        return _at_depot(van, vehicle, max(free, stated.shift.opens))
    here, left_at = van.stops[index], van.stops[0].depart or 0.0
    opens = max(free, here.finish or 0.0) - _ROUNDING
    if battery:
        level = max(0.0, level_on_leaving(here) or 0.0) + _ROUNDING
        battery = replace(battery, charge=min(battery.capacity, level))
    returns = [order for order in goods_on_board(day, van, index) if order.id in day.state.cancelled]
    nothing: Load = ()
    return replace(
        vehicle,
        start=here.place,
        shift=Window(opens, min(stated.shift.closes, left_at + stated.longest_shift)),
        battery=battery,
        rest=_break_owed(van, index, opens),
        longest_shift=inf,
        out=True,
        collected=reduce(add_loads, (order.load for order in pickups_on_board(day, van, index) + returns), nothing),
    )


def _at_depot(van: Van, vehicle: Vehicle, opens: float) -> Vehicle:
    rest = vehicle.rest
    if rest and (begins := max(rest.window.opens, vehicle.shift.opens)) < opens:
        over = begins + rest.duration
        # A van that is still at its depot when its break may begin takes it there, unless it is about to leave.
        if not any(map(_is_rest, van.stops)) or over <= opens:
            opens = max(opens, over) if begins <= rest.window.closes else opens
            rest = None
    return replace(vehicle, shift=Window(opens, vehicle.shift.closes), rest=rest)


def _break_owed(van: Van, index: int, opens: float) -> Break | None:
    rest, left_at = van.vehicle.rest, van.stops[0].depart or 0.0
    if rest is None or any(map(_is_rest, van.stops[: index + 1])):
        return None
    if any(map(_is_rest, van.stops)):
        # A delay puts the break off; it does not cancel it.
        return Break(rest.duration, Window(rest.window.opens, max(rest.window.closes, opens + 2 * _ROUNDING)))
    taken_at_depot = max(rest.window.opens, van.vehicle.shift.opens) + rest.duration <= left_at + 1e-4
    return None if taken_at_depot else rest


def _is_rest(stop: Stop) -> bool:
    return stop.kind == "break" and not is_waypoint(stop)


def rests_while_charging(van: Van, index: int) -> bool:
    """The stop after this one is a break that begins before the charging ends, which makes the two one stop."""
    here, *following = van.stops[index : index + 2]
    return here.kind == "charger" and any(
        _is_rest(stop) and (stop.start or 0.0) < (here.finish or 0.0) for stop in following
    )


def energy_to_refuge(day: Day, vehicle: Vehicle, battery: Battery, place: Place, load: Load) -> tuple[float, float]:
    """The energy that it takes from a place to the nearest charger that works, and to the route's end."""
    rate = battery.consumption + battery.load_consumption * (load[0] if load else 0.0)

    def need(target: Place) -> float:
        distance = 0.0 if target == place else day.base.travel.leg(place, target)[1]
        return distance * rate if distance < inf else inf

    open_yet = (
        charger
        for charger in day.state.chargers.values()
        if can_charge(battery, charger) and any(hours.closes > vehicle.shift.opens for hours in charger.hours)
    )
    return min((need(charger.place) for charger in open_yet), default=inf), need(vehicle.end or place)


def with_way_out(day: Day, vehicle: Vehicle, load: Load) -> Vehicle | None:
    """Let a van that has to dip into its reserve use just enough to reach the nearest charger. None: stranded."""
    battery = vehicle.battery
    if battery is None:
        return vehicle
    spare = battery.charge - battery.reserve + _ROUNDING
    if spare >= 0 and (not vehicle.out or vehicle.end is None):
        return vehicle
    if spare >= 0 and vehicle.end and not battery.load_consumption:
        distance = day.base.travel.leg(vehicle.start, vehicle.end)[1]
        if distance * battery.consumption <= spare:
            return vehicle
    to_charger, to_end = energy_to_refuge(day, vehicle, battery, vehicle.start, load)
    if min(to_charger, to_end) <= spare:
        return vehicle
    for need in (to_charger, to_end):
        if need <= battery.charge:
            return replace(vehicle, battery=replace(battery, first_reserve=max(0.0, battery.charge - need - _ROUNDING)))
    return None if vehicle.out else vehicle


def is_void(day: Day, van: Van, index: int) -> bool:
    """There is no longer any point in going to this stop."""
    stop, state = van.stops[index], day.state
    if stop.kind == "charger":
        return not state.chargers[stop.id].in_service
    if stop.kind == "end":
        return van.vehicle.end not in (None, stop.place)
    if not is_visit(stop):
        return False
    order = state.orders.get(stop.id)
    if order is None or stop.id in state.cancelled or day.is_for_later(order):
        return True
    work = order.drop if stop.kind == "drop" else order
    return work is None or work.place != stop.place or not order.skills <= van.vehicle.skills

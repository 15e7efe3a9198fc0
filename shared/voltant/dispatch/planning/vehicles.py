"""A van in mid-day, as a vehicle that starts afresh from one of its stops."""

from math import inf

from msgspec.structs import replace

from voltant.dispatch.planning.progress import returns_on_board, with_work_done
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.breaks import break_applies, has_rested, longest_without_break, rested_by
from voltant.model.energy import can_charge, consumption
from voltant.model.faults import ROUNDING
from voltant.model.loads import add_loads
from voltant.model.plan import TimedStop, is_break, is_driving_break, is_visit, repeats
from voltant.model.problem import Break, Load, Order, Place, Vehicle, Window
from voltant.model.schedule import TOLERANCE


def goods_owed(day: Day, van: Van, cargo: tuple[str, ...]) -> list[Order]:
    """Of that cargo, what the van still has to hand over. The rest goes back to the depot."""
    failed = {stop.id for stop in van.itinerary.driven if stop.failed}
    records = (day.orders[name] for name in cargo if name not in failed)
    orders = (record.order for record in records if not record.cancelled)
    return [order for order in orders if order.kind == "delivery" or order.drop]


def vehicle_after(day: Day, van: Van, index: int, free: float, *, home: bool = False) -> Vehicle:
    """The van once it has finished stop number `index`, and no sooner than `free`.

    With `home`, that stop ends its route, and it has yet to load for another.
    """
    vehicle = _as_learned(van)
    if index == 0:
        return _at_depot(vehicle, max(free, vehicle.shift.opens, van.not_before))
    stops = van.itinerary.stops
    here = stops[index]
    back = home and here.place == vehicle.start
    opens = max(free, here.arrive if home else here.finish) - ROUNDING
    if back and vehicle.reload:
        opens += vehicle.reload.duration
    rest = _break_owed(van, index, opens)
    if back and rest and (rested := _rests_at_home(van, here, opens)) is not None:
        opens = max(opens, rested)
        rest = None
    battery = vehicle.battery
    if battery:
        reported = van.level if home and index == van.itinerary.done else None
        level = here.level_on_leaving if reported is None else reported
        battery = replace(battery, charge=min(battery.capacity, max(0.0, level) + ROUNDING))
    closes = min(vehicle.shift.closes, stops[0].depart + _longest_day(van))
    for_depot, for_good = _dead_weight(day, van, index, home, back)
    vehicle = replace(
        vehicle,
        start=here.place,
        shift=Window(opens, closes),
        cut_short=closes < vehicle.shift.closes,
        battery=battery,
        rest=rest,
        longest_shift=inf,
        out=True,
        back=back,
        collected=for_depot,
        capacity=tuple(max(0.0, room) for room in add_loads(vehicle.capacity, for_good, -1))[: len(vehicle.capacity)],
    )
    return with_work_done(day, van, vehicle, index, home)


def _dead_weight(day: Day, van: Van, index: int, home: bool, back: bool) -> tuple[Load, Load]:
    """What it carries and owes to nobody: goods that the next reload takes off, and those of a failed drop-off."""
    itinerary = van.itinerary
    if home and not back and index > itinerary.confirmed:
        index -= 1  # with more work, it only passes by its route's end
        cargo = itinerary.cargo_after(index, day.orders)
    else:
        cargo = itinerary.cargo_after(index, day.orders, loading=not home)
    owed = {order.id for order in goods_owed(day, van, cargo)}
    for_depot = returns_on_board(day, itinerary.stops[: index + 1])
    for_good: Load = ()
    for record in (day.orders[name] for name in cargo if name not in owed):
        if record.order.drop and not record.cancelled:
            for_good = add_loads(for_good, record.order.load)
        else:
            for_depot = add_loads(for_depot, record.order.load)
    return for_depot, for_good


def _as_learned(van: Van) -> Vehicle:
    stated, factor = van.vehicle, van.consumption.value
    battery = stated.battery and replace(
        stated.battery,
        charge=van.depot_level,
        consumption=stated.battery.consumption * factor,
        load_consumption=stated.battery.load_consumption * factor,
    )
    return replace(stated, battery=battery, pace=stated.pace * van.pace.value)


def _at_depot(vehicle: Vehicle, opens: float) -> Vehicle:
    rest = vehicle.rest and replace(vehicle.rest, longest_without=longest_without_break(vehicle, vehicle.rest))
    return replace(vehicle, shift=Window(opens, vehicle.shift.closes), rest=rest)


def _longest_day(van: Van) -> float:
    """A van that left after its break's window may not be out for as long."""
    vehicle = van.vehicle
    if vehicle.rest and break_applies(vehicle, vehicle.rest) and _left_after(van, vehicle.rest):
        return min(vehicle.longest_shift, longest_without_break(vehicle, vehicle.rest))
    return vehicle.longest_shift


def _left_after(van: Van, rest: Break) -> bool:
    stops = van.itinerary.stops
    return stops[0].depart >= rest.window.closes - TOLERANCE and not any(map(is_break, stops))


def _break_owed(van: Van, index: int, opens: float) -> Break | None:
    rest, stops = van.vehicle.rest, van.itinerary.stops
    if rest is None or is_break(stops[index]) or has_rested(van.vehicle, rest, stops[:index], TOLERANCE):
        return None
    if any(map(is_break, stops)):
        # A delay puts the break off; it does not cancel it.
        return Break(rest.duration, Window(rest.window.opens, max(rest.window.closes, opens + 2 * ROUNDING)))
    return None if _left_after(van, rest) else rest


def _rests_at_home(van: Van, homecoming: TimedStop, opens: float) -> float | None:
    """When its stay makes a whole break, if that is the break to count on: it is over, or no other can be had."""
    rest = van.vehicle.rest
    if rest is None or not break_applies(van.vehicle, rest) or homecoming.arrive > rest.window.closes:
        return None
    rested = rested_by(rest, homecoming.arrive)
    return rested if rested <= opens or opens > rest.window.closes else None


def rests_while_charging(van: Van, index: int) -> bool:
    """The stop after this one is a break that begins before its charging or its break ends, so the two are one stop."""
    here, *following = van.itinerary.stops[index : index + 2]
    breaks = (stop for stop in following if is_break(stop) or is_driving_break(stop))
    stands = here.kind == "charger" or is_break(here)
    return stands and any(stop.place == here.place and stop.start < here.finish for stop in breaks)


def is_one_stop(day: Day, first: TimedStop, second: TimedStop) -> bool:
    """The second only goes on with the first. It does not if the van gave up its plug to another in between."""
    if not repeats(first, second):
        return False
    shared = first.kind == "charger" and day.state.chargers[first.id].is_shared
    return not shared or second.start <= first.finish + TOLERANCE


def energy_to_refuge(day: Day, vehicle: Vehicle, place: Place, load: Load) -> tuple[float, float]:
    """The energy that it takes from a place to the nearest charger that works, and to the route's end."""
    battery, rate = vehicle.battery, consumption(vehicle.battery, load)

    def need(target: Place) -> float:
        distance = 0.0 if target == place else day.base.travel.leg(place, target)[1]
        return distance * rate if distance < inf else inf

    open_yet = (
        charger
        for charger in day.state.chargers.values()
        if battery and can_charge(battery, charger) and charger.hours[-1].closes > vehicle.shift.opens
    )
    return min((need(charger.place) for charger in open_yet), default=inf), need(vehicle.end or place)


def held_to_its_reserve(van: Van, vehicle: Vehicle, index: int) -> Vehicle:
    """A van on the road whose route after that stop keeps the reserve does not give it up for more work."""
    battery = vehicle.battery
    if battery is None or battery.reserve <= 0 or not vehicle.out or vehicle.back:
        return vehicle
    levels = (battery.charge, *(stop.battery for stop in van.itinerary.stops[index + 1 :]))
    if van.itinerary.held is not None or min(levels) < battery.reserve - TOLERANCE:
        return vehicle
    return replace(vehicle, battery=replace(battery, first_reserve=battery.reserve))


def with_way_out(day: Day, vehicle: Vehicle, load: Load) -> Vehicle | None:
    """Let a van that has to dip into its reserve use just enough to reach the nearest charger. None: stranded."""
    battery = vehicle.battery
    if battery is None:
        return vehicle
    spare = battery.charge - battery.reserve + ROUNDING
    if spare >= 0 and (not vehicle.out or vehicle.end is None):
        return vehicle
    if spare >= 0 and vehicle.end and not battery.load_consumption:
        distance = day.base.travel.leg(vehicle.start, vehicle.end)[1]
        if distance * consumption(battery, load) <= spare:
            return vehicle
    to_charger, to_end = energy_to_refuge(day, vehicle, vehicle.start, load)
    if min(to_charger, to_end) <= spare:
        return vehicle
    for need in (to_charger, to_end):
        if need <= battery.charge:
            return replace(vehicle, battery=replace(battery, first_reserve=max(0.0, battery.charge - need - ROUNDING)))
    return None if vehicle.out else vehicle


def is_void(day: Day, van: Van, index: int) -> bool:
    """There is no longer any point in going to this stop."""
    stop = van.itinerary.stops[index]
    if stop.kind == "charger":
        charger = day.state.chargers[stop.id]
        return not charger.in_service or stop.start >= charger.hours[-1].closes
    if stop.kind == "end":
        return van.vehicle.end not in (None, stop.place)
    if not is_visit(stop):
        return False
    record = day.orders[stop.id]
    order = record.order
    if record.cancelled or record.set_aside or day.is_for_later(order):
        return True
    if stop.kind == "drop" and order.drop is None:
        return True
    return order.work(stop.kind).place != stop.place or not order.skills <= van.vehicle.skills

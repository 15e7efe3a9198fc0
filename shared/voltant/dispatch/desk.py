"""Events from the dispatcher's desk: orders, vehicles and chargers come, change and go."""

from msgspec.structs import replace

from voltant.dispatch.candidate import Cause, is_visit
from voltant.dispatch.changes import van_name
from voltant.dispatch.resuming import goods_on_board, pickups_on_board
from voltant.dispatch.state import Day, Van
from voltant.dispatch.timetable import release, retime_after, retime_arrival, turn_off
from voltant.errors import InputError, UnknownIdError
from voltant.model.problem import MAX_ORDERS, MAX_VEHICLES, Order, Vehicle


def place_order(day: Day, order: Order, now: float) -> bool:
    state = day.state
    if order.id in state.orders:
        return False
    if len(state.orders) >= MAX_ORDERS:
        raise InputError(f"id: a day holds at most {MAX_ORDERS:,} orders")
    if order.vehicle is not None:
        day.van(order.vehicle)
    state.orders[order.id] = replace(order, release=max(order.release, now) if now > day.span.opens else order.release)
    if not day.is_for_later(order):
        day.blame(Cause("new_order", f"order {order.id} came in", order=order.id))
    return True


def cancel_order(day: Day, name: str) -> bool:
    if name in day.state.cancelled:
        return False
    _open_order(day, name)
    day.state.cancelled.add(name)
    day.blame(Cause("order_cancelled", f"order {name} was cancelled", order=name))
    return True


def change_order(day: Day, order: Order, now: float) -> bool:
    old = day.state.orders.get(order.id)
    if old and (order := replace(order, release=old.release, vehicle=order.vehicle or old.vehicle)) == old:
        return False
    old = _open_order(day, order.id)
    if order.vehicle is not None:
        day.van(order.vehicle)
    if carrier := _carrier(day, order.id):
        kept = ("kind", "load", "place") if old.drop else ("kind", "load")
        if any(getattr(old, name) != getattr(order, name) for name in kept) or bool(old.drop) != bool(order.drop):
            raise InputError(f"id: order {order.id} is on board {carrier}; only its handing over can change")
    day.state.orders[order.id] = order
    day.state.unserved.pop(order.id, None)
    if order.windows != old.windows or order.place != old.place:
        day.state.promised.discard(order.id)  # the promise was for the order as it stood
    for van in day.working():
        for index in range(van.done + 1, len(van.stops)):
            stop = van.stops[index]
            if not (is_visit(stop) and stop.id == order.id):
                continue
            if index > van.left:
                release(van, index - 1)
            elif index == van.left and order.load == old.load and order.windows == old.windows:
                retime_arrival(day, van, index, stop.arrive or now, stop.battery)
            elif index == van.left:
                turn_off(day, van, now)
                break
    day.blame(Cause("order_changed", f"order {order.id} was changed", order=order.id))
    return True


def pin_order(day: Day, name: str, vehicle: str | None) -> bool:
    if name in day.state.orders and day.state.orders[name].vehicle == vehicle:
        return False
    order = _open_order(day, name)
    if vehicle is not None:
        target = day.van(vehicle)
        if target.halted or target.home:
            raise InputError(f"vehicle: {vehicle} is {target.halted or 'done for the day'}")
        if missing := order.skills - target.vehicle.skills:
            raise InputError(f"vehicle: {vehicle} lacks {', '.join(sorted(missing))}")
        if (carrier := _carrier(day, name)) not in (None, vehicle):
            raise InputError(f"id: order {name} is on board {carrier}")
        for van in day.working():
            for index, stop in enumerate(van.stops):
                if van is not target and is_visit(stop) and stop.id == name:
                    if index <= van.left:
                        raise InputError(f"id: {van.vehicle.id} has already set off for order {name}")
                    release(van, van.left if order.kind == "delivery" else index - 1)
    day.state.orders[name] = replace(order, vehicle=vehicle)
    day.state.unserved.pop(name, None)
    text = f"order {name} was " + (f"pinned to {van_name(vehicle)}" if vehicle else "unpinned")
    day.blame(Cause("pinned", text, vehicle or "", name))
    return True


def change_vehicle(day: Day, vehicle: Vehicle) -> bool:
    name, van = vehicle.id, day.state.vans.get(vehicle.id)
    if van is None:
        if len(day.state.vans) >= MAX_VEHICLES:
            raise InputError(f"id: a fleet holds at most {MAX_VEHICLES:,} vehicles")
        day.state.vans[name] = Van(vehicle)
        day.blame(Cause("vehicle_joined", f"{van_name(name)} joined", name))
        return True
    old = van.vehicle
    if van.left and bool(old.battery) != bool(vehicle.battery):
        raise InputError(f"battery_kwh: {name} is out, and cannot gain or lose a battery")
    if old.battery and vehicle.battery and (van.left or van.heard.soc is not None):
        charge = min(old.battery.charge, vehicle.battery.capacity)
        vehicle = replace(vehicle, battery=replace(vehicle.battery, charge=charge))
    if van.left:
        vehicle = replace(vehicle, start=old.start)
    if vehicle == old:
        return False
    van.vehicle = vehicle
    if van.stops and not van.home:
        retime_after(day, van, van.left)
        release(van, van.left)
    day.blame(
        Cause(
            "vehicle_changed",
            f"{van_name(name)} has a new {'shift' if vehicle.shift != old.shift else 'description'}",
            name,
        )
    )
    return True


def change_charger(day: Day, name: str, in_service: bool) -> bool:
    charger = day.state.chargers.get(name)
    if charger is None:
        raise UnknownIdError(f"id: there is no charger {name}")
    if charger.in_service == in_service:
        return False
    day.state.chargers[name] = replace(charger, in_service=in_service)
    text = f"charger {name} is {'back in' if in_service else 'out of'} service"
    day.blame(Cause("charger_back" if in_service else "charger_out", text))
    return True


def _open_order(day: Day, name: str) -> Order:
    if name not in day.state.orders:
        raise UnknownIdError(f"id: there is no order {name}")
    if name in day.state.cancelled:
        raise InputError(f"id: order {name} was cancelled")
    if name in day.served():
        raise InputError(f"id: order {name} has already been served")
    return day.state.orders[name]


def _carrier(day: Day, name: str) -> str | None:
    for van in day.working():
        # It has its deliveries from the moment it leaves, and a pickup only once that stop is done.
        goods = goods_on_board(day, van, van.done) + pickups_on_board(day, van, van.done)
        if any(order.id == name for order in goods) or (van.left and van.cargo.get(name) == 0):
            return van.vehicle.id
    return None

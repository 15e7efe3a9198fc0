"""What the office does: orders come, change and go. Its other commands are passed on to `office`.

`validate` raises InputError for what cannot be, and changes nothing. `apply` takes an event that has passed it.
"""

from contextlib import suppress

from msgspec.structs import replace

from voltant.dispatch import events
from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.night import plugs, prices
from voltant.dispatch.office import fleet, locks, review
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.orders import Happening, OrderRecord
from voltant.dispatch.tracking import records, reports
from voltant.dispatch.tracking.timetable import retime_arrival
from voltant.errors import InputError, UnknownIdError
from voltant.geocoding.spelling import address_key
from voltant.model.limits.orders import ORDER_LIMITS
from voltant.model.loads import exceeds
from voltant.model.plan import key
from voltant.model.problem import MAX_ORDERS, Order

Command = (
    events.OrderPlaced
    | events.OrderChanged
    | events.OrderCancelled
    | events.OrderPinned
    | events.OrderReopened
    | events.AddressCorrected
    | events.FleetEvent
    | events.RouteLocked
    | events.DayReleased
    | events.PlugReported
    | events.PricesChanged
)


def validate(day: Day, event: events.Event, now: float) -> bool:
    """False if the event would change nothing."""
    match event:
        case events.Reading():
            reports.validate(day, event)
            return True
        case events.OrderPlaced():
            return _validate_new_order(day, event.order)
        case events.OrderChanged():
            return _validate_change(day, event.order)
        case events.OrderCancelled():
            if _record(day, event.id).cancelled:
                return False
            _require_open(day, event.id, may_have_failed=True)
            return True
        case events.OrderPinned():
            order = _record(day, event.id).order
            return _validate_change(day, replace(order, vehicle=event.vehicle))
        case events.OrderReopened():
            if _record(day, event.id).cancelled:
                raise InputError(f"id: order {event.id} was cancelled")
            return _validate_reopening(day, event.id)
        case events.AddressCorrected():
            return bool(_corrected_orders(day, event))
        case events.RouteLocked():
            return locks.validate(day, event, now)
        case events.DayReleased():
            return review.validate(day, event)
        case events.PlugReported():
            return plugs.validate(day, event)
        case events.PricesChanged():
            return prices.validate(day, event)
        case _:
            return fleet.validate(day, event)


def apply(day: Day, event: Command, now: float) -> None:
    match event:
        case events.OrderPlaced():
            _place_order(day, event.order, now)
        case events.OrderChanged():
            _change_order(day, event.order, now)
        case events.OrderCancelled():
            _cancel_order(day, event.id)
        case events.OrderPinned():
            _change_order(day, replace(day.order(event.id), vehicle=event.vehicle), now)
        case events.OrderReopened():
            _reopen_order(day, event.id, now)
        case events.AddressCorrected():
            for order in _corrected_orders(day, event):
                _change_order(day, order, now)
        case events.RouteLocked():
            locks.apply(day, event, now)
        case events.DayReleased():
            review.apply(day, event)
        case events.PlugReported():
            plugs.take_report(day, event)
        case events.PricesChanged():
            prices.take_prices(day, event)
        case _:
            fleet.apply(day, event, now)


def consequences(day: Day, event: events.Event) -> list[str]:
    """What the sender may not expect of an event that has passed `validate`, in sentences."""
    if isinstance(event, events.RouteLocked):
        return locks.consequences(day, event)
    if isinstance(event, events.FleetEvent):
        return fleet.consequences(day, event)
    return []


# Validating.


def _record(day: Day, name: str) -> OrderRecord:
    if name not in day.orders:
        raise UnknownIdError(f"id: there is no order {name}")
    return day.orders[name]


def _require_open(day: Day, name: str, may_have_failed: bool = False) -> None:
    if day.orders[name].cancelled:
        raise InputError(f"id: order {name} was cancelled")
    if (last := day.last_finished(name)) is None or not day.closes_order(last[2]):
        return
    if last[2].evidence == "assumed":
        raise InputError(f"id: order {name} is assumed to have already been served; if it was not, reopen it first")
    if not last[2].failed:
        raise InputError(f"id: order {name} has already been served")
    if not may_have_failed:
        raise InputError(f"id: order {name} has failed; reopen it first")


def _validate_new_order(day: Day, order: Order) -> bool:
    if order.id in day.orders:
        return False
    if len(day.orders) >= MAX_ORDERS:
        raise InputError(f"id: a day holds at most {MAX_ORDERS:,} orders")
    if order.vehicle is not None and day.van(order.vehicle).removed:
        raise InputError(f"vehicle: {order.vehicle} has been removed")
    return True


def _validate_change(day: Day, order: Order) -> bool:
    record = _record(day, order.id)
    old = record.order
    if replace(order, release=old.release) == old and not record.set_aside:
        return False
    _require_open(day, order.id)
    carrier = day.carrier(order.id)
    if carrier:
        kept = ("kind", "load", "place") if old.drop else ("kind", "load")
        if any(getattr(old, name) != getattr(order, name) for name in kept) or bool(old.drop) != bool(order.drop):
            raise InputError(f"id: order {order.id} is on board {carrier}; only its handing over can change")
    if order.vehicle is not None and order.vehicle != old.vehicle:
        _validate_pin(day, order, day.van(order.vehicle), carrier)
    return True


def _validate_pin(day: Day, order: Order, van: Van, carrier: str | None) -> None:
    vehicle = van.vehicle
    for other, index, _ in day.visits_to(order.id):
        if other is not van and other.itinerary.done < index <= other.itinerary.committed:
            raise InputError(f"id: {other.id} has already set off for order {order.id}")
    if carrier not in (None, van.id):
        raise InputError(f"id: order {order.id} is on board {carrier}")
    if missing := order.skills - vehicle.skills:
        raise InputError(f"vehicle: {van.id} lacks {', '.join(sorted(missing))}")
    if (dimension := exceeds(order.load, vehicle.capacity)) is not None:
        amounts = f"has room for {vehicle.capacity[dimension]:g}, and the order is {order.load[dimension]:g}"
        raise InputError(f"vehicle: {van.id} {amounts}")
    if van.removed:
        raise InputError(f"vehicle: {van.id} has been removed")
    if day.is_for_later(order):
        return
    if day.is_off(van):
        raise InputError(f"vehicle: {van.id} is off today")
    if van.lock and all(name != order.id for name, _ in van.lock):
        raise InputError(f"vehicle: the route of {van.id} is locked; put the order into that route, or free it")
    if van.halted:
        raise InputError(f"vehicle: {van.id} is {van.halted}")
    if van.itinerary.home and day.base.calendar is None:
        raise InputError(f"vehicle: {van.id} is done for the day")


def _validate_reopening(day: Day, name: str) -> bool:
    """Reopening twice is harmless, so a second one must not take back the pickup as well."""
    record, last = day.orders[name], day.last_finished(name)
    if last is None and record.reopened_at is None:
        raise InputError(f"id: order {name} has no served or failed stop to take back")
    return last is not None and (
        record.reopened_at is None or day.closes_order(last[2]) or last[2].finish > record.reopened_at
    )


def _corrected_orders(day: Day, correction: events.AddressCorrected) -> list[Order]:
    """Those that have the address and can still be moved, as they then are."""
    wanted = address_key(correction.address)
    moved = []
    for record in day.orders.values():
        order = record.order
        if address_key(order.address) == wanted:
            order = replace(order, place=correction.place, address_match="corrected")
        if order.drop and address_key(order.drop.address) == wanted:
            order = replace(order, drop=replace(order.drop, place=correction.place, address_match="corrected"))
        with suppress(InputError):
            if order is not record.order and _validate_change(day, order):
                moved.append(order)
    return moved


# Applying.


def _place_order(day: Day, order: Order, now: float) -> None:
    if now > day.span.opens:
        order = replace(order, release=max(order.release, now))
    record = day.orders[order.id] = OrderRecord(order)
    record.note(Happening(now, "placed"))
    if not day.is_for_later(order):
        day.request_replan(Cause("new_order", f"order {order.id} came in", order=order.id))


def _cancel_order(day: Day, name: str) -> None:
    day.orders[name].cancelled = True
    day.orders[name].unserved = None
    for van in day.working():
        van.itinerary.leave_behind([name])
    day.request_replan(Cause("order_cancelled", f"order {name} was cancelled", order=name))


def _change_order(day: Day, order: Order, now: float) -> None:
    record, name = day.orders[order.id], order.id
    old = record.order
    order = replace(order, release=old.release)
    if (
        replace(order, name=old.name, address=old.address, phone=old.phone, notes=old.notes) == old
        and not record.set_aside
    ):
        record.order = order  # no plan depends on these
        record.note(Happening(now, "changed"))
        return
    only_the_pin = replace(order, vehicle=old.vehicle) == old and order.vehicle != old.vehicle
    for van, index, stop in list(day.visits_to(name)):
        itinerary = van.itinerary
        if index > itinerary.committed and not (only_the_pin and order.vehicle in (None, van.id)):
            # Goods that it has yet to load may now go on another van.
            itinerary.hold(itinerary.committed if old.kind == "delivery" else index - 1)
        elif index == itinerary.committed > itinerary.done and _changes_the_errand(old, order):
            records.turn_off(day, van, now)
        if stop.evidence is None and (old.kind, bool(old.drop)) != (order.kind, bool(order.drop)):
            itinerary.remove([name])
    record.order = order
    record.unserved = None
    record.set_aside = False
    if order.windows != old.windows or order.place != old.place:
        record.promised = False  # the promise was for the order as it stood
    if (order.windows, order.place, order.promise) != (old.windows, old.place, old.promise):
        record.slot = None
    for van, index, stop in list(day.visits_to(name)):
        if index == van.itinerary.committed > van.itinerary.done and not only_the_pin:
            retime_arrival(day, van, stop.arrive, stop.battery)
    if only_the_pin:
        text = (
            f"order {name} was pinned to {van_name(order.vehicle)}" if order.vehicle else f"order {name} was unpinned"
        )
        record.note(Happening(now, "pinned" if order.vehicle else "unpinned", order.vehicle))
        day.request_replan(Cause("pinned", text, order.vehicle or "", name))
    else:
        record.note(Happening(now, "changed"))
        day.request_replan(Cause("order_changed", f"order {name} was changed", order=name))


def _changes_the_errand(old: Order, new: Order) -> bool:
    """A van that is on its way there may no longer be the one to go."""
    terms = ("load", "return_load", "windows", "kind", "after", "group", *(limit.field for limit in ORDER_LIMITS))
    same_drop = (old.drop and old.drop.windows) == (new.drop and new.drop.windows)
    return not same_drop or any(getattr(old, name) != getattr(new, name) for name in terms)


def _reopen_order(day: Day, name: str, now: float) -> None:
    last = day.last_finished(name)
    assert last is not None
    van, index, stop = last
    itinerary = van.itinerary
    if index == itinerary.done and itinerary.phase != "parked" and not itinerary.seen_to_leave:
        itinerary.stay()  # a driver who tapped by mistake is still at the door
    if itinerary.phase != "parked" and (key(itinerary.next) == (name, "drop") or itinerary.next.kind == "end"):
        records.turn_off(day, van, now)
    itinerary.reopen(index, day.orders)
    itinerary.remove([name])
    itinerary.hold(itinerary.committed)
    if index == itinerary.committed:
        van.heard.disputed = key(stop)
    van.heard.settled = max(van.heard.settled, stop.finish)
    record = day.orders[name]
    record.reopened_at = now
    record.promised = True
    record.note(Happening(now, "reopened", van.id))
    day.progressed = True
    day.request_replan(Cause("reopened", f"order {name} was reopened", van.id, name))

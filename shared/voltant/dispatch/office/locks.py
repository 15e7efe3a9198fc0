"""The dispatcher's last word: a van serves these orders, in this sequence."""

from collections import Counter
from collections.abc import Sequence

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.events import RouteLocked
from voltant.dispatch.office.fleet import listed
from voltant.dispatch.office.later_days import day_on
from voltant.dispatch.planning.locked import open_lock, own_problem, without_locked_vans
from voltant.dispatch.planning.residual import Residual, residual_problem
from voltant.dispatch.planning.vehicles import goods_owed
from voltant.dispatch.state.day import Day, Draft
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.orders import Happening
from voltant.dispatch.state.stored import pack, unpack
from voltant.dispatch.tracking.records import turn_off
from voltant.errors import InputError, UnknownIdError
from voltant.model.plan import StopKey, is_visit, key
from voltant.model.problem import Problem
from voltant.model.schedule import time_route
from voltant.solver.sequencing import plain_route

_MOST_FAULTS = 5


def validate(day: Day, event: RouteLocked, now: float) -> bool:
    """False if the van has that lock already. Each line of the InputError is one reason why it cannot be driven."""
    if event.date is not None:
        day = day_on(day, event.date)
        now = day.span.opens
    if event.vehicle not in day.vans or day.vans[event.vehicle].removed:
        raise UnknownIdError(f"id: there is no vehicle {event.vehicle}")
    van = day.vans[event.vehicle]
    if not event.orders:
        return bool(van.lock)
    stops = _stops(day, van, event.orders)
    if stops == day.locked_stops(van):
        return False
    if van.halted or day.is_off(van):
        raise InputError(f"id: {van.id} is {van.halted or 'off that day'}")
    if faults := _faults(day, van.id, stops, now):
        raise InputError("\n".join(f"orders: {fault}" for fault in faults[:_MOST_FAULTS]))
    return True


def apply(day: Day, event: RouteLocked, now: float) -> None:
    if event.date is None:
        van = day.vans[event.vehicle]
        _lock(day, van, _stops(day, van, event.orders), now)
        return
    later = day_on(day, event.date)
    apply(later, replace(event, date=None), later.span.opens)
    day.state.drafts.setdefault(event.date, Draft()).locks = {
        van.id: van.lock for van in later.vans.values() if van.lock
    }
    for name in event.orders:
        day.orders[name].order = replace(day.order(name), vehicle=later.order(name).vehicle)


def consequences(day: Day, event: RouteLocked) -> list[str]:
    """Where the van will not do just what a valid event lists."""
    if event.date is not None or not event.orders:
        return []
    van = day.vans[event.vehicle]
    itinerary = van.itinerary
    stops = _stops(day, van, event.orders)
    called_away = _called_away(day, van, stops)
    said = [
        f"{one.id} is assumed to be on its way to {one.itinerary.next.id}, and is called away" for one in called_away
    ]
    mentioned = set(event.orders)
    if itinerary.phase != "parked" and is_visit(itinerary.next) and not any(one is van for one in called_away):
        mentioned.add(itinerary.next.id)
        if stops[:1] != (key(itinerary.next),):
            said.append(f"{van.id} has set off for {itinerary.next.id}, and serves that first")
    owed = goods_owed(day, van, itinerary.on_board(day.orders))
    if others := [order.id for order in owed if order.id not in mentioned]:
        said.append(f"{van.id} also has {listed(others)} on board, which it hands over last")
    return said


def _stops(day: Day, van: Van, names: Sequence[str]) -> tuple[StopKey, ...]:
    """A second mention is a drop-off. With only one, it follows its pickup. Finished stops are passed over."""
    mentions = Counter(names)
    stops: dict[StopKey, None] = {}
    for name in names:
        _check_order(day, van, name, mentions[name])
        is_second = (name, "order") in stops
        stops[name, "order"] = None
        if day.order(name).drop and (is_second or mentions[name] == 1):
            stops[name, "drop"] = None
    return tuple(stop for stop in stops if day.is_open(stop))


def _check_order(day: Day, van: Van, name: str, mentions: int) -> None:
    if name not in day.orders:
        raise UnknownIdError(f"orders: there is no order {name} on that day")
    record = day.orders[name]
    order = record.order
    if mentions > (2 if order.drop else 1):
        raise InputError(f"orders: {name} is listed {mentions} times")
    if record.cancelled:
        raise InputError(f"orders: order {name} was cancelled")
    if day.is_for_later(order):
        raise InputError(f"orders: order {name} is for a later day than the others")
    if record.set_aside:
        raise InputError(f"orders: planning fails with order {name}; change it first")
    for other, index, stop in day.visits_to(name):
        if other is van or index > other.itinerary.committed:
            continue
        if stop.evidence:
            raise InputError(f"orders: {other.id} has already been to order {name}")
        if not _is_only_assumed_to_drive(other):
            raise InputError(f"orders: {other.id} has already set off for order {name}")
    if (carrier := day.carrier(name)) and carrier != van.id:
        is_known = name in day.vans[carrier].itinerary.cargo
        raise InputError(f"orders: order {name} is {'' if is_known else 'assumed to be '}on board {carrier}")


def _is_only_assumed_to_drive(van: Van) -> bool:
    return van.itinerary.phase == "driving" and not van.itinerary.seen_to_leave


def _called_away(day: Day, van: Van, stops: tuple[StopKey, ...]) -> list[Van]:
    """The office's word counts for more than an assumption, so these do not finish the leg that they may be on."""
    names = {name for name, _ in stops}

    def goes_astray(one: Van) -> bool:
        if one is van:
            return bool(stops) and key(one.itinerary.next) != stops[0]
        return one.itinerary.next.id in names

    driving = (one for one in day.working() if _is_only_assumed_to_drive(one) and is_visit(one.itinerary.next))
    return list(filter(goes_astray, driving))


def _lock(day: Day, van: Van, stops: tuple[StopKey, ...], now: float) -> None:
    names = {name for name, _ in stops}
    van.lock = stops
    if not stops:
        day.request_replan(Cause("locked", f"the route of {van_name(van.id)} was freed", van.id))
        return
    for other in _called_away(day, van, stops):
        turn_off(day, other, now)
    for other in day.vans.values():
        if other is not van:
            other.lock = tuple(stop for stop in other.lock if stop[0] not in names)
            other.itinerary.remove(names)
    _give_up_all_but(day, van, names)
    for name in names:
        record = day.orders[name]
        record.promised = True
        if record.order.vehicle not in (None, van.id):
            record.order = replace(record.order, vehicle=van.id)
            record.note(Happening(now, "pinned", van.id))
    day.request_replan(Cause("locked", f"the route of {van_name(van.id)} was locked", van.id))


def _give_up_all_but(day: Day, van: Van, names: set[str]) -> None:
    """Otherwise it would keep the goods that it was to load at the depot where it stands, or to which it is driving."""
    itinerary = van.itinerary
    kept = {*names, *itinerary.on_board(day.orders)}
    if itinerary.phase != "parked":
        kept.add(itinerary.next.id)
    itinerary.remove({stop.id for stop in itinerary.ahead if is_visit(stop)} - kept)
    itinerary.hold(itinerary.committed)


def _faults(day: Day, name: str, stops: tuple[StopKey, ...], now: float) -> list[str]:
    """Try the lock on a copy of the day. Being late is no fault."""
    day = Day(day.base, day.policy, unpack(pack(day.state), day.base))
    van = day.vans[name]
    _lock(day, van, stops, now)
    residual = residual_problem(day, now, now)
    if name not in residual.problem.vehicle_by_id:
        return [f"{name} cannot work any more that day"] if stops else []
    if bound := _bound_elsewhere(residual, name, stops):
        return bound
    if not open_lock(van, residual.problem):
        return []
    locked = without_locked_vans(day, residual).locked
    assert locked is not None
    served = {order for route in locked.routes if route.vehicle == name for order in route.order_ids}
    own, sequence = own_problem(day, van, residual.problem)
    left_out = [order.id for order in own.orders if order.id not in served]
    if not left_out:
        return []
    return _plain_faults(own, sequence) or [_other_fault(own, left_out)]


def _bound_elsewhere(residual: Residual, van: str, stops: tuple[StopKey, ...]) -> list[str]:
    """Why the van may not serve some of these, by `after` and `group`."""
    faults = []
    for name in dict(stops):
        if (entry := residual.set_aside.get(name)) and entry.reason == "link":
            faults.append(f"{name} cannot be served: {entry.detail}")
        elif name in residual.bonds.ties and (order := residual.problem.order_by_id.get(name)) and order.vehicle != van:
            faults.append(f"{name} cannot go on {van}: {residual.bonds.ties[name]}")
    return faults


def _plain_faults(own: Problem, sequence: list[StopKey]) -> list[str]:
    """Those that no charging stop and no break would mend."""
    vehicle = replace(own.vehicles[0], battery=None, rest=None, drive_limit=None)
    faults = time_route(own, vehicle, plain_route(own, sequence).stops).faults
    first_of_each_kind = {fault.kind: str(fault) for fault in reversed(faults)}
    return list(first_of_each_kind.values())


def _other_fault(own: Problem, left_out: list[str]) -> str:
    (vehicle,) = own.vehicles
    limits = {"its charge": vehicle.battery, "its break": vehicle.rest, "its driving breaks": vehicle.drive_limit}
    cause = " or ".join(limit for limit, applies in limits.items() if applies) or "its shift"
    return f"in this sequence {vehicle.id} cannot serve {listed(left_out)}, because of {cause}"

"""Vans that the search may not give work: those whose sequence is locked, and those that are off or leaving the fleet.

Each is timed in a problem of its own. The residual problem then goes on without them and their orders.
"""

import dataclasses

from msgspec.structs import replace

from voltant.dispatch.causes import van_name
from voltant.dispatch.planning.bonds import cut_off
from voltant.dispatch.planning.residual import Locked, Residual, with_bookings
from voltant.dispatch.planning.stranding import never_flat
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.links import predecessors
from voltant.model.loads import exceeds
from voltant.model.plan import StopKey, TimedPlan, Unserved, is_visit, key
from voltant.model.problem import Order, Problem
from voltant.model.schedule import time_route
from voltant.solver.sequencing import plain_route, time_sequence


def without_locked_vans(day: Day, residual: Residual) -> Residual:
    """An order that no longer fits its locked route is left to the other vans, unless it is on board."""
    if not any(van.lock or day.is_off(van) for van in day.vans.values()):
        return residual
    residual = dataclasses.replace(residual, locked=Locked(chargers=residual.problem.chargers))
    for van in day.vans.values():
        if day.is_off(van):
            residual = _without_pins_to(van, residual)
    for van in day.vans.values():
        if van.id in residual.problem.vehicle_by_id and (day.is_off(van) or open_lock(van, residual.problem)):
            residual = _take_out(day, van, residual)
    return residual


def open_lock(van: Van, problem: Problem) -> list[StopKey]:
    """The stops of its lock that are still to be planned."""
    named = (problem.order_by_id.get(name) for name, _ in van.lock)
    owed = {stop for order in named if order and order.vehicle in (None, van.id) for stop in _stops_owed(order)}
    return _completed([stop for stop in van.lock if stop in owed], problem)


def own_problem(day: Day, van: Van, problem: Problem) -> tuple[Problem, list[StopKey]]:
    """The van alone, and its sequence. Goods on board that its lock does not name are handed over last.

    The problem also has the open orders that these come after. Whatever comes after one that is not in the sequence
    is then left out.
    """
    sequence = [] if day.is_off(van) else open_lock(van, problem)
    on_board = [order for order in problem.orders if order.on_board and order.vehicle == van.id]
    owed = [stop for order in on_board for stop in _stops_owed(order)]
    as_planned = [key(stop) for stop in van.itinerary.ahead if is_visit(stop) and key(stop) in owed]
    sequence = list(dict.fromkeys([*sequence, *as_planned, *owed]))
    names = dict.fromkeys(name for name, _ in sequence)
    orders = [replace(problem.order_by_id[name], promised=True) for name in names]
    lacking = {other.id: other for order in orders for other in predecessors(problem, order) if other.id not in names}
    orders += lacking.values()
    return dataclasses.replace(problem, orders=tuple(orders), vehicles=(problem.vehicle_by_id[van.id],)), sequence


def end_spent_locks(day: Day, residual: Residual) -> None:
    """A lock ends with its last stop, or when its van cannot work. An order that was left to others leaves it."""
    in_force = {vehicle.id for vehicle in residual.locked.vehicles} if residual.locked else set()
    for van in day.vans.values():
        kept = van.lock if van.id in in_force else ()
        van.lock = tuple(stop for stop in kept if stop[0] not in residual.problem.order_by_id)


def needs_locked_van(day: Day, residual: Residual, entry: Unserved) -> Unserved | None:
    """The solver does not see such a van, and may say that no van has the skills or the room."""
    if residual.locked is None:
        return None
    order = day.order(entry.id)
    for van in day.vans.values():
        if not (van.lock or day.is_off(van)) or van.removed or van.halted or order.vehicle not in (None, van.id):
            continue
        if not order.skills <= van.vehicle.skills or exceeds(order.load, van.vehicle.capacity) is not None:
            continue
        plight = f"{van_name(van.id)} is off today" if day.is_off(van) else f"the route of {van_name(van.id)} is locked"
        if entry.reason in ("skills", "capacity"):
            return Unserved(order.id, "fleet_full", f"no other van can take it, and {plight}")
        if not _is_too_far(residual, van, order):
            return entry if entry.detail.endswith(plight) else replace(entry, detail=f"{entry.detail}; {plight}")
    return None


def _is_too_far(residual: Residual, van: Van, order: Order) -> bool:
    """The van would be late for the order, or home from it, even with nothing else to do."""
    locked = residual.locked.vehicles if residual.locked else ()
    if (vehicle := next((vehicle for vehicle in locked if vehicle.id == van.id), None)) is None:
        return True
    alone = dataclasses.replace(residual.problem, orders=(order,), vehicles=(vehicle,))
    faults = time_route(alone, vehicle, plain_route(alone, _stops_owed(order)).stops).faults
    return any(fault.kind in ("window", "shift", "unreachable") for fault in faults)


def _stops_owed(order: Order) -> list[StopKey]:
    if order.drop is None:
        return [(order.id, "order")]
    if order.on_board:
        return [(order.id, "drop")]
    return [(order.id, "order"), (order.id, "drop")]


def _completed(sequence: list[StopKey], problem: Problem) -> list[StopKey]:
    """An order may have gained a drop-off, or had its pickup reopened, since the lock was made."""
    whole: list[StopKey] = []
    for stop in sequence:
        missing = [other for other in _stops_owed(problem.order_by_id[stop[0]]) if other not in sequence]
        whole += [*missing, stop] if stop[1] == "drop" else [stop, *missing]
    return whole


def _without_pins_to(van: Van, residual: Residual) -> Residual:
    def freed(order: Order) -> Order:
        return replace(order, vehicle=None) if order.vehicle == van.id and not order.on_board else order

    problem = dataclasses.replace(residual.problem, orders=tuple(map(freed, residual.problem.orders)))
    return dataclasses.replace(residual, problem=problem)


def _take_out(day: Day, van: Van, residual: Residual) -> Residual:
    problem, locked = residual.problem, residual.locked
    assert locked is not None
    own, sequence = own_problem(day, van, problem)
    route = time_sequence(own, sequence)
    alone, plan = never_flat(dataclasses.replace(residual, problem=own), TimedPlan((route,) if route else ()))
    served = {name for route in plan.routes for name in route.order_ids}
    stuck = [order for order in own.orders if order.on_board and order.vehicle == van.id and order.id not in served]
    why = f"its goods are on board {van.id}, which cannot get there"
    set_aside = {order.id: Unserved(order.id, "unreachable", why) for order in stuck}
    others = [order for order in problem.orders if order.id not in served]
    taken = [order for order in own.orders if order.id in served]
    set_aside |= cut_off(others, set_aside, taken)
    rest = dataclasses.replace(
        problem,
        orders=tuple(order for order in others if order.id not in set_aside),
        vehicles=tuple(vehicle for vehicle in problem.vehicles if vehicle.id != van.id),
        chargers=with_bookings(problem.chargers, (stop for route in plan.routes for stop in route.stops)),
    )
    locked = Locked(
        (*locked.vehicles, *alone.problem.vehicles),
        (*locked.orders, *taken),
        (*locked.routes, *plan.routes),
        locked.chargers,
    )
    return dataclasses.replace(
        residual,
        problem=rest,
        routes=tuple(route for route in residual.routes if route.vehicle != van.id),
        set_aside=residual.set_aside | set_aside,
        stranded=alone.stranded,
        locked=locked,
    )

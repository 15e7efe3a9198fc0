"""The rest of the day as a problem for the search, and the search's routes put back into the day."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from voltant.dispatch.candidate import Candidate, Cause, Course, completed, is_visit, onward, total
from voltant.dispatch.resuming import goods_on_board, is_void, rests_while_charging, vehicle_after, with_way_out
from voltant.dispatch.state import Day, Van
from voltant.model.loads import deliveries_to_load
from voltant.model.plan import Plan, Route, Stop, Unserved
from voltant.model.problem import Order, Problem, Vehicle, Window

_SPARE_VANS = 4


@dataclass(frozen=True)
class Pose:
    problem: Problem  # vehicles as they will be when next free, and the orders still open
    fixed: dict[str, int]  # for each van with stops, the last that cannot change
    routes: tuple[Route, ...]  # the rest of the present plan
    set_aside: dict[str, Unserved]  # open orders that no search can serve
    stranded: tuple[str, ...]
    hard_windows: bool  # until something goes wrong, no stop is served late

    def for_search(self, extra: Sequence[Order] = ()) -> Problem:
        """Where no stop may be late, a promise ranks an order above its equals and does no more."""
        orders = (*self.problem.orders, *extra)
        if self.hard_windows:
            orders = tuple(replace(o, priority=2 * o.priority + o.promised, promised=False) for o in orders)
        return dataclasses.replace(self.problem, orders=orders)

    def in_force(self) -> Plan:
        """The present plan, for the part of the day that is still open."""
        planned = {name for route in self.routes for name in route.order_ids}
        unserved = tuple(Unserved(order.id) for order in self.problem.orders if order.id not in planned)
        return Plan(self.routes, unserved, total(self.problem, self.routes, len(unserved)))

    def without(self, stranded: Sequence[str]) -> "Pose":
        vehicles = tuple(vehicle for vehicle in self.problem.vehicles if vehicle.id not in stranded)
        problem = dataclasses.replace(self.problem, vehicles=vehicles)
        return dataclasses.replace(self, problem=problem, stranded=(*self.stranded, *stranded))

    def with_order(self, order: Order) -> "Pose":
        """As it would be if this order came in now."""
        planned = {name for route in self.routes for name in route.order_ids}
        orders = (*(replace(o, promised=True) if o.id in planned else o for o in self.problem.orders), order)
        return dataclasses.replace(self, problem=dataclasses.replace(self.problem, orders=orders))


def _vans_of_use(day: Day) -> list[Van]:
    """Leave out all but a few of each kind of unused van. A benchmark has one for every order."""
    state, working = day.state, day.working()
    unplanned = len(state.orders) - len(state.cancelled) - len(day.planned())
    spares = _SPARE_VANS + max(0, unplanned) + len(working) // 2
    if len(state.vans) <= len(working) + spares:
        return list(state.vans.values())
    pinned, seen = {order.vehicle for order in state.orders.values()}, Counter[Vehicle]()
    vans = []
    for name, van in state.vans.items():
        if not (van.stops or van.halted or name in pinned):
            seen[kind := replace(van.vehicle, id="")] += 1
            if seen[kind] > spares:
                continue
        vans.append(van)
    return vans


def pose(day: Day, free: float, frozen: float) -> Pose:
    """No van can act on a new plan before `free`, and departures before `frozen` stand."""
    state = day.state
    fixed = {van.vehicle.id: last_fixed(day, van, frozen) for van in day.working()}
    vehicles: list[Vehicle] = []
    carrier: dict[str, str] = {}
    settled: set[str] = set()
    stranded, routes = [], []
    booked: dict[str, list[Window]] = defaultdict(list)
    for van in _vans_of_use(day):
        name = van.vehicle.id
        index = fixed.get(name, 0)
        settled |= completed(state.orders, van.stops[: index + 1])
        carrier |= {order.id: name for order in goods_on_board(day, van, index)}
        for stop in van.stops[van.done + 1 : index + 1]:
            if stop.kind == "charger" and (stop.finish or 0.0) > free:
                booked[stop.id].append(Window(stop.start or 0.0, stop.finish or 0.0))
        if van.halted == "broken" or 0 < index == len(van.stops) - 1:
            continue
        vehicle = with_way_out(day, vehicle_after(day, van, index, free), van.stops[index].load if index else ())
        if vehicle is None:
            stranded.append(name)
        elif vehicle.out or vehicle.shift.opens < vehicle.shift.closes:
            vehicles.append(vehicle)
            routes += [Route(name, onward(van.stops, index))] if van.stops else []
    available = {vehicle.id for vehicle in vehicles}
    orders, set_aside = [], {}
    for order in day.todays_orders():
        name, van_id = order.id, carrier.get(order.id)
        if name in settled:
            continue
        promised = name in state.promised or van_id is not None
        pin = van_id or order.vehicle
        if pin and not van_id and (state.vans[pin].halted == "broken" or pin in stranded):
            pin = None  # a pin does not hold an order to a van that cannot come
        if van_id and van_id not in available:
            why = "has broken down" if state.vans[van_id].halted == "broken" else "cannot go on"
            set_aside[name] = Unserved(name, "unreachable", f"its goods are on board {van_id}, which {why}")
        elif name in state.unserved and not promised and order.late_cost is None and order.windows[-1].closes < free:
            set_aside[name] = state.unserved[name]
        else:
            orders.append(replace(order, promised=promised, vehicle=pin, on_board=van_id is not None))
    chargers = tuple(
        replace(charger, booked=tuple(booked[name])) if name in booked and charger.plugs is not None else charger
        for name, charger in state.chargers.items()
    )
    problem = dataclasses.replace(day.base, orders=tuple(orders), vehicles=tuple(vehicles), chargers=chargers)
    return Pose(problem, fixed, tuple(routes), set_aside, tuple(stranded), not state.disturbed)


def last_fixed(day: Day, van: Van, frozen: float) -> int:
    stops, index = van.stops, van.left
    while not van.halted and (depart := stops[index].depart) is not None and not is_void(day, van, index + 1):
        if depart >= frozen and not rests_while_charging(van, index):
            break
        index += 1
    return index


def splice(day: Day, posed: Pose, routes: Sequence[Route]) -> None:
    """Put each route after the stops that its van is committed to."""
    tails = {route.vehicle: route.stops for route in routes}
    for name, van in day.state.vans.items():
        index, tail = posed.fixed.get(name, 0), tails.get(name)
        if van.halted != "broken":
            van.halted = "stranded" if name in posed.stranded else None
        if (tail is None and not van.stops) or 0 < index == len(van.stops) - 1:
            continue
        van.cargo = {order: loaded for order, loaded in van.cargo.items() if loaded <= index and index}
        if index == 0:
            van.stops = list(tail) if tail and len(tail) > 2 else []
        elif tail:
            van.stops[index:] = [replace(van.stops[index], depart=tail[0].depart), *tail[1:]]
        else:
            here = replace(van.stops[index], depart=None)
            at, level = here.finish, None if here.battery is None else here.battery + (here.charge or 0.0)
            van.stops[index:] = [here, Stop(van.vehicle.end_id, "end", here.place, at, at, at, battery=level)]
        for position, stop in enumerate(tail or ()):
            if stop.kind == "reload" or (position == 0 == index):
                goods = deliveries_to_load(posed.problem, tail or (), position)
                van.cargo |= {order.id: index + position for order in goods}


def as_candidate(day: Day, posed: Pose, now: float, causes: tuple[Cause, ...]) -> Candidate:
    vehicles, open_orders = posed.problem.vehicle_by_id, posed.problem.order_by_id
    courses = tuple(
        Course(van.vehicle, tuple(van.stops), van.done, posed.fixed.get(name, 0), dict(van.cargo), vehicles.get(name))
        for name, van in day.state.vans.items()
        if van.stops
    )
    orders = tuple(open_orders.get(order.id, order) for order in day.todays_orders())
    unserved = tuple(day.state.unserved.values())
    problem = day.problem(orders, (course.vehicle for course in courses))
    summary = total(problem, (course.route for course in courses), len(unserved))
    return Candidate(now, day.state.serial, causes, courses, unserved, summary, orders, posed.problem.chargers)


def visits(route: Route) -> list[tuple[str, str]]:
    return [(stop.id, stop.kind) for stop in route.stops if is_visit(stop)]

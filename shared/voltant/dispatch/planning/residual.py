"""The residual problem: the rest of the day as the solver sees it, and the solver's routes put back into the day."""

import dataclasses
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from math import inf

from msgspec.structs import replace

from voltant.dispatch.night.plugs import left_for_routes
from voltant.dispatch.output.plan import onward
from voltant.dispatch.planning.bonds import Bonds, bonds_of, cut_off
from voltant.dispatch.planning.progress import with_limits_left, with_limits_on_board
from voltant.dispatch.planning.vehicles import (
    goods_owed,
    held_to_its_reserve,
    is_void,
    rests_while_charging,
    vehicle_after,
    with_way_out,
)
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.days import starts_later
from voltant.model.driving import is_on_the_road
from voltant.model.objective import summarise
from voltant.model.plan import WAYPOINT, TimedPlan, TimedRoute, TimedStop, Unserved
from voltant.model.plugs import sessions
from voltant.model.problem import Charger, Order, Problem, Vehicle, Window
from voltant.model.schedule import leaving_at
from voltant.model.traffic import drive_time

_SPARE_VANS = 4
_AWAY = 5  # an idle van this many arrival circles from its depot is not there


@dataclass(frozen=True)
class Locked:
    """The vans that the search may not give work, with theirs."""

    vehicles: tuple[Vehicle, ...] = ()
    orders: tuple[Order, ...] = ()
    routes: tuple[TimedRoute, ...] = ()
    chargers: tuple[Charger, ...] = ()  # without the plugs that these routes hold


@dataclass(frozen=True)
class Residual:
    problem: Problem  # vehicles as they will be when next free, and the orders still open
    fixed: dict[str, int]  # for each van with stops, the last that cannot change
    home: frozenset[str]  # vans for which that stop ends the route, unless they are given more work
    routes: tuple[TimedRoute, ...]  # the rest of the present plan
    set_aside: dict[str, Unserved]  # open orders that no search can serve
    stranded: tuple[str, ...]
    hard_windows: bool  # until something goes wrong, no stop is served late
    bonds: Bonds
    locked: Locked | None = None  # not in `problem` or `routes`

    def with_locked_vans(self) -> "Residual":
        """For checking and publishing a plan, once the search is done with it."""
        if (locked := self.locked) is None:
            return self
        orders = (*self.problem.orders, *locked.orders)
        vehicles = (*self.problem.vehicles, *locked.vehicles)
        problem = dataclasses.replace(self.problem, orders=orders, vehicles=vehicles, chargers=locked.chargers)
        return dataclasses.replace(self, problem=problem, locked=None)

    def for_search(self) -> Problem:
        """Where no stop may be late, a promise ranks an order above its equals and does no more."""
        orders = self.problem.orders
        if self.hard_windows:
            orders = tuple(map(_ranked_by_promise, orders))
        return dataclasses.replace(self.problem, orders=orders)

    def in_force(self) -> TimedPlan:
        """The present plan, for the part of the day that is still open."""
        planned = self._planned()
        unserved = tuple(Unserved(order.id) for order in self.problem.orders if order.id not in planned)
        return TimedPlan(self.routes, unserved, summarise(self.problem, self.routes, len(unserved)))

    def without(self, stranded: Sequence[str]) -> "Residual":
        vehicles = tuple(vehicle for vehicle in self.problem.vehicles if vehicle.id not in stranded)
        problem = dataclasses.replace(self.problem, vehicles=vehicles)
        return dataclasses.replace(self, problem=problem, stranded=(*self.stranded, *stranded))

    def with_starts_of(self, earlier: "Residual") -> "Residual":
        """Vans that have yet to leave start where the plan that was made for `earlier` has them start."""
        before = earlier.problem.vehicle_by_id
        vehicles = tuple(van if van.out else before.get(van.id, van) for van in self.problem.vehicles)
        return dataclasses.replace(self, problem=dataclasses.replace(self.problem, vehicles=vehicles))

    def with_order(self, order: Order) -> "Residual":
        """As it would be if this order came in now."""
        planned = self._planned()
        orders = (*(replace(o, promised=True) if o.id in planned else o for o in self.problem.orders), order)
        return dataclasses.replace(self, problem=dataclasses.replace(self.problem, orders=orders))

    def _planned(self) -> set[str]:
        return {name for route in self.routes for name in route.order_ids}


def _ranked_by_promise(order: Order) -> Order:
    prize = order.prize if order.is_optional else None
    return replace(order, priority=2 * order.priority + order.promised, promised=False, prize=prize)


def residual_problem(day: Day, free: float, frozen: float) -> Residual:
    """No van can act on a new plan before `free`, and departures before `frozen` stand."""
    fixed = {van.id: last_fixed(day, van, frozen) for van in day.working()}
    home = frozenset(van.id for van in day.working() if _is_home_at(van, fixed[van.id], frozen))
    committed = [stop for van in day.working() for stop in van.itinerary.stops[: fixed[van.id] + 1]]
    closed = {stop.id: stop for stop in committed if day.closes_order(stop)}
    carriers: dict[str, str] = {}
    for van in day.working():
        if index := fixed[van.id]:
            cargo = van.itinerary.cargo_after(index, day.orders, loading=van.id not in home and not van.halted)
            carriers |= {order.id: van.id for order in goods_owed(day, van, cargo)}
    open_orders = _on_their_terms(day, [order for order in day.todays_orders() if order.id not in closed])
    goods_at_depot = any(order.kind == "delivery" and order.id not in carriers for order in open_orders)

    vehicles, routes, stranded = [], [], []
    for van in _vans_of_use(day):
        index, stops = fixed.get(van.id, 0), van.itinerary.stops
        if not _can_work(day, van, index):
            continue
        stated = vehicle_after(day, van, index, free, home=van.id in home)
        stated = with_limits_left(day, van, stated, index)
        if index == 0 or (van.id in home and index == van.itinerary.done):
            stated = _from_where_it_is(day, van, stated, goods_at_depot or index > 0)
        stated = held_to_its_reserve(van, stated, index)
        vehicle = with_way_out(day, stated, stops[index].load if index else ())
        if vehicle is None:
            stranded.append(van.id)
        elif vehicle.shift.opens < vehicle.shift.closes or (vehicle.out and van.id not in home):
            vehicles.append(vehicle)
            if stops:
                routes.append(replace(day.route(van), stops=onward(stops, index)))

    available = {vehicle.id: vehicle for vehicle in vehicles}
    bonds = bonds_of(day, fixed, carriers, available)
    orders, set_aside = [], {}
    for order in open_orders:
        carrier = carriers.get(order.id)
        if reason := _out_of_reach(day, order, carrier, available, free):
            set_aside[order.id] = reason
            continue
        pin = order.vehicle
        if pin and (day.vans[pin].halted == "broken" or pin in stranded):
            pin = None  # a pin does not hold an order to a van that cannot come
        promised = day.orders[order.id].promised or carrier is not None
        bound = bonds.bind(replace(order, promised=promised, vehicle=carrier or pin, on_board=carrier is not None))
        if isinstance(bound, Unserved):
            set_aside[order.id] = bound
        elif carrier:
            orders.append(with_limits_on_board(day, day.vans[carrier], available[carrier], fixed[carrier], bound))
        else:
            orders.append(bound)
    set_aside |= cut_off(orders, set_aside)
    orders = [order for order in orders if order.id not in set_aside]

    unfinished = (stop for stop in committed if stop.evidence is None and stop.finish > free)
    chargers = with_bookings(day.state.chargers.values(), unfinished)
    chargers = left_for_routes(day, chargers, free)
    problem = dataclasses.replace(day.base, orders=tuple(orders), vehicles=tuple(vehicles), chargers=chargers)
    return Residual(problem, fixed, home, tuple(routes), set_aside, tuple(stranded), not day.state.disturbed, bonds)


def _on_their_terms(day: Day, orders: Sequence[Order]) -> list[Order]:
    """An order with a slot gives way to none without, whatever their priorities."""
    priorities = [order.priority for order in orders]
    above_all = max(priorities, default=0) - min(priorities, default=0) + 1
    records = (day.orders[order.id] for order in orders)
    return [replace(r.terms, priority=r.order.priority + above_all) if r.slot else r.order for r in records]


def last_fixed(day: Day, van: Van, frozen: float) -> int:
    itinerary = van.itinerary
    index = itinerary.committed
    last = len(itinerary.stops) - 1 if itinerary.held is None else itinerary.held
    while index < last and not van.halted and not is_void(day, van, index + 1):
        goes_on = rests_while_charging(van, index) or is_on_the_road(itinerary.stops, index)
        if itinerary.stops[index].depart >= frozen and not goes_on:
            break
        index += 1
    return index


def _is_home_at(van: Van, index: int, frozen: float) -> bool:
    """Its route ended at that stop, and it has not begun to load for another."""
    stop = van.itinerary.stops[index]
    if not van.itinerary.is_homecoming(index):
        return False
    return stop.kind == "end" or stop.start >= frozen or index == van.itinerary.held


def _can_work(day: Day, van: Van, index: int) -> bool:
    if van.halted == "broken":
        return False
    if index == 0:
        return not starts_later(day.base, van.vehicle) or van.vehicle.shift.opens < day.span.closes
    # By the paper's rule, a benchmark's vehicle is done for the day once it heads home.
    return day.base.calendar is not None or van.itinerary.stops[index].kind != "end"


def _from_where_it_is(day: Day, van: Van, vehicle: Vehicle, by_depot: bool) -> Vehicle:
    """A van with no work may be seen away from its depot. It starts from there, unless it may have to load."""
    spot = van.heard.spot
    if spot is None or day.apart(spot.place, vehicle.start) <= _AWAY * day.radius:
        return vehicle
    if not by_depot:
        return replace(vehicle, start=spot.place)
    drive = drive_time(day.base, spot.last, day.base.travel.leg(spot.place, vehicle.start)[0] * vehicle.pace)
    if drive == inf or (vehicle.out and spot.last < van.itinerary.here.arrive):
        return vehicle
    return replace(vehicle, shift=Window(max(vehicle.shift.opens, spot.last + drive), vehicle.shift.closes))


def _out_of_reach(
    day: Day, order: Order, carrier: str | None, available: Collection[str], free: float
) -> Unserved | None:
    record = day.orders[order.id]
    if record.set_aside:
        return Unserved(order.id, "fleet_full", "planning fails with this order; change it to have it tried again")
    if carrier and carrier not in available:
        return Unserved(
            order.id, "unreachable", f"its goods are on board {carrier}, which {_plight(day.vans[carrier])}"
        )
    may_be_late = record.promised or carrier is not None or order.late_cost is not None
    if not may_be_late and order.windows[-1].closes < free:
        return record.unserved
    return None


def needs_halted_van(day: Day, entry: Unserved) -> Unserved | None:
    """The solver does not see a van that cannot go on, and would say that none has the skills."""
    if entry.reason != "skills":
        return None
    for van in day.vans.values():
        if van.halted and day.order(entry.id).skills and day.order(entry.id).skills <= van.vehicle.skills:
            return replace(entry, detail=f"it needs the skills of {van.id}, which {_plight(van)}")
    return None


def _plight(van: Van) -> str:
    return "has broken down" if van.halted == "broken" else "cannot go on"


def with_bookings(chargers: Iterable[Charger], stops: Iterable[TimedStop]) -> tuple[Charger, ...]:
    """With the plugs that these stops hold, besides those that are booked already."""
    held = sessions(stops)
    return tuple(
        replace(charger, booked=(*charger.booked, *held[charger.id]))
        if charger.id in held and charger.is_shared
        else charger
        for charger in chargers
    )


def _vans_of_use(day: Day) -> list[Van]:
    """Leave out all but a few of each kind of unused van. A benchmark has one for every order."""
    working = day.working()
    unplanned = sum(not record.cancelled for record in day.orders.values()) - len(day.planned())
    spares = _SPARE_VANS + max(0, unplanned) + len(working) // 2
    if len(day.vans) <= len(working) + spares:
        return list(day.vans.values())
    pinned = {record.order.vehicle for record in day.orders.values()}
    seen = Counter[tuple[Vehicle, float | None]]()
    vans = []
    for van in day.vans.values():
        if not (van.itinerary.stops or van.halted or van.id in pinned or van.lock or day.is_off(van)):
            kind = replace(van.vehicle, id=""), van.depot_level
            seen[kind] += 1
            if seen[kind] > spares:
                continue
        vans.append(van)
    return vans


def apply_plan(day: Day, residual: Residual, routes: Sequence[TimedRoute]) -> None:
    """Put each route after the stops that its van is committed to."""
    locked = residual.locked.routes if residual.locked else ()
    by_van = {route.vehicle: route for route in (*routes, *locked)}
    for van in day.vans.values():
        itinerary, index, route = van.itinerary, residual.fixed.get(van.id, 0), by_van.get(van.id)
        if van.halted != "broken":
            van.halted = "stranded" if van.id in residual.stranded else None
        if index == 0:
            if route or itinerary.stops:
                itinerary.plan_afresh(route.stops if route and len(route.stops) > 2 else ())
        elif van.id in residual.home:
            _send_out_again(van, index, route)
        elif route:
            itinerary.plan_after(index, leaving_at(itinerary.stops[index], route.stops[0].depart), route.stops[1:])
        else:
            itinerary.end_after(index)


def _send_out_again(van: Van, index: int, route: TimedRoute | None) -> None:
    """With more work, the end of its route becomes a reload, or a waypoint if that is not at its depot."""
    here, vehicle = van.itinerary.stops[index], van.vehicle
    if route is None or not route.order_ids:
        if here.kind != "end":
            end = replace(here, kind="end", loaded=(), charge=0.0)
            van.itinerary.plan_after(index, leaving_at(end, here.arrive), ())
        return
    start = route.stops[0]
    leaves = max(here.arrive, start.depart)
    charge = max(0.0, start.battery - here.battery)
    here = replace(here, depart=leaves, battery=start.battery - charge, charge=charge, late=0.0, load=start.load)
    if here.place == vehicle.start:
        loading = vehicle.reload.duration if vehicle.reload else 0.0
        here = replace(here, kind="reload", start=max(here.arrive, leaves - loading), finish=leaves)
    else:
        here = replace(here, id=WAYPOINT, kind="break")
    van.itinerary.plan_after(index, replace(here, loaded=start.loaded), route.stops[1:])

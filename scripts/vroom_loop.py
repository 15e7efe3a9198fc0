"""The peer on real days: call VROOM afresh at each new order.

Vans leave just in time, are never diverted, and keep the orders that they were promised. A van with no work waits
where it is. It knows nothing of batteries, loads or breaks, so it suits only days that need none of them.
"""

from dataclasses import dataclass, field
from itertools import groupby
from math import ceil, floor, inf

import numpy as np
import vroom

from voltant.model.plan import Plan, Route, Stop, StopKey, Unserved
from voltant.model.problem import Order, Place, Problem, Vehicle, Window

_VAN_COST_METRES = 1_000_000
_SPARE_VANS = 3
_PROMISED = 100  # VROOM's highest priority
_LATEST_SECOND = 10**6


@dataclass
class _Van:
    vehicle: Vehicle
    driven: list[Stop]  # its start, and the stops that it has set off for
    free: float
    ahead: list[StopKey] = field(default_factory=list)

    @property
    def is_out(self) -> bool:
        return len(self.driven) > 1


def drive_with_vroom(problem: Problem) -> Plan:
    vans = [_Van(v, [Stop(v.start_id, "start", v.start)], v.shift.opens) for v in problem.vehicles]
    planned_at = -inf
    arrivals = sorted(problem.orders, key=lambda order: order.release)
    for now, new in groupby(arrivals, lambda order: max(order.release, problem.horizon.opens)):
        _drive(problem, vans, planned_at, now)
        _plan(problem, vans, list(new), now)
        planned_at = now
    _drive(problem, vans, planned_at, inf)
    out = [van for van in vans if van.is_out]
    ends = (Stop(van.vehicle.end_id, "end", van.vehicle.end or van.driven[-1].place) for van in out)
    routes = tuple(Route(van.vehicle.id, (*van.driven, end)) for van, end in zip(out, ends, strict=True))
    served = {name for route in routes for name in route.order_ids}
    return Plan(routes, tuple(Unserved(order.id) for order in problem.orders if order.id not in served))


def _drive(problem: Problem, vans: list[_Van], planned_at: float, until: float) -> None:
    for van in vans:
        while van.ahead:
            name, kind = van.ahead[0]
            work = problem.order_by_id[name].work(kind)
            here = van.driven[-1]
            drive = problem.travel.leg(here.place, work.place)[0]
            leaves = max(van.free, planned_at, work.windows[0].opens - drive)
            if leaves >= until:
                break
            van.driven[-1] = Stop(here.id, here.kind, here.place, depart=leaves)
            van.driven.append(Stop(name, kind, work.place))
            van.free = leaves + drive + work.service
            del van.ahead[0]


def _plan(problem: Problem, vans: list[_Van], new: list[Order], now: float) -> None:
    """If the new orders would cost a promised one its place, the old plan stays."""
    idle = [van for van in vans if not (van.is_out or van.ahead)]
    left_out = {van.vehicle.id for van in idle[_SPARE_VANS + len(new) // 5 :]}
    vans = [van for van in vans if van.vehicle.id not in left_out and max(now, van.free) < van.vehicle.shift.closes]
    promised = [stop for van in vans for stop in van.ahead]
    stops = promised + [(order.id, kind) for order in new for kind in ("order", "drop")[: 1 + bool(order.drop)]]
    works = [problem.order_by_id[name].work(kind) for name, kind in stops]
    places: list[Place] = [work.place for work in works]
    places += [place for van in vans for place in (van.driven[-1].place, van.vehicle.end or van.vehicle.start)]
    hours, km = problem.travel.table(places)
    model = vroom.Input()
    model.set_durations_matrix("car", np.ceil(hours * 3600))
    model.set_costs_matrix("car", np.rint(km * 1000))
    for number, van in enumerate(vans):
        start = len(stops) + 2 * number
        shift = _seconds(Window(max(now, van.free), van.vehicle.shift.closes))
        costs = vroom.VehicleCosts(fixed=0 if van.is_out else _VAN_COST_METRES)
        model.add_vehicle(vroom.Vehicle(number, start, start + 1, skills={number}, time_window=shift, costs=costs))

    def visit(row: int) -> dict[str, object]:
        windows = [_seconds(window) for window in works[row].windows]
        return {"location": row, "default_service": ceil(works[row].service * 3600), "time_windows": windows}

    rows = {stop: row for row, stop in enumerate(stops)}
    for (name, kind), row in rows.items():
        priority = _PROMISED if row < len(promised) else 0
        if kind == "order" and (drop := rows.get((name, "drop"))) is not None:
            steps = vroom.ShipmentStep(row, **visit(row)), vroom.ShipmentStep(drop, **visit(drop))
            model.add_shipment(*steps, vroom.Amount([]), priority=priority)
        elif kind == "order":
            model.add_job(vroom.Job(row, **visit(row), priority=priority))
        elif (name, "order") not in rows:  # it is on board
            carrier = next(number for number, van in enumerate(vans) if (name, kind) in van.ahead)
            model.add_job(vroom.Job(row, **visit(row), priority=priority, skills={carrier}))
    routes = model.solve(exploration_level=5, nb_threads=1).to_dict()["routes"]
    found = {route["vehicle"]: [stops[step["id"]] for step in route["steps"] if "id" in step] for route in routes}
    if {stop for route in found.values() for stop in route} >= set(promised):
        for number, van in enumerate(vans):
            van.ahead = found.get(number, [])


def _seconds(window: Window) -> vroom.TimeWindow:
    """Rounded to the safe side."""
    closes = floor(min(window.closes * 3600, _LATEST_SECOND))
    return vroom.TimeWindow(min(ceil(window.opens * 3600), closes), closes)

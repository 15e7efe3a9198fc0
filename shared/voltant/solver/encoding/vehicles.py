"""Vehicles, grouped into kinds."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import inf

import numpy as np
from msgspec.structs import replace

from voltant.model.breaks import break_applies, longest_without_break
from voltant.model.energy import Bands
from voltant.model.loads import add_loads, exceeds, heaviest_load
from voltant.model.problem import Order, Problem, Vehicle
from voltant.solver.encoding.chargers import best_power
from voltant.solver.encoding.prices import Rates
from voltant.solver.kernels.data import GENERAL, LINEAR, NONE, PLAIN
from voltant.solver.kernels.support.tables import Record


def group_into_kinds(problem: Problem, apart: Collection[str]) -> list[list[Vehicle]]:
    """Vehicles that can stand in for each other. One that is out, pinned to or named is alone in its kind."""
    pinned = {order.vehicle for order in problem.orders}
    kinds: dict[Vehicle, list[Vehicle]] = defaultdict(list)
    for vehicle in problem.vehicles:
        alone = vehicle.out or vehicle.id in pinned or vehicle.id in apart
        kinds[vehicle if alone else replace(vehicle, id="")].append(vehicle)
    return list(kinds.values())


def may_serve(vehicle: Vehicle, order: Order) -> bool:
    """By skills, pins and where the goods are."""
    goods_at_depot = order.kind == "delivery" and not order.on_board
    stranded = goods_at_depot and not vehicle.loads_at_start and vehicle.reload is None
    return order.skills <= vehicle.skills and order.vehicle in (None, vehicle.id) and not stranded


def has_room_for(vehicle: Vehicle, order: Order) -> bool:
    load = heaviest_load(order)
    return exceeds(load if vehicle.reload else add_loads(load, vehicle.collected), vehicle.capacity) is None


def eligibility(orders: Sequence[Order], kinds: Sequence[Vehicle]) -> tuple[list[int], Record]:
    """Each order's group, and which kinds may serve each group."""
    groups: dict[object, tuple[int, Order]] = {}
    numbers = [
        groups.setdefault((order.skills, order.vehicle, order.kind, order.on_board), (len(groups), order))[0]
        for order in orders
    ]
    allowed = [[may_serve(vehicle, order) for vehicle in kinds] for _, order in groups.values()]
    # Nodes that are not stops have group 0, so there is always a row.
    return numbers, np.array(allowed or [[True] * len(kinds)], bool)


def describe_shift(row: Record, problem: Problem, vehicle: Vehicle, rates: Rates, overtime: bool) -> None:
    row.opens = vehicle.shift.opens
    row.due = vehicle.due_back
    row.closes = inf if overtime else row.due
    row.reload = NONE
    row.capacity = vehicle.capacity[0] if vehicle.capacity else inf
    row.collected = vehicle.collected[0] if vehicle.collected else 0.0
    row.fixed, row.per_distance, row.per_time, row.per_work = rates
    row.rest_closes = row.longest_unrested = inf
    if (rest := vehicle.rest) and break_applies(vehicle, rest) and rest.window.closes < row.closes:
        row.rest_duration = rest.duration
        row.rest_opens = rest.window.opens
        row.rest_closes = rest.window.closes
        row.longest_unrested = row.rest_closes - row.opens if vehicle.out else longest_without_break(vehicle, rest)
    row.longest = inf if vehicle.out else vehicle.longest_shift
    row.timed = row.per_time > 0 or min(row.longest, row.longest_unrested) < row.closes - row.opens
    row.keeps_duty = problem.breaks_ties


def describe_driving(row: Record, vehicle: Vehicle) -> None:
    row.longest_drive = row.pause = inf
    if limit := vehicle.drive_limit:
        row.longest_drive = limit.longest
        row.pause = limit.pause
        row.driven = min(limit.driven, limit.longest)
        row.limited = True


def describe_battery(
    row: Record, vehicle: Vehicle, curves: set[Bands], prices: Sequence[float], plain_chargers: bool
) -> None:
    """Call once the shift and `reserve_reach` are set. Plain chargers are free, always open and take no fixed time."""
    row.engine = GENERAL if row.timed or row.rest_closes < inf or row.due < row.closes else PLAIN
    row.span = inf
    if (battery := vehicle.battery) is None:
        return
    row.electric = True
    row.battery = battery.capacity
    row.charge = battery.charge
    row.reserve = battery.reserve
    row.first_reserve = battery.reserve if battery.first_reserve is None else battery.first_reserve
    row.consumption = battery.consumption
    row.load_consumption = battery.load_consumption
    row.most_consumption = battery.consumption
    if battery.load_consumption:
        row.most_consumption += battery.load_consumption * row.capacity
    row.can_charge = bool(curves)
    row.power = best_power(curves)
    row.unit_time = 1 / row.power
    row.drain = row.unit_time * battery.consumption
    lowest = 0.0 if row.reserve_reach else min(battery.charge, battery.reserve, row.first_reserve)
    row.span = row.unit_time * (battery.capacity - lowest)
    keeps_reserve = row.first_reserve == battery.reserve == lowest
    if prices and keeps_reserve:
        row.energy_time = row.unit_time
        row.energy_price = row.per_work * row.unit_time + min(prices)
        row.energy_cost = row.per_time * row.unit_time + row.energy_price
    one_power = curves <= {((0.0, battery.capacity, row.power),)}
    plain_battery = battery.load_consumption == 0 and keeps_reserve
    linear = row.engine == PLAIN and one_power and plain_chargers and plain_battery and row.per_distance > 0
    row.engine = LINEAR if linear else GENERAL


def longest_hop(vehicle: Vehicle) -> float:
    """How far it gets from one charger to the next, empty."""
    battery = vehicle.battery
    return (battery.capacity - battery.reserve) / battery.consumption if battery and battery.consumption > 0 else inf

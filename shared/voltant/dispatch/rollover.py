"""From the end of one day to the problem of the next."""

import dataclasses

from msgspec.structs import replace

from voltant.dispatch.days import on_day
from voltant.dispatch.resuming import goods_on_board
from voltant.dispatch.state import Day
from voltant.errors import InputError
from voltant.model.plan import Unserved
from voltant.model.problem import Order, Problem, Vehicle, Window


def next_day(day: Day) -> tuple[Problem, tuple[Unserved, ...]]:
    """Shifts, breaks and opening hours keep their clock times, and orders their moments.

    Vans start from their depots with the charge first stated. One that broke down is expected back, unless it
    reports otherwise. An open order carries over if one of its windows reaches into tomorrow's shifts.
    """
    problem = on_day(day.problem((), (_overnight(day, van.vehicle) for van in day.state.vans.values())), 1)
    if day.base.calendar is None or problem.calendar is None:
        raise InputError("a benchmark file has no next day")
    elapsed = day.base.calendar.hours(problem.calendar.origin)

    def left_of(windows: tuple[Window, ...]) -> tuple[Window, ...]:
        moved = (Window(max(0.0, window.opens - elapsed), window.closes - elapsed) for window in windows)
        return tuple(window for window in moved if window.closes > problem.horizon.opens)

    stuck = {order.id: van.vehicle.id for van in day.working() for order in goods_on_board(day, van, van.done)}
    closed = day.served() | day.state.cancelled
    carried: list[Order] = []
    given_up = []
    for name, order in day.state.orders.items():
        if name in closed:
            continue
        drop = order.drop and replace(order.drop, windows=left_of(order.drop.windows))
        if name in stuck:
            given_up.append(Unserved(name, "unreachable", f"its goods were on board {stuck[name]} when the day ended"))
        elif (windows := left_of(order.windows)) and (drop is None or drop.windows):
            carried.append(replace(order, windows=windows, drop=drop, release=0.0))
        else:
            given_up.append(day.state.unserved.get(name) or Unserved(name, "window", "its window closed with the day"))
    return dataclasses.replace(problem, orders=tuple(carried)), tuple(given_up)


def _overnight(day: Day, vehicle: Vehicle) -> Vehicle:
    first, battery = day.base.vehicle_by_id.get(vehicle.id, vehicle), vehicle.battery
    if battery and first.battery:
        battery = replace(battery, charge=min(battery.capacity, first.battery.charge))
    return replace(vehicle, start=first.start, battery=battery)

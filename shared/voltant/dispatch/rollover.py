"""From the end of one day to the problem of the next."""

import dataclasses
from datetime import timedelta
from math import isfinite

from msgspec.structs import replace

from voltant.dispatch.resuming import goods_on_board
from voltant.dispatch.state import Day
from voltant.errors import InputError
from voltant.model.plan import Unserved
from voltant.model.problem import Calendar, Order, Problem, Vehicle, Window


def next_day(day: Day) -> tuple[Problem, tuple[Unserved, ...]]:
    """Shifts, breaks and opening hours keep their clock times, and orders their moments.

    Vans start from their depots with the charge first stated. One that broke down is expected back, unless it
    reports otherwise. An open order carries over if one of its windows reaches into tomorrow's shifts.
    """
    today = day.base.calendar
    if today is None:
        raise InputError("a benchmark file has no next day")
    tomorrow = Calendar(today.day + timedelta(days=1), today.timezone)
    elapsed = today.hours(tomorrow.origin)

    def daily(window: Window) -> Window:
        ends = (window.opens, window.closes)
        return Window(*(tomorrow.hours(today.moment(at) + timedelta(days=1)) if isfinite(at) else at for at in ends))

    def earlier(windows: tuple[Window, ...]) -> tuple[Window, ...]:
        return tuple(
            Window(max(0.0, w.opens - elapsed), w.closes - elapsed) for w in windows if w.closes - elapsed > opens
        )

    def overnight(vehicle: Vehicle) -> Vehicle:
        first = day.base.vehicle_by_id.get(vehicle.id, vehicle)
        battery, rest = vehicle.battery, vehicle.rest and replace(vehicle.rest, window=daily(vehicle.rest.window))
        if battery and first.battery:
            battery = replace(battery, charge=min(battery.capacity, first.battery.charge))
        return replace(vehicle, start=first.start, shift=daily(vehicle.shift), rest=rest, battery=battery)

    vehicles = tuple(overnight(van.vehicle) for van in day.state.vans.values())
    opens = min((vehicle.shift.opens for vehicle in vehicles), default=0.0)
    stuck = {order.id: van.vehicle.id for van in day.working() for order in goods_on_board(day, van, van.done)}
    closed = day.served() | day.state.cancelled
    carried: list[Order] = []
    given_up = []
    for name, order in day.state.orders.items():
        if name in closed:
            continue
        drop = order.drop and replace(order.drop, windows=earlier(order.drop.windows))
        if name in stuck:
            given_up.append(
                Unserved(name, "unreachable", f"its goods were still on board {stuck[name]} when the day ended")
            )
        elif (windows := earlier(order.windows)) and (drop is None or drop.windows):
            carried.append(replace(order, windows=windows, drop=drop, release=0.0))
        else:
            given_up.append(day.state.unserved.get(name) or Unserved(name, "window", "its window closed with the day"))
    chargers = tuple(
        replace(charger, hours=tuple(map(daily, charger.hours))) for charger in day.state.chargers.values()
    )
    problem = dataclasses.replace(
        day.base, orders=tuple(carried), vehicles=vehicles, chargers=chargers, calendar=tomorrow
    )
    return problem, tuple(given_up)

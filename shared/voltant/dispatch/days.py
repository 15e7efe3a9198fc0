"""The same fleet on another date."""

import dataclasses
from collections.abc import Callable
from datetime import timedelta
from math import isfinite

from msgspec.structs import replace

from voltant.model.problem import ALWAYS, Calendar, Order, Problem, Window

Retime = Callable[[float], float]


def on_day(problem: Problem, day: int) -> Problem:
    """Move a scenario by so many days, keeping every local clock time."""
    if day == 0 or (first := problem.calendar) is None:
        return problem
    calendar = Calendar(first.day + timedelta(days=day), first.timezone)

    def retime(hours: float) -> float:
        return calendar.hours(first.moment(hours) + timedelta(days=day)) if isfinite(hours) else hours

    vehicles = tuple(
        replace(
            vehicle,
            shift=_retimed(vehicle.shift, retime),
            rest=vehicle.rest and replace(vehicle.rest, window=_retimed(vehicle.rest.window, retime)),
        )
        for vehicle in problem.vehicles
    )
    chargers = tuple(replace(charger, hours=_all_retimed(charger.hours, retime)) for charger in problem.chargers)
    orders = tuple(retimed_order(order, retime) for order in problem.orders)
    return dataclasses.replace(problem, calendar=calendar, vehicles=vehicles, chargers=chargers, orders=orders)


def retimed_order(order: Order, retime: Retime) -> Order:
    drop = order.drop and replace(order.drop, windows=_all_retimed(order.drop.windows, retime))
    return replace(order, windows=_all_retimed(order.windows, retime), release=retime(order.release), drop=drop)


def _retimed(window: Window, retime: Retime) -> Window:
    return Window(retime(window.opens), retime(window.closes))


def _all_retimed(windows: tuple[Window, ...], retime: Retime) -> tuple[Window, ...]:
    return windows if windows == ALWAYS else tuple(_retimed(window, retime) for window in windows)

"""The length of a day, and the same fleet on another date."""

import dataclasses
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from math import inf, isfinite

from msgspec.structs import replace

from voltant.model.problem import ALWAYS, Calendar, Order, Problem, Vehicle, Window

Retime = Callable[[float], float]

# A benchmark file has no unit of time, so its day counts as the paper's eight hours.
_BENCHMARK_MINUTES = 480


def day_span(problem: Problem) -> Window:
    """The span of the day's shifts, made finite. Shifts on later dates do not count, unless there are no others."""
    shifts = [problem.horizon]
    if problem.calendar:
        shifts = [vehicle.shift for vehicle in problem.vehicles if not starts_later(problem, vehicle)] or shifts
    opens = min(shift.opens for shift in shifts)
    closes = max(shift.closes for shift in shifts)
    if not opens < closes < inf:
        closes = opens + 24
    return Window(opens, closes)


def starts_later(problem: Problem, vehicle: Vehicle) -> bool:
    """Its shift is dated on a later day."""
    return problem.calendar is not None and vehicle.shift.opens >= day_length(problem.calendar)


@lru_cache(maxsize=16)
def day_length(calendar: Calendar) -> float:
    """In hours: 24, unless the clocks change."""
    return calendar.hours(Calendar(calendar.day + timedelta(days=1), calendar.timezone).origin)


def minute(problem: Problem) -> float:
    """One minute of a setting, in the problem's unit of time."""
    if problem.calendar:
        return 1 / 60
    span = day_span(problem)
    return (span.closes - span.opens) / _BENCHMARK_MINUTES


def on_day(problem: Problem, day: int) -> Problem:
    """Move a scenario by so many days, keeping every local clock time."""
    if day == 0 or (first := problem.calendar) is None:
        return problem
    calendar = Calendar(first.day + timedelta(days=day), first.timezone)

    def retime(hours: float) -> float:
        return calendar.hours(first.moment(hours) + timedelta(days=day)) if isfinite(hours) else hours

    vehicles = tuple(retimed_vehicle(vehicle, retime) for vehicle in problem.vehicles)
    chargers = tuple(replace(charger, hours=_all_retimed(charger.hours, retime)) for charger in problem.chargers)
    moved = (retimed_order(order, retime) for order in problem.orders)
    orders = tuple(replace(order, date=order.date and order.date + timedelta(days=day)) for order in moved)
    return dataclasses.replace(problem, calendar=calendar, vehicles=vehicles, chargers=chargers, orders=orders)


def same_time_on(problem: Problem, at: float, day: int) -> float:
    """The same time on the clock so many days later, in this day's hours."""
    assert problem.calendar is not None
    return problem.calendar.hours(problem.calendar.moment(at) + timedelta(days=day))


def retimed_vehicle(vehicle: Vehicle, retime: Retime) -> Vehicle:
    rest = vehicle.rest and replace(vehicle.rest, window=_retimed(vehicle.rest.window, retime))
    return replace(vehicle, shift=_retimed(vehicle.shift, retime), rest=rest)


def retimed_order(order: Order, retime: Retime) -> Order:
    drop = order.drop and replace(order.drop, windows=_all_retimed(order.drop.windows, retime))
    return replace(order, windows=_all_retimed(order.windows, retime), release=retime(order.release), drop=drop)


def _retimed(window: Window, retime: Retime) -> Window:
    return Window(retime(window.opens), retime(window.closes))


def _all_retimed(windows: tuple[Window, ...], retime: Retime) -> tuple[Window, ...]:
    return windows if windows == ALWAYS else tuple(_retimed(window, retime) for window in windows)

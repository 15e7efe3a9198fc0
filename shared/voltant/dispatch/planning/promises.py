"""What customers have been told. A planned order is promised; one with `promise_min` is promised a slot."""

import dataclasses
from collections.abc import Iterator, Sequence
from math import floor, inf

from msgspec.structs import replace

from voltant.dispatch.output.view import Slot
from voltant.dispatch.state.day import Day
from voltant.model.plan import TimedRoute, is_visit
from voltant.model.problem import Order, Problem, Window
from voltant.model.schedule import TOLERANCE, next_window
from voltant.solver.alternatives import cheapest_insertions

_INTO_THE_SLOT = 1 / 3  # where the planned time lies, since vans are more often late than early
_ROUND_MINUTES = 15, 5, 1  # a slot begins on the first of these that is at most a quarter of its length
_MOST_IN_HAND = 1 / 2  # of a slot
_STOPS_BEFORE_A_NEW_ONE = 3
_FEW_ORDERS = 5
_MOST_SLOTS = 24  # in a quote


def promise_planned_orders(day: Day) -> None:
    for name in day.planned():
        day.orders[name].promised = True


def promise_slots(day: Day, now: float, *, searched: bool) -> None:
    """To the planned orders that want one and have none yet.

    A slot binds, so many at once, as from a sheet, wait until the plan has been `searched`.
    """
    stops = (stop for van in day.working() for stop in van.itinerary.ahead if stop.kind == "order")
    wanting = [stop for stop in stops if _wants_slot(day, stop.id)]
    if searched or len(wanting) <= _FEW_ORDERS:
        for stop in wanting:
            record = day.orders[stop.id]
            record.slot = slot_around(day, record.order, stop.start, now)
            day.has_new_slots = True


def _wants_slot(day: Day, name: str) -> bool:
    record = day.orders[name]
    return record.slot is None and slot_length(day, record.order) > 0


def slot_length(day: Day, order: Order) -> float:
    return day.policy.promise_minutes * day.minute if order.promise is None else order.promise


def slot_around(day: Day, order: Order, start: float, now: float) -> Window:
    """It lies inside the order's window, and is that window if that is no longer."""
    length = slot_length(day, order)
    window = next_window(order.windows, start)
    step = day.minute * next((step for step in _ROUND_MINUTES if step * day.minute <= length / 4 + TOLERANCE), 1 / 60)
    opens = step * floor(max(min(now, start), start - _INTO_THE_SLOT * length) / step + 1e-6)
    if start > window.closes + TOLERANCE:  # it is planned late, and no promise is made that is broken already
        return Window(opens, opens + length)
    opens = max(window.opens, min(opens, window.closes - length))
    return Window(opens, min(window.closes, opens + length))


def with_time_in_hand(day: Day, orders: Sequence[Order], routes: Sequence[TimedRoute]) -> list[Order]:
    """Windows and slots close early by what the vans have shown that they need, but not before the planned time."""
    planned = {
        stop.id: (count, stop.start)
        for route in routes
        for count, stop in enumerate(filter(is_visit, route.stops), 1)
        if stop.kind == "order"
    }

    def tightened(order: Order) -> Order:
        count, start = planned.get(order.id, (_STOPS_BEFORE_A_NEW_ONE, -inf))
        *earlier, window = order.windows
        if order.id in day.orders and day.orders[order.id].slot:
            closes = _closing_early(day, window, count)
        else:
            closes = window.closes - min(day.time_in_hand(count, doubting=False), (window.closes - window.opens) / 4)
        closes = max(closes, start + TOLERANCE / 10)
        if order.late_cost is not None or closes >= window.closes - day.minute / 2:
            return order
        return replace(order, windows=(*earlier, Window(window.opens, closes)))

    return list(map(tightened, orders))


def time_lacking(day: Day, route: TimedRoute) -> float:
    """By how much some stop is planned too near the end of its slot. A later start may have put it there."""
    lacking = 0.0
    for count, stop in enumerate(filter(is_visit, route.stops), 1):
        if stop.kind == "order" and stop.id in day.orders and (slot := day.orders[stop.id].slot):
            lacking = max(lacking, stop.start - _closing_early(day, slot, count))
    return lacking


def _closing_early(day: Day, slot: Window, stops: int) -> float:
    return slot.closes - min(day.time_in_hand(stops), _MOST_IN_HAND * (slot.closes - slot.opens))


def other_slots(
    day: Day, problem: Problem, routes: Sequence[TimedRoute], order: Order, first: Window, now: float
) -> Iterator[Slot]:
    """Of the slots before and after the `first`, those that the routes have room for. `problem` lacks the order."""
    slots = sorted(_beside(day, order, first, now), key=lambda slot: abs(slot.opens - first.opens))[: _MOST_SLOTS - 1]
    windows = (Window(slot.opens, _closing_early(day, slot, _STOPS_BEFORE_A_NEW_ONE)) for slot in slots)
    options = [replace(order, id=f"\0{window}", windows=(window,), late_cost=None) for window in windows]
    problem = dataclasses.replace(problem, orders=tuple(with_time_in_hand(day, problem.orders, routes)))
    for slot, added in zip(slots, cheapest_insertions(problem, routes, options), strict=True):
        if added is not None:
            yield Slot(slot.opens, slot.closes, added)


def _beside(day: Day, order: Order, first: Window, now: float) -> Iterator[Window]:
    """One after the other through the order's windows, cut to fit them. A piece under half the length is no slot."""
    length = slot_length(day, order)
    for number in (*range(-_MOST_SLOTS, 0), *range(1, _MOST_SLOTS)):
        opens = first.opens + number * length
        for window in order.windows:
            slot = Window(max(opens, window.opens, day.span.opens), min(opens + length, window.closes, day.span.closes))
            if slot.closes - max(slot.opens, now) >= min(length, window.closes - window.opens) / 2 > 0:
                yield slot

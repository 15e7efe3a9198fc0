"""A later day as it would begin: the fleet on that date, the orders that wait for it, and its draft."""

import dataclasses
from datetime import date, timedelta
from math import floor

from msgspec.structs import replace

from voltant.dispatch.planning.bonds import without_links_to
from voltant.dispatch.state.day import Day, Draft, State
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.orders import OrderRecord
from voltant.errors import InputError
from voltant.formats.scenario_settings import check_date
from voltant.model.days import on_day, retimed_order, retimed_vehicle, starts_later
from voltant.model.plan import StopKey, TimedStop, is_visit
from voltant.model.problem import Calendar, Order, Vehicle

Waiting = dict[date, list[OrderRecord]]


def date_of(day: Day, order: Order) -> date | None:
    """The later day that an order waits for. None if it is today's."""
    calendar = day.base.calendar
    if calendar is None or not day.is_for_later(order):
        return None
    past_midnight = max(0.0, day.span.closes - 24)  # so much of a morning belongs to the night shift before it
    return calendar.moment(max(order.windows[0].opens, order.release) - past_midnight).date()


def waiting_orders(day: Day) -> Waiting:
    waiting: Waiting = {}
    begun = {stop.id for van in day.working() for stop in van.itinerary.driven if is_visit(stop)}
    for record in day.orders.values():
        if not record.cancelled and (when := date_of(day, record.order)) and record.order.id not in begun:
            waiting.setdefault(when, []).append(record)
    return waiting


def as_seen_on(day: Day, when: date, order: Order) -> Order:
    """With its times counted from the start of that day."""
    offset = _offset(day, when)
    order = retimed_order(order, lambda at: at - offset)
    return replace(order, release=max(0.0, order.release))


def vehicle_on(day: Day, when: date, vehicle: Vehicle) -> Vehicle:
    """A shift keeps its clock times, unless it is dated ahead. Then it keeps its moments until its day has come."""
    assert day.date is not None
    offset = _offset(day, when)
    daily = on_day(day.problem((), [vehicle]), (when - day.date).days).vehicles[0]
    if not starts_later(day.base, vehicle):
        return daily
    assert day.base.calendar is not None
    first = day.base.calendar.moment(vehicle.shift.opens).date()
    if when > first:
        then = Day(on_day(day.problem((), ()), (first - day.date).days), day.policy)
        return vehicle_on(then, when, vehicle_on(day, first, vehicle))
    dated = retimed_vehicle(vehicle, lambda at: at - offset)
    if vehicle.rest and vehicle.rest.window.opens < _offset(day, day.date + timedelta(days=1)):
        return replace(dated, rest=daily.rest)  # a clock time, which is for every day
    return dated


def day_on(day: Day, when: date) -> Day:
    """It shares no state with `day`. Its vans have the routes of its draft.

    They have the charge that the night will give them, or else that which the office stated.
    """
    if day.date is None:
        raise InputError("date: a benchmark file has only one day")
    if when <= day.date:
        raise InputError(f"date: {when} is over")
    check_date("date", when)
    vans = {
        van.id: Van(vehicle_on(day, when, van.record), "broken" if van.halted == "broken" else None)
        for van in day.vans.values()
        if not van.removed
    }
    levels = levels_on(day, when)
    for van in vans.values():
        van.days_off = day.vans[van.id].days_off
        van.ready_level = levels.get(van.id)
    orders = {record.order.id: _record_on(day, when, record) for record in waiting_orders(day).get(when, [])}
    sooner = {name for name, record in day.orders.items() if (date_of(day, record.order) or day.date) < when}
    sooner |= {name for name, record in day.orders.items() if record.cancelled}
    for record in orders.values():
        record.order = without_links_to(record.order, sooner)
    problem = dataclasses.replace(day.problem((), ()), chargers=tuple(day.chargers().values()))
    problem = on_day(problem, (when - day.date).days)
    problem = dataclasses.replace(problem, vehicles=tuple(van.record for van in vans.values()))
    problem = dataclasses.replace(problem, night=replace(problem.night, enabled=False))
    state = State(orders, vans, dict(problem.charger_by_id), released=list(day.state.released))
    begin_with(state, day.state.drafts.get(when, Draft()))
    return Day(problem, day.policy, state)


def _record_on(day: Day, when: date, record: OrderRecord) -> OrderRecord:
    slot = record.slot and record.slot.shifted(-_offset(day, when))
    return OrderRecord(as_seen_on(day, when, record.order), set_aside=record.set_aside, slot=slot)


def keep_slots(day: Day, later: Day) -> None:
    """What a later day's draft has promised is kept with today's records."""
    assert later.date is not None
    for name, record in later.orders.items():
        if record.slot and name in day.orders and day.orders[name].slot is None:
            day.orders[name].slot = record.slot.shifted(_offset(day, later.date))
            day.has_new_slots = True


def levels_on(day: Day, when: date) -> dict[str, float]:
    """Of the vans that charge at their depots, in whole tenths of a kWh, so that a draft rests on something steady."""
    levels = day.state.night.expected_levels(_offset(day, when))
    return {name: floor(10 * level + 1e-6) / 10 for name, level in levels.items()}


def begin_with(state: State, draft: Draft) -> None:
    """Give the vans the draft's sequences and locks. The day's first plan times them and fits in what is missing."""
    taken = {stop.id for van in state.vans.values() for stop in van.itinerary.stops}
    for van in state.vans.values():
        if van.night_shift or van.halted:
            continue
        van.lock = tuple(stop for stop in draft.locks.get(van.id, ()) if stop[0] in state.orders)
        stops = [stop for stop in draft.routes.get(van.id, ()) if _still_exists(state, van, stop, taken)]
        if any(kind != "reload" for _, kind in stops):
            van.itinerary.plan_afresh(_untimed(state, van, stops))
            van.itinerary.hold(0)


def _still_exists(state: State, van: Van, stop: StopKey, taken: set[str]) -> bool:
    name, kind = stop
    if kind == "reload":
        return van.record.reload is not None
    return name in state.orders and name not in taken and (kind == "order" or bool(state.orders[name].order.drop))


def _untimed(state: State, van: Van, sequence: list[StopKey]) -> list[TimedStop]:
    vehicle = van.record
    start = TimedStop.passing(vehicle.start_id, "start", vehicle.start, vehicle.shift.opens, van.depot_level, ())
    stops = [start]
    for name, kind in sequence:
        place = vehicle.start if kind == "reload" else state.orders[name].order.work(kind).place
        stops.append(replace(start, id=name, kind=kind, place=place))
    return [*stops, replace(start, id=vehicle.end_id, kind="end", place=vehicle.end or stops[-1].place)]


def _offset(day: Day, when: date) -> float:
    calendar = day.base.calendar
    assert calendar is not None
    return calendar.hours(Calendar(when, calendar.timezone).origin)

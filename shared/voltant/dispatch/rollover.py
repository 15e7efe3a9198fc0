"""From the end of one day to the start of the next.

Shifts, breaks and opening hours keep their clock times, and orders their moments. Each van keeps its record, its
charge and its breakdown. One that is in the middle of a shift works on, and its route joins yesterday's record.
"""

import dataclasses
from datetime import timedelta
from typing import NamedTuple

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.office.later_days import begin_with, vehicle_on
from voltant.dispatch.output.record import day_record
from voltant.dispatch.output.viewing import note_history
from voltant.dispatch.planning.bonds import without_links_to
from voltant.dispatch.state.day import Day, Draft, State
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.orders import OrderRecord
from voltant.dispatch.state.stored import pack, unpack
from voltant.dispatch.tracking.timetable import whereabouts
from voltant.errors import InputError
from voltant.model.days import day_length, day_span, on_day, retimed_order, retimed_vehicle
from voltant.model.loads import exceeds
from voltant.model.plan import Unserved, is_visit
from voltant.model.problem import Problem, Vehicle, Window


class Morning(NamedTuple):
    problem: Problem
    state: State
    given_up: tuple[Unserved, ...]  # the orders that end with the day unserved


def next_day(day: Day, now: float) -> Morning:
    """The day itself is left as it is."""
    if day.base.calendar is None:
        raise InputError("a benchmark file has no next day")
    elapsed = day_length(day.base.calendar)
    today = unpack(pack(day.state), day.base)
    problem = on_day(day.problem((), ()), 1)
    vans = {name: _van_tomorrow(day, van, now, elapsed) for name, van in today.vans.items()}
    vans = {name: van for name, van in vans.items() if not van.removed or van.itinerary.committed}
    problem = dataclasses.replace(problem, vehicles=tuple(van.record for van in vans.values()))

    on_shift = [van for van in vans.values() if van.night_shift]
    in_hand = {name for van in on_shift for name in _orders_of(van)}
    opens = min(day_span(problem).opens, now - elapsed) if on_shift else day_span(problem).opens
    stuck = {name: van.id for van in day.working() for name in van.itinerary.cargo}
    unserved = {entry.id: entry for entry in day_record(day).plan.unserved}
    orders, given_up = {}, []
    for name, record in today.orders.items():
        record = _shifted_record(record, -elapsed)
        is_open = name in unserved or (day.is_for_later(day.order(name)) and not day.last_finished(name))
        if name in in_hand:
            orders[name] = record
        elif record.cancelled or not is_open:
            continue
        elif name in unserved and unserved[name].reason == "failed":
            given_up.append(unserved[name])
        elif name in stuck:
            given_up.append(Unserved(name, "unreachable", f"its goods were on board {stuck[name]} when the day ended"))
        elif carried := _carried_over(record, opens):
            orders[name] = carried
        else:
            given_up.append(record.unserved or Unserved(name, "window", "its window closed with the day"))

    dealt_with = {*today.orders, *today.archived} - orders.keys() - {entry.id for entry in given_up}
    for record in orders.values():
        record.order = without_links_to(record.order, dealt_with)
    problem = dataclasses.replace(problem, orders=tuple(record.order for record in orders.values()))
    state = State(orders, vans, dict(problem.charger_by_id))
    _carry_the_night(today, state, elapsed)
    _carry_office_work(today, state, problem)
    if on_shift:
        state.yesterday = pack(replace(day.state, yesterday=None))
        state.disturbed = day.state.disturbed
    return Morning(problem, state, tuple(given_up))


def _carry_the_night(today: State, state: State, elapsed: float) -> None:
    state.night = today.night
    state.night.shift_times(-elapsed)
    levels = state.night.expected_levels(0.0)
    for name in state.night.parked.keys() & state.vans.keys():
        if state.vans[name].night_shift is None:
            state.vans[name].ready_level = levels.get(name)


def _carry_office_work(today: State, state: State, problem: Problem) -> None:
    """The new day begins with its draft. A removed charger stays only while a van's route still names it."""
    assert problem.calendar is not None
    date = problem.calendar.day
    named = {stop.id for van in state.vans.values() for stop in van.itinerary.stops if stop.kind == "charger"}
    for name in today.removed_chargers:
        if name in named:
            state.removed_chargers.append(name)
        else:
            del state.chargers[name]
    for van in state.vans.values():
        van.days_off = tuple(off for off in van.days_off if off >= date)
    state.review = today.review
    state.released = [released for released in today.released if released >= date]
    state.drafts = {later: draft for later, draft in today.drafts.items() if later > date}
    begin_with(state, today.drafts.get(date, Draft()))


def end_night_shifts(day: Day, now: float) -> Day | None:
    """Give each van that has finished yesterday's shift its new one. Returns yesterday, if its record has changed."""
    finished = [van for van in day.vans.values() if van.night_shift and _has_finished_its_shift(van, now)]
    if not finished or day.state.yesterday is None:
        return None
    note_history(day, now)
    state = unpack(day.state.yesterday, day.base)
    problem = on_day(day.problem((), ()), -1)
    assert problem.calendar is not None
    elapsed = day_length(problem.calendar)
    for van in finished:
        day.vans[van.id] = _afresh(day, van, van.record, now)
        for stop in state.vans[van.id].itinerary.ahead:
            if is_visit(stop) and stop.id in day.orders and not van.itinerary.find((stop.id, stop.kind)):
                state.orders.pop(stop.id, None)  # it is today's now
        taken_over = {name for other in day.vans.values() for name in _orders_of(other)}
        for name in _orders_of(van):
            state.orders[name] = _shifted_record(day.orders[name], elapsed)
            if name not in taken_over and (name in van.itinerary.cargo or van.itinerary.find((name, "order"))):
                del day.orders[name]
                day.state.archived.append(name)
        _shift_van(van, elapsed)
        state.vans[van.id] = replace(van, record=state.vans[van.id].record, night_shift=None)
        day.request_replan(Cause("vehicle_joined", f"{van_name(van.id)} has ended its night shift", van.id))
    day.state.yesterday = pack(state) if any(van.night_shift for van in day.vans.values()) else None
    problem = dataclasses.replace(problem, vehicles=tuple(van.record for van in state.vans.values()))
    return Day(problem, day.policy, state)


def awaiting_next_shift(day: Day, entry: Unserved) -> Unserved | None:
    """The truer reason for an order that a van may serve tonight, since that shift is not planned yet."""
    if day.state.yesterday is None:
        return None
    order = day.order(entry.id)
    for van in day.vans.values():
        vehicle = van.record
        in_its_shift = any(w.opens < vehicle.shift.closes and vehicle.shift.opens < w.closes for w in order.windows)
        suits = order.skills <= vehicle.skills and exceeds(order.load, vehicle.capacity) is None
        if van.night_shift and in_its_shift and suits and order.vehicle in (None, van.id):
            when = day.base.show_time(van.night_shift.shift.closes)
            return Unserved(
                order.id, "fleet_full", f"it waits for {van_name(van.id)}'s next shift, planned from {when}"
            )
    return None


def _has_finished_its_shift(van: Van, now: float) -> bool:
    itinerary = van.itinerary
    if now < van.vehicle.shift.closes or any(map(is_visit, itinerary.ahead)):
        return False
    return itinerary.home or not itinerary.stops or bool(van.halted) or now >= van.record.shift.opens


def _van_tomorrow(day: Day, van: Van, now: float, elapsed: float) -> Van:
    assert day.date is not None
    record = vehicle_on(day, day.date + timedelta(days=1), van.record)
    if not _is_in_mid_shift(van, now):
        return _afresh(day, van, record, now)
    terms = retimed_vehicle(van.vehicle, lambda at: at - elapsed)
    _shift_van(van, -elapsed)
    return replace(van, record=record, night_shift=terms)


def _is_in_mid_shift(van: Van, now: float) -> bool:
    """Its shift runs on, or it is out with work to do."""
    itinerary, shift = van.itinerary, van.vehicle.shift
    if shift.opens <= now < shift.closes:
        return True
    at_work = itinerary.left_depot and any(map(is_visit, itinerary.ahead))
    return at_work and not van.halted and van.night_shift is None


def _afresh(day: Day, van: Van, record: Vehicle, now: float) -> Van:
    """It starts from its own depot. Its charge is known if it has reported one, or has not moved since it did."""
    level = van.level
    if van.heard.soc is not None and van.itinerary.committed:
        level = max(0.0, whereabouts(day, van, now)[1])
    halted = van.halted if van.halted == "broken" else None
    return Van(record, halted, level=level, days_off=van.days_off, removed=van.removed)


def _orders_of(van: Van) -> list[str]:
    stops = van.itinerary.stops
    names = [stop.id for stop in stops if is_visit(stop)] + [name for stop in stops for name in stop.loaded]
    return list(dict.fromkeys([*names, *van.itinerary.cargo]))


def _shift_van(van: Van, by: float) -> None:
    van.itinerary.shift_times(by)
    van.heard.shift_times(by)
    van.briefings = [replace(briefing, time=briefing.time + by) for briefing in van.briefings]
    van.overdue = van.overdue and (van.overdue[0], van.overdue[1] + by)


def _shifted_record(record: OrderRecord, by: float) -> OrderRecord:
    history = [replace(entry, time=entry.time + by) for entry in record.history]
    reopened = None if record.reopened_at is None else record.reopened_at + by
    order = retimed_order(record.order, lambda at: at + by)
    slot = record.slot and record.slot.shifted(by)
    planned = {kind: at + by for kind, at in record.planned.items()}
    return replace(record, order=order, history=history, reopened_at=reopened, planned=planned, slot=slot)


def _carried_over(record: OrderRecord, opens: float) -> OrderRecord | None:
    """An open order carries over if one of its windows reaches into tomorrow's shifts."""

    def left_of(windows: tuple[Window, ...]) -> tuple[Window, ...]:
        return tuple(Window(max(0.0, window.opens), window.closes) for window in windows if window.closes > opens)

    order = record.order
    drop = order.drop and replace(order.drop, windows=left_of(order.drop.windows))
    if not (windows := left_of(order.windows)) or (drop and not drop.windows):
        return None
    order = replace(order, windows=windows, drop=drop, release=max(0.0, order.release))
    slot = record.slot if record.slot and record.slot.closes > opens else None
    return OrderRecord(order, set_aside=record.set_aside, history=record.history, slot=slot, promised=slot is not None)

"""How the day stands: each van, each order, and what needs attention."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from voltant.dispatch.causes import van_name
from voltant.dispatch.night.output import night_alerts
from voltant.dispatch.output.view import ChargerView, OrderView, VanView, View
from voltant.dispatch.planning.vehicles import energy_to_refuge
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.orders import Happening, OrderRecord
from voltant.dispatch.tracking.timetable import ROUNDING, is_in_sight, whereabouts
from voltant.model.geometry import between, share_of
from voltant.model.objective import summarise
from voltant.model.plan import Summary, TimedStop, is_visit
from voltant.model.problem import Place
from voltant.model.schedule import TOLERANCE
from voltant.wire.outbound import Alert, OrderState, VanStatus

_WORK: dict[str, VanStatus] = {"charger": "charging", "break": "resting"}
_STATES = ("waiting", "planned", "on_board", "served", "failed", "unserved", "cancelled")

Visits = list[tuple[Van, int, TimedStop]]


def view(day: Day, now: float) -> View:
    vans = tuple(_van(day, van, now) for van in day.vans.values() if not day.is_gone(van))
    orders = tuple(order_views(day))
    plugged = Counter(van.heading for van in vans if van.status == "charging")
    chargers = tuple(ChargerView(charger, plugged[name]) for name, charger in day.chargers().items())
    alerts = (*_van_alerts(day, vans), *_other_alerts(day, orders), *night_alerts(day, now))
    review = day.state.review, not day.is_under_review
    return View(now, day.span, vans, orders, chargers, alerts, whole_day(day), day.state.dropped_readings, *review)


def whole_day(day: Day) -> Summary:
    """What has been driven and what is planned."""
    working = day.working()
    problem = day.problem((record.order for record in day.orders.values()), (van.vehicle for van in working))
    return summarise(problem, map(day.route, working), len(day.unserved()))


def _van(day: Day, van: Van, now: float) -> VanView:
    itinerary, battery, heard = van.itinerary, van.vehicle.battery, van.heard.at
    place, level = whereabouts(day, van, now)
    stop = None if itinerary.phase == "parked" else itinerary.next
    silent = False
    if itinerary.stops and not itinerary.home and not van.halted:
        at_home = (k for k in range(itinerary.done, 0, -1) if itinerary.is_homecoming(k))
        due_out = itinerary.stops[next(at_home, 0)].depart
        silent = now - (due_out if heard is None else max(heard, due_out)) > day.silence
    if stop and not van.halted and not is_in_sight(day, van, now):
        stop, place = _by_the_plan(day, van, now) or (stop, place)
    soc = None if battery is None else min(1.0, max(0.0, level / battery.capacity))
    low = battery is not None and level < battery.reserve - 1e-3 and not itinerary.home
    status, heading = _status(day, van, stop, now), stop.id if stop else None
    learned = van.pace.value, van.consumption.value
    return VanView(
        van.record,
        status,
        place,
        soc,
        itinerary.driven,
        heading,
        heard,
        silent,
        low,
        *learned,
        locked=tuple(name for name, _ in day.locked_stops(van)),
        days_off=van.days_off,
        off=day.is_off(van) and not van.removed,
        removed=van.removed,
        unreleased=day.awaits_release(van),
    )


def _by_the_plan(day: Day, van: Van, now: float) -> tuple[TimedStop, Place] | None:
    """Where a van that nobody sees would be, if that is beyond its next stop."""
    itinerary = van.itinerary
    last = len(itinerary.stops) - 1 if itinerary.held is None else itinerary.held
    index = itinerary.committed
    while index < last and itinerary.stops[index].depart < now:
        index += 1
    if index == itinerary.committed or van.heard.announces:
        return None
    origin, stop = itinerary.stops[index - 1 : index + 1]
    return stop, between(day.base, origin.place, stop.place, share_of(origin.depart, stop.arrive, now))


def _status(day: Day, van: Van, stop: TimedStop | None, now: float) -> VanStatus:
    itinerary = van.itinerary
    if van.halted:
        return van.halted
    if itinerary.home:
        on_duty = day.base.calendar is not None and now < van.vehicle.shift.closes and not day.is_off(van)
        return "idle" if on_duty else "finished"
    if stop is None:
        return "waiting" if itinerary.done else "idle"
    if itinerary.phase == "there" and stop is itinerary.next:
        return _WORK.get(stop.kind, "serving") if now >= stop.start - ROUNDING else "waiting"
    if now < stop.arrive or is_in_sight(day, van, now):
        return "driving"
    return _WORK.get(stop.kind, "serving") if stop.start <= now <= stop.finish else "waiting"


def order_views(day: Day) -> Iterator[OrderView]:
    visits: dict[str, Visits] = {}
    for van in day.working():
        for index, stop in enumerate(van.itinerary.stops):
            if is_visit(stop):
                visits.setdefault(stop.id, []).append((van, index, stop))
    for name, record in day.orders.items():
        yield _order(day, record, visits.get(name, []))


def order_view(day: Day, name: str) -> OrderView:
    return _order(day, day.orders[name], list(day.visits_to(name)))


def _order(day: Day, record: OrderRecord, visits: Visits) -> OrderView:
    state = _order_state(day, record, visits)
    note = record.unserved.detail if record.unserved and state == "unserved" else ""
    promise: dict[str, Any] = {"slot": record.slot, "promise_broken": _is_promise_broken(record, state, visits)}
    if not visits:
        return OrderView(record.order, state, note=note, is_for_later=day.is_for_later(record.order), **promise)
    finished = [stop for _, _, stop in visits if stop.evidence]
    van, _, stop = visits[min(len(finished), len(visits) - 1)]  # of a pickup and its drop-off, the one that is next
    evidence = finished[-1].evidence if finished else None
    return OrderView(record.order, state, van.id, stop.start, stop.late, evidence, stop.note or note, **promise)


def _is_promise_broken(record: OrderRecord, state: OrderState, visits: Visits) -> bool:
    """Its stop was, or is planned to be, after the slot, or it has no van any more."""
    if record.slot is None or state == "cancelled":
        return False
    if not visits:
        return state == "unserved" and record.unserved is not None
    return any(stop.kind == "order" and stop.start > record.slot.closes + TOLERANCE for _, _, stop in visits)


def _order_state(day: Day, record: OrderRecord, visits: Visits) -> OrderState:
    closing = next((stop for _, _, stop in visits if stop.evidence and day.closes_order(stop)), None)
    if closing and not closing.failed:
        return "served"
    if record.cancelled:
        return "cancelled"
    if closing:
        return "failed"
    if day.is_for_later(record.order):
        return "waiting"
    ahead = [(van, index) for van, index, stop in visits if stop.evidence is None]
    if record.unserved or not ahead:
        return "unserved"
    van, index = ahead[0]
    if record.order.drop and record.order.id in van.itinerary.cargo:
        return "on_board"
    return "next" if index <= van.itinerary.committed else "planned"


def note_history(day: Day, now: float) -> None:
    """Add to each order's history whatever has become of it since the last time."""
    for shown in order_views(day):
        record = day.orders[shown.order.id]
        state = "planned" if shown.state == "next" else shown.state
        last = next((entry for entry in reversed(record.history) if entry.event in _STATES), None)
        if last is None or (last.event, last.vehicle, last.evidence) != (state, shown.vehicle, shown.evidence):
            if day.state.ticks and last and last.vehicle and shown.vehicle not in (None, last.vehicle):
                record.moves += 1
            at = now
            if state in ("served", "failed", "on_board") and (finished := day.last_finished(shown.order.id)):
                at = finished[2].finish if last is None or last.event != state else now
            record.note(Happening(at, state, shown.vehicle, shown.evidence, shown.note))


def note_planned_times(day: Day) -> None:
    """What the real times are held against later."""
    for van in day.working():
        for stop in filter(is_visit, van.itinerary.ahead):
            planned = day.orders[stop.id].planned
            if not van.itinerary.committed or stop.kind not in planned:
                planned[stop.kind] = stop.start


def _van_alerts(day: Day, vans: tuple[VanView, ...]) -> Iterator[Alert]:
    for shown in vans:
        van = day.vans[shown.vehicle.id]
        who, battery = van_name(van.id), van.vehicle.battery
        if van.halted:
            what = "has broken down" if van.halted == "broken" else "cannot reach any charger"
            aboard = f", with {', '.join(van.itinerary.cargo)} on board" if van.itinerary.cargo else ""
            yield Alert(van.halted, f"{who} {what}{aboard}", van.id)
        elif shown.low_battery and battery and shown.soc is not None:
            nearest, _ = energy_to_refuge(day, van.vehicle, shown.place, ())
            worse = "" if nearest <= shown.soc * battery.capacity else ", and cannot reach any charger"
            yield Alert("low_battery", f"{who} is at {shown.soc:.0%}, under its reserve{worse}", van.id)
        if shown.silent:
            since = "" if shown.heard is None else f" since {day.base.show_time(shown.heard)}"
            yield Alert("silent", f"no word from {who}{since}; it is taken to follow its plan", van.id)
        elif (
            van.overdue
            and van.itinerary.ahead
            and (spot := van.heard.spot)
            and spot.last - van.overdue[1] >= day.silence
        ):
            yield Alert("late", f"{who} is late: it has not moved since {day.base.show_time(van.overdue[1])}", van.id)


def _other_alerts(day: Day, orders: tuple[OrderView, ...]) -> Iterator[Alert]:
    for entry in day.unserved():
        yield Alert("unserved", f"order {entry.id} is unserved: {entry.detail}", order=entry.id)
    for shown in orders:
        name, vehicle = shown.order.id, shown.vehicle or ""
        if shown.state == "failed":
            yield Alert("failed", f"order {name} failed" + (f": {shown.note}" if shown.note else ""), vehicle, name)
        elif shown.promise_broken and shown.slot and shown.state in ("planned", "next"):
            slot = f"{day.base.show_time(shown.slot.opens)} to {day.base.show_time(shown.slot.closes)}"
            late = day.base.show_duration(shown.late)
            yield Alert("late", f"order {name} will be {late} late for its promised slot of {slot}", vehicle, name)
        elif shown.late and shown.state not in ("served", "cancelled"):
            yield Alert("late", f"order {name} will be {day.base.show_duration(shown.late)} late", vehicle, name)
    for name, charger in day.chargers().items():
        if not charger.in_service:
            yield Alert("charger_out", f"charger {name} is out of service", charger=name)
    if day.is_under_review and any(van.itinerary.stops and day.awaits_release(van) for van in day.vans.values()):
        yield Alert("unreleased", "today's plan has not been released, so the drivers cannot see it")
    for text in day.state.set_aside:
        yield Alert("set_aside", text)

"""From clients' messages to the dispatcher's events."""

from datetime import date, timedelta

from msgspec.structs import replace

from voltant.dispatch import events
from voltant.dispatch.night.messages import night_event
from voltant.dispatch.office.later_days import date_of
from voltant.dispatch.office.links import checked_links
from voltant.dispatch.state.day import Day
from voltant.errors import InputError, UnknownIdError
from voltant.formats.columns import CHARGERS
from voltant.formats.faults import quoted
from voltant.formats.plan_json import time_in
from voltant.formats.rows import charger_from_row, correction_from_row, order_from_row, vehicle_from_row
from voltant.formats.schema import match_header
from voltant.model.problem import Charger, Order, Place, Problem
from voltant.wire import inbound
from voltant.wire.limits import MAX_DAYS_OFF


def to_event(message: inbound.Inbound, day: Day, now: float, problem: Problem | None = None) -> events.Event:
    """`problem` reads rows in place of the day's own, whose look-ups of addresses would wait."""
    problem = problem or day.base
    match message:
        case inbound.Telemetry():
            return _reading(message, problem, now)
        case inbound.Request():
            return events.OrderPlaced(_new_order(day, order_from_row(problem, message.row)))
        case inbound.Cancel():
            return events.OrderCancelled(message.id)
        case inbound.Reopen():
            return events.OrderReopened(message.id)
        case inbound.Pin():
            if message.id in day.orders:
                checked_links(day, replace(day.order(message.id), vehicle=message.vehicle))
            return events.OrderPinned(message.id, message.vehicle)
        case inbound.ChargerChange():
            return _charger(message, day, problem)
        case inbound.Removal():
            return events.VehicleRemoved(message.id) if message.vehicle else events.ChargerRemoved(message.id)
        case inbound.DaysOff():
            return events.DaysOffChanged(message.id, _days_off(message.days, day))
        case inbound.RouteLock():
            return route_locked(message, day)
        case inbound.Release():
            return events.DayReleased(message.date, message.released)
        case inbound.PlugReport() | inbound.Prices():
            return night_event(message, problem, now)
        case inbound.Amend():
            if message.id not in day.orders:
                raise UnknownIdError(f"id: there is no order {message.id}")
            return events.OrderChanged(checked_links(day, order_from_row(problem, message.row, day.order(message.id))))
        case inbound.Correction():
            return _correction(message, problem)
        case inbound.VehicleChange():
            known = day.vans.get(message.id)
            base = known.record if known and not known.removed else None
            return events.VehicleChanged(vehicle_from_row(problem, message.row, base))
    raise TypeError(f"{type(message).__name__} is not an event")


def _new_order(day: Day, order: Order) -> Order:
    """One that is sent again changes nothing, whatever it says."""
    return order if order.id in day.orders else checked_links(day, order)


def route_locked(message: inbound.RouteChange, day: Day) -> events.RouteLocked:
    names = tuple(map(str, message.orders))
    when = message.date
    if when is None and names and names[0] in day.orders:
        when = date_of(day, day.order(names[0]))
    return events.RouteLocked(message.id, names, None if when == day.date else when)


def _charger(message: inbound.ChargerChange, day: Day, problem: Problem) -> events.Event:
    """With `status`, the other cells count only for a charger that is new: the first release passed them over."""
    known = day.chargers().get(message.id)
    cells = {name: value for name, value in message.row.items() if name != "status"}
    columns = match_header(CHARGERS, cells).columns
    is_whole_row = "power_kw" in columns and bool(columns.keys() & {"lat", "address"})
    if message.status and (known or not is_whole_row):
        return events.ChargerChanged(message.id, message.status == "ok")
    if len(columns) == 1:
        raise InputError("status: give either that, as ok or out, or cells of the chargers table")
    return events.ChargerStated(_with_status(charger_from_row(problem, cells, known), message.status))


def _with_status(charger: Charger, status: str | None) -> Charger:
    return replace(charger, in_service=status == "ok") if status else charger


def _days_off(spans: list[str], day: Day) -> tuple[date, ...]:
    """Days that are over are left out."""
    if day.date is None:
        raise InputError("days: a benchmark file has no dates")
    days: set[date] = set()
    for span in spans:
        start, _, end = span.partition("/")
        try:
            first = date.fromisoformat(start)
            last = date.fromisoformat(end or start)
        except ValueError:
            example = f"{day.date}, or a first and a last one as in {day.date}/{day.date + timedelta(days=2)}"
            raise InputError(f"days: {quoted(span)} is not a date such as {example}") from None
        if last < first:
            raise InputError(f"days: {span} ends before it starts")
        days.update(first + timedelta(days=n) for n in range(min((last - first).days, MAX_DAYS_OFF) + 1))
        if len(days) > MAX_DAYS_OFF:
            raise InputError(f"days: more than the limit of {MAX_DAYS_OFF} days; remove the vehicle instead")
    return tuple(sorted(off for off in days if off >= day.date))


def _correction(message: inbound.Correction, problem: Problem) -> events.AddressCorrected:
    """It is remembered here, and not when the event is applied, so that replaying a journal touches no file."""
    found = correction_from_row(problem, {"address": message.address, "lat": message.lat, "lon": message.lon})
    assert problem.geocoder
    try:
        problem.geocoder.correct(found.label, found.place)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}; set `corrections` under [geocoder] to a file that can be written"
        raise InputError(f"address: the correction cannot be stored in {cause}") from None
    return events.AddressCorrected(found.label, found.place)


def _reading(message: inbound.Telemetry, day: Problem, now: float) -> events.Reading:
    try:
        # A sender's clock may run ahead, and a reading from the future would shut out all that follow it.
        time = now if message.time is None else min(now, time_in(day, message.time))
    except InputError as error:
        raise InputError(f"time: {error}") from None
    x, y = (message.x, message.y) if message.lat is None else (message.lon, message.lat)
    if day.calendar and message.lat is None and x is not None:
        raise InputError("x: a scenario's positions are `lat` and `lon`")
    place = None if x is None or y is None else Place(x, y)
    soc = None if message.soc_pct is None else message.soc_pct / 100
    return events.Reading(
        message.vehicle,
        time,
        place,
        soc,
        done=message.done,
        status=message.status,
        failed=message.failed,
        note=message.note or "",
        heading=message.heading,
        stop=message.stop,
        ref=message.ref,
        stamped=message.time is not None,
    )

"""From clients' messages to the dispatcher's events."""

from voltant.dispatch import events
from voltant.dispatch.state.day import Day
from voltant.errors import InputError, UnknownIdError
from voltant.formats.plan_json import time_in
from voltant.formats.rows import correction_from_row, order_from_row, vehicle_from_row
from voltant.model.problem import Place, Problem
from voltant.wire import inbound


def to_event(message: inbound.Inbound, day: Day, now: float, problem: Problem | None = None) -> events.Event:
    """`problem` reads rows in place of the day's own, whose look-ups of addresses would wait."""
    problem = problem or day.base
    match message:
        case inbound.Telemetry():
            return _reading(message, problem, now)
        case inbound.Request():
            return events.OrderPlaced(order_from_row(problem, message.row))
        case inbound.Cancel():
            return events.OrderCancelled(message.id)
        case inbound.Reopen():
            return events.OrderReopened(message.id)
        case inbound.Pin():
            return events.OrderPinned(message.id, message.vehicle)
        case inbound.ChargerStatus():
            return events.ChargerChanged(message.id, message.status == "ok")
        case inbound.Amend():
            if message.id not in day.orders:
                raise UnknownIdError(f"id: there is no order {message.id}")
            return events.OrderChanged(order_from_row(problem, message.row, day.order(message.id)))
        case inbound.Correction():
            return _correction(message, problem)
        case inbound.VehicleChange():
            known = day.vans.get(message.id)
            return events.VehicleChanged(vehicle_from_row(problem, message.row, known.record if known else None))
    raise TypeError(f"{type(message).__name__} is not an event")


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

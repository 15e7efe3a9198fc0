"""From clients' messages to the dispatcher's events."""

from collections.abc import Callable

from voltant.dispatch import events
from voltant.errors import InputError, UnknownIdError
from voltant.formats.plan_json import time_in
from voltant.formats.rows import order_from_row, vehicle_from_row
from voltant.model.problem import Place, Problem
from voltant.wire import inbound


def to_event(message: inbound.Inbound, day: Problem, known: Callable[[], Problem], now: float) -> events.Event:
    """`known` gives the orders and vehicles as they are now. It is costly, and most messages do without it."""
    match message:
        case inbound.Telemetry():
            return _reading(message, day, now)
        case inbound.Request():
            return events.OrderPlaced(order_from_row(day, message.row))
        case inbound.Cancel():
            return events.OrderCancelled(message.id)
        case inbound.Pin():
            return events.OrderPinned(message.id, message.vehicle)
        case inbound.ChargerStatus():
            return events.ChargerChanged(message.id, message.status == "ok")
        case inbound.Amend():
            if (order := known().order_by_id.get(message.id)) is None:
                raise UnknownIdError(f"id: there is no order {message.id}")
            return events.OrderChanged(order_from_row(day, message.row, order))
        case inbound.VehicleChange():
            return events.VehicleChanged(vehicle_from_row(day, message.row, known().vehicle_by_id.get(message.id)))
    raise TypeError(f"{type(message).__name__} is not an event")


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
    return events.Reading(message.vehicle, time, place, soc, message.done, message.status)

"""A whole day as one document, be it today, a later day's draft or an earlier day as driven."""

from typing import Any, Literal

import msgspec

from voltant.dispatch.output.messages import FleetWriter
from voltant.dispatch.output.view import View
from voltant.dispatch.output.viewing import view, whole_day
from voltant.dispatch.state.day import Day
from voltant.formats.plan_json import plan_document, time_out
from voltant.model.plan import TimedPlan
from voltant.wire.outbound import SearchProgress

DayState = Literal["driven", "today", "draft"]
Document = dict[str, Any]
_OF_A_VEHICLE = ("id", "row", "locked", "days_off")
_LASTING_FLAGS = ("off", "removed", "unreleased")


def whole_plan(day: Day) -> TimedPlan:
    """What has been driven and what is planned."""
    return TimedPlan(tuple(map(day.route, day.working())), tuple(day.unserved()), whole_day(day))


def day_document(day: Day, plan: TimedPlan, state: DayState, now: float) -> Document:
    fleet = msgspec.to_builtins(FleetWriter(day.base).write(_of_that_day(view(day, now)), 0.0, SearchProgress()))
    document = plan_document(day.base, plan)
    if state != "draft":
        _add_planned_times(day, document)
    return document | {
        "date": fleet["date"],
        "state": state,
        "released": day.is_released if state == "draft" else not day.is_under_review,
        "searching": False,
        **{name: fleet[name] for name in ("timezone", "opens", "closes", "objective", "load_names", "orders")},
        "vehicles": [_vehicle(vehicle) for vehicle in fleet["vehicles"]],
        "chargers": [{name: charger[name] for name in ("id", "row", "status")} for charger in fleet["chargers"]],
    }


def _of_that_day(shown: View) -> View:
    return msgspec.structs.replace(shown, orders=tuple(order for order in shown.orders if not order.is_for_later))


def _vehicle(shown: Document) -> Document:
    flags = [flag for flag in shown["flags"] if flag in _LASTING_FLAGS]
    return {name: shown[name] for name in _OF_A_VEHICLE} | {"flags": flags}


def _add_planned_times(day: Day, document: Document) -> None:
    for route in document["routes"]:
        for stop in route["stops"]:
            record = day.orders.get(stop["id"])
            if record and stop["kind"] in record.planned:
                stop["planned"] = time_out(day.base, record.planned[stop["kind"]])

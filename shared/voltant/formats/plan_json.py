"""A plan, or a driven day, as the JSON document that users and other programs read."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, get_args
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant.formats.decoding import explained
from voltant.formats.faults import json_fault, quoted
from voltant.formats.files import read_text
from voltant.formats.legs import is_reached_by_estimate
from voltant.model.plan import AnyPlan, AnyRoute, Evidence, Plan, Reason, Route, Stop, StopKind, Summary, Unserved
from voltant.model.problem import Calendar, Place, Problem, Vehicle

FORMAT = 1
_DIGITS = 6  # rounding stays far inside the evaluator's tolerance, however long the route
_TIMES = ("arrive", "start", "finish", "depart")
_Number = Annotated[float, Meta(ge=-1e15, le=1e15)]  # which also shuts out NaN


def time_out(problem: Problem, at: float) -> float | str | None:
    """A number for a benchmark, ISO 8601 for a scenario, and None for "never"."""
    if not isfinite(at):
        return None
    if problem.calendar is None:
        return round(at, _DIGITS)
    # Whole seconds would be coarser than the evaluator's tolerance, and a sound plan would fail its check.
    return _iso_time(problem.calendar, round(at * 3_600_000))


@lru_cache(maxsize=1 << 15)
def _iso_time(calendar: Calendar, milliseconds: int) -> str:
    """Most of a plan's times are those of the plan before."""
    local = (calendar.origin + timedelta(milliseconds=milliseconds)).astimezone(ZoneInfo(calendar.timezone))
    return local.isoformat(timespec="milliseconds" if local.microsecond else "seconds")


def time_in(problem: Problem, value: object) -> float:
    """The inverse of `time_out`. ISO 8601 without an offset is taken as local time."""
    if problem.calendar is None:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e15:
            raise InputError(f"{quoted(value)} is not a time; on a benchmark day times are numbers")
        return float(value)
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
        moment = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(problem.calendar.timezone))
        hours = problem.calendar.hours(moment.astimezone(UTC))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{quoted(value)} is not an ISO 8601 time, such as {time_out(problem, 9.5)}") from None
    if not 1900 < moment.year < 9000:
        raise InputError(f"{quoted(value)} is not in a plausible year")
    return hours


def position(problem: Problem, place: Place) -> dict[str, float]:
    return {"lat": place.y, "lon": place.x} if problem.calendar else {"x": place.x, "y": place.y}


def plan_document(problem: Problem, plan: AnyPlan) -> dict[str, Any]:
    """Durations (`late`, `charging_time`, `lateness`) are hours in a scenario."""
    return {
        "format": FORMAT,
        "summary": {name: round(value, _DIGITS) for name, value in msgspec.structs.asdict(plan.summary).items()},
        "routes": [route_document(problem, route) for route in plan.routes],
        "unserved": [msgspec.structs.asdict(entry) for entry in plan.unserved],
    }


def route_document(problem: Problem, route: AnyRoute) -> dict[str, Any]:
    return {"vehicle": route.vehicle, "stops": list(_stops_out(problem, route.written()))}


def _stops_out(problem: Problem, route: Route) -> Iterator[dict[str, Any]]:
    for number, stop in enumerate(route.stops):
        entry: dict[str, Any] = {"id": stop.id, "kind": stop.kind, **position(problem, stop.place)}
        entry |= {name: time_out(problem, at) for name in _TIMES if (at := getattr(stop, name)) is not None}
        amounts = {"battery": stop.battery, "charge": stop.charge, "late": stop.late or None, "distance": stop.distance}
        entry |= {name: round(amount, _DIGITS) + 0.0 for name, amount in amounts.items() if amount is not None}
        load = stop.load + (0.0,) * (len(problem.load_names) - len(stop.load))
        entry["load"] = [round(amount, _DIGITS) + 0.0 for amount in load]
        if is_reached_by_estimate(problem.travel, route.stops, number):
            entry["estimated"] = True
        if stop.evidence:
            entry["evidence"] = stop.evidence
        if stop.failed:
            entry |= {"failed": True, "note": stop.note}
        yield entry


class _StopIn(Struct):
    id: str | int
    kind: str | None = None
    arrive: float | str | None = None
    start: float | str | None = None
    finish: float | str | None = None
    depart: float | str | None = None
    battery: _Number | None = None
    charge: _Number | None = None
    late: _Number | None = None
    load: tuple[_Number, ...] | _Number = ()
    distance: _Number = 0.0
    lat: Annotated[float, Meta(ge=-90, le=90)] | None = None
    lon: Annotated[float, Meta(ge=-180, le=180)] | None = None
    x: _Number | None = None
    y: _Number | None = None
    evidence: Evidence | None = None
    failed: bool = False
    note: str = ""

    @property
    def place(self) -> Place | None:
        x, y = (self.x, self.y) if self.lat is None else (self.lon, self.lat)
        return None if x is None or y is None else Place(x, y)


class _RouteIn(Struct):
    stops: list[_StopIn]
    vehicle: str | int | None = None


class _UnservedIn(Struct):
    id: str | int
    reason: Reason = "fleet_full"
    detail: str = ""


class _PlanIn(Struct):
    routes: list[_RouteIn]
    unserved: list[_UnservedIn] = []
    summary: Summary = Summary()
    format: int = FORMAT


def load_plan(problem: Problem, path: Path) -> Plan:
    text = read_text(path)
    try:
        return read_plan(problem, msgspec.json.decode(text))
    except (msgspec.DecodeError, RecursionError) as error:
        raise json_fault(path, text, error) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_plan(problem: Problem, document: object) -> Plan:
    """Take a document as it stands; judging it is the evaluator's job. A stop needs only its `id`."""
    try:
        given = msgspec.convert(document, _PlanIn)
    except msgspec.ValidationError as error:
        raise InputError(f"this is not a plan: {explained(error, _PlanIn)}") from None
    if given.format != FORMAT:
        raise InputError(f"the plan has format {given.format}; this release reads format {FORMAT}")
    routes = tuple(
        Route(name, _stops_in(problem, problem.vehicle_by_id.get(name), route.stops, f"route {number}"))
        for number, (name, route) in enumerate(zip(_vehicle_names(problem, given.routes), given.routes, strict=True), 1)
    )
    unserved = tuple(Unserved(str(entry.id), entry.reason, entry.detail) for entry in given.unserved)
    return Plan(routes, unserved, given.summary)


def _vehicle_names(problem: Problem, routes: Sequence[_RouteIn]) -> Iterator[str]:
    """A route that names no vehicle gets the next free one. A benchmark file names none, so any name does there."""
    named = {str(route.vehicle) for route in routes}
    free = (vehicle.id for vehicle in problem.vehicles if vehicle.id not in named)
    for number, route in enumerate(routes, 1):
        foreign = problem.calendar is None and str(route.vehicle) not in problem.vehicle_by_id
        yield next(free, f"left for route {number}") if route.vehicle is None or foreign else str(route.vehicle)


def _stops_in(problem: Problem, vehicle: Vehicle | None, given: Sequence[_StopIn], where: str) -> tuple[Stop, ...]:
    stops: list[Stop] = []
    picked_up = set()
    for number, entry in enumerate(given):
        name = str(entry.id)
        try:
            kind = _kind(problem, vehicle, entry, number, len(given), name in picked_up)
            arrive, start, finish, depart = (
                None if (value := getattr(entry, field)) is None else time_in(problem, value) for field in _TIMES
            )
        except InputError as error:
            raise InputError(f"{where}, stop {number + 1}: {error}") from None
        if kind == "order" and not entry.failed:
            picked_up.add(name)
        place = _place(problem, vehicle, entry, kind) or (stops[-1].place if stops else Place(0.0, 0.0))
        load = entry.load if isinstance(entry.load, tuple) else (entry.load,)
        rest = entry.battery, entry.charge, entry.late or 0.0, load, entry.distance
        stops.append(
            Stop(name, kind, place, arrive, start, finish, depart, *rest, entry.evidence, entry.failed, entry.note)
        )
    return tuple(_keyed(stop, stops[max(0, number - 1) : number + 2]) for number, stop in enumerate(stops))


def _kind(problem: Problem, vehicle: Vehicle | None, entry: _StopIn, number: int, count: int, seen: bool) -> StopKind:
    kinds: tuple[StopKind, ...] = get_args(StopKind)
    if entry.kind is not None:
        if entry.kind not in kinds:
            raise InputError(f"kind {quoted(entry.kind)} is not one of {', '.join(kinds)}")
        return kinds[kinds.index(entry.kind)]
    name = str(entry.id)
    if number == 0 and (vehicle is None or name == vehicle.start_id):
        return "start"
    if number == count - 1 and (vehicle is None or name == vehicle.end_id):
        return "end"
    if order := problem.order_by_id.get(name):
        return "drop" if order.drop and (seen or order.on_board) else "order"
    return "charger" if name in problem.charger_by_id else "order"


def _place(problem: Problem, vehicle: Vehicle | None, entry: _StopIn, kind: StopKind) -> Place | None:
    """The problem says where orders and chargers are. A plan for the rest of a day may start anywhere."""
    name = str(entry.id)
    order, charger = problem.order_by_id.get(name), problem.charger_by_id.get(name)
    if order and kind in ("order", "drop"):
        return order.drop.place if kind == "drop" and order.drop else order.place
    if charger and kind == "charger":
        return charger.place
    if vehicle and vehicle.reload and kind == "reload":
        return vehicle.reload.place
    usual = {"start": vehicle.start, "end": vehicle.end}.get(kind) if vehicle else None
    if (stated := entry.place) is None:
        return usual
    known = (usual, order and order.place, order and order.drop and order.drop.place, charger and charger.place)
    return next((place for place in known if place and _same_spot(place, stated)), stated)


def _keyed(stop: Stop, around: Sequence[Stop]) -> Stop:
    """A break or an open end shares its neighbour's place, including the matrix key that a document omits."""
    if stop.kind not in ("break", "end") or stop.place.key:
        return stop
    twins = (other.place for other in around if other.place.key and _same_spot(other.place, stop.place))
    return msgspec.structs.replace(stop, place=next(twins, stop.place))


def _same_spot(first: Place, second: Place) -> bool:
    return abs(first.x - second.x) < 1e-6 and abs(first.y - second.y) < 1e-6

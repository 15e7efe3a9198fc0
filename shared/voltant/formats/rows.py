"""Orders, vehicles and chargers as flat maps: a message's body is one row of a table.

On a benchmark day places are `x` and `y`, and times and durations are the benchmark's own numbers.
"""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any, TypeVar

from voltant.errors import InputError
from voltant.formats.cells import Cells
from voltant.formats.columns import BENCHMARK_ORDERS, BENCHMARK_VEHICLES, ORDERS, VEHICLES, Schema, match_header
from voltant.formats.entries import read_order, read_vehicle
from voltant.formats.faults import quoted, refuse
from voltant.formats.geography import Region
from voltant.formats.plan_json import position, time_out
from voltant.model.problem import ALWAYS, Battery, Charger, Curve, Load, Order, Place, Problem, Vehicle, Window

Row = dict[str, Any]
T = TypeVar("T")
MAX_FIELDS = 200


def order_from_row(problem: Problem, row: Mapping[str, object], base: Order | None = None) -> Order:
    """Read an order, or with `base` a change to one: the row's fields replace its own, and None clears one.

    Each line of the InputError is "field: cause". Unknown fields are ignored unless they look misspelt.
    """
    schema = ORDERS if problem.calendar else BENCHMARK_ORDERS
    return _read(problem, schema, row, order_to_row(problem, base) if base else {}, read_order)


def vehicle_from_row(problem: Problem, row: Mapping[str, object], base: Vehicle | None = None) -> Vehicle:
    """Like `order_from_row`. On a benchmark day a vehicle is like the first, except where its row says otherwise."""
    defaults = vehicle_to_row(problem, base) if base else {}
    if not base and not problem.calendar and problem.vehicles:
        defaults = vehicle_to_row(problem, problem.vehicles[0]) | {"id": None}
    return _read(problem, VEHICLES if problem.calendar else BENCHMARK_VEHICLES, row, defaults, read_vehicle)


def _read(problem: Problem, schema: Schema, row: object, defaults: Row, reader: Callable[[Cells], T]) -> T:
    if not isinstance(row, Mapping):
        raise InputError(f"expected a map of fields, found {quoted(row)}")
    if len(row) > MAX_FIELDS or not all(isinstance(field, str) and len(field) <= 200 for field in row):
        raise InputError(f"a row has at most {MAX_FIELDS} fields, each named by a short text")
    header = match_header(schema, row)
    given = {column: row[field] for column, field in header.columns.items()}
    superseded = {rival for column in given for rival in _rivals(problem, column)}
    cells = Cells(problem, {column: value for column, value in defaults.items() if column not in superseded} | given)
    entry = reader(cells)
    if problem.calendar and not cells.faults:
        region = Region(vehicle.start for vehicle in problem.vehicles)
        for prefix in ("", "drop_", "end_"):
            if (place := cells.place(prefix)) and (evidence := region.swapped(place)):
                cells.fault(f"{prefix}lat", evidence)
    faults = [(quoted(field), cause) for field, cause in header.faults]
    faults += [(header.columns.get(column, column), cause) for column, cause in cells.faults]
    refuse([f"{field}: {cause}" for field, cause in faults])
    return entry


def _rivals(problem: Problem, column: str) -> list[str]:
    """The columns that say the same thing as this one in another way."""
    for ending, others in (("windows", ("earliest", "latest")), ("earliest", ("windows",)), ("latest", ("windows",))):
        if column.endswith(ending):
            return [column.removesuffix(ending) + other for other in others]
    if column.endswith(("lat", "lon")):
        return [f"{column[:-3]}place"]
    return [f"{column}_{problem.load_names[0]}"] if column in ("load", "capacity") else []


def order_to_row(problem: Problem, order: Order) -> Row:
    """What is left at its default is left out. Several windows are a list of [start, end]."""
    minutes = "_min" if problem.calendar else ""
    row = {
        "id": order.id,
        **_place(problem, order.place),
        **_windows(problem, order.windows),
        f"service{minutes}": _duration(problem, order.service),
        **_amounts(problem, "load", order.load),
        "known_at": time_out(problem, order.release) if order.release else None,
        "kind": order.kind,
        "priority": order.priority or None,
        "skills": _words(order.skills),
        "late_cost_per_hour" if problem.calendar else "late_cost": order.late_cost,
        "vehicle": order.vehicle,
    }
    if drop := order.drop:
        fields = _place(problem, drop.place) | _windows(problem, drop.windows)
        fields[f"service{minutes}"] = _duration(problem, drop.service)
        row |= {f"drop_{column}": value for column, value in fields.items()}
    return _given(row)


def vehicle_to_row(problem: Problem, vehicle: Vehicle) -> Row:
    row = {
        "id": vehicle.id,
        **_place(problem, vehicle.start),
        "shift_start": time_out(problem, vehicle.shift.opens),
        "shift_end": time_out(problem, vehicle.shift.closes),
        **_amounts(problem, "capacity", vehicle.capacity),
        **(_battery(problem, vehicle.battery, vehicle.capacity) if vehicle.battery else {}),
        "skills": _words(vehicle.skills),
        "max_shift_min": _duration(problem, vehicle.longest_shift),
        "open_route": vehicle.end is None or None,
        "reload_min": _duration(problem, vehicle.reload.duration) if vehicle.reload else None,
        "cost_per_day": vehicle.costs.fixed or None,
        "cost_per_km": vehicle.costs.per_distance or None,
        "cost_per_hour": vehicle.costs.per_time or None,
    }
    if vehicle.end not in (None, vehicle.start):
        row |= {f"end_{column}": value for column, value in _place(problem, vehicle.end).items()}
    if rest := vehicle.rest:
        row["break_min"] = _duration(problem, rest.duration)
        row |= {f"break_{column}": value for column, value in _windows(problem, (rest.window,)).items()}
    return _given(row)


def charger_to_row(problem: Problem, charger: Charger) -> Row:
    hours = _windows(problem, charger.hours)
    row = {
        "id": charger.id,
        **_place(problem, charger.place),
        "power_kw": charger.power,
        "plugs": charger.plugs,
        "opens": hours.get("earliest"),
        "closes": hours.get("latest"),
        "hours": hours.get("windows"),
        "plug_types": _words(charger.plug_types),
        "curve": _curve(charger.curve),
        "stop_min": _duration(problem, charger.stop_time) or None,
        "price_per_kwh": charger.price or None,
    }
    return _given(row)


def _given(row: Row) -> Row:
    return {column: value for column, value in row.items() if value is not None and value != inf}


def _place(problem: Problem, place: Place) -> Row:
    return {**position(problem, place), "place": place.key or None}


def _windows(problem: Problem, windows: tuple[Window, ...]) -> Row:
    if windows == ALWAYS:
        return {}
    spans = [[time_out(problem, window.opens), time_out(problem, min(window.closes, 1e6))] for window in windows]
    if len(windows) > 1:
        return {"windows": spans}
    return {"earliest": spans[0][0], "latest": time_out(problem, windows[0].closes)}


def _duration(problem: Problem, duration: float) -> float:
    return round(duration * 60, 9) if problem.calendar else duration


def _amounts(problem: Problem, stem: str, amounts: Load) -> Row:
    names = problem.load_names
    return {stem if name == "load" else f"{stem}_{name}": amount for name, amount in zip(names, amounts, strict=False)}


def _words(words: frozenset[str]) -> str | list[str] | None:
    return sorted(words) if any(" " in word for word in words) else " ".join(sorted(words)) or None


def _percent(fraction: float) -> float | str:
    percent = round(fraction * 100, 9)
    return f"{percent}%" if 0 < percent <= 1 else percent


def _curve(curve: Curve) -> str | None:
    return " ".join(f"{_percent(level)}:{power}" for level, power in curve) or None


def _battery(problem: Problem, battery: Battery, capacity: Load) -> Row:
    def stated(consumption: float) -> float:
        return round(consumption * 100 / problem.consumption_factor, 9)

    laden = battery.consumption + battery.load_consumption * capacity[0] if battery.load_consumption and capacity else 0
    return {
        "battery_kwh": battery.capacity,
        "kwh_per_100km": stated(battery.consumption),
        "full_kwh_per_100km": stated(laden) or None,
        "soc_pct": _percent(battery.charge / battery.capacity),
        "reserve_pct": _percent(battery.reserve / battery.capacity),
        "max_charge_kw": battery.max_power,
        "curve": _curve(battery.curve),
        "plug_types": _words(battery.plug_types),
    }

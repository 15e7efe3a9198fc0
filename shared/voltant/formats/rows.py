"""Orders, vehicles and chargers as flat maps: a message's body is one row of a table.

On a benchmark day places are `x` and `y`, and times and durations are the benchmark's own numbers.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from math import inf
from typing import Any, TypeVar

from msgspec import Struct, structs

from voltant.errors import InputError
from voltant.formats import cell_types
from voltant.formats.cells import HOW_TO_LOOK_UP, Cells
from voltant.formats.clock import Clock
from voltant.formats.columns import CHARGERS, CORRECTIONS, ORDERS, VEHICLES
from voltant.formats.entries import read_charger, read_correction, read_order, read_vehicle
from voltant.formats.faults import quoted, refuse
from voltant.formats.geography import Region
from voltant.formats.plan_json import position, time_out
from voltant.formats.schema import Schema, match_header
from voltant.formats.units import counted_in
from voltant.formats.values import is_empty, split_point
from voltant.geocoding.spelling import address_key
from voltant.model.problem import ALWAYS, Battery, Charger, Found, Load, Order, Place, Problem, Vehicle, Window

Row = dict[str, Any]
T = TypeVar("T")
MAX_FIELDS = 200


def order_from_row(problem: Problem, row: Mapping[str, object], base: Order | None = None) -> Order:
    """Read an order, or with `base` a change to one: the row's fields replace its own, and None clears one.

    Each line of the InputError is "field: cause". Unknown fields are ignored unless they look misspelt.
    """
    defaults = order_to_row(problem, base) if base else {}
    return _read(problem, ORDERS, row, defaults, read_order)


def vehicle_from_row(problem: Problem, row: Mapping[str, object], base: Vehicle | None = None) -> Vehicle:
    """Like `order_from_row`. On a benchmark day a vehicle is like the first, except where its row says otherwise."""
    defaults = vehicle_to_row(problem, base) if base else {}
    if not base and not problem.calendar and problem.vehicles:
        defaults = vehicle_to_row(problem, problem.vehicles[0]) | {"id": None}
    return _read(problem, VEHICLES, row, defaults, read_vehicle)


def charger_from_row(problem: Problem, row: Mapping[str, object], base: Charger | None = None) -> Charger:
    """Like `order_from_row`. No cell says whether it is in service."""
    charger = _read(problem, CHARGERS, row, charger_to_row(problem, base) if base else {}, read_charger)
    return structs.replace(charger, in_service=base.in_service) if base else charger


def correction_from_row(problem: Problem, row: Mapping[str, object]) -> Found:
    if problem.geocoder is None:
        raise InputError(f"address: {HOW_TO_LOOK_UP}")
    return _read(problem, CORRECTIONS, row, {}, read_correction)


def _read(problem: Problem, schema: Schema, row: object, defaults: Row, reader: Callable[[Cells], T]) -> T:
    if not isinstance(row, Mapping):
        raise InputError(f"expected a map of fields, found {quoted(row)}")
    if len(row) > MAX_FIELDS or not all(isinstance(field, str) and len(field) <= 200 for field in row):
        raise InputError(f"a row has at most {MAX_FIELDS} fields, each named by a short text")
    if not problem.calendar:
        schema = schema.on_plane
    header = match_header(schema, row)
    if defaults.get("id") and header.columns.get("id") == header.columns.get("name"):
        header.columns.pop("id", None)  # a new name is not a new id
    given = {column: row[field] for column, field in header.columns.items()}
    superseded = {rival for column, value in given.items() for rival in _rivals(problem, column, value)}
    if problem.geocoder:
        superseded |= _moved_by_address(given, defaults)
    kept = {column: value for column, value in defaults.items() if column not in superseded}
    if kept and given.get("date"):
        with suppress(InputError):  # the reader reports a bad date
            kept = _moved_to(Clock(problem.calendar).parse_date(given["date"]), problem, kept)
    cells = Cells(problem, schema, kept | given)
    entry = reader(cells)
    if problem.calendar and not cells.faults:
        region = Region(vehicle.start for vehicle in problem.vehicles)
        for prefix in schema.place_prefixes:
            if (place := cells.place(prefix)) and (evidence := region.swapped(place)):
                cells.fault(f"{prefix}lat", evidence)
    faults = [(quoted(field), cause) for field, cause in header.faults]
    faults += [(header.columns.get(column, column), cause) for column, cause in cells.faults]
    refuse([f"{field}: {cause}" for field, cause in faults])
    return entry


def _moved_to(day: date, problem: Problem, row: Row) -> Row:
    """An order's row with its windows at the same clock times on another day."""
    assert problem.calendar is not None
    first_time = row["windows"][0][0] if "windows" in row else row.get("earliest")
    was_on = row.get("date") or first_time or problem.calendar.day.isoformat()
    shift = day - date.fromisoformat(was_on[:10])

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        return datetime.fromisoformat(value).replace(tzinfo=None) + shift

    if not shift:
        return row
    times = [column for column in row if column.endswith(("earliest", "latest", "windows"))]
    try:
        return row | {column: moved(row[column]) for column in times}
    except OverflowError:
        return row


def _moved_by_address(given: Row, defaults: Row) -> set[str]:
    """The cells of each place whose address changes. Another spelling of it leaves the place where it is."""
    moved = set()
    for column, address in given.items():
        if not column.endswith("address") or is_empty(address):
            continue
        if address_key(str(address)[:2_000]) != address_key(defaults.get(column, "")):
            moved |= {column.removesuffix("address") + ending for ending in ("lat", "lon", "place", "address_match")}
    return moved


def _rivals(problem: Problem, column: str, value: object) -> list[str]:
    """The columns that say the same thing as this one in another way."""
    for ending, others in (("windows", ("earliest", "latest")), ("earliest", ("windows",)), ("latest", ("windows",))):
        if column.endswith(ending):
            return [column.removesuffix(ending) + other for other in others]
    if column in ("hours", "opens", "closes"):
        return ["opens", "closes"] if column == "hours" else ["hours"]
    if column.endswith(("lat", "lon")):
        replaced = ("lat", "lon") if split_point(value) else ()
        return [column[:-3] + ending for ending in ("place", "address_match", *replaced)]
    stem, dimension = ORDERS.split(column)
    if stem in ("load", "return_load", "capacity"):
        return [f"{stem}_{counted_in(dimension or problem.load_names[0], problem.load_names)}"]
    return []


def order_to_row(problem: Problem, order: Order) -> Row:
    """What is left at its default is left out. Several windows are a list of [start, end]."""
    row = {
        "id": order.id,
        **_place(problem, order.place),
        **_windows(problem, order.windows),
        **_amounts(problem, "load", order.load),
        **_amounts(problem, "return_load", order.return_load),
        "known_at": time_out(problem, order.release) if order.release else None,
        **_fields(problem, ORDERS, order),
    }
    if drop := order.drop:
        fields = _place(problem, drop.place) | _windows(problem, drop.windows)
        fields["service_min" if problem.calendar else "service"] = cell_types.DURATION.write(problem, drop.service)
        fields["setup_min" if problem.calendar else "setup"] = cell_types.DURATION.write(problem, drop.setup) or None
        fields |= {"address": drop.address or None, "address_match": drop.address_match}
        row |= {f"drop_{column}": value for column, value in fields.items()}
    return _given(row)


def vehicle_to_row(problem: Problem, vehicle: Vehicle) -> Row:
    row = {
        "id": vehicle.id,
        **_place(problem, vehicle.start),
        "shift_start": time_out(problem, vehicle.shift.opens),
        "shift_end": time_out(problem, vehicle.shift.closes),
        **_amounts(problem, "capacity", vehicle.capacity),
        "open_route": vehicle.end is None or None,
        "cost_per_day": vehicle.costs.fixed or None,
        "cost_per_km": vehicle.costs.per_distance or None,
        "cost_per_hour": vehicle.costs.per_time or None,
        **_fields(problem, VEHICLES, vehicle),
    }
    if vehicle.battery:
        row |= _battery(problem, vehicle.battery, vehicle.capacity)
    if vehicle.end not in (None, vehicle.start):
        row |= {f"end_{column}": value for column, value in _place(problem, vehicle.end).items()}
    if vehicle.reload:
        row["reload_min"] = cell_types.DURATION.write(problem, vehicle.reload.duration)
    if limit := vehicle.drive_limit:
        row["max_drive_min"] = cell_types.DURATION.write(problem, limit.longest)
        row["drive_break_min"] = cell_types.DURATION.write(problem, limit.pause)
    if rest := vehicle.rest:
        row["break_min"] = cell_types.DURATION.write(problem, rest.duration)
        row |= {f"break_{column}": value for column, value in _windows(problem, (rest.window,)).items()}
    return _given(row)


def charger_to_row(problem: Problem, charger: Charger) -> Row:
    hours = _windows(problem, charger.hours)
    row = {
        "id": charger.id,
        **_place(problem, charger.place),
        "power_kw": charger.power,
        "opens": hours.get("earliest"),
        "closes": hours.get("latest"),
        "hours": hours.get("windows"),
        **_fields(problem, CHARGERS, charger),
    }
    if charger.loss != problem.charging_loss:
        row["loss_pct"] = CHARGERS.type_of("loss_pct").write(problem, charger.loss)
    return _given(row)


def _fields(problem: Problem, schema: Schema, item: Struct) -> Row:
    """The cells of the columns that are one field each."""
    if not problem.calendar:
        schema = schema.on_plane
    defaults = _defaults(type(item))
    row = {}
    for column in schema.columns:
        if column.field:
            value = getattr(item, column.field)
            if column.always_written or value != defaults[column.field]:
                row[column.name] = column.type.write(problem, value)
    return row


@cache
def _defaults(model: type[Struct]) -> dict[str, object]:
    return {field.name: field.default for field in structs.fields(model)}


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


def _amounts(problem: Problem, stem: str, amounts: Load) -> Row:
    names = problem.load_names
    return {stem if name == "load" else f"{stem}_{name}": amount for name, amount in zip(names, amounts, strict=False)}


def _battery(problem: Problem, battery: Battery, capacity: Load) -> Row:
    def stated(consumption: float) -> float:
        return round(consumption * 100 / problem.consumption_factor, 9)

    laden = battery.consumption + battery.load_consumption * capacity[0] if battery.load_consumption and capacity else 0
    values = {
        "battery_kwh": battery.capacity,
        "kwh_per_100km": stated(battery.consumption),
        "full_kwh_per_100km": stated(laden) or None,
        "soc_pct": battery.charge / battery.capacity,
        "reserve_pct": battery.reserve / battery.capacity,
        "max_charge_kw": battery.max_power,
        "curve": battery.curve,
        "plug_types": battery.plug_types,
        "max_ac_kw": battery.max_ac_power,
    }
    if battery.target != 1:
        values["target_pct"] = battery.target
    return {column: VEHICLES.type_of(column).write(problem, value) for column, value in values.items()}

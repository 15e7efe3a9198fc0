"""What the cells of a row mean: an order, a vehicle or a charger."""

from datetime import timedelta
from functools import partial
from math import inf
from typing import Literal

from voltant.formats.cells import Cells, merged
from voltant.formats.clock import When
from voltant.formats.values import parse_curve, parse_flag, parse_percent, parse_words
from voltant.model.problem import (
    ALWAYS,
    Battery,
    Break,
    Charger,
    Costs,
    Drop,
    Load,
    Order,
    Place,
    Reload,
    Vehicle,
    Window,
)
from voltant.travel.matrix import MatrixTravel

_KINDS: dict[str, Literal["pickup", "delivery"]] = {
    "pickup": "pickup",
    "collection": "pickup",
    "delivery": "delivery",
    "deliver": "delivery",
}
_NOWHERE = Place(0.0, 0.0)  # only ever in a row that has a fault
_SMALLEST = 1e-3


def read_order(cells: Cells) -> Order:
    cells.need("id", *reversed(cells.axes()))
    name, minutes = cells.name("id"), "_min" if cells.on_earth else ""
    windows, kind = cells.windows(), cells.choice("kind", _KINDS, "pickup")
    drop = None
    if drop_place := _place(cells, "drop_", f"{name}:drop"):
        drop = Drop(drop_place, cells.windows("drop_"), cells.duration(f"drop_service{minutes}"))
        if kind == "delivery":
            cells.fault("kind", "a delivery comes from the depot, so it has no drop-off; use pickup")
    elif stray := [column for column, value in cells.values.items() if "drop_" in column and value not in (0, "0")]:
        cells.need(*cells.axes("drop_"), because=stray[0])
    if (service := cells.duration(f"service{minutes}")) > 4 and cells.on_earth:
        cells.doubts.append(("service_min", f"{service * 60:g} minutes is a long stop; is it in seconds?"))
    release = 0.0
    if (known := cells.when("known_at")) is not None:
        release = cells.attempt("known_at", lambda: cells.clock.moment(known, by=windows[-1].closes), 0.0)
    late_cost = "late_cost_per_hour" if cells.on_earth else "late_cost"
    return Order(
        name,
        _place(cells, "", name) or _NOWHERE,
        windows,
        service=service,
        load=cells.amounts("load", 0.0),
        release=max(release, 0.0),
        kind=kind,
        drop=drop,
        priority=cells.whole("priority", 0, least=-1_000_000),
        skills=cells.get("skills", parse_words, frozenset[str]()),
        late_cost=cells.number(late_cost, 0.0) if late_cost in cells else None,
        vehicle=cells.name("vehicle") or None,
    )


def read_vehicle(cells: Cells) -> Vehicle:
    cells.need("id", *reversed(cells.axes()), "shift_start", "shift_end")
    name = cells.name("id")
    start = _place(cells, "", name, "depot") or _NOWHERE
    end: Place | None = _place(cells, "end_", f"{name}:end") or start
    if cells.get("open_route", parse_flag, False):
        if end != start:
            cells.fault("open_route", "an open route ends at its last stop, so it cannot have an end of its own")
        end = None
    shift = cells.window("shift_start", "shift_end")
    if shift.closes - shift.opens < _SMALLEST:
        cells.fault("shift_end", "the shift ends as it starts; for a whole day, give the next day's date")
    capacity = cells.amounts("capacity", inf)
    depot = "depot" if cells.on_earth or not cells.problem.vehicles else cells.problem.vehicles[0].start_id
    return Vehicle(
        name,
        start,
        end,
        shift,
        capacity,
        _battery(cells, capacity),
        skills=cells.get("skills", parse_words, frozenset[str]()),
        rest=_break(cells, shift),
        longest_shift=cells.duration("max_shift_min", inf),
        reload=Reload(start, cells.duration("reload_min")) if "reload_min" in cells else None,
        costs=Costs(*(cells.number(f"cost_per_{unit}", 0.0) for unit in ("day", "km", "hour"))),
        start_id=depot,
        end_id=depot if end == start else "end",
    )


def read_charger(cells: Cells) -> Charger:
    cells.need("id", "lat", "lon", "power_kw")
    name = cells.name("id")
    power = cells.number("power_kw", 1.0, _SMALLEST)
    if power > 2_000:
        cells.doubts.append(("power_kw", f"{power:g} kW is more than any charger gives; is it in watts?"))
    return Charger(
        name,
        _place(cells, "", name) or _NOWHERE,
        power,
        curve=cells.get("curve", parse_curve, ()),
        plugs=cells.whole("plugs", 0) if "plugs" in cells else None,
        hours=_opening_hours(cells),
        plug_types=cells.get("plug_types", parse_words, frozenset[str]()),
        stop_time=cells.duration("stop_min"),
        price=cells.number("price_per_kwh", 0.0),
    )


def _place(cells: Cells, prefix: str, *usual_keys: str) -> Place | None:
    """With a matrix, a place gets the key of its row there, if it has one."""
    place, travel = cells.place(prefix), cells.problem.travel
    if place is None:
        return None
    if not isinstance(travel, MatrixTravel):
        return Place(place.x, place.y)
    if place.key and place.key not in travel.index:
        cells.fault(f"{prefix}place", f"the travel matrix has no place {place.key!r}")
    return Place(place.x, place.y, next((key for key in (place.key, *usual_keys) if key in travel.index), ""))


def _battery(cells: Cells, capacity: Load) -> Battery | None:
    if "battery_kwh" not in cells:
        if "kwh_per_100km" in cells:
            cells.doubts.append(("battery_kwh", "empty although kwh_per_100km is given; taken as a combustion van"))
        return None
    cells.need("kwh_per_100km", because="battery_kwh")
    size, use = cells.number("battery_kwh", 1.0, _SMALLEST), cells.number("kwh_per_100km", 20.0)
    if cells.on_earth and size > 2_000:
        cells.doubts.append(("battery_kwh", f"{size:g} kWh is more than any van holds; is it in Wh?"))
    if cells.on_earth and not 1 <= use <= 200:
        cells.doubts.append(("kwh_per_100km", f"{use:g} is unlike any van; is it in kWh per 100 km?"))
    per_load = 0.0
    if "full_kwh_per_100km" in cells:
        if capacity and _SMALLEST <= capacity[0] < inf:
            per_load = (cells.number("full_kwh_per_100km", use, least=use) - use) / capacity[0]
        else:
            cells.fault("full_kwh_per_100km", "a full load means nothing without a capacity")
    weather = cells.problem.consumption_factor
    return Battery(
        size,
        charge=size * cells.get("soc_pct", lambda value: parse_percent(value, one_is_doubtful=True), 1.0),
        consumption=use / 100 * weather,
        reserve=size * cells.get("reserve_pct", parse_percent, 0.1),
        load_consumption=per_load / 100 * weather,
        max_power=cells.number("max_charge_kw", inf),
        curve=cells.get("curve", parse_curve, ()),
        plug_types=cells.get("plug_types", parse_words, frozenset[str]()),
    )


def _break(cells: Cells, shift: Window) -> Break | None:
    if "break_earliest" in cells or "break_latest" in cells:
        cells.need("break_min", because="a break's window")
    if not (duration := cells.duration("break_min")):
        return None
    window = cells.window("break_earliest", "break_latest", cells.clock._replace(shifts=shift))
    if window.closes < shift.opens or window.opens > shift.closes:
        cells.doubts.append(("break_earliest", "the break's window is outside the shift, so no break is planned"))
    if "break_latest" not in cells:
        if "break_earliest" not in cells:
            cells.doubts.append(("break_min", "the break has no window, so it starts in the shift's middle third"))
            third = (shift.closes - shift.opens) / 3
            return Break(duration, Window(shift.opens + third, shift.closes - third)) if third < inf else None
        window = Window(window.opens, max(window.opens, shift.closes - duration))
    return Break(duration, window)


def _opening_hours(cells: Cells) -> tuple[Window, ...]:
    """Clock times hold on every day, so a charger open from 22:00 to 06:00 is open early this morning too."""
    spans: list[tuple[When, When]] = cells.get("hours", cells.clock.parse_spans, [])
    if "opens" in cells or "closes" in cells:
        if "hours" in cells:
            cells.fault("hours", "give either this or opens and closes, not both")
        opens, closes = cells.when("opens"), cells.when("closes")
        spans = [(timedelta() if opens is None else opens, timedelta(days=1) if closes is None else closes)]
    if not spans:
        return ALWAYS
    clock, windows = cells.clock, []
    for opens, closes in spans:
        if isinstance(opens, timedelta) and isinstance(closes, timedelta):
            wraps = closes <= opens
            windows += [Window(clock.roughly(opens, day), clock.roughly(closes, day + wraps)) for day in range(-1, 3)]
        else:
            windows.append(cells.attempt("closes", partial(clock.window, opens, closes), Window()))
    day_ends = max(clock.roughly(timedelta(days=1)), clock.shifts.closes)
    hours = merged(windows)
    if any(window.opens <= 0 and window.closes >= day_ends for window in hours):
        return ALWAYS
    return tuple(window for window in hours if window.closes > 0 and window.opens < day_ends) or hours[:1]

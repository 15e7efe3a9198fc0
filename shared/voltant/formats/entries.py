"""What the cells of a row mean: an order, a vehicle or a charger."""

from datetime import date, timedelta
from functools import partial
from math import inf

from msgspec.structs import replace

from voltant.formats.cells import Cells, merged
from voltant.formats.clock import When
from voltant.formats.columns import SMALLEST
from voltant.formats.grid_tables import unknown_site
from voltant.formats.typed_ids import as_known
from voltant.geocoding.spelling import address_key
from voltant.model.limits.orders import ORDER_LIMITS
from voltant.model.problem import (
    ALWAYS,
    Battery,
    Break,
    Calendar,
    Charger,
    Costs,
    DriveLimit,
    Drop,
    Found,
    Load,
    Order,
    Place,
    Reload,
    Vehicle,
    Window,
)
from voltant.travel.matrix import MatrixTravel

_NOWHERE = Place(0.0, 0.0)  # only ever in a row that has a fault
_LONG_STOP = 4.0  # hours
_MOST_LOSS = 0.5
_SHORTEST_DRIVE = 10 / 60  # hours


def read_order(cells: Cells) -> Order:
    cells.look_up_addresses()
    cells.need(*cells.schema.needed)
    name = cells.get("id", "")
    order = Order(name, _place(cells, "", name) or _NOWHERE, **cells.fields())
    if order.service > _LONG_STOP and cells.on_earth:
        cells.doubts.append(("service_min", f"{order.service * 60:g} minutes is a long stop; is it in seconds?"))
    order = _with_times(cells, order) if order.date is None else _with_times_on(order.date, cells, order)
    if order.drop and order.kind == "delivery":
        cells.fault("kind", "a delivery comes from the depot, so it has no drop-off; use pickup")
    if order.id in order.after:
        cells.fault("after", "an order cannot come after itself")
    for limit in ORDER_LIMITS:
        if cause := limit.contradiction(order):
            cells.fault(next(column.name for column in cells.schema.columns if column.field == limit.field), cause)
    order = _with_returns(cells, order)
    return replace(order, load=cells.amounts("load", 0.0), release=max(order.release, 0.0))


def _with_returns(cells: Cells, order: Order) -> Order:
    """Only a delivery has them, so they make an order one unless it says otherwise."""
    returns = cells.amounts("return_load", 0.0)
    if not any(returns):
        return order
    if order.drop or ("kind" in cells and order.kind == "pickup"):
        column = next(column for column in cells.values if column.startswith("return_load"))
        cells.fault(column, "returns are collected at a delivery, and this order is a pickup")
    return replace(order, kind="delivery", return_load=returns)


def _with_times(cells: Cells, order: Order) -> Order:
    windows = cells.windows()
    release = 0.0
    if (known := cells.when("known_at")) is not None:
        release = cells.attempt("known_at", lambda: cells.clock.moment(known, by=windows[-1].closes), 0.0)
    drop = _drop(cells, order.id)
    return replace(order, windows=windows, release=release, drop=drop)


def _with_times_on(day: date, cells: Cells, order: Order) -> Order:
    """Read the times as if that day were being planned. A window that has no end closes with that day."""
    planned = cells.problem.calendar
    assert planned is not None
    calendar = Calendar(day, planned.timezone)
    cells.clock = cells.clock._replace(calendar=calendar)
    order = _with_times(cells, order)
    offset = planned.hours(calendar.origin)

    def moved(windows: tuple[Window, ...]) -> tuple[Window, ...]:
        return tuple(Window(window.opens + offset, window.closes + offset) for window in windows)

    *earlier, last = order.windows
    if last.closes == inf and last.opens < cells.clock.day_ends:
        last = Window(last.opens, cells.clock.day_ends)
    drop = order.drop
    if drop and drop.windows != ALWAYS:
        drop = replace(drop, windows=moved(drop.windows))
    release = order.release + offset if "known_at" in cells else 0.0
    return replace(order, windows=moved((*earlier, last)), release=release, drop=drop)


def _drop(cells: Cells, name: str) -> Drop | None:
    if place := _place(cells, "drop_", f"{name}:drop"):
        service = cells.get("drop_service_min" if cells.on_earth else "drop_service", 0.0)
        address = cells.get("drop_address", "")
        setup = cells.get("drop_setup_min" if cells.on_earth else "drop_setup", 0.0)
        return Drop(place, cells.windows("drop_"), service, address, cells.get("drop_address_match", None), setup)
    given = [column for column, value in cells.values.items() if value not in (0, "0") and "address" not in column]
    if stray := [column for column in given if "drop_" in column]:
        cells.need(*cells.axes("drop_"), because=stray[0])
    return None


def read_vehicle(cells: Cells) -> Vehicle:
    cells.look_up_addresses()
    cells.need(*cells.schema.needed)
    name = cells.get("id", "")
    start = _place(cells, "", name, "depot") or _NOWHERE
    end: Place | None = _place(cells, "end_", f"{name}:end") or start
    if cells.get("open_route", False):
        if end != start:
            cells.fault("open_route", "an open route ends at its last stop, so it cannot have an end of its own")
        end = None
    shift = cells.window("shift_start", "shift_end")
    if cells.when("shift_end") is None:
        cells.fault("shift_end", "a shift needs an end; for a whole day, give 24:00")
    if shift.closes - shift.opens < SMALLEST:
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
        rest=_break(cells, shift),
        reload=Reload(start, cells.get("reload_min", 0.0)) if "reload_min" in cells else None,
        costs=Costs(*(cells.get(f"cost_per_{unit}", 0.0) for unit in ("day", "km", "hour"))),
        start_id=depot,
        end_id=depot if end == start else "end",
        drive_limit=_drive_limit(cells),
        **cells.fields(),
    )


def _drive_limit(cells: Cells) -> DriveLimit | None:
    if "max_drive_min" not in cells:
        if cells.get("drive_break_min", 0.0):
            cells.need("max_drive_min", because="drive_break_min")
        return None
    cells.need("drive_break_min", because="max_drive_min")
    limit = DriveLimit(cells.get("max_drive_min", inf), cells.get("drive_break_min", inf))
    if cells.on_earth and limit.longest < _SHORTEST_DRIVE:
        cells.fault("max_drive_min", f"{60 * limit.longest:g} minutes is too short to drive anywhere; is it in hours?")
    if limit.longest < SMALLEST:
        cells.fault("max_drive_min", "it must be above 0; for no limit, leave it empty")
    if limit.pause < SMALLEST:
        cells.fault("drive_break_min", "the break must have a length; for none, leave it and max_drive_min empty")
    return limit


def read_charger(cells: Cells) -> Charger:
    cells.look_up_addresses()
    cells.need(*cells.schema.needed)
    name = cells.get("id", "")
    power = cells.get("power_kw", 1.0)
    if power > 2_000:
        cells.doubts.append(("power_kw", f"{power:g} kW is more than any charger gives; is it in watts?"))
    charger = Charger(name, _place(cells, "", name) or _NOWHERE, power, hours=_opening_hours(cells), **cells.fields())
    if charger.min_power > power:
        cells.fault("min_kw", f"{charger.min_power:g} is more than its power, {power:g} kW")
    loss = cells.get("loss_pct", cells.problem.charging_loss)
    if loss > _MOST_LOSS:
        cells.fault("loss_pct", f"no charger loses {loss:.0%}; if that is its efficiency, write {100 - 100 * loss:g}")
    return replace(charger, loss=min(loss, _MOST_LOSS), site_limit=_site_limit(cells, charger.site))


def _site_limit(cells: Cells, name: str) -> float:
    """Without a table of sites, a site is only a name."""
    limits = {site.id: site.limit for site in cells.problem.sites}
    priced = [tariff.site for tariff in cells.problem.tariffs]
    if name and limits and name not in limits and name not in priced:
        cells.fault("site", unknown_site(name, list(limits)))
    return limits.get(name, inf)


def read_correction(cells: Cells) -> Found:
    cells.need(*cells.schema.needed)
    address = cells.get("address", "")
    if not address_key(address):
        cells.fault("address", "it has no words or figures to know it by")
    return Found(cells.place() or _NOWHERE, "corrected", address)


def _place(cells: Cells, prefix: str, *usual_keys: str) -> Place | None:
    """With a matrix, a place gets the key of its row there, if it has one."""
    place, travel = cells.place(prefix), cells.problem.travel
    if place is None:
        return None
    if not isinstance(travel, MatrixTravel):
        return Place(place.x, place.y)
    keys = [as_known(key, travel.index) for key in (place.key, *usual_keys)]
    if place.key and keys[0] not in travel.index:
        cells.fault(f"{prefix}place", f"the travel matrix has no place {place.key!r}")
    return Place(place.x, place.y, next((key for key in keys if key in travel.index), ""))


def _battery(cells: Cells, capacity: Load) -> Battery | None:
    if "battery_kwh" not in cells:
        if "kwh_per_100km" in cells:
            cells.doubts.append(("battery_kwh", "empty although kwh_per_100km is given; taken as a combustion van"))
        return None
    cells.need("kwh_per_100km", because="battery_kwh")
    size = cells.get("battery_kwh", 1.0)
    use = cells.get("kwh_per_100km", 20.0)
    if cells.on_earth and size > 2_000:
        cells.doubts.append(("battery_kwh", f"{size:g} kWh is more than any van holds; is it in Wh?"))
    if cells.on_earth and not 1 <= use <= 200:
        cells.doubts.append(("kwh_per_100km", f"{use:g} is unlike any van; is it in kWh per 100 km?"))
    per_load = 0.0
    if "full_kwh_per_100km" in cells:
        laden = cells.get("full_kwh_per_100km", use)
        if not capacity or not SMALLEST <= capacity[0] < inf:
            cells.fault("full_kwh_per_100km", "a full load means nothing without a capacity")
        elif laden < use:
            cells.fault("full_kwh_per_100km", f"{laden:g} is less than {use:g}")
        else:
            per_load = (laden - use) / capacity[0]
    weather = cells.problem.consumption_factor
    return Battery(
        size,
        charge=size * cells.get("soc_pct", 1.0),
        consumption=use / 100 * weather,
        reserve=size * cells.get("reserve_pct", 0.1),
        load_consumption=per_load / 100 * weather,
        max_power=cells.get("max_charge_kw", inf),
        curve=cells.get("curve", ()),
        plug_types=cells.get("plug_types", frozenset[str]()),
        max_ac_power=cells.get("max_ac_kw", inf),
        target=cells.get("target_pct", 1.0) if cells.on_earth else 1.0,
    )


def _break(cells: Cells, shift: Window) -> Break | None:
    if "break_earliest" in cells or "break_latest" in cells:
        cells.need("break_min", because="a break's window")
    if not (duration := cells.get("break_min", 0.0)):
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
    spans: list[tuple[When, When]] = cells.get("hours", [])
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
    day_ends = clock.day_ends
    hours = merged(windows)
    if any(window.opens <= 0 and window.closes >= day_ends for window in hours):
        return ALWAYS
    return tuple(window for window in hours if window.closes > 0 and window.opens < day_ends) or hours[:1]

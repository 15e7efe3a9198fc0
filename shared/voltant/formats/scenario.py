"""A scenario folder: scenario.toml and the tables of orders, vehicles and chargers."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from voltant.errors import InputError
from voltant.formats.assumptions import tell_assumptions
from voltant.formats.cells import Cells
from voltant.formats.columns import TABLES
from voltant.formats.dimensions import dimensions, pair_loads
from voltant.formats.entries import read_charger, read_order, read_vehicle
from voltant.formats.entsoe import MAX_PRICES
from voltant.formats.faults import note, quoted, refuse, warn
from voltant.formats.grid_tables import (
    NightSettings,
    check_sites,
    market_prices,
    read_sites,
    read_tariffs,
    with_night_settings,
)
from voltant.formats.headers import Context, same_header
from voltant.formats.likely import toml_text
from voltant.formats.matrix_file import read_matrix
from voltant.formats.scenario_checks import (
    Entry,
    check_against_fleet,
    check_geography,
    check_links,
    check_matrix,
    check_roads,
    spots,
)
from voltant.formats.scenario_settings import (
    GeocoderSettings,
    MatrixSettings,
    ScenarioSettings,
    TravelSettings,
    convert_section,
    read_settings,
)
from voltant.formats.schema import nearest_name
from voltant.formats.sheets import SUFFIXES, SheetSettings
from voltant.formats.tables import Table, read_table
from voltant.formats.values import is_empty
from voltant.geocoding.book import AddressBook, AddressSettings, LookedUp
from voltant.geocoding.nominatim import NominatimSettings
from voltant.model.problem import (
    MAX_CHARGERS,
    MAX_ORDERS,
    MAX_VEHICLES,
    Calendar,
    Charger,
    Order,
    Problem,
    Tariff,
    Travel,
    Vehicle,
)
from voltant.model.tariffs import overlaid
from voltant.streets.extract import Extract
from voltant.travel.direct import StraightTravel
from voltant.travel.matrix import MatrixTravel
from voltant.travel.osm import OsmSettings, OsmTravel
from voltant.travel.osrm import OsrmSettings, OsrmTravel
from voltant.travel.osrm_client import RoadsUnavailable

T = TypeVar("T", Order, Vehicle, Charger)
ROW_SKIPPED = "(row skipped)"
_DOUBTS_A_TABLE = 10
_NOTE_SECONDS = 3.0
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_UNITS = ("kg", "m3", "min", "km", "kw", "kwh", "%", "°", "deg", "hh:mm")
_OPTIONAL = ("chargers", "sites", "prices")
_LIMITS = {"orders": MAX_ORDERS, "vehicles": MAX_VEHICLES, "chargers": MAX_CHARGERS}
_LIMITS |= {"sites": MAX_CHARGERS, "prices": MAX_PRICES}


class Origin(NamedTuple):
    """Where a scenario comes from: a folder, or a program."""

    folder: Path  # in which the files that its settings name are sought
    settings_file: Path
    name: str  # unless its settings give one
    # Given a limit on its rows, it returns a table and the faults of its header.
    open_table: Callable[[SheetSettings, int, Context], tuple[Table, list[str]]]
    market_prices: Callable[[], tuple[Tariff, ...]] = tuple


def read_scenario(
    folder: Path,
    skip_bad_rows: bool = False,
    first_release: bool = False,
    on_road_outage: Callable[[InputError], None] | None = None,
    needs_orders: bool = True,
) -> Problem:
    optional = _OPTIONAL if needs_orders else (*_OPTIONAL, "orders")

    def open_table(settings: SheetSettings, limit: int, context: Context) -> tuple[Table, list[str]]:
        schema = TABLES[settings.table]
        if path := find_table(folder, settings.table, optional):
            return read_table(path, schema, limit, settings, context)
        return Table(folder / f"{settings.table}.csv", schema), []

    origin = Origin(folder, folder / "scenario.toml", folder.resolve().name, open_table, lambda: market_prices(folder))
    settings, how_to_travel = read_settings(origin.settings_file)
    return make_scenario(origin, settings, how_to_travel, skip_bad_rows, first_release, on_road_outage)


def make_scenario(
    origin: Origin,
    settings: ScenarioSettings,
    how_to_travel: TravelSettings,
    skip_bad_rows: bool = False,
    first_release: bool = False,
    on_road_outage: Callable[[InputError], None] | None = None,
) -> Problem:
    folder = origin.folder
    calendar = Calendar(settings.date, settings.timezone)
    night = convert_section(settings.night, NightSettings, origin.settings_file, "night.")
    faults: list[str] = []
    looks_up = isinstance(how_to_travel, OsmSettings) or "url" in settings.geocoder

    def table(name: str, vehicles: Table | None = None) -> Table:
        context = table_context(name, calendar, vehicles)._replace(looks_up=looks_up)
        return _table(origin, settings.of_table(name, first_release), context, faults)

    vehicle_table = table("vehicles")
    order_table = table("orders", vehicle_table)
    charger_table = table("chargers")
    site_table = Table(folder / "sites", TABLES["sites"])
    price_table = Table(folder / "prices", TABLES["prices"])
    if not first_release:
        site_table = table("sites")
        price_table = table("prices")
        fill_in(order_table, settings.defaults)
        if not faults:
            tables = [order_table, vehicle_table, charger_table, site_table, price_table]
            faults += _absent_headers(origin.settings_file, settings, tables)
    travel = _travel(folder, settings.of_table("matrix", first_release), how_to_travel)
    book = open_address_book(folder, settings.geocoder, travel.extract if isinstance(travel, OsmTravel) else None)
    problem = Problem(
        settings.name or origin.name,
        orders=(),
        vehicles=(),
        chargers=(),
        travel=travel,
        objective=settings.objective or "vehicles",
        calendar=calendar,
        load_names=pair_loads(order_table, vehicle_table),
        consumption_factor=settings.consumption_factor,
        geocoder=book,
        hour_worth_km=settings.worth_of_an_hour(first_release),
        charging_loss=settings.charging_loss_pct / 100,
        traffic=settings.traffic(),
        balance=settings.wanted_balance(),
    )
    if not first_release:
        tariffs = overlaid(read_tariffs(problem, price_table, faults), origin.market_prices())
        problem = replace(problem, sites=read_sites(problem, site_table, faults), tariffs=tariffs)
    if settings.hour_worth_km and problem.objective != "vehicles":
        warn(f'{origin.settings_file}, hour_worth_km: it has no effect with objective = "{problem.objective}"')
    # The shifts decide on which day a clock time in the other tables falls.
    vehicles = read_entries(problem, vehicle_table, read_vehicle)
    usable = [entry for entry in vehicles if "shift_end" not in entry.bad_columns]
    usable.sort(key=lambda entry: bool(entry.cells.faults))  # the first tells the geocoder where the fleet works
    problem = replace(problem, vehicles=tuple(entry.item for entry in usable))
    orders = read_entries(problem, order_table, read_order)
    chargers = read_entries(problem, charger_table, read_charger)
    everything: list[Entry[Any]] = [*orders, *vehicles, *chargers]
    check_geography(vehicles, orders, chargers, settings.timezone)
    check_against_fleet(problem, vehicles, orders, chargers)
    if isinstance(problem.travel, MatrixTravel):
        check_matrix(problem.travel, everything)
    check_links(orders)
    bad_rows = [line for entry in everything for line in entry.lines(entry.cells.faults)]
    refuse(faults + bad_rows if faults or not skip_bad_rows else [])
    for line in bad_rows:
        warn(f"{line} {ROW_SKIPPED}")
    problem = replace(problem, orders=_sound(orders), vehicles=_sound(vehicles), chargers=_sound(chargers))
    if not problem.vehicles:
        raise InputError(f"{vehicle_table.path}: there is no vehicle to plan with")
    problem = with_night_settings(problem, origin.settings_file, night)
    refuse(check_sites(problem, site_table, price_table))
    if book:
        book.settings = msgspec.structs.replace(book.settings, looked_up=_looked_up(everything))
    sound = [entry for entry in everything if not entry.cells.faults]
    if isinstance(problem.travel, MatrixTravel):
        problem = replace(problem, travel=problem.travel.located(spot.place for spot in spots(sound)))
    if isinstance(problem.travel, OsrmTravel):
        try:
            check_roads(problem.travel, sound)
        except RoadsUnavailable as outage:
            if on_road_outage is None:
                raise
            on_road_outage(outage)
    for entries in (orders, vehicles, chargers):
        doubts = [line for entry in entries if not entry.cells.faults for line in entry.lines(entry.cells.doubts)]
        for line in doubts[:_DOUBTS_A_TABLE]:
            warn(line)
        if len(doubts) > _DOUBTS_A_TABLE:
            warn(f"{entries[0].table.path}: {len(doubts) - _DOUBTS_A_TABLE:,} more warnings")
    tell_assumptions(order_table, vehicle_table, charger_table, settings)
    return problem


def table_context(table: str, calendar: Calendar, vehicles: Table | None = None) -> Context:
    """Tells which values a table's columns could hold on that day, and with that fleet."""
    blank = Problem("", (), (), (), StraightTravel(), calendar=calendar)
    vans = {str(row.get("id")).strip().removesuffix(".0") for _, row in vehicles.rows} if vehicles else set()

    def fits(column: str, value: object) -> bool:
        if column == "vehicle":
            return vehicles is None or str(value).strip().removesuffix(".0") in vans
        return Cells(blank, TABLES[table], {}).could_hold(column, value)

    return Context(fits, dimensions(vehicles) if vehicles else ())


def _table(origin: Origin, settings: SheetSettings, context: Context, faults: list[str]) -> Table:
    """A table that cannot be read counts as empty, so that the faults of the others are reported with it."""
    name = settings.table
    try:
        table, header_faults = origin.open_table(settings, _LIMITS[name], context)
    except InputError as error:
        faults += str(error).split("\n")
        return Table(origin.folder / name, TABLES[name])
    faults += header_faults
    if "kwh_per_100km" in table.headers and "battery_kwh" not in table.headers:
        faults.append(_no_battery(table))
    return table


def _no_battery(vehicles: Table) -> str:
    cause = f"{vehicles.path}: there is no column battery_kwh"
    if level := vehicles.headers.get("soc_pct"):
        cause += f" for the battery's size ({quoted(level)} is its charge)"
    return f"{cause}; leave its cell empty for a combustion van"


def fill_in(orders: Table, defaults: Mapping[str, object]) -> None:
    for _, row in orders.rows:
        has_drop = not all(is_empty(row.get(column)) for column in ("drop_lat", "drop_lon", "drop_address"))
        if "kind" in defaults and is_empty(row.get("kind")) and not has_drop:
            row["kind"] = defaults["kind"]
        if "service_min" in defaults and is_empty(row.get("service_min")):
            row["service_min"] = f"{defaults['service_min']:.4f} min"  # the header may state another unit


def _absent_headers(settings_file: Path, settings: ScenarioSettings, tables: list[Table]) -> list[str]:
    """A slip in [columns] would otherwise lose the column that it was written to keep."""
    used = [header for table in tables for header in table.headers.values()]
    stated = [pair for name in _LIMITS for pair in settings.of_table(name).columns.items()]
    return [
        f"{settings_file}, columns: no table that has a column {column} has the header {quoted(header)}"
        for column, header in dict.fromkeys(stated)
        if not any(same_header(header, other) for other in used)
    ]


def find_table(folder: Path, name: str, optional: Collection[str] = _OPTIONAL) -> Path | None:
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    found = [path for path in files if path.stem.lower() == name and path.suffix.lower() in SUFFIXES]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} are there; keep one")
    if not found:
        alike = next((path.name for path in files if _is_near_miss(path, name)), None)
        text = f"{folder}: there is no {name}.csv or {name}.xlsx" + (f"; is {alike} meant?" if alike else "")
        if name not in optional:
            raise InputError(text)
        if alike:
            warn(text)
    return found[0] if found else None


def _is_near_miss(path: Path, name: str) -> bool:
    if name in ("sites", "prices") and path.suffix.lower() not in SUFFIXES:
        return False
    return nearest_name(path.stem, [name]) is not None


def _travel(folder: Path, settings: SheetSettings, travel: TravelSettings) -> Travel:
    if isinstance(travel, OsrmSettings):
        return OsrmTravel(msgspec.structs.replace(travel, cache=_absolute(folder, travel.cache)))
    if isinstance(travel, OsmSettings):
        extract = Extract.of(folder / travel.file, _absolute(folder, travel.cache))
        on_map = OsmTravel(msgspec.structs.replace(travel, cache=extract.cache), extract)
        on_map.prepare()
        return on_map
    straight = StraightTravel(travel.speed_kmh, travel.detour)
    if isinstance(travel, MatrixSettings):
        return read_matrix(folder / travel.file, straight, settings)
    return straight


def open_address_book(folder: Path, section: Mapping[str, object], extract: Extract | None) -> AddressBook | None:
    """From a [geocoder] section that has been checked. A server that it names is used in place of the map."""
    given = msgspec.convert(section, GeocoderSettings)
    source: Extract | NominatimSettings | None = extract
    if given.url:
        cache = _absolute(folder, given.cache)
        source = NominatimSettings(given.url, given.email, given.requests_per_second, given.timeout_s, cache)
    if source is None:
        return None
    book = AddressBook(AddressSettings(source, str((folder / given.corrections).resolve())))
    book.check_corrections()
    return book


def _absolute(folder: Path, path: str | None) -> str | None:
    return str((folder / path).resolve()) if path else None


def _looked_up(entries: list[Entry[Any]]) -> tuple[LookedUp, ...]:
    return tuple(
        LookedUp(entry.table.path.stem.lower(), entry.item.id, entry.cells.get(column, ""), place)
        for entry in entries
        for column, place in entry.cells.looked_up.items()
    )


def read_entries(problem: Problem, table: Table, reader: Callable[[Cells], T]) -> list[Entry[T]]:
    entries: list[Entry[T]] = []
    first_use: dict[str, int] = {}
    noted_at = time.monotonic()
    for number, values in table.rows:
        if problem.geocoder and time.monotonic() - noted_at > _NOTE_SECONDS:
            noted_at = time.monotonic()
            note(f"{table.path}: looking up addresses; {len(entries):,} of {len(table.rows):,} rows are done")
        cells = Cells(problem, table.schema, values, table.notation)
        item = reader(cells)
        if number in table.torn:
            cells.faults = [("", table.torn[number])]
        elif cells.faults and (cause := _why_no_entry(table, number, values)):
            cells.faults = [("", cause)]
        elif item.id and first_use.setdefault(item.id, number) != number:
            cells.fault(
                "id", f"duplicate id {item.id!r}, already used in row {first_use[item.id]}{_name_advice(table)}"
            )
        entries.append(Entry(table, number, cells, item))
    return entries


def _name_advice(table: Table) -> str:
    """A customer with two orders is no mistake."""
    header = table.headers.get("id", "")
    if header != table.headers.get("name"):
        return ""
    return f"; if it is only the customer's name, add under [columns] in scenario.toml: name = {toml_text(header)}"


def _why_no_entry(table: Table, number: int, values: Mapping[str, object]) -> str | None:
    """For a row with faults: the sign that it was never meant as an order, a van or a charger."""
    texts = [str(value).strip().casefold() for value in values.values() if not is_empty(value)]
    if number == table.rows[-1][0] and any(text.rstrip(":") in _TOTALS for text in texts):
        return "this looks like a row of totals; remove it"
    has_figures = any(letter.isdigit() for name in ("lat", "lon") for letter in str(values.get(name, "")))
    if number == table.rows[0][0] and not has_figures and any(text.strip("()[]") in _UNITS for text in texts):
        return "this looks like a row of units; remove it, and put each unit in its header, as in 'Weight (kg)'"
    return None


def _sound(entries: list[Entry[T]]) -> tuple[T, ...]:
    return tuple(entry.item for entry in entries if not entry.cells.faults)

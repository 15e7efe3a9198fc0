"""A scenario folder: scenario.toml and the tables of orders, vehicles and chargers."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from voltant.errors import InputError
from voltant.formats.cells import Cells, Notation
from voltant.formats.columns import CHARGERS, ORDERS, VEHICLES
from voltant.formats.entries import read_charger, read_order, read_vehicle
from voltant.formats.faults import refuse, warn
from voltant.formats.matrix_file import read_matrix
from voltant.formats.scenario_checks import (
    Entry,
    check_against_fleet,
    check_geography,
    check_matrix,
    check_roads,
    spots,
)
from voltant.formats.scenario_settings import MatrixSettings, ScenarioSettings, TravelSettings, read_settings
from voltant.formats.schema import Schema, nearest_name
from voltant.formats.tables import Table, read_table
from voltant.model.problem import (
    MAX_CHARGERS,
    MAX_ORDERS,
    MAX_VEHICLES,
    Calendar,
    Charger,
    Order,
    Problem,
    Travel,
    Vehicle,
)
from voltant.travel.direct import StraightTravel
from voltant.travel.matrix import MatrixTravel
from voltant.travel.osrm import OsrmSettings, OsrmTravel
from voltant.travel.osrm_client import RoadsUnavailable

T = TypeVar("T", Order, Vehicle, Charger)
MAX_LOAD_DIMENSIONS = 8
_DOUBTS_A_TABLE = 10
_TABLES = {"orders": (ORDERS, MAX_ORDERS), "vehicles": (VEHICLES, MAX_VEHICLES), "chargers": (CHARGERS, MAX_CHARGERS)}


def read_scenario(
    folder: Path,
    skip_bad_rows: bool = False,
    first_release: bool = False,
    on_road_outage: Callable[[InputError], None] | None = None,
) -> Problem:
    settings, how_to_travel = read_settings(folder / "scenario.toml")
    faults: list[str] = []
    order_table, vehicle_table, charger_table = (
        _table(folder, name, schema.first_release if first_release else schema, limit, settings, faults)
        for name, (schema, limit) in _TABLES.items()
    )
    problem = Problem(
        settings.name or folder.resolve().name,
        orders=(),
        vehicles=(),
        chargers=(),
        travel=_travel(folder, settings, how_to_travel),
        objective=settings.objective,
        calendar=Calendar(settings.date, settings.timezone),
        load_names=_load_names(order_table, vehicle_table),
        consumption_factor=settings.consumption_factor,
    )
    # The shifts decide on which day a clock time in the other tables falls.
    vehicles = _entries(problem, vehicle_table, read_vehicle, first_release)
    problem = replace(problem, vehicles=tuple(entry.item for entry in vehicles if "shift_end" not in entry.bad_columns))
    orders = _entries(problem, order_table, read_order, first_release)
    chargers = _entries(problem, charger_table, read_charger, first_release)
    everything: list[Entry[Any]] = [*orders, *vehicles, *chargers]
    check_geography(vehicles, orders, chargers, settings.timezone)
    check_against_fleet(problem, vehicles, orders, chargers)
    if isinstance(problem.travel, MatrixTravel):
        check_matrix(problem.travel, everything)
    bad_rows = [line for entry in everything for line in entry.lines(entry.cells.faults)]
    refuse(faults + bad_rows if faults or not skip_bad_rows else [])
    for line in bad_rows:
        warn(f"{line} (row skipped)")
    problem = replace(problem, orders=_sound(orders), vehicles=_sound(vehicles), chargers=_sound(chargers))
    if not problem.vehicles:
        raise InputError(f"{vehicle_table.path}: there is no vehicle to plan with")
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
    return problem


def _table(folder: Path, name: str, schema: Schema, limit: int, settings: ScenarioSettings, faults: list[str]) -> Table:
    """A table that cannot be read counts as empty, so that the faults of the others are reported with it."""
    try:
        if path := _find(folder, name):
            table, header_faults = read_table(path, schema, limit, settings.text_encoding, settings.ignore_columns)
            faults += header_faults
            if "kwh_per_100km" in table.headers and "battery_kwh" not in table.headers:
                faults.append(f"{path}: there is no column battery_kwh; leave its cell empty for a combustion van")
            return table
    except InputError as error:
        faults += str(error).split("\n")
    return Table(folder / f"{name}.csv", schema, {})


def _find(folder: Path, name: str) -> Path | None:
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    found = [path for path in files if path.stem.lower() == name and path.suffix.lower() in (".csv", ".tsv", ".xlsx")]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} are there; keep one")
    if not found:
        alike = next((path.name for path in files if nearest_name(path.stem, [name])), None)
        text = f"{folder}: there is no {name}.csv or {name}.xlsx" + (f"; is {alike} meant?" if alike else "")
        if name != "chargers":
            raise InputError(text)
        if alike:
            warn(text)
    return found[0] if found else None


def _travel(folder: Path, settings: ScenarioSettings, travel: TravelSettings) -> Travel:
    if isinstance(travel, OsrmSettings):
        cache = str((folder / travel.cache).resolve()) if travel.cache else None
        return OsrmTravel(msgspec.structs.replace(travel, cache=cache))
    straight = StraightTravel(travel.speed_kmh, travel.detour)
    return (
        read_matrix(folder / travel.file, straight, settings.text_encoding)
        if isinstance(travel, MatrixSettings)
        else straight
    )


def _load_names(orders: Table, vehicles: Table) -> tuple[str, ...]:
    """`load` goes with `capacity`, and `load_kg` with `capacity_kg`. A plain one also pairs with a lone named one."""
    loads, capacities = _dimensions(orders, "load"), _dimensions(vehicles, "capacity")
    names = list(dict.fromkeys([*capacities, *loads]))
    unpaired = [name for name in names if (name in loads) != (name in capacities)]
    if len(unpaired) == 2 and "load" in unpaired and (unpaired[0] in loads) != (unpaired[1] in loads):
        unpaired.remove("load")
        names = [*unpaired, *(name for name in names if name not in ("load", *unpaired))]
    else:
        names.sort(key=lambda name: name != "load")
        for name in unpaired if vehicles.rows else ():
            if name in loads and (capacities or name != "load"):
                column = "capacity" if name == "load" else f"capacity_{name}"
                title = orders.headers["load" if name == "load" else f"load_{name}"]
                warn(f"{orders.path}, column {title}: {vehicles.path.name} has no {column}, so it limits nothing")
    if len(names) > MAX_LOAD_DIMENSIONS:
        raise InputError(f"{vehicles.path}: more than the limit of {MAX_LOAD_DIMENSIONS} dimensions of load")
    return tuple(names) or ("load",)


def _dimensions(table: Table, stem: str) -> list[str]:
    return [column.partition("_")[2] or "load" for column in table.headers if column.partition("_")[0] == stem]


def _entries(problem: Problem, table: Table, reader: Callable[[Cells], T], first_release: bool) -> list[Entry[T]]:
    entries = []
    first_use: dict[str, int] = {}
    for number, values in table.rows:
        cells = Cells(problem, table.schema, values, Notation(table.decimal_comma, first_release=first_release))
        item = reader(cells)
        if number in table.torn:
            cells.faults = [("", table.torn[number])]
        elif item.id and first_use.setdefault(item.id, number) != number:
            cells.fault("id", f"duplicate id {item.id!r}, already used in row {first_use[item.id]}")
        entries.append(Entry(table, number, cells, item))
    return entries


def _sound(entries: list[Entry[T]]) -> tuple[T, ...]:
    return tuple(entry.item for entry in entries if not entry.cells.faults)

"""A table of orders for a system that is running. It is read just as the scenario's own table is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from msgspec import Struct

from voltant.errors import InputError, InputWarning, ServerUnavailable
from voltant.formats.assumptions import assumed_of_orders
from voltant.formats.columns import ORDERS, VEHICLES
from voltant.formats.dimensions import dimensions, fit_loads, pair_loads
from voltant.formats.entries import read_order
from voltant.formats.faults import redirected, warn
from voltant.formats.files import read_bytes
from voltant.formats.geography import Region
from voltant.formats.order_ids import content_ids
from voltant.formats.rows import order_to_row
from voltant.formats.scenario import fill_in, find_table, read_entries, table_context
from voltant.formats.scenario_checks import Entry, spots
from voltant.formats.scenario_settings import ScenarioSettings, read_settings
from voltant.formats.tables import Table, read_table
from voltant.formats.values import is_empty
from voltant.model.problem import MAX_ORDERS, MAX_VEHICLES, Calendar, Order, Problem

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_TIMES = ("earliest", "latest", "windows")


class SheetRules(Struct):
    """What a scenario says about reading orders, beyond what its problem holds."""

    settings: ScenarioSettings
    load_units: dict[str, str] = {}  # by dimension: the unit that it is counted in, if that is not its name


@dataclass
class SheetRow:
    number: int
    id: str
    cells: dict[str, Any] = field(default_factory=dict)  # as in a message. None: the sheet leaves it empty
    faults: list[str] = field(default_factory=list)


@dataclass
class OrderSheet:
    columns: dict[str, str] = field(default_factory=dict)  # our name for each: the user's
    rows: list[SheetRow] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the sheet as a whole
    warnings: list[str] = field(default_factory=list)


def sheet_rules(folder: Path) -> SheetRules:
    """Of a scenario that has been read without a fault."""
    with redirected(lambda text, kind: None):
        settings, _ = read_settings(folder / "scenario.toml")
        calendar = Calendar(settings.date, settings.timezone)
        tables: dict[str, Table] = {}
        for name, schema, limit in (("vehicles", VEHICLES, MAX_VEHICLES), ("orders", ORDERS, MAX_ORDERS)):
            path = find_table(folder, name)
            assert path is not None
            context = table_context(name, calendar, tables.get("vehicles"))
            tables[name] = read_table(path, schema, limit, settings.of_table(name), context)[0]
        pair_loads(tables["orders"], tables["vehicles"])
    return SheetRules(settings, dict(tables["vehicles"].notation.load_units))


def read_order_sheet(
    path: Path, problem: Problem, rules: SheetRules, day: date | None = None, sheet: str | None = None
) -> OrderSheet:
    """`problem` is today, with its vans. `day` is for the rows that have no date. Raises only ServerUnavailable."""
    read = OrderSheet()

    def hear(text: str, kind: type[Warning]) -> None:
        if kind is InputWarning:
            read.warnings.append(text)

    with redirected(hear):
        try:
            table, read.faults = _open(path, problem, rules, sheet)
            fit_loads(table, problem.load_names, rules.load_units)
        except ServerUnavailable:
            raise
        except InputError as error:
            read.faults = str(error).split("\n")
            return read
        _number_unnamed_rows(table)
        read.columns = dict(table.headers)
        _fill_in(table, problem, rules.settings.defaults, day)
        entries = read_entries(problem, table, read_order)
        _check_places(problem, entries)
        read.rows = _rows(problem, table, entries, rules.settings.defaults)
        read.warnings += [
            line for entry in entries if not entry.cells.faults for line in entry.lines(entry.cells.doubts)
        ]
    if not read.rows:
        read.faults.append(f"{path}: there are no orders under the header")
    return read


def _open(path: Path, problem: Problem, rules: SheetRules, sheet: str | None) -> tuple[Table, list[str]]:
    """[sheets] names a sheet of the scenario's own workbook, so it does not count here."""
    assert problem.calendar is not None
    if read_bytes(path).startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: this is an old .xls workbook, or has a password; save it as plain XLSX or as CSV")
    vans = Table(path, VEHICLES, rows=[(0, {"id": vehicle.id}) for vehicle in problem.vehicles])
    limited = [
        name
        for position, name in enumerate(problem.load_names)
        if any(position < len(vehicle.capacity) for vehicle in problem.vehicles)
    ]
    context = table_context("orders", problem.calendar, vans)
    context = context._replace(dimensions=limited, looks_up=problem.geocoder is not None)
    table, faults = read_table(
        path, ORDERS, MAX_ORDERS, rules.settings.of_table("orders")._replace(sheet=sheet), context
    )
    assumed = assumed_of_orders(table, bool(limited), [*rules.settings.defaults, "id"])
    if table.rows and assumed:
        warn(f"{path}: {'; '.join(assumed)}")
    return table, faults


def _number_unnamed_rows(table: Table) -> None:
    """A scenario's own table may use its names as ids. But a run logs ids, and a customer orders again.

    The numbers only stand in until the rows are read. `row-2` would be taken for that place in a travel matrix.
    """
    if table.headers.get("id") in (None, table.headers.get("name")):
        table.headers.pop("id", None)
        for number, row in table.rows:
            row["id"] = f"#{number}"


def _fill_in(table: Table, problem: Problem, defaults: Mapping[str, object], day: date | None) -> None:
    assert problem.calendar is not None
    fill_in(table, defaults)
    undated = [row for _, row in table.rows if is_empty(row.get("date"))]
    for row in undated:
        row["date"] = day.isoformat() if day else None
    if undated and day is None:
        warn(f"{table.path}: clock times without a date are taken to be today's, {problem.calendar.day}")


def _check_places(problem: Problem, entries: list[Entry[Order]]) -> None:
    region = Region(vehicle.start for vehicle in problem.vehicles)
    found = list(spots(entries))
    limit = region.far_limit([spot.place for spot in found])
    for entry, prefix, place in found:
        if evidence := region.swapped(place):
            entry.cells.fault(f"{prefix}lat", evidence)
        elif (reach := region.reach(place)) > limit:
            entry.cells.doubts.append((f"{prefix}lat", f"it is far from the other places, by {reach:,.0f} km"))


def _rows(
    problem: Problem, table: Table, entries: list[Entry[Order]], defaults: Mapping[str, object]
) -> list[SheetRow]:
    sound = [entry for entry in entries if not entry.cells.faults]
    names = [entry.item.id for entry in sound]
    if "id" not in table.headers:
        names = content_ids(problem, [entry.item for entry in sound])
    rows = [
        SheetRow(entry.row, name, _cells(problem, table, entry.item, defaults) | {"id": name})
        for entry, name in zip(sound, names, strict=True)
    ]
    rows += [
        SheetRow(entry.row, entry.item.id, faults=entry.lines(entry.cells.faults))
        for entry in entries
        if entry.cells.faults
    ]
    return sorted(rows, key=lambda row: row.number)


def _cells(problem: Problem, table: Table, order: Order, defaults: Mapping[str, object]) -> dict[str, Any]:
    """Only what the sheet speaks of, so that updating an order from it leaves the order's other cells alone."""
    cells = order_to_row(problem, order)
    for column in ("kind", "service_min"):
        if column not in table.headers and column not in defaults:
            del cells[column]
    empty = [column for column in table.headers if column in ORDERS.names and column != "load"]
    if any(column.startswith(_TIMES) for column in table.headers):
        empty += _TIMES
    if dimensions(table) and not order.load:
        empty += ["load" if name == "load" else f"load_{name}" for name in problem.load_names]
    return dict.fromkeys(column for column in empty if column not in cells) | cells

"""Which load of the orders counts against which capacity of the vans, and in what unit."""

from collections.abc import Mapping, Sequence

from voltant.errors import InputError
from voltant.formats.faults import warn
from voltant.formats.tables import Table
from voltant.formats.units import LOAD_UNITS, MASS, VOLUME, counted_in, split_unit, unit_of
from voltant.formats.values import MAX_CELL_LENGTH, is_empty

MAX_LOAD_DIMENSIONS = 8
_PLAIN = "load"  # the dimension of a column that names none


def dimensions(table: Table) -> list[str]:
    stem = table.schema.amount
    return [column.partition("_")[2] or _PLAIN for column in table.headers if column.partition("_")[0] == stem]


def pair_loads(orders: Table, vehicles: Table) -> tuple[str, ...]:
    """Return the problem's dimensions of load, and set both tables to be read in them.

    `load` goes with `capacity`, `load_kg` with `capacity_kg`, and `load_lb` with `capacity_kg` too.
    A plain column that has no partner takes the first named one that has none.
    """
    first_release = vehicles.notation.first_release
    loads = dimensions(orders)
    capacities = dimensions(vehicles)
    if not first_release:
        free = [name for name in capacities if name not in loads]
        loads = [name if name in capacities else counted_in(name, free) or name for name in loads]
    names = sorted(dict.fromkeys([*capacities, *loads]), key=lambda name: name != _PLAIN)
    unpaired = [name for name in names if (name in loads) != (name in capacities)]
    partners = [name for name in unpaired if (name in loads) != (_PLAIN in loads)]
    if _PLAIN in unpaired and partners and not (first_release and len(unpaired) > 2):
        names = [partners[0], *(name for name in names if name not in (_PLAIN, partners[0]))]
        unpaired = [name for name in unpaired if name not in (_PLAIN, partners[0])]
        if len(partners) > 1:
            load, capacity = _header(orders, partners[0]), _header(vehicles, partners[0])
            warn(f"{orders.path}, column {load}: taken to count against {capacity} in {vehicles.path.name}")
    for name in unpaired:
        if vehicles.rows and name in loads and (capacities or name != _PLAIN):
            missing = _column(vehicles, name)
            where = f"{orders.path}, column {_header(orders, name)}"
            warn(f"{where}: {vehicles.path.name} has no {missing}, so it limits nothing")
    if len(names) > MAX_LOAD_DIMENSIONS:
        raise InputError(f"{vehicles.path}: more than the limit of {MAX_LOAD_DIMENSIONS} dimensions of load")
    _settle_units(names, orders, vehicles)
    return tuple(names) or (_PLAIN,)


def fit_loads(orders: Table, names: Sequence[str], units: Mapping[str, str]) -> None:
    """Set a table to be read in the dimensions that a fleet has already, pairing them as `pair_loads` does."""
    loads = dimensions(orders)
    strays = [name for name in loads if name != _PLAIN and not counted_in(name, names)]
    if strays and _PLAIN in names and _PLAIN not in loads:
        _take_as_plain(orders, strays.pop(0))
    for name in strays:
        column = _column(orders, name)
        warn(f"{orders.path}, column {orders.headers.pop(column)}: the vans have no such capacity, so it is not used")
        for _, row in orders.rows:
            row.pop(column, None)
    stated = [unit for unit in _stated_units(orders, names[0], True) if unit in LOAD_UNITS]
    settled = {names[0]: "kg" if "kg" in stated else stated[0]} if stated and not unit_of(names[0]) else {}
    orders.notation = orders.notation._replace(load_units={**settled, **units})


def _take_as_plain(orders: Table, dimension: str) -> None:
    column = _column(orders, dimension)
    orders.headers[_PLAIN] = orders.headers.pop(column)
    for _, row in orders.rows:
        row[_PLAIN] = row.pop(column, None)
    if unit := orders.notation.units.get(column) or unit_of(dimension):
        orders.notation = orders.notation._replace(units={**orders.notation.units, _PLAIN: unit})


def _column(table: Table, dimension: str) -> str:
    stem = table.schema.amount or ""
    return stem if dimension == _PLAIN else f"{stem}_{dimension}"


def _header(table: Table, dimension: str) -> str:
    return table.headers.get(_column(table, dimension)) or table.headers[_column(table, _PLAIN)]


def _settle_units(names: list[str], orders: Table, vehicles: Table) -> None:
    """A dimension whose name is no unit is counted in one that its cells or headers state, as `900 kg` does."""
    settled = {}
    for name in names:
        if unit_of(name):
            continue
        stated = [unit for table in (vehicles, orders) for unit in _stated_units(table, name, name == names[0])]
        known = [unit for unit in stated if unit in LOAD_UNITS]
        if known:
            settled[name] = "kg" if "kg" in known else known[0]
        could_be_another = set(known) & {*MASS, *VOLUME} - {"kg"}
        if could_be_another and "" in stated:
            warn(f"{orders.path}: loads and capacities that state no unit are taken to be in {settled[name]}")
    for table in (orders, vehicles):
        table.notation = table.notation._replace(load_units=settled)


def _stated_units(table: Table, dimension: str, is_first: bool) -> list[str]:
    """The unit of each cell of that dimension, or "" where neither it nor its header has one."""
    column = _column(table, dimension)
    if column not in table.headers and is_first:
        column = _column(table, _PLAIN)
    cells = [row.get(column) for _, row in table.rows]
    readable = [cell for cell in cells if not is_empty(cell) and len(str(cell)) <= MAX_CELL_LENGTH]
    return [split_unit(cell)[1] or table.notation.units.get(column, "") for cell in readable]

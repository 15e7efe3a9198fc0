"""The tables' columns as the screen knows them. It imports them as a module, which no file holds."""

import json

from voltant.formats import cell_types, units
from voltant.formats.columns import CHARGERS, ORDERS, VEHICLES
from voltant.formats.schema import Column

COLUMNS_MODULE = "js/declared-columns.js"
_TABLES = {"order": ORDERS, "van": VEHICLES, "charger": CHARGERS}


def columns_module() -> str:
    """It exports the columns by type of thing: `ON_EARTH` for a scenario, and `ON_PLANE` for a benchmark."""
    on_earth = {name: list(map(_described, table.columns)) for name, table in _TABLES.items()}
    on_plane = {name: list(map(_described, table.on_plane.columns)) for name, table in _TABLES.items()}
    return f"export const ON_EARTH = {json.dumps(on_earth)};\nexport const ON_PLANE = {json.dumps(on_plane)};\n"


def _described(column: Column) -> dict[str, object]:
    return {
        "name": column.name,
        "label": column.label,
        "rule": column.rule,
        "ofDrop": column.of_drop,
        "holds": _what_it_holds(column.type),
    }


def _what_it_holds(cell: cell_types.CellType) -> str:
    """The key of `SHOWN` in rule-facts.js."""
    if cell is cell_types.AMOUNT:
        return "load"
    if cell is cell_types.FLAG:
        return "flag"
    if cell.measure is units.MINUTES:
        return "duration"
    if cell.measure is units.KM:
        return "distance"
    if cell.measure is units.PRICE:
        return "cost"
    return "other"

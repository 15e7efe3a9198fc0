"""A scenario whose tables and settings are Python objects. It is read by the code that reads a folder."""

from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

from voltant.errors import InputError
from voltant.formats.columns import TABLES
from voltant.formats.faults import check_count, quoted
from voltant.formats.headers import Context
from voltant.formats.python_values import plain_value
from voltant.formats.scenario import Origin, make_scenario
from voltant.formats.scenario_settings import check_settings
from voltant.formats.sheets import MAX_COLUMNS, SheetSettings, make_sheet
from voltant.formats.tables import Table, table_of
from voltant.formats.values import is_empty
from voltant.model.problem import Problem

_SETTINGS = Path("settings")  # what a fault calls them


class DataFrame(Protocol):
    """One of pandas or polars, or a table of Arrow."""

    @property
    def columns(self) -> Any: ...


Rows = Iterable[Mapping[str, object]] | DataFrame


def build_scenario(tables: Mapping[str, Rows | None], given: Mapping[str, object], skip_bad_rows: bool) -> Problem:
    """A fault names a row by its position, from 0. Files that the settings name are sought in the working folder."""

    def open_table(settings: SheetSettings, limit: int, context: Context) -> tuple[Table, list[str]]:
        path = Path(settings.table)
        schema = TABLES[settings.table]
        records = _records(path, tables.get(settings.table), limit)
        if not records:
            return Table(path, schema), []
        keys = list(dict.fromkeys(key for record in records for key in record))
        check_count(path, "columns", len(keys), MAX_COLUMNS)
        rows = [(number, [plain_value(record.get(key)) for key in keys]) for number, record in enumerate(records)]
        filled = [(number, cells) for number, cells in rows if not all(map(is_empty, cells))]
        sheet = make_sheet(path, None, [str(key).strip() for key in keys], filled, settings)
        return table_of(sheet, schema, settings, context)

    stated = {key: plain_value(value) for key, value in given.items() if value is not None}
    settings, travel = check_settings(stated, _SETTINGS)
    origin = Origin(Path(), _SETTINGS, str(settings.date), open_table)
    return make_scenario(origin, settings, travel, skip_bad_rows)


def _records(path: Path, table: Any, limit: int) -> list[Mapping[Any, object]]:
    if table is None:
        return []
    rows = _rows_of_frame(path, table)
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"{path}: expected a list of mappings or a data frame, not a {type(table).__name__}")
    records = list(islice(rows, limit + 1))
    check_count(path, "rows", len(records), limit)
    for number, record in enumerate(records):
        if not isinstance(record, Mapping):
            raise InputError(f"{path}, row {number}: expected a mapping of columns to cells, not {quoted(record)}")
    return records


def _rows_of_frame(path: Path, table: Any) -> object:
    """Frames are known by their methods, so that none of their libraries is imported. Anything else is returned."""
    if hasattr(table, "itertuples"):  # pandas
        if any(name is not None and name not in table.columns for name in table.index.names):
            table = table.reset_index()  # after set_index("id"), the ids are no longer a column
        if table.columns.has_duplicates:
            twice = table.columns[table.columns.duplicated()][0]
            raise InputError(f"{path}: the column {quoted(twice)} is there twice")
        return (dict(zip(table.columns, cells, strict=True)) for cells in table.itertuples(index=False, name=None))
    if hasattr(table, "iter_rows"):  # polars
        return table.iter_rows(named=True)
    if hasattr(table, "to_pylist"):  # Arrow
        return table.to_pylist()
    return table

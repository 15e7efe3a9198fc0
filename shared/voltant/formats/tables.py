"""CSV and XLSX files as people save them, cut into a header and rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from io import StringIO
from itertools import chain, islice
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.faults import check_count, quoted, refuse, warn
from voltant.formats.files import WESTERN, CodePage, read_text
from voltant.formats.schema import Schema, column_for, match_header
from voltant.formats.units import split_unit
from voltant.formats.values import is_empty, shows_decimal_comma, split_point

MAX_COLUMNS = 200
_MAX_LINES, _MAX_LINE_LENGTH = 1_100_000, 100_000  # a spreadsheet may save all its million empty rows
_HEADER_WITHIN = 30  # rows
_DELIMITERS = ",;\t|"
NumberedRow = tuple[int, list[object]]  # numbered as a spreadsheet shows it


@dataclass
class Table:
    path: Path
    schema: Schema
    headers: dict[str, str]  # our name for a column: the user's
    rows: list[tuple[int, dict[str, object]]] = field(default_factory=list)
    torn: dict[int, str] = field(default_factory=dict)  # rows whose cells do not line up with the header, and why
    decimal_comma: bool = False

    def where(self, row: int, column: str = "") -> str:
        return f"{self.path}, row {row}" + (f", column {self.headers.get(column, column)}" if column else "")


def read_table(
    path: Path, schema: Schema, limit: int, code_page: CodePage = WESTERN, ignore: Iterable[str] = ()
) -> tuple[Table, list[str]]:
    """Return the table and the faults of its header. A header that lacks a needed column raises."""
    if path.suffix.lower() == ".xlsx":
        from voltant.formats.workbook import read_sheets

        readings = read_sheets(path, MAX_COLUMNS)
    else:
        readings = _read_delimited(path, code_page)
    number, titles, rows = _find_header(path, schema, readings)
    check_count(path, "columns", max(n for n, title in enumerate(titles, 1) if title), MAX_COLUMNS)
    unwanted = {title.casefold() for title in ignore}
    header = match_header(schema, (title for title in titles if title and title.casefold() not in unwanted))
    faults = [f"{path}, row {number}, column {quoted(title)}: {cause}" for title, cause in header.faults]
    faults = [f"{fault}; rename it, or list it in ignore_columns" for fault in faults]
    if missing := [name for name in schema.needed if name not in header.columns]:
        found = ", ".join(quoted(title) for title in titles[:20] if title)
        refuse([*faults, *(f"{path}, row {number}: there is no column {name}; found {found}" for name in missing)])
    if header.ignored:
        warn(f"{path}: columns not used: {', '.join(map(quoted, header.ignored))} (list them in ignore_columns)")
    table = Table(path, schema, header.columns)
    positions = {name: titles.index(title) for name, title in header.columns.items()}
    for number, cells in rows:
        row = {name: cells[position] for name, position in positions.items() if position < len(cells)}
        if all(map(is_empty, cells)) or all(row.get(name) == title for name, title in header.columns.items()):
            continue
        if path.suffix.lower() != ".xlsx" and (cause := _why_torn(cells, len(titles))):
            table.torn[number] = cause
        table.rows.append((number, row))
        check_count(path, "rows", len(table.rows), limit)
    table.decimal_comma = _has_decimal_commas(table)
    return table, faults


def _why_torn(cells: list[object], width: int) -> str | None:
    if not all(map(is_empty, cells[width:])):
        hint = "a value that holds the separator, such as a decimal comma, needs quotes"
        return f"{len(cells)} cells under {width} headers; {hint}"
    inner_lines = (line for cell in cells if isinstance(cell, str) for line in cell.split("\n")[1:])
    if any(line.count(mark) >= max(2, width - 1) for line in inner_lines for mark in _DELIMITERS):
        return "a quote is left open, so this row swallows those after it"
    return None


def _has_decimal_commas(table: Table) -> bool:
    numeric = [column for column in table.headers if table.schema.type_of(column).is_numeric]
    cells = ((column, row.get(column)) for _, row in table.rows[:2_000] for column in numeric)
    return any(_shows_decimal_comma(column, value) for column, value in cells)


def _shows_decimal_comma(column: str, value: object) -> bool:
    if not isinstance(value, str) or "," not in value or len(value) > 80:
        return False
    if column in ("lat", "lon"):
        return "," in (split_point(value) or [value])[0]
    return shows_decimal_comma(split_unit(value)[0])


def _find_header(
    path: Path, schema: Schema, readings: Iterable[Iterator[NumberedRow]]
) -> tuple[int, list[str], Iterator[NumberedRow]]:
    """The row, of any sheet or under any separator, that names most of our columns. Titles above it are skipped."""
    best, found = (0, 0), None
    for rows in readings:
        top = list(islice(rows, _HEADER_WITHIN))
        for position, (number, cells) in enumerate(top):
            titles = [" ".join(cell.split())[:200] if isinstance(cell, str) else "" for cell in cells]
            names = {column_for(schema, title)[0] for title in titles[:MAX_COLUMNS]} - {None}
            if (score := (len(names.intersection(schema.needed)), len(names))) > best:
                best, found = score, (number, titles, chain(top[position + 1 :], rows))
    if found is None:
        raise InputError(f"{path}: no header row with the columns {', '.join(schema.needed)}")
    return found


def _read_delimited(path: Path, code_page: CodePage) -> Iterator[Iterator[NumberedRow]]:
    text = read_text(path, code_page)
    check_count(path, "lines", text.count("\n"), _MAX_LINES)
    check_count(path, "characters in a line", max(map(len, text.split("\n"))), _MAX_LINE_LENGTH)
    for delimiter in _DELIMITERS:
        if delimiter == "," or delimiter in text[:20_000]:
            yield _split(path, text, delimiter)


def _split(path: Path, text: str, delimiter: str) -> Iterator[NumberedRow]:
    """Rows that are not blank. A broken quote is reported only if this turns out to be the right separator."""
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if any(cells):
                yield number, [_unwrapped(cell) for cell in cells[: MAX_COLUMNS + 1]]
    except csv.Error as error:
        for _ in range(_HEADER_WITHIN):
            yield number, []
        raise InputError(f"{path}, row {number + 1}: {error}; is a quote left open?") from None


def _unwrapped(cell: str) -> str:
    """`="007"` is how some exports keep a spreadsheet from dropping leading zeros."""
    return match[1] if cell.startswith("=") and (match := re.fullmatch(r'="(.*)"', cell)) else cell

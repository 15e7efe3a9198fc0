"""The cells of an XLSX file."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import column_index_from_string

from voltant.errors import InputError
from voltant.formats.delimited import NumberedRow
from voltant.formats.faults import check_count, quoted, warn
from voltant.formats.files import read_bytes

MAX_UNPACKED_BYTES = 64 * 2**20
_MAX_OTHER_TAGS = 200_000  # in styles and the like, which become far larger objects than cells do
_MAX_PARTS, _MAX_SHEETS, _LAST_ROW = 1_000, 20, 1_048_576
_MAX_TAGS, _MAX_ROWS, _MAX_ROW_BYTES = 2_000_000, 100_000, 2**21
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})["']""")
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(
    path: Path, columns: int, chosen: str | None, first_release: bool
) -> Iterator[tuple[str, Iterator[NumberedRow]]]:
    """The name and the rows of the chosen sheet, or else of the one named like the file, or else of each visible one.

    Empty rows are left out.
    """
    data = read_bytes(path)
    with _reading(path):
        archive = ZipFile(BytesIO(data))
        _check_size(path, archive)
        parts = {part.filename: archive.read(part) for part in archive.infolist()}
        for name, part in parts.items():
            if not re.search(r"worksheets/|sharedStrings|media/", name):
                check_count(path, f"XML tags in {name[:40]!r}", part.count(b"<"), _MAX_OTHER_TAGS)
        xml = b"".join(parts.values())
        _check_markup(path, xml)
        book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = _choose(path, book.worksheets, chosen)
    if formula := _UNCALCULATED.search(xml):
        warn(f"{path}, cell {formula[1].decode()}: a formula has no saved result and reads as empty; open and save it")
    for sheet in sheets:
        rows = _rows(path, sheet, columns, first_release)
        if not first_release:
            # A workbook that is read row by row does not tell its merged cells.
            rows = _unmerged(rows, _merged_cells(path, parts[sheet._worksheet_path]))
        yield sheet.title, rows


def _choose(path: Path, sheets: list[Any], chosen: str | None) -> list[Any]:
    if chosen is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        return [sheet for sheet in visible if sheet.title.lower() == path.stem.lower()] or visible[:_MAX_SHEETS]
    found = [sheet for sheet in sheets if sheet.title.strip().casefold() == chosen.strip().casefold()]
    if not found:
        there = ", ".join(quoted(sheet.title) for sheet in sheets[:_MAX_SHEETS])
        raise InputError(f"{path}: there is no sheet {quoted(chosen)}; there are {there}")
    return found


def _merged_cells(path: Path, xml: bytes) -> dict[int, dict[int, int]]:
    """By first row and then by the position of its first column: the last row of each block of merged cells."""
    blocks: dict[int, dict[int, int]] = {}
    with _reading(path):
        for column, first, last in _MERGED.findall(xml):
            blocks.setdefault(int(first), {})[column_index_from_string(column.decode()) - 1] = int(last)
    return blocks


def _unmerged(rows: Iterator[NumberedRow], blocks: dict[int, dict[int, int]]) -> Iterator[NumberedRow]:
    """Give each row the value of a merged cell that reaches down into it. The file has it only in the first."""
    reaching: dict[int, tuple[int, object]] = {}  # by position: the block's last row, and its value
    for number, cells in rows:
        reaching = {position: block for position, block in reaching.items() if block[0] >= number}
        for position, (_, value) in reaching.items():
            cells.extend([None] * (position + 1 - len(cells)))
            cells[position] = value
        for position, last in blocks.get(number, {}).items():
            if position < len(cells):
                reaching[position] = (last, cells[position])
        yield number, cells


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that mean nothing here
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook surfaces as nearly any exception, from zipfile, XML or openpyxl
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(f"{path}: not a readable XLSX file; it may be damaged or have a password ({cause})") from None


def _check_size(path: Path, archive: ZipFile) -> None:
    """The stated sizes can be trusted: zipfile never unpacks a part beyond its own."""
    parts = archive.infolist()
    check_count(path, "parts in the workbook", len(parts), _MAX_PARTS)
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB")


def _check_markup(path: Path, xml: bytes) -> None:
    """Parsed, a tag takes a hundred times its size, and a row is parsed whole."""
    check_count(path, "XML tags", xml.count(b"<"), _MAX_TAGS)
    check_count(path, "rows", xml.count(b"<row") + xml.count(b":row "), _MAX_ROWS)
    ends = (piece.rpartition(b"sheetData>")[2] for piece in xml.split(b"row>")[:-1])
    check_count(path, "bytes in a row", max(map(len, ends), default=0), _MAX_ROW_BYTES)


def _rows(path: Path, sheet: Any, columns: int, first_release: bool) -> Iterator[NumberedRow]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    rows = _filled(path, sheet.iter_rows(max_col=columns + 1), first_release)
    while True:
        with _reading(path):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _filled(path: Path, rows: Iterator[Any], first_release: bool) -> Iterator[NumberedRow]:
    before = None
    for number, cells in enumerate(rows, 1):
        check_count(path, "rows", number, _LAST_ROW)
        # Every row that the file omits is one and the same tuple.
        if cells is not before and (used := [n for n, cell in enumerate(cells, 1) if cell.value is not None]):
            yield number, [_shown(cell, first_release) for cell in cells[: used[-1]]]
        before = cells


def _shown(cell: Any, first_release: bool) -> object:
    """The value, or what the user sees where the cell's format changes its meaning."""
    value = cell.value
    if isinstance(value, datetime) and value.time() == time() and value.year > 1904 and not first_release:
        shows_a_time = is_datetime((cell.number_format or "").lower()) != "date"
        return value if shows_a_time else value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        layout = cell.number_format or ""
        if layout.endswith("%") and not layout.endswith("\\%"):
            return f"{round(value * 100, 9)}%"
        if re.fullmatch("00+", layout) and value == int(value):
            return f"{int(value):0{len(layout)}}"
    return value

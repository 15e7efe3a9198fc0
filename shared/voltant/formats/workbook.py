"""The cells of an XLSX file."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook

from voltant.errors import InputError
from voltant.formats.faults import check_count, warn
from voltant.formats.files import read_bytes

MAX_UNPACKED_BYTES = 64 * 2**20
_MAX_OTHER_TAGS = 200_000  # in styles and the like, which become far larger objects than cells do
_MAX_PARTS, _MAX_SHEETS, _LAST_ROW = 1_000, 20, 1_048_576
_MAX_TAGS, _MAX_ROWS, _MAX_ROW_BYTES = 2_000_000, 100_000, 2**21
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(path: Path, columns: int) -> Iterator[Iterator[tuple[int, list[object]]]]:
    """The rows that are not empty, of each visible sheet. A sheet named like the file is the only one read."""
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
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if formula := _UNCALCULATED.search(xml):
        warn(f"{path}, cell {formula[1].decode()}: a formula has no saved result and reads as empty; open and save it")
    for sheet in [sheet for sheet in sheets if sheet.title.lower() == path.stem.lower()] or sheets[:_MAX_SHEETS]:
        yield _rows(path, sheet, columns)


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


def _rows(path: Path, sheet: Any, columns: int) -> Iterator[tuple[int, list[object]]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    rows = _filled(path, sheet.iter_rows(max_col=columns + 1))
    while True:
        with _reading(path):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _filled(path: Path, rows: Iterator[Any]) -> Iterator[tuple[int, list[object]]]:
    before = None
    for number, cells in enumerate(rows, 1):
        check_count(path, "rows", number, _LAST_ROW)
        # Every row that the file omits is one and the same tuple.
        if cells is not before and (used := [n for n, cell in enumerate(cells, 1) if cell.value is not None]):
            yield number, [_shown(cell) for cell in cells[: used[-1]]]
        before = cells


def _shown(cell: Any) -> object:
    """The value, or what the user sees where the cell's format changes its meaning."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        layout = cell.number_format or ""
        if layout.endswith("%") and not layout.endswith("\\%"):
            return f"{round(value * 100, 9)}%"
        if re.fullmatch("00+", layout) and value == int(value):
            return f"{int(value):0{len(layout)}}"
    return value

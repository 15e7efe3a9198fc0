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
from voltant.formats.faults import check_count
from voltant.formats.files import read_bytes

MAX_UNPACKED_BYTES = 64 * 2**20
_MAX_PART_BYTES = 8 * 2**20  # of any part but a sheet: these are parsed whole, at many times their size
_MAX_PARTS, _MAX_SHEETS, _LAST_ROW = 1_000, 20, 1_048_576


def read_sheets(path: Path, columns: int) -> Iterator[Iterator[tuple[int, list[object]]]]:
    """The rows that are not empty, of each visible sheet. A sheet named like the file is the only one read."""
    data = read_bytes(path)
    with _reading(path):
        _check_size(path, ZipFile(BytesIO(data)))
        book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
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
    xml = [part for part in parts if not re.search(r"\.(png|jpe?g|gif|emf)$", part.filename)]
    large = any(part.file_size > _MAX_PART_BYTES and "worksheets/" not in part.filename for part in xml)
    if large or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB in all, "
            f"or {_MAX_PART_BYTES // 2**20} MB of shared text or styles; save the table as CSV"
        )


def _rows(path: Path, sheet: Any, columns: int) -> Iterator[tuple[int, list[object]]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _reading(path):
            number, cells = next(((n, cells) for n, cells in rows if cells or n > _LAST_ROW), (0, None))
            if cells is None:
                return
            check_count(path, "rows", number, _LAST_ROW)
            values = [_shown(cell) for cell in cells[: columns + 1]]
        if any(value is not None for value in values):
            yield number, values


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

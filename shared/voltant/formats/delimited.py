"""The cells of a CSV file, under each separator that it may have."""

import csv
import re
from collections.abc import Iterator
from io import StringIO
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.faults import check_count
from voltant.formats.files import CodePage, read_text
from voltant.formats.values import is_empty

HEADER_WITHIN = 30  # rows
_MAX_LINES, _MAX_LINE_LENGTH = 1_100_000, 100_000  # a spreadsheet may save all its million empty rows
_DELIMITERS = ",;\t|"
NumberedRow = tuple[int, list[object]]  # numbered as a spreadsheet shows it


def read_delimited(path: Path, code_page: CodePage, columns: int) -> Iterator[Iterator[NumberedRow]]:
    text = read_text(path, code_page)
    check_count(path, "lines", text.count("\n"), _MAX_LINES)
    check_count(path, "characters in a line", max(map(len, text.split("\n"))), _MAX_LINE_LENGTH)
    for delimiter in _DELIMITERS:
        if delimiter == "," or delimiter in text[:20_000]:
            yield _split(path, text, delimiter, columns)


def why_torn(cells: list[object], width: int) -> str | None:
    """The reason why a row's cells do not line up with a header of that width, if they do not."""
    if not all(map(is_empty, cells[width:])):
        hint = "a value that holds the separator, such as a decimal comma, needs quotes"
        return f"{len(cells)} cells under {width} headers; {hint}"
    inner_lines = (line for cell in cells if isinstance(cell, str) for line in cell.split("\n")[1:])
    if any(line.count(mark) >= max(2, width - 1) for line in inner_lines for mark in _DELIMITERS):
        return "a quote is left open, so this row swallows those after it"
    return None


def _split(path: Path, text: str, delimiter: str, columns: int) -> Iterator[NumberedRow]:
    """Rows that are not blank. A broken quote is reported only if this turns out to be the right separator."""
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if any(cells):
                yield number, [_unwrapped(cell) for cell in cells[: columns + 1]]
    except csv.Error as error:
        for _ in range(HEADER_WITHIN):
            yield number, []
        raise InputError(f"{path}, row {number + 1}: {error}; is a quote left open?") from None


def _unwrapped(cell: str) -> str:
    """`="007"` is how some exports keep a spreadsheet from dropping leading zeros."""
    return match[1] if cell.startswith("=") and (match := re.fullmatch(r'="(.*)"', cell)) else cell

"""CSV and XLSX files as people save them, cut into a header and rows."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.delimited import HEADER_WITHIN, NumberedRow, read_delimited
from voltant.formats.faults import check_count, quoted, warn
from voltant.formats.files import WESTERN, CodePage
from voltant.formats.headers import Title, claim_of, same_header
from voltant.formats.likely import toml_text
from voltant.formats.schema import Schema, column_for
from voltant.formats.values import is_empty

MAX_COLUMNS = 200
SUFFIXES = (".csv", ".tsv", ".xlsx")


class SheetSettings(NamedTuple):
    """What scenario.toml says about one table."""

    table: str  # its name there, such as `orders`
    code_page: CodePage = WESTERN
    ignore: tuple[str, ...] = ()
    columns: Mapping[str, str] = {}  # the user's header for one of our columns
    sheet: str | None = None
    first_release: bool = False  # read the file as release 1 did


class Sheet(NamedTuple):
    path: Path
    header_row: int | None  # None: a table that a program gave, which has keys
    width: int
    titles: list[Title]  # of the columns that have a header and are not ignored
    rows: list[NumberedRow]

    @property
    def is_delimited(self) -> bool:
        """Only then can a stray separator or quote tear a row."""
        return self.header_row is not None and not _is_workbook(self.path)


class _Candidate(NamedTuple):
    """A row that may be the header."""

    score: tuple[int, int, int]  # the needed columns that it names, all that it names, and failing those its width
    sheet: str
    number: int
    headers: list[str]
    rows: Iterator[NumberedRow]


def read_sheet(path: Path, schema: Schema, limit: int, settings: SheetSettings) -> Sheet:
    """The header is the row, of any sheet or under any separator, that names most of our columns."""
    candidates = [found for name, rows in _readings(path, settings) if (found := _header(name, rows, schema, settings))]
    if not candidates:
        raise InputError(f"{path}: no header row with the columns {', '.join(schema.needed)}")
    best = max(candidates, key=lambda candidate: candidate.score)
    _tell_of_other_sheets(path, best, candidates, settings)
    check_count(path, "columns", max(n for n, header in enumerate(best.headers, 1) if header), MAX_COLUMNS)
    rows = []
    for number, cells in best.rows:
        if not all(map(is_empty, cells)) and not _repeats(best.headers, cells):
            rows.append((number, cells))
            check_count(path, "rows", len(rows), limit)
    return make_sheet(path, best.number, best.headers, rows, settings)


def make_sheet(
    path: Path, header_row: int | None, headers: list[str], rows: list[NumberedRow], settings: SheetSettings
) -> Sheet:
    unwanted = [header for header in settings.ignore if header not in settings.columns.values()]
    titles = [
        Title(position, header, _column(rows, position))
        for position, header in enumerate(headers)
        if header and not any(same_header(header, other) for other in unwanted)
    ]
    return Sheet(path, header_row, len(headers), titles, rows)


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _readings(path: Path, settings: SheetSettings) -> Iterable[tuple[str, Iterator[NumberedRow]]]:
    if _is_workbook(path):
        from voltant.formats.workbook import read_sheets

        return read_sheets(path, MAX_COLUMNS, settings.sheet, settings.first_release)
    if settings.sheet is not None:
        raise InputError(f"{path}: the sheet {quoted(settings.sheet)} is asked for, but only a workbook has sheets")
    return (("", rows) for rows in read_delimited(path, settings.code_page, MAX_COLUMNS))


def _header(sheet: str, rows: Iterator[NumberedRow], schema: Schema, settings: SheetSettings) -> _Candidate | None:
    """Titles above the header are skipped."""
    top = list(islice(rows, HEADER_WITHIN))
    best = None
    for position, (number, cells) in enumerate(top):
        headers = [_as_header(cell) for cell in cells]
        score = _score(headers[:MAX_COLUMNS], schema, settings)
        if score > (best.score if best else (0, 0, 0)):
            best = _Candidate(score, sheet, number, headers, chain(top[position + 1 :], rows))
    return best


def _as_header(cell: object) -> str:
    return " ".join(cell.split())[:200] if isinstance(cell, str) else ""


def _score(headers: list[str], schema: Schema, settings: SheetSettings) -> tuple[int, int, int]:
    if settings.first_release:
        names = {column_for(schema, header)[0] for header in headers} - {None}
        return len(names.intersection(schema.needed)), len(names), 0
    names = {claim.column for header in headers if (claim := claim_of(schema, header))}
    for column, stated in settings.columns.items():
        if any(same_header(header, stated) for header in headers):
            names.add(column)
    if names:
        return len(names.intersection(schema.needed)), len(names), 0
    # A header in another language: the error can then list its columns and say how to name them.
    worded = [header for header in headers if header[:1].isalpha()]
    is_all_words = len(worded) >= 3 and len(worded) == sum(map(bool, headers))
    return 0, 0, len(worded) * is_all_words


def _tell_of_other_sheets(path: Path, best: _Candidate, candidates: list[_Candidate], settings: SheetSettings) -> None:
    least = min(2, max(1, best.score[0]))
    others = [other.sheet for other in candidates if other.sheet != best.sheet and other.score[0] >= least]
    if others:
        warn(
            f"{path}: read the sheet {quoted(best.sheet)}, and not {', '.join(map(quoted, others))}; to choose one, "
            f"add under [sheets] in scenario.toml: {settings.table} = {toml_text(others[0])}"
        )


def _repeats(headers: list[str], cells: list[object]) -> bool:
    """A long export may have its header again on every page."""
    repeated = 0
    for header, cell in zip(headers, cells, strict=False):
        if header and not is_empty(cell):
            if _as_header(cell) != header:
                return False
            repeated += 1
    return repeated > 1


def _column(rows: list[NumberedRow], position: int) -> list[object]:
    return [cells[position] for _, cells in rows if position < len(cells) and not is_empty(cells[position])]

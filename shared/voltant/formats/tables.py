"""A sheet's rows under our own names for its columns."""

from dataclasses import dataclass, field
from pathlib import Path

from voltant.formats.cells import HOW_TO_LOOK_UP, Notation
from voltant.formats.delimited import why_torn
from voltant.formats.faults import quoted, refuse, warn
from voltant.formats.headers import Context, Layout, find_layout, first_release_layout, has_column
from voltant.formats.likely import Guess, guess_columns, toml_text
from voltant.formats.schema import Schema
from voltant.formats.sheets import Sheet, SheetSettings, read_sheet
from voltant.formats.units import split_unit
from voltant.formats.values import shows_decimal_comma, split_point

_ANY = Context()


@dataclass
class Table:
    path: Path
    schema: Schema
    headers: dict[str, str] = field(default_factory=dict)  # our name for a column: the user's
    rows: list[tuple[int, dict[str, object]]] = field(default_factory=list)
    torn: dict[int, str] = field(default_factory=dict)  # rows whose cells do not line up with the header, and why
    notation: Notation = field(default_factory=Notation)

    def where(self, row: int, column: str = "") -> str:
        return f"{self.path}, row {row}" + (f", column {self.headers.get(column, column)}" if column else "")


def read_table(
    path: Path, schema: Schema, limit: int, settings: SheetSettings, context: Context = _ANY
) -> tuple[Table, list[str]]:
    """Return the table and the faults of its header. A header that lacks a needed column raises."""
    if settings.first_release:
        schema = schema.first_release
    return table_of(read_sheet(path, schema, limit, settings), schema, settings, context)


def table_of(sheet: Sheet, schema: Schema, settings: SheetSettings, context: Context) -> tuple[Table, list[str]]:
    path = sheet.path
    if settings.first_release:
        layout = first_release_layout(schema, sheet.titles)
    else:
        layout = find_layout(schema, sheet.titles, settings.columns, context)
    guesses = guess_columns(schema, layout, context)
    where = str(path) if sheet.header_row is None else f"{path}, row {sheet.header_row}"
    faults = [
        f"{where}, column {quoted(header)}: {cause}; rename it, or list it in ignore_columns"
        for header, cause in layout.faults
    ]
    faults += [f"{where}, {_advice(guess, settings)}" for guess in guesses if guess.sure]
    if missing := _missing_columns(schema, layout, settings, context):
        guessed = {guess.column for guess in guesses if guess.sure}
        causes = _why_unreadable([name for name in missing if name not in guessed], sheet, layout, settings)
        refuse([*faults, *(f"{where}: {cause}" for cause in causes)])
    _tell_of_unused(path, layout, guesses, settings)
    return _to_table(sheet, schema, layout, settings.first_release), faults


def _to_table(sheet: Sheet, schema: Schema, layout: Layout, first_release: bool) -> Table:
    table = Table(sheet.path, schema, {column: titles[0].text for column, titles in layout.sources.items()})
    depots = []
    for number, cells in sheet.rows:
        if layout.is_depot(cells):
            depots.append(number)
            continue
        if sheet.is_delimited and (cause := why_torn(cells, sheet.width)):
            table.torn[number] = cause
        row = layout.row(cells)
        if "id" in schema.names and "id" not in layout.sources:
            row["id"] = f"row-{number}"
        table.rows.append((number, row))
    if depots:
        warn(f"{sheet.path}, row {', '.join(map(str, depots[:10]))}: marked as a depot, so not taken as an order")
    table.notation = Notation(_has_decimal_commas(table), layout.units, first_release=first_release)
    return table


def _section(settings: SheetSettings) -> str:
    return "[columns]" if settings.table == "orders" else f"[columns.{settings.table}]"


def _advice(guess: Guess, settings: SheetSettings) -> str:
    verdict = "not understood, and it looks like" if guess.sure else "not used, though it may be"
    return (
        f"column {quoted(guess.header)}: {verdict} {guess.column}. Either list it in ignore_columns, "
        f"or add this line under {_section(settings)} in scenario.toml: {guess.line}"
    )


def _missing_columns(schema: Schema, layout: Layout, settings: SheetSettings, context: Context) -> list[str]:
    """Orders do without ids, as their rows can number them."""
    missing = [name for name in schema.needed if not has_column(layout, name)]
    has_stand_in = context.looks_up and "address" in layout.sources and "address" not in schema.needed
    if has_stand_in and {"lat", "lon"} <= set(missing):
        missing = [name for name in missing if name not in ("lat", "lon")]
    if settings.table == "orders" and not settings.first_release:
        return [name for name in missing if name != "id"]
    return missing


def _why_unreadable(missing: list[str], sheet: Sheet, layout: Layout, settings: SheetSettings) -> list[str]:
    if {"lat", "lon"} <= set(missing) and "address" in layout.sources:
        return [f"there are addresses but no columns lat and lon; {HOW_TO_LOOK_UP}"]
    addresses = [title.text for title in sheet.titles if "address" in title.text.casefold()]
    if {"lat", "lon"} <= set(missing) and addresses:
        advice = f"add under {_section(settings)} in scenario.toml: address = {toml_text(addresses[0])}"
        return [f"there are no columns lat and lon, or address. If {quoted(addresses[0])} is meant, {advice}"]
    found = ", ".join(quoted(title.text) for title in sheet.titles[:20])
    return [
        f"there is no column {name}; found {found}. If one of them is meant, "
        f'add under {_section(settings)} in scenario.toml: {name} = "its header"'
        for name in missing
    ]


def _tell_of_unused(path: Path, layout: Layout, guesses: list[Guess], settings: SheetSettings) -> None:
    for guess in guesses:
        if not guess.sure:
            warn(f"{path}, {_advice(guess, settings)}")
    guessed = {guess.header for guess in guesses}
    if unused := [title.text for title in layout.unknown if title.text not in guessed]:
        warn(f"{path}: columns not used: {', '.join(map(quoted, unused))} (list them in ignore_columns)")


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

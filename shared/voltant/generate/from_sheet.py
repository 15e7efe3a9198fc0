"""A scenario folder around a user's own sheet of orders."""

import csv
import re
import warnings
from collections.abc import Sequence
from datetime import date
from io import StringIO
from math import ceil, floor
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.cells import Cells
from voltant.formats.clock import Clock, date_readings
from voltant.formats.columns import ORDERS
from voltant.formats.dimensions import dimensions
from voltant.formats.entries import read_order
from voltant.formats.faults import refuse
from voltant.formats.files import CodePage, read_bytes, spreadsheet_text
from voltant.formats.geography import nearest_zone
from voltant.formats.headers import Layout, find_layout
from voltant.formats.likely import Guess, guess_columns, toml_text
from voltant.formats.scenario import open_address_book, table_context
from voltant.formats.sheets import SUFFIXES, SheetSettings, read_sheet
from voltant.formats.tables import Table, read_table
from voltant.model.problem import MAX_ORDERS, Calendar, Geocoder, Order, Place, Problem
from voltant.streets.extract import Extract
from voltant.travel.direct import StraightTravel

_ORDERS_A_VAN = 15
_USUAL_SHIFT = (8, 17)
_BATTERY = {"battery_kwh": 60, "soc_pct": 100, "kwh_per_100km": 27}
_NUMERIC_DATE = re.compile(r"([0-9]{1,2})([./-])[0-9]{1,2}\2[0-9]{2,4}")


class _Reading(NamedTuple):
    table: Table
    guesses: list[Guess]  # the sure ones have been applied to the table
    unused: list[str]
    joined: dict[str, list[str]]  # by column: the headers whose cells are added to those of its first


def write_around(
    folder: Path,
    source: Path,
    today: date,
    day: date | None,
    timezone: str | None,
    sheet: str | None,
    map_file: Path | None = None,
) -> list[str]:
    """Copy the sheet as it is, and write settings and vans to suit it. Return sentences that say what was chosen.

    Nothing is written if the sheet cannot be read.
    """
    suffix = ".csv" if source.suffix.lower() == ".txt" else source.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{source}: a sheet is read from .csv, .tsv, .txt or .xlsx; save it as one of those")
    extract = Extract.of(map_file, None) if map_file else None
    geocoder = open_address_book(folder, {}, extract)
    said = []
    if timezone is None:
        calendar = Calendar(today, "UTC")
        timezone = nearest_zone(_middle(_orders(_read(source, calendar, sheet).table, calendar, geocoder)))
        said.append(f"The time zone is guessed from the coordinates: {timezone}.")
    reading = _read(source, Calendar(day or today, timezone), sheet)
    if day is None:
        day = _day_of(reading.table, Calendar(today, timezone))
        said.append(f"The day to plan is taken to be {day.day} {day:%B %Y}.")
    calendar = Calendar(day, timezone)
    files = {
        f"orders{suffix}": read_bytes(source),
        "vehicles.csv": _vehicles(_orders(reading.table, calendar, geocoder), dimensions(reading.table)).encode(),
        "scenario.toml": _settings(calendar, reading, sheet, extract).encode(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return [*_about_columns(reading), *said]


def _read(source: Path, calendar: Calendar, sheet_name: str | None) -> _Reading:
    settings = SheetSettings("orders", CodePage.of_zone(calendar.timezone), sheet=sheet_name)
    context = table_context("orders", calendar)._replace(dimensions=["load"])
    with warnings.catch_warnings(action="ignore"):  # they come again when the finished folder is read
        sheet = read_sheet(source, ORDERS, MAX_ORDERS, settings)
        layout = find_layout(ORDERS, sheet.titles, {}, context)
        guesses = _name_that_is_no_id(layout) + guess_columns(ORDERS, layout, context)
        stated = {guess.column: guess.header for guess in guesses if guess.sure}
        unused = [title.text for title in layout.unknown if title.text not in stated.values()]
        settings = settings._replace(columns=stated, ignore=tuple(unused))
        table, _ = read_table(source, ORDERS, MAX_ORDERS, settings, context)
    joined = {column: [title.text for title in titles[1:]] for column, titles in layout.sources.items()}
    return _Reading(table, guesses, unused, joined)


def _name_that_is_no_id(layout: Layout) -> list[Guess]:
    """A name stands in for the id, unless [columns] says what it is. That is needed if a customer has two orders."""
    if "name" not in layout.sources or layout.sources["name"] != layout.sources.get("id"):
        return []
    (names,) = layout.sources["name"]
    if len({str(cell).strip() for cell in names.cells}) == layout.filled_rows:
        return []
    return [Guess(names.text, "name", sure=True)]


def _orders(table: Table, calendar: Calendar, geocoder: Geocoder | None) -> list[Order]:
    """Those whose place can be read. Their other faults are left for the finished folder to report."""
    if not geocoder and not {"lat", "lon"} & set(table.headers):
        raise InputError(f"{table.path}: there are addresses but no coordinates; to look them up, give --map FILE")
    blank = Problem("", (), (), (), StraightTravel(), calendar=calendar, geocoder=geocoder)
    orders = []
    faults = []
    for number, row in table.rows:
        cells = Cells(blank, ORDERS, row, table.notation)
        order = read_order(cells)
        of_place = (*cells.axes(), *cells.looked_up)
        misplaced = [f"{table.where(number, name)}: {cause}" for name, cause in cells.faults if name in of_place]
        faults += misplaced
        if not misplaced:
            orders.append(order)
    if not orders:
        refuse(faults[:10] or [f"{table.path}: there are no orders under the header"])
    return orders


def _middle(orders: Sequence[Order]) -> Place:
    return Place(median_low(order.place.x for order in orders), median_low(order.place.y for order in orders))


def _day_of(table: Table, today: Calendar) -> date:
    """The sheet's first day from today on, or else its first day, or else today."""
    cells = [row.get(column) for _, row in table.rows for column in ("date", "earliest", "latest")]
    clock = Clock(today)
    days = set()
    doubtful = []
    for cell in dict.fromkeys(cells):
        try:
            days.add(clock.parse_date(cell))
        except InputError:
            doubtful.append(str(cell))
    # Of day-first and month-first, take the one that is usual where the orders are.
    month_first = today.timezone.startswith("America/")
    for text in [] if days else doubtful:
        if match := _NUMERIC_DATE.match(text.strip()):
            first_number = int(match[1])
            days |= {day for day in date_readings(match[0]) if first_number == (day.month if month_first else day.day)}
    return min([day for day in days if day >= today.day] or days or [today.day])


def _vehicles(orders: Sequence[Order], load_names: Sequence[str]) -> str:
    """Vans that could serve the orders, with their capacities left for the user to fill in."""
    names = list(dict.fromkeys(order.vehicle for order in orders if order.vehicle))
    numbered = [f"van-{number + 1}" for number in range(ceil(len(orders) / _ORDERS_A_VAN) + 1)]
    names += [name for name in numbered if name not in names]
    depot = _middle(orders)
    starts, ends = _shift(orders)
    van: dict[str, object] = {
        "lat": round(depot.y, 5),
        "lon": round(depot.x, 5),
        "shift_start": f"{starts:02}:00",
        "shift_end": f"{ends:02}:00",
        **{"capacity" if name == "load" else f"capacity_{name}": "" for name in load_names},
        **_BATTERY,
    }
    if skills := sorted({skill for order in orders for skill in order.skills}):
        van["skills"] = spreadsheet_text(" ".join(skills))
    out = StringIO()
    writer = csv.DictWriter(out, ["id", *van], lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows({"id": spreadsheet_text(name)} | van for name in names)
    return out.getvalue()


def _shift(orders: Sequence[Order]) -> tuple[int, int]:
    """Whole hours: the usual shift, made longer where a window of that day lies outside it."""
    windows = [order.windows[0] for order in orders if order.windows[0].closes > 0 and order.windows[0].opens < 24]
    starts = min([_USUAL_SHIFT[0], *(floor(min(window.closes, 24)) - 2 for window in windows)])
    ends = max([_USUAL_SHIFT[1], *(ceil(window.opens) + 3 for window in windows)])
    return max(starts, 0), min(ends, 24)


def _settings(calendar: Calendar, reading: _Reading, sheet: str | None, extract: Extract | None) -> str:
    lines = [f"date = {calendar.day}", f"timezone = {toml_text(calendar.timezone)}"]
    if reading.unused:
        lines.append(f"ignore_columns = [{', '.join(map(toml_text, reading.unused))}]")
    if extract:
        lines += ["", "[travel]", 'kind = "osm"', f"file = {toml_text(extract.file)}"]
    else:
        lines += ["", "[travel]", 'kind = "straight"', "speed_kmh = 30", "detour = 1.3"]
    lines += ["", "[columns]  # your header for one of Voltant's columns. These lines are guesses"]
    lines += [guess.line if guess.sure else f"# {guess.line}" for guess in reading.guesses]
    lines += ["", "[defaults]  # for orders that do not say", '# kind = "delivery"', "# service_min = 5"]
    if sheet is not None:
        lines += ["", "[sheets]", f"orders = {toml_text(sheet)}"]
    return "\n".join(lines) + "\n"


def _about_columns(reading: _Reading) -> list[str]:
    guessed = {guess.column for guess in reading.guesses if guess.sure}
    read = []
    for column, header in reading.table.headers.items():
        if column not in guessed:
            read.append(f"{' + '.join(map(repr, [header, *reading.joined.get(column, ())]))} as {column}")
    said = [f"Read {', '.join(read)}."] if read else []
    for guess in reading.guesses:
        if guess.sure:
            said.append(f"Guessed that {guess.header!r} is {guess.column}; check that under [columns].")
        else:
            said.append(f"{guess.header!r} may be {guess.column}; to use it, add under [columns]: {guess.line}")
    if reading.unused:
        said.append(f"Not used, and listed in ignore_columns: {', '.join(map(repr, reading.unused))}.")
    return said

"""The tables `sites` and `prices`, and the section [night]."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct, field
from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.cells import Cells
from voltant.formats.clock import Clock
from voltant.formats.columns import PRICES
from voltant.formats.entsoe import read_entsoe
from voltant.formats.faults import check_count, quoted, refuse, warn
from voltant.formats.files import read_text
from voltant.formats.headers import Context
from voltant.formats.schema import nearest_name, words
from voltant.formats.sheets import MAX_COLUMNS, SheetSettings, make_sheet
from voltant.formats.tables import Table, table_of
from voltant.model.problem import Calendar, NightRules, Problem, Site, Tariff, Window

_HOUR = timedelta(hours=1)
_DAY = timedelta(days=1)
_USUAL_START = "18:00"
LONGEST_STAY = 14 * 24.0
_DEAR = 20.0  # a kWh, in the currencies that markets quote


class NightSettings(Struct):
    begins: str | None = field(default=None, name="from")
    enabled: bool = True
    moves: bool | str = False
    yard_metres: Annotated[float, Meta(ge=0, le=10_000)] = 250.0


def with_night_settings(problem: Problem, where: object, settings: NightSettings) -> Problem:
    assert problem.calendar is not None
    moves = _moves(f"{where}, night.moves", settings.moves, problem.calendar)
    problem = dataclasses.replace(problem, night=NightRules(settings.enabled, None, moves, settings.yard_metres / 1000))
    if settings.begins is None or not settings.enabled:
        return problem
    return with_night_from(problem, f"{where}, night.from", settings.begins)


def with_night_from(problem: Problem, where: str, text: str | None) -> Problem:
    """The vans have their stated charge at that time. Without one it is the scenario's own, or else 18:00.

    A clock time is on the day before, unless it is in the morning and some shift starts later still.
    """
    if problem.calendar is None:
        raise InputError(f"{problem.name}: a benchmark file has no night; give a scenario folder")
    if text is None and problem.night.begins is not None:
        return problem
    clock = Clock(problem.calendar)
    last_start = max(vehicle.shift.opens for vehicle in problem.vehicles)
    try:
        when = clock.parse(_USUAL_START if text is None else text)
        is_same_day = isinstance(when, timedelta) and when < _DAY / 2 and clock.roughly(when) < last_start
        begins = clock.hours(when, 0 if is_same_day else -1)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if begins >= last_start:
        raise InputError(f"{where}: every shift has started by {quoted(text)}")
    if last_start - begins > LONGEST_STAY:
        raise InputError(f"{where}: that is more than the limit of {LONGEST_STAY / 24:g} days before the last shift")
    return dataclasses.replace(problem, night=replace(problem.night, enabled=True, begins=begins))


def _moves(where: str, given: bool | str, calendar: Calendar) -> tuple[Window, ...]:
    if isinstance(given, bool):
        return (Window(0.0, 24.0),) if given else ()
    try:
        spans = Clock(calendar).parse_spans(given)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    windows = []
    for opens, closes in spans:
        if not isinstance(opens, timedelta) or not isinstance(closes, timedelta):
            raise InputError(f"{where}: give clock times, as in 18:00-22:00")
        windows.append(Window(opens / _HOUR, closes / _HOUR + 24 * (closes <= opens)))
    return tuple(windows) or (Window(0.0, 24.0),)


def read_sites(problem: Problem, table: Table, faults: list[str]) -> tuple[Site, ...]:
    """A row with a fault is never skipped, since the plan would then exceed a limit."""
    sites: dict[str, Site] = {}
    for number, values in table.rows:
        cells = Cells(problem, table.schema, values, table.notation)
        cells.need(*table.schema.needed)
        site = Site(cells.get("id", ""), cells.get("max_kw", 0.0))
        if site.id and site.id in sites:
            cells.fault("id", f"duplicate id {site.id!r}")
        if site.limit > 20_000:
            warn(f"{table.where(number, 'max_kw')}: {site.limit:g} kW is more than any depot has; is it in watts?")
        faults += _fault_lines(table, number, cells)
        sites[site.id] = site
    return tuple(sites.values())


def read_tariffs(problem: Problem, table: Table, faults: list[str]) -> tuple[Tariff, ...]:
    assert problem.calendar is not None
    daily: dict[str, dict[float, float]] = defaultdict(dict)
    dated: dict[str, dict[float, float]] = defaultdict(dict)
    in_utc = "utc" in words(table.headers.get("from", ""))
    origin = problem.calendar.origin.timestamp()
    for number, values in table.rows:
        cells = Cells(problem, table.schema, values, table.notation)
        cells.need(*table.schema.needed)
        site = cells.get("site", "")
        price = cells.get("price_per_kwh", 0.0)
        when = cells.when("from")
        if "from" in cells and when is None:
            cells.fault("from", "give the time from which the price holds")
        if isinstance(when, timedelta) and in_utc:
            cells.fault("from", "a time in UTC needs its date; a clock time for every day is local")
        elif isinstance(when, timedelta):
            _put(cells, daily[site], when % _DAY / _HOUR, price)
        elif isinstance(when, datetime):
            if in_utc and when.tzinfo is None:
                when = when.replace(tzinfo=UTC)
            try:
                _put(cells, dated[site], round(origin + 3600 * cells.clock.hours(when), 3), price)
            except InputError as error:
                cells.fault("from", str(error))
        faults += _fault_lines(table, number, cells)
    prices = sorted(price for rows in (*daily.values(), *dated.values()) for price in rows.values())
    if prices and (usual := prices[len(prices) // 2]) > _DEAR:
        warn(f"{table.path}: a kWh costs about {usual:g}; if that is for a MWh, name the column price_per_mwh")
    sites = sorted({*daily, *dated})
    return tuple(Tariff(site, tuple(sorted(daily[site].items())), tuple(sorted(dated[site].items()))) for site in sites)


def _put(cells: Cells, prices: dict[float, float], at: float, price: float) -> None:
    if not cells.faults and prices.setdefault(at, price) != price:
        cells.fault("from", f"an earlier row gives this time the price {prices[at]:g}")


def _fault_lines(table: Table, number: int, cells: Cells) -> list[str]:
    if number in table.torn:
        return [f"{table.where(number)}: {table.torn[number]}"]
    return [f"{table.where(number, column)}: {cause}" for column, cause in cells.faults]


def market_prices(folder: Path) -> tuple[Tariff, ...]:
    """Those of the folder's prices.xml, if it has one."""
    path = next((path for path in sorted(folder.iterdir()) if path.name.lower() == "prices.xml"), None)
    if path is None:
        return ()
    return (Tariff(dated=read_entsoe(path, read_text(path))),)


def tariffs_from_rows(problem: Problem, rows: Sequence[Mapping[str, object]]) -> tuple[Tariff, ...]:
    """Of a message. Its rows may have any of the headers that a table may, and are counted from 0."""
    settings = SheetSettings("prices")
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_count("rows", "columns", len(keys), MAX_COLUMNS)
    numbered = [(number, [row.get(key) for key in keys]) for number, row in enumerate(rows)]
    table, faults = table_of(make_sheet(Path("rows"), None, keys, numbered, settings), PRICES, settings, Context())
    tariffs = read_tariffs(problem, table, faults)
    refuse(faults)
    return tariffs


def unknown_site(name: str, known: Sequence[str]) -> str:
    meant = nearest_name(name, known)
    return f"there is no site {quoted(name)}; " + (f"is {meant!r} meant?" if meant else "add it to the table sites")


def check_sites(problem: Problem, sites: Table, prices: Table) -> list[str]:
    """A limit or a price that no charger is under is a slip, which would leave a depot without it."""
    used = sorted({charger.site for charger in problem.chargers} - {""})
    unlimited = [name for name in used if all(site.id != name for site in problem.sites)]
    for site in problem.sites:
        text = f"{sites.path}: no charger has {quoted(site.id)} in its column site"
        if site.id not in used and unlimited:
            return [f"{text}, and {quoted(unlimited[0])} has no limit; is that the same site?"]
        if site.id not in used:
            warn(f"{text}, so that limit binds nothing")
    known = [*used, *(site.id for site in problem.sites)]
    stray = [tariff.site for tariff in problem.tariffs if tariff.site and tariff.site not in known]
    return [f"{prices.path}, column site: {unknown_site(name, known)}" for name in stray]

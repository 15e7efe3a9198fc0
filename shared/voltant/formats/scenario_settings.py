"""scenario.toml."""

import codecs
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant.formats.columns import TABLES
from voltant.formats.decoding import explained
from voltant.formats.faults import quoted, refuse
from voltant.formats.files import CodePage, read_text
from voltant.formats.schema import Schema, nearest_name
from voltant.formats.sheets import SheetSettings
from voltant.formats.traffic import parse_traffic
from voltant.geocoding.nominatim import is_public
from voltant.model.problem import Balance, Objective, Traffic
from voltant.travel.osm import OsmSettings
from voltant.travel.osrm import Detour, OsrmSettings, Speed, Url

S = TypeVar("S", bound=Struct)
USUAL_HOUR_WORTH_KM = 10.0


class StraightSettings(Struct):
    speed_kmh: Speed = 30.0
    detour: Detour = 1.3


class MatrixSettings(StraightSettings, kw_only=True):
    file: str


class OrderDefaults(Struct):
    """For the orders of the table that leave these cells empty."""

    kind: Literal["pickup", "delivery"] | None = None
    service_min: Annotated[float, Meta(ge=0, le=24 * 60)] | None = None


class GeocoderSettings(Struct):
    url: Url | None = None  # of a Nominatim server. None: the file of `kind = "osm"`, if there is one
    email: Annotated[str, Meta(max_length=200)] = ""
    requests_per_second: Annotated[float, Meta(ge=0.01, le=1_000)] = 1.0
    timeout_s: Annotated[float, Meta(gt=0, le=600)] = 10.0
    cache: str | None = None
    corrections: Annotated[str, Meta(min_length=1)] = "corrected-addresses.csv"


class ScenarioSettings(Struct):
    date: date
    timezone: str
    name: str = ""
    objective: Objective | None = None  # None: "vehicles", with a price on hours
    hour_worth_km: Annotated[float, Meta(ge=0, le=1000)] | None = None
    balance: Literal["stops", "time"] | None = None
    balance_pct: Annotated[float, Meta(ge=0, le=1000)] | None = None
    consumption_factor: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    charging_loss_pct: Annotated[float, Meta(ge=0, le=50)] = 0.0
    encoding: str | None = None
    code_page: str | int | None = None  # another name for `encoding`
    ignore_columns: tuple[str, ...] = ()
    travel: dict[str, Any] = {}
    geocoder: dict[str, Any] = {}
    columns: dict[str, str | dict[str, str]] = {}  # for every table, or under a table's name for that one
    sheets: dict[str, str] = {}
    defaults: dict[str, Any] = {}
    night: dict[str, Any] = {}

    def worth_of_an_hour(self, first_release: bool = False) -> float:
        """A scenario that names its objective keeps the meaning that it had before hours had a price."""
        if self.hour_worth_km is not None:
            return self.hour_worth_km
        if self.objective or first_release:
            return 0.0
        return USUAL_HOUR_WORTH_KM

    def wanted_balance(self) -> Balance | None:
        if self.balance is None:
            return None
        if self.balance_pct is None:
            return Balance(self.balance)
        return Balance(self.balance, self.balance_pct / 100)

    def traffic(self) -> Traffic:
        return parse_traffic(self.travel.get("traffic", ""))

    def of_table(self, table: str, first_release: bool = False) -> SheetSettings:
        if first_release:
            code_page = self.text_encoding._replace(mends_utf8=False)
            return SheetSettings(table, code_page, self.ignore_columns, first_release=True)
        shared = {name: header for name, header in self.columns.items() if isinstance(header, str)}
        own = self.columns.get(table)
        stated = {name: header for name, header in shared.items() if TABLES[table].has(name)}
        stated |= own if isinstance(own, dict) else {}
        return SheetSettings(table, self.text_encoding, self.ignore_columns, stated, self.sheets.get(table))

    @property
    def text_encoding(self) -> CodePage:
        """For tables that are not Unicode."""
        stated = self.encoding or self.code_page
        if stated is None:
            return CodePage.of_zone(self.timezone)
        return CodePage(_codec(stated), guessed=False)


def _codec(name: str | int) -> str:
    """Python's name for a text encoding. Raises LookupError or ValueError if there is none."""
    codec = codecs.lookup(f"cp{name}" if str(name).isdigit() else str(name)).name
    b"a".decode(codec, "ignore")
    return codec


TravelSettings = StraightSettings | MatrixSettings | OsrmSettings | OsmSettings
_TRAVEL: dict[str, type[TravelSettings]] = {
    "straight": StraightSettings,
    "matrix": MatrixSettings,
    "osrm": OsrmSettings,
    "osm": OsmSettings,
}


def read_settings(path: Path) -> tuple[ScenarioSettings, TravelSettings]:
    if not path.exists():
        path = next((other for other in path.parent.glob("*") if other.name.lower() == path.name), path)
    if not path.exists():
        raise InputError(f"{path.parent}: there is no scenario.toml; `voltant init` writes a scenario to start from")
    try:
        given = tomllib.loads(read_text(path, limit=2**20))
    except (ValueError, RecursionError) as error:
        raise InputError(str(error) if isinstance(error, InputError) else f"{path}: {error}") from None
    return check_settings(given, path)


def check_settings(given: Mapping[str, object], path: Path) -> tuple[ScenarioSettings, TravelSettings]:
    """`path` is what faults name as their place."""
    settings = convert_section(given, ScenarioSettings, path)
    check_date(f"{path}, date", settings.date)
    check_timezone(f"{path}, timezone", settings.timezone)
    _check_encoding(path, settings)
    if 0 < settings.charging_loss_pct < 1:
        raise InputError(f"{path}, charging_loss_pct: {settings.charging_loss_pct:g} looks like a fraction; 10 is 10%")
    _check_tables(path, settings)
    convert_section(settings.defaults, OrderDefaults, path, "defaults.")
    _check_geocoder(path, convert_section(settings.geocoder, GeocoderSettings, path, "geocoder."))
    _check_balance(path, settings)
    try:
        settings.traffic()
    except InputError as error:
        raise InputError(f"{path}, travel.traffic: {error}") from None
    travel = {key: value for key, value in settings.travel.items() if key != "traffic"}
    kind = str(travel.pop("kind", "straight")).lower()
    if kind not in _TRAVEL:
        raise InputError(f"{path}, travel.kind: {quoted(kind)} is not one of {', '.join(_TRAVEL)}")
    return settings, convert_section(travel, _TRAVEL[kind], path, "travel.")


def convert_section(given: Mapping[str, object], shape: type[S], path: Path, prefix: str = "") -> S:
    faults = []
    fields = {field.encode_name: field for field in msgspec.structs.fields(shape)}
    for key, value in given.items():
        if key not in fields:
            meant = nearest_name(str(key), fields)
            hint = f"did you mean {meant}?" if meant else f"the keys here are {', '.join(fields)}"
            faults.append(f"{path}: unknown key {quoted(prefix + str(key))}; {hint}")
            continue
        try:
            msgspec.convert(value, fields[key].type)
        except msgspec.ValidationError as error:
            faults.append(f"{path}, {prefix}{key}: {explained(error, fields[key].type)}")
    faults += [f"{path}: {prefix}{name} is missing" for name in fields if fields[name].required and name not in given]
    refuse(faults)
    return msgspec.convert(given, shape)


def _check_balance(path: Path, settings: ScenarioSettings) -> None:
    if settings.balance_pct is None:
        return
    if settings.balance is None:
        raise InputError(f'{path}, balance_pct: it needs balance = "stops" or "time"')
    if 0 < settings.balance_pct < 1:
        raise InputError(f"{path}, balance_pct: {settings.balance_pct:g} looks like a fraction; 20 is 20%")


def _check_geocoder(path: Path, geocoder: GeocoderSettings) -> None:
    if geocoder.url and geocoder.requests_per_second > 1 and is_public(geocoder.url):
        raise InputError(f"{path}, geocoder.requests_per_second: the usage policy of that server allows at most 1")


def _check_encoding(path: Path, settings: ScenarioSettings) -> None:
    stated = set()
    for key, name in (("encoding", settings.encoding), ("code_page", settings.code_page)):
        try:
            if name is not None:
                stated.add(_codec(name))
        except (LookupError, ValueError):
            raise InputError(f"{path}, {key}: {quoted(name)} is not one such as cp1250") from None
    if len(stated) > 1:
        raise InputError(f"{path}: encoding and code_page are one setting, and they differ; keep one")


def _check_tables(path: Path, settings: ScenarioSettings) -> None:
    """The keys of [columns] and [sheets] must be columns and tables."""
    sections = [f"columns.{name}" for name, value in settings.columns.items() if isinstance(value, dict)]
    sections += [f"sheets.{name}" for name in settings.sheets]
    faults = [
        f"{path}: unknown key {quoted(key)}; the tables are {', '.join(TABLES)}"
        for key in sections
        if key.partition(".")[2] not in TABLES
    ]
    for name, value in settings.columns.items():
        if isinstance(value, str):
            faults += _unknown_columns(path, "columns.", [name], list(TABLES.values()))
        elif name in TABLES:
            faults += _unknown_columns(path, f"columns.{name}.", list(value), [TABLES[name]])
    refuse(faults)


def _unknown_columns(path: Path, prefix: str, names: list[str], schemas: list[Schema]) -> list[str]:
    faults = []
    for name in names:
        if not any(schema.has(name) for schema in schemas):
            meant = nearest_name(name, [column for schema in schemas for column in schema.names])
            hint = f"did you mean {meant}?" if meant else 'our column comes first, as in latest = "Deliver by"'
            faults.append(f"{path}: unknown key {quoted(prefix + name)}; {hint}")
    return faults


def check_date(where: str, day: date) -> None:
    if not 1971 <= day.year < 2999:
        raise InputError(f"{where}: {day} is not a plausible date")


def check_timezone(where: str, name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError, ImportError, TypeError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        meant = zones.get(nearest_name(name[:60], zones) or "", "Europe/Paris")
        raise InputError(f"{where}: {quoted(name)} is not a time zone, such as {meant}") from None

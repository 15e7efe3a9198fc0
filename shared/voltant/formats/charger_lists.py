"""Public lists of chargers, as OCPI locations or from Open Charge Map, turned into rows of a chargers table."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from io import StringIO
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant.formats.faults import warn
from voltant.formats.files import read_text, spreadsheet_text
from voltant.formats.values import parse_name

COLUMNS = ("id", "lat", "lon", "power_kw", "plugs", "plug_types", "hours")
_Amount = Annotated[float, Meta(ge=0, le=1e7)] | None
_Count = Annotated[int, Meta(ge=0, le=10_000)] | None
_ClockTime = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-4]):[0-5][0-9]$")]
_OCPI_OUT = ("BLOCKED", "INOPERATIVE", "OUTOFORDER", "PLANNED", "REMOVED")
_OCPI_PLUGS = {
    "IEC_62196_T2_COMBO": "ccs2",
    "IEC_62196_T1_COMBO": "ccs1",
    "IEC_62196_T2": "type2",
    "IEC_62196_T1": "type1",
}
_OCPI_PHASES = {"AC_3_PHASE": 3, "AC_2_PHASE": 2, "AC_2_PHASE_SPLIT": 2}
_OCM_OUT = (30, 100, 150, 200, 210)
_OCM_PLUGS = {33: "ccs2", 32: "ccs1", 25: "type2", 1036: "type2", 1: "type1", 2: "chademo"}
_OCM_THREE_PHASE = 20
_DEPTH = 8  # of the deepest field that is read


class _Unusable(Exception):
    """A site that is left out, and why."""


class _Plug(NamedTuple):
    """Room for one vehicle."""

    power_kw: float
    types: str


class _Site(NamedTuple):
    id: str
    lat: float
    lon: float
    plugs: Counter[_Plug]
    hours: str = ""


class _Coordinates(Struct):
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]


class _Connector(Struct):
    standard: Annotated[str, Meta(pattern=r"^\w{1,40}$")]
    power_type: str = "DC"
    max_electric_power: _Amount = None
    max_voltage: _Amount = None
    max_amperage: _Amount = None
    voltage: _Amount = None  # this and `amperage` are the names in OCPI 2.1
    amperage: _Amount = None

    @property
    def kw(self) -> float:
        volt_amperes = (self.max_voltage or self.voltage or 0) * (self.max_amperage or self.amperage or 0)
        return (self.max_electric_power or volt_amperes * _OCPI_PHASES.get(self.power_type, 1)) / 1000


class _Evse(Struct):
    status: str = "UNKNOWN"
    connectors: list[_Connector] = []


class _Period(Struct):
    weekday: int  # 1 is Monday
    period_begin: _ClockTime
    period_end: _ClockTime


class _Hours(Struct):
    twentyfourseven: bool = False
    regular_hours: list[_Period] | None = None


class _Location(Struct):
    id: str
    coordinates: _Coordinates
    country_code: str | None = None
    party_id: str | None = None
    evses: list[_Evse] | None = None
    opening_times: _Hours | None = None


# Open Charge Map's keys come in two letter cases, so they are matched in lower case.
class _Connection(Struct):
    connectiontypeid: int | None = None
    currenttypeid: int | None = None
    statustypeid: int | None = None
    powerkw: _Amount = None
    amps: _Amount = None
    voltage: _Amount = None
    quantity: _Count = None

    @property
    def kw(self) -> float:
        volts = self.voltage or 0
        # Contributors give three-phase voltage either between lines (400) or to neutral (230).
        phases = 1 if self.currenttypeid != _OCM_THREE_PHASE else 3**0.5 if volts > 300 else 3
        return self.powerkw or volts * (self.amps or 0) * phases / 1000


class _Poi(Struct):
    id: int
    addressinfo: _Coordinates
    statustypeid: int | None = None
    numberofpoints: _Count = None
    connections: list[_Connection] | None = None


def read_charger_list(path: Path, day: date) -> list[dict[str, Any]]:
    """One row for each kind of plug at each working site. Opening hours are those of `day`'s weekday."""
    try:
        document = _lower_keys(msgspec.json.decode(read_text(path)), _DEPTH)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(document, dict) and "data" in document:
        document = document["data"]
    entries = document if isinstance(document, list) else [document]
    if not any(isinstance(entry, dict) and entry.keys() & {"coordinates", "addressinfo"} for entry in entries):
        raise InputError(
            f"{path}: holds no OCPI locations (with `coordinates`) or Open Charge Map sites (`AddressInfo`)"
        )
    rows: list[dict[str, Any]] = []
    left_out: dict[str, list[int]] = {}
    for number, entry in enumerate(entries, 1):
        try:
            if isinstance(entry, dict) and "addressinfo" in entry:
                rows += _rows(_from_open_charge_map(msgspec.convert(entry, _Poi, strict=False)))
            else:
                rows += _rows(_from_ocpi(msgspec.convert(entry, _Location, strict=False), day))
        except (_Unusable, msgspec.ValidationError, InputError) as error:
            left_out.setdefault(str(error), []).append(number)
    for cause, numbers in list(left_out.items())[:20]:
        warn(f"{path}: {len(numbers):,} left out, the first being entry {numbers[0]}: {cause}")
    return rows


def chargers_csv(rows: Iterable[dict[str, Any]]) -> bytes:
    out = StringIO()
    writer = csv.DictWriter(out, COLUMNS, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writeheader()
    writer.writerows(row | {"id": spreadsheet_text(row["id"])} for row in rows)
    return out.getvalue().encode()


def _lower_keys(value: Any, depth: int) -> Any:
    if depth and isinstance(value, dict):
        return {key.lower(): _lower_keys(item, depth - 1) for key, item in value.items()}
    return [_lower_keys(item, depth - 1) for item in value] if depth and isinstance(value, list) else value


def _preference(plug: _Plug) -> tuple[bool, float]:
    """Vans take CCS, so a post is rated by that even where its CHAdeMO cable is faster."""
    return plug.types.startswith("ccs"), plug.power_kw


def _from_ocpi(location: _Location, day: date) -> _Site:
    plugs: Counter[_Plug] = Counter()
    for evse in location.evses or []:
        cables = [_Plug(round(c.kw, 1), _OCPI_PLUGS.get(c.standard, c.standard.lower())) for c in evse.connectors]
        if cables and evse.status.upper() not in _OCPI_OUT:
            # An EVSE charges one vehicle at a time. Its slower cables are left out, not promised the faster power.
            power = max(cables, key=_preference).power_kw
            plugs[_Plug(power, " ".join(sorted({cable.types for cable in cables if cable.power_kw >= power})))] += 1
    name = "/".join(part for part in (location.country_code, location.party_id, location.id) if part)
    where = location.coordinates
    return _Site(parse_name(name), where.latitude, where.longitude, plugs, _hours_on(location.opening_times, day))


def _hours_on(hours: _Hours | None, day: date) -> str:
    if hours is None or hours.twentyfourseven or not hours.regular_hours:
        return ""
    periods = [f"{p.period_begin}-{p.period_end}" for p in hours.regular_hours if p.weekday == day.isoweekday()]
    if not periods:
        raise _Unusable(f"closed on {day:%A}s")
    return " ".join(periods)


def _from_open_charge_map(poi: _Poi) -> _Site:
    listed: Counter[_Plug] = Counter()
    for connection in poi.connections or []:
        if connection.statustypeid not in _OCM_OUT and poi.statustypeid not in _OCM_OUT:
            kind = connection.connectiontypeid or 0
            listed[_Plug(round(connection.kw, 1), _OCM_PLUGS.get(kind, f"ocm{kind}"))] += connection.quantity or 1
    # A site may list more cables than it can use at once.
    plugs: Counter[_Plug] = Counter()
    for plug in sorted((plug for plug in listed if plug.power_kw), key=_preference, reverse=True):
        plugs[plug] = min(listed[plug], (poi.numberofpoints or listed.total()) - plugs.total())
    return _Site(f"ocm-{poi.id}", poi.addressinfo.latitude, poi.addressinfo.longitude, plugs)


def _rows(site: _Site) -> Iterator[dict[str, Any]]:
    plugs = sorted((plug for plug in +site.plugs if plug.power_kw), key=_preference, reverse=True)
    if not plugs:
        raise _Unusable("no working plug of a known power")
    if not site.id or site.lat == site.lon == 0:
        raise _Unusable("no id, or placed at 0,0")
    for number, plug in enumerate(plugs, 1):
        name = site.id if number == 1 else f"{site.id}#{number}"
        values = name, site.lat, site.lon, plug.power_kw, site.plugs[plug], plug.types, site.hours
        yield dict(zip(COLUMNS, values, strict=True))

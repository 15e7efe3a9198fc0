"""Public lists of chargers, as OCPI locations or from Open Charge Map, turned into rows of a chargers table."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from io import StringIO
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant.formats.faults import json_fault, warn
from voltant.formats.files import read_text, spreadsheet_text
from voltant.formats.plugs import parse_plugs
from voltant.formats.values import parse_name

S = TypeVar("S", bound=Struct)
COLUMNS = ("id", "lat", "lon", "power_kw", "plugs", "plug_types", "hours", "current")
_Amount = Annotated[float, Meta(ge=0, le=1e7)] | None
_Count = Annotated[int, Meta(ge=0, le=10_000)] | None
_ClockTime = Annotated[str, Meta(pattern=r"^([01]?[0-9]|2[0-4]):[0-5][0-9](:[0-5][0-9])?$")]
# Any other status counts as usable, UNKNOWN too: some operators never report more.
OCPI_OUT_OF_USE = ("BLOCKED", "INOPERATIVE", "OUTOFORDER", "PLANNED", "REMOVED")
_OCPI_PHASES = {"AC_3_PHASE": 3, "AC_2_PHASE": 2, "AC_2_PHASE_SPLIT": 2}
_OCM_OUT = (30, 100, 150, 200, 210)
_OCM_PLUGS = {33: "ccs2", 32: "ccs1", 25: "type2", 1036: "type2", 1: "type1", 2: "chademo"}
_OCM_THREE_PHASE = 20
_OCM_CURRENTS = {10: "ac", _OCM_THREE_PHASE: "ac", 30: "dc"}
_LEAST_WATTS = 1_000  # no charger gives less, so a smaller figure is in kW
_MOST_KW = 4_000  # no charger gives more, so a larger figure is in watts
_DEPTH = 8  # of the deepest field that is read


class _Unusable(Exception):
    """A site or a part of one that is left out, and why."""


class _Plug(NamedTuple):
    """Room for one vehicle."""

    power_kw: float
    types: str
    current: str  # empty where the list does not say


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
    power_type: str | None = None
    max_electric_power: _Amount = None
    max_voltage: _Amount = None
    max_amperage: _Amount = None
    voltage: _Amount = None  # this and `amperage` are the names in OCPI 2.1
    amperage: _Amount = None

    @property
    def kw(self) -> float:
        if power := self.max_electric_power:
            return power if power < _LEAST_WATTS else power / 1000
        phases = _OCPI_PHASES.get((self.power_type or "").strip().upper(), 1)
        return _kw(self.max_voltage or self.voltage, self.max_amperage or self.amperage, phases)

    @property
    def current(self) -> str:
        stated = (self.power_type or "").strip()[:2].lower()
        return stated if stated in ("ac", "dc") else ""


# The parts of a site are checked one by one, so that an odd one costs only itself.
class _Evse(Struct):
    status: str | None = None
    connectors: list[Any] | None = None


class _Period(Struct):
    weekday: int  # 1 is Monday
    period_begin: _ClockTime
    period_end: _ClockTime


class _Hours(Struct):
    twentyfourseven: bool | None = None
    regular_hours: list[_Period] | None = None


class _Location(Struct):
    id: str | int
    coordinates: _Coordinates
    country_code: str | None = None
    party_id: str | None = None
    publish: bool | None = None
    evses: list[Any] | None = None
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
        if power := self.powerkw:
            return power if power <= _MOST_KW else power / 1000
        return _kw(self.voltage, self.amps, 3 if self.currenttypeid == _OCM_THREE_PHASE else 1)


class _Poi(Struct):
    id: int
    addressinfo: _Coordinates
    statustypeid: int | None = None
    numberofpoints: _Count = None
    connections: list[Any] | None = None


def read_charger_list(path: Path, day: date) -> list[dict[str, Any]]:
    """One row for each kind of plug at each working site. Opening hours are those of `day`'s weekday."""
    text = read_text(path)
    try:
        document = _lower_keys(msgspec.json.decode(text), _DEPTH)
    except (msgspec.DecodeError, RecursionError) as error:
        raise json_fault(path, text, error) from None
    if isinstance(document, dict) and "data" in document:
        document = document["data"]
    entries = document if isinstance(document, list) else [document]
    if not any(isinstance(entry, dict) and entry.keys() & {"coordinates", "addressinfo"} for entry in entries):
        raise InputError(
            f"{path}: holds no OCPI locations (with `coordinates`) or Open Charge Map sites (`AddressInfo`)"
        )
    rows: list[dict[str, Any]] = []
    left_out: dict[str, list[int]] = {}
    skipped: dict[str, list[int]] = {}
    for number, entry in enumerate(entries, 1):
        odd_parts: list[str] = []
        try:
            if isinstance(entry, dict) and "addressinfo" in entry:
                rows += _rows(_from_open_charge_map(msgspec.convert(entry, _Poi, strict=False), odd_parts))
            else:
                rows += _rows(_from_ocpi(msgspec.convert(entry, _Location, strict=False), day, odd_parts))
        except (_Unusable, msgspec.ValidationError, InputError) as error:
            left_out.setdefault(str(error), []).append(number)
        for cause in odd_parts:
            skipped.setdefault(cause, []).append(number)
    for cause, numbers in list(left_out.items())[:20]:
        warn(f"{path}: {len(numbers):,} left out, the first being entry {numbers[0]}: {cause}")
    for cause, numbers in list(skipped.items())[:20]:
        warn(f"{path}: {len(numbers):,} of the sites' connectors skipped, the first in entry {numbers[0]}: {cause}")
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


def _kw(volts: float | None, amps: float | None, phases: int) -> float:
    """Lists give the voltage of several phases either between lines (400, or 208 in America) or to neutral (230)."""
    volts = volts or 0
    if phases == 3 and (volts > 300 or volts == 208):
        volts /= 3**0.5
    return volts * (amps or 0) * phases / 1000


def _sound(parts: list[Any] | None, shape: type[S], odd_parts: list[str]) -> Iterator[S]:
    """Those that have the shape. What is wrong with each of the others is added to `odd_parts`."""
    for part in parts or []:
        try:
            yield msgspec.convert(part, shape, strict=False)
        except msgspec.ValidationError as error:
            odd_parts.append(str(error))


def _cables(evse: _Evse, odd_parts: list[str]) -> Iterator[_Plug]:
    for connector in _sound(evse.connectors, _Connector, odd_parts):
        if connector.kw:
            yield _Plug(round(connector.kw, 1), " ".join(sorted(parse_plugs(connector.standard))), connector.current)
        else:
            odd_parts.append("its power is not given")


def _from_ocpi(location: _Location, day: date, odd_parts: list[str]) -> _Site:
    if location.publish is False:
        raise _Unusable("not for the public (`publish` is false)")
    plugs: Counter[_Plug] = Counter()
    for evse in _sound(location.evses, _Evse, odd_parts):
        is_usable = (evse.status or "").strip().upper() not in OCPI_OUT_OF_USE
        if is_usable and (cables := list(_cables(evse, odd_parts))):
            # An EVSE charges one vehicle at a time. Its slower cables are left out, not promised the faster power.
            best = max(cables, key=_preference)
            types = {cable.types for cable in cables if cable.power_kw >= best.power_kw}
            plugs[best._replace(types=" ".join(sorted(types)))] += 1
    name = "/".join(str(part) for part in (location.country_code, location.party_id, location.id) if part)
    where = location.coordinates
    return _Site(parse_name(name), where.latitude, where.longitude, plugs, _hours_on(location.opening_times, day))


def _hours_on(hours: _Hours | None, day: date) -> str:
    if hours is None or hours.twentyfourseven or not hours.regular_hours:
        return ""
    periods = [f"{p.period_begin}-{p.period_end}" for p in hours.regular_hours if p.weekday == day.isoweekday()]
    if not periods:
        raise _Unusable(f"closed on {day:%A}s")
    return " ".join(periods)


def _from_open_charge_map(poi: _Poi, odd_parts: list[str]) -> _Site:
    listed: Counter[_Plug] = Counter()
    for connection in _sound(poi.connections, _Connection, odd_parts):
        if connection.statustypeid not in _OCM_OUT and poi.statustypeid not in _OCM_OUT:
            kind = connection.connectiontypeid or 0
            current = _OCM_CURRENTS.get(connection.currenttypeid or 0, "")
            plug = _Plug(round(connection.kw, 1), _OCM_PLUGS.get(kind, f"ocm{kind}"), current)
            listed[plug] += connection.quantity or 1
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
        values = name, site.lat, site.lon, plug.power_kw, site.plugs[plug], plug.types, site.hours, plug.current
        yield dict(zip(COLUMNS, values, strict=True))

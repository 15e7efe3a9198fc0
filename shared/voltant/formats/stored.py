"""A problem as bytes, for a run folder or another process."""

import msgspec
import numpy as np
from msgspec import Struct

from voltant.errors import InputError
from voltant.geocoding.book import AddressBook, AddressSettings
from voltant.model.problem import (
    Balance,
    Calendar,
    Charger,
    Charging,
    NightRules,
    Objective,
    Order,
    Place,
    Problem,
    Site,
    Tariff,
    Traffic,
    Travel,
    Vehicle,
)
from voltant.streets.extract import Extract
from voltant.travel.direct import PlaneTravel, StraightTravel
from voltant.travel.matrix import MatrixTravel
from voltant.travel.osm import OsmSettings, OsmTravel
from voltant.travel.osrm import OsrmSettings, OsrmTravel

FORMAT = 1


class _Header(Struct):
    format: int


class _Matrix(Struct, tag="matrix"):
    keys: tuple[str, ...]
    time: bytes  # little-endian doubles, row after row
    distance: bytes
    estimate: StraightTravel | PlaneTravel
    places: tuple[Place, ...]


class _Osm(Struct, tag="extract"):
    settings: OsmSettings
    extract: Extract


_Travel = PlaneTravel | StraightTravel | _Matrix | OsrmSettings | _Osm


class _Stored(_Header):
    name: str
    orders: tuple[Order, ...]
    vehicles: tuple[Vehicle, ...]
    chargers: tuple[Charger, ...]
    travel: _Travel
    charging: Charging
    objective: Objective
    calendar: Calendar | None
    load_names: tuple[str, ...]
    consumption_factor: float
    addresses: AddressSettings | None = None
    hour_worth_km: float = 0.0  # the first release had none
    sites: tuple[Site, ...] = ()
    tariffs: tuple[Tariff, ...] = ()
    charging_loss: float = 0.0
    night: NightRules = NightRules()
    traffic: Traffic = ()
    balance: Balance | None = None


_FIELDS = [name for name in _Stored.__struct_fields__ if name not in ("format", "travel", "addresses")]


def pack_problem(problem: Problem) -> bytes:
    """Equal problems give equal bytes. Roads are stored as the server to ask, not as its answers."""
    stored = _Stored(FORMAT, travel=_pack_travel(problem.travel), **{name: getattr(problem, name) for name in _FIELDS})
    if isinstance(problem.geocoder, AddressBook):
        stored.addresses = problem.geocoder.settings
    return msgspec.msgpack.encode(stored, order="deterministic")


def unpack_problem(data: bytes) -> Problem:
    try:
        found = msgspec.msgpack.decode(data, type=_Header).format
        if found == FORMAT:
            stored = msgspec.msgpack.decode(data, type=_Stored)
            fields = {name: getattr(stored, name) for name in _FIELDS}
            geocoder = AddressBook(stored.addresses) if stored.addresses else None
            return Problem(travel=_unpack_travel(stored.travel), geocoder=geocoder, **fields)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"the stored problem is damaged: {error}") from None
    raise InputError(f"the stored problem has format {found}; this release reads format {FORMAT}")


def _pack_travel(travel: Travel) -> _Travel:
    if isinstance(travel, MatrixTravel):
        time, distance = (table.astype("<f8").tobytes() for table in (travel.time, travel.distance))
        return _Matrix(tuple(travel.index), time, distance, travel.estimate, travel.places)
    if isinstance(travel, OsmTravel) and isinstance(travel.settings, OsmSettings):
        return _Osm(travel.settings, travel.extract)
    if isinstance(travel, OsrmTravel) and isinstance(travel.settings, OsrmSettings):
        return travel.settings
    if isinstance(travel, PlaneTravel | StraightTravel):
        return travel
    raise TypeError(f"travel of type {type(travel).__name__} cannot be stored")


def _unpack_travel(stored: _Travel) -> Travel:
    if isinstance(stored, _Matrix):
        side = len(stored.keys)
        time, distance = (np.frombuffer(data, "<f8").reshape(side, side) for data in (stored.time, stored.distance))
        return MatrixTravel(stored.keys, time, distance, stored.estimate, stored.places)
    if isinstance(stored, _Osm):
        return OsmTravel(stored.settings, stored.extract)
    return OsrmTravel(stored) if isinstance(stored, OsrmSettings) else stored

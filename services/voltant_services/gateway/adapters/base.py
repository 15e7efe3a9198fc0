"""What every adapter takes and gives, and the conversions they share."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, tzinfo
from typing import Any

from msgspec import Struct

from voltant.errors import InputError
from voltant_services.gateway.settings import Source

FRESH_FIX_SECONDS = 10.0  # a fix that is older than its message by this much was not taken for it
_SIGN_OF_LIFE_SECONDS = 10.0
_LAST_SECOND = 2**31 - 1  # senders' rule: a larger number counts milliseconds
_YEAR_3000 = 32_503_680_000


class Packet(Struct, frozen=True):
    """One delivery, by any transport."""

    body: bytes
    received: float  # seconds since the epoch
    topic: str = ""  # of MQTT or ZeroMQ; over HTTP, the path after the source's name
    retained: bool = False  # an MQTT broker's stored copy, of unknown age
    query: Mapping[str, str] = {}
    headers: Mapping[str, str] = {}  # names in lower case
    method: str = ""  # of an HTTP request


class Reading(Struct, frozen=True):
    """What was true of a vehicle at `time`. With neither position nor charge it is a sign of life."""

    vehicle: str
    time: float  # seconds since the epoch
    position: tuple[float, float] | None = None  # latitude, longitude
    soc_pct: float | None = None
    error_metres: float = 0.0
    sent: float | None = None  # the message's own time, from a sender that gives both that and the fix's


class ChargerStatus(Struct, frozen=True):
    charger: str
    working: bool


class StopReport(Struct, frozen=True):
    """What a driver says about a stop."""

    vehicle: str
    time: float
    fields: dict[str, str]  # of a `telemetry` message, such as `done`


class Skipped(Struct, frozen=True):
    """A part of a packet that cannot be used, although the rest can."""

    error: InputError


Report = Reading | StopReport | ChargerStatus | Skipped


class UnknownDevice(InputError):
    """The sender is not in the source's `devices`."""


class Adapter:
    """Keeps state only for devices in the map, so that strangers cannot make it grow."""

    default_topic = ""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._signs_of_life: dict[str, float] = {}

    def read(self, packet: Packet) -> list[Report]:
        """Return what the packet says, which may be nothing. Raise InputError if it cannot be used."""
        raise NotImplementedError

    def due(self, now: float) -> list[Report]:
        """Return reports that were held back and should wait no longer."""
        return []

    def sign_of_life(self, device: str, time: float) -> list[Report]:
        """For a message whose value is of no use. Senders of such messages send dozens at once, and one is enough."""
        vehicle = self.source.devices.get(device)
        if vehicle is None or abs(time - self._signs_of_life.get(vehicle, -math.inf)) < _SIGN_OF_LIFE_SECONDS:
            return []
        self._signs_of_life[vehicle] = time
        return [Reading(vehicle, time)]

    def vehicle(self, device: object) -> str:
        if not isinstance(device, str | int):
            raise InputError("the device id is missing")
        try:
            return self.source.devices[str(device)]
        except KeyError:
            raise UnknownDevice(f"device {device!r:.60} is not in `devices`") from None


def each(entries: object, name: str, read: Callable[[dict[str, Any]], list[Report]]) -> list[Report]:
    """Read a list of objects. A faulty one costs only itself."""
    if not isinstance(entries, list):
        raise InputError(f"{name}: expected a list")
    reports: list[Report] = []
    for index, entry in enumerate(entries):
        try:
            reports += read(mapping(entry, "entry"))
        except UnknownDevice as error:
            reports.append(Skipped(UnknownDevice(str(error))))
        except InputError as error:
            reports.append(Skipped(InputError(f"{name}.{index}: {error}")))
    return reports


def mapping(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name}: expected an object")
    return value


def number(value: object, name: str) -> float:
    """Many senders quote their numbers."""
    if isinstance(value, int | float | str | bytes) and not isinstance(value, bool):
        try:
            if math.isfinite(result := float(value)):
                return result
        except (ValueError, OverflowError):
            pass
    raise InputError(f"{name}: expected a number")


def percent(value: object, name: str) -> float:
    result = number(value, name)
    if not 0 <= result <= 100:
        raise InputError(f"{name}: {result:g} is not between 0 and 100")
    return result


def position(lat: object, lon: object) -> tuple[float, float] | None:
    """None when there is no fix, which trackers say by leaving both out or by giving 0,0."""
    if lat is None and lon is None:
        return None
    point = number(lat, "latitude"), number(lon, "longitude")
    if abs(point[0]) > 90 or abs(point[1]) > 180:
        raise InputError(f"position: {point[0]:g},{point[1]:g} is not on Earth")
    return None if point == (0, 0) else point


def error_metres(value: object) -> float:
    return 0.0 if value is None else number(value, "accuracy")


def moment(value: object, name: str, zone: tzinfo | None = UTC) -> float:
    """Read epoch seconds, epoch milliseconds or ISO 8601. Text with no offset is in `zone` (None: this machine's)."""
    try:
        if isinstance(value, str) and ":" in value:
            parsed = datetime.fromisoformat(value)
            seconds = (parsed if parsed.tzinfo else parsed.replace(tzinfo=zone)).timestamp()
        else:
            seconds = number(value, name)
            seconds /= 1000 if seconds >= _LAST_SECOND else 1
        if 0 <= seconds < _YEAR_3000:
            return seconds
    except (ValueError, OverflowError, OSError):
        pass
    raise InputError(f"{name}: expected ISO 8601, or seconds or milliseconds since 1970")

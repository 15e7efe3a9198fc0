"""Tesla's fleet-telemetry server over ZeroMQ or MQTT, and TeslaMate."""

import re
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import Adapter, Packet, Reading, Report, mapping, percent, position
from voltant_services.gateway.adapters.tesla_schema import FIELDS, Payload
from voltant_services.gateway.settings import Source
from voltant_services.web.bodies import parse_json

_NAMES = {number: name for name, number in FIELDS.items() if number}
_TEXT_POSITION = re.compile(r"\(\s*([\d.]+)\s*([NS])\s*,\s*([\d.]+)\s*([EW])\s*\)")


class _Tesla(Adapter):
    """A Tesla reports two levels. The usable one is lower in the cold, so mixing them would look like charging."""

    location, usable, gross = "Location", "Soc", "BatteryLevel"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._reports_usable: set[str] = set()

    def reading(self, vehicle: str, time: float, values: dict[str, Any]) -> Reading:
        """A missing value is unchanged, and None is no reading: neither is zero."""
        if values.get(self.usable) is not None:
            self._reports_usable.add(vehicle)
        level = self.usable if vehicle in self._reports_usable else self.gross
        soc = None if values.get(level) is None else percent(values[level], level)
        return Reading(vehicle, time, _position(values.get(self.location)), soc)

    def one_value(self, device: str, name: str, packet: Packet) -> list[Report]:
        """Read an MQTT message that holds one bare value and no time."""
        if name not in (self.location, self.usable, self.gross) or not packet.body:
            return [] if packet.retained else self.sign_of_life(device, packet.received)
        reading = self.reading(self.vehicle(device), packet.received, {name: parse_json(packet.body)})
        return [] if packet.retained else [reading]


class TeslaRecords(_Tesla):
    def read(self, packet: Packet) -> list[Report]:
        if not packet.topic.endswith("_V"):
            return []
        record = _decode(packet.body)
        values = {_NAMES[datum.key]: _value(datum.value) for datum in record.data if datum.key in _NAMES}
        created = record.created_at.seconds + record.created_at.nanos / 1e9
        return [self.reading(self.vehicle(record.vin), created or packet.received, values)]


class TeslaMqtt(_Tesla):
    default_topic = "+/+/v/+"

    def read(self, packet: Packet) -> list[Report]:
        match packet.topic.split("/"):
            case [*_, vin, "v", name]:
                return self.one_value(vin, name, packet)
        return []


class TeslaMate(_Tesla):
    default_topic = "teslamate/#"
    location, usable, gross = "location", "usable_battery_level", "battery_level"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._offline: set[str] = set()

    def read(self, packet: Packet) -> list[Report]:
        match packet.topic.split("/"):
            case [*_, "cars", car, name]:
                if name == "state" and car in self.source.devices:
                    self._note_state(car, packet.body)
                # TeslaMate goes on publishing when it cannot reach the car.
                unreached = car in self._offline or (name == "healthy" and packet.body != b"true")
                if unreached and name not in (self.location, self.usable, self.gross):
                    return []
                return self.one_value(car, name, packet)
        return []

    def _note_state(self, car: str, state: bytes) -> None:
        if state in (b"offline", b"unavailable"):
            self._offline.add(car)
        else:
            self._offline.discard(car)


def _decode(body: bytes) -> Any:
    # No frame names the encoding. White space is not skipped: a protobuf record starts with the byte of a newline,
    # and its second byte, a length, can be that of a brace.
    try:
        if body.startswith(b"{"):
            return json_format.ParseDict(parse_json(body), Payload(), ignore_unknown_fields=True)
        return Payload.FromString(body)
    except (DecodeError, json_format.ParseError, OverflowError) as error:
        raise InputError(f"not a Tesla vehicle record: {error!s:.200}") from None


def _value(value: Any) -> Any:
    """The value as the MQTT form gives it. Its type differs between firmware versions."""
    kind = value.WhichOneof("value")
    if kind == "location_value":
        return {"latitude": value.location_value.latitude, "longitude": value.location_value.longitude}
    return getattr(value, kind) if kind else None


def _position(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    if isinstance(value, str) and (match := _TEXT_POSITION.fullmatch(value)):
        return position(("-" if match[2] == "S" else "") + match[1], ("-" if match[4] == "W" else "") + match[3])
    value = mapping(value, "location")
    return position(value.get("latitude"), value.get("longitude"))

"""Pages of Geotab's feeds. A packet's topic is the type of its records."""

from typing import Any

from voltant_services.gateway.adapters.base import (
    Adapter,
    Packet,
    Reading,
    Report,
    each,
    mapping,
    moment,
    percent,
    position,
)
from voltant_services.gateway.settings import Source
from voltant_services.web.bodies import parse_json

POSITIONS, MEASUREMENTS = "LogRecord", "StatusData"
_CHARGE = "DiagnosticStateOfChargeId"


class Geotab(Adapter):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._moving: dict[str, tuple[float, bool]] = {}  # by vehicle: when its newest fix was, and whether it moved

    def read(self, packet: Packet) -> list[Report]:
        read_record = self._read_position if packet.topic == POSITIONS else self._read_measurement
        return each(parse_json(packet.body), "data", read_record)

    def _read_position(self, record: dict[str, Any]) -> list[Report]:
        vehicle = self.vehicle(_id(record, "device"))
        time = moment(record.get("dateTime"), "dateTime")
        fix = time, bool(record.get("speed"))
        self._moving[vehicle] = max(fix, self._moving.get(vehicle, fix))
        return [Reading(vehicle, time, position(record.get("latitude"), record.get("longitude")))]

    def _read_measurement(self, record: dict[str, Any]) -> list[Report]:
        device = _id(record, "device")
        vehicle = self.vehicle(device)
        time = moment(record.get("dateTime"), "dateTime")
        if _id(record, "diagnostic") == _CHARGE:
            return [Reading(vehicle, time, soc_pct=percent(record.get("data"), "data"))]
        # On a straight road a device logs no position for a while, and must not seem to stand at its last one.
        _, moving = self._moving.get(vehicle, (time, False))
        return [] if moving else self.sign_of_life(str(device), time)


def _id(record: dict[str, Any], name: str) -> Any:
    """A reference is an object with an id, or for some built-in things the id alone."""
    reference = record.get(name)
    return reference if isinstance(reference, str) else mapping(reference, name).get("id")

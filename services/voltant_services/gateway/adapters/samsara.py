"""Pages of Samsara's feed of vehicle statistics: an entry a vehicle, with a list for each kind of value."""

from functools import partial
from typing import Any

from voltant_services.gateway.adapters.base import (
    Adapter,
    Packet,
    Reading,
    Report,
    each,
    moment,
    number,
    percent,
    position,
)
from voltant_services.web.bodies import parse_json

GPS, CHARGE = "gps", "evStateOfChargeMilliPercent"


class Samsara(Adapter):
    def read(self, packet: Packet) -> list[Report]:
        return each(parse_json(packet.body) or [], "data", self._read_vehicle)

    def _read_vehicle(self, entry: dict[str, Any]) -> list[Report]:
        vehicle = self.vehicle(entry.get("id"))
        fixes = each(entry.get(GPS) or [], GPS, partial(_read_fix, vehicle))
        return fixes + each(entry.get(CHARGE) or [], CHARGE, partial(_read_charge, vehicle))


def _read_fix(vehicle: str, fix: dict[str, Any]) -> list[Report]:
    return [Reading(vehicle, moment(fix.get("time"), "time"), position(fix.get("latitude"), fix.get("longitude")))]


def _read_charge(vehicle: str, level: dict[str, Any]) -> list[Report]:
    soc = percent(number(level.get("value"), CHARGE) / 1000, CHARGE)
    return [Reading(vehicle, moment(level.get("time"), "time"), soc_pct=soc)]

"""OCPI 2.2 location pushes, reduced to whether each charger can be used."""

from typing import Any

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import (
    Adapter,
    ChargerStatus,
    Packet,
    Report,
    UnknownDevice,
    mapping,
    moment,
)
from voltant_services.gateway.settings import Source
from voltant_services.web.bodies import parse_json

MAX_EVSES = 1_000
# A plug in use will be free again, and may be in use by us. UNKNOWN also means offline: no place to send a van.
_WORKING = ("AVAILABLE", "CHARGING", "RESERVED")
_OUT = ("BLOCKED", "INOPERATIVE", "OUTOFORDER", "PLANNED", "REMOVED", "UNKNOWN")

Location = tuple[str, ...]  # country, party and id, in upper case


class Ocpi(Adapter):
    """A key of `devices` is COUNTRY/PARTY/LOCATION, or that and /EVSE. A charger works while any of its EVSEs may."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._chargers = {tuple(key.upper().split("/")): charger for key, charger in source.devices.items()}
        self._evses: dict[Location, dict[str, tuple[float, bool]]] = {key[:3]: {} for key in self._chargers}
        self._listed: set[Location] = set()  # locations whose whole list of EVSEs has been seen

    def read(self, packet: Packet) -> list[Report]:
        path = packet.topic.upper().strip("/").split("/")
        if not 3 <= len(path) <= 5:
            raise InputError("path: expected COUNTRY/PARTY/LOCATION, then optionally /EVSE and /CONNECTOR")
        location = tuple(path[:3])
        if location not in self._evses:
            raise UnknownDevice(f"location {'/'.join(location)!r:.60} is not in `devices`")
        body = mapping(parse_json(packet.body), "body")
        updated = moment(body.get("last_updated"), "last_updated")
        if len(path) == 3 and body.get("evses") is not None:
            self._store(location, _listed_states(body["evses"], updated))
            self._listed.add(location)
        elif len(path) == 4 and "status" in body:
            self._store(location, {path[3]: _state(body, updated)})
        else:
            return []
        chargers = dict.fromkeys(charger for key, charger in self._chargers.items() if key[:3] == location)
        return [status for charger in chargers if (status := self._status(charger))]

    def _store(self, location: Location, states: dict[str, tuple[float, bool]]) -> None:
        known = self._evses[location]
        if len(known.keys() | states.keys()) > MAX_EVSES:
            raise InputError(f"evses: more than {MAX_EVSES} at one location")
        known.update({uid: state for uid, state in states.items() if uid not in known or state[0] >= known[uid][0]})

    def _status(self, charger: str) -> ChargerStatus | None:
        """None while every EVSE heard of is out, but others may not have been heard of."""
        states: list[bool | None] = []
        for key in (key for key, name in self._chargers.items() if name == charger):
            known = self._evses[key[:3]]
            if len(key) > 3:
                states.append(known[key[3]][1] if key[3] in known else None)
            else:
                states += [working for _, working in known.values()]
                states.append(False if known and key in self._listed else None)
        if any(states):
            return ChargerStatus(charger, True)
        return None if None in states else ChargerStatus(charger, False)


def _listed_states(evses: Any, updated: float) -> dict[str, tuple[float, bool]]:
    if not isinstance(evses, list) or not all(isinstance(mapping(evse, "evses").get("uid"), str) for evse in evses):
        raise InputError("evses: expected a list of objects, each with a uid")
    return {evse["uid"].upper()[:36]: _state(evse, updated) for evse in evses}


def _state(evse: dict[str, Any], updated: float) -> tuple[float, bool]:
    if evse.get("status") not in _WORKING + _OUT:
        raise InputError(f"status: expected one of {', '.join(_WORKING + _OUT)}")
    return moment(evse.get("last_updated", updated), "last_updated"), evse["status"] in _WORKING

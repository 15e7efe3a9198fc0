"""OCPI 2.2 location pushes: the locations as the operator has told them, and whether each charger can be used."""

from typing import Any

import msgspec

from voltant.errors import InputError
from voltant.formats.charger_lists import OCPI_OUT_OF_USE
from voltant_services.gateway.adapters.base import (
    Adapter,
    ChargerStatus,
    Packet,
    Report,
    Skipped,
    UnknownDevice,
    mapping,
    moment,
)
from voltant_services.gateway.settings import Source
from voltant_services.web.bodies import parse_json

MAX_EVSES = 1_000
MAX_LOCATION_BYTES = 2 << 20
# A plug in use will be free again, and may be in use by us. UNKNOWN is all that some operators ever say.
_WORKING = ("AVAILABLE", "CHARGING", "RESERVED", "UNKNOWN")

Json = dict[str, Any]


class _Location(msgspec.Struct):
    """Never changed in place, so that a push that is refused leaves no trace."""

    fields: Json = {}  # all but `evses`
    evses: dict[str, Json] = {}  # by uid, in upper case
    whole: bool = False  # it has been put, so there are no other EVSEs than these


class Ocpi(Adapter):
    """A key of `devices` is COUNTRY/PARTY/LOCATION, or that and /EVSE. A charger works while any of its EVSEs may."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._chargers = {tuple(key.upper().split("/")): charger for key, charger in source.devices.items()}
        self._locations = {key[:3]: _Location() for key in self._chargers}

    def read(self, packet: Packet) -> list[Report]:
        key, inner = self._split(packet.topic)
        body = mapping(parse_json(packet.body), "body")
        _updated(body)
        replacing = packet.method != "PATCH"
        location = self._locations[key]
        skipped: list[Report] = []
        if inner:
            location = _with_evse(location, inner, body, replacing)
        else:
            location = _with_location(location, body, replacing, skipped)
        if len(location.evses) > MAX_EVSES or len(msgspec.json.encode(location)) > MAX_LOCATION_BYTES:
            raise InputError(f"a location holds at most {MAX_EVSES} EVSEs, in {MAX_LOCATION_BYTES} bytes")
        self._locations[key] = location

        tells_status = len(inner) == 1 and "status" in body
        tells_evses = not inner and (replacing or "evses" in body)
        if not tells_status and not tells_evses:
            return []
        chargers = dict.fromkeys(charger for device, charger in self._chargers.items() if device[:3] == key)
        return skipped + [status for charger in chargers if (status := self._status(charger))]

    def stored(self, path: str) -> Json:
        """The location, EVSE or connector at that path. Raises UnknownDevice if it has not been pushed."""
        key, inner = self._split(path)
        location = self._locations[key]
        found: Json | None = None
        if inner:
            found = location.evses.get(inner[0].upper())
        elif location.fields:
            found = location.fields | {"evses": list(location.evses.values())}
        if found and len(inner) == 2:
            found = _connectors(found).get(inner[1].upper())
        if not found:
            raise UnknownDevice(f"{path!r:.120} has not been pushed since the gateway started")
        return found

    def _split(self, path: str) -> tuple[tuple[str, ...], list[str]]:
        """The location's key, and the EVSE's uid and the connector's id as far as they are given."""
        steps = path.strip("/").split("/")
        if not 3 <= len(steps) <= 5:
            raise InputError("path: expected COUNTRY/PARTY/LOCATION, then optionally /EVSE and /CONNECTOR")
        key = tuple(step.upper() for step in steps[:3])
        if key not in self._locations:
            raise UnknownDevice(f"location {'/'.join(key)!r:.60} is not in `devices`")
        return key, steps[3:]

    def _status(self, charger: str) -> ChargerStatus | None:
        """None while every EVSE heard of is out, but others may not have been heard of."""
        certain = True
        for key in (key for key, name in self._chargers.items() if name == charger):
            location = self._locations[key[:3]]
            uids = key[3:4] or location.evses
            states = [location.evses.get(uid, {}).get("status") for uid in uids]
            if any(state in _WORKING for state in states):
                return ChargerStatus(charger, True)
            named_and_heard = len(key) > 3 and states[0] in OCPI_OUT_OF_USE
            certain &= location.whole or named_and_heard
        return ChargerStatus(charger, False) if certain else None


def _with_location(location: _Location, body: Json, replacing: bool, skipped: list[Report]) -> _Location:
    """Adds to `skipped` the EVSEs that cannot be read. Those keep the status that they had."""
    listed = body.get("evses") or []
    if not isinstance(listed, list):
        raise InputError("evses: expected a list")
    overtaken = bool(location.fields) and _updated(body) < _updated(location.fields)
    replacing = replacing and not overtaken
    evses = dict(location.evses)
    named = set()
    for number, evse in enumerate(listed):
        try:
            uid = mapping(evse, "evse").get("uid")
            if not isinstance(uid, str | int):
                raise InputError("uid: expected text")
            uid = str(uid).upper()
            named.add(uid)
            _check_status(evse)
            evses[uid] = _newer(evses.get(uid), {"last_updated": body["last_updated"]} | evse, replacing)
        except InputError as error:
            skipped.append(Skipped(InputError(f"evses.{number}: {error}")))
    if listed and len(skipped) == len(listed):
        raise InputError("evses: none has a uid, a known status and a sound last_updated")
    if replacing:
        evses = {uid: evse for uid, evse in evses.items() if uid in named or _updated(evse) > _updated(body)}
    fields = {name: value for name, value in body.items() if name != "evses"}
    return _Location(_newer(location.fields, fields, replacing), evses, location.whole or replacing)


def _with_evse(location: _Location, inner: list[str], body: Json, replacing: bool) -> _Location:
    uid = inner[0].upper()
    evse = location.evses.get(uid, {"uid": inner[0], "last_updated": body["last_updated"]})
    if len(inner) == 1:
        if replacing or "status" in body:
            _check_status(body)
        evse = _newer(evse, {"uid": evse["uid"]} | body, replacing)
    else:
        # The EVSE keeps its own time, so that news of a connector cannot shut out an older change of status.
        connectors = _connectors(evse)
        known = {} if replacing else connectors.get(inner[1].upper(), {})
        connectors[inner[1].upper()] = {"id": inner[1]} | known | body
        evse = evse | {"connectors": list(connectors.values())}
    return _Location(location.fields, location.evses | {uid: evse}, location.whole)


def _newer(known: Json | None, pushed: Json, replacing: bool) -> Json:
    """Pushes can overtake each other on the way."""
    updated = _updated(pushed)
    if known and updated < _updated(known):
        return pushed | known
    return pushed if replacing or not known else known | pushed


def _connectors(evse: Json) -> dict[str, Json]:
    listed = evse.get("connectors")
    if not isinstance(listed, list):
        return {}
    return {str(connector.get("id")).upper(): connector for connector in listed if isinstance(connector, dict)}


def _check_status(evse: Json) -> None:
    if evse.get("status") not in _WORKING + OCPI_OUT_OF_USE:
        raise InputError(f"status: expected one of {', '.join(_WORKING + OCPI_OUT_OF_USE)}")


def _updated(part: Json) -> float:
    return moment(part.get("last_updated"), "last_updated")

"""A Traccar server's position forwarding, and the Traccar Client phone app."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import (
    Adapter,
    Packet,
    Reading,
    Report,
    error_metres,
    mapping,
    moment,
    percent,
    position,
)
from voltant_services.web.bodies import parse_json

_MAX_FORM_FIELDS = 200


class TraccarServer(Adapter):
    def read(self, packet: Packet) -> list[Report]:
        body = mapping(parse_json(packet.body), "body")
        vehicle = self.vehicle(mapping(body.get("device"), "device").get("uniqueId"))
        fix = mapping(body.get("position"), "position")
        name = self.source.soc_attribute
        level = mapping(fix.get("attributes") or {}, "attributes").get(name) if name else None
        soc = None if level is None else percent(level, name)
        sent = moment(fix["deviceTime"], "deviceTime") if fix.get("deviceTime") else None
        # A report without a fix repeats the last position and its time, but its attributes are new.
        if fix.get("valid") is True and (point := position(fix.get("latitude"), fix.get("longitude"))):
            time = moment(fix.get("fixTime"), "fixTime")
            return [Reading(vehicle, time, point, soc, error_metres(fix.get("accuracy")), sent)]
        return [Reading(vehicle, sent or packet.received, soc_pct=soc)]


class TraccarClient(Adapter):
    """The app sends a query string (version 7), JSON (9) or a form (10). Any battery in them is the phone's."""

    def read(self, packet: Packet) -> list[Report]:
        if packet.headers.get("content-type", "").lower().startswith("application/json"):
            return [self._from_json(mapping(parse_json(packet.body), "body"), packet.received)]
        try:
            form = parse_qsl(packet.body.decode(), max_num_fields=_MAX_FORM_FIELDS)
        except ValueError:
            raise InputError(f"body: expected a form in UTF-8, of at most {_MAX_FORM_FIELDS} fields") from None
        # Traccar itself ignores the form when there is a query, but ours may hold just the token.
        return [self._from_form({**packet.query, **dict(form)}, packet.received)]

    def _from_json(self, body: dict[str, Any], received: float) -> Reading:
        vehicle = self.vehicle(body.get("device_id"))
        location = mapping(body.get("location"), "location")
        coords = mapping(location.get("coords") or {}, "location.coords")
        time = moment(location["timestamp"], "location.timestamp") if "timestamp" in location else received
        point = position(coords.get("latitude"), coords.get("longitude"))
        return Reading(vehicle, time, point, error_metres=error_metres(coords.get("accuracy")))

    def _from_form(self, form: Mapping[str, str], received: float) -> Reading:
        vehicle = self.vehicle(form.get("id") or form.get("deviceid"))
        time = moment(form["timestamp"], "timestamp", zone=None) if form.get("timestamp") else received
        if form.get("valid", "true").lower() in ("false", "0"):
            return Reading(vehicle, time)
        lat, lon = form.get("lat") or None, form.get("lon") or None
        if form.get("location"):
            lat, _, lon = form["location"].partition(",")
        return Reading(vehicle, time, position(lat, lon), error_metres=error_metres(form.get("accuracy") or None))

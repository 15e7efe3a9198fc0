"""The OwnTracks phone app, over MQTT or HTTP. Its `batt` is the phone's, and is never read."""

from typing import Any

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import (
    FRESH_FIX_SECONDS,
    Adapter,
    Packet,
    Reading,
    Report,
    error_metres,
    mapping,
    moment,
    position,
)
from voltant_services.web.bodies import parse_json


class OwnTracks(Adapter):
    default_topic = "owntracks/+/+"

    def read(self, packet: Packet) -> list[Report]:
        if not packet.body.strip():
            return []
        body = mapping(parse_json(packet.body), "body")
        if body.get("_type") == "encrypted":
            raise InputError("the report is encrypted: clear the app's encryption key and use TLS")
        if body.get("_type") != "location":
            return []
        vehicle = self.vehicle(self._device(packet, body))
        time = moment(body.get("tst"), "tst")
        sent = None if body.get("created_at") is None else moment(body["created_at"], "created_at")
        if body.get("t") == "p" and (sent is None or sent - time < FRESH_FIX_SECONDS):
            # On iOS a ping puts the current time on the last known position. On Android it keeps the fix's time.
            return [Reading(vehicle, sent or time)]
        point = position(body.get("lat"), body.get("lon"))
        return [Reading(vehicle, time, point, error_metres=error_metres(body.get("acc")), sent=sent)]

    def _device(self, packet: Packet, body: dict[str, Any]) -> str | None:
        """Return "user/device". `tid` is only a label, which two phones can share."""
        topic = packet.topic if self.source.transport == "mqtt" else body.get("topic")
        names = [
            topic.split("/")[-2:] if isinstance(topic, str) and "/" in topic else ["", ""],
            [packet.headers.get("x-limit-u", ""), packet.headers.get("x-limit-d", "")],
            [packet.query.get("u", ""), packet.query.get("d", "")],
        ]
        devices = ["/".join(name) for name in names if all(name)]
        return next((device for device in devices if device in self.source.devices), devices[0] if devices else None)

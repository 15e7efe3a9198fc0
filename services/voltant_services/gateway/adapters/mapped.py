"""Any other JSON, read through the source's `fields`."""

from typing import Any

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import (
    Adapter,
    Packet,
    Reading,
    Report,
    mapping,
    moment,
    number,
    percent,
    position,
)
from voltant_services.web.bodies import parse_json


class MappedJson(Adapter):
    def read(self, packet: Packet) -> list[Report]:
        if not packet.body:  # how a retained message is cleared
            return []
        fields = self.source.fields
        body = mapping(parse_json(packet.body), "body")
        vehicle = self.vehicle(_find(body, fields.device) if fields.device else self._device_in_topic(packet.topic))
        stamp = _find(body, fields.time)
        if stamp is None and packet.retained:
            return []
        point = position(_find(body, fields.lat), _find(body, fields.lon))
        level = _find(body, fields.soc)
        if level is None and _find(body, fields.lat) is None:
            raise InputError(f"the message has no {' or '.join(filter(None, (fields.lat, fields.soc)))}")
        soc = None if level is None else percent(number(level, fields.soc) * fields.soc_scale, fields.soc)
        return [Reading(vehicle, packet.received if stamp is None else moment(stamp, fields.time), point, soc)]

    def _device_in_topic(self, topic: str) -> str | None:
        if self.source.transport == "http":
            return topic or None
        levels = zip(self.source.topic.split("/"), topic.split("/"), strict=False)
        return next((level for pattern, level in levels if pattern == "+"), None)


def _find(value: Any, path: str) -> Any:
    if not path:
        return None
    if isinstance(value, dict) and path in value:  # some senders use flat keys with dots in them
        return value[path]
    step, _, rest = path.partition(".")
    if isinstance(value, dict):
        value = value.get(step)
    elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
        value = value[int(step)]
    else:
        return None
    return _find(value, rest) if rest else value

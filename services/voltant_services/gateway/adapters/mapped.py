"""Any other JSON, read through the source's `fields`: one object, or a list of them."""

from functools import partial
from typing import Any

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import (
    Adapter,
    Packet,
    Reading,
    Report,
    StopReport,
    each,
    mapping,
    moment,
    number,
    percent,
    position,
)
from voltant_services.gateway.settings import STOP_EVENTS
from voltant_services.web.bodies import parse_json


class MappedJson(Adapter):
    def read(self, packet: Packet) -> list[Report]:
        if not packet.body:  # how a retained message is cleared
            return []
        body = parse_json(packet.body)
        read_entry = partial(self._read_entry, packet)
        if path := self.source.fields.items:
            return each(find(body, path), path, read_entry)
        if isinstance(body, list):
            return each(body, "body", read_entry)
        return read_entry(mapping(body, "body"))

    def _read_entry(self, packet: Packet, entry: dict[str, Any]) -> list[Report]:
        fields = self.source.fields
        vehicle = self.vehicle(find(entry, fields.device) if fields.device else self._device_in_topic(packet.topic))
        sent = _time(entry, fields.sent)
        time = _time(entry, fields.time) or sent
        if time is None and packet.retained:
            return []
        point = position(*(_scaled(entry, path, fields.degrees_scale) for path in (fields.lat, fields.lon)))
        level = _scaled(entry, fields.soc, fields.soc_scale)
        soc = None if level is None else percent(level, fields.soc)
        said = self._about_stops(entry)
        measured = soc is not None or find(entry, fields.lat) is not None
        if not measured and not said and time is None:  # with a time, it is a heartbeat
            paths = [fields.lat, fields.soc, fields.time, fields.done]
            raise InputError(f"the message has no {' or '.join(filter(None, paths))}")

        reports: list[Report] = []
        if measured or not said:
            reports.append(Reading(vehicle, time or packet.received, point, soc, sent=sent))
        if said:
            reports.append(StopReport(vehicle, sent or time or packet.received, said))
        return reports

    def _about_stops(self, entry: dict[str, Any]) -> dict[str, str]:
        said = {}
        for name, path in self.source.fields.about_stops.items():
            value = find(entry, path)
            if value is None or value == "":
                continue
            if isinstance(value, bool) or not isinstance(value, str | int):
                raise InputError(f"{path}: expected text or a whole number")
            said[name] = str(value)
        return said if said.keys() & STOP_EVENTS else {}

    def _device_in_topic(self, topic: str) -> str | None:
        if self.source.transport == "http":
            return topic or None
        levels = zip(self.source.topic.split("/"), topic.split("/"), strict=False)
        return next((level for pattern, level in levels if pattern == "+"), None)


def find(value: Any, path: str) -> Any:
    """What is at that path of keys and list positions, or None."""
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
    return find(value, rest) if rest else value


def _time(entry: dict[str, Any], path: str) -> float | None:
    value = find(entry, path)
    return None if value is None else moment(value, path)


def _scaled(entry: dict[str, Any], path: str, scale: float) -> float | None:
    value = find(entry, path)
    return None if value is None else number(value, path) * scale

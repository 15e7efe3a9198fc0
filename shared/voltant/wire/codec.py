"""From bytes to checked messages, and back."""

from collections.abc import Mapping
from datetime import datetime
from math import isfinite
from typing import Any

import msgspec

from voltant.errors import InputError
from voltant.formats.decoding import explained
from voltant.wire.inbound import Inbound, QuoteRequest, Row
from voltant.wire.limits import MAX_ID_LENGTH, MAX_MESSAGE_BYTES, MAX_NESTING
from voltant.wire.outbound import Ack, Refusal
from voltant.wire.topics import INBOUND, WIRE_VERSION

ENVELOPE = frozenset({"id", "ref", "sender", "seq", "version", "wire"})
_NAMES = ("id", "ref", "vehicle", "charger", "done", "failed", "heading")
_SUBJECTS = {"telemetry": ("vehicle",), "remove": ("vehicle", "charger"), "release": ("date",), "day": ("date",)}


def encode(body: object) -> bytes:
    if isinstance(body, Row):
        body = body.row | ({"ref": body.ref} if body.ref else {})
    return msgspec.msgpack.encode(body)


def decode(topic: str, payload: bytes) -> Inbound:
    """Raises InputError, naming the field, for anything that is not a sound message on that inbound topic."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"the message has {len(payload)} bytes; the most is {MAX_MESSAGE_BYTES}")
    return convert(topic, _unpack(payload))


def convert(topic: str, body: object) -> Inbound:
    """The same for a body that is already unpacked, such as JSON."""
    if (kind := INBOUND.get(topic)) is None:
        raise InputError(f"{topic[:40]!r} is not a topic for clients; those are {', '.join(INBOUND)}")
    if not isinstance(body, Mapping):
        raise InputError("the body must be a map")
    fields = _plain(body, "the body", 0)
    if fields.get("wire", WIRE_VERSION) != WIRE_VERSION:
        raise InputError(f"wire: this system speaks version {WIRE_VERSION}")
    for name in _NAMES:
        if type(fields.get(name)) is int:
            fields[name] = str(fields[name])
    if kind is QuoteRequest:
        fields.setdefault("id", "quote")
    if issubclass(kind, Row):
        fields["cells"] = {name: value for name, value in fields.items() if name not in ENVELOPE}
    try:
        return msgspec.convert(fields, kind)
    except msgspec.ValidationError as error:
        raise InputError(explained(error, kind)) from None


def refusal(topic: str, payload: bytes, error: str, why: Refusal = "invalid") -> Ack:
    """The reply to a refused message, addressed as well as that message allows."""
    try:
        body = _unpack(payload)
    except InputError:
        body = None

    def name(field: str) -> str | None:
        value = body.get(field) if isinstance(body, dict) else None
        return str(value)[:MAX_ID_LENGTH] if isinstance(value, str | int) else None

    subject = next(filter(None, map(name, _SUBJECTS.get(topic, ("id",)))), "")
    return Ack(subject, False, topic, name("ref"), error, why)


def _unpack(payload: bytes) -> object:
    try:
        return msgspec.msgpack.decode(payload)
    except (ValueError, TypeError, OverflowError, RecursionError, MemoryError) as error:
        raise InputError(f"the body is not msgpack: {error}") from None


def _plain(value: object, place: str, depth: int) -> Any:
    """Only what JSON could hold passes: msgpack also has NaN, bytes, extensions and keys that are not text."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        if not isfinite(value):
            raise InputError(f"{place}: {value} is not a finite number")
        return value
    if isinstance(value, datetime):
        return value.isoformat()
    if depth >= MAX_NESTING:
        raise InputError(f"{place}: nested more than {MAX_NESTING} deep")
    if isinstance(value, list | tuple):
        return [_plain(item, place, depth + 1) for item in value]
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected text or a number, got {type(value).__name__}")
    if not all(isinstance(key, str) for key in value):
        raise InputError(f"{place}: keys must be text")
    return {key: _plain(item, place if depth else key[:40], depth + 1) for key, item in value.items()}

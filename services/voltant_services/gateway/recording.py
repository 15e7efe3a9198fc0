"""The recording format: JSON lines, a header and then one inbound message a line."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta, Struct

from voltant.errors import InputError, InputWarning
from voltant.model.problem import Calendar
from voltant.wire.codec import convert
from voltant.wire.limits import MAX_MESSAGE_BYTES

VERSION = 1
MAX_LINE_BYTES = 8 * MAX_MESSAGE_BYTES  # JSON may need six bytes for one of msgpack's
_DATED = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?")
_NAMES = ("id", "vehicle", "done", "failed", "heading", "note", "address", "drop_address")
Line = TypeVar("Line")


class Header(Struct, frozen=True):
    format: Literal["voltant-recording"]
    version: int
    day: date | None = None  # None: a benchmark


class Entry(Struct, frozen=True):
    at: Annotated[float, Meta(ge=-1e15, le=1e15)]  # hours since midnight on the header's day, or a benchmark's time
    topic: str
    body: dict[str, Any]


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        header = _decode(file.readline(MAX_LINE_BYTES), Header, f"{path}: this is not a recording")
    if header.version != VERSION:
        raise InputError(f"{path}: the recording has version {header.version}; this release reads version {VERSION}")
    return header


def read_entries(path: Path) -> Iterator[Entry]:
    """Reads one line at a time, so a recording may be of any length."""
    with path.open("rb") as file:
        file.readline(MAX_LINE_BYTES)
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 2):
            place = f"{path}, line {number}"
            if len(line) == MAX_LINE_BYTES:
                raise InputError(f"{place}: longer than {MAX_LINE_BYTES} bytes")
            if not line.strip():
                continue
            try:
                entry = _decode(line, Entry, place)
            except InputError:
                if line.endswith(b"\n"):
                    raise
                warnings.warn(f"{place}: left out, as the recording was cut off there", InputWarning, stacklevel=1)
                return
            try:
                convert(entry.topic, entry.body)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            yield entry


def redated(body: dict[str, Any], recorded: date, calendar: Calendar) -> dict[str, Any]:
    """Move every dated time from the recorded day to the calendar's, keeping its local clock time."""
    shift, zone = calendar.day - recorded, ZoneInfo(calendar.timezone)

    def move_one(match: re.Match[str]) -> str:
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(match[0])
            return ((moment.astimezone(zone) if moment.tzinfo else moment) + shift).isoformat()
        return match[0]

    def move(value: Any) -> Any:
        if isinstance(value, list):
            return [move(item) for item in value]
        return _DATED.sub(move_one, value) if isinstance(value, str) else value

    if shift == timedelta(0):
        return body
    return {name: value if name in _NAMES else move(value) for name, value in body.items()}


def _decode(line: bytes, kind: type[Line], place: str) -> Line:
    try:
        return msgspec.json.decode(line, type=kind)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: {error}") from None

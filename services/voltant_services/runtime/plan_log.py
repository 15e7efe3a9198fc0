"""Reading back what the publisher has logged."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

import msgspec
from msgspec import Struct

from voltant_services.runtime.folder import RunFolder


class LoggedChange(Struct, frozen=True):
    timestamp: datetime
    now: float | datetime
    version: int
    sequence: int


def logged_changes(folder: RunFolder) -> Iterator[LoggedChange]:
    """The newest first, through the rotated files too. Damaged lines are passed over."""
    files = folder.logs.glob(f"{folder.plan_log.name}*")
    rotated = [path for path in files if path.suffix[1:].isdecimal()]
    for path in [folder.plan_log, *sorted(rotated, key=lambda path: int(path.suffix[1:]))]:
        with suppress(FileNotFoundError):
            for line in reversed(path.read_bytes().splitlines()):
                with suppress(msgspec.DecodeError, UnicodeDecodeError):
                    yield msgspec.json.decode(line, type=LoggedChange)


def last_change(folder: RunFolder) -> LoggedChange | None:
    return next(logged_changes(folder), None)

"""Logs as JSON lines that rotate by renaming, which is what `tail -F` expects."""

import time
from contextlib import suppress
from pathlib import Path

from voltant.errors import without_addresses, without_values
from voltant_services.runtime.plain_structlog import FilteringBoundLogger, structlog
from voltant_services.runtime.settings import LiveSettings

_LINES_PER_KIND = 10
_QUIET_SECONDS = 10.0
_ABOUT_FAULTS = ("error", "text", "exception")


class LogFile:
    """Opens the file for every line, so it holds nothing. A line that the disk has no room for is lost whole."""

    def __init__(self, path: Path, settings: LiveSettings) -> None:
        self._path, self._limit, self._kept = path, settings.log_megabytes * 1e6, settings.logs_kept

    def write(self, line: str) -> None:
        data = line.encode() + b"\n"
        with suppress(OSError):
            if self._path.exists() and self._path.stat().st_size + len(data) > self._limit:
                self._rotate()
            with self._path.open("ab", buffering=0) as file:
                size = file.tell()
                if file.write(data) < len(data):
                    file.truncate(size)

    info = warning = error = write

    def _rotate(self) -> None:
        names = [self._path, *(Path(f"{self._path}.{age}") for age in range(1, self._kept + 1))]
        for age in reversed(range(self._kept)):
            with suppress(FileNotFoundError):
                names[age].replace(names[age + 1])


def open_log(path: Path, settings: LiveSettings) -> FilteringBoundLogger:
    processors: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.MaybeTimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
        _leave_out_details,
        structlog.processors.JSONRenderer(),
    ]
    log: FilteringBoundLogger = structlog.wrap_logger(
        LogFile(path, settings), processors, structlog.make_filtering_bound_logger("info")
    ).bind()
    return log


def _leave_out_details(logger: object, level: str, fields: structlog.typing.EventDict) -> structlog.typing.EventDict:
    return {name: _discreet(name, value) if isinstance(value, str) else value for name, value in fields.items()}


def _discreet(name: str, text: str) -> str:
    """A traceback's indented lines are our own code, and its others the exceptions' messages."""
    if name not in _ABOUT_FAULTS:
        return without_addresses(text)
    lines = without_addresses(text).split("\n")
    return "\n".join(line if line.startswith("  ") else without_values(line) for line in lines)


class Throttle:
    """Lets a few warnings of each kind into a log, and then only says how many it left out."""

    def __init__(self, log: FilteringBoundLogger) -> None:
        self._log = log
        self._spells: dict[str, tuple[float, int]] = {}

    def warn(self, event: str, **fields: object) -> None:
        now = time.monotonic()
        began, count = self._spells.get(event, (now, 0))
        if now - began > _QUIET_SECONDS:
            if count > _LINES_PER_KIND:
                fields["left_out_before"] = count - _LINES_PER_KIND
            began, count = now, 0
        self._spells[event] = began, count + 1
        if count < _LINES_PER_KIND:
            self._log.warning(event, **fields)

"""The log of plan changes, on a terminal."""

import time
from collections.abc import Callable
from contextlib import closing

import msgspec
from msgspec import Struct

from voltant_services.cli.terminal import note, say
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.following import Follower


class _Line(Struct):
    version: int
    now: float | str
    sentences: list[str]


def show_changes(folder: RunFolder, *, as_json: bool, last: int | None, going: Callable[[], bool]) -> None:
    with closing(Follower(folder.plan_log)) as follower:
        more, lines = going(), follower.read()
        lines = lines if last is None else lines[max(0, len(lines) - last) :]
        while True:
            for line in lines:
                _show(line, as_json)
            if not more:
                return
            time.sleep(0.1)
            more, lines = going(), follower.read()


def _show(line: bytes, as_json: bool) -> None:
    try:
        change = msgspec.json.decode(line, type=_Line)
    except (msgspec.DecodeError, UnicodeDecodeError):
        note("warning: skipped a damaged line of the log")
        return
    if as_json:
        print(line.decode(), flush=True)
        return
    at = change.now[11:16] if isinstance(change.now, str) else f"{change.now:7.1f}"
    for sentence in change.sentences:
        say(f"{at}  plan {change.version:<4} {sentence}")

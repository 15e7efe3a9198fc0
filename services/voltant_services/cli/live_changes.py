"""The log of plan changes, on a terminal."""

import time
from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import msgspec
from msgspec import Struct

from voltant.dispatch.causes import van_name
from voltant.dispatch.output.sentences import Line, abridged
from voltant_services.cli.terminal import note, say
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.following import Follower

_DRIFT = ("late", "early", "low_battery", "more_charge", "progress")
_A_MINUTE = 1 / 60


class _Cause(Struct):
    kind: str
    vehicle: str = ""
    order: str = ""


class _Stop(Struct):
    vehicle: str
    id: str
    outcome: str
    text: str
    late: float = 0.0


class _Change(Struct):
    """A line of the first release has only its sentences to tell of it."""

    version: int
    now: float | str
    sentences: list[str]
    causes: list[_Cause] = []
    changes: list[dict[str, Any]] = []
    heading: str | None = None
    moves: list[Line] | None = None
    stops: list[_Stop] = []
    objective_before: dict[str, float] | None = None
    objective_after: dict[str, float] | None = None


@dataclass(frozen=True)
class Selection:
    """Of each kind, any one will do. An empty kind lets everything through."""

    vehicles: Collection[str] = ()
    orders: Collection[str] = ()
    causes: Collection[str] = ()

    def takes(self, vehicles: Collection[str], orders: Collection[str | None], causes: Collection[str]) -> bool:
        pairs = (self.vehicles, vehicles), (self.orders, orders), (self.causes, causes)
        return all(not wanted or any(name in wanted for name in given) for wanted, given in pairs)


EVERYTHING = Selection()


def show_changes(
    folder: RunFolder, *, as_json: bool, last: int | None, going: Callable[[], bool], selection: Selection = EVERYTHING
) -> None:
    with closing(Follower(folder.plan_log)) as follower:
        write = partial(print, flush=True) if as_json else say
        more = going()
        shown = [text for line in follower.read() if (text := _text(line, as_json, selection))]
        if not shown and selection != EVERYTHING:
            note("Nothing in the log fits that so far.")
        if last is not None:
            shown = shown[max(0, len(shown) - last) :]
        while True:
            for lines in shown:
                for line in lines:
                    write(line)
            if not more:
                return
            time.sleep(0.1)
            more = going()
            shown = [_text(line, as_json, selection) for line in follower.read()]


def _text(line: bytes, as_json: bool, selection: Selection) -> list[str]:
    try:
        change = msgspec.json.decode(line, type=_Change)
    except (msgspec.DecodeError, UnicodeDecodeError):
        note("warning: skipped a damaged line of the log")
        return []
    at = _to_the_minute(change.now) if isinstance(change.now, str) else f"{change.now:7.1f}"
    label = f"{at}  plan {change.version:<4} "
    lines = [f"{at}  {stop.outcome:<9} {stop.text}" for stop in change.stops if _takes_stop(selection, stop)]
    is_left_out = not as_json and selection == EVERYTHING and _is_only_drift(change)
    if not is_left_out and (told := _told(change, selection)):
        heading, *moves = told
        lines += [label + heading, *(" " * len(label) + f"  {move}" for move in moves)]
    return [line.decode()] if as_json and lines else lines


def _to_the_minute(moment: str) -> str:
    """Rounded, as the times in the sentences are."""
    return f"{datetime.fromisoformat(moment) + timedelta(seconds=30):%H:%M}"


def _takes_stop(selection: Selection, stop: _Stop) -> bool:
    return selection.takes([stop.vehicle], [stop.id], [stop.outcome, *(["late"] if stop.late else [])])


def _is_only_drift(change: _Change) -> bool:
    """A van is a little off its times or its charge, and nothing has come of it."""
    if change.moves or not (change.objective_before and change.objective_after):
        return False
    is_later = change.objective_after["lateness"] > change.objective_before["lateness"] + _A_MINUTE
    return not is_later and all(cause.kind in _DRIFT for cause in change.causes)


def _told(change: _Change, selection: Selection) -> list[str]:
    """The heading and the moves that are asked for, or nothing."""
    kinds = [cause.kind for cause in change.causes]
    vehicles = [cause.vehicle for cause in change.causes] + [van["vehicle"] for van in change.changes]
    stops = (stop for van in change.changes for kind in ("added", "removed", "moved") for stop in van[kind])
    orders = [cause.order for cause in change.causes] + [stop["id"] for stop in stops]
    if change.moves is None:
        return change.sentences if selection.takes(vehicles, orders, kinds) else []
    moves = [move.text for move in change.moves if selection.takes(move.vehicles, [move.order], kinds)]
    if not change.heading or not (moves or selection.takes(vehicles, orders, kinds)):
        return []
    if not moves:  # the heading may be about another van
        retimed = (van["vehicle"] for van in change.changes if van["vehicle"] in selection.vehicles)
        moves = [f"{van_name(name)} has new times" for name in retimed]
    return [change.heading, *abridged(moves)]

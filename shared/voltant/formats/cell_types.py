"""The types that a column can have: how a cell is read, written back and described in JSON."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, get_args

from voltant.errors import InputError
from voltant.formats import units
from voltant.formats.cells import Cells
from voltant.formats.clock import parse_duration
from voltant.formats.faults import quoted
from voltant.formats.plugs import parse_plugs
from voltant.formats.units import Measure, parse_measured
from voltant.formats.values import (
    LARGEST,
    bounded,
    parse_curve,
    parse_degrees,
    parse_flag,
    parse_list,
    parse_name,
    parse_percent,
    parse_text,
    parse_words,
    tidy,
)
from voltant.model.problem import AddressMatch, Curve, Problem

_LONGEST_MINUTES = 7 * 24 * 60
_KINDS = {
    "pickup": "pickup collection collect p task t service visit",
    "delivery": "delivery deliver dropoff d",
}
_KIND_OF_WORD = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_PRIORITIES = {"low": -1, "l": -1, "medium": 0, "m": 0, "normal": 0, "high": 1, "h": 1, "critical": 2, "c": 2}


def _unchanged(problem: Problem, value: object) -> object:
    return value


@dataclass(frozen=True, eq=False)
class CellType:
    json: Any  # the Python type of what a message may hold
    read: Callable[[Cells, str], Any]  # a column's cell, which is not empty, as the model's value. Raises InputError
    write: Callable[[Problem, Any], object] = _unchanged
    measure: Measure = units.NO_UNIT

    @property
    def is_numeric(self) -> bool:
        return float in get_args(self.json)


def _plain(json: Any, parse: Callable[[object], Any], write: Callable[[Any], object] = lambda value: value) -> CellType:
    """A type whose cells mean the same in every table and on every day."""
    return CellType(json, lambda cells, column: parse(cells.values[column]), lambda _, value: write(value))


def _measured(cells: Cells, column: str, measure: Measure) -> float:
    notation = cells.notation
    return parse_measured(cells.values[column], measure, notation.decimal_comma, notation.units.get(column, ""))


def number(measure: Measure = units.NO_UNIT, least: float = 0.0) -> CellType:
    def read(cells: Cells, column: str) -> float:
        return bounded(_measured(cells, column, measure), least, LARGEST)

    return CellType(float | str, read, measure=measure)


def whole(least: int = 0, words: Mapping[str, int] | None = None) -> CellType:
    def read(cells: Cells, column: str) -> int:
        value = cells.values[column]
        if words and isinstance(value, str) and value.strip().casefold() in words:
            return words[value.strip().casefold()]
        found = bounded(_measured(cells, column, units.NO_UNIT), least, 1e6)
        if not found.is_integer():
            raise InputError(f"{found:g} is not a whole number")
        return int(found)

    return CellType(float | str, read)


def text(limit: int) -> CellType:
    return _plain(str, lambda value: parse_text(value, limit))


def percent(one_is_doubtful: bool = False) -> CellType:
    def read(cells: Cells, column: str) -> float:
        return parse_percent(cells.values[column], one_is_doubtful)

    return CellType(float | str, read, lambda _, fraction: _percent_out(fraction), units.PERCENT)


def _percent_out(fraction: float) -> float | str:
    percentage = round(fraction * 100, 9)
    return f"{percentage}%" if 0 < percentage <= 1 else percentage


def _read_duration(cells: Cells, column: str) -> float:
    """Minutes in the cell and hours in the model, or a benchmark's own unit in both."""
    if not cells.on_earth:
        return bounded(_measured(cells, column, units.NO_UNIT), 0.0, LARGEST)
    span = parse_duration(cells.values[column])
    minutes = _measured(cells, column, units.MINUTES) if span is None else span / timedelta(minutes=1)
    return bounded(minutes, 0.0, _LONGEST_MINUTES) / 60


def _write_duration(problem: Problem, duration: float) -> float:
    return round(duration * 60, 9) if problem.calendar else duration


def _read_plugs(cells: Cells, column: str) -> frozenset[str]:
    parse = parse_words if cells.notation.first_release else parse_plugs
    return parse(cells.values[column])


def _words_out(words: frozenset[str]) -> str | list[str] | None:
    if any(" " in word for word in words):
        return sorted(words)
    return " ".join(sorted(words)) or None


def _curve_out(curve: Curve) -> str | None:
    return " ".join(f"{_percent_out(level)}:{power}" for level, power in curve) or None


def _parse_kind(value: object) -> str:
    word = re.sub("[ ._-]", "", tidy(parse_name(value), "a kind").casefold())
    if word not in _KIND_OF_WORD:
        raise InputError(f"{quoted(value)} is not {' or '.join(_KINDS)}")
    return _KIND_OF_WORD[word]


def _read_current(cells: Cells, column: str) -> str | None:
    """Release 1 passed over this column, so one that holds amperes is no fault."""
    value = cells.values[column]
    if found := re.match(r"(ac|dc)(?![a-z])", str(value).strip().casefold()):
        return found[1]
    cells.doubts.append((column, f"{quoted(value)} is not ac or dc, so the charger is taken as AC up to 22 kW"))
    return None


def _parse_match(value: object) -> str:
    word = str(value).strip().casefold()
    if word not in get_args(AddressMatch):
        raise InputError(f"it is one of {', '.join(get_args(AddressMatch))}")
    return word


def _parse_ids(value: object) -> tuple[str, ...]:
    """Spaces part ids only where nothing else does, so `Job 1; Job 2` is two."""
    if isinstance(value, int | float):
        return (parse_name(value),)
    has_marks = isinstance(value, str) and re.search("[,;|]", value)
    names = map(parse_name, parse_list(value, r"\s*[,;|]\s*" if has_marks else r"\s+"))
    return tuple(dict.fromkeys(filter(None, names)))


def factor(least: float, most: float, inverse: bool = False) -> CellType:
    """With `inverse`, the model holds 1 over the cell."""

    def read(cells: Cells, column: str) -> float:
        found = bounded(_measured(cells, column, units.NO_UNIT), least, most)
        return 1 / found if inverse else found

    return CellType(float | str, read, lambda _, value: round(1 / value, 12) if inverse else value)


def _read_date(cells: Cells, column: str) -> date:
    return cells.clock.parse_date(cells.values[column])


def _read_start(cells: Cells, column: str) -> object:
    return cells.clock.parse_edge(cells.values[column], closing=False)


def _read_end(cells: Cells, column: str) -> object:
    return cells.clock.parse_edge(cells.values[column], closing=True)


def _read_windows(cells: Cells, column: str) -> object:
    return cells.clock.parse_spans(cells.values[column])


NAME = _plain(str, parse_name)
SITE = _plain(str, lambda value: unicodedata.normalize("NFC", parse_name(value)))  # three tables must agree on it
FLAG = _plain(bool, parse_flag)
KIND = _plain(Literal["pickup", "delivery"], _parse_kind)
CURRENT = CellType(Literal["ac", "dc"], _read_current)
ADDRESS = text(1_000)
ADDRESS_MATCH = _plain(AddressMatch, _parse_match)
WORDS = _plain(str | list[str], parse_words, _words_out)
IDS = _plain(str | list[str | int], _parse_ids, list)
WORD = _plain(str | int, lambda value: unicodedata.normalize("NFC", parse_name(value)).casefold())
PLUGS = CellType(str | list[str], _read_plugs, WORDS.write)
CURVE = _plain(str, parse_curve, _curve_out)
LATITUDE = _plain(float | str, lambda value: parse_degrees(value, "NS"))
LONGITUDE = _plain(float | str, lambda value: parse_degrees(value, "EW"))
PLANE_COORDINATE = number(least=-LARGEST)
PRIORITY = whole(-1_000_000, _PRIORITIES)
DURATION = CellType(float | str, _read_duration, _write_duration, units.MINUTES)
DATE = CellType(date, _read_date, lambda _, day: day.isoformat())
START = CellType(float | str, _read_start)
END = CellType(float | str, _read_end)
WINDOWS = CellType(str | list[list[float | str]], _read_windows)
AMOUNT = CellType(float | str | list[float], Cells.amount)

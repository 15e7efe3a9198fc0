"""One row of a table, or one message, being read."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from math import inf
from typing import TypeVar

from voltant.errors import InputError
from voltant.formats.clock import BadStart, Clock, When
from voltant.formats.faults import quoted
from voltant.formats.values import (
    LARGEST,
    MAX_LIST_LENGTH,
    is_empty,
    parse_degrees,
    parse_list,
    parse_name,
    parse_number,
)
from voltant.model.problem import ALWAYS, Load, Place, Problem, Window

T = TypeVar("T")
_LONGEST_WRAP = 12.0  # hours; past this, an end before its start is more likely a slip than a night


class Cells:
    """A getter that meets a bad cell notes the fault and returns its default, so that every fault is found."""

    def __init__(self, problem: Problem, values: Mapping[str, object], decimal_comma: bool = False) -> None:
        self.problem, self.decimal_comma = problem, decimal_comma
        self.values = {column: value for column, value in values.items() if not is_empty(value)}
        self.clock = Clock(problem.calendar, problem.horizon)
        self.on_earth = problem.calendar is not None
        self.faults: list[tuple[str, str]] = []  # (column, cause)
        self.doubts: list[tuple[str, str]] = []

    def __contains__(self, column: str) -> bool:
        return column in self.values

    def fault(self, column: str, cause: str) -> None:
        if all(column != seen for seen, _ in self.faults):
            self.faults.append((column, cause))

    def need(self, *columns: str, because: str = "") -> None:
        for column in columns:
            if column not in self:
                self.fault(column, f"a value is needed{f', since {because} is given' if because else ''}")

    def attempt(self, column: str, work: Callable[[], T], default: T) -> T:
        try:
            return work()
        except InputError as error:
            self.fault(column, str(error))
            return default

    def get(self, column: str, parse: Callable[[object], T], default: T) -> T:
        return self.attempt(column, lambda: parse(self.values[column]), default) if column in self else default

    def name(self, column: str) -> str:
        return self.get(column, parse_name, "")

    def number(self, column: str, default: float, least: float = 0.0, most: float = LARGEST) -> float:
        return self.get(column, lambda value: self._bounded(value, least, most), default)

    def whole(self, column: str, default: int, least: int = 0) -> int:
        number = float(self.number(column, default, least, 1e6))
        if not number.is_integer():
            self.fault(column, f"{number:g} is not a whole number")
        return int(number)

    def duration(self, column: str, default: float = 0.0) -> float:
        """Minutes in the cell and hours in the model, or a benchmark's own unit in both."""
        if not self.on_earth:
            return self.number(column, default)
        return self.number(column, default * 60, most=7 * 24 * 60) / 60

    def _bounded(self, value: object, least: float, most: float) -> float:
        number = parse_number(value, self.decimal_comma)
        if number < least:
            raise InputError(f"{number:g} is {'negative' if least == 0 else f'less than {least:g}'}")
        if number > most:
            raise InputError(f"{number:g} is more than the limit of {most:g}")
        return number

    def _numbers(self, value: object) -> list[float]:
        return [self._bounded(item, 0.0, LARGEST) for item in parse_list(value, " ")]

    def amounts(self, stem: str, default: float) -> Load:
        """`stem` is the first dimension, or a list of all, and `stem_<name>` is a named one."""
        names = self.problem.load_names
        found: dict[int, float] = {}
        for column, value in self.values.items():
            name = column.removeprefix(f"{stem}_")
            if column == stem and isinstance(value, list | tuple):
                given: list[float] = self.get(column, self._numbers, [])
                if len(value) > len(names) or len(given) < len(value):
                    self.fault(column, f"a list needs a number for each of: {', '.join(names)}")
                found |= dict(enumerate(given))
            elif column == stem or (name != column and name in names):
                dimension = 0 if column == stem else names.index(name)
                if dimension in found:
                    self.fault(column, f"{names[dimension]} is given twice")
                found[dimension] = self.number(column, default)
            elif name != column:
                self.fault(column, f"the fleet has no such dimension of load, only: {', '.join(names)}")
        return tuple(found.get(dimension, default) for dimension in range(len(names))) if found else ()

    def axes(self, prefix: str = "") -> tuple[str, str]:
        return (f"{prefix}lon", f"{prefix}lat") if self.on_earth else (f"{prefix}x", f"{prefix}y")

    def place(self, prefix: str = "") -> Place | None:
        across, up = self.axes(prefix)
        if across not in self and up not in self:
            return None
        self.need(up, across)
        if not self.on_earth:
            return Place(self.number(across, 0.0, -LARGEST), self.number(up, 0.0, -LARGEST))
        lat = self.get(up, lambda value: parse_degrees(value, "NS"), 1.0)
        lon = self.get(across, lambda value: parse_degrees(value, "EW"), 1.0)
        if abs(lat) > 90:
            hint = "; latitude and longitude look swapped" if abs(lon) <= 90 and abs(lat) <= 180 else ""
            self.fault(up, f"{lat:g} is not a latitude, which is from -90 to 90{hint}")
        if abs(lon) > 180:
            self.fault(across, f"{lon:g} is not a longitude, which is from -180 to 180")
        if lat == lon == 0:
            self.fault(up, "the point is at 0,0, in the sea; that usually means its address was not found")
        return Place(lon, lat, self.name(f"{prefix}place"))

    def when(self, column: str) -> When | None:
        return self.get(column, self.clock.parse, None)

    def window(self, first: str, last: str, clock: Clock | None = None) -> Window:
        opens, closes = self.when(first), self.when(last)
        try:
            return (clock or self.clock).window(opens, closes)
        except InputError as error:
            self.fault(first if closes is None or isinstance(error, BadStart) else last, str(error))
            return Window()

    def windows(self, prefix: str = "") -> tuple[Window, ...]:
        """An order's windows, from either `earliest` and `latest` or `windows`."""
        first, last, several = (prefix + column for column in ("earliest", "latest", "windows"))
        if several in self:
            spans: list[tuple[When, When]] = self.get(several, self.clock.parse_spans, [])
            if first in self or last in self:
                self.fault(several, f"give either this or {first} and {last}, not both")
            if len(spans) > MAX_LIST_LENGTH:
                self.fault(several, f"more than the limit of {MAX_LIST_LENGTH} windows")
            found: list[Window] = self.attempt(several, lambda: [self.clock.window(*span) for span in spans], [])
            for span in spans:
                self._check_wrap(several, *span)
            return merged(found) or ALWAYS
        self._check_wrap(last, self.when(first), self.when(last))
        return (self.window(first, last),)

    def _check_wrap(self, column: str, opens: When | None, closes: When | None) -> None:
        if not isinstance(opens, timedelta) or not isinstance(closes, timedelta) or not timedelta() < closes < opens:
            return
        cause = f"the window closes at {_shown(closes)}, before it opens at {_shown(opens)}"
        long = 24 - (opens - closes) / timedelta(hours=1) > _LONGEST_WRAP
        if long and not self.clock.overnight:
            self.fault(column, f"{cause}, and no shift runs past midnight; if the next day is meant, give its date")
        elif long or not self.clock.overnight:
            self.doubts.append((column, f"{cause}, so it is taken to close on the next day"))

    def choice(self, column: str, choices: Mapping[str, T], default: T) -> T:
        word = self.name(column).casefold().replace("-", "").replace(" ", "")
        if word and word not in choices:
            listed = " or ".join(dict.fromkeys(map(str, choices.values())))
            self.fault(column, f"{quoted(self.values[column])} is not {listed}")
        return choices.get(word, default)


def merged(windows: list[Window]) -> tuple[Window, ...]:
    """In order, with those that touch joined."""
    joined: list[Window] = []
    for window in sorted(windows, key=lambda window: window.opens):
        if window.opens <= (joined[-1].closes if joined else -inf):
            joined[-1] = Window(joined[-1].opens, max(joined[-1].closes, window.closes))
        else:
            joined.append(window)
    return tuple(joined)


def _shown(clock_time: timedelta) -> str:
    return "{:02}:{:02}".format(*divmod(clock_time // timedelta(minutes=1), 60))

"""One row of a table, or one message, being read."""

import re
from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from voltant.errors import InputError, ServerUnavailable, private
from voltant.formats.clock import BadStart, Clock, When
from voltant.formats.units import LOAD_UNITS, counted_in, load_measure, parse_measured, split_unit, unit_of
from voltant.formats.values import LARGEST, MAX_LIST_LENGTH, AmbiguousError, bounded, is_empty, parse_list, split_point
from voltant.model.problem import ALWAYS, Geocoder, Load, Place, Problem, Window

if TYPE_CHECKING:
    from voltant.formats.schema import Schema

T = TypeVar("T")
HOW_TO_LOOK_UP = 'addresses are looked up only with kind = "osm" under [travel], or a url under [geocoder]'
_SMALL_HOUR = re.compile("[1-5]:[0-5][0-9]")
_LONGEST_WRAP = 12.0  # hours; past this, an end before its start is more likely a slip than a night


class Notation(NamedTuple):
    """How a table writes its cells. A message has the defaults."""

    decimal_comma: bool = False
    units: Mapping[str, str] = {}  # by column: the unit that its header states
    load_units: Mapping[str, str] = {}  # by dimension of load: the unit it is counted in, if that is not its name
    first_release: bool = False  # read cells as release 1 did, mistakes included


_MESSAGE = Notation()


class Cells:
    """A getter that meets a bad cell notes the fault and returns its default, so that every fault is found."""

    def __init__(
        self, problem: Problem, schema: "Schema", values: Mapping[str, object], notation: Notation = _MESSAGE
    ) -> None:
        self.problem = problem
        self.schema = schema
        self.notation = notation
        self.values = {column: value for column, value in values.items() if not is_empty(value)}
        self.clock = Clock(problem.calendar, problem.horizon, notation.first_release)
        self.on_earth = problem.calendar is not None
        self.faults: list[tuple[str, str]] = []  # (column, cause)
        self.doubts: list[tuple[str, str]] = []
        self.looked_up: dict[str, Place | None] = {}  # by the column of the address; None where that failed
        if self.on_earth:
            self._split_points()

    def _split_points(self) -> None:
        """A cell may hold both coordinates. The first of them is the one that its column names."""
        for prefix in self.schema.place_prefixes:
            for first, second in (self.axes(prefix), self.axes(prefix)[::-1]):
                if second not in self and (halves := split_point(self.values.get(first))):
                    self.values[first], self.values[second] = halves

    def __contains__(self, column: str) -> bool:
        return column in self.values

    def fault(self, column: str, cause: str) -> None:
        if all(column != seen for seen, _ in self.faults):
            self.faults.append((column, cause))

    def need(self, *columns: str, because: str = "") -> None:
        for column in columns:
            is_reported = column.endswith(("lat", "lon")) and f"{column[:-3]}address" in self.looked_up
            if column not in self and not is_reported:
                self.fault(column, f"a value is needed{f', since {because} is given' if because else ''}")

    def attempt(self, column: str, work: Callable[[], T], default: T) -> T:
        try:
            return work()
        except InputError as error:
            self.fault(column, str(error))
            return default

    def get(self, column: str, default: T) -> T:
        """The cell, read as its column's declaration says."""
        if column not in self:
            return default
        return self.attempt(column, lambda: self.schema.type_of(column).read(self, column), default)

    def could_hold(self, column: str, value: object) -> bool:
        """Whether the value is of the column's type. A load may be in any unit."""
        if self.schema.split(column)[0] in self.schema.amounts and isinstance(value, str) and len(value) < 80:
            number, unit = split_unit(value)
            value = number if unit in LOAD_UNITS else value
        self.values = {column: value}
        try:
            self.schema.type_of(column).read(self, column)
        except InputError as error:
            return isinstance(error, AmbiguousError)
        return True

    def fields(self) -> dict[str, Any]:
        """The model's fields that a column fills by itself. An empty cell leaves the model's default."""
        found = {column.field: self.get(column.name, None) for column in self.schema.columns if column.field}
        return {field: value for field, value in found.items() if value is not None}

    def amount(self, column: str) -> float:
        """A cell of `load` or `capacity`, or of one of their dimensions, in that dimension's unit."""
        named = self.schema.split(column)[1] or self.problem.load_names[0]
        dimension = counted_in(named, self.problem.load_names) or named
        measure = load_measure(self.notation.load_units.get(dimension, dimension))
        header_unit = self.notation.units.get(column) or unit_of(named)
        number = parse_measured(self.values[column], measure, self.notation.decimal_comma, header_unit)
        return bounded(number, 0.0, LARGEST)

    def _amount_list(self, column: str) -> list[float]:
        measures = [load_measure(name) for name in self.problem.load_names]
        items = parse_list(self.values[column], " ")
        pairs = zip(items, measures, strict=False)
        return [bounded(parse_measured(item, measure, False), 0.0, LARGEST) for item, measure in pairs]

    def amounts(self, stem: str, default: float) -> Load:
        """`stem` is the first dimension, or a list of all, and `stem_<name>` is a named one."""
        names = self.problem.load_names
        found: dict[int, float] = {}
        for column, value in self.values.items():
            name = column.removeprefix(f"{stem}_")
            if column == stem and isinstance(value, list | tuple):
                given: list[float] = self.attempt(column, partial(self._amount_list, column), [])
                if len(value) > len(names) or len(given) < len(value):
                    self.fault(column, f"a list needs a number for each of: {', '.join(names)}")
                found |= dict(enumerate(given))
            elif column == stem or (name != column and counted_in(name, names)):
                dimension = 0 if column == stem else names.index(counted_in(name, names))
                if dimension in found:
                    self.fault(column, f"{names[dimension]} is given twice")
                found[dimension] = self.get(column, default)
            elif name != column:
                self.fault(column, f"the fleet has no such dimension of load, only: {', '.join(names)}")
        return tuple(found.get(dimension, default) for dimension in range(len(names))) if found else ()

    def axes(self, prefix: str = "") -> tuple[str, str]:
        return (f"{prefix}lon", f"{prefix}lat") if self.on_earth else (f"{prefix}x", f"{prefix}y")

    def look_up_addresses(self) -> None:
        """Fill in the coordinates that addresses stand in for. Raises ServerUnavailable, which is no row's fault."""
        for prefix in self.schema.place_prefixes:
            column = f"{prefix}address"
            if not self.on_earth or column not in self or any(axis in self for axis in self.axes(prefix)):
                continue
            if self.problem.geocoder:
                self._look_up(prefix, self.problem.geocoder)
            elif prefix:  # release 1 passed over these columns
                self.doubts.append((column, f"not used, as {HOW_TO_LOOK_UP}"))
            else:
                self.fault("lat", f"a value is needed, as {HOW_TO_LOOK_UP}")

    def _look_up(self, prefix: str, geocoder: Geocoder) -> None:
        column = f"{prefix}address"
        self.looked_up[column] = None
        if not (address := self.get(column, "")):
            self.fault(column, "a value is needed")
            return
        try:
            found = geocoder.find(address, self.problem.home)
        except ServerUnavailable:
            raise
        except InputError as error:
            self.fault(column, str(error))
            return
        self.looked_up[column] = found.place
        self.values |= {f"{prefix}lat": found.place.y, f"{prefix}lon": found.place.x, f"{column}_match": found.match}
        if found.match == "street":
            self.doubts.append((column, f"{private(address)} is placed only by its street, {private(found.label)}"))

    def place(self, prefix: str = "") -> Place | None:
        across, up = self.axes(prefix)
        if across not in self and up not in self:
            return None
        self.need(up, across)
        if not self.on_earth:
            return Place(self.get(across, 0.0), self.get(up, 0.0))
        lat = self.get(up, 1.0)
        lon = self.get(across, 1.0)
        if abs(lat) > 90:
            hint = "; latitude and longitude look swapped" if abs(lon) <= 90 and abs(lat) <= 180 else ""
            self.fault(up, f"{lat:g} is not a latitude, which is from -90 to 90{hint}")
        if abs(lon) > 180:
            self.fault(across, f"{lon:g} is not a longitude, which is from -180 to 180")
        if lat == lon == 0:
            self.fault(up, "the point is at 0,0, in the sea; that usually means its address was not found")
        return Place(lon, lat, self.get(f"{prefix}place", ""))

    def when(self, column: str) -> When | None:
        return self.get(column, None)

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
        if several not in self:
            return self._numbered_windows(first, last)
        spans: list[tuple[When, When]] = self.get(several, [])
        if any(column.startswith((first, last)) for column in self.values):
            self.fault(several, f"give either this or {first} and {last}, not both")
        if len(spans) > MAX_LIST_LENGTH:
            self.fault(several, f"more than the limit of {MAX_LIST_LENGTH} windows")
        found: list[Window] = self.attempt(several, lambda: [self.clock.window(*span) for span in spans], [])
        for span in spans:
            self._check_wrap(several, *span)
        return merged(found) or ALWAYS

    def _numbered_windows(self, first: str, last: str) -> tuple[Window, ...]:
        """A table may give a second and a third window, as `earliest_2` and `latest_2`."""
        pairs = [(first + suffix, last + suffix) for suffix in ("", "_2", "_3")]
        found = []
        for opens, closes in pairs:
            if opens in self or closes in self:
                self._share_pm(opens, closes)
                self._check_wrap(closes, self.when(opens), self.when(closes))
                found.append(self.window(opens, closes))
        return merged(found) or ALWAYS

    def _share_pm(self, first: str, last: str) -> None:
        """From `2:00` to `4:00 PM` is the afternoon, unless a shift has begun by two in the morning."""
        written = str(self.values.get(first)).strip()
        if self.notation.first_release or not _SMALL_HOUR.fullmatch(written):
            return
        opens = self.when(first)
        closes = self.when(last)
        if not isinstance(opens, timedelta) or not isinstance(closes, timedelta):
            return
        says_pm = "p" in str(self.values[last]).lower()
        if says_pm and opens + timedelta(hours=12) < closes and self.clock.roughly(opens) < self.clock.shifts.opens:
            self.values[first] = f"{written} pm"
            self.doubts.append((first, f"{written} is taken to be in the afternoon, like the window's end"))

    def _check_wrap(self, column: str, opens: When | None, closes: When | None) -> None:
        if not isinstance(opens, timedelta) or not isinstance(closes, timedelta) or not timedelta() < closes < opens:
            return
        cause = f"the window closes at {_shown(closes)}, before it opens at {_shown(opens)}"
        long = 24 - (opens - closes) / timedelta(hours=1) > _LONGEST_WRAP
        if long and not self.clock.overnight:
            self.fault(column, f"{cause}, and no shift runs past midnight; if the next day is meant, give its date")
        elif long or not self.clock.overnight:
            self.doubts.append((column, f"{cause}, so it is taken to close on the next day"))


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

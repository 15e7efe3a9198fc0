"""Times and windows as people write them, turned into a scenario's hours."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from voltant.errors import InputError
from voltant.formats.faults import quoted
from voltant.formats.values import LARGEST, AmbiguousError, is_bare_number, parse_list, parse_number, tidy
from voltant.model.problem import Calendar, Window

_CLOCK = (
    r"(?P<hour>[0-9]{1,2})(?:(?::| ?h ?)(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?"
    r"|(?= ?[aph]))(?: ?(?P<half>[ap])\.? ?m\.?| ?h| uhr)?(?: ?(?P<zone>z|utc|[+-][0-9]{2}(?::?[0-9]{2})?))?"
)
_TIME = re.compile(rf"(?:(?P<date>.{{6,40}}?)(?:,? |t| at ))??{_CLOCK}", re.IGNORECASE)
_SHORT = r"[0-9]{1,2}(?:[:h][0-9]{2}(?::[0-9]{2})?)?(?: ?[ap]\.?m\.?)?"
_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]+(?:Z|[+-][0-9]{2}:[0-9]{2})?"
_SPAN = re.compile(rf"[ ,;|]*(?:({_ISO}) ?[-/] ?({_ISO})|({_SHORT}) ?(?:-|/|to) ?({_SHORT})(?![0-9:]))", re.IGNORECASE)
_DATE_LAYOUTS = (
    "%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y",
    "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)
_DATE_SHAPE = re.compile(r"[0-9]{8}|\w+(?:[ ,./-]+\w+){2,3}\.?")
_SHORT_PARTS = re.compile(r"([0-9]+)([:h][0-9:]+)?(?: ?([ap])\.?m\.?)?", re.IGNORECASE)
_ANY_TIME = re.compile(r"24 ?[/x] ?7|24 ?(?:h|hrs|hours)|any ?(?:time)?|all day|always(?: open)?", re.IGNORECASE)
_DURATIONS = (
    re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?(?: ?h)?"),
    re.compile(r"([0-9]{1,3}) ?(?:h|hrs?|hours?) ?([0-9]{1,2}) ?(?:m|mins?|minutes?)?()"),
    re.compile(r"()([0-9]{1,4}) ?(?:m|mins?) ?([0-9]{1,2}) ?(?:s|secs?)"),
    re.compile(r"pt(?=[0-9])(?:([0-9]{1,3})h)?(?:([0-9]{1,5})m)?(?:([0-9]{1,6})s)?"),
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_DAY = timedelta(days=1)

# A clock time as the span since local midnight, a full date and time, or a benchmark's plain number.
When = timedelta | datetime | float


class BadStart(InputError):
    """The fault is in a window's start, not its end."""


class Clock(NamedTuple):
    """Places times on the day. `shifts` spans the fleet's shifts, once they are known."""

    calendar: Calendar | None
    shifts: Window = Window(0.0, 0.0)
    first_release: bool = False  # read times as release 1 did, mistakes included

    def parse(self, value: object) -> When:
        if self.calendar is None:
            if abs(number := parse_number(value, None)) > LARGEST:
                raise InputError(f"{number:g} is not a time of this day")
            return number
        when = _parse_when(value, self.calendar.day)
        if isinstance(when, datetime):
            _plausible(when, value)
        return when

    def parse_edge(self, value: object, closing: bool) -> When | None:
        """A window's start or end, which is None for "any time". A bare date stands for the whole of that day."""
        if self.calendar is None or self.first_release or (isinstance(value, str) and ":" in value):
            return self.parse(value)
        if _is_any_time(value):
            return None
        if (day := _bare_date(value, self.calendar.day)) is not None:
            midnight = datetime.combine(_plausible(day, value), time(), ZoneInfo(self.calendar.timezone))
            return midnight + _DAY * closing
        return _from_unix_time(value, self.calendar) or self.parse(value)

    def parse_date(self, value: object) -> date:
        """A date, or the date of a moment."""
        assert self.calendar is not None
        day = _bare_date(value, self.calendar.day)
        if day is None:
            with suppress(InputError):
                if isinstance(when := self.parse(value), datetime):
                    day = when.astimezone(ZoneInfo(self.calendar.timezone)).date() if when.tzinfo else when.date()
        return _plausible(day or _parse_date(tidy(value, "a date"), self.calendar.day), value)

    def parse_spans(self, value: object) -> list[tuple[When, When]]:
        """`09:00-10:00 14:00-16:00`, or a list of such spans or of pairs."""
        if isinstance(value, str) and self.calendar:
            if _is_any_time(value):
                return []
            pairs = _split_spans(tidy(value, "a list of windows"))
            value = pairs if self.first_release else [_with_both_halves(*pair) for pair in pairs]
        spans = []
        for item in parse_list(value, r"[\s;|]+"):
            if isinstance(item, str) and self.calendar:
                spans += self.parse_spans(item)
            elif len(pair := parse_list(item, "[-/]")) == 2:
                spans.append((self.parse(pair[0]), self.parse(pair[1])))
            else:
                raise InputError(f"{quoted(item)} is not a start and an end")
        return spans

    def hours(self, when: When, days_later: int = 0) -> float:
        """Only a clock time moves with `days_later`."""
        if isinstance(when, float):
            return when
        assert self.calendar is not None
        if isinstance(when, timedelta):
            when = datetime.combine(self.calendar.day, time()) + when + days_later * _DAY
        return self.calendar.hours(when if when.tzinfo else _localise(when, self.calendar.timezone))

    def roughly(self, when: When, days_later: int = 0) -> float:
        """Like `hours`, but with the first reading of a time that the clocks skip or repeat."""
        if self.calendar is None or isinstance(when, float):
            return self.hours(when)
        if isinstance(when, datetime):
            return self.calendar.hours(when.replace(tzinfo=when.tzinfo or ZoneInfo(self.calendar.timezone)))
        midnight = datetime.combine(self.calendar.day, time(), ZoneInfo(self.calendar.timezone))
        return self.calendar.hours(midnight + when + days_later * _DAY)

    @property
    def overnight(self) -> bool:
        return self.calendar is not None and self.shifts.closes > self.roughly(_DAY)

    @property
    def day_ends(self) -> float:
        """At midnight, or later if a shift runs past it."""
        return max(self.roughly(_DAY), self.shifts.closes)

    def window(self, opens: When | None, closes: When | None) -> Window:
        """An end before its start is on the next day. So, on a night shift, is a window that would be over too soon."""
        if closes is None:
            return Window(0.0 if opens is None else self.moment(opens), inf)
        wraps = opens is not None and isinstance(closes, timedelta) and self.roughly(closes) < self.roughly(opens)
        moves = self.overnight and isinstance(closes, timedelta) and not isinstance(opens, datetime)
        later = int(moves and self.roughly(closes, wraps) < self.shifts.opens)
        end = self.hours(closes, later + wraps)
        try:
            start = min(0.0, end) if opens is None else self.hours(opens, later)
        except InputError as error:
            raise BadStart(str(error)) from None
        if end < start:
            raise InputError("the window closes before it opens")
        return Window(start, end)

    def moment(self, when: When, by: float = inf) -> float:
        """A lone clock time before the first shift is on the next day if the shifts, and `by`, reach it there."""
        early = self.overnight and self.roughly(when) < self.shifts.opens
        return self.hours(when, int(early and self.roughly(when, 1) < min(by, self.shifts.closes)))


def parse_duration(value: object) -> timedelta | None:
    """`00:15`, `1 h 30 min`, `PT15M` or a spreadsheet's time. None for anything else, such as a plain number."""
    if isinstance(value, timedelta):
        return value
    if isinstance(value, time | datetime):
        span = _parse_when(value, _SPREADSHEET_EPOCH)
        return span if isinstance(span, timedelta) else None
    if isinstance(value, str) and not is_bare_number(value):
        text = tidy(value, "a duration").lower()
        for pattern in _DURATIONS:
            if match := pattern.fullmatch(text):
                hours, minutes, seconds = (int(part or 0) for part in match.groups())
                return timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None


def _plausible(day: date, value: object) -> date:
    if not 1970 <= day.year < 3000:
        raise InputError(f"{quoted(value)} is not in a plausible year")
    return day


def _is_any_time(value: object) -> bool:
    return isinstance(value, str) and bool(_ANY_TIME.fullmatch(value.strip()))


def _bare_date(value: object, day: date) -> date | None:
    """The date in a cell that has no time of day."""
    if isinstance(value, date):
        return None if isinstance(value, datetime) else value
    if isinstance(value, str) and _DATE_SHAPE.fullmatch(value.strip()) and date_readings(tidy(value, "a time")):
        return _parse_date(tidy(value, "a time"), day)
    with suppress(InputError):
        if parse_number(value, None).is_integer() and isinstance(when := _from_serial(value, day), datetime):
            return when.date()
    return None


def _from_unix_time(value: object, calendar: Calendar) -> datetime | None:
    """Seconds or milliseconds since 1970, if that is within a year of the day."""
    with suppress(InputError):
        number = parse_number(value, None)
        for seconds in (number, number / 1000):
            if seconds > 1e8 and abs(seconds - calendar.origin.timestamp()) < 366 * 86_400:
                return datetime.fromtimestamp(seconds, UTC)
    return None


def _with_both_halves(opens: str, closes: str) -> list[str]:
    """In `2:00 - 4:00pm` or `11-1pm`, the end without am or pm gets the one that makes the window shortest."""
    first, last = _SHORT_PARTS.fullmatch(opens), _SHORT_PARTS.fullmatch(closes)
    if not first or not last or bool(first[3]) == bool(last[3]):
        return [opens, closes]
    bare, marked = (last, first) if first[3] else (first, last)
    is_24_hour = not 1 <= int(bare[1]) <= 12 or (bare[1].startswith("0") and len(marked[1]) == 1)
    if is_24_hour:
        return [opens, closes]

    def length(pair: list[str]) -> timedelta:
        start, end = (_parse_when(text, _SPREADSHEET_EPOCH) for text in pair)
        assert isinstance(start, timedelta) and isinstance(end, timedelta)
        return (end - start) % _DAY or _DAY

    readings = [[opens, closes + half] if bare is last else [opens + half, closes] for half in ("am", "pm")]
    return min(readings, key=length)


def _localise(naive: datetime, timezone: str) -> datetime:
    zone = ZoneInfo(timezone)
    first, second = naive.replace(tzinfo=zone), naive.replace(tzinfo=zone, fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    if first.astimezone(UTC) < second.astimezone(UTC):
        raise InputError(
            f"{naive:%H:%M} comes twice on {naive:%Y-%m-%d}, as the clocks go back in {timezone}: "
            f"write {first.isoformat()} or {second.isoformat()}"
        )
    just_before = first - timedelta(seconds=1)
    if just_before.utcoffset() == just_before.replace(fold=1).utcoffset():
        return first  # the very moment at which the clocks jump
    raise InputError(f"{naive:%H:%M} does not exist on {naive:%Y-%m-%d}, as the clocks go forward in {timezone}")


def _parse_when(value: object, day: date) -> timedelta | datetime:
    if isinstance(value, time):
        value = datetime.combine(_SPREADSHEET_EPOCH, value)
    if isinstance(value, datetime):
        if value.year > 1904:
            return value
        # A spreadsheet keeps a bare time as a moment on its first day, and 24:00 as 1 January 1900.
        value = value - datetime.combine(value, time(), value.tzinfo) + _DAY * (value.date() == date(1900, 1, 1))
    if isinstance(value, timedelta):
        if not timedelta() <= value <= 2 * _DAY:
            raise InputError(f"{value} is not a time of day")
        return timedelta(seconds=round(value.total_seconds()))
    if isinstance(value, str) and (match := _TIME.fullmatch(tidy(value, "a time"))):
        return _from_text(match, day)
    with suppress(InputError):
        if (when := _from_serial(value, day)) is not None:
            return when
    raise InputError(f"{quoted(value)} is not a time: write it as 09:30, 9:30 AM or {day}T09:30")


def _from_text(match: re.Match[str], day: date) -> timedelta | datetime:
    hour, half = int(match["hour"]), (match["half"] or "").lower()
    if hour > (12 if half else 24 if match["date"] else 47):
        raise InputError(f"{quoted(match[0])} is not a time: there is no hour {hour}")
    hour = hour % 12 + 12 * (half == "p") if half else hour
    seconds = float((match["second"] or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=seconds)
    if not match["date"] and not match["zone"]:
        return clock
    on = _parse_date(match["date"], day) if match["date"] else day
    if on.year <= 1904:
        return _parse_when(datetime.combine(on, time()) + clock, day)
    try:
        zone = time.fromisoformat("00:00" + (match["zone"] or "").upper().replace("UTC", "Z")).tzinfo
        if not match["date"] and match["zone"].startswith("-"):
            raise ValueError("more likely a window than an offset")
        return datetime.combine(on, time(), zone) + clock
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(match[0])} is not one time") from None


@lru_cache(maxsize=1024)
def date_readings(text: str) -> frozenset[date]:
    """Every date that the text could mean."""
    if not 6 <= len(text) <= 40:
        return frozenset()
    with suppress(ValueError):
        return frozenset([date.fromisoformat(text)])
    words = " ".join(re.findall(r"\w+", _WEEKDAY.sub("", text)))
    readings = set()
    for layout in _DATE_LAYOUTS:
        with suppress(ValueError):
            readings.add(datetime.strptime(words, layout).date())
    return frozenset(readings)


def _parse_date(text: str, day: date) -> date:
    """Of day-first and month-first, the reading that is next to the scenario's date wins."""
    readings = set(date_readings(text))
    near = {reading for reading in readings if abs(reading - day) <= 7 * _DAY}
    if len(near or readings) == 1:
        return (near or readings).pop()
    if readings:
        raise AmbiguousError(f"{quoted(text)} is ambiguous: write {' or '.join(map(str, sorted(readings)))}")
    raise InputError(f"{quoted(text)} is not a date: write it as {day}")


def _from_serial(value: object, day: date) -> timedelta | datetime | None:
    """A spreadsheet's count of days: 0.375 is 09:00. `0.30` is left alone, being as likely half past midnight."""
    days = parse_number(value, None)
    if isinstance(value, str) and re.fullmatch(r"0?0[.,][1-5]0", value.strip()):
        return None
    if 0 <= days < 1:
        return timedelta(seconds=round(days * 86_400))
    if abs(days - (day - _SPREADSHEET_EPOCH.date()).days) < 366:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86_400))
    return None


def _split_spans(text: str) -> list[list[str]]:
    spans, position = [], 0
    while text[position:].strip(" ,;|"):
        if (match := _SPAN.match(text, position)) is None:
            raise InputError(f"{quoted(text)} is not a list of windows such as '09:00-10:00 14:00-16:00'")
        spans.append([part for part in match.groups() if part])
        position = match.end()
    return spans

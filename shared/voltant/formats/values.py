"""Read one cell, as a person, a spreadsheet or a program wrote it. A bad cell raises InputError with the cause."""

import re
import unicodedata
from math import isfinite

from voltant.errors import InputError
from voltant.formats.faults import quoted
from voltant.model.problem import Curve

LARGEST = 1e9
MAX_ID_LENGTH = 200
MAX_CELL_LENGTH = 4_000
MAX_LIST_LENGTH = 32
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_ONE_GROUP = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_DEGREES = re.compile(
    r"([NSEW]?) ?([0-9.,]+) ?°? ?(?:(?<=[° ])([0-9.,]+) ?['′’] ?(?:([0-9.,]+) ?(?:\"|”|′′|''))?)? ?([NSEW]?)"
)
_POINTS = (
    re.compile(r"([+-]?[0-9]+\.[0-9]+)°?(?: ?[,;/] ?| )([+-]?[0-9]+\.[0-9]+)°?"),
    re.compile(r"([+-]?[0-9.,]*[0-9])(?: ?; ?|, )([+-]?[0-9][0-9.,]*)"),
    re.compile(r"([+-]?[0-9]+,[0-9]+) ([+-]?[0-9]+,[0-9]+)"),
    re.compile(r"([0-9][^NS]{0,30}[NS])[ ,;]*([0-9][^EW]{0,30}[EW])"),
    re.compile(r"([NS] ?[0-9][^EW]{0,30}?)[ ,;]*([EW] ?[0-9].{0,30})"),
)
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0"}


class AmbiguousError(InputError):
    """The cell is of the right type, and can be read in two ways."""


def is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip()) or value in ([], ())


def is_bare_number(value: object) -> bool:
    """Most cells are, and they skip the search for units."""
    return isinstance(value, int | float) or (isinstance(value, str) and _PLAIN.fullmatch(value) is not None)


def tidy(value: object, expected: str) -> str:
    """The text of a cell that is not a name, with look-alike spaces, digits and dashes made plain."""
    if not isinstance(value, str) or len(value) > MAX_CELL_LENGTH:
        raise InputError(f"{quoted(value)} is not {expected}")
    if not value.isascii():
        value = re.sub("[−–—]", "-", unicodedata.normalize("NFKC", value))
    return " ".join(value.split())


def parse_name(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int) or (isinstance(value, int) and abs(value) > 1e30):
        raise InputError(f"{quoted(value)} is not text")
    name = str(value).strip()
    if len(name) > MAX_ID_LENGTH:
        raise InputError(f"longer than the limit of {MAX_ID_LENGTH} characters")
    if "\n" in name or _UNPRINTABLE.search(name):
        raise InputError(f"{quoted(name)} holds a control character")
    return name


def parse_text(value: object, limit: int) -> str:
    """Text that is only carried along, so any value will do. The cause never quotes it, because causes are logged."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        text = ", ".join(parse_text(item, limit) for item in value if not is_empty(item))
    elif isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        text = str(int(value))
    else:
        text = str(value).strip()
    if len(text) > limit:
        raise InputError(f"longer than the limit of {limit:,} characters")
    return _UNPRINTABLE.sub(" ", text.replace("\r\n", "\n")).strip()


def bounded(number: float, least: float, most: float) -> float:
    if number < least:
        raise InputError(f"{number:g} is {'negative' if least == 0 else f'less than {least:g}'}")
    if number > most:
        raise InputError(f"{number:g} is more than the limit of {most:g}")
    return number


def parse_number(value: object, decimal_comma: bool | None = False) -> float:
    """`decimal_comma` is the table's habit. None: the column holds no thousands, so either mark is decimal."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e300 else float("inf")
    else:
        text = tidy(value, "a number")
        if match := _ONE_GROUP.fullmatch(text):
            if decimal_comma is not None and decimal_comma != (match[1] == ","):
                whole, decimal = text.replace(match[1], ""), text.replace(match[1], "," if decimal_comma else ".")
                raise AmbiguousError(f"{quoted(value)} is ambiguous: write {whole} or {decimal}")
        elif match := _GROUPED.fullmatch(text):
            text = text.replace(match[1], "")
        if not _PLAIN.fullmatch(text := text.replace(",", ".")):
            raise InputError(f"{quoted(value)} is not a number")
        number = float(text)
    if not isfinite(number):
        raise InputError(f"{quoted(value)} is not a finite number")
    return number


def shows_decimal_comma(value: object) -> bool:
    """Whether the cell is a number whose comma cannot be a thousands separator."""
    if not isinstance(value, str) or "," not in value:
        return False
    return bool(re.fullmatch(r"[+-]?[0-9. ]+,[0-9]+", value.strip())) and not _ONE_GROUP.fullmatch(value.strip())


def parse_degrees(value: object, axis: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `axis` is "NS" or "EW"."""
    match = _DEGREES.fullmatch(tidy(value, "a number").upper().replace("O", "°")) if isinstance(value, str) else None
    if match is None or not any(match.group(1, 3, 5)):
        return parse_number(value.rstrip("° ") if isinstance(value, str) else value, None)
    side = match[1] + match[5]
    if side not in ("", *axis):
        raise InputError(f"{quoted(value)} is not on the {axis[0]}-{axis[1]} axis; latitude and longitude look swapped")
    degrees = sum(parse_number(part or 0, None) / 60.0**rank for rank, part in enumerate(match.group(2, 3, 4)))
    return -degrees if side == axis[1] else degrees


def split_point(value: object) -> tuple[str, str] | None:
    """The halves of a cell that holds two coordinates, as `51.3, 12.4` does."""
    if not isinstance(value, str) or len(value) > 80:
        return None
    text = tidy(value, "a point").strip("()[] ")
    for pattern in _POINTS:
        if match := pattern.fullmatch(text):
            return match[1], match[2]
    return None


def parse_percent(value: object, one_is_doubtful: bool = False) -> float:
    """Return a fraction. A bare value under 1 is refused, since it is almost always a fraction itself."""
    marked = isinstance(value, str) and value.rstrip().endswith("%")
    percent = parse_number(str(value).rstrip()[:-1] if marked else value, None)
    if not 0 <= percent <= 100:
        raise InputError(f"{quoted(value)} is not a percentage from 0 to 100")
    if not marked and (0 < percent < 1 or (percent == 1 and one_is_doubtful)):
        raise InputError(
            f"{percent:g} looks like a fraction, and a percentage is wanted: "
            f"write {percent * 100:g}, or {percent:g}% if that is meant"
        )
    return percent / 100


def parse_flag(value: object) -> bool:
    word = str(int(value)) if value in (0, 1) and isinstance(value, int | float) else tidy(value, "yes or no").lower()
    if word not in _YES | _NO:
        raise InputError(f"{quoted(value)} is not yes or no")
    return word in _YES


def parse_list(value: object, separators: str) -> list[object]:
    """A message's list, or a cell's text cut at a pattern."""
    items = value if isinstance(value, list | tuple) else re.split(separators, tidy(value, "text or a list"))
    if len(items) > MAX_LIST_LENGTH:
        raise InputError(f"more than the limit of {MAX_LIST_LENGTH} entries")
    return [item for item in items if not is_empty(item)]


def parse_words(value: object) -> frozenset[str]:
    words = [value] if isinstance(value, int | float) else parse_list(value, r"[\s,;|]+")
    return frozenset(parse_name(word).casefold() for word in words)


def parse_curve(value: object) -> Curve:
    """`0:100 80:40` is at most 100 kW from empty, and at most 40 kW from 80% on."""
    points: list[tuple[float, float]] = []
    for item in parse_list(value, r"[;|]\s*|,?\s+|,(?=[0-9.]+%?:)"):
        pair = parse_list(item, ":")
        if len(pair) != 2:
            raise InputError(f"{quoted(item)} is not percent:kW, as in '0:100 80:40'")
        level, power = parse_percent(pair[0]), parse_number(pair[1], None)
        if power != 0 and not 1e-3 <= power <= LARGEST:
            raise InputError(f"{power:g} kW is not a charging power")
        if points and level <= points[-1][0]:
            raise InputError("the percentages must rise")
        points.append((level, power))
    return tuple(points)

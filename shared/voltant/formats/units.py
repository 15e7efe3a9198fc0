"""Units, as headers and cells spell them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.faults import quoted
from voltant.formats.values import is_bare_number, parse_number, tidy

_MILE = 1.609344
_CURRENCY = re.compile(
    r"[€$£¥₹]|(?<![a-z])(?:eur|euros?|usd|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|kr|zł|kč)(?![a-z])", re.IGNORECASE
)
_NUMBER_AND_UNIT = re.compile(r"([+-]?[0-9.,][0-9.,'’ ]*)(.*)")


class Measure(NamedTuple):
    """What a column counts. `sizes` has each unit's size in the column's own unit, by the unit's `unit_key`."""

    name: str
    sizes: Mapping[str, float]
    inverse: frozenset[str] = frozenset()  # units such as km/kWh, where the size is divided by the number

    def convert(self, number: float, unit: str) -> float:
        if not unit:
            return number
        if unit not in self.inverse:
            return number * self.sizes[unit]
        if number <= 0:
            raise InputError(f"{number:g} is not {self.name}")
        return self.sizes[unit] / number


def unit_key(text: str) -> str:
    """One spelling for `kWh/100 km`, `kwh_per_100km` and the like. Currencies are left out, as none is converted."""
    plain = _CURRENCY.sub(" ", unicodedata.normalize("NFKC", text)).casefold().replace("%", " pct ")
    return "".join(word for word in re.findall(r"[^\W_]+", plain) if word not in ("per", "in"))


def _sizes(spellings: Mapping[str, float]) -> dict[str, float]:
    return {unit: size for units, size in spellings.items() for unit in units.split()}


def _price(per: Mapping[str, float]) -> Measure:
    cents = {cent + unit: size / 100 for cent in ("ct", "cent", "cents", "p") for unit, size in {"": 1, **per}.items()}
    return Measure("a price", {**per, **cents})


_MINUTES = _sizes({"min mins minute minutes m": 1, "s sec secs second seconds": 1 / 60, "h hr hrs hour hours": 60})
NO_UNIT = Measure("a number", {})
MINUTES = Measure("a duration", _MINUTES)
HOURS = Measure("a duration", {unit: size / 60 for unit, size in _MINUTES.items()})
KM = Measure("a distance", _sizes({"km kilometres kilometers": 1, "m metres meters": 0.001, "mi mile miles": _MILE}))
KWH = Measure("an energy", {"kwh": 1, "wh": 0.001})
KW = Measure("a power", {"kw": 1, "w": 0.001, "watts": 0.001})
PERCENT = Measure("a percentage", {"pct": 1, "percent": 1})
CONSUMPTION = Measure(
    "a consumption",
    _sizes({"kwh100km": 1, "kwhkm kmkwh": 100, "whkm": 0.1, "kwh100mi kwh100miles": 1 / _MILE})
    | _sizes({"whmi whmile": 0.1 / _MILE, "kwhmi kwhmile mikwh mileskwh": 100 / _MILE}),
    inverse=frozenset({"kmkwh", "mikwh", "mileskwh"}),
)
PRICE = _price({})
PRICE_PER_DAY = _price({"day": 1})
PRICE_PER_HOUR = _price(_sizes({"h hr hour": 1, "min minute": 60}))
PRICE_PER_KM = _price(_sizes({"km": 1, "mi mile": 1 / _MILE}))
PRICE_PER_KWH = _price({"kwh": 1, "mwh": 0.001})

MASS = _sizes({"kg kgs kilo kilos kilograms": 1, "g grams": 0.001, "t tonne tonnes": 1000, "lb lbs pounds": 0.45359237})
VOLUME = _sizes({"m3 cbm": 1, "l litre litres liter liters": 0.001, "ft3 cuft": 0.028316846592})
_COUNTS = ("pallet pallets", "box boxes", "parcel parcels", "package packages", "piece pieces pc pcs", "unit units")
_LOADS = (MASS, VOLUME, *(_sizes({words: 1}) for words in _COUNTS))
LOAD_UNITS = frozenset(unit for sizes in _LOADS for unit in sizes)


def unit_of(dimension: str) -> str:
    """The unit that a dimension's name ends in, as `weight_kg` does, or ""."""
    last = dimension.rpartition("_")[2]
    return last if last in LOAD_UNITS else ""


def convertible(first: str, second: str) -> bool:
    """Whether two dimensions of load are the same, or differ only in their units."""
    return first == second or any(unit_of(first) in sizes and unit_of(second) in sizes for sizes in _LOADS)


def counted_in(dimension: str, dimensions: Sequence[str]) -> str | None:
    """The one of `dimensions` that it is, or else the first into which it can be converted."""
    if dimension in dimensions:
        return dimension
    return next((other for other in dimensions if convertible(dimension, other)), None)


@lru_cache(maxsize=64)
def load_measure(dimension: str) -> Measure:
    """Where a dimension of load names no unit, nothing can be converted: only kg, m3 and counts pass as they are."""
    unit = unit_of(dimension)
    for sizes in _LOADS:
        if unit in sizes:
            return Measure(f"a load in {unit}", {other: size / sizes[unit] for other, size in sizes.items()})
    counts = " ".join(_COUNTS)
    return Measure("a plain number, and the vans' capacity names no unit", _sizes({f"{dimension} kg m3 {counts}": 1}))


def split_unit(value: object) -> tuple[object, str]:
    """`900 kg` as the number, still unread, and the `unit_key`."""
    if not isinstance(value, str) or is_bare_number(value):
        return value, ""
    match = _NUMBER_AND_UNIT.fullmatch(_CURRENCY.sub("", tidy(value, "a number")).strip())
    if match is None or re.fullmatch(r"[eE][+-]?[0-9]+", match[2]) or not (match[2] == "" or unit_key(match[2])):
        return value, ""
    return match[1].strip(), unit_key(match[2])


def parse_measured(value: object, measure: Measure, decimal_comma: bool | None, header_unit: str = "") -> float:
    """A number in the measure's own unit. A unit in the cell counts before the header's."""
    number, unit = split_unit(value)
    if unit and unit not in measure.sizes:
        raise InputError(f"{quoted(value)} is not {measure.name}")
    if not unit and header_unit and header_unit not in measure.sizes:
        raise InputError(f"{quoted(value)} is in {header_unit} by its header, so it is not {measure.name}")
    return measure.convert(parse_number(number, decimal_comma), unit or header_unit)

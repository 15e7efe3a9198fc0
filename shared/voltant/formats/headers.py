"""Which column each header of a table stands for.

A table may use more than a message may: the headers of other programs, a unit after a name, an address in parts.
Those count only where the cells bear them out, and never against a name that release 1 knew.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats import cell_types, units
from voltant.formats.schema import Column, Schema, column_for, match_header, misspelling_of, squash, words
from voltant.formats.units import LOAD_UNITS, convertible, unit_key
from voltant.formats.values import is_empty, parse_flag, parse_text, split_point

_FOREIGN = 100  # the best rank of a header that only a table may use
_REMARK = re.compile(r"[(\[] ?(?:optional|required|hh?:mm(?::ss)?|24 ?h|local|deg|degrees|°|decimal|wgs ?84) ?[)\]]")
_WINDOW_NUMBER = re.compile(r"(?<![0-9])[1-3](?![0-9])")
# By header: the kind that yes means, and the kind that no or an empty cell means.
_KIND_FLAGS = dict.fromkeys(("pickup", "ispickup", "pickuptask"), ("pickup", "delivery"))
_KIND_FLAGS |= dict.fromkeys(("delivery", "isdelivery"), ("delivery", "pickup"))
_POINT_WORDS = {"drop_": {"drop", "dropoff"}, "end_": {"end", "finish"}}
_HOLDS_A_TIME = re.compile(r"(?:^|[ t])[0-9]{1,2}(?::[0-9]{2}| ?[ap]m$)")
_PLACES_IN_ROUTE = {"first", "last", "auto"}
_ANY_LENGTH = 1_000_000  # of a part; the column's own limit is applied to the whole


class Title(NamedTuple):
    """A header, and the cells under it that are not empty."""

    position: int
    text: str
    cells: Sequence[object]


class Claim(NamedTuple):
    rank: int  # the lower, the stronger
    column: str
    unit: str = ""


class Context(NamedTuple):
    """What is known about a table from outside it."""

    fits: Callable[[str, object], bool] = lambda column, value: True  # whether that column could hold the value
    dimensions: Sequence[str] = ()  # of the fleet's capacities
    looks_up: bool = True  # whether an address can stand in for coordinates


@dataclass
class Layout:
    sources: dict[str, list[Title]] = field(default_factory=dict)  # by column; of several, the cells are joined
    units: dict[str, str] = field(default_factory=dict)  # by column: the unit that its header states
    faults: list[tuple[str, str]] = field(default_factory=list)  # (header, cause)
    unknown: list[Title] = field(default_factory=list)
    filled_rows: int = 0  # as many as the fullest column has
    flagged_kinds: tuple[str, str] | None = None  # if the kind is given as yes or no: what each means
    depot_flag: Title | None = None  # marks the rows that are no orders
    stop_numbers: Title | None = None  # of a route that Routific has planned, where 0 is the depot

    def take(self, column: str, title: Title, unit: str = "") -> None:
        self.sources.setdefault(column, []).append(title)
        self.unknown = [other for other in self.unknown if other.position != title.position]
        if unit:
            self.units[column] = unit

    def row(self, cells: Sequence[object]) -> dict[str, object]:
        row: dict[str, object] = {}
        for column, titles in self.sources.items():
            parts = [cells[title.position] for title in titles if title.position < len(cells)]
            if len(titles) > 1:
                row[column] = ", ".join(parse_text(part, _ANY_LENGTH) for part in parts if not is_empty(part))
            elif parts:
                row[column] = parts[0]
        if self.flagged_kinds:
            if_yes, if_no = self.flagged_kinds
            row["kind"] = if_yes if _flag(row.get("kind")) else if_no
        return row

    def is_depot(self, cells: Sequence[object]) -> bool:
        if (numbers := self.stop_numbers) and numbers.position < len(cells):
            return str(cells[numbers.position]).strip() in ("0", "0.0")
        flag = self.depot_flag
        return flag is not None and flag.position < len(cells) and bool(_flag(cells[flag.position]))


def same_header(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()


def first_release_layout(schema: Schema, titles: Sequence[Title]) -> Layout:
    header = match_header(schema, (title.text for title in titles))
    by_text = {title.text: title for title in reversed(titles)}
    return Layout({column: [by_text[text]] for column, text in header.columns.items()}, faults=header.faults)


def find_layout(schema: Schema, titles: Sequence[Title], stated: Mapping[str, str], context: Context) -> Layout:
    """`stated` is the user's own header for some of our columns."""
    layout = Layout(unknown=list(titles), filled_rows=max((len(title.cells) for title in titles), default=0))
    for column, text in stated.items():
        if title := next((title for title in titles if same_header(title.text, text)), None):
            layout.take(column, title, _unit_in(schema, column, title.text))
    _take_claims(layout, schema, context)
    _take_points(layout, schema)
    _take_parts(layout, schema)
    if "kind" in schema.names:
        _take_flags(layout)
    if schema.amount == "load":
        _take_loads(layout, context)
    for title in list(layout.unknown):
        meant = misspelling_of(schema.first_release, title.text)
        if meant and meant not in layout.sources:
            layout.faults.append((title.text, f"looks like a misspelling of {meant}"))
            layout.unknown.remove(title)
    return layout


def mostly_fit(title: Title, column: str, context: Context) -> bool:
    sample = title.cells[:: len(title.cells) // 40 + 1]
    return 2 * sum(context.fits(column, cell) for cell in sample) >= len(sample)


@lru_cache(maxsize=4096)
def claim_of(schema: Schema, header: str) -> Claim | None:
    name, rank = column_for(schema, header)
    if name is not None and not _states_another_measure(schema, name, header):
        return Claim(rank, name)
    plain = _REMARK.sub(" ", header.casefold())
    for stem, unit in _stems_and_units(plain):
        for place, (column, needs_unit) in enumerate(_stems(schema).get(stem, ())):
            rank = _FOREIGN + _rank_among_headers(column, stem) + place
            if column.name == schema.amount and unit in LOAD_UNITS:
                return Claim(rank, f"{column.name}_{unit}")
            if unit in column.type.measure.sizes or not (unit or needs_unit):
                return Claim(rank, column.name, unit)
    return _numbered_window(schema, plain)


def _states_another_measure(schema: Schema, name: str, header: str) -> bool:
    """`Battery %` is not the battery's size, and `Capacity (kWh)` is no load."""
    if name in ("capacity_kwh", "capacity_wh"):
        return True
    cell_type = schema.type_of(name)
    return "%" in header and cell_type.is_numeric and cell_type.measure is not units.PERCENT


def _stems_and_units(header: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a header into a name and a unit, the longest name first."""
    tokens = re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", header))[:12]
    for cut in range(len(tokens), -1, -1):
        if "%" not in tokens[:cut]:
            yield squash("".join(tokens[:cut])), unit_key(" ".join(tokens[cut:]))


@cache
def _stems(schema: Schema) -> dict[str, list[tuple[Column, bool]]]:
    """By name: the columns that it may stand for, and whether it does so only with a unit after it."""
    stems: dict[str, list[tuple[Column, bool]]] = {}
    for column in schema.columns:
        for spelling in [column.name, *column.synonyms.split(), *column.headers.split()]:
            for stem, unit in _stems_and_units(spelling):
                if stem == squash(spelling) or unit in column.type.measure.sizes:
                    stems.setdefault(stem, []).append((column, stem != squash(spelling)))
    return stems


def _rank_among_headers(column: Column, stem: str) -> int:
    headers = [squash(header) for header in column.headers.split()]
    return headers.index(stem) + 1 if stem in headers else 0


def _numbered_window(schema: Schema, header: str) -> Claim | None:
    """`Time window 2 from` is `earliest_2`."""
    number = _WINDOW_NUMBER.search(header)
    claim = number and claim_of(schema, _WINDOW_NUMBER.sub(" ", header))
    if not number or not claim or claim.column not in ("earliest", "latest"):
        return None
    suffix = "" if number[0] == "1" else f"_{number[0]}"
    return Claim(_FOREIGN + claim.rank, claim.column + suffix)


def _unit_in(schema: Schema, column: str, header: str) -> str:
    """The unit at the end of a header, if it is one that the column takes."""
    known = LOAD_UNITS if schema.type_of(column) is cell_types.AMOUNT else schema.type_of(column).measure.sizes
    found = [unit for _, unit in _stems_and_units(header) if unit in known]
    return found[-1] if found else ""


def _take_claims(layout: Layout, schema: Schema, context: Context) -> None:
    claims = [(claim, title) for title in layout.unknown if (claim := claim_of(schema, title.text))]
    claims.sort(key=lambda pair: (pair[0].rank >= _FOREIGN and not pair[1].cells, pair[0].rank))
    ranks: dict[str, int] = {}
    for claim, title in claims:
        if claim.column not in layout.sources:
            if _is_borne_out(layout, schema, claim, title, context):
                layout.take(claim.column, title, claim.unit)
                ranks[claim.column] = claim.rank
        elif ranks.get(claim.column) == claim.rank < _FOREIGN and column_for(schema.first_release, title.text)[0]:
            layout.faults.append((title.text, f"{claim.column} is given twice"))
            layout.unknown.remove(title)
    # Release 1 took a header `name` for the id where it knew no other.
    has_own_id = "id" in layout.sources and ranks.get("id", 0) < _FOREIGN
    if ranks.get("name") == 0 and not has_own_id:
        layout.unknown += layout.sources.get("id", [])
        layout.sources["id"] = list(layout.sources["name"])


def _is_borne_out(layout: Layout, schema: Schema, claim: Claim, title: Title, context: Context) -> bool:
    stem, _, dimension = claim.column.partition("_")
    if _means_something_else(claim.column, title):
        return False
    if claim.rank < _FOREIGN:
        # `Load type` has the shape of `Load kg`.
        is_doubtful = stem == schema.amount and dimension and dimension not in LOAD_UNITS
        return not is_doubtful or not title.cells or any(context.fits(stem, cell) for cell in title.cells[:40])
    if claim.column == "id":
        return len({str(cell) for cell in title.cells}) == layout.filled_rows
    if stem == "load":
        return False  # it counts only if the fleet has such a capacity
    if stem == schema.amount:
        return mostly_fit(title, stem, context)
    return not _holds_points(title) and mostly_fit(title, claim.column, context)


def _means_something_else(column: str, title: Title) -> bool:
    """`After` may be the start of a window, and `Order` may say whether a stop is to come first or last."""
    texts = [str(cell).strip().casefold() for cell in title.cells[:40]]
    if column == "after":
        return bool(texts) and all(_HOLDS_A_TIME.search(text) for text in texts)
    return column == "id" and squash(title.text) == "order" and "auto" in texts and set(texts) <= _PLACES_IN_ROUTE


def _holds_points(title: Title) -> bool:
    sample = title.cells[:40]
    return 2 * sum(split_point(cell) is not None for cell in sample) > len(sample)


def _take_points(layout: Layout, schema: Schema) -> None:
    """A column with both coordinates in each cell is taken for the one that comes first."""
    addresses = layout.sources.get("address", [])
    for title in [title for title in [*layout.unknown, *addresses] if _holds_points(title)]:
        said = set(words(title.text))
        prefix = next((prefix for prefix in schema.place_prefixes if said & _POINT_WORDS.get(prefix, set())), "")
        if f"{prefix}lat" in schema.names and not {f"{prefix}lat", f"{prefix}lon"} & set(layout.sources):
            longitude_first = re.search(r"(lon|lng).*lat|^xy$", squash(title.text))
            layout.take(prefix + ("lon" if longitude_first else "lat"), title)


def has_column(layout: Layout, column: str) -> bool:
    """Counts a coordinate that shares its cells with the other."""
    other = {"lat": "lon", "lon": "lat"}.get(column)
    return column in layout.sources or (other in layout.sources and _holds_points(layout.sources[other][0]))


def _take_parts(layout: Layout, schema: Schema) -> None:
    for column in schema.columns:
        parts = {squash(part) for part in column.parts.split()}
        for title in list(layout.unknown):
            if column.name in layout.sources and squash(title.text) in parts:
                layout.take(column.name, title)


def _flag(value: object) -> bool | None:
    try:
        return not is_empty(value) and parse_flag(value)
    except InputError:
        return None


def _take_flags(layout: Layout) -> None:
    unknown = {squash(title.text): title for title in layout.unknown}
    if "drivername" in unknown and any(squash(title.text) == "visitname" for title in layout.sources.get("name", ())):
        layout.stop_numbers = unknown.get("stopnumber")
    for title in list(layout.unknown):
        name = squash(title.text)
        if name not in (*_KIND_FLAGS, "isdepot", "depot") or None in map(_flag, title.cells):
            continue
        if name in _KIND_FLAGS and "kind" not in layout.sources:
            layout.take("kind", title)
            layout.flagged_kinds = _KIND_FLAGS[name]
        elif name == "isdepot" or (name == "depot" and _marks_few_rows(layout, title)):
            layout.depot_flag = title
            layout.unknown.remove(title)


def _marks_few_rows(layout: Layout, flags: Title) -> bool:
    """A column `Depot` may also give the number of each order's depot, and then 1 is no flag."""
    return 2 * sum(bool(_flag(cell)) for cell in flags.cells) < layout.filled_rows


def unlimited_dimensions(layout: Layout, context: Context) -> list[str]:
    """The dimensions of the fleet's capacities for which the orders give no load."""
    given = [column.partition("_")[2] or "load" for column in layout.sources if column.partition("_")[0] == "load"]
    left = [name for name in context.dimensions if not any(convertible(name, other) for other in given)]
    spare = [name for name in given if not any(convertible(name, other) for other in context.dimensions)]
    # A plain `load` goes with the first named capacity, and a plain `capacity` with the first named load.
    if "load" in spare:
        return left[1:]
    return [name for name in left if not (spare and name == "load")]


def _take_loads(layout: Layout, context: Context) -> None:
    """`Pallets` is a load where the vans have `capacity_pallets`, and `Volume (l)` where they have `capacity_m3`."""
    for title in list(layout.unknown):
        stem, unit = _load_header(title.text)
        given = [column.partition("_")[2] for column in layout.sources if column.startswith("load_")]
        for dimension in context.dimensions:
            is_free = not any(convertible(dimension, other) for other in given)
            is_meant = convertible(unit, dimension) or squash(dimension) in (stem, squash(title.text))
            is_plain_load = "load" in layout.sources and dimension not in unlimited_dimensions(layout, context)
            if dimension != "load" and is_meant and is_free and not is_plain_load:
                if mostly_fit(title, "load", context):
                    layout.take(f"load_{dimension}", title, unit if convertible(unit, dimension) else "")
                break


def _load_header(header: str) -> tuple[str, str]:
    """The name and unit of a header such as `Gross weight (lb)`. Both are empty for any other."""
    names = ("", "weight", "grossweight", "totalweight", "volume", "totalvolume", "cube", "numberof")
    for stem, unit in _stems_and_units(header):
        if stem in names and unit in LOAD_UNITS:
            return stem, unit
    return "", ""

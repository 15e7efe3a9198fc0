"""What the declaration of a column says, and how a header or a message's field finds its column."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import NamedTuple

from voltant.formats import cell_types
from voltant.formats.cell_types import CellType


@dataclass(frozen=True)
class Column:
    """Lists of names are words with spaces between them, the strongest claim first."""

    name: str
    type: CellType
    field: str = ""  # the model's field, where the cell is its whole value. It is then read and written unaided
    synonyms: str = ""  # other names in tables and in messages
    headers: str = ""  # what other programs call it. These count only in tables, and only if the cells fit
    parts: str = ""  # headers whose cells are added to this column's, as a town is to a street
    hints: tuple[str, ...] = ()  # an unknown header with a word from each of these lists is likely this column
    needed: bool = False
    always_written: bool = False  # a row has it even at the field's default
    on_plane: str | None = ""  # its name and synonyms on a benchmark day, if those differ; None if it has no use there
    label: str = ""  # gives it a field in the screen's order form
    rule: str = ""  # its label among the further rules, in the screen's forms and details
    of_drop: bool = False  # the screen offers that rule only for an order with a drop-off
    since: int = 1  # the release that brought it


class Schema:
    """The columns of one table."""

    def __init__(self, *columns: Column) -> None:
        self.columns = columns
        self.by_name = {column.name: column for column in columns}
        self.names = tuple(self.by_name)
        self.needed = tuple(column.name for column in columns if column.needed)
        self.place_prefixes = tuple(name.removesuffix("lat") for name in self.names if name.endswith("lat"))
        # The column that may repeat, as `load_kg` and `load_m3` do.
        self.amount = next((column.name for column in columns if column.type is cell_types.AMOUNT), None)
        # Those that repeat with it, as `return_load_kg` does.
        self.amounts = tuple(column.name for column in columns if column.type is cell_types.AMOUNT)
        # Each spelling's column and rank. The lower the rank, the stronger its claim; where columns share a
        # spelling, it belongs to the one declared last.
        self.spellings = {
            squash(word): (column.name, rank)
            for column in columns
            for rank, word in enumerate([column.name, *column.synonyms.split()])
        }

    def type_of(self, name: str) -> CellType:
        """Also for a repeat of a column, such as `load_kg`."""
        return (self.by_name.get(name) or self.by_name[self.split(name)[0]]).type

    def split(self, name: str) -> tuple[str, str]:
        """The column that this one may be a repeat of, and the rest of its name."""
        stems = (amount for amount in self.amounts if f"{name}_".startswith(f"{amount}_"))
        stem = next(stems, name.partition("_")[0])
        return stem, name[len(stem) + 1 :]

    def has(self, name: str) -> bool:
        stem, rest = self.split(name)
        is_later_window = stem in ("earliest", "latest") and stem in self.names and rest in ("2", "3")
        is_dimension = stem in self.amounts and rest != "" and rest == "_".join(words(rest))
        return name in self.names or is_later_window or is_dimension

    @cached_property
    def on_plane(self) -> "Schema":
        """The same table on a benchmark day."""
        return Schema(*(_on_plane(column) for column in self.columns if column.on_plane is not None))

    @cached_property
    def first_release(self) -> "Schema":
        return Schema(*(column for column in self.columns if column.since == 1))


def _on_plane(column: Column) -> Column:
    if not column.on_plane:
        return column
    name, _, synonyms = column.on_plane.partition(" ")
    if column.type in (cell_types.LATITUDE, cell_types.LONGITUDE):
        column = replace(column, type=cell_types.PLANE_COORDINATE)
    return replace(column, name=name, synonyms=synonyms)


class Header(NamedTuple):
    columns: dict[str, str]  # our name for each header that is used: the user's name for it
    faults: list[tuple[str, str]]  # (header, cause)
    ignored: list[str]


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold())


def squash(header: str) -> str:
    return "".join(words(header))


def match_header(schema: Schema, headers: Iterable[str]) -> Header:
    """Where two headers could be one column, our own name wins, and then the synonym listed first.

    A `name` serves as the id too, where nothing else does.
    """
    claims: dict[str, tuple[int, str]] = {}
    faults, unknown = [], []
    for header in headers:
        name, rank = column_for(schema, header)
        if name is None:
            unknown.append(header)
        elif name in claims and claims[name][0] == rank:
            faults.append((header, f"{name} is given twice"))
        else:
            rivals = sorted([(rank, header), *([claims[name]] if name in claims else [])])
            claims[name] = rivals[0]
            unknown += [loser for _, loser in rivals[1:]]
    if "id" not in claims and "name" in claims:
        claims["id"] = claims["name"]
    ignored = []
    for header in unknown:
        # A field that release 1 passed over must not become a fault because a new column has a similar name.
        meant = misspelling_of(schema.first_release, header)
        if meant and meant not in claims:
            faults.append((header, f"looks like a misspelling of {meant}"))
        else:
            ignored.append(header)
    return Header({name: header for name, (_, header) in claims.items()}, faults, ignored)


@lru_cache(maxsize=1024)
def column_for(schema: Schema, header: str) -> tuple[str | None, int]:
    """Our name for a header, if it has one, and the rank of that spelling."""
    if found := schema.spellings.get(squash(header)):
        return found
    first, *rest = words(header) or [""]
    if rest and schema.amount and schema.spellings.get(first, ("",))[0] == schema.amount:
        return "_".join([schema.amount, *rest]), schema.spellings[first][1]
    name = "_".join([first, *rest])
    if schema.split(name)[0] in schema.amounts:
        return name, 0
    return None, 0


def nearest_name(word: str, names: Collection[str]) -> str | None:
    return next(iter(get_close_matches(word.lower(), names, 1, 0.7)), None)


@lru_cache(maxsize=1024)
def misspelling_of(schema: Schema, header: str) -> str | None:
    word = squash(header)
    if word in schema.spellings:
        return None
    for spelling, (name, rank) in schema.spellings.items():
        # Short words are one slip from too many others (`date` and `lat`, `phone` and `lon`).
        slips = 2 if len(spelling) >= 8 and rank == 0 else 1 if len(spelling) >= (4 if rank == 0 else 7) else 0
        if slips and _within(word, spelling, slips):
            return name
    return None


def _within(first: str, second: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped with a neighbour turn one word into the other."""
    if abs(len(first) - len(second)) > slips:
        return False
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    if first == second or slips == 0:
        return first == second
    tries = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        tries.append((first[2:], second[2:]))
    return any(_within(a, b, slips - 1) for a, b in tries)

"""The ways in which people lay out a stop list: as a table, with a line for each van, or with a column for each."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.delimited import HEADER_WITHIN
from voltant.formats.schema import squash
from voltant.formats.typed_ids import KnownIds
from voltant.formats.values import parse_number

Row = tuple[int, list[str]]  # numbered as a spreadsheet shows it

# Headers without their spaces and punctuation, the strongest claim first.
_VAN = (
    "vehicle van vehicleid vanid vehiclename vanname registration plate truck driver drivername assignedto route "
    "routeid routename tour fahrzeug véhicule vehicule vehículo vehiculo voertuig"
)
_ORDER = (
    "orderid orderno ordernumber orderref id order orders stopid stop stops job jobid task taskid visitid reference "
    "ref visitname name customer auftrag commande pedido"
)
_SEQUENCE = (
    "sequence seq sequenceno sequencenumber stopnumber stopno stopsequence stoporder position pos stop no nr number "
    "order reihenfolge ordre orden volgorde"
)
_NOT_ON_A_ROUTE = {"unserved", "cancelled", "failed"}  # as our own sheets mark a row
_SEPARATORS = re.compile(r"[,;|\t\n→]|-*>")


class Entry(NamedTuple):
    row: int
    van: str  # empty: none is named
    name: str
    kind: str = ""  # as the sheet has it
    place_in_route: str | None = None  # None: the sheet has no such column


class _Columns(NamedTuple):
    van: int | None
    order: int
    sequence: int | None
    kind: int | None
    outcome: int | None


def entries_of(rows: Sequence[Row], title: str, vans: KnownIds, orders: KnownIds) -> list[Entry]:
    """`title` is the sheet's name, which may be that of its van."""
    van = title if title in vans else ""
    for position, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        below = rows[position + 1 :]
        if _heads_a_column_for_each_van(cells, vans, orders):
            return list(_from_columns(cells, below, vans))
        if columns := _columns_of(cells, below, vans, orders, needs_van=not van):
            return list(_from_table(columns, below, van, orders))
        if any(cell in vans for cell in cells):
            break
    return list(_from_lines(rows, van, vans, orders))


def _at(cells: list[str], position: int | None) -> str:
    return cells[position] if position is not None and position < len(cells) else ""


def _names_in(text: str, orders: KnownIds) -> Iterator[str]:
    """An id may itself hold a comma or a space, so text is cut only where it is none."""
    if text in orders:
        yield text
        return
    for part in filter(None, map(str.strip, _SEPARATORS.split(text))):
        words = [word for word in part.split() if word not in ("-", "–")]
        if part not in orders and any(word in orders for word in words):
            yield from words
        else:
            yield part


def _heads_a_column_for_each_van(cells: list[str], vans: KnownIds, orders: KnownIds) -> bool:
    heads = [cell for cell in cells if cell in vans]
    return len(heads) > 1 and not any(cell in orders for cell in cells[1:])


def _from_columns(heads: list[str], rows: Sequence[Row], vans: KnownIds) -> Iterator[Entry]:
    for position, van in enumerate(heads):
        numbers_the_rows = position == 0 and van not in vans and squash(van) in ("", *_SEQUENCE.split())
        if not numbers_the_rows:
            yield from (Entry(number, van, name) for number, cells in rows if (name := _at(cells, position)))


def _columns_of(
    cells: list[str], rows: Sequence[Row], vans: KnownIds, orders: KnownIds, needs_van: bool
) -> _Columns | None:
    """Headers such as `order` and `stop` may stand over ids or over numbers, so the cells decide between them."""
    headers = ["no" if cell == "#" else squash(cell) for cell in cells]

    def headed(words: str, *taken: int | None) -> list[int]:
        found = (position for word in words.split() for position, header in enumerate(headers) if header == word)
        return [position for position in found if position not in taken]

    def values(position: int) -> set[str]:
        return {_at(cells, position) for _, cells in rows} - {""}

    def best(positions: list[int], ids: KnownIds) -> int | None:
        return max(positions, key=lambda position: sum(text in ids for text in values(position)), default=None)

    van = best(headed(_VAN), vans)
    order = best(headed(_ORDER, van), orders)
    if order is None or (van is None and needs_van):
        return None
    if (
        van is not None
        and not any(headers[van + 2 :])
        and order == van + 1
        and any(_runs_on(row, order, orders) for row in rows)
    ):
        return None
    numbered = (position for position in headed(_SEQUENCE, van, order) if any(map(_is_number, values(position))))
    kind = next(iter(headed("kind")), None)
    outcome = next(iter(headed("outcome")), None)
    return _Columns(van, order, next(numbered, None), kind, outcome)


def _runs_on(row: Row, last_header: int, orders: KnownIds) -> bool:
    """Its orders go on past the last header, as in a line for each van."""
    return any(cell in orders for cell in row[1][last_header + 1 :])


def _is_number(text: str) -> bool:
    try:
        parse_number(text, None)
    except InputError:
        return False
    return True


def _from_table(columns: _Columns, rows: Sequence[Row], usual_van: str, orders: KnownIds) -> Iterator[Entry]:
    """Where each van is named only once, it heads the rows below it. Otherwise a row with no van has none."""
    named = [van for _, cells in rows if (van := _at(cells, columns.van))]
    heads_its_rows = len(set(named)) == len(named)
    van = usual_van
    for number, cells in rows:
        van = _at(cells, columns.van) or (van if heads_its_rows else usual_van)
        kind = _at(cells, columns.kind).lower()
        text = _at(cells, columns.order)
        is_header_again = squash(text) in _ORDER.split() and text not in orders and squash(van) in _VAN.split()
        if is_header_again or not van or _NOT_ON_A_ROUTE & {kind, _at(cells, columns.outcome).lower()}:
            continue
        place = None if columns.sequence is None else _at(cells, columns.sequence)
        yield from (Entry(number, van, name, kind, place) for name in _names_in(text, orders))


def _from_lines(rows: Sequence[Row], van: str, vans: KnownIds, orders: KnownIds) -> Iterator[Entry]:
    """A line begins with its van, or goes on with the line above."""
    lines = [(number, [cell for cell in cells if cell]) for number, cells in rows]
    has_colons = any(_head(cells[0], vans, orders)[0] in vans for _, cells in lines)
    for number, (first, *rest) in lines:
        head, tail = _head(first, vans, orders)
        word, *words = first.split(maxsplit=1)
        if first.startswith("#") and head not in vans and not any(name in orders for name in _names_in(first, orders)):
            continue
        if head and (has_colons or head in vans):
            van = head
            texts = [tail, *rest]
        elif first in vans and not (has_colons and first in orders):
            van = first
            texts = rest
        elif word in vans and word not in orders:
            van = word
            texts = [*words, *rest]
        else:
            texts = [first, *rest]
        names = [name for text in texts for name in _names_in(text, orders)]
        is_title = not van and not any(name in orders for name in names)
        if not is_title:
            yield from (Entry(number, van, name) for name in names)


def _head(text: str, vans: KnownIds, orders: KnownIds) -> tuple[str, str]:
    """What stands before and after the colon of `van-1: a`. An id may hold a colon too."""
    cuts = [(text[: colon.start()].strip(), text[colon.end() :].strip()) for colon in re.finditer(":", text[:500])]
    if not cuts or any(name in orders and ":" in name for name in (text, _SEPARATORS.split(text)[0].strip())):
        return "", text
    return next((cut for cut in reversed(cuts) if cut[0] in vans), cuts[0])

"""Read a stop list: which van serves which orders, in which sequence, as a dispatcher would type it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import inf
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.delimited import NumberedRow, read_delimited
from voltant.formats.faults import check_count, note, quoted, refuse
from voltant.formats.files import WESTERN, CodePage
from voltant.formats.stop_list_layouts import Entry, Row, entries_of
from voltant.formats.typed_ids import KnownIds, cell_text
from voltant.formats.values import parse_number
from voltant.model.plan import DRIVING_BREAK, StopKey
from voltant.model.problem import Problem

Sequences = dict[str, list[StopKey]]  # by van: its visits and its reloads
MAX_ROWS = 50_000
MAX_CELLS = 2_000  # in a row, which may hold a whole route
_MAX_IDS = 100_000
_PLACED_ANEW = {"start", "end", "charger", "break"}  # kinds of stop in our own sheets
_PAUSES = {"break", "lunch", "charge", DRIVING_BREAK}


def read_stop_list(problem: Problem, path: Path) -> Sequences:
    """Every unknown or repeated id is refused with its row. Charging stops and breaks are passed over."""
    reader = _Reader(problem, f"{path}, row")
    sheets = [(title, _as_text(path, rows)) for title, rows in _readings(problem, path)]
    if path.suffix.lower() == ".xlsx":
        sheets = [sheet for sheet in sheets if sheet[0] in reader.vans] or sheets
    found = [(title, entries_of(rows, title, reader.vans, reader.orders)) for title, rows in sheets]
    if not all(title in reader.vans for title, _ in found):
        found = [max(found, key=lambda sheet: reader.fit(sheet[1]))]
    if not any(entries for _, entries in found):
        raise InputError(f"{path}: {_what_is_expected(problem)}")
    for title, entries in found:
        check_count(path, "ids", len(entries), _MAX_IDS)
        if len(found) > 1:
            reader.where = f"{path}, sheet {quoted(title)}, row"
        reader.take(entries)
    return reader.finish()


def sequences_of(problem: Problem, lists: Mapping[str, Sequence[str]], name: str) -> Sequences:
    """The same from lists in memory, which the caller knows by that name."""
    reader = _Reader(problem, name)
    for van, ids in lists.items():
        if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
            raise InputError(f"{name}: {quoted(van)} needs a list of ids, not {quoted(ids)}")
        reader.where = f"{name}[{quoted(van)}], item"
        reader.take([Entry(number, cell_text(van), cell_text(order)) for number, order in enumerate(ids)])
    return reader.finish()


def _readings(problem: Problem, path: Path) -> Iterable[tuple[str, Iterable[NumberedRow]]]:
    """Each sheet of a workbook, or a text under each separator that it may have."""
    if path.suffix.lower() == ".xlsx":
        from voltant.formats.workbook import read_sheets

        return read_sheets(path, MAX_CELLS, None, first_release=False)
    code_page = CodePage.of_zone(problem.calendar.timezone) if problem.calendar else WESTERN
    return (("", rows) for rows in read_delimited(path, code_page, MAX_CELLS))


def _as_text(path: Path, rows: Iterable[NumberedRow]) -> list[Row]:
    texts = []
    for number, cells in rows:
        check_count(f"{path}, row {number}", "cells in a row", len(cells), MAX_CELLS)
        if any(row := [cell_text(cell) for cell in cells]):
            texts.append((number, row))
            check_count(path, "rows", len(texts), MAX_ROWS)
    return texts


def _what_is_expected(problem: Problem) -> str:
    van = problem.vehicles[0].id if problem.vehicles else "van-1"
    line = f"{van}: {', '.join(order.id for order in problem.orders[:2])}"
    return f"no route was found; a stop list has the columns vehicle and order, or lines such as {quoted(line)}"


class _Reader:
    def __init__(self, problem: Problem, where: str) -> None:
        self.where = where  # a row's number follows
        self.vans = KnownIds("van", problem.vehicle_by_id)
        self.orders = KnownIds("order", problem.order_by_id)
        self._chargers = KnownIds("charger", problem.charger_by_id)
        self._problem = problem
        self._sequences: Sequences = {}
        self._first_seen: dict[str, tuple[str, int]] = {}  # an order's van and row
        self._times_seen = Counter[str]()
        self._unknown_vans: set[str] = set()
        self._faults: list[str] = []

    def fit(self, entries: Sequence[Entry]) -> tuple[int, int]:
        """How well this reading of a file makes sense."""
        known = sum(entry.van in self.vans and entry.name in self.orders for entry in entries)
        return known, -len(entries) if entries else -_MAX_IDS

    def take(self, entries: Sequence[Entry]) -> None:
        wanted = [entry for entry in entries if entry.kind not in _PLACED_ANEW]
        for entry in sorted(wanted, key=self._place_in_route):
            if van := self._van(entry):
                self._add(van, entry)

    def finish(self) -> Sequences:
        refuse(self._faults)
        orders = self._problem.order_by_id
        only_once = [name for name, count in self._times_seen.items() if count == 1 and orders[name].drop]
        if only_once:
            note(
                f"these are listed once, so each is dropped off straight after its pickup: {', '.join(only_once[:10])}"
                f"{', ...' * (len(only_once) > 10)}. To drop one off later, list it again there"
            )
        for name in only_once:
            stops = self._sequences[self._first_seen[name][0]]
            stops.insert(stops.index((name, "order")) + 1, (name, "drop"))
        trimmed = {van: _without_outer_reloads(stops) for van, stops in self._sequences.items()}
        return {van: stops for van, stops in trimmed.items() if stops}

    def _fault(self, entry: Entry, cause: str) -> None:
        self._faults.append(f"{self.where} {entry.row}: {cause}")

    def _place_in_route(self, entry: Entry) -> float:
        if entry.place_in_route is None:
            return 0.0
        try:
            return parse_number(entry.place_in_route, None)
        except InputError as error:
            if entry.name in self.orders:
                self._fault(entry, f"the sequence: {error}" if entry.place_in_route else "it has no sequence number")
            return inf

    def _van(self, entry: Entry) -> str | None:
        van = self.vans.find(entry.van)
        if van is None and entry.van not in self._unknown_vans:
            self._unknown_vans.add(entry.van)
            cause = self.vans.why_unknown(entry.van) if entry.van else f"no van is named for {quoted(entry.name)}"
            self._fault(entry, cause if cause.endswith("?") else f"{cause}; {self._the_vans()}")
        return van

    def _the_vans(self) -> str:
        names = list(self._problem.vehicle_by_id)
        return f"the vans are {', '.join(names[:8])}{', ...' * (len(names) > 8)}"

    def _add(self, van: str, entry: Entry) -> None:
        vehicle = self._problem.vehicle_by_id[van]
        stops = self._sequences.setdefault(van, [])
        word = entry.name.lower()
        if entry.kind != "reload" and (name := self.orders.find(entry.name)):
            self._add_visit(van, name, entry)
        elif entry.kind == "reload" or word in ("reload", "depot", vehicle.start_id.lower(), vehicle.end_id.lower()):
            stops.append(("reload", "reload"))
        elif word not in _PAUSES and entry.name not in self._chargers and not _is_start(entry):
            self._fault(entry, self.orders.why_unknown(entry.name))

    def _add_visit(self, van: str, name: str, entry: Entry) -> None:
        has_drop = self._problem.order_by_id[name].drop is not None
        first_van, first_row = self._first_seen.setdefault(name, (van, entry.row))
        self._times_seen[name] += 1
        count = self._times_seen[name]
        earlier = f"{self.where.rpartition(' ')[2]} {first_row}, for {first_van}"
        if count > 1 + has_drop:
            self._fault(entry, f"order {quoted(name)} is listed already, in {earlier}")
        elif van != first_van:
            self._fault(entry, f"order {quoted(name)} must be dropped off by the van that picks it up, in {earlier}")
        elif has_drop and count == 1 and entry.kind == "drop":
            self._fault(entry, f"order {quoted(name)} is dropped off before it is picked up")
        else:
            self._sequences[van].append((name, "order" if count == 1 else "drop"))


def _is_start(entry: Entry) -> bool:
    """Other programs list the depot, under any name, as stop 0."""
    return entry.place_in_route == "0"


def _without_outer_reloads(stops: list[StopKey]) -> list[StopKey]:
    """The depot at either end of a list is only the route's start or end."""
    visits = [position for position, (_, kind) in enumerate(stops) if kind != "reload"]
    return stops[visits[0] : visits[-1] + 1] if visits else []

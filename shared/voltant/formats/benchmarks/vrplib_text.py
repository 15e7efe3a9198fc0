"""The syntax of a VRPLIB file: `KEY : value` lines, and sections of numbers."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from voltant.errors import InputError
from voltant.formats.benchmarks.common import Line, filled_lines, plain_number, whole_number
from voltant.formats.faults import MAX_REPORTED, check_count, quoted, refuse
from voltant.formats.values import LARGEST
from voltant.travel.direct import Matrix
from voltant.travel.matrix import MAX_PLACES

_MAX_LINES = 500_000
_SECTION = re.compile(r"([A-Z_]+_SECTION)\s*:?", re.IGNORECASE)
_KEY = re.compile(r"([A-Z][A-Z_]*)\s*:(.*)", re.IGNORECASE)
# The cells that each half of a symmetric matrix lists, row by row.
_TRIANGLES: dict[str, Callable[[int], Any]] = {
    "LOWER_ROW": lambda side: np.tril_indices(side, -1),
    "LOWER_DIAG_ROW": lambda side: np.tril_indices(side),
    "UPPER_ROW": lambda side: np.triu_indices(side, 1),
    "UPPER_DIAG_ROW": lambda side: np.triu_indices(side),
}


class VrplibText:
    """Each getter raises InputError, naming the line, if what it is asked for is missing or damaged."""

    def __init__(self, path: Path, text: str, known: Collection[str]) -> None:
        """A key or section that is not `known` is refused, since it may state a rule."""
        self.entries: dict[str, Line] = {}  # the value of each key, and the heading of each section
        self._rows: dict[str, list[Line]] = {}
        lines = filled_lines(path, text, _MAX_LINES)
        self._last = lines[-1].where
        faults: list[str] = []
        rows: list[Line] | None = None
        for line in lines:
            if line.text.upper() == "EOF":
                if line is not lines[-1]:
                    faults.append(f"{line.where}: there is more after EOF")
                break
            if heading := _SECTION.fullmatch(line.text):
                rows = self._rows[heading[1].upper()] = []
                faults += self._enter(heading[1].upper(), line, known)
            elif pair := _KEY.fullmatch(line.text):
                rows = None
                faults += self._enter(pair[1].upper(), Line(line.where, pair[2].strip()), known)
            elif rows is not None:
                rows.append(line)
            elif not line.text.startswith("#"):
                faults.append(f"{line.where}: expected KEY : value or a section's name, found {quoted(line.text)}")
        refuse(faults)

    def _enter(self, name: str, line: Line, known: Collection[str]) -> list[str]:
        if name not in known:
            return [f"{line.where}: {quoted(name)} is not supported"]
        if self.entries.setdefault(name, line) is not line and name != "COMMENT":
            return [f"{line.where}: {name} is given twice"]
        return []

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def entry(self, name: str) -> Line:
        if name not in self:
            raise InputError(f"{self._last}: the file ends without {name}")
        return self.entries[name]

    def word(self, key: str, choices: Collection[str]) -> str:
        where, value = self.entry(key)
        if value.upper() not in choices:
            raise InputError(f"{where}, {key}: {quoted(value)} is not one of {', '.join(choices)}")
        return value.upper()

    def number(self, key: str, least: float = 0.0) -> float:
        faults: list[str] = []
        where, value = self.entry(key)
        number = plain_number(value, f"{where}, {key}", faults, least)
        refuse(faults)
        return number

    def count(self, key: str, what: str, least: int, limit: int) -> int:
        faults: list[str] = []
        where, value = self.entry(key)
        count = whole_number(value, f"{where}, {key}", faults, least)
        refuse(faults)
        check_count(where, what, count, limit)
        return count

    def rows(self, section: str) -> list[Line]:
        self.entry(section)
        return self._rows[section]

    def by_node(
        self, section: str, nodes: range, columns: tuple[str, ...], least: float = 0.0
    ) -> dict[int, tuple[str, list[float]]]:
        """For each of the nodes, where its row is and the numbers in it. The section must have just those rows."""
        faults: list[str] = []
        found: dict[int, tuple[str, list[float]]] = {}
        for where, text in self.rows(section):
            label, *cells = text.split()
            if len(cells) != len(columns):
                faults.append(f"{where}: expected {1 + len(columns)} columns in {section}, found {1 + len(cells)}")
            elif not re.fullmatch("[0-9]{1,9}", label) or int(label) not in nodes:
                faults.append(f"{where}: {quoted(label)} is not a node from {nodes.start} to {nodes.stop - 1}")
            elif int(label) in found:
                faults.append(f"{where}: node {label} is given twice")
            else:
                named = zip(columns, cells, strict=True)
                numbers = [plain_number(cell, f"{where}, column {name}", faults, least) for name, cell in named]
                found[int(label)] = (where, numbers)
        refuse(faults)
        if missing := [node for node in nodes if node not in found]:
            cause = f"{section} has {len(found):,} of {len(nodes):,} rows, and none for node {missing[0]}"
            raise InputError(f"{self.entry(section).where}: {cause}")
        return found

    def matrix(self, side: int) -> Matrix:
        """Row = from. The numbers may be broken into lines anywhere."""
        layout = self.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        check_count(self.entry("DIMENSION").where, "places in a matrix", side, MAX_PLACES)
        rows = self.rows("EDGE_WEIGHT_SECTION")
        weights = _weights(rows)
        matrix = np.zeros((side, side))
        if layout == "FULL_MATRIX":
            self._check_size(weights, side * side, side)
            matrix[:] = np.concatenate(weights).reshape(side, side)
        else:
            origins, destinations = _TRIANGLES[layout](side)
            self._check_size(weights, len(origins), None)
            matrix[origins, destinations] = matrix[destinations, origins] = np.concatenate(weights)
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def _check_size(self, weights: list[Matrix], size: int, side: int | None) -> None:
        """A full matrix that is written a row to a line is held to that, so that a fault is found on its own line."""
        widths = [len(row) for row in weights]
        if side and widths.count(side) > side / 2:
            for row, width in zip(self.rows("EDGE_WEIGHT_SECTION"), widths, strict=True):
                if width != side:
                    raise InputError(f"{row.where}: expected {side:,} numbers, found {width:,}")
        if sum(widths) != size:
            cause = f"EDGE_WEIGHT_SECTION has {sum(widths):,} numbers, where its format and DIMENSION need {size:,}"
            raise InputError(f"{self.entry('EDGE_WEIGHT_SECTION').where}: {cause}")


def _weights(rows: list[Line]) -> list[Matrix]:
    faults: list[str] = []
    weights = []
    for where, text in rows:
        cells = text.split()
        with suppress(ValueError):
            row = np.array(cells, float)
            if row.min() >= 0 and row.max() <= LARGEST:
                weights.append(row)
                continue
        for position, cell in enumerate(cells, 1):
            plain_number(cell, f"{where}, column {position}", faults)
            if len(faults) == MAX_REPORTED:
                refuse(faults)
    refuse(faults)
    return weights

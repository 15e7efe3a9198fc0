"""A user's travel matrix: a table with a row for each pair, or JSON in the shape of OSRM's answer."""

from math import inf
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant.formats.clock import parse_duration
from voltant.formats.columns import MATRIX
from voltant.formats.faults import MAX_REPORTED, check_count, json_fault, quoted, refuse, warn
from voltant.formats.files import read_text
from voltant.formats.sheets import SheetSettings
from voltant.formats.tables import Table, read_table
from voltant.formats.units import parse_measured
from voltant.formats.values import is_empty, parse_name
from voltant.travel.direct import Matrix, StraightTravel
from voltant.travel.matrix import MAX_PLACES, MatrixTravel

MAX_PAIRS = 500_000
_MAX_JSON_BYTES = 128 * 2**20
_TIME_UNITS, _DISTANCE_UNITS = {"minutes": 60.0, "seconds": 3600.0}, {"km": 1.0, "metres": 1000.0}
_PLAIN = SheetSettings("matrix")
_Row = Annotated[list[Annotated[float, Meta(ge=0, le=1e9)] | None], Meta(max_length=MAX_PLACES)]


class _Square(Struct):
    ids: list[str | int]
    # Raw rows are decoded one at a time: a large matrix as Python floats would take gigabytes.
    durations: list[msgspec.Raw]  # seconds
    distances: list[msgspec.Raw]  # metres


def read_matrix(path: Path, estimate: StraightTravel, settings: SheetSettings = _PLAIN) -> MatrixTravel:
    """An empty cell, or a pair that is left out, means that there is no way."""
    keys, time, distance = _read_square(path) if path.suffix.lower() == ".json" else _read_pairs(path, settings)
    np.fill_diagonal(time, 0.0)
    np.fill_diagonal(distance, 0.0)
    holes = np.isnan(time) | np.isnan(distance)
    if holes.any():
        origin, destination = (quoted(keys[row]) for row in np.unravel_index(holes.argmax(), holes.shape))
        warn(
            f"{path}: {holes.sum():,} pairs have no time or no distance, the first from {origin} to {destination}; "
            "no vehicle will drive them. Each direction needs its own entry"
        )
        time[holes] = distance[holes] = inf
    return MatrixTravel(keys, time, distance, estimate)


def _read_square(path: Path) -> tuple[list[str], Matrix, Matrix]:
    text = read_text(path, limit=_MAX_JSON_BYTES)
    check_count(path, "rows", text.count("[") // 4, MAX_PLACES)
    check_count(path, "cells", text.count(",") // 3, MAX_PLACES**2)
    try:
        square = msgspec.json.decode(text, type=_Square)
    except (msgspec.DecodeError, RecursionError) as error:
        raise json_fault(path, text, error) from None
    keys = [str(name) for name in square.ids]
    check_count(path, "places", len(keys), MAX_PLACES)
    if not keys or len(set(keys)) < len(keys):
        raise InputError(f"{path}: ids must name each place once")
    time, distance = (_square(path, name, getattr(square, name), len(keys)) for name in ("durations", "distances"))
    return keys, time / 3600, distance / 1000


def _square(path: Path, name: str, rows: list[msgspec.Raw], side: int) -> Matrix:
    if len(rows) != side:
        raise InputError(f"{path}: {name} has {len(rows)} rows for {side} ids")
    table = np.empty((side, side))
    for number, raw in enumerate(rows):
        try:
            row = msgspec.json.decode(raw, type=_Row, strict=False)
        except msgspec.DecodeError as error:
            raise InputError(f"{path}, {name}, row {number + 1}: {error}") from None
        if len(row) != side:
            raise InputError(f"{path}, {name}, row {number + 1}: {len(row)} cells for {side} ids")
        table[number] = np.array(row, float)
    return table


def _read_pairs(path: Path, settings: SheetSettings) -> tuple[list[str], Matrix, Matrix]:
    table, faults = read_table(path, MATRIX, MAX_PAIRS, settings)
    measures = [_measure(table, units) for units in (_TIME_UNITS, _DISTANCE_UNITS)]
    index: dict[str, int] = {}
    pairs: dict[tuple[int, int], list[float]] = {}
    for number, row in table.rows:
        column = ""
        try:
            if number in table.torn:
                raise InputError(table.torn[number])
            ends, amounts = [], []
            for column in ("from", "to"):
                if is_empty(row.get(column)):
                    raise InputError("a value is needed")
                ends.append(index.setdefault(parse_name(row[column]), len(index)))
            for column, unit in measures:
                amounts.append(_amount(table, column, row.get(column)) / unit)
            column = "to"
            seen = pairs.setdefault((ends[0], ends[1]), amounts)
            if seen is not amounts and not np.array_equal(seen, amounts, equal_nan=True):
                raise InputError("this pair is given twice, with different values")
        except InputError as error:
            faults.append(f"{table.where(number, column)}: {error}")
            if len(faults) > MAX_REPORTED:
                break
    refuse(faults or ([] if pairs else [f"{path}: there are no rows"]))
    check_count(path, "places", len(index), MAX_PLACES)
    tables = np.full((len(index), len(index), 2), np.nan)
    tables[tuple(np.array(list(pairs)).T)] = list(pairs.values())
    return list(index), tables[..., 0].copy(), tables[..., 1].copy()


def _measure(table: Table, units: dict[str, float]) -> tuple[str, float]:
    found = [(column, unit) for column, unit in units.items() if column in table.headers]
    if len(found) != 1:
        raise InputError(f"{table.path}: exactly one of the columns {' and '.join(units)} is needed")
    return found[0]


def _amount(table: Table, column: str, value: object) -> float:
    if is_empty(value):
        return np.nan
    if column == "minutes" and (span := parse_duration(value)) is not None:
        return span.total_seconds() / 60
    notation = table.notation
    measure = MATRIX.type_of(column).measure
    amount = parse_measured(value, measure, notation.decimal_comma, notation.units.get(column, ""))
    if not 0 <= amount <= 1e9:
        raise InputError(f"{amount:g} is not a time or a distance; leave the cell empty where there is no way")
    return amount

"""Best-known values, and how a result stands against them."""

import csv
from collections.abc import Collection
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from voltant.errors import InputError
from voltant_services.bench.trial import Score

# Published values are rounded to two decimals, some of them downwards.
_ROUNDING = 0.011


class Record(NamedTuple):
    vehicles: int | None  # None where vehicles are free
    cost: float

    def gap(self, score: Score) -> float | None:
        """Excess cost in percent. Costs compare only between complete plans with as many vehicles."""
        comparable = not score.unserved and self.vehicles in (None, score.vehicles)
        return 100 * (score.cost / self.cost - 1) if comparable else None

    def is_matched_by(self, score: Score) -> bool:
        return self._is_reached(score, self.cost + _ROUNDING)

    def is_beaten_by(self, score: Score) -> bool:
        return self._is_reached(score, self.cost - _ROUNDING)

    def _is_reached(self, score: Score, cost: float) -> bool:
        vehicles = score.vehicles if self.vehicles is None else self.vehicles
        return not score.unserved and (score.vehicles, score.cost) <= (vehicles, cost)


def _needed_columns(header: Collection[str]) -> list[str]:
    """The last one is the cost."""
    if "travel_charge_hours" in header:
        return ["instance", "travel_charge_hours"]
    if "best" in header and "distance" not in header:
        return ["instance", "best"]
    return ["instance", "vehicles", "distance"]


def read_records(file: Path) -> dict[str, Record]:
    """Columns: `instance`, and either `vehicles` and `distance`, or `best`, or `travel_charge_hours`."""
    rows = csv.DictReader(file.read_text(encoding="utf-8-sig", errors="replace").splitlines(), restval="")
    header = rows.fieldnames or ()
    needed = _needed_columns(header)
    if missing := [name for name in needed if name not in header]:
        raise InputError(
            f"{file}, row 1: no column {', '.join(missing)}; give instance, and either best or vehicles and distance"
        )

    def number(row: dict[str, str], column: str) -> float:
        try:
            if isfinite(value := float(row[column])) and value > 0:
                return value
        except ValueError:
            pass
        raise InputError(f"{file}, row {rows.line_num}, column {column}: {row[column]!r} is not a positive number")

    return {
        row["instance"].strip().lower(): Record(
            int(number(row, "vehicles")) if "vehicles" in needed else None, number(row, needed[-1])
        )
        for row in rows
    }

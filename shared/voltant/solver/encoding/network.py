"""Travel between nodes."""

from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from voltant.errors import InputError
from voltant.model.problem import Place, Travel

MAX_PLACES = 12_000
_NEIGHBOURS = 120
Matrix = NDArray[np.float64]


class Network:
    """The tables for a list of places. None, which may only come last, is an open end: no distance from anywhere."""

    def __init__(self, travel: Travel, places: Sequence[Place | None], stops: int) -> None:
        if len(places) > MAX_PLACES:
            raise InputError(f"the problem has {len(places):,} stops, chargers and depots; the limit is {MAX_PLACES:,}")
        self.places = list(places)
        time, distance = travel.table([place for place in places if place is not None])
        same = time is distance or np.array_equal(time, distance)
        if places and places[-1] is None:
            time = np.pad(time, (0, 1))
            distance = np.pad(distance, (0, 1))
        self.distance = np.ascontiguousarray(distance, float)
        self.distance_to = _transposed(self.distance)
        self.time = self.distance if same else np.ascontiguousarray(time, float)
        self.time_to = self.distance_to if same else _transposed(self.time)
        self.has_holes = bool(self.distance.max(initial=0.0) == inf)
        self.neighbours = self._nearest(stops)
        self.longest = max((float(row[row < inf].max(initial=0.0)) for row in _blocks(self.distance)), default=0.0)

    def _nearest(self, stops: int) -> NDArray[np.int64]:
        count = min(stops, _NEIGHBOURS)
        found = [np.zeros((0, min(stops, _NEIGHBOURS)), np.int64)]
        first = 0
        for there, back in zip(
            _blocks(self.distance[:stops, :stops]), _blocks(self.distance_to[:stops, :stops]), strict=True
        ):
            apart = np.minimum(there, back)
            rows = np.arange(len(there))
            apart[rows, first + rows] = -1.0
            near = np.argpartition(apart, count - 1, axis=1)[:, :count]
            found.append(
                np.take_along_axis(near, np.argsort(apart[rows[:, None], near], axis=1, kind="stable"), axis=1)
            )
            first += len(there)
        return np.concatenate(found)


def by_way_of_others(direct: Matrix, legs: Matrix) -> Matrix:
    """The shortest way to each stop, given the direct ones and the legs between stops (Bellman and Ford)."""
    shortest = direct.copy()
    changed = np.flatnonzero(direct < inf)
    while len(changed):
        before = shortest.copy()
        for stop in changed:
            np.minimum(shortest, shortest[stop] + legs[stop], out=shortest)
        changed = np.flatnonzero(shortest < before - 1e-9)
    return shortest


def _blocks(matrix: Matrix) -> list[Matrix]:
    """Rows in groups small enough that temporaries stay in the cache."""
    return [matrix[first : first + 128] for first in range(0, len(matrix), 128)]


def _transposed(matrix: Matrix) -> Matrix:
    return matrix if np.array_equal(matrix, matrix.T) else np.ascontiguousarray(matrix.T)

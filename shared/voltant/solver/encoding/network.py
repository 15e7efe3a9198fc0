"""Travel between nodes."""

from collections.abc import Sequence
from math import inf
from threading import Lock
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from voltant.errors import InputError
from voltant.model.problem import Place, Travel
from voltant.solver.kernels.data import NONE
from voltant.solver.kernels.nearest import list_nearest
from voltant.travel.direct import PlaneTravel, StraightTravel

MAX_PLACES = 12_000
_NEIGHBOURS = 120
_BLOCK_ROWS = 128  # keeps a block's temporaries in the cache
Matrix = NDArray[np.float64]
Rows = NDArray[np.int64]
_in_use: "WeakSet[Network]" = WeakSet()
_in_use_lock = Lock()


class Network:
    """The tables for a list of places. None, which may only come last, is an open end: no distance from anywhere.

    From one plan of a day to the next few places change, so it takes over what it can from a network that is still
    in use. The result is the same as without.
    """

    def __init__(self, travel: Travel, places: Sequence[Place | None], stops: int) -> None:
        if len(places) > MAX_PLACES:
            raise InputError(f"the problem has {len(places):,} stops, chargers and depots; the limit is {MAX_PLACES:,}")
        self._travel = travel
        self._row_of = {place: row for row, place in reversed(list(enumerate(places))) if place is not None}
        located = [place for place in places if place is not None]
        earlier = self._most_alike()
        known = np.array([earlier._row_of.get(place, NONE) if earlier else NONE for place in located], np.int64)
        self.pace = 1.0  # multiplies `time`
        if isinstance(travel, PlaneTravel | StraightTravel):
            self.pace = 1 / travel.speed
            self.distance = _direct_distances(travel, located, len(places), earlier, known)
            self.distance_to = self.time = self.time_to = self.distance
        else:
            self._look_up(located, len(places))
        self.longest = float(self.distance.max(initial=0.0))
        self.has_holes = self.longest == inf
        if self.has_holes:
            self.longest = float(self.distance.max(initial=0.0, where=self.distance < inf))
        self.neighbours = self._nearest(stops, earlier, known[:stops])
        with _in_use_lock:
            _in_use.add(self)

    def _most_alike(self) -> "Network | None":
        with _in_use_lock:
            others = [other for other in _in_use if other._travel == self._travel]
        return max(others, key=lambda other: len(other._row_of.keys() & self._row_of.keys()), default=None)

    def _look_up(self, places: Sequence[Place], size: int) -> None:
        """Such travel keeps its legs itself, and they may have changed."""
        time, distance = self._travel.table(places)
        same = time is distance or np.array_equal(time, distance)
        if size > len(places):
            time = np.pad(time, (0, 1))
            distance = np.pad(distance, (0, 1))
        self.distance = np.ascontiguousarray(distance, float)
        self.distance_to = _transposed(self.distance)
        self.time = self.distance if same else np.ascontiguousarray(time, float)
        self.time_to = self.distance_to if same else _transposed(self.time)

    def _nearest(self, stops: int, earlier: "Network | None", known: Rows) -> Rows:
        width = min(stops, _NEIGHBOURS)
        lists = np.full((stops, width), NONE)
        if earlier:
            listed = np.flatnonzero((known != NONE) & (known < len(earlier.neighbours)))
            renumbered = np.full(len(earlier.neighbours), NONE)
            renumbered[known[listed]] = listed
            guesses = earlier.neighbours[known[listed], :width]
            lists[listed, : guesses.shape[1]] = renumbered[guesses]
        list_nearest(self.distance, self.distance_to, lists, np.empty(width), np.full(stops, NONE))
        return lists


def _direct_distances(
    travel: PlaneTravel | StraightTravel, places: Sequence[Place], size: int, earlier: Network | None, known: Rows
) -> Matrix:
    """`known` has each place's row in the earlier network, or NONE."""
    distance = np.zeros((size, size))
    count = len(places)
    points = travel.points(places)
    new = np.flatnonzero(known == NONE)
    mostly_known = 2 * len(new) < count
    if earlier and mostly_known:
        for row in np.flatnonzero(known != NONE).tolist():
            earlier.distance[known[row]].take(known, out=distance[row, :count], mode="clip")
    else:
        new = np.arange(count)
    for first in range(0, len(new), _BLOCK_ROWS):
        rows = new[first : first + _BLOCK_ROWS]
        block = travel.distances(points[:, rows], points)
        distance[rows, :count] = block
        if mostly_known:
            distance[:count, rows] = block.T
    return distance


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


def _transposed(matrix: Matrix) -> Matrix:
    return matrix if np.array_equal(matrix, matrix.T) else np.ascontiguousarray(matrix.T)

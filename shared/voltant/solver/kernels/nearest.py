"""Each stop's nearest stops."""

import numba
import numpy as np
from numpy.typing import NDArray

from voltant.solver.kernels.data import NONE
from voltant.solver.kernels.support.jit import entry_point, inlined
from voltant.solver.kernels.work import FLOAT, INT

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
_LEGS = numba.types.Array(FLOAT, 2, "C", readonly=True)


@entry_point(_LEGS, _LEGS, INT[:, ::1], FLOAT[::1], INT[::1])
def list_nearest(distance: Floats, distance_to: Floats, lists: Integers, gaps: Floats, listed_for: Integers) -> None:
    """Fill each stop's row of `lists`: itself first, then by the shorter of the two ways, then by number.

    A row comes in holding guesses, or NONE. They change nothing in the result, but good ones spare it the sorting.
    `gaps` is scratch space as long as a row, and `listed_for` has NONE for each stop.
    """
    stops, width = lists.shape
    for stop in range(stops):
        count = 0
        for rank in range(width):
            other = lists[stop, rank]
            if other != NONE and listed_for[other] != stop:
                listed_for[other] = stop
                count = _offer(lists, gaps, stop, count, other, _gap(distance, distance_to, stop, other))
        for other in range(stops):
            gap = _gap(distance, distance_to, stop, other)
            if (count < width or gap <= gaps[width - 1]) and listed_for[other] != stop:
                count = _offer(lists, gaps, stop, count, other, gap)


@inlined
def _gap(distance: Floats, distance_to: Floats, stop: int, other: int) -> float:
    if other == stop:
        return -1.0
    return float(min(distance[stop, other], distance_to[stop, other]))


@inlined
def _offer(lists: Integers, gaps: Floats, stop: int, count: int, other: int, gap: float) -> int:
    """Put `other` in its place among the first `count` of the stop's row, and return their new number."""
    width = len(gaps)
    slot = count
    while slot > 0 and (gaps[slot - 1] > gap or (gaps[slot - 1] == gap and lists[stop, slot - 1] > other)):
        if slot < width:
            gaps[slot] = gaps[slot - 1]
            lists[stop, slot] = lists[stop, slot - 1]
        slot -= 1
    if slot < width:
        gaps[slot] = gap
        lists[stop, slot] = other
    return min(count + 1, width)

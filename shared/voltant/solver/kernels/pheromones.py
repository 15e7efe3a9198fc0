"""The ant system's bookkeeping: pheromone updates, likeness of plans, and the tournament.

`trails` holds the pheromone above its initial value, so "at least the initial value" is "at least 0".
A plan is its arcs, an array of (from, to) in which the depot is the last index of `trails`.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from voltant.solver.kernels.best import scores_better
from voltant.solver.kernels.support.jit import entry_point
from voltant.solver.kernels.work import FLOAT, INT

Trails = NDArray[np.float32]
Integers = NDArray[np.int64]
_TRAILS = numba.float32[:, ::1]
_ARCS = INT[:, ::1]
_INTEGERS = INT[::1]
_FLOATS = FLOAT[::1]


@entry_point(_TRAILS, _ARCS, FLOAT, FLOAT)
def deposit(trails: Trails, arcs: Integers, amount: float, ceiling: float) -> None:
    """Equation 4; with a negative amount, equation 5."""
    for index in range(len(arcs)):
        origin = arcs[index, 0]
        target = arcs[index, 1]
        trails[origin, target] = max(0.0, min(ceiling, trails[origin, target] + amount))


@entry_point(_TRAILS, FLOAT)
def decay(trails: Trails, amount: float) -> None:
    """Equation 6."""
    for origin in range(trails.shape[0]):
        for target in range(trails.shape[1]):
            if trails[origin, target] > 0:
                trails[origin, target] = max(0.0, trails[origin, target] - amount)


@entry_point(_ARCS, _ARCS, _INTEGERS)
def unlikeness(one: Integers, other: Integers, scratch: Integers) -> float:
    """`comp` of equation 3: 1 less the shared arcs over the mean number of arcs, which is stops plus routes.

    `scratch` has one entry a stop.
    """
    depot = len(scratch)
    shared = 0
    for side in range(2):  # a stop has one arc out; and one in, which is how arcs from the depot are found
        for stop in range(depot):
            scratch[stop] = -1
        for index in range(len(one)):
            if (one[index, 0] == depot) == (side == 1):
                scratch[one[index, side]] = one[index, 1 - side]
        for index in range(len(other)):
            if (other[index, 0] == depot) == (side == 1):
                shared += scratch[other[index, side]] == other[index, 1 - side]
    arcs = (len(one) + len(other)) / 2
    return 1.0 - shared / arcs if arcs else 0.0


@entry_point(_INTEGERS, _FLOATS, _FLOATS, _INTEGERS)
def tournament(draw: Integers, missing: NDArray[np.float64], cost: NDArray[np.float64], winners: Integers) -> None:
    """Algorithm 1: the plans meet two by two in the order of `draw`. An odd one out goes through."""
    for pair in range(len(winners)):
        one = draw[2 * pair]
        other = draw[min(2 * pair + 1, len(draw) - 1)]
        loses = scores_better(missing[other], cost[other], missing[one], cost[one])
        winners[pair] = other if loses else one

"""The ant system's bookkeeping: pheromone updates, likeness of plans, and the tournament.

`trails` holds the pheromone above its initial value, so "at least the initial value" is "at least 0". Only the arcs
of a few plans ever have any, so each stop has a short row: the arc to it from the depot, then arcs from it.
A plan is its arcs, an array of (from, to) in which the depot is the number after the last stop.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from voltant.solver.kernels.best import scores_better
from voltant.solver.kernels.support.jit import entry_point, inlined
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import FLOAT, INT, TRAIL

FROM_DEPOT, FIRST_SUCCESSOR = 0, 1
SLOTS = 12
_ROUNDING = 1e-9
Trails = Record
Integers = NDArray[np.int64]
_TRAILS = numba.from_dtype(TRAIL)[:, ::1]
_ARCS = INT[:, ::1]
_INTEGERS = INT[::1]
_FLOATS = FLOAT[::1]


@inlined
def trail_between(trails: Trails, origin: int, target: int) -> float:
    if origin == len(trails):
        return float(trails[target, FROM_DEPOT].amount)
    trail = trails[origin, _slot_for(trails, origin, target)]
    return float(trail.amount) if trail.target == target else 0.0


@inlined
def _slot_for(trails: Trails, origin: int, target: int) -> int:
    """The arc's slot, or else the one with the least to lose."""
    weakest = FIRST_SUCCESSOR
    for slot in range(FIRST_SUCCESSOR, SLOTS):
        if trails[origin, slot].target == target:
            return slot
        if trails[origin, slot].amount < trails[origin, weakest].amount:
            weakest = slot
    return weakest


@entry_point(_TRAILS, _ARCS, _FLOATS, FLOAT)
def deposit(trails: Trails, arcs: Integers, amounts: NDArray[np.float64], ceiling: float) -> None:
    """Equation 4; with negative amounts, equation 5."""
    depot = len(trails)
    for index in range(len(arcs)):
        origin = arcs[index, 0]
        target = arcs[index, 1]
        amount = amounts[index]
        if origin == depot and target == depot:
            continue
        trail = trails[target, FROM_DEPOT] if origin == depot else trails[origin, _slot_for(trails, origin, target)]
        if trail.target != target and amount > 0:
            trail.target = target
            trail.amount = 0.0
        if trail.target == target:
            trail.amount = _changed(trail.amount, amount, ceiling)


@entry_point(_TRAILS, FLOAT)
def decay(trails: Trails, amount: float) -> None:
    """Equation 6."""
    for stop in range(len(trails)):
        for slot in range(SLOTS):
            trails[stop, slot].amount = _changed(trails[stop, slot].amount, -amount, np.inf)


@inlined
def _changed(amount: float, change: float, ceiling: float) -> float:
    """What rounding leaves over is no trail."""
    amount = min(ceiling, amount + change)
    return amount if amount > -_ROUNDING * change else 0.0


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

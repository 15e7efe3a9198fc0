"""Routes to orders that can be reached, or left, only by way of other orders.

A travel matrix may lack a leg, or make it slower than a detour. Insertion adds one order at a time, so it cannot start
a route whose orders need each other.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

import numpy as np
from numpy.typing import NDArray

from voltant.solver.kernels.data import NONE, Data

_GAIN = 1e-6  # a detour must be quicker by more than rounding


def chains_to(data: Data, order: int) -> Iterator[tuple[int, list[int]]]:
    """For each kind of vehicle that a detour helps: the kind, and the quickest route through the order."""
    own = [node for node in (order, int(data.nodes[order].partner)) if node != NONE]
    orders = data.nodes[: data.settings.orders]
    direct: set[tuple[int, int]] = set()
    for kind, first in enumerate(data.first_of_kind[:-1]):
        van = data.vehicles[first]
        legs = list(pairwise([int(van.start), *own, int(van.end)]))
        direct.update(leg for leg in legs if leg not in direct and _is_quickest(data, *leg))
        if direct.issuperset(legs):
            continue
        free = (orders["partner"] == NONE) & data.allowed[orders["group"], kind]
        free[order] = False
        # The way there may use up an order that the way back needs.
        ways = _quickest_ways(data, legs, free) or _quickest_ways(data, legs[::-1], free)
        if ways:
            yield kind, [node for leg in legs for node in (*ways[leg], leg[1])][:-1]


def _is_quickest(data: Data, origin: int, target: int) -> bool:
    orders = data.settings.orders
    by_one = data.time[origin, :orders] + data.nodes["service"][:orders] + data.time_to[target, :orders]
    return bool(data.time[origin, target] < min(inf, by_one.min() + _GAIN))


def _quickest_ways(
    data: Data, legs: list[tuple[int, int]], free: NDArray[np.bool_]
) -> dict[tuple[int, int], list[int]]:
    """For each leg the orders on its way, none of them twice. Empty if a leg has no way."""
    free = free.copy()
    ways = {}
    for leg in legs:
        way = _quickest_way(data, *leg, free)
        if way is None:
            return {}
        free[way] = False
        ways[leg] = way
    return ways


def _quickest_way(data: Data, origin: int, target: int, free: NDArray[np.bool_]) -> list[int] | None:
    """Dijkstra's algorithm over the free orders."""
    orders = len(free)
    best = data.time[origin, target]
    if best == inf and not (data.time_to[target, :orders][free] < inf).any():
        return None
    service = data.nodes["service"][:orders]
    unvisited = free.copy()
    done_at = np.where(free, data.time[origin, :orders] + service, inf)
    previous = np.full(orders, NONE)
    last = NONE
    while done_at[node := int(done_at.argmin())] < best:
        now = done_at[node]
        done_at[node] = inf
        unvisited[node] = False
        if now + data.time[node, target] < best - _GAIN:
            best = now + data.time[node, target]
            last = node
        onward = now + data.time[node, :orders] + service
        sooner = unvisited & (onward < done_at)
        done_at[sooner] = onward[sooner]
        previous[sooner] = node
    if best == inf:
        return None
    way = []
    while last != NONE:
        way.append(last)
        last = int(previous[last])
    return way[::-1]

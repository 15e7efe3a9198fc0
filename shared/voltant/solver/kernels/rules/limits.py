"""What a route's totals say of a vehicle's limits on stops, distance and driving without a break."""

from math import ceil

from voltant.solver.kernels.data import EPSILON, NONE
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.tables import Record


@inlined
def stops_made(route: Record) -> int:
    return int(route.length - route.reloads)


@inlined
def has_stops_left(van: Record, route: Record, node: Record) -> bool:
    """For this order, with its drop-off."""
    return bool(stops_made(route) + (node.partner != NONE) < van.most_stops)


@inlined
def is_too_far(van: Record, distance: float) -> bool:
    return bool(distance > van.longest_distance + EPSILON)


@inlined
def least_pause(van: Record, driving: float) -> float:
    """The driving breaks that so much driving needs at least."""
    if driving <= van.longest_drive + 100 * EPSILON:
        return 0.0
    return van.pause * (ceil(min(driving, 1e9) / van.longest_drive - 100 * EPSILON) - 1)

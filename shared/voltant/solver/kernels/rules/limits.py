"""Those of `model.limits` that are judged by a route's stops or by its distance. `sequences` has the rest."""

from voltant.solver.kernels.data import EPSILON, NONE, Data
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@inlined
def stops_break_limit(data: Data, work: Work, vehicle: int, order: int) -> bool:
    """Whether the route's stops break a limit in any sequence, together with this order unless that is NONE.

    It is asked before an order's places in the route are listed, and of every changed route.
    """
    stops = stops_made(work.routes[vehicle])
    if order != NONE:
        stops += 1 + (data.nodes[order].partner != NONE)
    return bool(stops > data.vehicles[vehicle].most_stops)


@inlined
def most_distance(van: Record) -> float:
    """How far its limits let it go, the ways to chargers included."""
    return van.longest_distance


@inlined
def is_too_far(van: Record, distance: float) -> bool:
    return bool(distance > most_distance(van) + EPSILON)


@inlined
def stops_made(route: Record) -> int:
    return int(route.length - route.reloads)

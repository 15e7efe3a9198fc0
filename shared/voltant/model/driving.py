"""The limit on driving without a break, and the breaks that are taken for it.

Any time for which the vehicle stands counts, be it at a charger, on the driver's other break or waiting, if it is long
enough and no work comes in between. A driving break that a plan lists lies on the way between the stops around it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from voltant.model.geometry import share_along
from voltant.model.plan import AnyStop, TimedStop, is_driving_break, is_visit
from voltant.model.problem import DriveLimit, Problem


def leg_into(problem: Problem, stops: Sequence[AnyStop], position: int) -> tuple[float, float]:
    """The usual time and the distance to that stop from the one before. A driving break only divides a leg."""
    if stops[position - 1].place == stops[position].place and not stops[position].distance:
        return 0.0, 0.0
    first = position - 1
    while first > 0 and is_driving_break(stops[first]):
        first -= 1
    last = position
    while last < len(stops) - 1 and is_driving_break(stops[last]):
        last += 1
    if stops[first].place == stops[last].place:
        return 0.0, 0.0
    time, distance = problem.travel.leg(stops[first].place, stops[last].place)
    if last - first == 1 or inf in (time, distance):
        return time, distance
    leg = stops[first : last + 1]
    share = _share(problem, leg, position - first, distance) - _share(problem, leg, position - first - 1, distance)
    return time * max(0.0, share), distance * max(0.0, share)


def _share(problem: Problem, leg: Sequence[AnyStop], position: int, distance: float) -> float:
    """How much of the leg is driven at that stop of it."""
    origin = leg[0].place
    destination = leg[-1].place
    place = leg[position].place
    if place == origin and not (position and leg[position].distance):
        return 0.0
    if place == destination:
        return 1.0
    if (origin.x, origin.y) == (destination.x, destination.y):  # only a travel matrix tells them apart
        return min(1.0, sum(stop.distance for stop in leg[1 : position + 1]) / (distance or 1.0))
    return share_along(problem, origin, destination, place)


def is_on_the_road(stops: Sequence[AnyStop], position: int) -> bool:
    """It is a driving break in the middle of a leg, where a travel matrix has no place."""
    stop = stops[position]
    if not is_driving_break(stop):
        return False
    return stop.place not in (stops[position - 1].place, stops[position + 1].place)


def driving_times(
    limit: DriveLimit, stops: Sequence[TimedStop], standing_since: float, tolerance: float
) -> Iterator[tuple[float, float]]:
    """For each stop after the first: the driving since the last break, on arrival and on leaving."""
    driven = limit.driven
    if stops[0].depart - standing_since >= limit.pause - tolerance:
        driven = 0.0
    for before, stop in pairwise(stops):
        if stop.arrive > before.depart + tolerance or stop.distance:
            driven += max(0.0, stop.arrive - before.depart)
            standing_since = stop.arrive
        on_arrival = driven
        if is_visit(stop) or stop.kind == "reload":
            if stop.start - standing_since >= limit.pause - tolerance:
                driven = 0.0
            standing_since = stop.finish
        if stop.depart - standing_since >= limit.pause - tolerance:
            driven = 0.0
        yield on_arrival, driven

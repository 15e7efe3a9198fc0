"""The limit on driving without a break, and the breaks that are taken for it.

Any time for which the vehicle stands counts, be it at a charger, on the driver's other break or waiting, if it is long
enough and no work comes in between. A driving break that a plan lists lies on the way between the stops around it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from voltant.model.faults import TOLERANCE, Fault
from voltant.model.geometry import share_along
from voltant.model.plan import AnyStop, TimedStop, is_break, is_driving_break, is_visit
from voltant.model.problem import DriveLimit, Problem, Vehicle

_SAME_DISTANCE = 1e-3


def leg_into(problem: Problem, stops: Sequence[AnyStop], position: int) -> tuple[float, float]:
    """The usual time and the distance to that stop from the one before. A driving break only divides a leg."""
    origin = stops[position - 1]
    stop = stops[position]
    if origin.place == stop.place and not stop.distance:
        return 0.0, 0.0
    if origin.kind != "break" and stop.kind != "break" and origin.place != stop.place:
        return problem.travel.leg(origin.place, stop.place)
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


def planned_leg(problem: Problem, stops: Sequence[TimedStop], position: int) -> tuple[float, float]:
    """`leg_into` for a day in progress. The stop after a driving break may have been planned from there, afresh."""
    leg = leg_into(problem, stops, position)
    if is_driving_break(stops[position - 1]) and not abs(leg[1] - stops[position].distance) < _SAME_DISTANCE:
        return leg_into(problem, stops[position - 1 :], 1)
    return leg


def standing_since(stops: Sequence[TimedStop], otherwise: float) -> float:
    """When the charging stop or the break began that these stops end with, or the first of several at one place."""
    since = otherwise
    for stop in reversed(stops):
        if not (stop.kind == "charger" or is_break(stop)):
            break
        since = stop.start
        if stop.distance:
            break
    return since


def is_on_the_road(stops: Sequence[AnyStop], position: int) -> bool:
    """It is a driving break in the middle of a leg, where a travel matrix has no place."""
    stop = stops[position]
    if not is_driving_break(stop):
        return False
    return stop.place not in (stops[position - 1].place, stops[position + 1].place)


def driving_times(
    limit: DriveLimit, stops: Sequence[TimedStop], idle_from: float, tolerance: float
) -> Iterator[tuple[float, float]]:
    """For each stop after the first: the driving since the last break, on arrival and on leaving."""
    driven = limit.driven
    if stops[0].depart - idle_from >= limit.pause - tolerance:
        driven = 0.0
    for before, stop in pairwise(stops):
        if stop.arrive > before.depart + TOLERANCE or stop.distance:
            driven += max(0.0, stop.arrive - before.depart)
            idle_from = stop.arrive
        idle_from = min(idle_from, stop.arrive)  # a break may begin during the stop before it
        on_arrival = driven
        if is_visit(stop) or stop.kind == "reload":
            if stop.start - idle_from >= limit.pause - tolerance:
                driven = 0.0
            idle_from = stop.finish
        if stop.depart - idle_from >= limit.pause - tolerance:
            driven = 0.0
        yield on_arrival, driven


def long_drives(problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
    """Only the first stop of each stretch that is too long."""
    if (limit := vehicle.drive_limit) is None:
        return
    was_over = False
    times = driving_times(limit, stops, vehicle.shift.opens, TOLERANCE)
    for stop, (on_arrival, on_leaving) in zip(stops[1:], times, strict=True):
        if on_arrival > limit.longest + TOLERANCE and not was_over:
            show = problem.show_duration
            text = f"reaches {stop.id} after {show(on_arrival)} of driving with no break, over {show(limit.longest)}"
            yield Fault("driving", text, vehicle.id, stop.id)
        was_over = on_leaving > limit.longest + TOLERANCE

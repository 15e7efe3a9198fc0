"""Crow-flight measures, for judging positions. They never ask the road network, which may be slow."""

from math import cos, hypot, radians

from voltant.model.problem import Place, Problem

_KM_PER_DEGREE = 111.195


def apart(problem: Problem, one: Place, other: Place) -> float:
    """Km in a scenario, else the plane's own unit."""
    if problem.calendar is None:
        return hypot(one.x - other.x, one.y - other.y)
    east = _eastward(one, other) * cos(radians((one.y + other.y) / 2))
    return _KM_PER_DEGREE * hypot(east, one.y - other.y)


def between(problem: Problem, origin: Place, destination: Place, share: float) -> Place:
    if share <= 0 or share >= 1 or origin == destination:
        return origin if share <= 0 else destination
    y = origin.y + share * (destination.y - origin.y)
    if problem.calendar is None:
        return Place(origin.x + share * (destination.x - origin.x), y)
    return Place((origin.x + share * _eastward(origin, destination) + 180) % 360 - 180, y)


def share_of(start: float, finish: float, at: float) -> float:
    """How much of a span of time has passed, from 0 to 1."""
    return 1.0 if at >= finish else 0.0 if at <= start else (at - start) / (finish - start)


def _eastward(origin: Place, destination: Place) -> float:
    return (destination.x - origin.x + 180) % 360 - 180

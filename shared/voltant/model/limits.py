"""The rules that only a whole timed route shows to be broken: links, rides, driving time, distance and stops."""

from collections.abc import Iterator, Sequence
from math import inf

from voltant.model.driving import driving_times
from voltant.model.faults import TOLERANCE, Fault
from voltant.model.links import served_too_soon
from voltant.model.plan import TimedStop, is_visit
from voltant.model.problem import Problem, Vehicle


def limit_faults(problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
    for stop, other in served_too_soon(problem, stops):
        yield Fault("link", f"serves {stop.id} without having served {other.id} first", vehicle.id, stop.id)
    yield from _long_rides(problem, vehicle, stops)
    yield from _long_drives(problem, vehicle, stops)
    if vehicle.longest_distance < inf:
        distance = sum(stop.distance for stop in stops)
        if distance > vehicle.longest_distance + TOLERANCE:
            text = (
                f"drives {problem.show_distance(distance)}, over its {problem.show_distance(vehicle.longest_distance)}"
            )
            yield Fault("limit", text, vehicle.id, stops[-1].id)
    if vehicle.most_stops is not None and (made := sum(map(is_visit, stops))) > vehicle.most_stops:
        yield Fault("limit", f"makes {made} stops, over its {vehicle.most_stops}", vehicle.id, stops[-1].id)


def has_limited_ride(problem: Problem, stops: Sequence[TimedStop]) -> bool:
    """Such a route may wait at a pickup on purpose. Timed anew, it would wait with the goods on board."""
    return any(stop.kind == "order" and problem.order_by_id[stop.id].longest_ride < inf for stop in stops)


def _long_rides(problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
    left = {}
    for stop in stops:
        if stop.kind == "order":
            left[stop.id] = stop.depart
        elif stop.kind == "drop" and stop.id in left:
            ride = stop.arrive - left[stop.id]
            longest = problem.order_by_id[stop.id].longest_ride
            if ride > longest + TOLERANCE:
                text = f"carries {stop.id} for {problem.show_duration(ride)}, over {problem.show_duration(longest)}"
                yield Fault("ride", text, vehicle.id, stop.id)


def _long_drives(problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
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

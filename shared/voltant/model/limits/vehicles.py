"""The limits that a vehicle may have."""

from collections.abc import Iterator, Sequence
from math import inf

from msgspec.structs import replace

from voltant.model.faults import TOLERANCE, Fault
from voltant.model.limits.limit import Limit, Progress, Refusal
from voltant.model.plan import TimedStop, is_visit
from voltant.model.problem import Problem, Vehicle

_SHORTEST_DETOUR = 1.0  # km


class MostStops(Limit):
    holder = Vehicle
    field = "most_stops"
    judged_by = "stops"

    def faults(self, problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
        if vehicle.most_stops is not None and (made := sum(map(is_visit, stops))) > vehicle.most_stops:
            yield Fault("limit", f"makes {made} stops, over its {vehicle.most_stops}", vehicle.id, stops[-1].id)

    def explain(self, refusal: Refusal) -> str:
        needed = sum(map(is_visit, refusal.direct(refusal.nearest[0])))
        limits = [kind.most_stops for kind in refusal.kinds if kind.most_stops is not None]
        most = max((limit for limit in limits if limit < needed), default=0)
        needs = "one stop" if needed == 1 else "two stops"
        allowed = "only one" if most else "none"
        if any(kind.out and kind.most_stops == most for kind in refusal.kinds):
            allowed = "only one more" if most else "no more"
        return f"it takes {needs}, and a vehicle that could otherwise serve it may make {allowed}"

    def vehicle_after(self, progress: Progress, vehicle: Vehicle) -> Vehicle:
        if vehicle.most_stops is None:
            return vehicle
        return replace(vehicle, most_stops=max(0, vehicle.most_stops - sum(map(is_visit, progress.stops))))

    def is_used_up(self, vehicle: Vehicle, stops: Sequence[TimedStop]) -> bool:
        return vehicle.most_stops is not None and sum(map(is_visit, stops)) >= vehicle.most_stops


class LongestDistance(Limit):
    holder = Vehicle
    field = "longest_distance"
    judged_by = "distance"

    def faults(self, problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
        longest = vehicle.longest_distance
        if longest < inf and (distance := _length(stops)) > longest + TOLERANCE:
            show = problem.show_distance
            yield Fault("limit", f"drives {show(distance)}, over its {show(longest)}", vehicle.id, stops[-1].id)

    def explain(self, refusal: Refusal) -> str:
        route = refusal.route
        kinds = list(filter(self.binds, (*refusal.nearest, *refusal.kinds)))
        kind = refusal.problem.vehicle_by_id[route.vehicle] if route else kinds[0]
        alike = (other for other in kinds if replace(other, id=kind.id, longest_distance=kind.longest_distance) == kind)
        kind = max(alike, key=lambda other: other.longest_distance, default=kind)
        trip = _length(route.stops if route else refusal.direct(kind))
        charges = route and any(stop.kind == "charger" for stop in route.stops)
        show = refusal.problem.show_distance
        return (
            f"going there and back is {show(trip)}{' with charging' if charges else ''}, and a vehicle that could"
            f" otherwise serve it may drive {show(kind.longest_distance)}{' more' if kind.out else ''}"
        )

    def vehicle_after(self, progress: Progress, vehicle: Vehicle) -> Vehicle:
        """It may always go home."""
        if not self.binds(vehicle):
            return vehicle
        way_home = 0.0
        if vehicle.end and vehicle.end != vehicle.start:
            way_home = progress.travel.leg(vehicle.start, vehicle.end)[1]
        left = max(vehicle.longest_distance - _length(progress.stops), way_home if way_home < inf else 0.0)
        return replace(vehicle, longest_distance=left + TOLERANCE / 10)

    def is_used_up(self, vehicle: Vehicle, stops: Sequence[TimedStop]) -> bool:
        return vehicle.longest_distance - _length(stops) < _SHORTEST_DETOUR


def _length(stops: Sequence[TimedStop]) -> float:
    return sum(stop.distance for stop in stops)


VEHICLE_LIMITS = (MostStops(), LongestDistance())

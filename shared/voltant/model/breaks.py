"""Who owes a break, and which breaks count."""

from collections.abc import Sequence

from voltant.model.plan import AnyStop, TimedStop, is_break
from voltant.model.problem import Break, Vehicle


def longest_without_break(vehicle: Vehicle, rest: Break) -> float:
    """How long a vehicle that leaves after its break's window has closed may be out."""
    if rest.longest_without is not None:
        return rest.longest_without
    return rest.window.closes - vehicle.shift.opens


def break_applies(vehicle: Vehicle, rest: Break) -> bool:
    """A break whose window had closed before the shift began asks nothing."""
    if vehicle.out:
        return vehicle.shift.opens <= rest.window.closes
    return longest_without_break(vehicle, rest) >= 0


def working_stops(vehicle: Vehicle, stops: Sequence[TimedStop]) -> Sequence[TimedStop]:
    """The stops from leaving to ending. A break before the van has moved, or once it is home, lies outside them."""
    first = 0
    last = len(stops) - 1
    while not vehicle.out and stops[first + 1].kind == "break" and stops[first + 1].distance == 0:
        first += 1
    while last - 1 > first and stops[last - 1].kind == "break" and stops[last].distance == 0:
        last -= 1
    return stops[first : last + 1]


def came_home(vehicle: Vehicle, stop: AnyStop) -> bool:
    """On a driven day a van may come home early and go out again, although no plan would count on that."""
    driven = stop.evidence is not None or stop.id == vehicle.end_id
    return stop.kind == "reload" and driven and stop.place == vehicle.end


def rested_by(rest: Break, home_at: float) -> float:
    """When a van that stays at home from that time has had a whole break there."""
    return max(home_at, rest.window.opens) + rest.duration


def has_rested(vehicle: Vehicle, rest: Break, stops: Sequence[TimedStop], tolerance: float) -> bool:
    """It has a break among these stops, or came home between two trips and stayed for a whole one."""
    for stop in stops:
        in_time = stop.arrive <= rest.window.closes + tolerance
        long_enough = stop.depart >= rested_by(rest, stop.arrive) - tolerance
        if is_break(stop) or (came_home(vehicle, stop) and in_time and long_enough):
            return True
    return False

"""How long the work at a door takes."""

from collections.abc import Sequence

from voltant.model.plan import TimedStop, is_visit
from voltant.model.problem import Drop, Order, Vehicle


def work_time(vehicle: Vehicle, work: Order | Drop, set_up: bool) -> float:
    """`set_up`: the vehicle has not moved since its last visit."""
    service = work.service * vehicle.service_factor
    if set_up:
        return service
    return service + work.setup


def is_set_up(vehicle: Vehicle, stops: Sequence[TimedStop]) -> bool:
    """After these stops of its route it still stands where it has served an order. Only a break may come between."""
    for stop in reversed(stops):
        if stop.kind == "start":
            return vehicle.set_up
        if stop.kind != "break" or stop.distance:
            return is_visit(stop)
    return False

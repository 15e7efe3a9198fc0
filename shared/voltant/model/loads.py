"""What a vehicle carries on each leg of a route."""

from collections.abc import Sequence
from itertools import zip_longest

from voltant.model.plan import AnyStop, is_visit
from voltant.model.problem import Load, Order, Problem, Vehicle


def add_loads(first: Load, second: Load, sign: float = 1.0) -> Load:
    return tuple(a + sign * b for a, b in zip_longest(first, second, fillvalue=0.0))


def exceeds(load: Load, capacity: Load, tolerance: float = 1e-9) -> int | None:
    """The first dimension in which the load does not fit, if any."""
    return next((k for k, (a, b) in enumerate(zip(load, capacity, strict=False)) if a > b + tolerance), None)


def heaviest_load(order: Order) -> Load:
    """The room that it needs, on the way there or on the way back."""
    if not order.return_load:
        return order.load
    return tuple(map(max, zip_longest(order.load, order.return_load, fillvalue=0.0)))


def deliveries_to_load(problem: Problem, stops: Sequence[AnyStop], depot: int) -> list[Order]:
    """The deliveries taken on at stop number `depot`: those made before the next reload and not yet on board."""
    found = []
    for stop in stops[depot + 1 :]:
        if stop.kind == "reload":
            break
        if stop.kind == "order" and (order := problem.order_by_id[stop.id]).kind == "delivery" and not order.on_board:
            found.append(order)
    return found


def loads_on_leaving(problem: Problem, vehicle: Vehicle, stops: Sequence[AnyStop]) -> list[Load]:
    """The load as the vehicle leaves each stop."""
    collected = load = vehicle.collected
    for name in {stop.id: None for stop in stops if is_visit(stop)}:
        if problem.order_by_id[name].on_board:
            load = add_loads(load, problem.order_by_id[name].load)
    loads = []
    for position, stop in enumerate(stops):
        if stop.kind == "reload":
            load = add_loads(load, collected, -1)
            collected = ()
        if stop.kind in ("start", "reload"):
            for order in deliveries_to_load(problem, stops, position):
                load = add_loads(load, order.load)
        elif is_visit(stop) and not stop.failed:
            order = problem.order_by_id[stop.id]
            unloads = stop.kind == "drop" or order.kind == "delivery"
            load = add_loads(load, order.load, -1 if unloads else 1)
            if not unloads and order.drop is None:
                collected = add_loads(collected, order.load)
            if order.return_load:
                load = add_loads(load, order.return_load)
                collected = add_loads(collected, order.return_load)
        loads.append(load)
    return loads

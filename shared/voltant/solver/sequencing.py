"""Time one vehicle's stops in a sequence that is given. Charging stops and the break are still put where they suit."""

from collections.abc import Sequence

import numpy as np

from voltant.model.loads import exceeds, loads_on_leaving
from voltant.model.plan import Route, Stop, StopKey, TimedRoute
from voltant.model.problem import Problem, Vehicle
from voltant.solver.compiling import compile_kernels
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.solution import solution_from_routes
from voltant.solver.tidying import without_needless_stops


def time_sequence(problem: Problem, sequence: Sequence[StopKey]) -> TimedRoute | None:
    """For the problem's only vehicle. Promised orders are late if they must be, and what does not fit is left out.

    None if the vehicle is left with nothing to drive.
    """
    compile_kernels()
    route = plain_route(problem, sequence)
    for promises_broken in (False, True):
        encoding = Encoding(problem, promises_broken=promises_broken)
        engine = Engine(encoding, np.random.default_rng(0))
        engine.load(solution_from_routes(encoding, [route]))
        if not engine.broken() and not engine.absent():
            break
    return next(iter(without_needless_stops(problem, decode_routes(encoding, engine))), None)


def plain_route(problem: Problem, sequence: Sequence[StopKey]) -> Route:
    """The sequence from start to end, with a reload before each stop that needs one, if the vehicle may reload."""
    (vehicle,) = problem.vehicles
    stops = [Stop(vehicle.start_id, "start", vehicle.start)]
    for name, kind in sequence:
        stop = Stop(name, kind, problem.order_by_id[name].work(kind).place)
        if vehicle.reload and _needs_reload(problem, vehicle, [*stops, stop]):
            stops.append(Stop("reload", "reload", vehicle.reload.place))
        stops.append(stop)
    stops.append(Stop(vehicle.end_id, "end", vehicle.end or stops[-1].place))
    return Route(vehicle.id, tuple(stops))


def _needs_reload(problem: Problem, vehicle: Vehicle, stops: list[Stop]) -> bool:
    """For the last of these stops."""
    order = problem.order_by_id[stops[-1].id]
    if order.on_board or stops[-1].kind == "drop":
        return False
    has_loaded = vehicle.loads_at_start or any(stop.kind == "reload" for stop in stops)
    if order.kind == "delivery" and not has_loaded:
        return True
    return any(exceeds(load, vehicle.capacity) is not None for load in loads_on_leaving(problem, vehicle, stops))

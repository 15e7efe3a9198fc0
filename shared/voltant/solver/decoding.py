"""From the kernels' timetables to a plan's routes."""

from msgspec.structs import replace

from voltant.model.geometry import along
from voltant.model.plan import DRIVING_BREAK, Route, Stop, TimedRoute
from voltant.model.schedule import time_route, wait_before_leaving
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.kernels.routes.states import CHARGE, HOLD, LEAVE, PAUSE, REST, ROAD_PAUSE, SERVE


def decode_routes(encoding: Encoding, engine: Engine) -> list[TimedRoute]:
    """The routes of the plan in hand, timed by the plain evaluator, in the order of the problem's vehicles."""
    return [_timed(encoding, route) for route in untimed_routes(encoding, engine)]


def decode_route(encoding: Encoding, engine: Engine, vehicle: int) -> TimedRoute:
    return _timed(encoding, _untimed_route(encoding, engine, vehicle))


def _timed(encoding: Encoding, route: Route) -> TimedRoute:
    problem = encoding.problem
    return wait_before_leaving(problem, time_route(problem, problem.vehicle_by_id[route.vehicle], route.stops).route)


def untimed_routes(encoding: Encoding, engine: Engine) -> list[Route]:
    """The same routes, not timed: they say only when each stop starts, and how a van charges."""
    routes = {encoding.vehicles[number].id: _untimed_route(encoding, engine, number) for number in engine.in_use()}
    listed = (vehicle for vehicle in encoding.problem.vehicles if vehicle.id in routes)
    return [routes[vehicle.id] for vehicle in listed if vehicle.out or len(routes[vehicle.id].stops) > 2]


def _untimed_route(encoding: Encoding, engine: Engine, number: int) -> Route:
    vehicle = encoding.vehicles[number]
    stops = [Stop(vehicle.start_id, "start", vehicle.start)]
    here = 0
    behind = 0.0  # the share of the leg from there
    for event, node, start, finish, amount in engine.timetable(number).tolist():
        place = encoding.places[node] or stops[-1].place
        if event == ROAD_PAUSE:
            place = along(encoding.problem, encoding.places[here] or place, place, amount)
            distance = (amount - behind) * float(encoding.data.distance[here, node])
            stops.append(Stop(DRIVING_BREAK, "break", place, distance=distance))
            behind = amount
            continue
        here = node
        behind = 0.0
        if event == LEAVE:
            stops[0] = Stop(vehicle.start_id, "start", place, start=start)
        elif event == CHARGE:
            charger = encoding.chargers[node - encoding.first_charger]
            stops.append(Stop(charger.id, "charger", place, start=start, finish=finish, charge=max(0.0, amount)))
        elif event == REST:
            stops.append(Stop("break", "break", place, start=start))
        elif event == PAUSE:
            stops.append(Stop(DRIVING_BREAK, "break", place))
        elif event == HOLD:
            stops[-1] = replace(stops[-1], depart=start)
        elif event == SERVE and node < len(encoding.stops):
            stops.append(Stop(encoding.stops[node].order.id, encoding.stops[node].kind, place, start=start))
        elif event == SERVE:
            stops.append(Stop("reload", "reload", place, start=start))
    stops.append(Stop(vehicle.end_id, "end", vehicle.end or stops[-1].place))
    return Route(vehicle.id, tuple(stops))

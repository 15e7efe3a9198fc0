"""The night and the day after it, each planned with the other in mind."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence

from msgspec.structs import replace

from voltant.model.plan import AnyPlan, TimedPlan, TimedRoute, timed_as_stated
from voltant.model.problem import Problem, Window
from voltant.night.optimise import schedule_night
from voltant.night.options import SLIVER, span_of
from voltant.night.schedule import Schedule
from voltant.night.sentences import warn_of_guessed_prices
from voltant.night.stays import Night, Stay, best_level, stays_after, stays_before, visits_of

_ROUGH_ITERATIONS = 200
_ROUGH_WORK = 1_500  # iterations times orders. A larger day has only what insertion gives
# (the level that a van's route needs at its start, what that route is worth), by van
Needs = dict[str, tuple[float, float]]
Router = Callable[[Problem], TimedPlan]


def rough_plan(
    problem: Problem, routes: Sequence[TimedRoute] = (), most_iterations: int = _ROUGH_ITERATIONS
) -> TimedPlan:
    """Good enough to tell which vans have work and how much. It is the same each time."""
    from voltant.solver.options import Budget, SearchOptions
    from voltant.solver.planner import Planner

    planner = Planner(SearchOptions(threads=1))
    planner.update(problem, routes)
    if iterations := min(most_iterations, _ROUGH_WORK // max(1, len(problem.orders))):
        planner.search(Budget(iterations=iterations))
    return planner.plan()


def plan_night(problem: Problem, route: Router = rough_plan) -> Schedule:
    """From when the problem's night begins, with the vans' stated charge. The day is routed only if that matters."""
    assert problem.night.begins is not None
    night = Night(problem, stays_before(problem, problem.night.begins))
    warn_of_guessed_prices(night)
    if problem.orders and _outgrows_sites(night):
        return schedule_night(night._replace(stays=with_needs(night.stays, _needs_by(route, night))))
    schedule = schedule_night(night)
    if not is_contested(night, schedule) or not problem.orders:
        return schedule
    return meeting(_needs_by(route, night), night, schedule)


def _outgrows_sites(night: Night) -> bool:
    """The vans could take more than their sites give in the whole night. No schedule is needed to tell that."""
    stays = [stay for stay in night.stays if stay.chargers]
    if not stays:
        return False
    chargers = (night.problem.charger_by_id[name] for stay in stays for name in stay.chargers)
    power = sum({charger.site: charger.site_limit for charger in chargers}.values())
    span = span_of(stays)
    wanted = sum(best_level(night.problem, stay) - stay.level for stay in stays)
    return wanted > power * (span.closes - span.opens)


def _needs_by(route: Router, night: Night) -> Needs:
    hoped = with_levels(night.problem, best_levels(night))
    return needs_of(hoped, route(hoped).routes)


def meeting(needs: Needs, night: Night, schedule: Schedule) -> Schedule:
    """The schedule, which knew nothing of these needs, or another if it does not meet them."""
    stays = with_needs(night.stays, needs)
    levels = schedule.levels()
    if all(stay.need <= levels[stay.vehicle] for stay in stays):
        return replace(schedule, stays=tuple(stays))
    return schedule_night(night._replace(stays=stays))


def is_contested(night: Night, schedule: Schedule) -> bool:
    """Some van would get more if it had the depot to itself."""
    best = best_levels(night)
    levels = schedule.levels()
    return any(levels[name] < best[name] - 0.01 for name in schedule.shortfalls())


def best_levels(night: Night) -> dict[str, float]:
    return {stay.vehicle: best_level(night.problem, stay) for stay in night.stays}


def needs_of(problem: Problem, routes: Iterable[TimedRoute]) -> Needs:
    """A route needs the level at which its lowest point is the reserve. It is worth its orders, by their priority."""
    priorities = sorted({order.priority for order in problem.orders})
    needs = {}
    for route in routes:
        battery = problem.vehicle_by_id[route.vehicle].battery
        orders = [problem.order_by_id[name] for name in route.order_ids if name in problem.order_by_id]
        if battery and orders:
            spare = max(0.0, min(stop.battery for stop in route.stops) - battery.reserve)
            worth = sum(100.0 ** (priorities.index(order.priority) / max(1, len(priorities) - 1)) for order in orders)
            # Routes are planned again with the level that comes of this, and must not fail by a last digit.
            needs[route.vehicle] = route.stops[0].battery - spare + 1e-3, worth
    return needs


def with_needs(stays: Iterable[Stay], needs: Needs) -> list[Stay]:
    found = []
    for stay in stays:
        need, worth = needs.get(stay.vehicle, (0.0, 1.0))
        found.append(replace(stay, need=min(need, stay.target), worth=worth))
    return found


def with_levels(problem: Problem, levels: Mapping[str, float]) -> Problem:
    vehicles = []
    for vehicle in problem.vehicles:
        if vehicle.battery and vehicle.id in levels:
            vehicle = replace(vehicle, battery=replace(vehicle.battery, charge=levels[vehicle.id]))
        vehicles.append(vehicle)
    return dataclasses.replace(problem, vehicles=tuple(vehicles))


def after(problem: Problem, schedule: Schedule) -> Problem:
    """The day as that night leaves it. A van with a late shift still holds its plug when the others set off."""
    held: dict[str, list[Window]] = {charger.id: [] for charger in problem.chargers}
    for session in schedule.sessions:
        if session.held.closes > problem.horizon.opens + SLIVER:
            held[session.plug.charger].append(session.held)
    chargers = tuple(replace(charger, booked=(*charger.booked, *held[charger.id])) for charger in problem.chargers)
    morning = with_levels(problem, schedule.levels())
    return dataclasses.replace(morning, chargers=chargers, night=replace(problem.night, begins=None))


def morning_of(problem: Problem, route: Router = rough_plan) -> tuple[Problem, Schedule | None]:
    """The problem to route. It is the same one, unless the scenario says when its night begins."""
    if problem.night.begins is None or not problem.night.enabled:
        return problem, None
    schedule = plan_night(problem, route)
    return after(problem, schedule), schedule


def morning_for(problem: Problem, plan: AnyPlan) -> tuple[Problem, Schedule | None]:
    """Like `morning_of`, for a plan that exists: each van has the level that its route starts with, if it can."""
    if problem.night.begins is None or not problem.night.enabled:
        return problem, None
    starts = {route.vehicle: route.stops[0].battery for route in plan.routes if route.stops}
    stated = {name: level for name, level in starts.items() if level is not None}
    stays = with_needs(stays_before(problem, problem.night.begins), {name: (stated[name], 1.0) for name in stated})
    schedule = schedule_night(Night(problem, stays, visits_of(problem, _timed(problem, plan))))
    levels = schedule.levels()
    levels |= {name: level for name, level in stated.items() if level <= levels.get(name, -1.0) + 1e-3}
    morning = with_levels(problem, levels)
    return dataclasses.replace(morning, night=replace(problem.night, begins=None)), schedule


def night_after(problem: Problem, plan: AnyPlan) -> Night:
    routes = _timed(problem, plan)
    return Night(problem, stays_after(problem, routes), visits_of(problem, routes))


def _timed(problem: Problem, plan: AnyPlan) -> list[TimedRoute]:
    known = (route.written() for route in plan.routes if route.vehicle in problem.vehicle_by_id)
    return [TimedRoute(route.vehicle, tuple(timed_as_stated(route.stops)), True) for route in known if route.stops]

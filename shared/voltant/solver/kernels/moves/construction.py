"""An ant builds routes stop by stop (Caillard and Ben Chabane 2024, section 3.2)."""

from math import inf

from voltant.solver.kernels.best import make_best
from voltant.solver.kernels.data import EPSILON, NONE, Data
from voltant.solver.kernels.moves.insertion import idle_vehicle, insert_into
from voltant.solver.kernels.pheromones import trail_between
from voltant.solver.kernels.routes.editing import end_step
from voltant.solver.kernels.rules.loads import cannot_fit
from voltant.solver.kernels.support.jit import entry_point, inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import FLOAT, Work

GREEDY, ANT, IMMIGRANT = range(3)
ALPHA = 2
BETA = 4
RANDOM_CHOICE = 0.2  # how often an immigrant ignores the heuristic
FLOOR = 0.01  # of each factor of the heuristic, any of which can be 0


@entry_point(FLOAT, FLOAT, FLOAT, FLOAT, FLOAT)
def attraction(trail: float, distance: float, now: float, opens: float, closes: float) -> float:
    """The numerator of equation 2, for orders that are near, and whose windows are short and soon close."""
    heuristic = 1 / (max(distance, FLOOR) * max(closes - now, FLOOR) * max(closes - opens, FLOOR))
    return trail**ALPHA * heuristic**BETA


@kernel
def build(data: Data, work: Work, rule: int) -> None:
    """Extend the routes of vehicles that are out, then of idle ones, with the absent orders."""
    scratch = work.scratch
    kinds = len(data.first_of_kind) - 1
    for vehicle in range(len(data.vehicles)):
        if data.vehicles[vehicle].counted:
            _extend(data, work, vehicle, rule)
    kind = below(work, kinds) if rule != GREEDY else 0
    failures = 0
    while scratch.absent_count and failures < kinds and work.run.vehicles < work.run.vehicle_limit:
        vehicle = idle_vehicle(data, work, kind)
        if vehicle != NONE and not data.vehicles[vehicle].counted and _extend(data, work, vehicle, rule):
            failures = 0
        else:
            failures += 1
        kind = (kind + 1) % kinds
    end_step(data, work)
    make_best(data, work)


@kernel
def _extend(data: Data, work: Work, vehicle: int, rule: int) -> bool:
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    scratch = work.scratch
    size_before = route.length
    now = work.visits[vehicle, route.length].leave
    while True:
        count = _weigh_choices(data, work, vehicle, now, rule)
        while count:
            pick = _choose(work, count, rule)
            slot = work.spare[pick]
            order = work.absent[slot]
            if data.settings.nearest_rule and route.length and cannot_fit(van, route, data.nodes[order]):
                return route.length > size_before  # as published: an order that does not fit sends the vehicle home
            if insert_into(data, work, vehicle, order, route.length, inf):
                scratch.absent_count -= 1
                work.absent[slot] = work.absent[scratch.absent_count]
                now = scratch.last_leave if data.settings.nearest_rule else work.visits[vehicle, route.length].leave
                break
            count -= 1
            work.spare[pick] = work.spare[count]
            work.sort_keys[pick] = work.sort_keys[count]
        if count == 0:
            return route.length > size_before


@inlined
def _weigh_choices(data: Data, work: Work, vehicle: int, now: float, rule: int) -> int:
    """List in `work.spare` the absent orders that can be reached in time, with their weights in `work.sort_keys`."""
    van = data.vehicles[vehicle]
    day = data.settings
    count = 0
    here = work.visits[vehicle, work.routes[vehicle].length].node
    for slot in range(work.scratch.absent_count):
        order = work.absent[slot]
        node = data.nodes[order]
        if now + data.time[here, order] * van.pace <= node.closes + EPSILON and data.allowed[node.group, van.kind]:
            trail = 1.0
            if rule == ANT:
                trail += trail_between(work.trails, min(here, day.stops), order) / work.run.initial_trail
            closes = min(node.closes, day.closes)
            work.spare[count] = slot
            work.sort_keys[count] = attraction(trail, data.distance[here, order], now, node.opens, closes)
            count += 1
    return count


@inlined
def _choose(work: Work, count: int, rule: int) -> int:
    if rule == IMMIGRANT and uniform(work) < RANDOM_CHOICE:
        return below(work, count)
    total = 0.0
    heaviest = 0
    for pick in range(count):
        total += work.sort_keys[pick]
        if work.sort_keys[pick] > work.sort_keys[heaviest]:
            heaviest = pick
    if rule != GREEDY:
        total *= uniform(work)
        for pick in range(count):
            total -= work.sort_keys[pick]
            if total < 0:
                return pick
    return heaviest

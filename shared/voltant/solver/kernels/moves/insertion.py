"""Put an order where it costs least."""

from math import inf

from voltant.solver.kernels.data import BY_TIME, LINEAR, NONE, Data
from voltant.solver.kernels.moves.candidates import NO_RELOAD, scan_route, write_trial
from voltant.solver.kernels.moves.families import random_host, vehicle_of_family
from voltant.solver.kernels.routes.editing import adopt_trial, insert_node, set_cost
from voltant.solver.kernels.routes.labels import detour_with
from voltant.solver.kernels.routes.pricing import insert_on_duty, needs_schedule, price_trial, reprice, survey
from voltant.solver.kernels.rules.loads import surely_fits, trial_loads_fit
from voltant.solver.kernels.rules.sequences import trial_keeps_rules
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import uniform
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import SHORT_ROUTE, Work

# With more routes and stops than this, only the routes that serve a neighbour are tried at first.
_FEW_ROUTES, _FEW_STOPS = 6, 160
# Places priced approximately for an order: in a step, when many are inserted at once, and in one route.
_PLACES_A_STEP, _PLACES_AT_ONCE, _PLACES_A_ROUTE = 5, 40, 2


@inlined
def idle_vehicle(data: Data, work: Work, kind: int) -> int:
    for vehicle in range(data.first_of_kind[kind], data.first_of_kind[kind + 1]):
        if work.routes[vehicle].length == 0:
            return vehicle
    return NONE


@inlined
def insert_best(data: Data, work: Work, order: int, limit: float, blink_rate: float) -> bool:
    """Insert the order at the cheapest place found, if that adds less than `limit`."""
    if data.settings.links and work.scratch.cohesive and data.links[order].relatives:
        return _insert_with_family(data, work, order, limit, blink_rate)
    return _insert_anywhere(data, work, order, limit, blink_rate)


@kernel
def _insert_with_family(data: Data, work: Work, order: int, limit: float, blink_rate: float) -> bool:
    """Into its family's vehicle, or one that could take the whole family. Outside a step, elsewhere if that fails."""
    scratch = work.scratch
    host = vehicle_of_family(data, work, order)
    scratch.hosting = host == NONE
    if scratch.hosting:
        host = random_host(data, work, order)
    inserted = host != NONE and insert_into(data, work, host, order, 0, limit)
    if scratch.hosting and not inserted:
        inserted = _insert_anywhere(data, work, order, limit, blink_rate)
    scratch.hosting = False
    return inserted or (not scratch.undoable and _insert_anywhere(data, work, order, limit, blink_rate))


@kernel
def _insert_anywhere(data: Data, work: Work, order: int, limit: float, blink_rate: float) -> bool:
    scratch = work.scratch
    node = data.nodes[order]
    scratch.scans += 1
    large = scratch.active_count > _FEW_ROUTES and data.settings.stops > _FEW_STOPS
    # First the near routes, then all in use, and last an idle vehicle that costs more than any detour.
    for resort in range(3):
        scratch.candidate_count = 0
        bound = limit
        near = work.tuning.near if resort == 0 and large else 0
        if resort == 1 and not (large and _looks_far(work, limit)):
            continue
        near = min(near, data.neighbours.shape[1])
        busy = scratch.active_count
        if resort == 2:
            busy = 0
        elif near:
            busy = near + scratch.saved_count
        kinds = len(data.first_of_kind) - 1 if resort != 1 else 0
        may_open = work.run.vehicles < work.run.vehicle_limit and (resort == 2 or not data.settings.fewest_vehicles)
        for index in range(busy + kinds + 1):
            if index < near:
                vehicle = work.vehicle_of[data.neighbours[order, index]]
            elif index < busy:
                vehicle = work.saved[index - near].vehicle if near else work.active[index]
            elif index == busy:
                vehicle = node.home
            else:
                first = data.vehicles[data.first_of_kind[index - busy - 1]]
                if not first.counted and (first.fixed >= bound or not may_open):
                    continue
                vehicle = idle_vehicle(data, work, index - busy - 1)
            if vehicle == NONE or work.routes[vehicle].seen == scratch.scans:
                continue
            if work.routes[vehicle].length == 0 and not data.vehicles[vehicle].counted and not may_open:
                continue
            bound = scan_route(data, work, vehicle, order, 0, bound, blink_rate)
        if scratch.candidate_count and _take_best_candidate(data, work, order, bound):
            return True
    return False


@inlined
def _looks_far(work: Work, limit: float) -> bool:
    return not work.scratch.undoable or (limit == inf and uniform(work) < work.tuning.far_rate)


@kernel
def insert_into(data: Data, work: Work, vehicle: int, order: int, first: int, limit: float) -> bool:
    """Insert the order at the cheapest place of one route from `first` on, if that adds less than `limit`."""
    work.scratch.candidate_count = 0
    limit = scan_route(data, work, vehicle, order, first, limit, 0.0)
    return work.scratch.candidate_count > 0 and _take_best_candidate(data, work, order, limit)


@kernel
def _take_best_candidate(data: Data, work: Work, order: int, limit: float) -> bool:
    """Price the listed candidates, likeliest first, and insert the order at the best one under `limit`."""
    limit = min(limit, data.settings.ceiling - work.run.cost)
    count = work.scratch.candidate_count
    found = NONE
    patience = work.tuning.patience
    places = _PLACES_A_STEP if work.scratch.undoable else _PLACES_AT_ONCE
    while True:
        pick = NONE
        index = 0
        while index < count:
            if work.candidates[index].bound >= limit or _is_spent(work, work.candidates[index], places):
                count -= 1
                work.candidates[index] = work.candidates[count]
                continue
            if pick == NONE or work.candidates[index].estimate < work.candidates[pick].estimate:
                pick = index
            index += 1
        if pick == NONE:
            break
        candidate = work.candidates[pick]
        if data.settings.sequence_limits and not _keeps_rules(data, work, candidate, order):
            count -= 1
            work.candidates[pick] = work.candidates[count]
            continue
        general = not candidate.exact and _needs_schedule(data, work, candidate, order)
        route = work.routes[candidate.vehicle]
        if general and work.scratch.approximate and route.length >= SHORT_ROUTE:
            route.tried += 1
            places -= 1
        passed_over = general and found != NONE and patience <= 0
        added = inf if passed_over else _added_cost(data, work, candidate, order, limit, general)
        patience -= general and found != NONE
        count -= 1
        if added < limit:
            limit = added
            found = count
            work.chosen[0] = candidate
        work.candidates[pick] = work.candidates[count]
    if found == NONE:
        return False
    _insert(data, work, work.chosen[0], order, limit - work.chosen[0].steer)
    return True


@kernel
def _keeps_rules(data: Data, work: Work, candidate: Record, order: int) -> bool:
    """Such limits rule out so many places that those must not count among the few that a step prices."""
    if candidate.exact:
        return True
    write_trial(data, work, candidate, order)
    return trial_keeps_rules(data, work, data.vehicles[candidate.vehicle])


@inlined
def _is_spent(work: Work, candidate: Record, places: int) -> bool:
    """Whether an approximate step has priced as many places as it may, in all or in this one's route."""
    if not work.scratch.approximate or candidate.exact:
        return False
    route = work.routes[candidate.vehicle]
    return route.tried >= _PLACES_A_ROUTE or (places <= 0 and route.length >= SHORT_ROUTE)


@inlined
def _insert(data: Data, work: Work, chosen: Record, order: int, added: float) -> None:
    vehicle = chosen.vehicle
    route = work.routes[vehicle]
    cost = route.cost + added
    general = _needs_schedule(data, work, chosen, order)
    if not general:
        insert_node(data, work, vehicle, chosen.position, order)
        route.floor += chosen.estimate
    elif data.vehicles[vehicle].keeps_duty and not data.nodes[order].special and chosen.reload == NO_RELOAD:
        insert_on_duty(data, work, vehicle, chosen.position, order)
        if chosen.exact and data.settings.traffic:
            cost = work.duties[vehicle].floor
    else:
        write_trial(data, work, chosen, order)
        adopt_trial(data, work, vehicle)
        survey(data, work, vehicle)
    set_cost(work, vehicle, cost)
    times_count = data.settings.plug_limits or data.settings.traffic or data.settings.balance == BY_TIME
    must_time = general and times_count and not work.scratch.provisional
    if must_time and not reprice(data, work, vehicle, cost + 1e-5 + abs(cost) * 1e-12, False):
        # A tighter limit changes which states are kept. The route is known to work, so look harder.
        reprice(data, work, vehicle, inf, True)


@inlined
def _needs_schedule(data: Data, work: Work, candidate: Record, order: int) -> bool:
    return needs_schedule(data, work, candidate.vehicle) or data.nodes[order].special or candidate.reload != NO_RELOAD


@inlined
def _added_cost(data: Data, work: Work, candidate: Record, order: int, limit: float, general: bool) -> float:
    van = data.vehicles[candidate.vehicle]
    route = work.routes[candidate.vehicle]
    if general or not surely_fits(data, van, route, data.nodes[order].load + data.nodes[order].returned):
        write_trial(data, work, candidate, order)
        if general:
            without = route.cost - candidate.steer
            return price_trial(data, work, candidate.vehicle, without + limit) - without
        if not trial_loads_fit(data, work, van):
            return inf
    if candidate.exact:
        return candidate.bound
    if van.engine != LINEAR:
        return candidate.estimate
    allowed = (limit - candidate.bound) / van.per_distance
    return candidate.bound + van.per_distance * detour_with(
        data, work, candidate.vehicle, candidate.position, order, allowed
    )

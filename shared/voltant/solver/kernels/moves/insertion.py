"""Put an order where it costs least."""

from math import inf

from voltant.solver.kernels.data import GENERAL, LINEAR, NONE, Data
from voltant.solver.kernels.moves.candidates import NO_RELOAD, scan_route, write_trial
from voltant.solver.kernels.routes.editing import adopt_trial, insert_node, set_cost
from voltant.solver.kernels.routes.labels import detour_with
from voltant.solver.kernels.routes.pricing import reprice, search_width, trial_cost
from voltant.solver.kernels.rules.loads import surely_fits, trial_loads_fit
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import SHORT_ROUTE, Work

# With more routes and stops than this, only the routes that serve a neighbour are tried at first.
_FEW_ROUTES, _FEW_STOPS = 6, 160
_APPROXIMATE_PLACES, _APPROXIMATE_PER_ROUTE = 5, 2  # priced by the full schedule, in an approximate step


@inlined
def idle_vehicle(data: Data, work: Work, kind: int) -> int:
    for vehicle in range(data.first_of_kind[kind], data.first_of_kind[kind + 1]):
        if work.routes[vehicle].length == 0:
            return vehicle
    return NONE


@kernel
def insert_best(data: Data, work: Work, order: int, limit: float, blink_rate: float) -> bool:
    """Insert the order at the cheapest place found, if that adds less than `limit`."""
    scratch = work.scratch
    node = data.nodes[order]
    scratch.scans += 1
    large = scratch.active_count > _FEW_ROUTES and data.settings.stops > _FEW_STOPS
    # First the near routes, then all in use, and last an idle vehicle that costs more than any detour.
    for resort in range(3):
        scratch.candidate_count = 0
        bound = limit
        near = work.tuning.near if resort == 0 and large else 0
        if resort == 1 and (not large or (limit < inf and scratch.undoable)):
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
        if scratch.candidate_count and take_best_candidate(data, work, order, bound):
            return True
    return False


@kernel
def take_best_candidate(data: Data, work: Work, order: int, limit: float) -> bool:
    """Price the listed candidates, likeliest first, and insert the order at the best one under `limit`."""
    limit = min(limit, data.settings.ceiling - work.run.cost)
    count = work.scratch.candidate_count
    found = NONE
    patience = work.tuning.patience
    tried = 0
    while True:
        pick = NONE
        index = 0
        while index < count:
            if work.candidates[index].bound >= limit:
                count -= 1
                work.candidates[index] = work.candidates[count]
                continue
            if pick == NONE or work.candidates[index].estimate < work.candidates[pick].estimate:
                pick = index
            index += 1
        if pick == NONE:
            break
        candidate = work.candidates[pick]
        general = not candidate.exact and _needs_schedule(data, work, candidate, order)
        route = work.routes[candidate.vehicle]
        approximate = general and work.scratch.approximate and route.length >= SHORT_ROUTE
        passed_over = (general and patience <= 0) or (
            approximate and (route.tried == _APPROXIMATE_PER_ROUTE or tried == _APPROXIMATE_PLACES)
        )
        if approximate and not passed_over:
            route.tried += 1
            tried += 1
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
    chosen = work.chosen[0]
    route = work.routes[chosen.vehicle]
    if _needs_schedule(data, work, chosen, order):
        write_trial(data, work, chosen, order)
        adopt_trial(data, work, chosen.vehicle)
        cost = route.cost + limit
        if not reprice(data, work, chosen.vehicle, cost + 1e-5 + abs(cost) * 1e-12, False):
            # A tighter limit changes which states are kept. The route is known to work, so look harder.
            reprice(data, work, chosen.vehicle, inf, True)
    else:
        insert_node(data, work, chosen.vehicle, chosen.position, order)
        route.floor += chosen.estimate
        set_cost(work, chosen.vehicle, route.cost + limit)
    return True


@inlined
def _needs_schedule(data: Data, work: Work, candidate: Record, order: int) -> bool:
    special = work.routes[candidate.vehicle].special > 0 or data.nodes[order].special or candidate.reload != NO_RELOAD
    return special or data.vehicles[candidate.vehicle].engine == GENERAL


@inlined
def _added_cost(data: Data, work: Work, candidate: Record, order: int, limit: float, general: bool) -> float:
    van = data.vehicles[candidate.vehicle]
    route = work.routes[candidate.vehicle]
    if general or not surely_fits(data, van, route, data.nodes[order].load):
        write_trial(data, work, candidate, order)
        if general:
            return trial_cost(data, work, candidate.vehicle, route.cost + limit, search_width(work), False) - route.cost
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

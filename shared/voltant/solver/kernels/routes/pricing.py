"""The cost of a route, by the cheapest engine that knows all of its rules."""

from math import inf

from voltant.solver.kernels.data import GENERAL, LINEAR, Data
from voltant.solver.kernels.routes.bounds import update_bounds
from voltant.solver.kernels.routes.duty import move_cost, update_duty
from voltant.solver.kernels.routes.editing import copy_to_trial, set_cost
from voltant.solver.kernels.routes.labels import route_detour
from voltant.solver.kernels.routes.schedule import schedule_trial
from voltant.solver.kernels.routes.timetable import write_timetable
from voltant.solver.kernels.rules.loads import count_load, surely_fits, trial_loads_fit
from voltant.solver.kernels.rules.plugs import cancel_bookings
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import scramble
from voltant.solver.kernels.work import APPROXIMATE, NARROW, SHORT_ROUTE, WIDE, Work


@inlined
def search_width(work: Work) -> int:
    """How many states to keep for the trial route."""
    return APPROXIMATE if work.scratch.approximate and work.scratch.trial_size > SHORT_ROUTE else NARROW


@inlined
def trial_cost(data: Data, work: Work, vehicle: int, limit: float, width: int, timetable: bool) -> float:
    """The cost of `work.trial` by the full schedule, or infinity unless that is under `limit`.

    With `timetable` its events are written and its plugs booked.
    """
    van = data.vehicles[vehicle]
    fixed = van.fixed
    key = van.kind * WIDE + width
    for position in range(work.scratch.trial_size):
        node = data.nodes[work.trial[position]]
        fixed += move_cost(data, node, vehicle)
        key = scramble(key ^ node.key)
    memo = work.memo[key & (len(work.memo) - 1)]
    remembers = not (timetable or data.settings.plug_limits or data.settings.nearest_rule)
    if remembers and memo.key == key and (memo.exact or memo.cost >= limit - fixed):
        return fixed + memo.cost if memo.exact and fixed + memo.cost < limit else inf
    cost = schedule_trial(data, work, vehicle, limit - fixed, width)
    if remembers:
        memo.key = key
        memo.exact = cost < inf
        memo.cost = min(cost, limit - fixed)
    if timetable and cost < inf:
        write_timetable(data, work, vehicle)
    return fixed + cost


@kernel
def reprice(data: Data, work: Work, vehicle: int, limit: float, thorough: bool) -> bool:
    """Work out a changed route's bounds, totals and cost. False if it cannot be driven for under `limit`.

    `thorough` asks the full schedule, with many states, whatever the route, and writes its timetable.
    """
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    in_time = update_bounds(data, work, vehicle, 1, route.length + 1)
    route.delivered = route.collected = distance = busy = moves = 0.0
    route.special = 0
    for position in range(1, route.length + 2):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        count_load(route, node)
        route.special += node.special
        distance += visit.distance
        busy += visit.time * van.pace + node.service
        moves += move_cost(data, node, vehicle)
    simple = van.keeps_duty and update_duty(data, work, vehicle) and route.special == 0 and distance < inf
    if route.length == 0 and not van.counted:
        if data.settings.plug_limits:
            cancel_bookings(work, vehicle)
        route.floor = 0.0
        route.must_charge = False
        set_cost(work, vehicle, 0.0)
        return True
    shortfall = van.consumption * distance - van.charge + van.reserve
    route.must_charge = shortfall > 0
    route.floor = van.fixed + moves + van.per_distance * distance + van.per_time * busy
    if route.must_charge and van.rest_closes == inf:
        route.floor += van.energy_cost * shortfall
    cost = inf
    if thorough:
        copy_to_trial(work, vehicle)
        # The limit is only a hint here. Fewer states succeed where many run out of room.
        for bound, width in ((limit, WIDE), (inf, WIDE), (inf, NARROW)):
            if cost == inf:
                cost = trial_cost(data, work, vehicle, bound, width, True)
    elif simple:
        if _loads_fit(data, work, vehicle):
            cost = work.duties[vehicle].floor
            if data.settings.plug_limits:
                cancel_bookings(work, vehicle)
    elif in_time and (van.engine == GENERAL or route.special):
        copy_to_trial(work, vehicle)
        for width in (APPROXIMATE, NARROW):
            if cost == inf and width >= search_width(work):
                cost = trial_cost(data, work, vehicle, limit, width, data.settings.plug_limits)
    elif in_time and distance < inf and _loads_fit(data, work, vehicle):
        cost = route.floor
        if van.engine == LINEAR:
            cost += van.per_distance * route_detour(data, work, vehicle)
    if not cost < inf:
        return False
    route.floor = min(route.floor, cost)
    set_cost(work, vehicle, cost)
    return True


@inlined
def _loads_fit(data: Data, work: Work, vehicle: int) -> bool:
    van = data.vehicles[vehicle]
    if surely_fits(data, van, work.routes[vehicle], 0.0):
        return True
    copy_to_trial(work, vehicle)
    return trial_loads_fit(data, work, van)

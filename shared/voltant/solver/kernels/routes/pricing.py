"""The cost of a route, by the cheapest engine that knows all of its rules."""

from math import inf

from voltant.solver.kernels.data import GENERAL, LINEAR, NONE, RELOAD, Data
from voltant.solver.kernels.routes.bounds import update_bounds
from voltant.solver.kernels.routes.duty import move_cost, update_duty
from voltant.solver.kernels.routes.editing import copy_to_trial, insert_node, set_cost
from voltant.solver.kernels.routes.estimate import estimate_trial
from voltant.solver.kernels.routes.labels import route_detour
from voltant.solver.kernels.routes.schedule import schedule_trial
from voltant.solver.kernels.routes.stages import UNKNOWN
from voltant.solver.kernels.routes.timetable import write_timetable
from voltant.solver.kernels.rules.limits import stops_break_limit
from voltant.solver.kernels.rules.loads import count_load, surely_fits, trial_loads_fit
from voltant.solver.kernels.rules.plugs import cancel_bookings
from voltant.solver.kernels.rules.shifts import departure
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import scramble
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import APPROXIMATE, NARROW, SHORT_ROUTE, WIDE, Work

_SHORTEST_ESTIMATED = 6  # stops
_ESTIMATE_MARGIN = 0.01  # of a route's running cost


@inlined
def is_estimated(work: Work, length: int) -> bool:
    return work.scratch.approximate and length >= _SHORTEST_ESTIMATED


@inlined
def needs_schedule(data: Data, work: Work, vehicle: int) -> bool:
    return data.vehicles[vehicle].engine == GENERAL or work.routes[vehicle].special > 0


@inlined
def price_trial(data: Data, work: Work, vehicle: int, limit: float) -> float:
    """The cost of `work.trial`, as carefully as this step asks, or infinity unless that is under `limit`."""
    # Without allowing for this, a route that the estimate misjudges would seem to lose by every change.
    overestimate = work.routes[vehicle].overestimate
    if is_estimated(work, work.scratch.trial_size) and overestimate < inf:
        estimate = estimate_trial(data, work, vehicle, limit + overestimate)
        if estimate != UNKNOWN and (estimate == inf or work.scratch.provisional):
            return estimate - overestimate
        limit = min(limit, _just_above(data.vehicles[vehicle], estimate))
    return _scheduled_cost(data, work, vehicle, limit, _search_width(work), False)


@inlined
def _just_above(van: Record, estimate: float) -> float:
    """A limit that the true cost will most likely keep to. The schedule is far quicker for having one."""
    if estimate == UNKNOWN or estimate == inf:  # noqa: SIM109
        return inf
    return estimate + _ESTIMATE_MARGIN * abs(estimate - van.fixed) + 1e-4


@inlined
def _search_width(work: Work) -> int:
    """How many states to keep for the trial route."""
    return APPROXIMATE if work.scratch.approximate and work.scratch.trial_size > SHORT_ROUTE else NARROW


@kernel
def _scheduled_cost(data: Data, work: Work, vehicle: int, limit: float, width: int, timetable: bool) -> float:
    """The cost of `work.trial` by the full schedule, or infinity unless that is under `limit`.

    Also sets `scratch.leaves` and `scratch.day`. With `timetable` its events are written and its plugs booked.
    """
    van = data.vehicles[vehicle]
    scratch = work.scratch
    fixed = van.fixed
    key = van.kind * WIDE + width
    for position in range(work.scratch.trial_size):
        node = data.nodes[work.trial[position]]
        fixed += move_cost(data, node, vehicle)
        key = scramble(key ^ node.key)
    memo = work.memo[key & (len(work.memo) - 1)]
    remembers = not (timetable or data.settings.plug_limits or data.settings.nearest_rule)
    if remembers and memo.key == key and (memo.exact or memo.cost >= limit - fixed):
        scratch.leaves = memo.leaves
        scratch.day = memo.day
        return fixed + memo.cost if memo.exact and fixed + memo.cost < limit else inf
    cost = schedule_trial(data, work, vehicle, limit - fixed, width)
    if cost < inf:
        scratch.leaves = departure(van, work.states[work.frontier[0]])
        scratch.day = work.states[work.frontier[0]].busy
    if remembers:
        memo.key = key
        memo.leaves = scratch.leaves
        memo.day = scratch.day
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
    in_time, simple = survey(data, work, vehicle)
    if data.settings.screens and stops_break_limit(data, work, vehicle, NONE):
        return False
    unused = route.length == 0 and not van.counted
    cost = inf
    if unused:
        cost = 0.0
    elif thorough:
        copy_to_trial(work, vehicle)
        # The limit is only a hint here. Fewer states succeed where many run out of room.
        for bound, width in ((limit, WIDE), (inf, WIDE), (inf, NARROW), (inf, APPROXIMATE)):
            if cost == inf:
                cost = _scheduled_cost(data, work, vehicle, bound, width, True)
    elif simple:
        if _loads_fit(data, work, vehicle):
            cost = work.duties[vehicle].floor
    elif in_time and needs_schedule(data, work, vehicle):
        copy_to_trial(work, vehicle)
        cost = _general_cost(data, work, vehicle, limit)
    elif in_time and route.floor < inf and _loads_fit(data, work, vehicle):
        cost = route.floor
        if van.engine == LINEAR:
            cost += van.per_distance * route_detour(data, work, vehicle)
    if not cost < inf:
        return False
    if (unused or (simple and not thorough)) and not work.scratch.provisional:
        route.overestimate = route.paused = 0.0
        if data.settings.plug_limits:
            cancel_bookings(work, vehicle)
    elif van.keeps_duty and not work.scratch.provisional:
        _note_times(data, work, vehicle)
    set_cost(work, vehicle, cost)
    return True


@inlined
def _note_times(data: Data, work: Work, vehicle: int) -> None:
    """Of a route that the schedule has just priced."""
    route = work.routes[vehicle]
    if data.settings.traffic and route.leaves != work.scratch.leaves:
        route.leaves = work.scratch.leaves
        update_duty(data, work, vehicle)
    route.paused = work.scratch.day - work.duties[vehicle].day


@inlined
def _general_cost(data: Data, work: Work, vehicle: int, limit: float) -> float:
    scratch = work.scratch
    width = _search_width(work)
    if scratch.provisional:
        cost = price_trial(data, work, vehicle, limit)
        if cost == inf and limit < inf:  # with a limit, the caller expects the route to work
            cost = _scheduled_cost(data, work, vehicle, limit, width, False)
        return cost
    estimate = UNKNOWN
    if scratch.trial_size >= _SHORTEST_ESTIMATED and not data.settings.nearest_rule:
        estimate = estimate_trial(data, work, vehicle, inf)
    likely = _just_above(data.vehicles[vehicle], estimate)
    cost = inf
    if likely < limit:
        cost = _scheduled_cost(data, work, vehicle, likely, width, data.settings.plug_limits)
    if cost == inf:
        cost = _scheduled_cost(data, work, vehicle, limit, width, data.settings.plug_limits)
    if cost < inf:
        work.routes[vehicle].overestimate = max(0.0, estimate - cost)
    return cost


@kernel
def survey(data: Data, work: Work, vehicle: int) -> tuple[bool, bool]:
    """Work out a changed route's bounds and totals. Says whether it may be in time, and whether its duty prices it."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    in_time = update_bounds(data, work, vehicle, 1, route.length + 1)
    route.delivered = route.collected = distance = busy = moves = 0.0
    route.special = route.reloads = 0
    for position in range(1, route.length + 2):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        count_load(route, node)
        route.special += node.special
        route.reloads += node.role == RELOAD
        distance += visit.distance
        busy += visit.time * van.pace + node.service
        moves += move_cost(data, node, vehicle)
    _set_floor(van, route, van.fixed + moves, distance, busy)
    simple = van.keeps_duty and update_duty(data, work, vehicle) and route.special == 0 and distance < inf
    return in_time, simple and trusts_duty(data, work)


@inlined
def trusts_duty(data: Data, work: Work) -> bool:
    """In traffic a simple route's duty is only an estimate."""
    return work.scratch.provisional or not data.settings.traffic


@inlined
def _set_floor(van: Record, route: Record, fixed: float, distance: float, busy: float) -> None:
    shortfall = van.consumption * distance - van.charge + van.reserve
    route.must_charge = shortfall > 0
    route.floor = fixed + van.per_distance * distance + van.per_time * busy
    if route.must_charge and van.rest_closes == inf:
        route.floor += van.energy_cost * shortfall
    if distance == inf:
        route.floor = inf
    if route.length == 0 and not van.counted:
        route.floor = 0.0
        route.must_charge = False


@inlined
def insert_on_duty(data: Data, work: Work, vehicle: int, position: int, node: int) -> None:
    """`insert_node` and `survey` in one, for a vehicle that keeps its duty."""
    route = work.routes[vehicle]
    duty = work.duties[vehicle]
    insert_node(data, work, vehicle, position, node)
    update_duty(data, work, vehicle)
    _set_floor(data.vehicles[vehicle], route, duty.fixed, duty.distance, work.spans[vehicle, route.length + 1].busy)


@inlined
def _loads_fit(data: Data, work: Work, vehicle: int) -> bool:
    van = data.vehicles[vehicle]
    if surely_fits(data, van, work.routes[vehicle], 0.0):
        return True
    copy_to_trial(work, vehicle)
    return trial_loads_fit(data, work, van)

"""The places where an order might go, with an estimate of what each would cost."""

from math import inf

from voltant.solver.kernels.data import EPSILON, NONE, PLAIN, Data
from voltant.solver.kernels.moves.families import may_host
from voltant.solver.kernels.routes.bounds import can_go_on, start_at
from voltant.solver.kernels.routes.duty import is_simple, least_cost, leg_and_work, move_cost, shortest_day, tail_with
from voltant.solver.kernels.routes.editing import has_room
from voltant.solver.kernels.routes.pricing import is_estimated, trusts_duty
from voltant.solver.kernels.rules.balance import steer
from voltant.solver.kernels.rules.breaks import leave_rested
from voltant.solver.kernels.rules.limits import is_too_far, stops_break_limit
from voltant.solver.kernels.rules.links import first_place
from voltant.solver.kernels.rules.loads import cannot_fit, fits_after, returns_cannot_fit, surely_fits
from voltant.solver.kernels.rules.setups import work_time
from voltant.solver.kernels.rules.traffic import drive_time
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import uniform
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

NO_RELOAD, RELOAD_BEFORE, RELOAD_AFTER = range(3)


@inlined
def add_candidate(
    work: Work, vehicle: int, position: int, drop_position: int, reload: int, estimate: float, bound: float, exact: bool
) -> None:
    scratch = work.scratch
    slot = scratch.candidate_count
    if slot == len(work.candidates):
        slot = int(uniform(work) * slot)
        if work.candidates[slot].estimate <= estimate:
            return
    else:
        scratch.candidate_count += 1
    candidate = work.candidates[slot]
    candidate.vehicle = vehicle
    candidate.position = position
    candidate.drop_position = drop_position
    candidate.reload = reload
    candidate.estimate = estimate
    candidate.bound = bound
    candidate.steer = 0.0
    candidate.exact = exact


@inlined
def _added_cost(van: Record, route: Record, distance: float, time: float, service: float) -> float:
    cost = van.per_distance * distance + van.per_time * (time * van.pace + service)
    if route.must_charge and van.rest_closes == inf:
        cost += van.energy_cost * van.consumption * distance
    return cost


@inlined
def _opening_cost(data: Data, work: Work, vehicle: int, node: Record) -> float:
    """What it costs to give the order to this vehicle at all. An idle one's empty route is not yet paid for."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    cost = move_cost(data, node, vehicle)
    if route.length == 0 and not van.counted:
        end = work.visits[vehicle, 1]
        cost += van.fixed + _added_cost(van, route, end.distance, end.time, 0.0)
    return cost


@inlined
def scan_route(data: Data, work: Work, vehicle: int, order: int, first: int, limit: float, blink_rate: float) -> float:
    """List the places from `first` on that might cost under `limit`. Returns a lower limit if one surely does."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    node = data.nodes[order]
    route.seen = work.scratch.scans
    route.tried = 0
    if cannot_fit(van, route, node) or not data.allowed[node.group, van.kind] or not has_room(work, route.length + 1):
        return limit
    if data.settings.screens:
        return _screen_and_scan(data, work, vehicle, order, first, limit, blink_rate)
    return _scan_places(data, work, vehicle, order, first, limit, blink_rate)


@kernel
def _screen_and_scan(
    data: Data, work: Work, vehicle: int, order: int, first: int, limit: float, blink_rate: float
) -> float:
    """With the rules that judge the whole route first."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    node = data.nodes[order]
    scratch = work.scratch
    if stops_break_limit(data, work, vehicle, order) or returns_cannot_fit(van, route, node):
        return limit
    if data.settings.links and not scratch.unlinked:
        allowed_from = first_place(data, work, vehicle, order)
        if allowed_from == NONE or (scratch.hosting and not may_host(data, work, vehicle, order)):
            return limit
        first = max(first, allowed_from)
    steered = steer(data, work, vehicle, node) if scratch.steering > 0 else 0.0
    listed = scratch.candidate_count
    limit = _scan_places(data, work, vehicle, order, first, limit - steered, blink_rate) + steered
    for index in range(listed, scratch.candidate_count):
        candidate = work.candidates[index]
        candidate.steer = steered
        candidate.estimate += steered
        candidate.bound += steered
    return limit


@inlined
def _scan_places(
    data: Data, work: Work, vehicle: int, order: int, first: int, limit: float, blink_rate: float
) -> float:
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    node = data.nodes[order]
    opening = _opening_cost(data, work, vehicle, node)
    slack = route.cost - route.floor
    if node.partner != NONE or van.reload != NONE:
        _scan_compound(data, work, vehicle, order, first, opening, limit + slack)
        if node.partner != NONE:
            return limit
    if van.keeps_duty:
        return _scan_on_duty(data, work, vehicle, order, first, limit, blink_rate)
    exact = van.engine == PLAIN and route.special == 0 and not node.special
    exact = exact and surely_fits(data, van, route, node.load + node.returned)
    ready = node.opens + node.service - EPSILON
    for position in range(first, route.length + 1):
        before = work.visits[vehicle, position]
        if before.leave > node.closes + EPSILON:
            break
        after = work.visits[vehicle, position + 1]
        there = data.distance_to[order, before.node]
        back = data.distance[order, after.node]
        # One test that nearly always holds is quicker than two that the processor cannot foresee.
        if (after.latest < ready) | (opening + van.per_distance * (there + back - after.distance) - slack >= limit):
            continue
        time_there = data.time_to[order, before.node]
        time_back = data.time[order, after.node]
        start, full = start_at(van, node, before.leave, before.leave_full, time_there, there)
        if start > node.closes + EPSILON:
            continue
        if not can_go_on(data, van, after, start + node.service, full + node.service, time_back, back):
            continue
        added = _added_cost(
            van, route, there + back - after.distance, time_there + time_back - after.time, node.service
        )
        if opening + added - slack < limit and uniform(work) >= blink_rate:
            add_candidate(work, vehicle, position, NONE, NO_RELOAD, opening + added, opening + added - slack, False)
            if exact:
                limit = opening + added + EPSILON * (1 + abs(opening))
    return limit


@kernel
def _scan_on_duty(
    data: Data, work: Work, vehicle: int, order: int, first: int, limit: float, blink_rate: float
) -> float:
    """`scan_route` for a vehicle whose time on duty counts, waiting included."""
    if data.settings.detailed:  # as in `update_duty`
        return _scan_spans(data, work, vehicle, order, first, limit, blink_rate, True)
    return _scan_spans(data, work, vehicle, order, first, limit, blink_rate, False)


@inlined
def _scan_spans(
    data: Data, work: Work, vehicle: int, order: int, first: int, limit: float, blink_rate: float, detailed: bool
) -> float:
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    duty = work.duties[vehicle]
    node = data.nodes[order]
    fixed = duty.fixed + move_cost(data, node, vehicle)
    trusted = not detailed or trusts_duty(data, work)
    ordinary = route.special == 0 and not node.special and trusted
    weighs = detailed and data.settings.returns and data.settings.one_load and van.reload == NONE
    fits = weighs or surely_fits(data, van, route, node.load + node.returned)
    # Leaving at another time may spare the route all of its delay, so a careful bound leaves that out.
    delay_cost = van.per_time + van.per_work
    slack = route.cost - duty.floor + (0.0 if trusted else delay_cost * duty.delay)
    # The spans know no break at a charger, so only an approximate step may go by them.
    minds_break = van.rest_closes < inf and is_estimated(work, route.length + 1)
    for position in range(first, route.length + 1):
        before = work.visits[vehicle, position]
        if before.leave > node.closes + EPSILON:
            break
        after = work.visits[vehicle, position + 1]
        there = data.distance_to[order, before.node]
        back = data.distance[order, after.node]
        detour = there + back - after.distance
        in_time = after.latest >= node.opens + node.service - EPSILON
        if not in_time & (van.per_distance * detour - slack < limit):
            continue
        time_there = data.time_to[order, before.node]
        time_back = data.time[order, after.node]
        start, full = start_at(van, node, before.leave, before.leave_full, time_there, there)
        if start > node.closes + EPSILON:
            continue
        if not can_go_on(data, van, after, start + node.service, full + node.service, time_back, back):
            continue
        distance = duty.distance + detour
        if not van.can_charge and van.consumption * distance > van.charge - van.first_reserve + EPSILON:
            continue
        if is_too_far(van, distance) or (weighs and not fits_after(van, work.details[vehicle, position], node)):
            continue
        head = work.spans[vehicle, position]
        tail = work.spans[vehicle, position + 1]
        following = data.nodes[after.node]
        service = node.service
        busy_after = tail.busy_after
        arrive_by = tail.arrive_by
        end_from = tail.end_from
        if detailed and data.settings.varied_work:
            service = work_time(data, van, node, before.node, there)
            next_service = work_time(data, van, following, order, back)
            busy_after, arrive_by, end_from = tail_with(
                tail, work.details[vehicle, position + 1], following, next_service
            )
        best_there = time_there = time_there * van.pace
        best_back = time_back = time_back * van.pace
        leave = max(head.ready, node.release)
        if detailed:
            time_there = drive_time(data, leave, best_there)
        arrive = leave + time_there
        start = max(arrive, node.opens)
        leave = max(start + service, following.release)
        if detailed:
            time_back = drive_time(data, leave, best_back)
        onward = leave + time_back
        in_time = start <= node.closes + EPSILON and onward <= arrive_by + EPSILON
        if detailed and work.scratch.approximate and not in_time:  # the time bounds know nothing of the details
            continue
        if minds_break and onward > tail.unrested_by + EPSILON:
            rested = max(head.rested, node.release) + time_there
            if leave_rested(van, node.opens, node.closes, service, arrive, rested) + time_back > arrive_by:
                continue
        delay = 0.0
        if not trusted:
            delay = duty.delay + time_there - best_there + time_back - best_back
        elif detailed and work.details[vehicle, position].clock > head.ready:
            leave = max(work.details[vehicle, position].clock, node.release)
            time_there = drive_time(data, leave, best_there)
            time_back = drive_time(data, max(leave + time_there, node.opens) + service, best_back)
        busy = head.busy + time_there + service + time_back
        leave_by = min(head.leave_by, node.closes - head.busy - time_there, arrive_by - busy)
        busy += busy_after
        earliest_end = max(onward + busy_after, end_from)
        day = shortest_day(van, busy, earliest_end, leave_by)
        driving = duty.driving + time_there + time_back - leg_and_work(data, work, vehicle, position + 1, detailed)[0]
        floor = least_cost(van, fixed, distance, driving, busy, day)
        bound = floor - route.cost
        if not trusted:
            bound -= delay_cost * delay
        if bound < limit and day - delay <= van.longest + EPSILON and uniform(work) >= blink_rate:
            exact = ordinary and in_time and is_simple(van, distance, driving, earliest_end)
            add_candidate(work, vehicle, position, NONE, NO_RELOAD, floor - duty.floor, bound, exact)
            if exact and fits:
                limit = bound + EPSILON + abs(floor) * 1e-15
    return limit


@kernel
def _scan_compound(data: Data, work: Work, vehicle: int, order: int, first: int, opening: float, limit: float) -> None:
    """Places for more than one node: with the order's drop-off, or with a reload just before or after it."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    drop = data.nodes[order].partner
    if not has_room(work, route.length + 3):
        return
    for reload in range(3 if van.reload != NONE else 1):
        if reload == NO_RELOAD and drop == NONE:
            continue
        for position in range(first, route.length + 1):
            before = work.visits[vehicle, position]
            here = before.node
            leave = before.leave
            full = before.leave_full
            cost = opening
            if reload == RELOAD_BEFORE:
                if here == van.reload:
                    continue
                leave, full, cost = _pass(data, van, route, here, van.reload, leave, full, cost)
                here = van.reload
            leave, full, cost = _pass(data, van, route, here, order, leave, full, cost)
            here = order
            ride = 0.0
            for last in range(position, route.length + 1):
                if leave == inf or ride > data.nodes[order].longest_ride + EPSILON:
                    break
                after = work.visits[vehicle, last + 1]
                cost -= _added_cost(van, route, after.distance, after.time, 0.0)
                tail = here
                tail_leave = leave
                tail_full = full
                total = cost
                for following in (drop, van.reload if reload == RELOAD_AFTER else NONE):
                    if following != NONE:
                        tail_leave, tail_full, total = _pass(
                            data, van, route, tail, following, tail_leave, tail_full, total
                        )
                        tail = following
                time = data.time[tail, after.node]
                distance = data.distance[tail, after.node]
                total += _added_cost(van, route, distance, time, 0.0)
                twice = tail == after.node  # two reloads in a row
                if total < limit and not twice and can_go_on(data, van, after, tail_leave, tail_full, time, distance):
                    drop_position = last if drop != NONE else NONE
                    bound = total - (route.cost - route.floor)
                    add_candidate(work, vehicle, position, drop_position, reload, total, bound, False)
                if drop == NONE:
                    break
                leave, full, cost = _pass(data, van, route, here, after.node, leave, full, cost)
                cost -= van.per_time * data.nodes[after.node].service
                ride += data.time[here, after.node] * van.pace + data.nodes[after.node].service
                here = after.node


@kernel
def _pass(
    data: Data, van: Record, route: Record, origin: int, target: int, leave: float, full: float, cost: float
) -> tuple[float, float, float]:
    """Go to a node and serve it. The time of leaving is infinite if its window is missed."""
    node = data.nodes[target]
    time = data.time[origin, target]
    distance = data.distance[origin, target]
    start, full = start_at(van, node, leave, full, time, distance)
    leave = start + node.service if start <= node.closes + EPSILON else inf
    return leave, full + node.service, cost + _added_cost(van, route, distance, time, node.service)


@kernel
def write_trial(data: Data, work: Work, candidate: Record, order: int) -> None:
    """The candidate's route with the order in it."""
    vehicle = candidate.vehicle
    size = 0
    reload = data.vehicles[vehicle].reload
    last = max(candidate.position, candidate.drop_position)
    for position in range(work.routes[vehicle].length + 1):
        if position > 0:
            work.trial[size] = work.visits[vehicle, position].node
            size += 1
        if position == candidate.position:
            if candidate.reload == RELOAD_BEFORE:
                work.trial[size] = reload
                size += 1
            work.trial[size] = order
            size += 1
        if position == candidate.drop_position:
            work.trial[size] = data.nodes[order].partner
            size += 1
        if position == last and candidate.reload == RELOAD_AFTER:
            work.trial[size] = reload
            size += 1
    work.scratch.trial_size = size

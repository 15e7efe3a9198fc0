"""Time on duty without the full schedule.

A route that is left at time t ends at max(t + busy, earliest end), where `busy` is its time without waiting. So its
shortest day is max(busy, earliest end - latest departure), and an insertion changes all three in constant time.
That prices a route exactly if it needs no charging and no break, and bounds the cost of any other.

In traffic the earliest and latest times stay exact. The busy time is then that of leaving when the route last did,
which is near enough to steer a provisional step.
"""

from math import inf

from voltant.solver.kernels.data import EPSILON, Data
from voltant.solver.kernels.rules.breaks import latest_unrested, leave_rested, start_rested
from voltant.solver.kernels.rules.limits import is_too_far
from voltant.solver.kernels.rules.loads import update_heaviest
from voltant.solver.kernels.rules.pauses import least_pause
from voltant.solver.kernels.rules.setups import work_time
from voltant.solver.kernels.rules.traffic import drive_back, drive_on
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@kernel
def update_duty(data: Data, work: Work, vehicle: int) -> bool:
    """Work out the route's spans and floor. True if the floor is its cost, special nodes, loads and traffic aside."""
    if data.settings.detailed:  # each call gets machine code of its own, so other problems pay nothing for the details
        return _update_spans(data, work, vehicle, True)
    return _update_spans(data, work, vehicle, False)


@inlined
def _update_spans(data: Data, work: Work, vehicle: int, detailed: bool) -> bool:
    van = data.vehicles[vehicle]
    duty = work.duties[vehicle]
    end = work.routes[vehicle].length + 1
    duty.delay = _update_details(data, work, vehicle) if detailed else 0.0
    fixed = van.fixed
    distance = driving = busy = 0.0
    ready = van.opens
    rested = start_rested(van, ready)
    leave_by = van.opens if van.out else inf
    in_time = True
    period = 0
    for position in range(end + 1):
        if position > 0:
            visit = work.visits[vehicle, position]
            node = data.nodes[visit.node]
            closes = node.closes if position < end else van.closes
            time, service = leg_and_work(data, work, vehicle, position, detailed)
            ready = max(ready, node.release)
            earliest_time = time
            if detailed and data.settings.traffic and work.details[vehicle, position - 1].clock > ready:
                earliest_time, period = drive_on(data, period, ready, visit.time * van.pace)
            arrive = ready + earliest_time
            start = max(arrive, node.opens)
            if van.rest_closes < inf:
                rested = max(rested, node.release) + earliest_time
                rested = leave_rested(van, node.opens, closes, service, arrive, rested)
            in_time &= start <= closes + 2 * EPSILON
            leave_by = min(leave_by, closes - busy - time)
            ready = start + service
            busy += time + service
            fixed += move_cost(data, node, vehicle)
            distance += visit.distance
            driving += time
        span = work.spans[vehicle, position]
        span.busy = busy
        span.ready = ready
        span.rested = rested
        span.leave_by = leave_by
    _update_tails(data, work, vehicle, detailed)
    duty.fixed = fixed
    duty.distance = distance
    duty.driving = driving
    duty.day = day = shortest_day(van, busy, ready, leave_by)
    duty.floor = least_cost(van, duty.fixed, duty.distance, duty.driving, busy, day)
    if end == 1 and not van.counted:
        duty.floor = 0.0
    return in_time and day <= van.longest + EPSILON and is_simple(van, distance, driving, ready)


@kernel
def _update_details(data: Data, work: Work, vehicle: int) -> float:
    """All but those that `_update_tails` writes. Returns the delay."""
    van = data.vehicles[vehicle]
    clock = work.details[vehicle, 0].clock = max(van.opens, work.routes[vehicle].leaves)
    delay = 0.0
    period = 0
    for position in range(1, work.routes[vehicle].length + 2):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        detail = work.details[vehicle, position]
        clock = max(clock, node.release)
        detail.time, period = drive_on(data, period, clock, visit.time * van.pace)
        detail.work = work_time(data, van, node, work.visits[vehicle, position - 1].node, visit.distance)
        detail.clock = clock = max(clock + detail.time, node.opens) + detail.work
        delay += detail.time - visit.time * van.pace
    if data.settings.returns:
        update_heaviest(data, work, vehicle)
    return delay if delay < inf else 0.0


@inlined
def leg_and_work(data: Data, work: Work, vehicle: int, position: int, detailed: bool) -> tuple[float, float]:
    """The time of the leg into a visit, and that at its door."""
    if detailed:
        detail = work.details[vehicle, position]
        return detail.time, detail.work
    visit = work.visits[vehicle, position]
    return visit.time * data.vehicles[vehicle].pace, data.nodes[visit.node].service


@inlined
def _update_tails(data: Data, work: Work, vehicle: int, detailed: bool) -> None:
    van = data.vehicles[vehicle]
    busy = 0.0
    arrive_by = van.closes
    unrested_by = min(van.closes, van.rest_closes)
    end_from = -inf
    period = 0
    length = work.routes[vehicle].length
    for position in range(length + 1, 0, -1):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        time, service = leg_and_work(data, work, vehicle, position, detailed)
        if van.rest_closes < inf and position <= length:
            unrested_by = latest_unrested(van, node.opens, node.closes, service, arrive_by, unrested_by)
        if detailed:
            work.details[vehicle, position].onward_by = arrive_by
            work.details[vehicle, position].later_end = end_from
        busy += service
        arrive_by = min(arrive_by - service, node.closes)
        end_from = max(end_from, node.opens + busy)
        span = work.spans[vehicle, position]
        span.busy_after = busy
        span.arrive_by = arrive_by
        span.unrested_by = unrested_by
        span.end_from = end_from
        busy += time
        if detailed:
            time, period = drive_back(data, period, arrive_by, visit.time * van.pace)
        arrive_by -= time
        unrested_by -= time
        end_from = max(end_from, node.release + busy)


@inlined
def tail_with(span: Record, detail: Record, node: Record, service: float) -> tuple[float, float, float]:
    """A span's `busy_after`, `arrive_by` and `end_from` if the work at its door took that long instead."""
    busy_after = span.busy_after + service - detail.work
    arrive_by = min(node.closes, detail.onward_by - service)
    if arrive_by < node.opens - EPSILON:
        arrive_by = -inf
    return busy_after, arrive_by, max(detail.later_end, node.opens + busy_after)


@inlined
def move_cost(data: Data, node: Record, vehicle: int) -> float:
    if node.home < 0 or node.home == vehicle:
        return 0.0
    return data.settings.move_cost


@inlined
def shortest_day(van: Record, busy: float, earliest_end: float, leave_by: float) -> float:
    return max(busy, earliest_end - max(leave_by, van.opens))


@inlined
def is_simple(van: Record, distance: float, driving: float, earliest_end: float) -> bool:
    """Whether a route surely needs no charging, no break and no overtime, and is not too long."""
    if van.limited and (is_too_far(van, distance) or van.driven + driving > van.longest_drive):
        return False
    lasts = van.most_consumption * distance <= van.charge - van.reserve
    return lasts and earliest_end <= van.rest_closes and (earliest_end <= van.due or van.due == van.closes)


@inlined
def least_cost(van: Record, fixed: float, distance: float, driving: float, busy: float, day: float) -> float:
    """Charging and the break may fill waits, and may overlap each other."""
    shortfall = max(0.0, van.consumption * distance - van.charge + van.reserve)
    pause = van.energy_time * shortfall
    if busy > van.longest_unrested + EPSILON:
        pause = max(pause, van.rest_duration)
    if van.limited:
        pause = max(pause, least_pause(van, van.driven + driving))
    cost = fixed + van.per_distance * distance + van.per_work * driving + van.energy_price * shortfall
    return cost + van.per_time * max(day, busy + pause)

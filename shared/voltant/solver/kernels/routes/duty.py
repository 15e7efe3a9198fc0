"""Time on duty without the full schedule.

A route that is left at time t ends at max(t + busy, earliest end), where `busy` is its time without waiting. So its
shortest day is max(busy, earliest end - latest departure), and an insertion changes all three in constant time.
That prices a route exactly if it needs no charging and no break, and bounds the cost of any other.
"""

from math import inf

from voltant.solver.kernels.data import EPSILON, Data
from voltant.solver.kernels.rules.breaks import latest_unrested, leave_rested, start_rested
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@kernel
def update_duty(data: Data, work: Work, vehicle: int) -> bool:
    """Work out the route's spans and floor. True if the floor is its cost, special nodes and loads aside."""
    van = data.vehicles[vehicle]
    duty = work.duties[vehicle]
    end = work.routes[vehicle].length + 1
    fixed = van.fixed
    distance = driving = busy = 0.0
    ready = van.opens
    rested = start_rested(van, ready)
    leave_by = van.opens if van.out else inf
    in_time = True
    for position in range(end + 1):
        if position > 0:
            visit = work.visits[vehicle, position]
            node = data.nodes[visit.node]
            closes = node.closes if position < end else van.closes
            time = visit.time * van.pace
            arrive = max(ready, node.release) + time
            start = max(arrive, node.opens)
            if van.rest_closes < inf:
                rested = leave_rested(van, node.opens, closes, node.service, arrive, max(rested, node.release) + time)
            in_time &= start <= closes + 2 * EPSILON
            leave_by = min(leave_by, closes - busy - time)
            ready = start + node.service
            busy += time + node.service
            fixed += move_cost(data, node, vehicle)
            distance += visit.distance
            driving += time
        span = work.spans[vehicle, position]
        span.busy = busy
        span.ready = ready
        span.rested = rested
        span.leave_by = leave_by
    _update_tails(data, work, vehicle)
    duty.fixed = fixed
    duty.distance = distance
    duty.driving = driving
    day = shortest_day(van, busy, ready, leave_by)
    duty.floor = least_cost(van, duty.fixed, duty.distance, duty.driving, busy, day)
    if end == 1 and not van.counted:
        duty.floor = 0.0
    return in_time and day <= van.longest + EPSILON and is_simple(van, duty.distance, ready)


@inlined
def _update_tails(data: Data, work: Work, vehicle: int) -> None:
    van = data.vehicles[vehicle]
    busy = 0.0
    arrive_by = van.closes
    unrested_by = min(van.closes, van.rest_closes)
    end_from = -inf
    length = work.routes[vehicle].length
    for position in range(length + 1, 0, -1):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        if van.rest_closes < inf and position <= length:
            unrested_by = latest_unrested(van, node.opens, node.closes, node.service, arrive_by, unrested_by)
        busy += node.service
        arrive_by = min(arrive_by - node.service, node.closes)
        end_from = max(end_from, node.opens + busy)
        span = work.spans[vehicle, position]
        span.busy_after = busy
        span.arrive_by = arrive_by
        span.unrested_by = unrested_by
        span.end_from = end_from
        busy += visit.time * van.pace
        arrive_by -= visit.time * van.pace
        unrested_by -= visit.time * van.pace
        end_from = max(end_from, node.release + busy)


@inlined
def move_cost(data: Data, node: Record, vehicle: int) -> float:
    if node.home < 0 or node.home == vehicle:
        return 0.0
    return data.settings.move_cost


@inlined
def shortest_day(van: Record, busy: float, earliest_end: float, leave_by: float) -> float:
    return max(busy, earliest_end - max(leave_by, van.opens))


@inlined
def is_simple(van: Record, distance: float, earliest_end: float) -> bool:
    """Whether a route surely needs no charging, no break and no overtime."""
    lasts = van.most_consumption * distance <= van.charge - van.reserve
    return lasts and earliest_end <= van.rest_closes and (earliest_end <= van.due or van.due == van.closes)


@inlined
def least_cost(van: Record, fixed: float, distance: float, driving: float, busy: float, day: float) -> float:
    """Charging and the break may fill waits, and may overlap each other."""
    shortfall = max(0.0, van.consumption * distance - van.charge + van.reserve)
    pause = van.energy_time * shortfall
    if busy > van.longest_unrested + EPSILON:
        pause = max(pause, van.rest_duration)
    cost = fixed + van.per_distance * distance + van.per_work * driving + van.energy_price * shortfall
    return cost + van.per_time * max(day, busy + pause)

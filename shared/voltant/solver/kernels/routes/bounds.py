"""Cheap bounds on the times at each visit, which rule out most insertions before any charging is planned.

They assume that the vehicle can charge anywhere at its best power. See `work.VISIT`.
"""

from voltant.solver.kernels.data import EPSILON, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@inlined
def start_at(
    van: Record, node: Record, leave: float, leave_full: float, time: float, distance: float
) -> tuple[float, float]:
    """The earliest start of service after a leg, and its `_full` twin."""
    time *= van.pace
    if not van.electric:
        start = max(max(leave, node.release) + time, node.opens)
        return start, start
    full = leave_full + time + van.drain * distance
    start = max(leave + time, node.opens, full - van.span + van.drain * node.to_charger)
    return start, max(full, start + van.drain * node.from_charger)


@inlined
def can_go_on(
    data: Data, van: Record, after: Record, leave: float, leave_full: float, time: float, distance: float
) -> bool:
    """Whether the rest of a route, from the visit `after`, may still work."""
    time *= van.pace
    if not van.electric:
        return max(leave, data.nodes[after.node].release) + time <= after.latest + EPSILON
    return (
        leave + time <= after.latest + EPSILON
        and leave_full + time + van.drain * distance <= after.latest_full + EPSILON
    )


@kernel
def update_bounds(data: Data, work: Work, vehicle: int, first: int, last: int) -> bool:
    """Bring the bounds up to date after the visits from `first` to `last` changed. False if a window is missed."""
    van = data.vehicles[vehicle]
    end = work.routes[vehicle].length + 1
    in_time = True
    for position in range(first, end + 1):
        before = work.visits[vehicle, position - 1]
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        start, full = start_at(van, node, before.leave, before.leave_full, visit.time, visit.distance)
        in_time &= start <= (node.closes if position < end else van.closes) + 2 * EPSILON
        leave = start + node.service
        leave_full = full + node.service
        if position > last and leave == visit.leave and leave_full == visit.leave_full:
            break
        visit.leave = leave
        visit.leave_full = leave_full
    for position in range(min(last, end - 1), 0, -1):
        visit = work.visits[vehicle, position]
        after = work.visits[vehicle, position + 1]
        node = data.nodes[visit.node]
        busy = after.time * van.pace + node.service
        latest = min(node.closes, after.latest - busy)
        full = after.latest_full
        if van.electric:
            full -= busy + van.drain * after.distance
            latest = min(latest, full - van.drain * node.from_charger)
            full = min(full, latest + van.span - van.drain * node.to_charger)
        if position < first and latest == visit.latest and full == visit.latest_full:
            break
        visit.latest = latest
        visit.latest_full = full
    return in_time

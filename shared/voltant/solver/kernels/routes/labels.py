"""Best charging stops when every charger gives the vehicle the same constant power.

Forward labels sum up a route's beginning and backward labels its end, so pricing an insertion takes one extension
and one join whatever the route's length. Labels count the detour over the direct legs, and each set is sorted by it.
They are worked out only when asked for, and a change spoils only those on its far side.
"""

from math import inf

from voltant.solver.kernels.data import EPSILON, Data
from voltant.solver.kernels.routes.detours import detours_between
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import LABELS, Work


@kernel
def start_labels(data: Data, work: Work, vehicle: int) -> None:
    """Set the labels at the two ends of a vehicle's route, which never change."""
    van = data.vehicles[vehicle]
    own = 2 * data.settings.stops + vehicle
    first = work.forward[own, 0]
    last = work.backward[own, 0]
    first.detour = 0.0
    first.time = van.opens
    first.deficit = van.battery - van.charge
    first.full = van.opens + van.unit_time * first.deficit
    last.detour = 0.0
    last.time = van.closes
    last.full = inf
    last.deficit = van.battery - van.reserve
    work.forward_count[own] = work.backward_count[own] = 1
    work.visits[vehicle, 0].forward = work.visits[vehicle, 1].backward = own


@kernel
def update_labels(data: Data, work: Work, vehicle: int, forward_to: int, backward_from: int) -> None:
    route = work.routes[vehicle]
    van = data.vehicles[vehicle]
    # A route that may yet be put back writes to the second sets, and so finds its labels as it left them.
    offset = data.settings.stops if route.touched else 0
    while route.forward_valid < forward_to:
        before = work.visits[vehicle, route.forward_valid]
        visit = work.visits[vehicle, route.forward_valid + 1]
        visit.forward = visit.node + offset
        _extend_forward(data, work, van, before.forward, before.node, visit.node, visit.forward, inf)
        route.forward_valid += 1
    while route.backward_valid > backward_from:
        visit = work.visits[vehicle, route.backward_valid - 1]
        after = work.visits[vehicle, route.backward_valid]
        visit.backward = visit.node + offset
        _extend_backward(data, work, van, after.backward, visit.node, after.node, visit.backward)
        route.backward_valid -= 1


@kernel
def route_detour(data: Data, work: Work, vehicle: int) -> float:
    """The least distance that charging adds to the route; infinite if it cannot be driven."""
    route = work.routes[vehicle]
    gap = min(route.forward_valid, route.length)
    update_labels(data, work, vehicle, gap, gap + 1)
    before = work.visits[vehicle, gap]
    after = work.visits[vehicle, gap + 1]
    return _join(data, work, data.vehicles[vehicle], before.forward, before.node, after.node, after.backward, inf)


@kernel
def detour_with(data: Data, work: Work, vehicle: int, position: int, node: int, limit: float) -> float:
    """The route's detour with `node` after `position`, or infinity unless that is under `limit`."""
    route = work.routes[vehicle]
    van = data.vehicles[vehicle]
    if route.forward_valid < position or route.backward_valid > position + 1:
        update_labels(data, work, vehicle, position, position + 1)
    before = work.visits[vehicle, position]
    after = work.visits[vehicle, position + 1]
    if work.forward_count[before.forward] == 0 or work.backward_count[after.backward] == 0:
        return inf
    rest = work.backward[after.backward, 0].detour
    if work.forward[before.forward, 0].detour + rest >= limit:
        return inf
    spare = len(work.forward_count) - 1
    _extend_forward(data, work, van, before.forward, before.node, node, spare, limit - rest)
    return _join(data, work, van, spare, node, after.node, after.backward, limit)


@inlined
def _through_chargers(data: Data, van: Record, detour: Record, label: Record) -> tuple[float, float]:
    """The label's `time` and `full` on being able to leave the detour's last charger."""
    driving = (detour.first_time + detour.middle_time) * van.pace
    full = label.full + driving + van.drain * (detour.first_distance + detour.middle_distance)
    return full if data.settings.full_charging else label.time + driving, full


@inlined
def _drive(
    van: Record, time: float, full: float, deficit: float, release: float, duration: float, distance: float
) -> tuple[float, float, float]:
    time = max(time, release)
    full = max(full, time + van.unit_time * deficit) + duration * van.pace + van.drain * distance
    return max(time + duration * van.pace, full - van.span), full, deficit + van.consumption * distance


@kernel
def _extend_forward(
    data: Data, work: Work, van: Record, source: int, origin: int, target: int, into: int, limit: float
) -> None:
    node = data.nodes[target]
    sources = work.forward_count[source]
    usable = van.battery - van.reserve + EPSILON
    duration = data.time[origin, target]
    distance = data.distance[origin, target]
    count = 0
    for index in range(sources):
        label = work.forward[source, index]
        if label.detour >= limit:
            break
        time, full, deficit = _drive(van, label.time, label.full, label.deficit, node.release, duration, distance)
        count = _serve(work, van, node, into, count, label.detour, time, full, deficit)
    begin, end = detours_between(data, work, van.range_class, origin, target)
    for slot in range(begin, end if sources else begin):
        detour = work.detours[slot]
        if work.forward[source, 0].detour + detour.added >= limit:
            break
        best_time = best_full = inf
        for index in range(sources):
            label = work.forward[source, index]
            if label.detour + detour.added >= limit:
                break
            if label.deficit + van.consumption * detour.first_distance > usable:
                continue
            time, full = _through_chargers(data, van, detour, label)
            if time >= best_time and full >= best_full:
                continue
            best_time = time
            best_full = full
            time, full, deficit = _drive(van, time, full, 0.0, node.release, detour.last_time, detour.last_distance)
            count = _serve(work, van, node, into, count, label.detour + detour.added, time, full, deficit)
    work.forward_count[into] = count


@inlined
def _serve(
    work: Work,
    van: Record,
    node: Record,
    into: int,
    count: int,
    detour: float,
    time: float,
    full: float,
    deficit: float,
) -> int:
    """Wait, serve, and add the label to a set. Returns the set's new size."""
    if time > node.closes + EPSILON:
        return count
    time = max(time, node.opens)
    full = max(full, time + van.unit_time * deficit)  # waiting is time that could have gone into charging
    deficit = max(deficit, (full - node.closes - EPSILON) * van.power)
    if deficit + van.consumption * node.to_charger > van.battery - van.reserve + EPSILON:
        return count
    return _add(work.forward, 1.0, into, count, detour, time + node.service, full + node.service, deficit)


@inlined
def _add(
    labels: Record, sign: float, into: int, count: int, detour: float, time: float, full: float, deficit: float
) -> int:
    """Add a label to a set unless one there beats it, and return the set's new size.

    Less is better in a forward label, with `sign` 1, and more in a backward one, with -1.
    """
    slot = 0
    while slot < count and labels[into, slot].detour <= detour:
        other = labels[into, slot]
        if (
            (sign * other.time <= sign * time)
            & (sign * other.full <= sign * full)
            & (sign * other.deficit <= sign * deficit)
        ):
            return count
        slot += 1
    if slot == LABELS:
        return count
    kept = slot
    for index in range(slot, count):
        other = labels[into, index]
        if (
            (sign * other.time < sign * time)
            | (sign * other.full < sign * full)
            | (sign * other.deficit < sign * deficit)
        ):
            labels[into, kept] = other
            kept += 1
    kept = min(kept, LABELS - 1)
    for index in range(kept, slot, -1):
        labels[into, index] = labels[into, index - 1]
    label = labels[into, slot]
    label.detour = detour
    label.time = time
    label.full = full
    label.deficit = deficit
    return kept + 1


@inlined
def _drive_back(
    van: Record, label: Record, release: float, duration: float, distance: float
) -> tuple[float, float, float]:
    time = label.time - duration * van.pace
    full = label.full - duration * van.pace - van.drain * distance
    deficit = min(label.deficit - van.consumption * distance, (full - release + EPSILON) * van.power)
    return time, full, deficit if time >= release - EPSILON else -1.0


@kernel
def _extend_backward(data: Data, work: Work, van: Record, source: int, origin: int, target: int, into: int) -> None:
    node = data.nodes[origin]
    release = data.nodes[target].release
    sources = work.backward_count[source]
    duration = data.time[origin, target]
    distance = data.distance[origin, target]
    count = 0
    for index in range(sources):
        label = work.backward[source, index]
        time, full, deficit = _drive_back(van, label, release, duration, distance)
        count = _serve_back(work, van, node, into, count, label.detour, time, full, deficit)
    begin, end = detours_between(data, work, van.range_class, origin, target)
    for slot in range(begin, end):
        detour = work.detours[slot]
        driving = (detour.first_time + detour.middle_time) * van.pace
        left = van.battery - van.reserve - van.consumption * detour.first_distance
        best_time = best_full = -inf
        for index in range(sources):
            label = work.backward[source, index]
            time, full, deficit = _drive_back(van, label, release, detour.last_time, detour.last_distance)
            if deficit < -EPSILON:
                continue
            full = min(full, time if data.settings.full_charging else time + van.unit_time * deficit)
            time = min(time, full)
            if time <= best_time and full <= best_full:
                continue
            best_time = time
            best_full = full
            full -= driving + van.drain * (detour.first_distance + detour.middle_distance)
            count = _serve_back(work, van, node, into, count, label.detour + detour.added, time - driving, full, left)
    work.backward_count[into] = count


@inlined
def _serve_back(
    work: Work,
    van: Record,
    node: Record,
    into: int,
    count: int,
    detour: float,
    time: float,
    full: float,
    deficit: float,
) -> int:
    time = min(node.closes, time - node.service, full - node.service)
    full = full - node.service
    deficit = min(deficit, (full - node.opens + EPSILON) * van.power)
    if time < node.opens - EPSILON or deficit < van.consumption * node.from_charger - EPSILON:
        return count
    full = min(full, time + van.unit_time * deficit)  # the other two limits imply this one; saying so merges labels
    return _add(work.backward, -1.0, into, count, detour, time, full, deficit)


@kernel
def _join(data: Data, work: Work, van: Record, source: int, origin: int, target: int, rest: int, limit: float) -> float:
    sources = work.forward_count[source]
    release = data.nodes[target].release
    if sources == 0 or work.backward_count[rest] == 0:
        return inf
    least_rest = work.backward[rest, 0].detour
    best = limit
    duration = data.time[origin, target]
    distance = data.distance[origin, target]
    for index in range(sources):
        label = work.forward[source, index]
        if label.detour + least_rest >= best:
            break
        time, full, deficit = _drive(van, label.time, label.full, label.deficit, release, duration, distance)
        best = _meet(work, van, rest, label.detour, time, full, deficit, best)
    if work.forward[source, 0].detour + least_rest < best:
        usable = van.battery - van.reserve + EPSILON
        begin, end = detours_between(data, work, van.range_class, origin, target)
        for slot in range(begin, end):
            detour = work.detours[slot]
            for index in range(sources):
                label = work.forward[source, index]
                if label.detour + detour.added + least_rest >= best:
                    break
                if label.deficit + van.consumption * detour.first_distance <= usable:
                    time, full = _through_chargers(data, van, detour, label)
                    time, full, deficit = _drive(van, time, full, 0.0, release, detour.last_time, detour.last_distance)
                    best = _meet(work, van, rest, label.detour + detour.added, time, full, deficit, best)
    return best if best < limit else inf


@inlined
def _meet(
    work: Work, van: Record, rest: int, detour: float, time: float, full: float, deficit: float, best: float
) -> float:
    for index in range(work.backward_count[rest]):
        label = work.backward[rest, index]
        if detour + label.detour >= best:
            break
        in_time = max(time, full - van.unit_time * label.deficit) <= label.time + EPSILON
        if in_time & (deficit <= label.deficit + EPSILON) & (full <= label.full + EPSILON):
            return detour + label.detour
    return best

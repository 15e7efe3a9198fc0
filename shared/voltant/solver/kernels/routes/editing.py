"""Changing the routes of the plan in hand, and putting them back."""

from math import inf

from voltant.solver.kernels.data import LINEAR, NONE, Data
from voltant.solver.kernels.routes.bounds import update_bounds
from voltant.solver.kernels.routes.duty import update_duty
from voltant.solver.kernels.routes.labels import update_labels
from voltant.solver.kernels.rules.loads import count_load
from voltant.solver.kernels.rules.plugs import book, cancel_bookings
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.work import Work


@inlined
def set_cost(work: Work, vehicle: int, cost: float) -> None:
    work.run.cost += cost - work.routes[vehicle].cost
    work.routes[vehicle].cost = cost
    work.routes[vehicle].floor = min(work.routes[vehicle].floor, cost)


@inlined
def has_room(work: Work, size: int) -> bool:
    return size + 2 <= work.visits.shape[1]


@kernel
def touch(data: Data, work: Work, vehicle: int) -> None:
    """Call before changing a route: saves it, if the step may be undone."""
    route = work.routes[vehicle]
    scratch = work.scratch
    if not route.active:
        route.active = True
        work.active[scratch.active_count] = vehicle
        scratch.active_count += 1
    if route.touched or not scratch.undoable:
        return
    if data.vehicles[vehicle].engine == LINEAR and route.special == 0:
        update_labels(data, work, vehicle, route.length, 1)  # now, or each undone step would work them out again
    saved = work.saved[scratch.saved_count]
    saved.vehicle = vehicle
    saved.first_visit = scratch.saved_visit_count
    work.saved_routes[scratch.saved_count] = route
    scratch.saved_count += 1
    for position in range(route.length + 2):
        work.saved_visits[saved.first_visit + position] = work.visits[vehicle, position]
    scratch.saved_visit_count += route.length + 2
    route.touched = True
    for charger in range(len(work.booking_count) if data.settings.plug_limits else 0):
        for slot in range(work.booking_count[charger]):
            if work.bookings[charger, slot].vehicle == vehicle and scratch.saved_booking_count < len(
                work.saved_bookings
            ):
                work.saved_bookings[scratch.saved_booking_count] = work.bookings[charger, slot]
                scratch.saved_booking_count += 1


@inlined
def _resize(data: Data, work: Work, vehicle: int, size: int) -> None:
    route = work.routes[vehicle]
    if not data.vehicles[vehicle].counted:
        work.run.vehicles += int(size > 0) - int(route.length > 0)
    route.length = size


@inlined
def _link(data: Data, work: Work, vehicle: int, position: int) -> None:
    origin = work.visits[vehicle, position - 1].node
    visit = work.visits[vehicle, position]
    visit.distance = data.distance[origin, visit.node]
    visit.time = data.time[origin, visit.node]


@inlined
def link_ends(data: Data, work: Work, vehicle: int) -> None:
    """The one leg of an empty route. If there is no such road, it must not make every insertion look free."""
    _link(data, work, vehicle, 1)
    end = work.visits[vehicle, 1]
    if end.distance == inf:
        end.distance = end.time = 0.0


@kernel
def insert_node(data: Data, work: Work, vehicle: int, position: int, node: int) -> None:
    """Put an ordinary node after `position`. The caller sets the cost."""
    touch(data, work, vehicle)
    route = work.routes[vehicle]
    for later in range(route.length + 1, position, -1):
        work.visits[vehicle, later + 1] = work.visits[vehicle, later]
    work.visits[vehicle, position + 1].node = node
    work.vehicle_of[node] = vehicle
    _resize(data, work, vehicle, route.length + 1)
    _link(data, work, vehicle, position + 1)
    _link(data, work, vehicle, position + 2)
    count_load(route, data.nodes[node])
    route.forward_valid = min(route.forward_valid, position)
    route.backward_valid = max(route.backward_valid + 1, position + 2)
    update_bounds(data, work, vehicle, position + 1, position + 1)


@kernel
def adopt_trial(data: Data, work: Work, vehicle: int) -> None:
    """Make `work.trial` the vehicle's route, keeping the labels of its unchanged ends. It then needs `reprice`."""
    touch(data, work, vehicle)
    route = work.routes[vehicle]
    size = work.scratch.trial_size
    head = tail = 0
    shorter = min(size, route.length)
    while head < shorter and work.visits[vehicle, head + 1].node == work.trial[head]:
        head += 1
    while head + tail < shorter and work.visits[vehicle, route.length - tail].node == work.trial[size - 1 - tail]:
        tail += 1
    shift = size - route.length
    for step in range(tail + 1):
        position = route.length + 1 - step if shift > 0 else route.length + 1 - tail + step
        work.visits[vehicle, position + shift] = work.visits[vehicle, position]
    for position in range(head + 1, size - tail + 1):
        work.visits[vehicle, position].node = work.trial[position - 1]
        work.vehicle_of[work.trial[position - 1]] = vehicle
    for position in range(head + 1, size - tail + 2):
        _link(data, work, vehicle, position)
    _resize(data, work, vehicle, size)
    if size == 0:
        link_ends(data, work, vehicle)
    route.forward_valid = min(route.forward_valid, head)
    route.backward_valid = max(route.backward_valid + shift, size - tail + 1)


@inlined
def copy_to_trial(work: Work, vehicle: int) -> None:
    work.scratch.trial_size = work.routes[vehicle].length
    for position in range(work.routes[vehicle].length):
        work.trial[position] = work.visits[vehicle, position + 1].node


@kernel
def undo(data: Data, work: Work) -> None:
    scratch = work.scratch
    for index in range(scratch.removed_count):
        work.vehicle_of[work.removed[index]] = NONE
        if data.nodes[work.removed[index]].partner != NONE:
            work.vehicle_of[data.nodes[work.removed[index]].partner] = NONE
    for index in range(scratch.saved_count):
        vehicle = work.saved[index].vehicle
        first = work.saved[index].first_visit
        _resize(data, work, vehicle, work.saved_routes[index].length)
        work.routes[vehicle] = work.saved_routes[index]
        for position in range(work.routes[vehicle].length + 2):
            work.visits[vehicle, position] = work.saved_visits[first + position]
            work.vehicle_of[work.visits[vehicle, position].node] = vehicle
        if data.vehicles[vehicle].keeps_duty:
            update_duty(data, work, vehicle)
        if data.settings.plug_limits:
            cancel_bookings(work, vehicle)
    for index in range(scratch.saved_booking_count):
        booking = work.saved_bookings[index]
        book(data, work, booking.charger, booking.vehicle, booking.opens, booking.closes)
    end_step(data, work)


@kernel
def commit(data: Data, work: Work) -> None:
    for index in range(work.scratch.saved_count):
        vehicle = work.saved[index].vehicle
        route = work.routes[vehicle]
        route.touched = False
        # Labels written to the second sets would be overwritten by the next step.
        while route.forward_valid > 0 and work.visits[vehicle, route.forward_valid].forward >= data.settings.stops:
            route.forward_valid -= 1
        while route.backward_valid <= route.length:
            if work.visits[vehicle, route.backward_valid].backward < data.settings.stops:
                break
            route.backward_valid += 1
    end_step(data, work)


@kernel
def end_step(data: Data, work: Work) -> None:
    """List only vehicles in use as active, and add up their costs afresh so that no rounding builds up."""
    scratch = work.scratch
    kept = 0
    cost = 0.0
    for index in range(scratch.active_count):
        vehicle = work.active[index]
        route = work.routes[vehicle]
        route.active = route.length > 0 or data.vehicles[vehicle].counted
        if route.active:
            work.active[kept] = vehicle
            kept += 1
            cost += route.cost
    scratch.active_count = kept
    work.run.cost = cost
    scratch.saved_count = scratch.saved_visit_count = scratch.saved_booking_count = scratch.removed_count = 0

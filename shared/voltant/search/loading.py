"""Load a stored plan into the work, mend it, and read its timetables back."""

from math import inf

from voltant.search.best import note_if_best, write_entries
from voltant.search.data import LINEAR, NONE, Data
from voltant.search.insertion import insert_best
from voltant.search.jit import entry_point, inlined
from voltant.search.labels import start_labels
from voltant.search.pool import pool_route
from voltant.search.pricing import reprice
from voltant.search.recreate import sort_removed
from voltant.search.routes import adopt_trial, end_step, has_room, set_cost
from voltant.search.ruin import close_gaps, remove
from voltant.search.rules.plugs import book
from voltant.search.work import DATA, INT, WORK, Work


@entry_point(DATA, WORK)
def load_best(data: Data, work: Work) -> None:
    """Make `work.best` the plan in hand. A route that cannot be driven loses orders, and is marked as broken."""
    walk, scratch = work.walk, work.scratch
    _clear(data, work)
    for index in range(len(data.booked) + walk.best_booking_count):
        booking = data.booked[index] if index < len(data.booked) else work.best_bookings[index - len(data.booked)]
        book(data, work, booking.charger, booking.vehicle, booking.opens, booking.closes)
    scratch.trial_size = 0
    for index in range(walk.best_size):
        entry = work.best[index]
        if has_room(work, scratch.trial_size + 1):
            work.trial[scratch.trial_size] = entry.node
            scratch.trial_size += 1
        if index + 1 == walk.best_size or work.best[index + 1].vehicle != entry.vehicle:
            adopt_trial(data, work, entry.vehicle)
            scratch.trial_size = 0
    for index in range(scratch.active_count):
        _mend(data, work, work.active[index])
    end_step(data, work)
    for index in range(scratch.active_count if walk.pooling else 0):
        pool_route(data, work, work.active[index], walk.cost)
    walk.dormant_weight, walk.best_missing = 0.0, inf
    for order in range(data.settings.orders):
        if work.vehicle_of[order] != NONE:
            continue
        if work.dormant[order]:
            walk.dormant_weight += data.nodes[order].weight
        else:
            work.absent[scratch.absent_count] = order
            scratch.absent_count += 1
    walk.fewest_absent, walk.steps_away = scratch.absent_count, 0
    walk.anchor_size = write_entries(work, work.anchor)
    note_if_best(data, work)


@inlined
def _clear(data: Data, work: Work) -> None:
    scratch = work.scratch
    scratch.active_count = scratch.absent_count = work.walk.vehicles = 0
    for node in range(len(work.vehicle_of)):
        work.vehicle_of[node] = NONE
    for charger in range(len(work.booking_count)):
        work.booking_count[charger] = 0
    for vehicle in range(len(data.vehicles)):
        van, route = data.vehicles[vehicle], work.routes[vehicle]
        route.length = route.special = route.forward_valid = 0
        route.cost = route.floor = route.delivered = route.collected = 0.0
        route.backward_valid, route.active, route.broken, route.must_charge = 1, van.counted, False, False
        start, end = work.visits[vehicle, 0], work.visits[vehicle, 1]
        start.node, start.leave = van.start, van.opens
        start.leave_full = van.opens + van.unit_time * (van.battery - van.charge)
        end.node, end.latest, end.latest_full = van.end, van.closes, van.closes + van.span
        end.distance, end.time = data.distance[van.start, van.end], data.time[van.start, van.end]
        if end.distance == inf:
            end.distance = end.time = 0.0
        if van.engine == LINEAR:
            start_labels(data, work, vehicle)
        if van.counted:
            work.active[scratch.active_count] = vehicle
            scratch.active_count += 1
            work.walk.vehicles += 1


@inlined
def _mend(data: Data, work: Work, vehicle: int) -> None:
    route, kind = work.routes[vehicle], data.vehicles[vehicle].kind
    for position in range(1, route.length + 1):
        stop = work.visits[vehicle, position].node
        partner = data.nodes[stop].partner
        parted = partner != NONE and work.vehicle_of[partner] != vehicle
        if parted or not data.allowed[data.nodes[stop].group, kind]:
            remove(data, work, stop)
    changed, attempt = work.scratch.removed_count > 0 or data.vehicles[vehicle].reload != NONE, 0
    while True:
        if changed:
            close_gaps(data, work, vehicle)
        if reprice(data, work, vehicle, inf, attempt % 2 == 1):
            break
        attempt += 1
        changed = attempt % 2 == 0
        if changed:
            route.broken = True
            if route.length == 0:  # it cannot even get to its end; the evaluator will say why
                route.floor = data.vehicles[vehicle].fixed
                set_cost(work, vehicle, route.floor)
                break
            remove(data, work, _first_to_drop(data, work, vehicle))
            if work.scratch.removed_count == 0:  # only a reload is left
                work.scratch.trial_size, changed = 0, False
                adopt_trial(data, work, vehicle)
        work.scratch.removed_count = 0
    work.scratch.removed_count = 0


@inlined
def _first_to_drop(data: Data, work: Work, vehicle: int) -> int:
    """The lowest in rank; of those the first that is surely late, or else the last."""
    chosen, lowest, late = work.visits[vehicle, 1].node, inf, False
    for position in range(1, work.routes[vehicle].length + 1):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        if visit.node < data.settings.stops and (node.weight < lowest or (node.weight == lowest and not late)):
            chosen, lowest, late = visit.node, node.weight, visit.leave - node.service > node.closes
    return chosen


@entry_point(DATA, WORK)
def insert_absent(data: Data, work: Work) -> None:
    """Insert every absent order that fits, highest rank first, and make the result the best plan."""
    scratch = work.scratch
    for index in range(scratch.absent_count):
        work.removed[index] = work.absent[index]
    scratch.removed_count, scratch.absent_count = scratch.absent_count, 0
    sort_removed(data, work, True)
    for index in range(scratch.removed_count):
        order = work.removed[index]
        if not insert_best(data, work, order, data.nodes[order].worth, 0.0):
            work.absent[scratch.absent_count] = order
            scratch.absent_count += 1
    end_step(data, work)
    work.walk.best_missing = inf
    note_if_best(data, work)


@entry_point(DATA, WORK, INT)
def timetable(data: Data, work: Work, vehicle: int) -> bool:
    """Write the route's timetable to `work.events`. False if it cannot be driven."""
    return reprice(data, work, vehicle, work.routes[vehicle].cost * (1 + 1e-12) + 1e-3, True)

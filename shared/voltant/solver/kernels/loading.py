"""Load a stored plan into the work, repair it, and read its timetables back."""

from math import inf

from voltant.solver.kernels.best import make_best, write_entries
from voltant.solver.kernels.data import LINEAR, NONE, Data
from voltant.solver.kernels.moves.insertion import insert_best
from voltant.solver.kernels.moves.recreate import sort_removed
from voltant.solver.kernels.moves.removal import close_gaps, remove, remove_misplaced, remove_unlinked
from voltant.solver.kernels.pool import pool_route
from voltant.solver.kernels.routes.duty import update_duty
from voltant.solver.kernels.routes.editing import adopt_trial, end_step, has_room, link_ends, set_cost, undo
from voltant.solver.kernels.routes.labels import start_labels
from voltant.solver.kernels.routes.pricing import reprice
from voltant.solver.kernels.rules.plugs import book
from voltant.solver.kernels.rules.prizes import count_owed, worth_paying
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.work import Work

# How `insert_absent` takes optional and linked orders.
AS_RANKED, AT_ANY_COST, ALONE = range(3)
_MANY = 5000  # absent orders times stops: beyond this they are inserted by approximate prices


@kernel
def load_best(data: Data, work: Work) -> None:
    """Make `work.best` the plan in hand. A route that cannot be driven loses orders, and is marked as broken."""
    run = work.run
    scratch = work.scratch
    _clear(data, work)
    for index in range(len(data.booked) + run.best_booking_count):
        booking = data.booked[index] if index < len(data.booked) else work.best_bookings[index - len(data.booked)]
        book(data, work, booking.charger, booking.vehicle, booking.opens, booking.closes)
    scratch.trial_size = 0
    for index in range(run.best_size):
        entry = work.best[index]
        if has_room(work, scratch.trial_size + 1):
            work.trial[scratch.trial_size] = entry.node
            scratch.trial_size += 1
        if index + 1 == run.best_size or work.best[index + 1].vehicle != entry.vehicle:
            adopt_trial(data, work, entry.vehicle)
            scratch.trial_size = 0
    for index in range(scratch.active_count):
        _repair(data, work, work.active[index])
    end_step(data, work)
    for index in range(scratch.active_count if run.pooling else 0):
        pool_route(data, work, work.active[index], run.cost)
    run.dormant_weight = run.dormant_prizes = 0.0
    for order in range(data.settings.orders):
        if work.vehicle_of[order] != NONE:
            continue
        if work.dormant[order]:
            run.dormant_weight += data.nodes[order].weight
            run.dormant_prizes += data.nodes[order].prize if data.nodes[order].prize < inf else 0.0
        else:
            work.absent[scratch.absent_count] = order
            scratch.absent_count += 1
    run.fewest_absent = count_owed(data, work)
    run.steps_away = 0
    run.anchor_size = write_entries(work, work.anchor)
    make_best(data, work)


@inlined
def _clear(data: Data, work: Work) -> None:
    scratch = work.scratch
    scratch.active_count = scratch.absent_count = work.run.vehicles = 0
    for node in range(len(work.vehicle_of)):
        work.vehicle_of[node] = NONE
    for charger in range(len(work.booking_count)):
        work.booking_count[charger] = 0
    for vehicle in range(len(data.vehicles)):
        van = data.vehicles[vehicle]
        route = work.routes[vehicle]
        route.length = route.special = route.reloads = route.forward_valid = 0
        route.cost = route.floor = route.overestimate = route.delivered = route.collected = 0.0
        route.paused = 0.0
        route.leaves = van.opens
        route.backward_valid = 1
        route.active = van.counted
        route.broken = False
        route.must_charge = False
        start = work.visits[vehicle, 0]
        end = work.visits[vehicle, 1]
        start.node = van.start
        start.leave = van.opens
        start.leave_full = van.opens + van.unit_time * (van.battery - van.charge)
        end.node = van.end
        end.latest = van.closes
        end.latest_full = van.closes + van.span
        link_ends(data, work, vehicle)
        if van.keeps_duty:
            update_duty(data, work, vehicle)
        if van.engine == LINEAR:
            start_labels(data, work, vehicle)
        if van.counted:
            work.active[scratch.active_count] = vehicle
            scratch.active_count += 1
            work.run.vehicles += 1


@inlined
def _repair(data: Data, work: Work, vehicle: int) -> None:
    route = work.routes[vehicle]
    remove_misplaced(data, work, vehicle)
    if data.settings.links:
        remove_unlinked(data, work, vehicle)
    changed = work.scratch.removed_count > 0
    if data.vehicles[vehicle].reload != NONE and not changed and _drop_needless_reloads(data, work, vehicle):
        return
    attempt = 0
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
                work.scratch.trial_size = 0
                changed = False
                adopt_trial(data, work, vehicle)
        work.scratch.removed_count = 0
    work.scratch.removed_count = 0


@inlined
def _drop_needless_reloads(data: Data, work: Work, vehicle: int) -> bool:
    """Price the route without the reloads that its loads do not need, or with them if that is cheaper: a reload may
    also lighten a van, or spare it a wait for goods. False if neither can be driven, and they are then dropped."""
    route = work.routes[vehicle]
    length = route.length
    for position in range(length):
        work.spare[position] = work.visits[vehicle, position + 1].node
    as_given = inf
    if _price(data, work, vehicle):
        as_given = route.cost
    close_gaps(data, work, vehicle)
    if route.length == length:
        return as_given < inf
    if _price(data, work, vehicle) and route.cost <= as_given:
        return True
    if as_given == inf:
        return False
    for position in range(length):
        work.trial[position] = work.spare[position]
    work.scratch.trial_size = length
    adopt_trial(data, work, vehicle)
    return _price(data, work, vehicle)


@kernel
def _price(data: Data, work: Work, vehicle: int) -> bool:
    return reprice(data, work, vehicle, inf, False) or reprice(data, work, vehicle, inf, True)


@inlined
def _first_to_drop(data: Data, work: Work, vehicle: int) -> int:
    """The lowest in rank; of those the first that is surely late, or else the last."""
    chosen = work.visits[vehicle, 1].node
    lowest = inf
    late = False
    for position in range(1, work.routes[vehicle].length + 1):
        visit = work.visits[vehicle, position]
        node = data.nodes[visit.node]
        if visit.node < data.settings.stops and (node.weight < lowest or (node.weight == lowest and not late)):
            chosen = visit.node
            lowest = node.weight
            late = visit.leave - node.service > node.closes
    return chosen


@kernel
def insert_absent(data: Data, work: Work, manner: int) -> None:
    """Insert every absent order that fits, highest rank first, and make the result the best plan."""
    scratch = work.scratch
    for index in range(scratch.absent_count):
        work.removed[index] = work.absent[index]
    scratch.removed_count = scratch.absent_count
    scratch.approximate = scratch.absent_count * data.settings.stops > _MANY and not data.settings.nearest_rule
    scratch.absent_count = 0
    _insist(work, manner == ALONE)
    sort_removed(data, work, True)
    for index in range(scratch.removed_count):
        order = work.removed[index]
        limit = worth_paying(data, work, order, data.nodes[order].prize) if manner == AS_RANKED else inf
        if not insert_best(data, work, order, limit, 0.0):
            work.absent[scratch.absent_count] = order
            scratch.absent_count += 1
    scratch.approximate = scratch.unlinked = False
    end_step(data, work)
    make_best(data, work)


@inlined
def _insist(work: Work, unlinked: bool) -> None:
    """Undo what the last step has left to chance."""
    scratch = work.scratch
    scratch.unlinked = unlinked
    scratch.cohesive = not unlinked
    scratch.generosity = 1.0
    scratch.advancing = False


@inlined
def price_insertion(data: Data, work: Work, order: int) -> float:
    """What inserting an absent order would add to the routes' cost; infinite if it fits nowhere."""
    scratch = work.scratch
    before = work.run.cost
    scratch.undoable = True
    scratch.cohesive = False
    work.removed[0] = order
    scratch.removed_count = 1
    added = work.run.cost - before if insert_best(data, work, order, inf, 0.0) else inf
    undo(data, work)
    scratch.undoable = False
    return added


@inlined
def timetable(data: Data, work: Work, vehicle: int) -> bool:
    """Write the route's timetable to `work.events`. False if it cannot be driven."""
    return reprice(data, work, vehicle, work.routes[vehicle].cost * (1 + 1e-12) + 1e-3, True)

"""Single moves that can only improve a plan, priced with care: the last word after annealing.

Annealing is too hot to feel a tie. Here a move that leaves the cost as it is stands if it serves earlier, or else
carries goods for less time.
"""

from math import inf

from voltant.solver.kernels.best import make_best
from voltant.solver.kernels.data import PAIR_DROP, Data
from voltant.solver.kernels.moves.exchanges import swap_tails
from voltant.solver.kernels.moves.insertion import idle_vehicle, insert_best
from voltant.solver.kernels.moves.removal import close_gaps, remove
from voltant.solver.kernels.routes.editing import adopt_trial, commit, copy_to_trial, end_step, touch, undo
from voltant.solver.kernels.routes.pricing import reprice
from voltant.solver.kernels.routes.service import measure_service
from voltant.solver.kernels.rules.balance import imbalance
from voltant.solver.kernels.rules.links import trial_is_in_sequence
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.work import Work

_SAME_DISTANCE = 1e-6
_SAME_TIME = 1e-5
_PARTNERS = 40  # vehicles that one tries to exchange routes with
_FARTHEST = 60  # places that a stop is moved along its route


@kernel
def measure_plan(data: Data, work: Work) -> None:
    """Fill in `served_at` and `carried_for` of every vehicle. Call after loading, before `improve_route`."""
    for vehicle in range(len(data.vehicles)):
        duty = work.duties[vehicle]
        duty.served_at, duty.carried_for = measure_service(data, work, vehicle)
    end_step(data, work)


@kernel
def improve_route(data: Data, work: Work, vehicle: int) -> int:
    """Try every single move of this route's orders, and make the result the best plan. Returns the moves made."""
    work.scratch.undoable = True
    work.scratch.cohesive = False
    work.scratch.imbalance = imbalance(data, work)
    moves = _reinsert_orders(data, work, vehicle) + _reorder(data, work, vehicle) + _exchange(data, work, vehicle)
    work.scratch.undoable = False
    make_best(data, work)
    return moves


@inlined
def _reinsert_orders(data: Data, work: Work, vehicle: int) -> int:
    moves = 0
    for order in range(data.settings.orders):
        if work.vehicle_of[order] != vehicle:
            continue
        before = work.routes[vehicle].cost
        touch(data, work, vehicle)
        remove(data, work, order)
        close_gaps(data, work, vehicle)
        moved = work.scratch.removed_count == 1  # or else others come after it
        moved = moved and reprice(data, work, vehicle, before * (1 + 1e-12) + 1e-3, True)
        if moved:
            saving = before - work.routes[vehicle].cost
            moved = insert_best(data, work, order, saving - _same_cost(before), 0.0)
        moves += _keep_if_better(data, work, moved)
    return moves


@inlined
def _reorder(data: Data, work: Work, vehicle: int) -> int:
    """Move a stop along the route, or reverse a part of it, wherever that adds no distance."""
    length = work.routes[vehicle].length
    moves = 0
    for first in range(1, length + 1):
        for last in range(first + 1, length + 1):
            if last - first > _FARTHEST and (first > 1 or last < length):
                continue
            for move in range(3 if last > first + 1 else 1):
                if _write_reordered(data, work, vehicle, first, last, move):
                    adopt_trial(data, work, vehicle)
                    moves += _keep_if_better(data, work, reprice(data, work, vehicle, inf, False))
    return moves


@inlined
def _write_reordered(data: Data, work: Work, vehicle: int, first: int, last: int, move: int) -> bool:
    """The trial with the visits from `first` to `last` reversed (0), or turned by one place (1 and 2)."""
    count = last - first + 1
    here = work.visits[vehicle, first - 1].node
    added = 0.0
    for step in range(count):
        source = last - step
        if move:
            source = first + (step + (1 if move == 1 else count - 1)) % count
        node = work.visits[vehicle, source].node
        added += data.distance[here, node] - work.visits[vehicle, first + step].distance
        work.spare[step] = here = node
    after = work.visits[vehicle, last + 1]
    if not added + data.distance[here, after.node] - after.distance <= _SAME_DISTANCE:
        return False
    copy_to_trial(work, vehicle)
    for step in range(count):
        work.trial[first - 1 + step] = work.spare[step]
    return _is_well_formed(data, work)


@inlined
def _is_well_formed(data: Data, work: Work) -> bool:
    """No drop-off comes before its pickup, and no reload directly after another, and no order before its turn."""
    size = work.scratch.trial_size
    if data.settings.links and not trial_is_in_sequence(data, work):
        return False
    for position in range(size - 1):
        node = data.nodes[work.trial[position]]
        if work.trial[position] == work.trial[position + 1]:
            return False
        for later in range(position + 1, size if node.role == PAIR_DROP else 0):
            if work.trial[later] == node.partner:
                return False
    return True


@inlined
def _exchange(data: Data, work: Work, vehicle: int) -> int:
    """Exchange the whole route with that of a vehicle of another kind, which may be idle."""
    vehicles = len(data.vehicles)
    tried = 0
    for step in range(1, vehicles):
        other = (vehicle + step) % vehicles
        kind = data.vehicles[other].kind
        spare = work.routes[other].length == 0 and other != idle_vehicle(data, work, kind)
        if spare or kind == data.vehicles[vehicle].kind:
            continue
        swap_tails(data, work, vehicle, 0, other, 0)
        drivable = work.scratch.saved_count > 0 and work.scratch.removed_count == 0
        for each in (vehicle, other):
            if drivable:
                close_gaps(data, work, each)
                drivable = work.scratch.removed_count == 0 and reprice(data, work, each, inf, False)
        if _keep_if_better(data, work, drivable):
            return 1
        tried += 1
        if tried == _PARTNERS:
            break
    return 0


@inlined
def _same_cost(cost: float) -> float:
    return 1e-7 + abs(cost) * 1e-14


@kernel
def _keep_if_better(data: Data, work: Work, drivable: bool) -> bool:
    """Commit the step if it ranks better than what it replaced, and else undo it."""
    scratch = work.scratch
    price = data.settings.balance_price
    before = price * scratch.imbalance
    after = price * imbalance(data, work)
    for index in range(scratch.saved_count):
        before += work.saved_routes[index].cost
        after += work.routes[work.saved[index].vehicle].cost
    if not drivable or after > before + _same_cost(before):
        undo(data, work)
        return False
    later = longer = after = 0.0
    for index in range(scratch.saved_count):
        saved = work.saved[index]
        saved.served_at, saved.carried_for = measure_service(data, work, saved.vehicle)
        later += saved.served_at - work.duties[saved.vehicle].served_at
        longer += saved.carried_for - work.duties[saved.vehicle].carried_for
        after += work.routes[saved.vehicle].cost
    uneven = imbalance(data, work)
    after += price * uneven
    better = after < before
    if abs(after - before) <= _same_cost(before):
        better = later < -_SAME_TIME or (later <= _SAME_TIME and longer < -_SAME_TIME)
    if not (better and later < inf):
        undo(data, work)
        return False
    for index in range(scratch.saved_count):
        saved = work.saved[index]
        work.duties[saved.vehicle].served_at = saved.served_at
        work.duties[saved.vehicle].carried_for = saved.carried_for
    scratch.imbalance = uneven
    commit(data, work)
    return True

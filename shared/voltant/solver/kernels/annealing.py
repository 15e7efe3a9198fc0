"""Steps of ruin and recreate, accepted by simulated annealing."""

from math import inf, log

from voltant.solver.kernels.best import note_if_best, write_entries
from voltant.solver.kernels.data import BY_TIME, EPSILON, NONE, Data
from voltant.solver.kernels.moves.ant import send_ant
from voltant.solver.kernels.moves.families import COHESIVE
from voltant.solver.kernels.moves.insertion import insert_into
from voltant.solver.kernels.moves.recreate import price_of_absence, recreate
from voltant.solver.kernels.moves.removal import close_routes, remove_strings
from voltant.solver.kernels.moves.ruin import ruin
from voltant.solver.kernels.pool import pool_route
from voltant.solver.kernels.routes.confirming import confirm
from voltant.solver.kernels.routes.editing import commit, undo
from voltant.solver.kernels.rules.balance import begin_balancing, cost_of_imbalance
from voltant.solver.kernels.rules.prizes import choose_retries, count_owed
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import Work

_AROUND_SEEDS = 0.6  # of the steps, while there are seeds
_SEED_NEIGHBOURS = 10


@kernel
def anneal(data: Data, work: Work, steps: int) -> int:
    """Take this many steps, and return the number taken.

    It stops early when fleet minimisation has got every order in, or when some have been left out for too long.
    """
    run = work.run
    scratch = work.scratch
    scratch.undoable = True
    taken = 0
    while taken < steps:
        taken += 1
        _step(data, work)
        run.temperature *= run.cooling
        _press_absent(work)
        left_out = count_owed(data, work)
        run.fewest_absent = min(run.fewest_absent, left_out)
        run.steps_away = run.steps_away + 1 if left_out and run.leave_out < inf else 0
        if (run.minimising_fleet and left_out == 0) or run.steps_away > run.most_steps_away:
            break
    scratch.undoable = scratch.approximate = scratch.provisional = False
    scratch.steering = 0.0
    return taken


@inlined
def _step(data: Data, work: Work) -> None:
    run = work.run
    scratch = work.scratch
    cost_before = run.cost + (begin_balancing(data, work) if data.settings.balance != NONE else 0.0)
    vehicles_before = run.vehicles
    debt = 0.0
    scratch.approximate = scratch.provisional = uniform(work) < work.tuning.approximate_rate
    scratch.cohesive = data.settings.links and uniform(work) < COHESIVE
    limit = cost_before - run.temperature * log(1.0 - uniform(work))
    retried = choose_retries(data, work) if data.settings.prizes else min(scratch.absent_count, work.tuning.retries)
    for index in range(retried):
        last = scratch.absent_count - 1 - index
        pick = last if data.settings.prizes else below(work, last + 1)
        order = work.absent[pick]
        work.absent[pick] = work.absent[last]
        work.absent[last] = order
        work.removed[index] = order
        price = price_of_absence(data, work, order)
        if price < inf:
            limit += price
        else:
            debt -= data.nodes[order].weight
    scratch.removed_count = retried
    limit = recreate(data, work, limit, debt) if _take_apart(data, work) else -inf
    uneven = cost_of_imbalance(data, work)
    accepted = run.cost < limit - uneven and (not scratch.provisional or confirm(data, work, limit - uneven))
    if accepted and data.settings.balance == BY_TIME:  # only now are the days' lengths known
        uneven = cost_of_imbalance(data, work)
        accepted = run.cost < limit - uneven
    if accepted and run.vehicles < vehicles_before and run.leave_out < inf:
        # The price of a vehicle would pay for leaving orders out for good.
        accepted = scratch.absent_count == 0 and _count_absent(work) == 0
    # Most accepted steps rebuild what was there. Undoing those keeps the labels.
    if not accepted or (abs(run.cost + uneven - cost_before) < EPSILON and _still_absent(work, retried)):
        undo(data, work)
        return
    scratch.absent_count -= retried
    for index in range(scratch.removed_count):
        if work.vehicle_of[work.removed[index]] == NONE:
            work.absent[scratch.absent_count] = work.removed[index]
            scratch.absent_count += 1
    if run.pooling and run.cost < run.pool_limit:
        for index in range(scratch.saved_count):
            pool_route(data, work, work.saved[index].vehicle, run.cost + scratch.absent_count * run.pool_absence)
    commit(data, work)
    note_if_best(data, work)
    if run.leave_out < inf and scratch.absent_count == 0:
        run.anchor_size = write_entries(work, work.anchor)


@inlined
def _take_apart(data: Data, work: Work) -> bool:
    """Ruin the plan, or let an ant rebuild a part of it. False if what is left cannot be driven."""
    scratch = work.scratch
    if scratch.removed_count and uniform(work) < work.tuning.focus:
        return ruin(data, work, work.removed[0])
    scratch.way_size = 0
    origin = send_ant(data, work) if uniform(work) < work.tuning.ant_rate else NONE
    if origin == NONE:
        return ruin(data, work, _pick_seed(data, work))
    work.run.ants += 1
    vehicle = work.vehicle_of[origin]
    if uniform(work) < work.tuning.ant_ruin:
        remove_strings(data, work, origin)
    if not close_routes(data, work, scratch.way_size == 0):
        return False
    for index in range(scratch.way_size if vehicle != NONE else 0):
        insert_into(data, work, vehicle, work.way[index], 0, inf)
    return True


@inlined
def _count_absent(work: Work) -> int:
    """Of the orders that this step has removed or tried again."""
    absent = 0
    for index in range(work.scratch.removed_count):
        absent += work.vehicle_of[work.removed[index]] == NONE
    return absent


@inlined
def _still_absent(work: Work, retried: int) -> bool:
    for index in range(work.scratch.absent_count - retried, work.scratch.absent_count):
        if work.vehicle_of[work.absent[index]] != NONE:
            return False
    return _count_absent(work) == retried


@inlined
def _pick_seed(data: Data, work: Work) -> int:
    if work.run.seed_count and uniform(work) < _AROUND_SEEDS:
        seed = work.seeds[below(work, work.run.seed_count)]
        return int(data.neighbours[seed, below(work, min(_SEED_NEIGHBOURS, data.neighbours.shape[1]))])
    return below(work, data.settings.stops)


@inlined
def _press_absent(work: Work) -> None:
    """Make it dearer to go on leaving out the orders that are out now."""
    run = work.run
    for index in range(work.scratch.absent_count):
        order = work.absent[index]
        if run.minimising_fleet:
            work.pressure[order] += 1.0
        elif work.pressure[order] < 1e100:
            work.pressure[order] *= 1.0 + work.tuning.pressure_rise
    if work.scratch.absent_count == 0:
        run.leave_out *= 1.0 - work.tuning.pressure_fall

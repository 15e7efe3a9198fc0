"""Put the removed orders back, greedily, in a varying order."""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.moves.families import gather_families
from voltant.solver.kernels.moves.insertion import idle_vehicle, insert_best, insert_into
from voltant.solver.kernels.rules.prizes import worth_paying
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import Work


@inlined
def price_of_absence(data: Data, work: Work, order: int) -> float:
    """What leaving the order out adds to the cost; infinite if it counts by its weight instead."""
    return min(work.run.leave_out * work.pressure[order], data.nodes[order].prize)


@inlined
def recreate(data: Data, work: Work, limit: float, debt: float) -> float:
    """Insert what is still out of `work.removed`. Returns the cost under which the step is accepted.

    `debt` is the weight of absent orders gained so far, and `limit` the cost to stay under if that ends at 0.
    Both only grow, so the step is given up as soon as it has lost.
    """
    sort_removed(data, work, False)
    if work.scratch.removed_count and uniform(work) < work.tuning.opening_rate:
        _open_route(data, work, work.removed[0])
    for index in range(work.scratch.removed_count):
        order = work.removed[index]
        if work.vehicle_of[order] != NONE:
            continue
        price = price_of_absence(data, work, order)
        room = limit - work.run.cost if debt >= 0 else inf
        if room <= 0:
            return -inf
        if insert_best(data, work, order, min(room, worth_paying(data, work, order, price)), work.tuning.blink_rate):
            continue
        if price < inf:
            limit -= price
        else:
            debt += data.nodes[order].weight
            if debt > 0:
                return -inf
    return inf if debt < 0 else limit


@inlined
def _open_route(data: Data, work: Work, order: int) -> None:
    """A new route never pays for one order, so greedy insertion alone opens one only when nothing else fits."""
    vehicle = idle_vehicle(data, work, below(work, len(data.first_of_kind) - 1))
    if vehicle != NONE and work.vehicle_of[order] == NONE and work.run.vehicles < work.run.vehicle_limit:
        insert_into(data, work, vehicle, order, 0, inf)


@kernel
def sort_removed(data: Data, work: Work, by_rank: bool) -> None:
    draw = uniform(work) * 16
    by_rank = by_rank or uniform(work) < 0.7
    for index in range(work.scratch.removed_count):
        order = work.removed[index]
        node = data.nodes[order]
        if draw < 4:
            key = uniform(work)
        elif draw < 7:
            key = -node.load + uniform(work) * 1e-6
        elif draw < 10:
            key = -node.remoteness
        elif draw < 11:
            key = node.remoteness
        elif draw < 14:
            key = node.closes - node.opens + uniform(work) * 1e-6
        elif draw < 15:
            key = node.opens
        else:
            key = -node.closes
        slot = index
        while slot > 0:
            other = data.nodes[work.removed[slot - 1]].weight
            if other > node.weight if by_rank and other != node.weight else work.sort_keys[slot - 1] <= key:
                break
            work.removed[slot] = work.removed[slot - 1]
            work.sort_keys[slot] = work.sort_keys[slot - 1]
            slot -= 1
        work.removed[slot] = order
        work.sort_keys[slot] = key
    if data.settings.links:
        gather_families(data, work)

"""Put the removed orders back, greedily, in a varying order."""

from math import inf

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.moves.insertion import insert_best
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import uniform
from voltant.solver.kernels.work import Work


@inlined
def price_of_absence(data: Data, work: Work, order: int) -> float:
    """What leaving the order out adds to the cost; infinite if it counts by its weight instead."""
    node = data.nodes[order]
    return node.worth if node.weight == 0 else work.run.leave_out * work.pressure[order]


@inlined
def weight_of_absence(data: Data, work: Work, order: int) -> float:
    return work.pressure[order] if work.run.minimising_fleet else data.nodes[order].weight


@inlined
def recreate(data: Data, work: Work, limit: float, debt: float) -> bool:
    """Insert `work.removed`, and say whether the step is accepted.

    `debt` is the weight of absent orders gained so far, and `limit` the cost to stay under if that ends at 0.
    Both only grow, so the step is given up as soon as it has lost.
    """
    sort_removed(data, work, False)
    for index in range(work.scratch.removed_count):
        order = work.removed[index]
        price = price_of_absence(data, work, order)
        room = limit - work.run.cost if debt >= 0 else inf
        if room <= 0:
            return False
        if insert_best(data, work, order, min(room, price), work.tuning.blink_rate):
            continue
        if price < inf:
            limit -= price
        else:
            debt += weight_of_absence(data, work, order)
            if debt > 0:
                return False
    return debt < 0 or work.run.cost < limit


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

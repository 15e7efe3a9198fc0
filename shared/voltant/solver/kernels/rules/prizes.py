"""Optional orders: leaving one out costs its prize, and has no weight."""

from math import inf

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import Work

# Shares of the steps.
_RETRYING = 0.6
_RETRYING_MANY = 0.05  # enough to pay for a vehicle
_GENEROUS = 0.15
_ADVANCING = 0.3
_MANY = 40
_MOST_GENEROUS = 4.0


@inlined
def prizes_forgone(data: Data, work: Work) -> float:
    total = work.run.dormant_prizes
    for index in range(work.scratch.absent_count if data.settings.prizes else 0):
        prize = data.nodes[work.absent[index]].prize
        if prize < inf:
            total += prize
    return total


@inlined
def count_owed(data: Data, work: Work) -> int:
    """The absent orders that are not optional."""
    owed = work.scratch.absent_count
    for index in range(work.scratch.absent_count if data.settings.prizes else 0):
        owed -= data.nodes[work.absent[index]].prize < inf
    return int(owed)


@kernel
def choose_retries(data: Data, work: Work) -> int:
    """Put the absent orders that this step tries last in `work.absent`, and return their number.

    They lie near each other, since orders that would not pay alone may do so together. For the same reason some steps
    insert their first order whatever it costs, or pay more than the prize for each.
    """
    scratch = work.scratch
    scratch.generosity = 1.0 + (_MOST_GENEROUS - 1.0) * uniform(work) if uniform(work) < _GENEROUS else 1.0
    scratch.advancing = uniform(work) < _ADVANCING
    draw = uniform(work)
    if scratch.absent_count == 0 or draw > _RETRYING:
        return 0
    seed = work.absent[below(work, scratch.absent_count)]
    for index in range(scratch.absent_count if uniform(work) < 0.5 else 0):
        if data.nodes[work.absent[index]].prize == inf and (data.nodes[seed].prize < inf or uniform(work) < 0.5):
            seed = work.absent[index]
    for index in range(scratch.absent_count):
        work.position_of[work.absent[index]] = index
    wanted = _MANY if draw < _RETRYING_MANY else 1 + below(work, work.tuning.retries)
    count = 0
    for rank in range(data.neighbours.shape[1]):
        count = _retry(work, data.neighbours[seed, rank], count)
        if count >= wanted:
            break
    if data.settings.links:
        link = data.links[seed]
        for index in range(link.first_relative, link.first_relative + link.relatives):
            count = _retry(work, data.relatives[index], count)
    return count


@kernel
def _retry(work: Work, stop: int, count: int) -> int:
    """Put the stop before the last `count` of `work.absent`, if it is among the others there."""
    last = work.scratch.absent_count - 1 - count
    index = work.position_of[stop]
    if index > last or work.absent[index] != stop:
        return count
    work.absent[index] = work.absent[last]
    work.position_of[work.absent[index]] = index
    work.absent[last] = stop
    work.position_of[stop] = last
    return count + 1


@inlined
def worth_paying(data: Data, work: Work, order: int, price: float) -> float:
    """The most that inserting the order may add, given the price of leaving it out."""
    scratch = work.scratch
    if not data.settings.prizes:
        return price
    if scratch.advancing and price < inf:
        scratch.advancing = False
        return inf
    if data.settings.links and scratch.cohesive:
        price += data.links[order].followers_worth
    return price * scratch.generosity

"""Even work for the vehicles in use.

The best plan is judged with imbalance priced far above cost. Steps are judged at a price that rises while the plan in
hand is uneven and falls while it is not, so that the search can pass through uneven plans.
"""

from voltant.solver.kernels.data import BY_TIME, NONE, Data
from voltant.solver.kernels.rules.limits import stops_made
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import uniform
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

# Of the price, each step. At these rates about one step in twenty ends in an even plan, once one has been found.
_RISE, _FIRST_RISE, _FALL = 0.001, 0.005, 0.02
_EVEN = 1e-7


@inlined
def _work_of(data: Data, work: Work, vehicle: int) -> float:
    """Negative for a vehicle that is not in use."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    if route.length == 0 and not van.out:
        return -1.0
    if data.settings.balance == BY_TIME:
        return van.worked + work.duties[vehicle].day + route.paused
    return van.worked + stops_made(route)


@inlined
def _outside(data: Data, mean: float, done: float) -> float:
    if done < 0:
        return 0.0
    return max(0.0, abs(done - mean) - data.settings.tolerance * mean)


@kernel
def _mean_work(data: Data, work: Work) -> float:
    total = 0.0
    used = 0
    for index in range(work.scratch.active_count):
        done = _work_of(data, work, work.active[index])
        if done >= 0:
            total += done
            used += 1
    return total / max(1, used)


@kernel
def imbalance(data: Data, work: Work) -> float:
    """`model.objective.imbalance` of the plan in hand."""
    if data.settings.balance == NONE:
        return 0.0
    mean = _mean_work(data, work)
    total = 0.0
    for index in range(work.scratch.active_count):
        total += _outside(data, mean, _work_of(data, work, work.active[index]))
    return total if total > _EVEN else 0.0


@inlined
def cost_of_imbalance(data: Data, work: Work) -> float:
    """At the price by which steps are judged."""
    if data.settings.balance == NONE or work.run.minimising_fleet:
        return 0.0
    return work.run.balance_price * imbalance(data, work)


@kernel
def begin_balancing(data: Data, work: Work) -> float:
    """Set the prices for a step. Returns `cost_of_imbalance`."""
    run = work.run
    scratch = work.scratch
    settings = data.settings
    if run.minimising_fleet:
        return 0.0
    uneven = imbalance(data, work)
    price = run.balance_price * (1 - _FALL)
    if uneven > 0:
        price = run.balance_price * (1 + (_RISE if run.best_imbalance == 0 else _FIRST_RISE))
    run.balance_price = min(max(price, settings.least_balance_price), settings.balance_price)
    # At the full price, insertion would fill the routes that the ruin has emptied most with whatever comes first.
    scratch.steering = settings.least_balance_price * (run.balance_price / settings.least_balance_price) ** uniform(
        work
    )
    scratch.mean_work = _mean_work(data, work)
    scratch.stop_work = 1.0
    if settings.balance == BY_TIME:
        days = 0.0
        for index in range(scratch.active_count):
            days += work.duties[work.active[index]].day
        scratch.stop_work = days / max(1, settings.stops - scratch.absent_count + scratch.active_count)
    return run.balance_price * uneven


@kernel
def steer(data: Data, work: Work, vehicle: int, node: Record) -> float:
    """What giving the order to this vehicle seems to cost in balance. It is the same for every place in the route."""
    scratch = work.scratch
    done = _work_of(data, work, vehicle)
    added = scratch.stop_work * (1 if node.partner == NONE else 2)
    if data.settings.balance == BY_TIME:
        added = max(added, node.service)
    if done < 0:  # a first stop is far below the mean, but others may follow it
        return 0.0
    mean = scratch.mean_work
    return scratch.steering * (_outside(data, mean, done + added) - _outside(data, mean, done))

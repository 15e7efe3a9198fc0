"""Remember the routes of good plans, the cheapest sequence for each set of stops, to recombine them later."""

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.support.jit import kernel
from voltant.solver.kernels.support.randomness import scramble
from voltant.solver.kernels.work import Work


@kernel
def pool_route(data: Data, work: Work, vehicle: int, plan_cost: float) -> None:
    route = work.routes[vehicle]
    scratch = work.scratch
    if route.length == 0 or scratch.pooled_node_count + route.length > len(work.pooled_nodes):
        return
    key = scramble(data.vehicles[vehicle].kind + 1)
    for position in range(1, route.length + 1):
        key ^= data.nodes[work.visits[vehicle, position].node].key
    mask = len(work.pool_index) - 1
    slot = key & mask
    while work.pool_index[slot] and work.pool[work.pool_index[slot] - 1].key != key:
        slot = (slot + 1) & mask
    if work.pool_index[slot]:
        pooled = work.pool[work.pool_index[slot] - 1]
        pooled.plan_cost = min(pooled.plan_cost, plan_cost)
        if pooled.cost <= route.cost or pooled.length != route.length:
            return
    elif scratch.pooled_count < len(work.pool):
        pooled = work.pool[scratch.pooled_count]
        scratch.pooled_count += 1
        work.pool_index[slot] = scratch.pooled_count
        pooled.key = key
        pooled.plan_cost = plan_cost
        pooled.first = scratch.pooled_node_count
        pooled.length = route.length
        scratch.pooled_node_count += route.length
    else:
        return
    pooled.cost = route.cost
    pooled.vehicle = vehicle
    for position in range(route.length):
        work.pooled_nodes[pooled.first + position] = work.visits[vehicle, position + 1].node

"""Move linked orders together. One at a time, they could never leave the vehicle that the others hold them to.

Most steps are cohesive: they treat a family as if all of it had to share a vehicle. It need not where an order that
links two parts of it is unserved, which the other steps find out.
"""

from voltant.solver.kernels.data import EPSILON, NONE, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

COHESIVE = 0.9  # of the steps
_UPROOTED, _UPROOTED_ORDERS = 0.7, 4.0  # the share of steps that take out a whole family: at most, and times its size
_ELSEWHERE = (
    0.2  # how often a family's first order tries a random vehicle nearby. The best for all may be best for none
)
_NEIGHBOURS = 30


@inlined
def is_uprooted(link: Record, draw: float) -> bool:
    return bool(draw < _UPROOTED and draw * link.relatives < _UPROOTED_ORDERS)


@kernel
def gather_families(data: Data, work: Work) -> None:
    """Reorder `work.removed`: each family follows its first order there, and each order those that it comes after."""
    count = work.scratch.removed_count
    for index in range(count - 1, -1, -1):
        work.position_of[data.links[work.removed[index]].family] = index
    for index in range(count):
        order = work.removed[index]
        link = data.links[order]
        key = work.position_of[link.family] + link.depth / data.settings.orders
        slot = index
        while slot > 0 and work.sort_keys[slot - 1] > key:
            work.removed[slot] = work.removed[slot - 1]
            work.sort_keys[slot] = work.sort_keys[slot - 1]
            slot -= 1
        work.removed[slot] = order
        work.sort_keys[slot] = key


@kernel
def vehicle_of_family(data: Data, work: Work, order: int) -> int:
    link = data.links[order]
    for index in range(link.first_relative, link.first_relative + link.relatives):
        vehicle = work.vehicle_of[data.relatives[index]]
        if vehicle != NONE:
            return int(vehicle)
    return NONE


@inlined
def random_host(data: Data, work: Work, order: int) -> int:
    """Now and then, a vehicle for a family that has none. Otherwise NONE."""
    if not work.scratch.undoable or uniform(work) >= _ELSEWHERE:
        return NONE
    link = data.links[order]
    member = data.relatives[link.first_relative + below(work, link.relatives)]
    return int(work.vehicle_of[data.neighbours[member, below(work, min(_NEIGHBOURS, data.neighbours.shape[1]))]])


@kernel
def may_host(data: Data, work: Work, vehicle: int, order: int) -> bool:
    """By skills, pins and totals, the vehicle could take the order's whole family."""
    van = data.vehicles[vehicle]
    route = work.routes[vehicle]
    link = data.links[order]
    most = van.collected + max(route.delivered + link.delivered, route.collected + link.collected)
    has_room = most <= van.capacity + EPSILON or van.reload != NONE
    return bool(has_room and data.allowed[link.hosts, van.kind])

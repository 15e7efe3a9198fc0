"""Capacity in several dimensions, with pickups, deliveries, drop-offs and reloading."""

from voltant.solver.kernels.data import DELIVERY, EPSILON, ON_BOARD, PAIR_PICKUP, PICKUP, RELOAD, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@inlined
def count_load(route: Record, node: Record) -> None:
    if node.role == PICKUP:
        route.collected += node.load
    elif node.role == DELIVERY or node.role == ON_BOARD:
        route.delivered += node.load
        route.collected += node.returned


@inlined
def cannot_fit(van: Record, route: Record, node: Record) -> bool:
    """Whether the totals alone rule the node out, anywhere in the route."""
    total = route.collected if node.role == PICKUP else route.delivered
    return total + node.load + van.collected > van.capacity + EPSILON and van.reload < 0 and node.role != PAIR_PICKUP


@inlined
def returns_cannot_fit(van: Record, route: Record, node: Record) -> bool:
    return bool(van.collected + route.collected + node.returned > van.capacity + EPSILON and van.reload < 0)


@inlined
def surely_fits(data: Data, van: Record, route: Record, added: float) -> bool:
    total = van.collected + route.collected + route.delivered + added
    return data.settings.one_load and total <= van.capacity + EPSILON and van.reload < 0


@kernel
def update_heaviest(data: Data, work: Work, vehicle: int) -> None:
    """Fill in the details' heaviest loads. They hold where `settings.one_load` does, for a vehicle with no reload."""
    length = work.routes[vehicle].length
    load = heaviest = data.vehicles[vehicle].collected + work.routes[vehicle].delivered
    for position in range(length + 1):
        if position > 0:
            node = data.nodes[work.visits[vehicle, position].node]
            load += node.load if node.role == PICKUP else node.returned - node.load
        heaviest = max(heaviest, load)
        work.details[vehicle, position].heaviest_before = heaviest
        work.details[vehicle, position].heaviest_after = load
    for position in range(length - 1, -1, -1):
        detail = work.details[vehicle, position]
        detail.heaviest_after = max(detail.heaviest_after, work.details[vehicle, position + 1].heaviest_after)


@inlined
def fits_after(van: Record, detail: Record, node: Record) -> bool:
    """By the heaviest loads."""
    if node.role == PICKUP:
        return bool(detail.heaviest_after + node.load <= van.capacity + EPSILON)
    return bool(
        max(detail.heaviest_before + node.load, detail.heaviest_after + node.returned) <= van.capacity + EPSILON
    )


@kernel
def trial_loads_fit(data: Data, work: Work, van: Record) -> bool:
    """Check the trial route leg by leg. Also sets each leg's consumption and the time before which it cannot begin."""
    size = work.scratch.trial_size
    for dimension in range(data.loads.shape[1] - 1, -1, -1):
        load = collected = data.collected[van.kind, dimension]
        for position in range(size if data.settings.on_board else 0):
            load += data.loads[work.trial[position], dimension].on_board
        at_depot = True
        for position in range(size + 1):
            leg = work.legs[position]
            gate = 0.0
            for ahead in range(position, size if at_depot else 0):
                node = data.nodes[work.trial[ahead]]
                if node.role == RELOAD:
                    break
                if position == 0 and not van.loads_at_start and node.role == DELIVERY:
                    return False
                goods = data.loads[work.trial[ahead], dimension]
                load += goods.loaded
                gate = max(gate, goods.ready)
            if load > data.capacities[van.kind, dimension] + EPSILON:
                return False
            leg.gate = gate
            leg.consumption = van.consumption + van.load_consumption * load
            if position < size:
                goods = data.loads[work.trial[position], dimension]
                load += goods.change
                collected += goods.collected
                at_depot = work.trial[position] >= data.settings.stops
                if at_depot:
                    load -= collected
                    collected = 0.0
    return True

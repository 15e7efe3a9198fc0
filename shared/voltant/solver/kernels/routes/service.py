"""When a route's orders are served, and how long their goods ride: the last two of `model.objective.Ties`."""

from math import inf

from voltant.solver.kernels.data import DELIVERY, PAIR_DROP, PAIR_PICKUP, PICKUP, RELOAD, Data
from voltant.solver.kernels.routes.pricing import reprice
from voltant.solver.kernels.routes.states import FINISH, SERVE
from voltant.solver.kernels.support.jit import kernel
from voltant.solver.kernels.work import Work


@kernel
def measure_service(data: Data, work: Work, vehicle: int) -> tuple[float, float]:
    """Price the route thoroughly, and return both sums. They are infinite if it cannot be driven."""
    route = work.routes[vehicle]
    if not reprice(data, work, vehicle, route.cost * (1 + 1e-12) + 1e-3, True):
        return inf, inf
    if route.length == 0:
        return 0.0, 0.0
    served_at = carried_for = 0.0
    collected = 0
    loaded_at = work.events[0].start
    for slot in range(1, work.scratch.event_count):
        event = work.events[slot]
        role = data.nodes[event.node].role
        if event.event == FINISH or (event.event == SERVE and role == RELOAD):
            carried_for += collected * event.start
            collected = 0
            loaded_at = event.start
        elif event.event == SERVE and role == PAIR_PICKUP:
            carried_for -= event.start
        elif event.event == SERVE:
            served_at += event.start
            if role == PICKUP:
                carried_for -= event.start
                collected += 1
            elif role == DELIVERY:
                carried_for += event.start - loaded_at
            elif role == PAIR_DROP:
                carried_for += event.start
    return served_at, carried_for

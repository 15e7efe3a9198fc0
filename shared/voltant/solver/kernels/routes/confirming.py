"""End a provisional step: the full schedule has the last word on each route that it changed."""

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.routes.editing import set_cost
from voltant.solver.kernels.routes.pricing import needs_schedule, reprice
from voltant.solver.kernels.rules.plugs import cancel_bookings
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.work import Work


@kernel
def confirm(data: Data, work: Work, limit: float) -> bool:
    """Put true costs in the place of estimates, and book the plugs. False if the plan will not cost under `limit`."""
    scratch = work.scratch
    scratch.provisional = False
    doubtful = 0
    for index in range(scratch.saved_count):
        vehicle = work.saved[index].vehicle
        if not needs_schedule(data, work, vehicle):
            continue
        if _is_as_saved(work, index):
            set_cost(work, vehicle, work.saved_routes[index].cost)
            continue
        work.spare[doubtful] = vehicle
        doubtful += 1
        if data.settings.plug_limits:
            cancel_bookings(work, vehicle)
    for index in range(doubtful):
        vehicle = work.spare[index]
        room = limit - work.run.cost
        if room <= 0 or not reprice(data, work, vehicle, work.routes[vehicle].cost + room, False):
            return False
    return work.run.cost < limit


@inlined
def _is_as_saved(work: Work, index: int) -> bool:
    saved = work.saved[index]
    length = work.routes[saved.vehicle].length
    if length != work.saved_routes[index].length:
        return False
    for position in range(1, length + 1):
        if work.visits[saved.vehicle, position].node != work.saved_visits[saved.first_visit + position].node:
            return False
    return True

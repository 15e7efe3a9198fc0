"""An ant of the default profile: it follows the pheromone from one stop, and takes what it passes into that route."""

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.moves.exchanges import go_on_to
from voltant.solver.kernels.moves.removal import position_of, remove
from voltant.solver.kernels.pheromones import FIRST_SUCCESSOR
from voltant.solver.kernels.routes.editing import touch
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import Work

_STARTS = 4  # stops tried, for one from which the memory goes on otherwise than the plan in hand


@kernel
def send_ant(data: Data, work: Work) -> int:
    """Remove the stops on an ant's way, and some of those that they displace. Returns where it set off, or NONE.

    Its way is then `work.way`. That is empty if the ant has led into another route, and stayed on it to its end.
    """
    scratch = work.scratch
    for _ in range(_STARTS):
        origin = below(work, data.settings.stops)
        vehicle = work.vehicle_of[origin]
        if vehicle == NONE:
            continue
        position = position_of(work, vehicle, origin)
        here = _follow(data, work, origin, origin, work.visits[vehicle, position + 1].node)
        if here == NONE:
            continue
        if uniform(work) < work.tuning.ant_crossing and go_on_to(data, work, origin, here):
            return origin
        length = 1 + below(work, min(len(work.way), work.tuning.longest_way))
        while here != NONE and scratch.way_size < length:
            touch(data, work, work.vehicle_of[here])
            remove(data, work, here)
            work.way[scratch.way_size] = work.removed[scratch.removed_count - 1]
            scratch.way_size += 1
            here = _follow(data, work, origin, here, NONE)
        touch(data, work, vehicle)
        last = min(work.routes[vehicle].length, position + below(work, scratch.way_size + 2))
        for displaced in range(position + 1, last + 1):
            remove(data, work, work.visits[vehicle, displaced].node)
        return origin
    return NONE


@inlined
def _follow(data: Data, work: Work, origin: int, here: int, shunned: int) -> int:
    """Draw the next stop in proportion to the pheromone, among those that are still in a route."""
    chosen = NONE
    total = 0.0
    for slot in range(FIRST_SUCCESSOR, work.trails.shape[1]):
        trail = work.trails[here, slot]
        if trail.amount == 0 or trail.target == data.settings.stops:
            continue
        if trail.target != origin and trail.target != shunned and work.vehicle_of[trail.target] != NONE:
            total += trail.amount
            if uniform(work) * total < trail.amount:
                chosen = trail.target
    return chosen

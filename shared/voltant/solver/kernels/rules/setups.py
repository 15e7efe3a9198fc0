"""The time at a door, which depends on the vehicle and on where it comes from. `NODE.service` is the least of it."""

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.tables import Record


@inlined
def work_time(data: Data, van: Record, node: Record, origin: int, distance: float) -> float:
    """At a node that is reached from `origin`, which lies so far away."""
    if not data.settings.varied_work:
        return node.service
    time = node.service + van.slowness * node.handling
    from_a_door = origin < data.settings.stops or (origin == van.start and van.set_up)
    if distance > 0 or not from_a_door:
        time += node.setup
    return time

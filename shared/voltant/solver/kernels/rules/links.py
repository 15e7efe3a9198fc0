"""Orders that come after others on one vehicle, and groups that share one. See `data.LINK`.

No plan holds an order without those that it comes after, so an order is never inserted before a follower.
"""

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.work import Work


@kernel
def first_place(data: Data, work: Work, vehicle: int, order: int) -> int:
    """The first position of that route after which the order may go, or NONE."""
    if is_parted_from_group(data, work, vehicle, order):
        return NONE
    link = data.links[order]
    first = 0
    for index in range(link.first_earlier, link.first_earlier + link.earlier_count):
        stop = data.earlier[index]
        if work.vehicle_of[stop] != vehicle:
            return NONE
        for position in range(first + 1, work.routes[vehicle].length + 1):
            if work.visits[vehicle, position].node == stop:
                first = position
    return first


@inlined
def is_parted_from_group(data: Data, work: Work, vehicle: int, order: int) -> bool:
    link = data.links[order]
    for index in range(link.first_relative, link.first_relative + link.relatives if link.group != NONE else 0):
        other = data.relatives[index]
        if data.links[other].group == link.group and work.vehicle_of[other] not in (NONE, vehicle):
            return True
    return False


@kernel
def is_unlinked(data: Data, work: Work, vehicle: int, position: int) -> bool:
    """The stop there lacks one that it comes after, or some of its group are on another vehicle."""
    stop = work.visits[vehicle, position].node
    if stop >= data.settings.orders or data.links[stop].relatives == 0:
        return False
    return not 0 <= first_place(data, work, vehicle, stop) < position


@kernel
def trial_is_in_sequence(data: Data, work: Work) -> bool:
    """For a trial that has the stops of a sound route, in another order."""
    for position in range(work.scratch.trial_size):
        work.position_of[work.trial[position]] = position
    for position in range(work.scratch.trial_size):
        if work.trial[position] >= data.settings.orders:
            continue
        link = data.links[work.trial[position]]
        for index in range(link.first_earlier, link.first_earlier + link.earlier_count):
            if work.position_of[data.earlier[index]] > position:
                return False
    return True

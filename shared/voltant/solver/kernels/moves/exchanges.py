"""Let two routes exchange whole parts, which taking out a few orders and putting them back can seldom do.

The times need only nearly allow an exchange, since the stops at its joints are then taken out and inserted again.
"""

from math import inf

from voltant.solver.kernels.data import EPSILON, NONE, Data
from voltant.solver.kernels.moves.insertion import idle_vehicle
from voltant.solver.kernels.moves.removal import position_of, remove, remove_misplaced
from voltant.solver.kernels.routes.editing import adopt_trial, copy_to_trial, has_room, touch
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import Work

_TRIES = 8  # neighbours drawn, for one in another route
_NEXT_DOOR, _NEARBY = 20, 60  # how many of the nearest stops they are drawn from
_CUTS_TRIED = 12  # of a route, on average, and never more than half of its legs
_WITH_STRINGS = 0.5  # of the exchanges; the others only clear their joints
_AT_A_JOINT = 3  # the most stops taken out on each side


@kernel
def swap_tails_at(data: Data, work: Work, seed: int) -> None:
    """Go on from the seed to a neighbour in another route."""
    for _ in range(_TRIES):
        if go_on_to(data, work, seed, _neighbour(data, work, seed, _NEXT_DOOR)):
            return


@kernel
def go_on_to(data: Data, work: Work, origin: int, target: int) -> bool:
    """Exchange tails so that one stop follows the other. False if they are in one route, or the times are far off."""
    one = work.vehicle_of[origin]
    other = work.vehicle_of[target]
    if other == NONE or other == one:  # noqa: SIM109
        return False
    cut = position_of(work, one, origin)
    other_cut = position_of(work, other, target) - 1
    if not (
        _can_follow(data, work, one, cut, other, other_cut) and _can_follow(data, work, other, other_cut, one, cut)
    ):
        return False
    swap_tails(data, work, one, cut, other, other_cut)
    _clear_joint(data, work, other, other_cut)
    return True


@kernel
def swap_best_tails(data: Data, work: Work, seed: int) -> int:
    """Exchange tails with a route near the seed, where that adds the least distance.

    Returns a stop at which strings are still to be removed, or NONE.
    """
    one = work.vehicle_of[seed]
    other = _partner(data, work, seed)
    if other == one:
        return seed
    size = work.routes[one].length
    least = inf
    best_cut = best_other_cut = NONE
    for cut in range(1, size + 1):
        if uniform(work) > min(0.5, _CUTS_TRIED / size):
            continue
        for other_cut in range(1, work.routes[other].length + 1 - (cut == size)):
            if not _can_follow(data, work, other, other_cut, one, cut):
                break
            added = _crossing(data, work, one, cut, other, other_cut)
            if added < least and _can_follow(data, work, one, cut, other, other_cut):
                least = added
                best_cut = cut
                best_other_cut = other_cut
    if best_cut == NONE:
        return seed
    joint = work.visits[one, best_cut].node if uniform(work) < 0.5 else work.visits[other, best_other_cut].node
    swap_tails(data, work, one, best_cut, other, best_other_cut)
    if uniform(work) < _WITH_STRINGS:
        return joint if joint < data.settings.stops else seed
    _clear_joint(data, work, one, best_cut)
    _clear_joint(data, work, other, best_other_cut)
    return NONE


@inlined
def _partner(data: Data, work: Work, seed: int) -> int:
    """A route that passes near the seed, or else any."""
    for _ in range(_TRIES):
        near = work.vehicle_of[_neighbour(data, work, seed, _NEARBY)]
        if near != NONE and near != work.vehicle_of[seed]:
            return int(near)
    return int(work.active[below(work, work.scratch.active_count)])


@inlined
def _neighbour(data: Data, work: Work, stop: int, among: int) -> int:
    return int(data.neighbours[stop, below(work, min(among, data.neighbours.shape[1]))])


@inlined
def _crossing(data: Data, work: Work, one: int, cut: int, other: int, other_cut: int) -> float:
    """The distance added if each route goes on from its cut with the other's next stop."""
    tail = work.visits[one, cut + 1]
    other_tail = work.visits[other, other_cut + 1]
    there = data.distance[work.visits[one, cut].node, other_tail.node]
    back = data.distance[work.visits[other, other_cut].node, tail.node]
    return float(there + back - tail.distance - other_tail.distance)


@inlined
def _can_follow(data: Data, work: Work, head: int, cut: int, tail: int, tail_cut: int) -> bool:
    """Judged by the visits one step further out than the joint."""
    before = work.visits[head, max(0, cut - 1)]
    after = work.visits[tail, min(tail_cut + 2, work.routes[tail].length + 1)]
    return before.leave + data.time[before.node, after.node] * data.vehicles[head].pace <= after.latest + EPSILON


@kernel
def _clear_joint(data: Data, work: Work, vehicle: int, cut: int) -> None:
    if not work.routes[vehicle].touched:  # there was no room for the exchange
        return
    first = max(1, cut - below(work, _AT_A_JOINT))
    last = min(work.routes[vehicle].length, cut + 1 + below(work, _AT_A_JOINT))
    for position in range(first, last + 1):
        remove(data, work, work.visits[vehicle, position].node)


@inlined
def cut_route(data: Data, work: Work, seed: int) -> None:
    """Give what follows the seed to an idle vehicle of the same kind."""
    vehicle = work.vehicle_of[seed]
    other = idle_vehicle(data, work, data.vehicles[vehicle].kind)
    if other != NONE and work.run.vehicles < work.run.vehicle_limit:
        swap_tails(data, work, vehicle, position_of(work, vehicle, seed), other, 0)


@inlined
def swap_vehicles(data: Data, work: Work, vehicle: int) -> None:
    kind = below(work, len(data.first_of_kind) - 1)
    other = idle_vehicle(data, work, kind)
    if other == NONE or uniform(work) < 0.3:
        other = work.active[below(work, work.scratch.active_count)]
    if data.vehicles[other].kind != data.vehicles[vehicle].kind or (data.settings.move_cost > 0 and other != vehicle):
        swap_tails(data, work, vehicle, 0, other, 0)


@kernel
def swap_tails(data: Data, work: Work, one: int, cut: int, other: int, other_cut: int) -> None:
    """Exchange what follows the two cuts. Stops that cannot make the move are marked as removed."""
    size = work.routes[one].length
    other_size = work.routes[other].length
    if not has_room(work, max(cut + other_size - other_cut, other_cut + size - cut)):
        return
    for position in range(cut, size):
        work.spare[position - cut] = work.visits[one, position + 1].node
    copy_to_trial(work, one)
    for position in range(other_cut, other_size):
        work.trial[cut + position - other_cut] = work.visits[other, position + 1].node
    work.scratch.trial_size = cut + other_size - other_cut
    touch(data, work, other)
    adopt_trial(data, work, one)
    copy_to_trial(work, other)
    for position in range(size - cut):
        work.trial[other_cut + position] = work.spare[position]
    work.scratch.trial_size = other_cut + size - cut
    adopt_trial(data, work, other)
    remove_misplaced(data, work, one)
    remove_misplaced(data, work, other)

"""Take a few orders out of neighbouring routes: string removal (Christiaens and Vanden Berghe 2020)."""

from math import inf

from voltant.solver.kernels.data import NONE, RELOAD, Data
from voltant.solver.kernels.moves.families import is_uprooted
from voltant.solver.kernels.routes.editing import adopt_trial, touch
from voltant.solver.kernels.routes.pricing import reprice
from voltant.solver.kernels.rules.links import is_unlinked
from voltant.solver.kernels.rules.loads import trial_loads_fit
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import below, uniform
from voltant.solver.kernels.work import Work

_GIVING_UP = 0.01  # the share of steps that take out a whole route, since its prizes may not pay for its vehicle


@kernel
def close_routes(data: Data, work: Work, swapped: bool) -> bool:
    """Close the gaps in the step's routes, and price them. False if one cannot be driven."""
    if data.settings.links or data.settings.prizes:
        _remove_more(data, work)
    for index in range(work.scratch.saved_count):
        vehicle = work.saved[index].vehicle
        close_gaps(data, work, vehicle)
        # Taking stops out rarely makes a route dearer, and knowing so spares the schedule most of its states.
        limit = inf if swapped or not work.scratch.approximate else work.routes[vehicle].cost * (1 + 1e-12) + 1e-4
        if not reprice(data, work, vehicle, limit, False):
            return False
    return True


@kernel
def _remove_more(data: Data, work: Work) -> None:
    """Now and then a whole route of optional orders, and often the families of the orders that are out."""
    scratch = work.scratch
    if data.settings.prizes and scratch.saved_count and uniform(work) < _GIVING_UP:
        vehicle = work.saved[0].vehicle
        for position in range(1, work.routes[vehicle].length + 1):
            remove(data, work, work.visits[vehicle, position].node)
    draw = uniform(work)
    for index in range(scratch.removed_count if data.settings.links else 0):
        link = data.links[work.removed[index]]
        for slot in range(link.first_relative, link.first_relative + link.relatives if is_uprooted(link, draw) else 0):
            vehicle = work.vehicle_of[data.relatives[slot]]
            if vehicle != NONE:
                touch(data, work, vehicle)
                remove(data, work, data.relatives[slot])


@kernel
def remove_misplaced(data: Data, work: Work, vehicle: int) -> None:
    """The stops that this vehicle may not serve, and those whose pickup or drop-off it does not have."""
    for position in range(1, work.routes[vehicle].length + 1):
        stop = work.visits[vehicle, position].node
        node = data.nodes[stop]
        parted = node.partner != NONE and work.vehicle_of[node.partner] != vehicle
        if parted or not data.allowed[node.group, data.vehicles[vehicle].kind]:
            remove(data, work, stop)


@kernel
def remove_unlinked(data: Data, work: Work, vehicle: int) -> None:
    for position in range(1, work.routes[vehicle].length + 1):
        stop = work.visits[vehicle, position].node
        if work.vehicle_of[stop] != NONE and is_unlinked(data, work, vehicle, position):
            remove(data, work, stop)


@inlined
def position_of(work: Work, vehicle: int, node: int) -> int:
    position = 1
    while work.visits[vehicle, position].node != node:
        position += 1
    return position


@kernel
def remove(data: Data, work: Work, node: int) -> None:
    """Mark a stop, with its partner, as removed. It stays in its route until `close_gaps`."""
    if node >= data.settings.stops or work.vehicle_of[node] == NONE:
        return
    partner = data.nodes[node].partner
    work.vehicle_of[node] = NONE
    if partner != NONE:
        work.vehicle_of[partner] = NONE
    work.removed[work.scratch.removed_count] = node if node < data.settings.orders else partner
    work.scratch.removed_count += 1


@kernel
def close_gaps(data: Data, work: Work, vehicle: int) -> None:
    """Drop the removed stops from a route, those that then break a link, and the reloads that it no longer needs."""
    if data.settings.links:
        remove_unlinked(data, work, vehicle)
    van = data.vehicles[vehicle]
    scratch = work.scratch
    size = 0
    for position in range(1, work.routes[vehicle].length + 1):
        node = work.visits[vehicle, position].node
        reloads = node == van.reload and (size == 0 or work.trial[size - 1] != node)
        if reloads or (node < data.settings.stops and work.vehicle_of[node] != NONE):
            work.trial[size] = node
            size += 1
    for position in range(size - 1 if van.reload != NONE else -1, -1, -1):
        if work.trial[position] != van.reload:
            continue
        for later in range(position, size - 1):
            work.trial[later] = work.trial[later + 1]
        scratch.trial_size = size - 1
        if trial_loads_fit(data, work, van) and not _loads_late_order(data, work, vehicle, position):
            size -= 1
        else:
            for later in range(size - 1, position, -1):
                work.trial[later] = work.trial[later - 1]
            work.trial[position] = van.reload
    scratch.trial_size = size
    adopt_trial(data, work, vehicle)


@inlined
def _loads_late_order(data: Data, work: Work, vehicle: int, position: int) -> bool:
    """Whether, with no reload at this position of the trial, the stops before it would wait for goods ordered later."""
    trip = position
    while trip > 0 and data.nodes[work.trial[trip - 1]].role != RELOAD:
        trip -= 1
    return (
        trip < position
        and work.legs[trip].gate > data.vehicles[vehicle].opens
        and (not work.scratch.undoable or uniform(work) < 0.7)
    )


@kernel
def remove_strings(data: Data, work: Work, seed: int) -> None:
    scratch = work.scratch
    tuning = work.tuning
    served = max(1, data.settings.stops - scratch.absent_count)
    longest = min(tuning.longest_string, max(1.0, served / max(1, scratch.active_count)))
    strings = int(1 + uniform(work) * max(1.0, 4 * tuning.removed / (1 + longest) - 1))
    scratch.scans += 1
    for rank in range(data.neighbours.shape[1]):
        node = data.neighbours[seed, rank]
        vehicle = work.vehicle_of[node]
        if vehicle == NONE or work.routes[vehicle].seen == scratch.scans:
            continue
        touch(data, work, vehicle)
        work.routes[vehicle].seen = scratch.scans
        size = work.routes[vehicle].length
        position = position_of(work, vehicle, node)
        length = min(size, int(1 + uniform(work) * min(size, longest)))
        spared = 0
        if 1 < length < size and uniform(work) < tuning.split_rate:
            spared = 1 + below(work, size - length)
        lowest = max(1, position - length - spared + 1)
        highest = min(position, size - length - spared + 1)
        first = lowest + below(work, highest - lowest + 1)
        split = 1 + below(work, length - 1) if spared else length
        for step in range(length):
            remove(data, work, work.visits[vehicle, first + step + (spared if step >= split else 0)].node)
        strings -= 1
        if strings == 0:
            break

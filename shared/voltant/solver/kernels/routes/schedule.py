"""The full schedule: prices a trial route under every rule, by carrying a frontier of states from stop to stop."""

from math import inf

from voltant.solver.kernels.data import NONE, RELOAD, Data
from voltant.solver.kernels.routes.charging import charge_along
from voltant.solver.kernels.routes.detours import detours_between, nearest_charger
from voltant.solver.kernels.routes.states import (
    FINISH,
    LEAVE,
    REST,
    SERVE,
    SLACK,
    be_there_by,
    branch,
    drive,
    free_level,
    keep,
)
from voltant.solver.kernels.routes.timetable import cost_in_traffic
from voltant.solver.kernels.rules.breaks import rest_at
from voltant.solver.kernels.rules.driving import pause_at
from voltant.solver.kernels.rules.promises import first_extra, latest_start
from voltant.solver.kernels.rules.rides import begin_ride, begins_ride, end_ride, ends_ride
from voltant.solver.kernels.rules.sequences import trial_keeps_rules
from voltant.solver.kernels.rules.setups import work_time
from voltant.solver.kernels.rules.shifts import finish_shift
from voltant.solver.kernels.rules.windows import serve_in_window
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import APPROXIMATE, Work

# An approximate schedule tries so many single chargers a leg, and none with a battery that is this full or will last.
_APPROXIMATE_DETOURS, _FULL_ENOUGH = 2, 0.8


@kernel
def schedule_trial(data: Data, work: Work, vehicle: int, limit: float, width: int) -> float:
    """The least cost of `work.trial` without the vehicle's fixed cost, or infinity unless that is under `limit`.

    The finished state is left in `work.frontier[0]`.
    """
    van = data.vehicles[vehicle]
    scratch = work.scratch
    if not trial_keeps_rules(data, work, van):
        return inf
    size = scratch.trial_size
    scratch.limit = limit
    scratch.width = width
    scratch.per_work = van.per_work
    scratch.first_extra = first_extra(data, work, van) if data.settings.promises_broken else size + 1
    _look_ahead(data, work, van)
    _leave_start(data, work, van)
    origin = van.start
    for position in range(size + 1):
        target = work.trial[position] if position < size else van.end
        leg = work.legs[position]
        count = scratch.next_count
        scratch.next_count = 0
        if count == 0:
            return inf
        for slot in range(count):
            work.frontier[slot] = work.next_frontier[slot]
        scratch.last_leave = work.states[work.frontier[0]].ready
        # The paper's rule cannot reach some orders at all; those it may serve alone, by any chargers.
        if data.settings.nearest_rule and van.electric and size > 1:
            for slot in range(count):
                _follow_nearest_rule(data, work, vehicle, work.frontier[slot], position, target)
        else:
            for slot in range(count):
                _arrive(data, work, van, work.frontier[slot], position, target)
            if van.electric:
                _try_chargers(data, work, vehicle, count, position, origin, target, leg)
        origin = target
    if scratch.next_count == 0:
        return inf
    work.frontier[0] = work.next_frontier[0]
    return work.states[work.frontier[0]].outlook


@inlined
def _look_ahead(data: Data, work: Work, van: Record) -> None:
    """What the rest of the route takes at least, from each stop. The start's figures go in the leg after the end."""
    size = work.scratch.trial_size
    legs = work.legs
    need = van.reserve
    cost = 0.0
    time = 0.0
    driving = 0.0
    length = 0.0
    latest = van.closes if work.scratch.first_extra > size else van.due
    end_from = -inf
    settles = not van.timed and van.rest_closes == inf and van.due == van.closes and not data.settings.prices
    target = van.end
    for position in range(size, -2, -1):
        leg = legs[position if position >= 0 else size + 1]
        leg.need = need
        leg.rest_cost = cost
        leg.rest_time = time
        leg.rest_driving = driving
        leg.rest_distance = length
        leg.latest = latest
        leg.end_from = end_from
        if position < 0:
            break
        origin = work.trial[position - 1] if position else van.start
        node = data.nodes[target]
        distance = data.distance[origin, target]
        duration = data.time[origin, target] * van.pace
        settles = settles and not node.special and node.release <= van.opens and distance < inf
        if distance == inf:  # there may still be a way through a charger
            distance = duration = 0.0
            need = van.battery
        need += distance * leg.consumption
        cost += distance * van.per_distance + duration * van.per_work
        service = work_time(data, van, node, origin, distance)
        end_from = max(end_from, node.opens + service + time)
        time += duration + service
        driving += duration
        length += distance
        latest = min(latest - service, latest_start(data, work, node, position)) - duration
        target = origin
    work.scratch.settles = settles and not (data.settings.nearest_rule or van.limited)
    may_drive_longer = need > van.charge or data.settings.traffic
    work.scratch.may_pause = van.pause < inf and (van.driven + driving > van.longest_drive or may_drive_longer)


@inlined
def _leave_start(data: Data, work: Work, van: Record) -> None:
    scratch = work.scratch
    state = work.states[0]
    scratch.state_count = 1
    scratch.next_count = 0
    state.ready = state.leave_from = max(van.opens, work.legs[0].gate)
    state.low = state.high = state.plug_level = van.charge
    state.cost = state.used = state.low_time = state.high_time = state.plug_time = state.price = 0.0
    state.least_stay = state.busy = state.not_before = state.late_price = 0.0
    state.distance = state.boarded = 0.0
    state.driven = van.driven
    state.offset = -inf
    state.leave_by = van.opens if van.out else inf
    state.leave_by_open = inf
    state.curve = NONE
    state.parent = NONE
    state.event = LEAVE
    state.node = van.start
    state.rested = van.rest_closes == inf
    state.soft = state.left_late = state.guessed = False
    for option in range(1 if state.rested else 2):
        index = 0
        if option and van.out:
            index = rest_at(data, work, van, 0, van.start)
        elif option:
            index = branch(work, 0, LEAVE, van.start)
            later = work.states[index]
            later.ready = later.leave_from = max(state.ready, van.rest_closes)
            later.rested = later.left_late = True
        if index >= 0:
            keep(data, work, van, index, work.legs[scratch.trial_size + 1])


@inlined
def _try_chargers(
    data: Data, work: Work, vehicle: int, count: int, position: int, origin: int, target: int, leg: Record
) -> None:
    van = data.vehicles[vehicle]
    scratch = work.scratch
    before = work.legs[position - 1 if position else scratch.trial_size + 1]
    detour_cost = van.per_distance
    if van.rest_closes == inf and not van.keeps_duty:
        detour_cost += van.energy_cost * van.consumption
    for slot in range(count):
        state = work.states[work.frontier[slot]]
        free = state.price == 0 and not state.soft and not van.timed
        enough = (free_level(data, state) if free else state.low) - state.used >= before.need < van.battery
        # Even then, a benchmark may use a charger as a nearer place to wait for the next order's release.
        if enough and (van.keeps_duty or data.nodes[target].release <= state.ready):
            continue
        approximate = scratch.width == APPROXIMATE
        tried = 0
        if approximate and state.high - state.used >= min(before.need, _FULL_ENOUGH * van.battery):
            continue
        begin, end = detours_between(data, work, van.range_class, origin, target)
        for index in range(begin, end):
            detour = work.detours[index]
            if approximate and (detour.first != detour.last or tried == _APPROXIMATE_DETOURS):
                continue
            if state.outlook + detour.added * detour_cost >= scratch.limit:
                break
            left = state.high - state.used - leg.consumption * detour.first_distance
            if left >= van.first_reserve - SLACK or detour.first_distance <= van.reserve_reach:
                tried += 1
                _go_by(data, work, vehicle, work.frontier[slot], detour.first, detour.last, position, target)


@inlined
def _follow_nearest_rule(data: Data, work: Work, vehicle: int, parent: int, position: int, target: int) -> None:
    """Go straight on if a charger is then still in reach. If not, charge at the one nearest to here."""
    van = data.vehicles[vehicle]
    state = work.states[parent]
    consumption = work.legs[position].consumption
    first = nearest_charger(data, van.range_class, state.node)
    last = nearest_charger(data, van.range_class, target)
    onward = 0.0
    if last != NONE and position < work.scratch.trial_size:
        onward = data.distance[target, data.chargers[last].node]
    straight = consumption * (data.distance[state.node, target] + onward)
    if first == NONE or last == NONE or state.high - state.used - straight >= van.reserve:
        _arrive(data, work, van, parent, position, target)
        return
    if van.battery - consumption * (data.distance[data.chargers[first].node, target] + onward) >= van.reserve:
        last = first
    if data.hops[van.range_class * len(data.chargers) + first, last].distance < inf:
        _go_by(data, work, vehicle, parent, first, last, position, target)


@kernel
def _go_by(
    data: Data, work: Work, vehicle: int, parent: int, first: int, last: int, position: int, target: int
) -> None:
    scratch = work.scratch
    mark = scratch.state_count
    begin = charge_along(data, work, vehicle, parent, first, last, work.legs[position])
    end = scratch.state_count
    for index in range(begin, end):
        _arrive(data, work, data.vehicles[vehicle], index, position, target)
    if scratch.state_count == end:
        scratch.state_count = mark


@kernel
def _arrive(data: Data, work: Work, van: Record, parent: int, position: int, target: int) -> None:
    """Drive the last leg to a stop and do its work, in each window and with each place for the break."""
    scratch = work.scratch
    node = data.nodes[target]
    leg = work.legs[position]
    mark = scratch.state_count
    kept = False
    at_end = position == scratch.trial_size
    arrived = branch(work, parent, LEAVE, target)
    state = work.states[arrived]
    state.ready = max(state.ready, node.release)
    origin = work.states[parent].node
    if drive(data, van, state, origin, target, leg.consumption, leg.need):
        service = work_time(data, van, node, origin, data.distance[origin, target])
        # A break counts neither before the vehicle has moved nor once it is home.
        unmoved = state.busy == 0 and state.curve == NONE and not van.out
        for rest_first in range(1 if state.rested or at_end or unmoved else 2):
            before = rest_at(data, work, van, arrived, target) if rest_first else arrived
            if before < 0:
                break
            if at_end:
                kept |= _finish(data, work, van, branch(work, before, FINISH, target))
                continue
            for choice in range(node.window_count):
                may_pause = scratch.may_pause and _stands_anyway(data, work, work.states[before], position, choice)
                for pause_first in range(2 if may_pause else 1):
                    ready = pause_at(work, van, before) if pause_first else before
                    kept |= _serve(data, work, van, ready, position, choice, service)
    if not kept:
        scratch.state_count = mark


@inlined
def _stands_anyway(data: Data, work: Work, state: Record, position: int, choice: int) -> bool:
    """Whether a driving break before this stop's work may cost less than one on the road later."""
    node = data.nodes[state.node]
    opens = work.legs[position + 1].gate if node.role == RELOAD else data.windows[node.first_window + choice].opens
    return state.driven > 0 and (opens > state.ready + SLACK or state.event == REST or begins_ride(node))


@inlined
def _serve(data: Data, work: Work, van: Record, parent: int, position: int, choice: int, service: float) -> bool:
    """Do a stop's work in one of its windows, and keep the states that leave it, with and without breaks."""
    target = work.trial[position]
    node = data.nodes[target]
    leg = work.legs[position]
    index = branch(work, parent, SERVE, target)
    served = work.states[index]
    if index == len(work.states) - 1:
        return False
    if node.role == RELOAD:
        served.ready = max(served.ready, work.legs[position + 1].gate)
    if node.promised and not be_there_by(data, served, latest_start(data, work, node, position)):
        return False
    if ends_ride(node) and not end_ride(data, work, served, node, data.windows[node.first_window + choice].opens):
        return False
    if not serve_in_window(data, served, node, choice, service):
        return False
    if node.role == RELOAD:
        served.not_before = work.legs[position + 1].gate
    if begins_ride(node):
        index = begin_ride(work, index, leg.hold)
    rested = -1 if served.rested else rest_at(data, work, van, index, target)
    kept = keep(data, work, van, index, leg)
    if rested >= 0:
        kept |= keep(data, work, van, rested, leg)
    if work.scratch.may_pause and served.driven > 0:
        if rested >= 0 and work.states[rested].driven > 0:
            kept |= keep(data, work, van, pause_at(work, van, rested), leg)
        if position + 1 < work.scratch.trial_size and data.nodes[work.trial[position + 1]].release > served.ready:
            kept |= keep(data, work, van, pause_at(work, van, index), leg)
    return kept


@inlined
def _finish(data: Data, work: Work, van: Record, index: int) -> bool:
    scratch = work.scratch
    state = work.states[index]
    state.outlook = finish_shift(data, work, van, state)
    if index == len(work.states) - 1:
        return False
    if data.settings.traffic and state.outlook < scratch.limit:
        state.outlook = cost_in_traffic(data, work, van, index)
    if state.outlook >= scratch.limit:
        return False
    if scratch.next_count:
        best = work.states[work.next_frontier[0]]
        if state.outlook > best.outlook + SLACK or (state.outlook > best.outlook - SLACK and state.ready >= best.ready):
            return False
    work.next_frontier[0] = index
    scratch.next_count = 1
    scratch.limit = min(scratch.limit, state.outlook + 2 * SLACK)
    return True

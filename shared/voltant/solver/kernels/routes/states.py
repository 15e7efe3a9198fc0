"""The elementary moves of the full schedule, from which the rules are built. See `work.STATE`."""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.routes.curves import band_at, level_reached, time_to_reach
from voltant.solver.kernels.rules.limits import is_too_far, most_distance
from voltant.solver.kernels.rules.pauses import least_pause
from voltant.solver.kernels.rules.traffic import drive_time, period_at
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

# Looser than the labels' tolerance, so that the schedule accepts every route that they do.
SLACK = 1e-7
# Between equal routes, take the one with fewer charging stops and driving breaks.
STOP_COST = 1e-6
# REST is the break that has a window, and PAUSE a driving break at a stop. HOLD is leaving the pickup of a limited
# ride. ROAD_PAUSE is no state's event, only a timetable's.
LEAVE, SERVE, CHARGE, REST, FINISH, PAUSE, HOLD, ROAD_PAUSE = range(8)


@inlined
def branch(work: Work, parent: int, event: int, node: int) -> int:
    """A copy of a state, to go on from. When the states run out the last is reused, and `keep` refuses it."""
    index = min(work.scratch.state_count, len(work.states) - 1)
    work.scratch.state_count = index + 1
    work.states[index] = work.states[parent]
    state = work.states[index]
    state.parent = parent
    state.event = event
    state.node = node
    state.not_before = 0.0
    state.late_price = 0.0
    return index


@inlined
def spend(state: Record, duration: float) -> None:
    state.ready += duration
    state.offset += duration
    state.busy += duration


@inlined
def wait_until(state: Record, time: float) -> None:
    state.ready = max(state.ready, time)
    state.not_before = time


@kernel
def drive(data: Data, van: Record, state: Record, origin: int, target: int, consumption: float, need: float) -> bool:
    """`need` is the energy that it is likely to want on arrival."""
    distance = data.distance[origin, target]
    if distance == inf:
        return False
    best = time = data.time[origin, target] * van.pace
    if data.settings.traffic:
        time = _meet_traffic(data, state, best, state.used + consumption * distance + need)
    spend(state, best)
    state.cost += van.per_distance * distance + van.per_work * best
    if van.limited and not _count_driving(van, state, time, distance):
        return False
    on_reserve = distance <= van.reserve_reach and state.used == 0 and state.event == CHARGE
    state.used += consumption * distance
    low = state.used
    if state.curve != NONE:
        low += van.reserve
    elif not on_reserve:
        low += van.first_reserve
    if distance == 0 or low <= state.low:
        return True
    if low > state.high + SLACK:
        return False
    if state.curve != NONE:
        state.low = min(low, state.high)
        state.low_time = time_to_reach(data, state.curve, state.low)
        state.ready = max(state.ready, state.offset + state.low_time)
    return True


@kernel
def _meet_traffic(data: Data, state: Record, best: float, level: float) -> float:
    """Add the delay on a leg, and return the leg's time.

    The delay depends on the open charge. It is taken for leaving the charger at this level, which is right for a
    route's last charging stop. The finished route is timed again, with its amounts settled.
    """
    period = data.periods[period_at(data, state.ready)]
    leave = state.ready
    if state.curve != NONE:
        leave = max(leave, state.offset + charge_time(data, state, min(level, state.high)))
    soonest = time = best * period.slowness
    if leave + time > period.closes:
        soonest = drive_time(data, state.ready, best)
        time = drive_time(data, leave, best)
        state.guessed = state.curve != NONE
    state.ready += soonest - best
    state.offset += time - best
    return time


@kernel
def _count_driving(van: Record, state: Record, time: float, distance: float) -> bool:
    """Take the breaks on the road that a leg needs. False if the vehicle may not go so far."""
    state.driven += time
    while state.driven > van.longest_drive + SLACK:
        state.driven -= van.longest_drive
        state.cost += 2 * STOP_COST
        spend(state, van.pause)
    if van.longest_drive == inf:
        state.driven = 0.0
    if most_distance(van) < inf:
        state.distance += distance
    return not is_too_far(van, state.distance)


@kernel
def be_there_by(data: Data, state: Record, time: float) -> bool:
    """Rule out charging so long that it would be later than this."""
    if state.ready > time + SLACK:
        return False
    state.leave_by_open = min(state.leave_by_open, time - state.busy)
    if state.offset + state.high_time > time:
        state.high_time = max(time - state.offset, state.low_time)
        state.high = max(state.low, level_reached(data, state.curve, state.high_time))
    return True


@inlined
def free_level(data: Data, state: Record) -> float:
    """The highest level to leave the last charger with that makes it no later here."""
    if state.ready >= state.offset + state.high_time:
        return state.high
    return max(state.low, level_reached(data, state.curve, state.ready - state.offset))


@inlined
def charge_time(data: Data, state: Record, level: float) -> float:
    """The time from empty to that level, on the last charger's curve."""
    if level <= state.low or state.curve == NONE:  # before any charger, only rounding puts a level above `low`
        return state.low_time
    return time_to_reach(data, state.curve, level)


@inlined
def stay(state: Record, time_from_empty: float) -> float:
    return max(time_from_empty - state.plug_time, state.least_stay)


@inlined
def latest_departure(state: Record, stay: float) -> float:
    """From the start, with this stay at the last charger. Getting there just as it plugs in delays nothing."""
    just_in_time = state.offset + state.plug_time - state.busy
    return min(state.leave_by, max(state.leave_by_open - stay, just_in_time))


@kernel
def cost_at(work: Work, state: Record, level: float, time_from_empty: float) -> float:
    """The cost so far if it left the last charger at this level: the energy, and the lateness since."""
    cost = state.cost + state.price * (level - state.plug_level)
    cost += work.scratch.per_work * (time_from_empty - state.plug_time)
    while state.soft:
        if state.late_price > 0:
            cost += state.late_price * max(0.0, max(state.ready, state.offset + time_from_empty) - state.due)
        state = work.states[state.parent]
        if state.event == CHARGE:
            break
    return cost


@kernel
def settle(data: Data, work: Work, state: Record, level: float) -> None:
    """Decide the level at which it left the last charger."""
    time = charge_time(data, state, level)
    state.cost = cost_at(work, state, level, time)
    state.ready = max(state.ready, state.offset + time)
    state.leave_by = latest_departure(state, stay(state, time))
    state.busy += stay(state, time)
    state.left_with = level
    state.low = state.high = state.plug_level = level - state.used
    state.used = state.low_time = state.high_time = state.plug_time = state.least_stay = state.price = 0.0
    state.offset = -inf
    state.leave_by_open = inf
    state.soft = False


@inlined
def _longer_day(one: Record, my_stay: float, other: Record, their_stay: float, leg: Record) -> float:
    """The most by which `one` can make the day longer than `other`, given that it is here no later."""
    longer = one.busy + my_stay - other.busy - their_stay
    my_departure = latest_departure(one, my_stay)
    their_departure = min(latest_departure(other, their_stay), leg.latest - other.busy - their_stay)
    if my_departure < their_departure:
        return max(longer, their_departure - my_departure)
    return longer


@kernel
def beats(data: Data, work: Work, van: Record, one: Record, other: Record, leg: Record) -> bool:
    """Whether `one` can be here with any level that `other` can, up to what it needs, no later and at no more cost.

    Time is convex in the level, so it is enough to compare where the other's slope changes.
    """
    top = min(other.high - other.used, leg.need)
    if one.ready > other.ready + SLACK or one.high - one.used < top - SLACK or (other.rested and not one.rested):
        return False
    if one.left_late and not other.left_late:
        return False
    if one.distance > other.distance + SLACK or one.boarded < other.boarded - SLACK:
        return False
    if one.driven > other.driven + SLACK and work.scratch.may_pause:
        return False
    level = min(other.low - other.used, top)
    free = free_level(data, other) - other.used
    while True:
        mine = min(max(level + one.used, one.low), one.high)
        theirs = max(level + other.used, other.low)
        my_time = charge_time(data, one, mine)
        their_time = charge_time(data, other, theirs)
        if one.offset + my_time > max(other.ready, other.offset + their_time) + SLACK:
            return False
        my_cost = cost_at(work, one, mine, my_time)
        if van.timed and not van.out:
            longer = _longer_day(one, stay(one, my_time), other, stay(other, their_time), leg)
            if longer > SLACK:
                if longest_day(van, one) < inf:
                    return False
                my_cost += van.per_time * longer
        if my_cost > cost_at(work, other, theirs, their_time) + SLACK:
            return False
        if level >= top - SLACK:
            return True
        band = band_at(data, other.curve, theirs + SLACK)
        bend = data.bands[band + 1].level - other.used if data.bands[band].unit_time < inf else top
        level = min(bend, top, free if free > level + SLACK else top)


@inlined
def longest_day(van: Record, state: Record) -> float:
    if state.left_late:
        return min(van.longest, van.longest_unrested)
    return van.longest


@inlined
def _least_day(van: Record, state: Record, leg: Record, lacking: float) -> float:
    """A lower bound on the time on duty, with the energy that is still `lacking`, the break and the waits ahead."""
    charging = state.low_time - state.plug_time
    busy = state.busy + stay(state, state.low_time)
    pause = max(0.0, van.energy_time * lacking - max(0.0, state.least_stay - charging))
    earliest_end = max(state.ready + leg.rest_time, leg.end_from)
    if not state.rested and earliest_end > van.rest_closes + SLACK:
        pause = max(pause, van.rest_duration)
    pause = max(pause, least_pause(van, state.driven + leg.rest_driving))
    leave_by = min(latest_departure(state, stay(state, state.low_time)), leg.latest - busy)
    return max(busy + leg.rest_time + pause, earliest_end - max(leave_by, van.opens))


@kernel
def keep(data: Data, work: Work, van: Record, index: int, leg: Record) -> bool:
    """Add a state that is ready to leave a stop to the next frontier, which is sorted by outlook."""
    scratch = work.scratch
    state = work.states[index]
    if index == len(work.states) - 1 or (not state.rested and state.ready > van.rest_closes + SLACK):
        return False
    if is_too_far(van, state.distance + leg.rest_distance):
        return False
    leave_by_open = state.leave_by_open
    if not be_there_by(data, state, leg.latest):
        return False
    state.leave_by_open = leave_by_open  # the windows ahead will say so themselves, if there are any
    duration = state.busy + stay(state, state.low_time) + leg.rest_time
    lacking = max(0.0, leg.need - state.low + state.used)
    cost = cost_at(work, state, state.low, state.low_time) + leg.rest_cost
    if van.keeps_duty:
        duration = _least_day(van, state, leg, lacking)
        state.outlook = cost + van.per_time * duration + van.energy_price * lacking
    else:
        state.outlook = cost + van.per_time * duration
        if van.energy_cost > 0 and state.least_stay == 0 and state.rested:
            state.outlook += van.energy_cost * lacking
    if duration > longest_day(van, state) + SLACK:
        return False
    if state.outlook >= scratch.limit:
        return False
    slot = 0
    count = scratch.next_count
    while slot < count and work.states[work.next_frontier[slot]].outlook <= state.outlook + SLACK:
        if beats(data, work, van, work.states[work.next_frontier[slot]], state, leg):
            return False
        slot += 1
    if slot == scratch.width:
        return False
    kept = slot
    for other in range(slot, count):
        if not beats(data, work, van, state, work.states[work.next_frontier[other]], leg):
            work.next_frontier[kept] = work.next_frontier[other]
            kept += 1
    kept = min(kept, scratch.width - 1)
    for other in range(kept, slot, -1):
        work.next_frontier[other] = work.next_frontier[other - 1]
    work.next_frontier[slot] = index
    scratch.next_count = kept + 1
    if scratch.settles and state.high - state.used >= leg.need:
        scratch.limit = min(scratch.limit, state.outlook + 10 * SLACK)
    return True

"""What a route will cost by the full schedule, guessed in a small part of its time.

The guess tries the places for one or two charging stops, each with every place for the break. No plan rests on it: it
steers a step, and the full schedule then prices what the step has made. So a rule need not be known here. The worst
that comes of leaving one out is steps that are found wanting only at their end.
"""

from math import inf

from voltant.solver.kernels.data import EPSILON, Data
from voltant.solver.kernels.routes.curves import band_at, level_reached, time_to_reach
from voltant.solver.kernels.routes.detours import detours_between
from voltant.solver.kernels.routes.duty import shortest_day
from voltant.solver.kernels.routes.stages import UNKNOWN, go_back, go_forward
from voltant.solver.kernels.rules.loads import trial_loads_fit
from voltant.solver.kernels.rules.plugs import first_free
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import SHORT_ROUTE, Work

# What a route lacks, in usable batteries, before it may be best with two charging stops, and with three.
_TWO_STOPS, _THREE_STOPS = 0.6, 1.5
_TWO_SHORT_STOPS = 0.3  # before it may need two, for lack of time for a single one
_CLOSE_ENOUGH = 0.001  # of its running cost: no way is tried that saves less
_CHARGERS_A_LEG = 2  # listed for a route with two stops
_PAIRS_TIMED = 10
# The places for the break are numbered along the route: before the first charging stop, during it, after it, and so on.
_NO_BREAK = -1


@kernel
def estimate_trial(data: Data, work: Work, vehicle: int, limit: float) -> float:
    """The cost of `work.trial`, or infinity unless that is under `limit`, or UNKNOWN."""
    van = data.vehicles[vehicle]
    if not trial_loads_fit(data, work, van):
        return inf
    cost = go_forward(data, work, vehicle)
    if cost >= limit:
        return inf
    start = work.stages[0]
    end = work.stages[work.scratch.trial_size + 1]
    shortfall = end.used - van.charge + van.first_reserve
    usable = van.battery - van.reserve
    # How two stops share the charging is only guessed. That is worth it where the schedule is at its slowest.
    slow = van.keeps_duty and work.scratch.trial_size > SHORT_ROUTE
    if cost == UNKNOWN or van.reserve_reach > 0 or shortfall > (_THREE_STOPS if slow else _TWO_SHORT_STOPS) * usable:
        return UNKNOWN
    go_back(data, work, van)
    if cost + van.per_time * shortest_day(van, end.busy, end.ready, start.arrive_by) >= limit:
        return inf
    day = _day_without_charging(van, start, end)
    best = inf
    if day < inf and shortfall > EPSILON:
        work.scratch.close_enough = _CLOSE_ENOUGH * abs(cost - van.fixed + van.per_time * day)
        best = _with_one_stop(data, work, vehicle, cost, day, limit) if shortfall < usable else limit
        if shortfall > (_TWO_STOPS if best < limit else _TWO_SHORT_STOPS) * usable:
            best = _with_two_stops(data, work, vehicle, cost, day, best)
        if best < limit:
            best += work.scratch.close_enough
    elif day < inf:
        best = cost + van.per_time * day
    if best < limit:
        return best
    return UNKNOWN if work.scratch.flexible else inf


@inlined
def _owes_no_break(van: Record, start: Record, end: Record) -> bool:
    """It has none, or can leave after the window for it and be back soon enough."""
    return van.rest_closes == inf or (start.arrive_by >= van.rest_closes and end.busy <= van.longest_unrested)


@inlined
def _day_without_charging(van: Record, start: Record, end: Record) -> float:
    """Time on duty; infinite if the break or the longest shift rules the route out."""
    day = inf
    if _owes_no_break(van, start, end):
        day = shortest_day(van, end.busy, end.ready, start.arrive_by)
    elif end.ready <= van.rest_closes:
        day = shortest_day(van, end.busy, end.ready, min(start.arrive_by, van.rest_closes - end.busy))
    elif end.rested <= van.due + EPSILON:
        day = shortest_day(van, end.busy + van.rest_duration, end.rested, start.unrested_by)
    return day if day <= van.longest + EPSILON else inf


@inlined
def _with_one_stop(data: Data, work: Work, vehicle: int, cost: float, least_day: float, best: float) -> float:
    """Lower `best` as far as one stop can, given what the route costs and lasts without charging."""
    van = data.vehicles[vehicle]
    size = work.scratch.trial_size
    end = work.stages[size + 1]
    pause = work.pauses[0]
    charging = van.unit_time * (end.used - van.charge + van.reserve)
    least = cost + van.per_time * least_day
    legs = 0
    for position in range(1, size + 2):
        head = work.stages[position - 1]
        tail = work.stages[position]
        if head.used > van.charge - van.first_reserve:
            break
        if end.used - tail.used <= van.battery - van.reserve and head.ready + tail.time + charging <= tail.arrive_by:
            work.open_legs[legs] = position
            if tail.least_detour < work.stages[work.open_legs[0]].least_detour:  # the likeliest goes first
                work.open_legs[legs] = work.open_legs[0]
                work.open_legs[0] = position
            legs += 1
    for leg in range(legs):
        position = work.open_legs[leg]
        tail = work.stages[position]
        if least + van.per_distance * tail.least_detour >= best:
            continue
        first, last = detours_between(data, work, van.range_class, work.stages[position - 1].node, tail.node)
        for index in range(first, last):
            detour = work.detours[index]
            if least + van.per_distance * detour.added >= best:
                break
            if _describe_pause(data, work, van, position, detour, pause):
                best = _with_pauses(data, work, vehicle, 1, cost, least_day, best)
    return best


@inlined
def _with_two_stops(data: Data, work: Work, vehicle: int, cost: float, least_day: float, best: float) -> float:
    """Like `_with_one_stop`. Pairs are tried from the shortest detours on."""
    van = data.vehicles[vehicle]
    options = work.pause_options
    end = work.stages[work.scratch.trial_size + 1]
    least = cost + van.per_time * least_day
    count = _list_pauses(data, work, van, best - least)
    timed = 0
    for longer in range(1, count):
        for shorter in range(longer):
            if least + van.per_distance * (options[longer].added + options[shorter].added) >= best:
                break
            in_sequence = options[shorter].position < options[longer].position
            first = options[shorter if in_sequence else longer]
            second = options[longer if in_sequence else shorter]
            longest_stretch = max(second.used + first.extra - first.used, end.used + second.extra - second.used)
            reached = first.used <= van.charge - van.first_reserve and longest_stretch <= van.battery - van.reserve
            if reached and first.position < second.position:
                work.pauses[0] = first
                work.pauses[1] = second
                best = _with_pauses(data, work, vehicle, 2, cost, least_day, best)
                timed += 1
                if timed == _PAIRS_TIMED:
                    return best
    return best


@inlined
def _list_pauses(data: Data, work: Work, van: Record, room: float) -> int:
    """Fill `work.pause_options` by rising detour, and return their number."""
    options = work.pause_options
    pause = work.pauses[0]
    count = 0
    for position in range(1, work.scratch.trial_size + 2):
        if van.per_distance * work.stages[position].least_detour >= room:
            continue
        origin = work.stages[position - 1].node
        first, last = detours_between(data, work, van.range_class, origin, work.stages[position].node)
        listed = 0
        for index in range(first, last):
            detour = work.detours[index]
            worst_kept = options[count - 1].added if count == len(options) else inf
            if listed == _CHARGERS_A_LEG or van.per_distance * detour.added >= room or detour.added >= worst_kept:
                break
            if _describe_pause(data, work, van, position, detour, pause):
                listed += 1
                count = min(count + 1, len(options))
                slot = count - 1
                while slot > 0 and options[slot - 1].added > pause.added:
                    options[slot] = options[slot - 1]
                    slot -= 1
                options[slot] = pause
    return count


@inlined
def _describe_pause(data: Data, work: Work, van: Record, position: int, detour: Record, pause: Record) -> bool:
    """Write a detour on the leg into this position to `pause`. False if it is of no use."""
    if detour.first != detour.last or detour.added > work.scratch.spare_distance:
        return False
    head = work.stages[position - 1]
    tail = work.stages[position]
    consumption = work.legs[position - 1].consumption
    pause.position = position
    pause.charger = detour.first
    pause.added = detour.added
    pause.there = detour.first_time * van.pace
    pause.back = detour.last_time * van.pace
    pause.used = head.used + consumption * detour.first_distance
    pause.extra = consumption * detour.added
    in_time = head.ready + pause.there + data.chargers[detour.first].stop_time + pause.back <= tail.arrive_by
    return in_time and van.charge - pause.used < van.battery


@kernel
def _with_pauses(data: Data, work: Work, vehicle: int, count: int, cost: float, least_day: float, best: float) -> float:
    """Lower `best` to just under the cost with the first `count` of `work.pauses`, if that is less."""
    van = data.vehicles[vehicle]
    end = work.stages[work.scratch.trial_size + 1]
    excused = _owes_no_break(van, work.stages[0], end)
    total = delay = 0.0
    shared = False
    for turn in range(1 if excused else 2 * count + 2):
        rest = _NO_BREAK
        if turn > 0:  # a break while charging costs least, so those places go first
            rest = 2 * turn - 1 if turn <= count else 2 * (turn - count - 1)
        elif not excused and end.ready > van.rest_closes:
            continue
        if count > 1 or not shared:
            total, delay = _share_charging(data, work, van, count, rest)
            total += cost
            shared = True
        apart = van.rest_duration if turn > count else 0.0
        if total + van.per_time * max(least_day, end.busy + delay + apart) < best:
            day = _day_with_pauses(data, work, vehicle, count, rest, excused)
            if day < inf and day <= van.longest + EPSILON and total + van.per_time * day < best:
                best = total + van.per_time * day - work.scratch.close_enough
    return best


@inlined
def _share_charging(data: Data, work: Work, van: Record, count: int, rest: int) -> tuple[float, float]:
    """Set each pause's stay. Returns what they add to the cost, without time on duty, and to the time."""
    used = work.stages[work.scratch.trial_size + 1].used
    level = van.charge - work.pauses[0].used
    if level < van.first_reserve:
        return inf, 0.0
    cost = delay = 0.0
    for index in range(count):
        pause = work.pauses[index]
        site = data.chargers[pause.charger]
        curve = data.curve_of[van.kind, pause.charger]
        last = index == count - 1
        stretch = (used if last else work.pauses[index + 1].used) + pause.extra - pause.used
        wanted = max(level, stretch + van.reserve)
        if wanted > van.battery:
            return inf, 0.0
        plugged_at = time_to_reach(data, curve, level)
        if data.settings.full_charging:
            wanted = van.battery
        elif not last:
            following = work.pauses[index + 1]
            enough = stretch + used + following.extra - following.used + van.reserve
            if rest == 2 * index + 1:
                free = level_reached(data, curve, plugged_at + van.rest_duration - site.stop_time)
                wanted = max(wanted, min(free, enough))
            if site.price < data.chargers[following.charger].price:
                wanted = max(wanted, min(van.battery, enough))
            elif rest != 2 * index + 3:
                rival = data.curve_of[van.kind, following.charger]
                wanted = _while_quicker(data, curve, rival, wanted, enough, stretch)
        pause.stay = site.stop_time + time_to_reach(data, curve, wanted) - plugged_at
        longer = pause.there + pause.stay + pause.back - work.stages[pause.position].time
        cost += van.per_distance * pause.added + van.per_work * longer + site.price * (wanted - level)
        delay += longer
        level = wanted - stretch
    return cost, delay


@inlined
def _while_quicker(data: Data, curve: int, rival: int, level: float, enough: float, stretch: float) -> float:
    """The level to which it pays to go on charging here, instead of at a rival that lies `stretch` of energy ahead."""
    band = band_at(data, curve, level)
    rivals_time = data.bands[band_at(data, rival, level - stretch)].unit_time
    while level < enough and data.bands[band].unit_time < rivals_time:
        band += 1
        level = min(enough, data.bands[band].level)
    return level


@inlined
def _day_with_pauses(data: Data, work: Work, vehicle: int, count: int, rest: int, excused: bool) -> float:
    """Time on duty with the break at this place; infinite if there is no time for all."""
    van = data.vehicles[vehicle]
    end = work.stages[work.scratch.trial_size + 1]
    leave_by = work.stages[0].unrested_by if rest == 0 else work.stages[0].arrive_by
    delay = 0.0  # what the pauses so far add to the busy time
    held_until = -inf  # they let no later stage be left before this plus its busy time
    for index in range(count):
        pause = work.pauses[index]
        head = work.stages[pause.position - 1]
        tail = work.stages[pause.position]
        ready = max(head.ready, held_until + head.busy)
        if rest == 2 * index:
            ready = max(head.rested, held_until + head.busy + van.rest_duration)
            delay += van.rest_duration
        arrive_by = tail.unrested_by if rest == 2 * index + 2 else tail.arrive_by
        plugged_in = ready + pause.there
        stay = pause.stay
        if plugged_in == inf or plugged_in + stay + pause.back > arrive_by:
            return inf
        if rest == 2 * index + 1 and plugged_in > van.rest_closes:
            return inf
        if data.chargers[pause.charger].restricted:
            plugged_in = first_free(data, work, pause.charger, vehicle, plugged_in, stay)
        leave = plugged_in + stay
        if rest == 2 * index + 1:
            leave = max(leave, max(plugged_in, van.rest_opens) + van.rest_duration)
            leave_by = min(leave_by, van.rest_closes - head.busy - delay - pause.there)
            stay = max(stay, van.rest_duration)
        arrive = max(leave, data.nodes[tail.node].release) + pause.back
        if arrive > arrive_by or (rest == 2 * index + 1 and plugged_in > van.rest_closes):
            return inf
        delay += pause.there + stay + pause.back - tail.time
        held_until = arrive - head.busy - tail.time
        leave_by = min(leave_by, arrive_by - head.busy - tail.time - delay)
    ends = max(end.ready, held_until + end.busy)
    if rest == 2 * count:
        ends = max(end.rested, held_until + end.busy + van.rest_duration)
        delay += van.rest_duration
    if rest == _NO_BREAK and not excused and ends > van.rest_closes:
        return inf
    return shortest_day(van, end.busy + delay, ends, leave_by)

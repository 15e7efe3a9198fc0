"""The charging detours that are worth trying between two nodes, found on demand and cached."""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.randomness import scramble
from voltant.solver.kernels.work import MAX_DETOURS, Work

# A charger with limited plugs or hours may be of no use, so it takes three of them to rule out another.
_SHADOW_OF_RESTRICTED = 0.34


@inlined
def detours_between(data: Data, work: Work, range_class: int, origin: int, target: int) -> tuple[int, int]:
    """A range of `work.detours`, by rising detour. It holds until the next call."""
    nodes = len(data.nodes)
    key = (range_class * nodes + origin) * nodes + target + 1
    slots = len(work.detour_index)
    entry = work.detour_index[(key if key < slots else scramble(key)) & (slots - 1)]
    if entry.key != key:
        entry.count = _find_detours(data, work, range_class, origin, target)
        entry.key = key
        entry.first = work.detour_count[0]
        work.detour_count[0] += entry.count
    return entry.first, entry.first + entry.count


@kernel
def nearest_charger(data: Data, range_class: int, node: int) -> int:
    nearest = NONE
    least = inf
    for charger in range(len(data.chargers)):
        distance = data.distance[node, data.chargers[charger].node]
        if data.usable[range_class, charger] and distance < least:
            nearest = charger
            least = distance
    return nearest


@kernel
def _find_detours(data: Data, work: Work, range_class: int, origin: int, target: int) -> int:
    if work.detour_count[0] + MAX_DETOURS + 1 > len(work.detours):
        work.detour_count[0] = 0
        for slot in range(len(work.detour_index)):
            work.detour_index[slot].key = 0
    near = _unbeaten_chargers(data, work, range_class, origin, target)
    begin = work.detour_count[0]
    count = 0
    direct = data.distance[origin, target]
    for i in range(near):
        for j in range(near):
            first = work.near_chargers[i]
            last = work.near_chargers[j]
            one = data.chargers[first]
            other = data.chargers[last]
            hop = data.hops[range_class * len(data.chargers) + first, last]
            to_first = data.distance[origin, one.node]
            from_last = data.distance_to[target, other.node]
            # A second charger needs a reason, and so does the first: each is nearer its end of the arc, or better.
            first_helps = to_first < data.distance[origin, other.node]
            last_helps = from_last < data.distance_to[target, one.node]
            first_better = one.slowness < other.slowness or one.price < other.price
            last_better = other.slowness < one.slowness or other.price < one.price
            useful = (first_helps and (last_helps or last_better)) or (last_helps and first_better)
            total = to_first + hop.distance + from_last
            if total == inf or not (i == j or useful):
                continue
            added = max(0.0, total - direct) if direct < inf else total
            slot = begin + count
            while slot > begin and work.detours[slot - 1].added > added:
                work.detours[slot] = work.detours[slot - 1]
                slot -= 1
            detour = work.detours[slot]
            detour.added = added
            detour.first = first
            detour.last = last
            detour.first_distance = to_first
            detour.first_time = data.time[origin, one.node]
            detour.middle_distance = hop.distance
            detour.middle_time = hop.time
            detour.last_distance = from_last
            detour.last_time = data.time_to[target, other.node]
            count += 1
            if count > MAX_DETOURS:
                _drop_one(work, begin)
                count -= 1
    return count


@inlined
def _unbeaten_chargers(data: Data, work: Work, range_class: int, origin: int, target: int) -> int:
    count = 0
    for charger in range(len(data.chargers)):
        if not data.usable[range_class, charger]:
            continue
        one = data.chargers[charger]
        there = data.distance[origin, one.node]
        back = data.distance_to[target, one.node]
        shadow = 0.0
        for step in range(-count, len(data.chargers)):
            # Those found so far come first, since they are the likeliest to beat it.
            rival = work.near_chargers[-step - 1] if step < 0 else step
            other = data.chargers[rival]
            if (step < 0 and other.restricted) or not data.usable[range_class, rival]:
                continue
            rival_there = data.distance[origin, other.node]
            rival_back = data.distance_to[target, other.node]
            if rival_there > there or rival_back > back or other.slowness > one.slowness:
                continue
            if other.price > one.price or other.stop_time > one.stop_time:
                continue
            if rival < charger or rival_there < there or rival_back < back:
                shadow += _SHADOW_OF_RESTRICTED if other.restricted else 1.0
                if shadow >= 1.0:
                    break
        if shadow < 1.0:
            work.near_chargers[count] = charger
            count += 1
    return count


@inlined
def _drop_one(work: Work, begin: int) -> None:
    """Drop the longest detour but keep those that ask least of the battery, which may be the only ones possible."""
    end = begin + MAX_DETOURS + 1
    soonest = latest = easiest = begin
    for slot in range(begin, end):
        detour = work.detours[slot]
        if detour.first_distance < work.detours[soonest].first_distance:
            soonest = slot
        if detour.last_distance < work.detours[latest].last_distance:
            latest = slot
        if (
            detour.first_distance + detour.last_distance
            < work.detours[easiest].first_distance + work.detours[easiest].last_distance
        ):
            easiest = slot
    dropped = end - 1
    while dropped == soonest or dropped == latest or dropped == easiest:  # noqa: SIM109
        dropped -= 1
    for slot in range(dropped, end - 1):
        work.detours[slot] = work.detours[slot + 1]

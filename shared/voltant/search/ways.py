"""The ways through chargers that are worth trying between two nodes, found on demand and cached."""

from math import inf

from voltant.search.data import NONE, Data
from voltant.search.jit import inlined, kernel
from voltant.search.randomness import scramble
from voltant.search.work import MAX_WAYS, Work

# A charger with limited plugs or hours may be of no use, so it takes three of them to rule out another.
_SHADOW_OF_RESTRICTED = 0.34


@inlined
def ways_between(data: Data, work: Work, way_class: int, origin: int, target: int) -> tuple[int, int]:
    """A range of `work.ways`, by rising detour. It holds until the next call."""
    nodes = len(data.nodes)
    key = (way_class * nodes + origin) * nodes + target + 1
    slots = len(work.way_index)
    entry = work.way_index[(key if key < slots else scramble(key)) & (slots - 1)]
    if entry.key != key:
        entry.count = _find_ways(data, work, way_class, origin, target)
        entry.key, entry.first = key, work.scratch.way_count
        work.scratch.way_count += entry.count
    return entry.first, entry.first + entry.count


@kernel
def nearest_charger(data: Data, way_class: int, node: int) -> int:
    nearest, least = NONE, inf
    for charger in range(len(data.chargers)):
        distance = data.distance[node, data.chargers[charger].node]
        if data.usable[way_class, charger] and distance < least:
            nearest, least = charger, distance
    return nearest


@kernel
def _find_ways(data: Data, work: Work, way_class: int, origin: int, target: int) -> int:
    if work.scratch.way_count + MAX_WAYS + 1 > len(work.ways):
        work.scratch.way_count = 0
        for slot in range(len(work.way_index)):
            work.way_index[slot].key = 0
    near = _unbeaten_chargers(data, work, way_class, origin, target)
    begin, count = work.scratch.way_count, 0
    direct = data.distance[origin, target]
    for i in range(near):
        for j in range(near):
            first, last = work.near_chargers[i], work.near_chargers[j]
            one, other = data.chargers[first], data.chargers[last]
            hop = data.hops[way_class * len(data.chargers) + first, last]
            to_first, from_last = data.distance[origin, one.node], data.distance_to[target, other.node]
            # A second charger needs a reason, and so does the first: each is nearer its end of the arc, or better.
            first_helps = to_first < data.distance[origin, other.node]
            last_helps = from_last < data.distance_to[target, one.node]
            first_better = one.slowness < other.slowness or one.price < other.price
            last_better = other.slowness < one.slowness or other.price < one.price
            useful = (first_helps and (last_helps or last_better)) or (last_helps and first_better)
            total = to_first + hop.distance + from_last
            if total == inf or not (i == j or useful):
                continue
            detour = max(0.0, total - direct) if direct < inf else total
            slot = begin + count
            while slot > begin and work.ways[slot - 1].detour > detour:
                work.ways[slot] = work.ways[slot - 1]
                slot -= 1
            way = work.ways[slot]
            way.detour, way.first, way.last = detour, first, last
            way.first_distance, way.first_time = to_first, data.time[origin, one.node]
            way.middle_distance, way.middle_time = hop.distance, hop.time
            way.last_distance, way.last_time = from_last, data.time_to[target, other.node]
            count += 1
            if count > MAX_WAYS:
                _drop_one(work, begin)
                count -= 1
    return count


@inlined
def _unbeaten_chargers(data: Data, work: Work, way_class: int, origin: int, target: int) -> int:
    count = 0
    for charger in range(len(data.chargers)):
        if not data.usable[way_class, charger]:
            continue
        one = data.chargers[charger]
        there, back = data.distance[origin, one.node], data.distance_to[target, one.node]
        shadow = 0.0
        for step in range(-count, len(data.chargers)):
            # Those found so far come first, since they are the likeliest to beat it.
            rival = work.near_chargers[-step - 1] if step < 0 else step
            other = data.chargers[rival]
            if (step < 0 and other.restricted) or not data.usable[way_class, rival]:
                continue
            rival_there, rival_back = data.distance[origin, other.node], data.distance_to[target, other.node]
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
    """Drop the longest way but keep those that ask least of the battery, which may be the only ones possible."""
    end = begin + MAX_WAYS + 1
    soonest = latest = easiest = begin
    for slot in range(begin, end):
        way = work.ways[slot]
        if way.first_distance < work.ways[soonest].first_distance:
            soonest = slot
        if way.last_distance < work.ways[latest].last_distance:
            latest = slot
        if (
            way.first_distance + way.last_distance
            < work.ways[easiest].first_distance + work.ways[easiest].last_distance
        ):
            easiest = slot
    dropped = end - 1
    while dropped == soonest or dropped == latest or dropped == easiest:  # noqa: SIM109
        dropped -= 1
    for slot in range(dropped, end - 1):
        work.ways[slot] = work.ways[slot + 1]

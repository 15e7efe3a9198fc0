"""Travel time by the time of day. The tables and paces hold the best time, which bounds need; these add the delay."""

from voltant.solver.kernels.data import SLOTS_AN_HOUR, Data
from voltant.solver.kernels.support.jit import inlined, kernel


@inlined
def period_at(data: Data, time: float) -> int:
    slot = min(max((time - data.settings.opens) * SLOTS_AN_HOUR, 0.0), len(data.period_of_slot) - 1.0)
    index = data.period_of_slot[int(slot)]
    while data.periods[index].closes <= time and index < len(data.periods) - 1:
        index += 1
    return int(index)


@inlined
def drive_time(data: Data, leave: float, best: float) -> float:
    """Of a leg that begins then, and takes `best` on clear roads."""
    if not data.settings.traffic:
        return best
    return _time_from(data, leave, best)


@inlined
def drive_time_until(data: Data, arrive: float, best: float) -> float:
    """The same, of a leg that ends then."""
    if not data.settings.traffic:
        return best
    return _time_until(data, arrive, best)


@kernel
def _time_from(data: Data, leave: float, best: float) -> float:
    index = period_at(data, leave)
    time = 0.0
    while True:
        period = data.periods[index]
        length = period.closes - leave
        if not best > length * period.speed:
            return time + best * period.slowness
        best -= length * period.speed
        time += length
        leave = period.closes
        index += 1


@kernel
def _time_until(data: Data, arrive: float, best: float) -> float:
    index = period_at(data, arrive)
    time = 0.0
    while True:
        period = data.periods[index]
        length = arrive - period.opens
        if not best > length * period.speed:
            return time + best * period.slowness
        best -= length * period.speed
        time += length
        arrive = period.opens
        index -= 1


@inlined
def covered(data: Data, leave: float, time: float) -> float:
    """The inverse of `drive_time`."""
    if not data.settings.traffic:
        return time
    index = period_at(data, leave)
    best = 0.0
    while time > 0:
        period = data.periods[index]
        length = min(time, period.closes - leave)
        best += length * period.speed
        time -= length
        leave = period.closes
        index += 1
    return best

"""Travel time by the time of day. The tables and paces hold the best time, which bounds need; these add the delay."""

from voltant.solver.kernels.data import SLOTS_AN_HOUR, Data
from voltant.solver.kernels.support.jit import inlined, kernel


@inlined
def period_at(data: Data, time: float) -> int:
    slot = (time - data.settings.opens) * SLOTS_AN_HOUR
    index = data.period_of_slot[int(min(slot, len(data.period_of_slot) - 1.0)) if slot > 0 else 0]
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
def drive_on(data: Data, guess: int, leave: float, best: float) -> tuple[float, int]:
    """`drive_time` for leg after leg, which mostly lie in one period. Also returns the guess of that for the next."""
    if not data.settings.traffic:
        return best, guess
    period = data.periods[guess]
    time = best * period.slowness
    if period.opens <= leave and leave + time < period.closes:
        return time, guess
    time = _time_from(data, leave, best)
    return time, period_at(data, leave + time)


@inlined
def drive_back(data: Data, guess: int, arrive: float, best: float) -> tuple[float, int]:
    """The same for a leg that ends then."""
    if not data.settings.traffic:
        return best, guess
    period = data.periods[guess]
    time = best * period.slowness
    if period.opens <= arrive - time and arrive <= period.closes:
        return time, guess
    time = _time_until(data, arrive, best)
    return time, period_at(data, arrive - time)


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

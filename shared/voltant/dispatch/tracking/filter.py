"""Take readings into the evidence: fold fixes into spots, and drop what cannot be true."""

from bisect import bisect_right
from itertools import takewhile
from math import inf
from statistics import fmean

from voltant.dispatch.state.day import Day
from voltant.dispatch.state.evidence import Heard, Spot
from voltant.model.geometry import between, moved, offset
from voltant.model.problem import Place

_TOP_SPEED = 250.0  # km/h
_POSITION_ERROR = 0.5  # km
_JUMPS_BELIEVED = 3  # after this many in a row, it was the value before them that was wrong
_SOC_ERROR = 0.05
_SOC_RISE_PER_HOUR = 6.0
_STEPS_KEPT = 24
_FEWEST_STEPS = 4  # to say anything about a tracker's habits
_FEWEST_SCATTERED = 4
_MOST_SPOTS = 200
_MOST_STRAYS = 2  # in a row, between two fixes at one place
_LONGEST_INTERVAL_MINUTES = 5
_WIDEST_FILTER = 5  # arrival circles


def take_fix(day: Day, heard: Heard, place: Place, at: float) -> bool:
    """False if it told nothing new."""
    last = heard.spot
    if last and at <= last.last_fix:
        return _take_late_fix(day, heard, place, at)
    if last is None and at < heard.settled:
        return False
    if last and heard.last_fix:
        step = day.apart(heard.last_fix, place)
        if not _is_possible(day, step, at - last.last_fix):
            day.state.dropped_readings += heard.jumps < _JUMPS_BELIEVED
            heard.jumps += 1
            if heard.jumps <= _JUMPS_BELIEVED:
                return False
            heard.track.clear()
        else:
            heard.steps = [*heard.steps[1 - _STEPS_KEPT :], (at - last.last_fix, step)]
            if not _is_possible(day, step, at - last.last):
                last.last = last.last_fix  # those signs of life came from a van that was moving
            last.last = min(last.last, at)
    heard.last_fix = place
    heard.jumps = 0
    _add(day, heard, place, at)
    return True


def take_sign_of_life(day: Day, heard: Heard, at: float) -> bool:
    """A sender that speaks without a position has not moved, unless its next fix is simply not due yet."""
    spot = heard.spot
    if spot is None or at <= spot.last or at - spot.last_fix < _interval(day, heard):
        return False
    spot.last = at
    return True


def take_soc(day: Day, heard: Heard, soc: float, at: float) -> bool:
    """A fall is always believed, since to doubt a true one could strand the van."""
    if at < heard.soc_at or (at, soc) == (heard.soc_at, heard.soc):
        return False
    rise = soc - heard.soc if heard.soc is not None and day.base.calendar else -inf
    if rise > _SOC_ERROR + _SOC_RISE_PER_HOUR * (at - heard.soc_at) and heard.soc_jumps < 1:
        heard.soc_jumps += 1
        day.state.dropped_readings += 1
        return False
    heard.soc = soc
    heard.soc_at = at
    heard.soc_jumps = 0
    return True


def blur(day: Day, heard: Heard) -> float:
    """How far the van can move without a new fix. A phone that filters by distance never takes a shorter step."""
    lengths = sorted(length for _, length in heard.steps) or [0.0]
    shortest = lengths[len(lengths) // 12]  # but for a stray or two
    return shortest if shortest <= _WIDEST_FILTER * day.radius else 0.0


def _interval(day: Day, heard: Heard) -> float:
    if len(heard.steps) < _FEWEST_STEPS:
        return 0.0
    return min(_LONGEST_INTERVAL_MINUTES * day.minute, *(time for time, _ in heard.steps))


def _is_possible(day: Day, distance: float, time: float) -> bool:
    return day.base.calendar is None or distance <= _POSITION_ERROR + _TOP_SPEED * time


def _spot_radius(day: Day, heard: Heard) -> float:
    return min(day.radius, max(day.radius / 3, 2.5 * heard.scatter))


def _add(day: Day, heard: Heard, place: Place, at: float) -> None:
    track, radius = heard.track, _spot_radius(day, heard)
    for back in range(1, min(len(track), _MOST_STRAYS + 1) + 1):
        spot = track[-back]
        if (away := day.apart(spot.place, place)) <= radius and (back == 1 or _is_brief(day, heard, at - spot.last)):
            del track[len(track) - back + 1 :]
            if spot.count >= 3 and at - spot.first >= day.minute:
                heard.scatter += (away - heard.scatter) / 10
            spot.count += 1
            spot.place = between(day.base, spot.place, place, 1 / spot.count)
            spot.last_fix = spot.last = at
            return
        if spot.count > 1:
            break
    if track:
        heard.odometer += day.apart(track[-1].place, place)
    track.append(Spot(place, at, at, at))
    _gather_scattered(day, heard)
    del track[:-_MOST_SPOTS]


def _gather_scattered(day: Day, heard: Heard) -> None:
    """The fixes of a parked van with a poor signal make many brief spots close together. They are one."""
    last = heard.track[-1]
    near = list(
        takewhile(
            lambda spot: spot.last - spot.first < day.minute and day.apart(spot.place, last.place) <= day.radius,
            reversed(heard.track),
        )
    )
    if len(near) < _FEWEST_SCATTERED or last.last - near[-1].first < day.minute / 2:
        return
    count = sum(spot.count for spot in near)
    centre = moved(
        day.base, last.place, sum(spot.count * offset(day.base, last.place, spot.place) for spot in near) / count
    )
    heard.scatter = max(heard.scatter, fmean(day.apart(spot.place, centre) for spot in near))
    heard.track[-len(near) :] = [Spot(centre, near[-1].first, last.last_fix, last.last, count)]


def _is_brief(day: Day, heard: Heard, absence: float) -> bool:
    """Too short for a trip there and back, so the fixes in between were strays."""
    return absence <= max(2 * day.minute, 2.5 * _interval(day, heard))


def _take_late_fix(day: Day, heard: Heard, place: Place, at: float) -> bool:
    """It fills a gap in the part of the track that is not yet accounted for."""
    track = heard.track
    index = bisect_right(track, at, key=lambda spot: spot.first)
    before = track[index - 1] if index else None
    if at <= heard.settled or (before and at <= before.last_fix):
        return False
    if before and not _is_possible(day, day.apart(before.place, place), at - before.last_fix):
        day.state.dropped_readings += 1
        return False
    if before and day.apart(before.place, place) <= _spot_radius(day, heard):
        before.count += 1
        before.last_fix = at
        before.last = max(before.last, at)
    else:
        track.insert(index, Spot(place, at, at, at))
        if before:
            before.last = min(before.last, at)
    if at < heard.located:
        heard.located = -inf
    del track[:-_MOST_SPOTS]
    return True

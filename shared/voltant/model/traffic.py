"""Travel time by the time of day (Ichoua, Gendreau and Potvin 2003).

The speed changes at set times, also in the middle of a leg. So a vehicle that leaves later never arrives earlier.
"""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import count, takewhile
from math import floor, isfinite
from typing import NamedTuple
from zoneinfo import ZoneInfo

from voltant.model.geometry import share_of
from voltant.model.problem import Calendar, Problem, Traffic

_FARTHEST = 24 * 3660.0  # hours from the day; further off, the usual speed holds


class Period(NamedTuple):
    opens: float
    closes: float
    speed: float  # as a share of the usual


def arrival(problem: Problem, leave: float, usual: float) -> float:
    """When a drive that begins then ends, if it takes so long at the usual speed."""
    if not _has_traffic(problem, leave, usual):
        return leave + usual
    for period in periods_from(problem, leave):
        covered = (period.closes - leave) * period.speed
        if usual <= covered:
            return leave + usual / period.speed
        usual -= covered
        leave = period.closes
    raise AssertionError("the periods have no end")


def departure(problem: Problem, arrive: float, usual: float) -> float:
    """The inverse of `arrival`."""
    if not _has_traffic(problem, arrive, usual):
        return arrive - usual
    for period in _periods_before(problem, arrive):
        covered = (arrive - period.opens) * period.speed
        if usual <= covered:
            return arrive - usual / period.speed
        usual -= covered
        arrive = period.opens
    raise AssertionError("the periods have no end")


def drive_time(problem: Problem, leave: float, usual: float) -> float:
    if not _has_traffic(problem, leave, usual):
        return usual
    return arrival(problem, leave, usual) - leave


def share_covered(problem: Problem, leave: float, arrive: float, at: float) -> float:
    """How much of a drive between those two times lies behind at the third, from 0 to 1."""
    if not leave < at < arrive or not _has_traffic(problem, leave, arrive - leave):
        return share_of(leave, arrive, at)
    return _usual_time(problem, leave, at) / _usual_time(problem, leave, arrive)


def _usual_time(problem: Problem, leave: float, until: float) -> float:
    periods = takewhile(lambda period: period.opens < until, periods_from(problem, leave))
    return sum((min(until, period.closes) - max(leave, period.opens)) * period.speed for period in periods)


def periods_from(problem: Problem, at: float) -> Iterator[Period]:
    """Without end, from the one that holds at that time."""
    for day in count(floor(at / 24) - 1):
        yield from (period for period in _periods_of(problem.traffic, problem.calendar, day) if period.closes > at)


def _periods_before(problem: Problem, at: float) -> Iterator[Period]:
    for day in count(floor(at / 24) + 1, -1):
        periods = _periods_of(problem.traffic, problem.calendar, day)
        yield from (period for period in reversed(periods) if period.opens < at)


def _has_traffic(problem: Problem, at: float, usual: float) -> bool:
    return bool(problem.traffic) and isfinite(usual) and usual > 0 and abs(at) + usual < _FARTHEST


@lru_cache(maxsize=256)
def _periods_of(traffic: Traffic, calendar: Calendar, day: int) -> tuple[Period, ...]:
    """From one midnight to the next, so many days after the calendar's. A time that the clocks skip has no length."""
    midnight = datetime.combine(calendar.day + timedelta(days=day), time(), ZoneInfo(calendar.timezone))
    changes = ((0.0, 1.0), *traffic)
    closes = calendar.hours(midnight + timedelta(days=1))
    periods = []
    for clock, speed in reversed(changes):
        opens = calendar.hours(midnight + timedelta(hours=clock))
        if opens < closes:
            periods.append(Period(opens, closes, speed))
            closes = opens
    return tuple(reversed(periods))

"""The one clock. The supervisor sets it, and every process reads the same time and day from it."""

import time
from datetime import timedelta
from functools import lru_cache
from math import floor

from msgspec import Struct

from voltant.model.problem import Calendar, Problem


class Clock(Struct, frozen=True):
    """Its times count from the first day's origin, in the problem's units."""

    start: float
    epoch: float = 0.0  # when it showed `start`, in seconds since 1970
    rate: float = 0.0  # units per second; 0 until every process is ready

    @property
    def runs(self) -> bool:
        return self.rate > 0

    def read(self, epoch: float | None = None) -> float:
        return self.start + ((time.time() if epoch is None else epoch) - self.epoch) * self.rate


@lru_cache(maxsize=16)
def calendar_on(first: Calendar, day: int) -> Calendar:
    return Calendar(first.day + timedelta(days=day), first.timezone)


@lru_cache(maxsize=16)
def day_offset(first: Calendar | None, day: int) -> float:
    """What the clock shows at the origin of that day. Not always a multiple of 24: the clocks change."""
    return first.hours(calendar_on(first, day).origin) if first else 0.0


def day_at(first: Problem, reading: float) -> int:
    """Days turn at midnight, or when the last shift ends if that is later. A benchmark has only one."""
    if first.calendar is None:
        return 0
    past_midnight = min(max(first.horizon.closes - 24, 0.0), max(first.horizon.opens, 0.0))
    day = max(0, floor((reading - past_midnight) / 24) - 1)
    while reading >= day_offset(first.calendar, day + 1) + past_midnight:
        day += 1
    return day

"""Find the shares of the usual speed, by time of day, that measured legs bear out.

The day is cut into as few periods as the legs call for, and each gets its median. So neither a van that stood for
lunch on the way nor a handful of legs can move a factor.
"""

from collections.abc import Sequence
from itertools import groupby
from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voltant.model.problem import Traffic
from voltant.travel.measured_legs import MeasuredLeg

FEWEST_LEGS = 12  # for a period
_SLOTS = 48  # a period begins on the hour or the half hour
_SLOT_HOURS = 24 / _SLOTS
_NEIGHBOURS = 3  # legs within a slot either way, without which a slot counts as unmeasured
_STEP = 0.05
_SLOWEST, _FASTEST = 0.1, 3.0
_LEAST_SCATTER = 0.03
_MOST_SCATTERS = 4  # a leg that is further from its median counts as if it were this far
_PRICE_OF_A_PERIOD = 3  # times the scatter and the logarithm of the number of legs


class Period(NamedTuple):
    opens: float
    closes: float
    speed: float
    legs: int


class _Legs:
    """Sorted by the slot of their middle."""

    def __init__(self, legs: Sequence[MeasuredLeg]) -> None:
        leaves, took, usual = np.array(legs, float).reshape(-1, 3).T
        middles = (leaves + took / 2) % 24
        order = np.argsort(middles)
        self.middles = middles[order]
        self.took = took[order]
        self.speeds = np.log(usual / took)[order]  # so that half as fast and twice as fast are equally far off
        self.firsts = np.searchsorted(self.middles, np.arange(_SLOTS + 1) * _SLOT_HOURS)
        # Legs that follow each other in time meet much the same traffic, so their differences show the noise.
        self.scatter = max(_LEAST_SCATTER, float(np.median(np.abs(np.diff(self.speeds))))) if len(legs) > 1 else inf

    def within(self, first: int, last: int) -> slice:
        """From the first slot up to the last, which is left out."""
        return slice(self.firsts[max(0, first)], self.firsts[min(_SLOTS, last)])

    def count(self, first: int, last: int) -> int:
        return len(self.speeds[self.within(first, last)])


def fit_periods(measured: Sequence[MeasuredLeg]) -> list[Period]:
    """Times of day with too few legs are in no period."""
    legs = _Legs(measured)
    periods: list[Period] = []
    for is_measured, run in groupby(range(_SLOTS), lambda slot: _is_measured(legs, slot)):
        slots = list(run)
        for first, last in _cut(legs, slots[0], slots[-1] + 1) if is_measured else ():
            period = Period(first * _SLOT_HOURS, last * _SLOT_HOURS, _speed(legs, first, last), legs.count(first, last))
            if periods and (periods[-1].closes, periods[-1].speed) == (period.opens, period.speed):
                before = periods.pop()
                period = period._replace(opens=before.opens, legs=before.legs + period.legs)
            periods.append(period)
    return periods


def with_periods(traffic: Traffic, periods: Sequence[Period]) -> Traffic:
    """The traffic in force, which stays as it is outside these periods."""
    times = {at for at, _ in traffic} | {at for period in periods for at in (period.opens, period.closes)}
    changes: list[tuple[float, float]] = []
    for at in sorted(times - {24.0}):
        speed = next((period.speed for period in periods if period.opens <= at < period.closes), speed_at(traffic, at))
        if speed != speed_at(tuple(changes), at):
            changes.append((at, speed))
    return tuple(changes)


def speed_at(traffic: Traffic, clock: float) -> float:
    return next((speed for at, speed in reversed(traffic) if at <= clock), 1.0)


def _is_measured(legs: _Legs, slot: int) -> bool:
    """It has legs, or lies in a short gap between those that have."""
    lies_between = legs.count(slot - 2, slot) and legs.count(slot + 1, slot + 3)
    if legs.count(slot, slot + 1):
        return legs.count(slot - 1, slot + 2) >= _NEIGHBOURS or bool(lies_between)
    return bool(lies_between)


def _cut(legs: _Legs, first: int, last: int) -> list[tuple[int, int]]:
    """The periods that explain these slots' legs best, when each period has a price. None if the legs are too few."""
    price = _PRICE_OF_A_PERIOD * legs.scatter * log(max(2, legs.count(first, last)))
    best: dict[int, tuple[float, list[tuple[int, int]]]] = {first: (0.0, [])}
    for end in range(first + 1, last + 1):
        options = [
            (cost + price + _misfit(legs.speeds[legs.within(start, end)], legs.scatter), [*cuts, (start, end)])
            for start, (cost, cuts) in best.items()
            if legs.count(start, end) >= FEWEST_LEGS
        ]
        if options:
            best[end] = min(options)
    return best.get(last, (inf, []))[1]


def _misfit(speeds: NDArray[np.float64], scatter: float) -> float:
    return float(np.minimum(np.abs(speeds - np.median(speeds)), _MOST_SCATTERS * scatter).sum())


def _speed(legs: _Legs, first: int, last: int) -> float:
    """By the legs that lie wholly in the period, if they are enough. It is 1 if chance could explain the difference."""
    chosen = legs.within(first, last)
    speeds = legs.speeds[chosen]
    room = np.minimum(legs.middles[chosen] - first * _SLOT_HOURS, last * _SLOT_HOURS - legs.middles[chosen])
    if len(whole := speeds[legs.took[chosen] / 2 <= room]) >= FEWEST_LEGS:
        speeds = whole
    median = float(np.median(speeds))
    if abs(median) < 3 * legs.scatter / sqrt(len(speeds)):
        return 1.0
    return round(_STEP * round(min(max(exp(median), _SLOWEST), _FASTEST) / _STEP), 2)

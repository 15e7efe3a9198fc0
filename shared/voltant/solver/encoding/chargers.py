"""Chargers, each vehicle's curves at them, and the ways from one to another."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import floor, inf, log

import numpy as np
from numpy.typing import NDArray

from voltant.model.energy import Bands, can_charge, power_bands
from voltant.model.problem import Battery, Charger, Problem, Window
from voltant.model.sites import batteries_of, greatest_draw
from voltant.solver.kernels.data import BAND, BOOKING, CHARGER, HOP, NONE
from voltant.solver.kernels.support.tables import Record

_MOST_POWER = 1e9  # "instant" must stay finite, since the kernels multiply it by 0


def describe_chargers(
    problem: Problem, chargers: Sequence[Charger], first_node: int, windows: list[Window], scale: float
) -> Record:
    """`chargers` are those of `priced_chargers`."""
    table = np.zeros(len(chargers), CHARGER)
    pools = {charger.id: index for index, charger in enumerate(problem.chargers)}
    for index, charger in enumerate(chargers):
        row = table[index]
        row.node = first_node + index
        row.stop_time = charger.stop_time
        row.price = scale * charger.price
        bands = power_bands(Battery(1.0, 0.0, 0.0), charger)
        row.slowness = sum((high - low) / power for low, high, power in bands)
        row.plugs = charger.plugs if _is_contested(problem, charger) else NONE
        row.restricted = not _is_always_open(problem, charger)
        row.pool = row.next_at_site = pools[charger.id]
        row.site_limit = inf
        row.first_window = len(windows)
        row.window_count = len(charger.hours)
        windows += charger.hours
    _describe_sites(problem, table)
    for shared in ("plugs", "draw", "site_limit"):
        table[shared] = table[shared][table["pool"]]
    table["restricted"] |= table["plugs"] != NONE
    return table


def _describe_sites(problem: Problem, table: Record) -> None:
    """Of those that the fleet could overload. A stop counts with the most that any of its vehicles could draw there."""
    at_site = defaultdict(list)
    for index, charger in enumerate(problem.chargers):
        if charger.site_limit < inf:
            at_site[charger.site].append(index)
    batteries = batteries_of(problem) if at_site else set()
    for ring in at_site.values():
        chargers = [problem.chargers[index] for index in ring]
        draws = [greatest_draw(batteries, charger) for charger in chargers]
        users = len(problem.vehicles) + sum(len(charger.booked) for charger in chargers)
        plugs = [users if charger.plugs is None else min(users, charger.plugs) for charger in chargers]
        limit = chargers[0].site_limit
        if min(users * max(draws), np.dot(plugs, draws)) > limit + 1e-9:
            table["plugs"][ring] = plugs
            table["draw"][ring] = draws
            table["site_limit"][ring] = limit
            table["next_at_site"][ring] = np.roll(ring, 1)


def fixed_bookings(problem: Problem) -> Record:
    rows = [
        (index, NONE, held.opens, held.closes)
        for index, charger in enumerate(problem.chargers)
        for held in charger.booked
    ]
    return np.array(rows, BOOKING)


def _is_contested(problem: Problem, charger: Charger) -> bool:
    return charger.plugs is not None and charger.plugs < len(problem.vehicles) + len(charger.booked)


def _is_always_open(problem: Problem, charger: Charger) -> bool:
    """A vehicle that is out may still be driving after the last shift's end."""
    until = inf if any(vehicle.out for vehicle in problem.vehicles) else problem.horizon.closes
    return any(hours.opens <= problem.horizon.opens and hours.closes >= until for hours in charger.hours)


class Curves:
    """Collects the distinct charging curves as rows of one table."""

    def __init__(self, chargers: Sequence[Charger]) -> None:
        self._chargers = chargers
        self._rows: list[tuple[float, float, float]] = []
        self._first_row: dict[Bands, int] = {}
        self._known: dict[object, tuple[list[int], set[Bands]]] = {}

    def of(self, battery: Battery | None) -> tuple[list[int], set[Bands]]:
        """The battery's curve at each charger, and the distinct ones among them."""
        key = battery and (battery.capacity, battery.max_power, battery.max_ac_power, battery.curve, battery.plug_types)
        if key not in self._known:
            found = [
                power_bands(battery, charger) if battery and can_charge(battery, charger) else ()
                for charger in self._chargers
            ]
            self._known[key] = [self._add(bands) if bands else NONE for bands in found], set(found) - {()}
        return self._known[key]

    def table(self) -> Record:
        return np.array(self._rows, BAND)

    def _add(self, bands: Bands) -> int:
        if bands not in self._first_row:
            self._first_row[bands] = len(self._rows)
            time = 0.0
            for low, high, power in bands:
                self._rows.append((low, time, 1 / min(power, _MOST_POWER)))
                time += (high - low) / min(power, _MOST_POWER)
            self._rows.append((bands[-1][1], time, inf))
        return self._first_row[bands]


def best_power(curves: set[Bands]) -> float:
    return min(_MOST_POWER, max((power for bands in curves for _, _, power in bands), default=1.0))


def range_classes(
    usable: Sequence[tuple[bool, ...]],
    ranges: Sequence[float],
    time: NDArray[np.float64],
    distance: NDArray[np.float64],
) -> tuple[list[int], NDArray[np.bool_], Record]:
    """Group kinds of vehicle that can use the same chargers and have about the same range.

    Returns each kind's class, and the classes' usable chargers and hops. The tables run from charger to charger.
    """
    farthest = float(distance[distance < inf].max(initial=0.0))
    keys = [
        (mask, None if reach >= farthest else floor(log(max(reach, 1e-9), 1.05)))
        for mask, reach in zip(usable, ranges, strict=True)
    ]
    shortest: dict[tuple[tuple[bool, ...], int | None], float] = {}
    for key, reach in zip(keys, ranges, strict=True):
        shortest[key] = min(reach, farthest, shortest.get(key, inf))
    numbers = {key: number for number, key in enumerate(shortest)}
    hops = [_hops(mask, reach, time.tobytes(), distance.tobytes()) for (mask, _), reach in shortest.items()]
    masks = np.array([mask for mask, _ in shortest], bool).reshape(len(shortest), len(time))
    return [numbers[key] for key in keys], masks, np.concatenate(hops) if hops else np.zeros((0, 0), HOP)


@lru_cache(maxsize=32)
def _hops(usable: tuple[bool, ...], reach: float, time_bytes: bytes, distance_bytes: bytes) -> Record:
    """Floyd and Warshall over the legs that a full battery covers. The fixed times at chargers are not counted."""
    count = len(usable)
    time, distance = (np.frombuffer(raw).reshape(count, count).copy() for raw in (time_bytes, distance_bytes))
    direct = distance <= reach
    distance[~direct] = inf
    following = np.tile(np.arange(count), (count, 1))
    for middle in np.flatnonzero(usable) if not direct.all() else ():
        through = distance[:, [middle]] + distance[middle]
        better = (through < distance) & ~direct
        time = np.where(better, time[:, [middle]] + time[middle], time)
        following = np.where(better, following[:, [middle]], following)
        distance = np.where(better, through, distance)
    hops = np.zeros((count, count), HOP)
    hops["distance"] = distance
    hops["time"] = time
    hops["next"] = following
    return hops

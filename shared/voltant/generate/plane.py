"""Seeded problems of any size in Schneider's layout."""

from math import ceil, dist, sqrt
from random import Random

_SIDE, _DAY, _SERVICE, _CAPACITY = 100.0, 1000.0, 10.0, 200.0
_BATTERY, _TIME_PER_ENERGY = 120.0, 0.5


def schneider_text(orders: int, chargers: int = 21, *, seed: int = 0, released: float = 0.0) -> str:
    """A square with the depot and the first charger in its middle, and the other chargers spread over it.

    With any charger at all, each order can be served by a vehicle of its own, even one that sets off only at
    the release. `released` is the share of orders that become known during the day.
    """
    random = Random(seed)
    depot = (_SIDE / 2, _SIDE / 2)
    stations = [depot, *_spread(random, chargers - 1)][:chargers]
    rows = [("D0", "d", *depot, 0.0, 0.0, _DAY, 0.0, 0.0)]
    rows += [(f"S{number}", "f", *place, 0.0, 0.0, _DAY, 0.0, 0.0) for number, place in enumerate(stations)]
    for number in range(1, orders + 1):
        place = _within_range(random, depot, stations)
        trip = 2 * dist(depot, place) + _BATTERY * _TIME_PER_ENERGY  # allows for a detour and a full charge
        opens = round(random.uniform(trip, _DAY - trip - _SERVICE - 60))
        closes = min(opens + random.choice((60, 120, 240)), int(_DAY - trip - _SERVICE))
        # Always drawn, so that `released` changes nothing but the last column.
        chance, release = random.random(), float(int(random.uniform(1, max(1, opens - trip))))
        load = float(random.randint(1, 30))
        rows.append((f"C{number}", "c", *place, load, opens, closes, _SERVICE, release * (chance < released)))
    header = ("StringID", "Type", "x", "y", "demand", "ReadyTime", "DueDate", "ServiceTime", "ReleaseTime")
    lines = [" ".join(f"{cell!s:<11}" for cell in row[: 9 if released else 8]).rstrip() for row in (header, *rows)]
    limits = f"Q battery /{_BATTERY}/", f"C load /{_CAPACITY}/", "r use /1.0/", f"g charging /{_TIME_PER_ENERGY}/"
    return "\n".join([*lines, "", *limits, "v speed /1.0/", ""])


def _spread(random: Random, count: int) -> list[tuple[float, float]]:
    """At most one point in each cell of a grid."""
    side = ceil(sqrt(max(count, 1)))
    cells = random.sample([(column, row) for column in range(side) for row in range(side)], max(count, 0))
    size = _SIDE / side
    return [(round((c + random.random()) * size, 1), round((r + random.random()) * size, 1)) for c, r in cells]


def _within_range(
    random: Random, depot: tuple[float, float], stations: list[tuple[float, float]]
) -> tuple[float, float]:
    while True:
        place = round(random.uniform(0, _SIDE), 1), round(random.uniform(0, _SIDE), 1)
        if any(dist(depot, place) + dist(place, refuge) <= _BATTERY for refuge in (depot, *stations)):
            return place

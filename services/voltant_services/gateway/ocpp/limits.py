"""The most that a plug may draw over time, and how a site's plugs get new limits without ever passing its own.

Times are seconds since 1970, and power is in kW.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from math import ceil, floor, inf
from typing import NamedTuple, TypeVar

# (from when, power), in order of time. The first power also holds before its time.
Steps = tuple[tuple[float, float], ...]
Key = TypeVar("Key")
DAY = 86_400
_TURNS_A_DAY = 24


class Rating(NamedTuple):
    most: float
    least: float  # below this it gives nothing


def steady(power: float) -> Steps:
    return ((0.0, power),)


def value_at(steps: Steps, at: float) -> float:
    return steps[max(0, bisect_right(steps, (at, inf)) - 1)][1]


def moments_of(all_steps: Iterable[Steps], opens: float, closes: float) -> list[float]:
    """The span's start, and each time within it at which any of them changes."""
    return sorted({opens, *(at for steps in all_steps for at, _ in steps if opens < at < closes)})


def steps_of(powers: Iterable[tuple[float, float]]) -> Steps:
    """Without those that change nothing."""
    steps: list[tuple[float, float]] = []
    for at, power in powers:
        if not steps or power != steps[-1][1]:
            steps.append((at, power))
    return tuple(steps)


def followed_by(first: Steps, until: float, then: Steps) -> Steps:
    before = (step for step in first if step[0] < until)
    after = (step for step in then if step[0] > until)
    return (*before, (until, value_at(then, until)), *after)


def higher_of(first: Steps, second: Steps, opens: float) -> Steps:
    moments = moments_of([first, second], opens, inf)
    return steps_of((at, max(value_at(first, at), value_at(second, at))) for at in moments)


def repeated(daily: Steps, opens: float, closes: float) -> Steps:
    """From steps whose times count from midnight in UTC."""
    if len(daily) == 1:
        return daily
    days = range(floor(opens / DAY), ceil(closes / DAY) + 1)
    return tuple((day * DAY + at, power) for day in days for at, power in daily)


def safe_defaults(ratings: Mapping[Key, Rating], limit: float) -> dict[Key, Steps]:
    """Daily limits that keep the site's, whichever plugs are in use, and under which every plug still charges.

    The plugs share the limit. If that is too little for them to work, they take turns of an hour.
    """
    shares = [shared(limit, {key: ratings[key] for key in group}) for group in _groups(ratings, limit)]
    turns = {turn * DAY / _TURNS_A_DAY: shares[turn % len(shares)] for turn in range(_TURNS_A_DAY)}
    return {key: steps_of((at, share.get(key, 0.0)) for at, share in turns.items()) for key in ratings}


def _groups(ratings: Mapping[Key, Rating], limit: float) -> list[list[Key]]:
    """The fewest in which all can charge at once, as far as a day has turns."""
    keys = [key for key in ratings if ratings[key].least <= limit]
    groups = [keys]
    while len(groups) < _TURNS_A_DAY and any(sum(ratings[key].least for key in group) > limit for group in groups):
        count = len(groups) + 1
        groups = [keys[number::count] for number in range(count)]
    return groups


def shared(power: float, ratings: Mapping[Key, Rating]) -> dict[Key, float]:
    """Each gets its least while the power lasts, and what is over in proportion to what more it could take."""
    served = {}
    for key, rating in ratings.items():
        if rating.least <= power + 1e-9:
            served[key] = rating
            power -= rating.least
    room = sum(rating.most - rating.least for rating in served.values())
    share = min(1.0, max(0.0, power) / room) if room > 0 else 0.0
    return {key: rating.least + share * (rating.most - rating.least) for key, rating in served.items()}


def next_limits(
    wanted: Mapping[Key, Steps], held: Mapping[Key, Steps], limit: float, moments: Sequence[float]
) -> dict[Key, Steps]:
    """As near to the `wanted` limits as is safe while every plug may still draw what it `held`.

    A limit falls at once, and rises only into power that no plug holds. So the site is safe whichever of these
    reach their stations, and a second round, once the falls are confirmed, makes up the rest.
    """
    given: dict[Key, dict[float, float]] = {key: {} for key in wanted}
    for at in moments:
        holding = {key: value_at(steps, at) for key, steps in held.items()}
        spare = limit - sum(holding.values())
        excess = max(0.0, -spare)  # as when a station refuses its limits. The others make up for it
        for key, steps in wanted.items():
            want = value_at(steps, at)
            cut = min(excess, holding[key])
            power = min(want, holding[key] - cut + max(0.0, spare))
            excess = max(0.0, excess - (holding[key] - power))
            spare -= max(0.0, power - holding[key])
            given[key][at] = power
    return {key: steps_of(powers.items()) for key, powers in given.items()}

"""Prices that change with the hour, for a search that knows one price a charger.

Such a charger gets a few copies that share its plugs. Each is open only while the price is under some level, and is
that much cheaper, so the search weighs waiting for a lower price as it weighs waiting for a charger to open. A stop
that runs on into a dearer time is counted at the dearer price. The plan's cost is then worked out exactly.
"""

from collections.abc import Iterator, Sequence
from math import inf

from msgspec.structs import replace

from voltant.formats.cells import merged
from voltant.model.problem import Charger, Problem, Window
from voltant.model.tariffs import PriceStep, price_steps

_MOST_LEVELS = 4
_MOST_COPIES = 120  # of all chargers together, since the search slows with their number
_LONGEST_DAY = 48.0


def priced_chargers(problem: Problem) -> list[Charger]:
    """The problem's chargers, and after them their copies. Each has the price of a unit that reaches the battery."""
    if problem.objective != "money":
        return [replace(charger, price=0.0) for charger in problem.chargers]
    opens = problem.horizon.opens
    span = Window(opens, min(problem.horizon.closes, opens + _LONGEST_DAY))
    steps = [price_steps(problem, charger, span) for charger in problem.chargers]
    varying = sum(len(own) > 1 for own in steps)
    count = min(_MOST_LEVELS, 1 + _MOST_COPIES // max(1, varying))
    versions = [list(_versions(charger, own, count)) for charger, own in zip(problem.chargers, steps, strict=True)]
    return [own[0] for own in versions] + [copy for own in versions for copy in own[1:]]


def _versions(charger: Charger, steps: Sequence[PriceStep], count: int) -> Iterator[Charger]:
    """The dearest comes first, and has all the charger's hours."""
    levels = _levels(steps, count)
    for level in reversed(levels):
        length = sum(step.closes - step.opens for step in level)
        price = level[0].price
        if len(level) > 1:
            price = sum(step.price * (step.closes - step.opens) for step in level) / length
        # The search's bounds rest on energy never paying.
        priced = replace(charger, price=max(0.0, price) / charger.efficiency)
        if level is levels[-1]:
            yield priced
        elif hours := _hours_under(charger, steps, level[-1].price):
            yield replace(priced, hours=hours, booked=())


def _levels(steps: Sequence[PriceStep], count: int) -> list[list[PriceStep]]:
    """The steps in at most so many groups, by rising price. Each cut is the one that leaves the least spread."""
    levels = [sorted(steps, key=lambda step: step.price)]
    while len(levels) < count:
        cuts = [
            (_spread(level) - _spread(level[:cut]) - _spread(level[cut:]), number, cut)
            for number, level in enumerate(levels)
            for cut in range(1, len(level))
            if level[cut - 1].price < level[cut].price
        ]
        if not cuts:
            break
        _, number, cut = max(cuts)
        levels[number : number + 1] = levels[number][:cut], levels[number][cut:]
    return levels


def _spread(level: Sequence[PriceStep]) -> float:
    return (level[-1].price - level[0].price) * len(level)


def _hours_under(charger: Charger, steps: Sequence[PriceStep], most: float) -> tuple[Window, ...]:
    """A van that is out may charge after the last shift has ended, at the last price."""
    cheap = [Window(step.opens, inf if step is steps[-1] else step.closes) for step in steps if step.price <= most]
    both = (
        Window(max(one.opens, hours.opens), min(one.closes, hours.closes))
        for one in merged(cheap)
        for hours in charger.hours
    )
    return tuple(window for window in both if window.opens < window.closes)

"""What a unit of energy costs at a charger, at each time."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from voltant.model.problem import Calendar, Charger, Problem, Tariff, Window

_HOUR = 3600.0


class PriceStep(NamedTuple):
    opens: float
    closes: float
    price: float


def pays_by_the_hour(problem: Problem) -> bool:
    """Moving a charging stop in time may change the plan's cost."""
    return problem.objective == "money" and bool(problem.tariffs)


def tariff_of(problem: Problem, charger: Charger) -> Tariff | None:
    """That of its site, or else the general one. None: its own price holds, as a public charger's does."""
    by_site = {tariff.site: tariff for tariff in problem.tariffs}
    if charger.site and charger.site in by_site:
        return by_site[charger.site]
    if charger.price and not charger.site:
        return None
    return by_site.get("")


def price_steps(problem: Problem, charger: Charger, span: Window) -> list[PriceStep]:
    """They cover the span, which must be finite, and no two in a row have one price."""
    tariff = tariff_of(problem, charger)
    if tariff is None or problem.calendar is None:
        return [PriceStep(span.opens, span.closes, charger.price)]
    changes = _changes(tariff, problem.calendar, span)
    first = max(0, bisect_right(changes, (span.opens, inf)) - 1)
    steps = [PriceStep(span.opens, span.closes, changes[first][1])]
    for at, price in changes[first + 1 :]:
        if at < span.closes and price != steps[-1].price:
            steps[-1] = steps[-1]._replace(closes=at)
            steps.append(PriceStep(at, span.closes, price))
    return steps


def mean_price(steps: Sequence[PriceStep], span: Window) -> float:
    """Over a span that the steps cover."""
    first = max(0, bisect_right(steps, span.opens, key=lambda step: step.opens) - 1)
    if span.closes <= steps[first].closes:
        return steps[first].price
    total = 0.0
    for step in steps[first:]:
        if step.opens >= span.closes:
            break
        total += step.price * (min(step.closes, span.closes) - max(step.opens, span.opens))
    return total / (span.closes - span.opens)


def overlaid(tariffs: Sequence[Tariff], newer: Sequence[Tariff]) -> tuple[Tariff, ...]:
    """Newer daily prices replace a site's daily prices, and newer dated ones those of the time that they span."""
    by_site = {tariff.site: tariff for tariff in tariffs}
    for tariff in newer:
        old = by_site.get(tariff.site, tariff)
        dated = old.dated
        if tariff.dated and tariff is not old:
            kept = (row for row in old.dated if not tariff.dated[0][0] <= row[0] <= tariff.dated[-1][0])
            dated = tuple(sorted([*kept, *tariff.dated]))
        by_site[tariff.site] = replace(old, daily=tariff.daily or old.daily, dated=dated)
    return tuple(by_site.values())


def known_span(tariff: Tariff, calendar: Calendar) -> Window:
    """Outside it the price is a guess. A market's last price is taken to last as long as the one before."""
    if tariff.daily:
        return Window(-inf, inf)
    origin = calendar.origin.timestamp()
    opens = (tariff.dated[0][0] - origin) / _HOUR
    *earlier, last = ((at - origin) / _HOUR for at, _ in tariff.dated[-2:])
    if not earlier or last - earlier[0] >= 24:
        return Window(opens, inf)
    return Window(opens, 2 * last - earlier[0])


def _changes(tariff: Tariff, calendar: Calendar, span: Window) -> list[tuple[float, float]]:
    """(time, price) in order of time, from before the span to its end. Daily prices hold where dated ones do not."""
    origin = calendar.origin.timestamp()
    first = max(0, bisect_right(tariff.dated, (origin + span.opens * _HOUR, inf)) - 1)
    last = bisect_right(tariff.dated, (origin + span.closes * _HOUR, inf))
    changes = dict(_daily_changes(tariff, calendar, span))
    if tariff.dated:
        begins = (tariff.dated[0][0] - origin) / _HOUR
        ends = (tariff.dated[-1][0] - origin) / _HOUR
        changes = {at: price for at, price in changes.items() if not begins <= at <= ends}
        changes |= {(at - origin) / _HOUR: price for at, price in tariff.dated[first : max(last, 1)]}
    return sorted(changes.items())


def _daily_changes(tariff: Tariff, calendar: Calendar, span: Window) -> list[tuple[float, float]]:
    """A clock time that comes twice counts both times, and one that is skipped counts when the clocks jump."""
    if not tariff.daily:
        return []
    zone = ZoneInfo(calendar.timezone)
    day = calendar.moment(span.opens).date() - timedelta(days=1)
    moments = set()
    while day <= calendar.moment(span.closes).date():
        midnight = datetime.combine(day, time(), zone)
        clock_times = [at for at, _ in tariff.daily]
        if midnight.utcoffset() != (midnight + timedelta(days=1)).utcoffset():
            clock_times += [half / 2 for half in range(48)]  # the jump is at one of these
        for clock_time in clock_times:
            local = midnight + timedelta(hours=clock_time)
            moments |= {calendar.hours(local), calendar.hours(local.replace(fold=1))}
        day += timedelta(days=1)
    return [(at, _daily_price(tariff, calendar.moment(at + 0.5 / _HOUR))) for at in moments]


def _daily_price(tariff: Tariff, local: datetime) -> float:
    """Before the day's first row, the last row of the day before still holds."""
    clock_time = local.hour + local.minute / 60 + (local.second + 0.5) / _HOUR
    return tariff.daily[bisect_right(tariff.daily, (clock_time, inf)) - 1][1]

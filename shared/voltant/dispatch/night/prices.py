"""Prices that come while the system runs, as each afternoon's day-ahead auction does."""

import dataclasses

from msgspec.structs import replace

from voltant.dispatch.causes import Cause
from voltant.dispatch.events import PricesChanged
from voltant.dispatch.state.day import Day
from voltant.errors import InputError, UnknownIdError
from voltant.formats.grid_tables import unknown_site
from voltant.model.problem import Tariff
from voltant.model.tariffs import overlaid

_KEPT_SECONDS = 3 * 86_400  # of dated prices that are past
_MOST_PRICES = 10_000  # they are stored with every plan


def validate(day: Day, event: PricesChanged) -> bool:
    known = sorted({charger.site for charger in day.chargers().values()} | {site.id for site in day.base.sites})
    for tariff in event.tariffs:
        if tariff.site and tariff.site not in known:
            raise UnknownIdError(f"site: {unknown_site(tariff.site, known)}")
    sent = _sent_with(day, event)
    if sum(len(tariff.daily) + len(tariff.dated) for tariff in sent) > _MOST_PRICES:
        raise InputError(f"rows: a run holds at most {_MOST_PRICES:,} prices beside those of its input")
    return sent != day.state.night.tariffs


def take_prices(day: Day, event: PricesChanged) -> None:
    day.state.night.tariffs = _sent_with(day, event)
    day.base = dataclasses.replace(day.base, tariffs=overlaid(day.base.tariffs, event.tariffs))
    if day.base.objective == "money":
        day.request_replan(Cause("charger_changed", "new prices came"))


def _sent_with(day: Day, event: PricesChanged) -> tuple[Tariff, ...]:
    assert day.base.calendar
    oldest = day.base.calendar.origin.timestamp() - _KEPT_SECONDS
    tariffs = overlaid(day.state.night.tariffs, event.tariffs)
    return tuple(
        replace(tariff, dated=tuple(row for row in tariff.dated if row[0] >= min(oldest, tariff.dated[-1][0])))
        for tariff in tariffs
    )

"""The night without a schedule, to compare with: each van takes a free plug when it comes, and draws all it can."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from voltant.night.choosing import first_come
from voltant.night.optimise import name_plugs
from voltant.night.options import Option, list_options
from voltant.night.schedule import Period, Schedule
from voltant.night.stays import Night


def charge_on_arrival(night: Night) -> Schedule:
    """A site's limit is kept as a load balancer keeps it, by turning all its vans down alike."""
    problem = dataclasses.replace(night.problem, night=replace(night.problem.night, moves=()))
    options = list_options(Night(problem, night.stays))
    options = first_come(sorted(options, key=lambda option: (option.span.opens, -option.power)))
    gained = dict.fromkeys(options, 0.0)
    periods: dict[Option, list[Period]] = {option: [] for option in options}
    windows = [window for option in options for window in (option.span, *option.bank.hours)]
    changes = sorted({at for window in windows for at in (window.opens, window.closes)})
    at = min((option.span.opens for option in options), default=0.0)
    while later := [change for change in changes if change > at]:
        powers = _powers(options, gained, at)
        ends = [at + (_next_bend(o, gained[o]) - gained[o]) / (power * o.efficiency) for o, power in powers.items()]
        until = min([later[0], *ends])
        for option, power in powers.items():
            gained[option] += power * option.efficiency * (until - at)
            periods[option].append(Period(at, until, power))
        at = until
    return Schedule(tuple(night.stays), tuple(name_plugs(periods)))


def _powers(options: Sequence[Option], gained: dict[Option, float], at: float) -> dict[Option, float]:
    asked = {}
    totals: dict[str, float] = defaultdict(float)
    for option in options:
        power = option.power_after(gained[option])
        is_open = any(hours.opens <= at < hours.closes for hours in option.bank.hours)
        if power and is_open and option.span.opens <= at < option.span.closes:
            asked[option] = power
            totals[option.bank.charger.site] += power
    return {
        option: power * min(1.0, option.bank.charger.site_limit / totals[option.bank.charger.site])
        for option, power in asked.items()
    }


def _next_bend(option: Option, gained: float) -> float:
    return next((since for since, _ in option.steps if since > gained + 1e-9), option.stay.wanted)

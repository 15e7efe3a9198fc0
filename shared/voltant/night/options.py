"""Where each van could stand, and for which part of its stay."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from math import inf
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from voltant.model.energy import can_charge, power_bands
from voltant.model.problem import Charger, Place, Problem, Window
from voltant.night.stays import Night, Plug, Stay, opening_hours

_MOVES_APART = 0.5  # hours
SLIVER = 1 / 3600  # a shorter span is none


@dataclass(eq=False)
class Bank:
    """Chargers that can stand in for each other. Choosing among a few banks is far easier than among their plugs."""

    chargers: list[Charger]
    hours: list[Window]
    visited: list[Window]  # each holds a plug
    unusable: frozenset[Plug]

    @property
    def charger(self) -> Charger:
        return self.chargers[0]

    @property
    def plugs(self) -> float:
        plugs = {charger.id: inf if charger.plugs is None else charger.plugs for charger in self.chargers}
        return sum(plugs.values()) - sum(plug.number <= plugs.get(plug.charger, 0) for plug in self.unusable)


@dataclass(eq=False)
class Option:
    """A van at one bank, from one moment at which it may be plugged in or moved to the next."""

    stay: Stay
    bank: Bank
    span: Window
    steps: list[tuple[float, float]]  # (energy gained since it arrived, the most that it may draw from then on)
    taken: bool  # it stands there already

    @property
    def power(self) -> float:
        return self.steps[0][1]

    @property
    def efficiency(self) -> float:
        return self.bank.charger.efficiency

    def power_after(self, gained: float) -> float:
        """The most that it may draw once its battery has gained that much."""
        if gained >= self.stay.wanted - 1e-9:
            return 0.0
        return next(power for since, power in reversed(self.steps) if since <= gained + 1e-9)

    @cached_property
    def most_gain(self) -> float:
        """At full power throughout."""
        left = self.span.closes - self.span.opens
        gained = 0.0
        for amount, rate in self.bands():
            time = min(left, amount / rate) if rate else 0.0
            gained += time * rate
            left -= time
        return gained

    def bands(self) -> list[tuple[float, float]]:
        """For each step, the energy that it spans and the rate at which the battery gains it."""
        limits = [*(since for since, _ in self.steps[1:]), self.stay.wanted]
        pairs = zip(self.steps, limits, strict=True)
        return [(limit - since, power * self.efficiency) for (since, power), limit in pairs]


def span_of(stays: Sequence[Stay]) -> Window:
    return Window(min(stay.arrives for stay in stays), max(stay.leaves for stay in stays))


def list_options(night: Night) -> list[Option]:
    stays = [stay for stay in night.stays if stay.leaves - stay.arrives > SLIVER and (stay.wanted or stay.plug)]
    if not stays:
        return []
    bank_of = _banks(night, stays)
    moments = move_moments(night.problem, span_of(stays))
    options = []
    for stay in stays:
        banks = list(dict.fromkeys(bank_of[name] for name in stay.chargers if name in bank_of))
        steps = {bank: _steps(stay, bank.charger) for bank in banks}
        held = None
        if stay.plug and stay.plug.charger in stay.chargers and stay.plug not in night.unusable:
            held = bank_of.get(stay.plug.charger)
        inside = (at for at in moments if stay.arrives + SLIVER < at < stay.leaves - SLIVER)
        for number, (opens, closes) in enumerate(pairwise([stay.arrives, *inside, stay.leaves])):
            is_bound = number == 0 and (stay.parked or held is not None)
            for bank in banks:
                if not is_bound or bank is held:
                    options.append(Option(stay, bank, Window(opens, closes), steps[bank], taken=is_bound))
    return options


def _banks(night: Night, stays: Sequence[Stay]) -> dict[str, Bank]:
    """By the id of each working charger."""
    users: dict[str, list[str]] = defaultdict(list)
    for stay in stays:
        for name in stay.chargers:
            users[name].append(stay.vehicle)
    span = span_of(stays)
    banks: dict[object, Bank] = {}
    bank_of = {}
    for charger in night.problem.chargers:
        if charger.id not in users or not charger.in_service:
            continue
        visited = [visit.held for visit in night.visits if visit.charger.id == charger.id]
        visited = [held for held in visited if held.opens < span.closes and held.closes > span.opens]
        alike = replace(charger, id=charger.id if visited else "", place=Place(0, 0), plugs=None, stop_time=0.0)
        key = alike, tuple(users[charger.id])
        if key not in banks:
            banks[key] = Bank([], opening_hours(night.problem, charger, span), visited, night.unusable)
        banks[key].chargers.append(charger)
        bank_of[charger.id] = banks[key]
    return bank_of


def _steps(stay: Stay, charger: Charger) -> list[tuple[float, float]]:
    """They only fall: where a curve rises again, the night does not count on it."""
    steps: list[tuple[float, float]] = []
    reached = stay.level
    for low, high, power in power_bands(stay.battery, charger) if can_charge(stay.battery, charger) else ():
        if high > stay.level and low < stay.target:
            reached = high
            if not steps or power / charger.efficiency < steps[-1][1]:
                steps.append((max(0.0, low - stay.level), round(power / charger.efficiency, 9)))
    if reached < stay.target or not steps:
        steps.append((reached - stay.level, 0.0))
    return steps


def move_windows(problem: Problem, span: Window) -> list[Window]:
    """When someone can move vans, on the days around that span."""
    calendar = problem.calendar
    assert calendar is not None
    windows = []
    day = calendar.moment(span.opens).date() - timedelta(days=1)
    while day <= calendar.moment(span.closes).date():
        midnight = datetime.combine(day, time(), ZoneInfo(calendar.timezone))
        for allowed in problem.night.moves:
            opens = calendar.hours(midnight + timedelta(hours=allowed.opens))
            windows.append(Window(opens, calendar.hours(midnight + timedelta(hours=allowed.closes))))
        day += timedelta(days=1)
    return windows


def move_moments(problem: Problem, span: Window) -> list[float]:
    moments = set()
    for window in move_windows(problem, span):
        count = int((window.closes - window.opens) / _MOVES_APART)
        moments |= {window.opens + step * _MOVES_APART for step in range(count + 1)} | {window.closes}
    return sorted(moments)


def crowded_moments(bank: Bank, options: Iterable[Option]) -> list[tuple[list[Option], float]]:
    """For each moment at which more options want a plug of the bank than are free: those options, and that number."""
    if bank.plugs == inf:
        return []
    wanting = [option for option in options if option.bank is bank]
    spans = [*(option.span for option in wanting), *bank.visited]
    endings = sorted({span.closes for span in spans})
    # Between two endings, the plugs are fullest after the last beginning.
    beginnings = {max((span.opens for span in spans if span.opens < end - SLIVER), default=-inf) for end in endings}
    crowded = []
    for at in sorted(beginnings):
        present = [option for option in wanting if _covers(option.span, at)]
        free = bank.plugs - sum(_covers(held, at) for held in bank.visited)
        # A van that stands at a plug keeps it, whatever else was promised.
        free = max(free, sum(option.taken for option in present))
        if len(present) > free:
            crowded.append((present, free))
    return crowded


def _covers(span: Window, at: float) -> bool:
    return span.opens <= at < span.closes - SLIVER


def banks_of(options: Iterable[Option]) -> list[Bank]:
    return list(dict.fromkeys(option.bank for option in options))


def rivals(options: Iterable[Option]) -> list[list[Option]]:
    """The options of each van at each time. It can take one of them."""
    groups: dict[tuple[str, float], list[Option]] = defaultdict(list)
    for option in options:
        groups[option.stay.vehicle, option.span.opens].append(option)
    return list(groups.values())

"""Which van gets which plug."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

from voltant.night.formulation import QUARTER, Formulation
from voltant.night.options import SLIVER, Bank, Option, banks_of, crowded_moments, rivals, span_of
from voltant.night.stays import Night, Stay

# Up to these sizes HiGHS chooses by branching. Beyond them that would take many seconds.
_MOST_CHOICES = 120
_MOST_CELLS = 2_500
_ROUGH_CELLS = 3_000


def choose(night: Night, options: Sequence[Option]) -> list[Option]:
    """Options that the plugs allow together, with at most one for a van at any time."""
    is_crowded = any(crowded_moments(bank, options) for bank in banks_of(options))
    if not is_crowded and all(len(group) == 1 for group in rivals(options)):
        return list(options)
    cells = sum(option.span.closes - option.span.opens for option in options) / QUARTER
    chosen = _roughly(night, options, cells)
    if len(options) <= _MOST_CHOICES and cells <= _MOST_CELLS:
        return _by_branching(night, options, chosen)
    return chosen


def _by_branching(night: Night, options: Sequence[Option], start: list[Option]) -> list[Option]:
    """Never worse than `start`. The search may be cut short, and what it has found alone by then can be very poor."""
    exact = Formulation(night, options, QUARTER, choose="whole")
    for option, column in exact.choices.items():
        exact.program.bound(column, float(option in start), float(option in start))
    to_beat = (inf, inf)
    if exact.solve():
        to_beat = exact.score()
    for column in exact.choices.values():
        exact.program.bound(column, 0.0, 1.0)
    if exact.solve() and exact.score() < to_beat:
        return [option for option in options if exact.program.values[exact.choices[option]] > 0.5]
    return start


def _roughly(night: Night, options: Sequence[Option], cells: float) -> list[Option]:
    if any(option.span.opens > option.stay.arrives for option in options):
        return _in_turns(night, options)
    relaxed = Formulation(night, options, min(4.0, QUARTER * 2 ** int(cells / _ROUGH_CELLS + 1)), choose="fractions")
    shares = dict.fromkeys(options, 0.0)
    if relaxed.solve():
        shares = {option: round(relaxed.program.values[relaxed.choices[option]], 3) for option in options}
    return first_come(sorted(options, key=lambda option: (-shares[option], -option.most_gain)))


class _Places:
    """The plugs that are still free."""

    def __init__(self, options: Sequence[Option]) -> None:
        self.chosen: list[Option] = []
        self._placed: set[tuple[str, float]] = set()
        self._free: list[float] = []
        self._crowds: dict[Option, list[int]] = defaultdict(list)
        for bank in banks_of(options):
            for present, free in crowded_moments(bank, options):
                for option in present:
                    self._crowds[option].append(len(self._free))
                self._free.append(free)
        for option in options:
            if option.taken:
                self.take(option)

    def take(self, option: Option) -> bool:
        """False if its van has a place by then, or its bank has none."""
        when = option.stay.vehicle, option.span.opens
        if when in self._placed or any(self._free[crowd] < 1 for crowd in self._crowds[option]):
            return False
        for crowd in self._crowds[option]:
            self._free[crowd] -= 1
        self._placed.add(when)
        self.chosen.append(option)
        return True


def first_come(options: Sequence[Option]) -> list[Option]:
    """Each of them in turn, if there is still room for it."""
    places = _Places(options)
    for option in options:
        places.take(option)
    return places.chosen


def _in_turns(night: Night, options: Sequence[Option]) -> list[Option]:
    """Where vans may be moved: play the night at full power, and hand a plug on when its van has had enough."""
    places = _Places(options)
    beginning: dict[float, list[Option]] = defaultdict(list)
    for option in options:
        beginning[option.span.opens].append(option)
    levels = {option.stay.vehicle: option.stay.level for option in options}
    moments = sorted(beginning)
    for at, until in zip(moments, [*moments[1:], span_of(night.stays).closes], strict=True):
        ending = (option for option in places.chosen if abs(option.span.closes - at) < SLIVER)
        held = {option.stay.vehicle: option.bank for option in ending}
        for option in sorted(beginning[at], key=lambda option: _claim(option, levels, held)):
            if levels[option.stay.vehicle] < option.stay.target or held.get(option.stay.vehicle) is option.bank:
                places.take(option)
        _play([option for option in places.chosen if option.span.opens <= at < option.span.closes], levels, at, until)
    return places.chosen


def _claim(option: Option, levels: dict[str, float], held: dict[str, Bank]) -> tuple[float, ...]:
    """The stronger sorts first. A van keeps its plug against others that are as badly off."""
    stay = option.stay
    level = levels[stay.vehicle]
    # At the last chance to move it, it keeps the plug only if no other van lacks more.
    keeps = held.get(stay.vehicle) is option.bank and option.span.closes < stay.leaves
    stays_put = held.get(stay.vehicle) is option.bank
    return _urgency(stay, level), not keeps, stay.leaves, level - stay.target, not stays_put, -option.power


def _urgency(stay: Stay, level: float) -> int:
    if level < stay.need:
        return 0
    if level < stay.target - 1e-6:
        return 1
    return 2


def _play(plugged: Sequence[Option], levels: dict[str, float], opens: float, closes: float) -> None:
    """Each site's power is shared in proportion to what its vans could draw."""
    while opens < closes:
        length = min(QUARTER, closes - opens)
        present = (option for option in plugged if option.span.closes > opens)
        asked = {option: option.power_after(levels[option.stay.vehicle] - option.stay.level) for option in present}
        totals: dict[str, float] = defaultdict(float)
        for option, power in asked.items():
            totals[option.bank.charger.site] += power
        for option, power in asked.items():
            charger = option.bank.charger
            if power and any(hours.opens <= opens < hours.closes for hours in option.bank.hours):
                share = min(1.0, charger.site_limit / totals[charger.site])
                level = levels[option.stay.vehicle] + power * share * option.efficiency * length
                levels[option.stay.vehicle] = min(option.stay.target, level)
        opens += length

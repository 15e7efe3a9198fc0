"""The night as a linear program: a power for each van in each slot of time.

What the next routes need comes first. Then come the targets, and then the bill. Of equal bills, the shortfall is
spread so that the emptiest vans gain first, and power comes early, which leaves time to make up for a fault.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import ceil, floor, inf
from typing import Literal, NamedTuple

from voltant.model.problem import Window
from voltant.model.tariffs import PriceStep, mean_price, price_steps
from voltant.night.options import SLIVER, Bank, Option, banks_of, crowded_moments, rivals, span_of
from voltant.night.program import Program
from voltant.night.stays import Night, Stay

QUARTER = 0.25
# Costs of a kWh. They lie far apart, and all are well above the solver's tolerance.
_DEAREST = 1e4  # at the night's highest price
_SHORT = 300 * _DEAREST
_SHORT_WHEN_EMPTY = 1e-3 * _DEAREST  # on top of that, falling to 0 for a full battery
_AN_HOUR_LATER = 2e-6 * _DEAREST
_MOVE = _DEAREST  # for each time that a van is plugged in
_GAP = 2e-3 * _DEAREST
_SHARES = 5  # of a battery, within each of which a shortfall costs the same
_FEW_EDGES = 64  # more would multiply the slots of every van


class Cell(NamedTuple):
    """One option in one slot."""

    column: int  # of its power
    slot: int
    span: Window  # the part of the slot for which the van is there

    @property
    def length(self) -> float:
        return self.span.closes - self.span.opens


# For an option whose curve falls: the time from which each of its later steps holds.
Tapers = Mapping[Option, Sequence[float]]


class Formulation:
    """With `choose`, the options compete for the plugs, whole or in fractions. Without it, all are taken."""

    def __init__(
        self,
        night: Night,
        options: Sequence[Option],
        slot_length: float,
        *,
        choose: Literal["whole", "fractions"] | None = None,
        tapers: Tapers | None = None,
    ) -> None:
        self.night = night
        self.options = options
        self.program = Program()
        self.cells: dict[Option, list[Cell]] = {}
        self.choices: dict[Option, int] = {}
        self.at_site: dict[tuple[str, int], list[tuple[Option, Cell]]] = defaultdict(list)  # by site and slot
        self._tapers = tapers or {}
        self._lacking: dict[int, float] = {}  # by the column of what a route lacks: the weight of a kWh
        self._of_van: dict[str, list[Option]] = defaultdict(list)
        for option in options:
            self._of_van[option.stay.vehicle].append(option)
        stays = [own[0].stay for own in self._of_van.values()]
        self._span = span_of(stays)
        self._prices = {bank: price_steps(night.problem, bank.charger, self._span) for bank in banks_of(options)}
        self.edges = self._edges(slot_length)
        self._add_powers(stays)
        for stay in stays:
            self._add_target(stay)
        for option, times in self._tapers.items():
            self._add_taper(option, times)
        self.headroom = self._add_sites()
        if choose:
            self._add_choices(whole=choose == "whole")

    def solve(self) -> bool:
        program = self.program
        if self._lacking:
            costs = [self._lacking.get(column, 0.0) for column in range(len(program.costs))]
            if not program.minimise(costs, gap=1e-4):
                return False
            uppers = {column: program.uppers[column] for column in self._lacking}
            for column in self._lacking:
                program.bound(column, 0.0, min(uppers[column], max(0.0, program.values[column]) + 1e-7))
            solved = program.minimise(gap=_GAP)
            for column, upper in uppers.items():
                program.bound(column, 0.0, upper)
            return solved
        return program.minimise(gap=_GAP)

    def score(self) -> tuple[float, float]:
        """Of the last solution: what the routes lack, and then all else. Less is better."""
        lacking = sum(weight * self.program.values[column] for column, weight in self._lacking.items())
        return round(lacking, 2), self.program.objective

    def power(self, cell: Cell) -> float:
        """Rounded down, so that no sum passes a limit."""
        upper = self.program.uppers[cell.column]
        value = min(upper, self.program.values[cell.column])
        return max(0.0, floor(value * 1e6 + 1e-2) / 1e6)

    def _edges(self, slot_length: float) -> list[float]:
        """Slots of that length, cut where a limit changes, and where other things do if those are few."""
        span = self._span
        steps = range(floor(span.opens / slot_length), ceil(span.closes / slot_length))
        edges = {step * slot_length for step in steps}
        edges |= _ends(window for bank in self._prices for window in bank.hours)
        edges |= _ends(Window(draw.opens, draw.closes) for visit in self.night.visits for draw in visit.draws)
        price_changes = {step.opens for steps in self._prices.values() for step in steps}
        tapers = {at for times in self._tapers.values() for at in times}
        for more in (price_changes, _ends(option.span for option in self.options), tapers):
            if len(more - edges) <= _FEW_EDGES * QUARTER / slot_length:
                edges |= more
        kept = [span.opens]
        for at in sorted(edges):
            if kept[-1] + 1e-9 < at < span.closes - 1e-9:
                kept.append(at)
        return [*kept, span.closes]

    def _add_powers(self, stays: Sequence[Stay]) -> None:
        dearest = max(abs(step.price) for steps in self._prices.values() for step in steps) or 1.0
        # Weights that differ from van to van make each charge in one run, the most pressed first.
        ranked = sorted(stays, key=lambda stay: (-stay.leaves, stay.wanted))
        haste = {stay.vehicle: _AN_HOUR_LATER * (1 + rank / len(stays)) for rank, stay in enumerate(ranked)}
        slots = [Window(*pair) for pair in pairwise(self.edges)]
        priced = {bank: _open_slots(bank, slots, steps) for bank, steps in self._prices.items()}
        for option in self.options:
            cells = self.cells[option] = []
            first = max(0, bisect_right(self.edges, option.span.opens) - 1)
            for slot in range(first, min(len(slots), bisect_left(self.edges, option.span.closes))):
                span = Window(max(slots[slot].opens, option.span.opens), min(slots[slot].closes, option.span.closes))
                length = span.closes - span.opens
                power = self._most_power(option, span)
                if slot not in priced[option.bank] or length < SLIVER or not power or not option.stay.wanted:
                    continue
                price = priced[option.bank][slot]
                if span != slots[slot]:
                    price = mean_price(self._prices[option.bank], span)
                cost = _DEAREST * price / dearest + haste[option.stay.vehicle] * (span.opens - self._span.opens)
                cells.append(Cell(self.program.column(cost * length, power), slot, span))

    def _most_power(self, option: Option, span: Window) -> float:
        passed = sum(at < span.closes - 1e-9 for at in self._tapers.get(option, ()))
        power = option.steps[passed][1]
        return power if power >= option.bank.charger.min_power else 0.0

    def _gains(self, stay: Stay, until: float = inf) -> dict[int, float]:
        """For each column of the van's that ends by then, what a kW there adds to its battery."""
        return {
            cell.column: cell.length * option.efficiency
            for option in self._of_van[stay.vehicle]
            for cell in self.cells[option]
            if cell.span.closes <= until + 1e-9
        }

    def _add_target(self, stay: Stay) -> None:
        if not stay.wanted:
            return
        factors = self._gains(stay)
        capacity = stay.battery.capacity
        need = min(max(stay.need, stay.level), stay.target)
        marks = {stay.level, need, stay.target, *(capacity * share / _SHARES for share in range(_SHARES))}
        for low, high in pairwise(sorted(mark for mark in marks if need <= mark <= stay.target)):
            emptiness = 1 - floor(_SHARES * low / capacity + 1e-9) / _SHARES
            factors[self.program.column(_SHORT + _SHORT_WHEN_EMPTY * emptiness, high - low)] = 1.0
        if need > stay.level:
            column = self.program.column(_SHORT + _SHORT_WHEN_EMPTY, need - stay.level)
            factors[column] = 1.0
            # By a route's worth for each kWh, so that routes are made possible whole rather than all by half.
            self._lacking[column] = 100 * stay.worth / max(1.0, need - stay.level) * (1 + 1e-5 * len(self._lacking))
        self.program.row(factors, stay.wanted, stay.wanted)

    def _add_taper(self, option: Option, times: Sequence[float]) -> None:
        """While it may still draw more than a step allows, the battery stays under that step's level."""
        for at, (gained, _) in zip(times, option.steps[1:], strict=True):
            if fast := [cell for cell in self.cells[option] if cell.span.closes <= at + 1e-9]:
                self.program.row(self._gains(option.stay, fast[-1].span.closes), gained)

    def _add_sites(self) -> dict[tuple[str, int], float]:
        """Returns what each limited site can give in each slot."""
        limits = {}
        for option, cells in self.cells.items():
            charger = option.bank.charger
            if charger.site_limit < inf:
                limits[charger.site] = charger.site_limit
                for cell in cells:
                    self.at_site[charger.site, cell.slot].append((option, cell))
        headroom = {}
        for (site, slot), drawing in self.at_site.items():
            middle = (self.edges[slot] + self.edges[slot + 1]) / 2
            visits = (visit for visit in self.night.visits if visit.charger.site == site)
            taken = sum(draw.power for visit in visits for draw in visit.draws if draw.opens <= middle < draw.closes)
            headroom[site, slot] = max(0.0, limits[site] - taken)
            self.program.row({cell.column: 1.0 for _, cell in drawing}, headroom[site, slot])
        return headroom

    def _add_choices(self, whole: bool) -> None:
        program = self.program
        for option in self.options:
            # Fractions of a plug would otherwise be spread over all vans, and tell nothing.
            reward = 0.0 if whole else _SHORT_WHEN_EMPTY * option.most_gain
            choice = self.choices[option] = program.column(-reward, 1.0, whole)
            cells = self.cells[option]
            for cell in cells:
                program.row({cell.column: 1.0, choice: -program.uppers[cell.column]}, 0.0)
            gains = {cell.column: cell.length * option.efficiency for cell in cells}
            program.row(gains | {choice: -option.most_gain}, 0.0)
            if option.taken:
                program.row({choice: 1.0}, 1.0, 1.0)
        for group in rivals(self.options):
            program.row({self.choices[option]: 1.0 for option in group}, 1.0)
        for bank in self._prices:
            for present, free in crowded_moments(bank, self.options):
                program.row({self.choices[option]: 1.0 for option in present}, free)
        for own in self._of_van.values():
            self._add_moves(own)

    def _add_moves(self, own: Sequence[Option]) -> None:
        ending = {(option.bank, option.span.closes): option for option in own}
        for option in own:
            if option.span.opens > option.stay.arrives:
                factors = {self.choices[option]: 1.0, self.program.column(_MOVE, 1.0): -1.0}
                if before := ending.get((option.bank, option.span.opens)):
                    factors[self.choices[before]] = -1.0
                self.program.row(factors, 0.0)


def _ends(windows: Iterable[Window]) -> set[float]:
    return {at for window in windows for at in (window.opens, window.closes)}


def _open_slots(bank: Bank, slots: Sequence[Window], prices: Sequence[PriceStep]) -> dict[int, float]:
    """The price of each slot in which the bank is open."""
    return {
        number: mean_price(prices, slot)
        for number, slot in enumerate(slots)
        if any(hours.opens <= slot.opens + 1e-9 and slot.closes <= hours.closes + 1e-9 for hours in bank.hours)
    }

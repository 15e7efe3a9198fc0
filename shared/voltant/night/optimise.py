"""Schedule a night: choose the plugs, find the powers, and write them as sessions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from voltant.model.problem import Window
from voltant.night.choosing import choose
from voltant.night.formulation import QUARTER, Cell, Formulation
from voltant.night.options import SLIVER, Bank, Option, list_options, span_of
from voltant.night.schedule import Period, Schedule, Session, joined
from voltant.night.stays import Night, Plug
from voltant.night.tapering import first_tapers, next_tapers

_LONG_NIGHT = 40.0  # hours. A longer stay is scheduled by the hour
_TAPER_ROUNDS = 3
_MINIMUM_ROUNDS = 8


def schedule_night(night: Night) -> Schedule:
    """No limit is ever passed. What cannot be had shows as a shortfall."""
    options = choose(night, list_options(night))
    if not options:
        return Schedule(tuple(night.stays))
    span = span_of([option.stay for option in options])
    slot_length = QUARTER if span.closes - span.opens <= _LONG_NIGHT else 1.0
    best = _solved(Formulation(night, options, slot_length))
    if tapers := first_tapers(best):
        best = _solved(Formulation(night, options, slot_length, tapers=tapers))
        for _ in range(_TAPER_ROUNDS):
            following = _solved(Formulation(night, options, slot_length, tapers=next_tapers(best)))
            if following.program.objective > best.program.objective - 1.0:
                break
            best = following
    _keep_minimums(best)
    periods = {option: list(_periods(best, option)) for option in options}
    return Schedule(tuple(night.stays), tuple(name_plugs(periods)))


def _solved(formulation: Formulation) -> Formulation:
    if not formulation.solve():
        raise RuntimeError("HiGHS found no schedule, although charging nothing is one")
    return formulation


def _too_low(solved: Formulation) -> Iterator[tuple[Option, Cell]]:
    for option, cells in solved.cells.items():
        for cell in cells:
            if 0 < solved.power(cell) < option.bank.charger.min_power - 1e-5:
                yield option, cell


def _keep_minimums(solved: Formulation) -> None:
    """A power under its charger's least is raised to that where the site and the battery have room, or else goes."""
    headroom = dict(solved.headroom)
    room = {option.stay.vehicle: option.stay.wanted for option in solved.options}
    for _ in range(_MINIMUM_ROUNDS):
        low = [(option, cell) for option, cell in _too_low(solved) if not _can_be_shortened(solved, option, cell)]
        if not low:
            return
        for option, cell in low:
            least = option.bank.charger.min_power
            slot = option.bank.charger.site, cell.slot
            gain = least * cell.length * option.efficiency
            if len(option.steps) == 1 and gain <= room[option.stay.vehicle] and least <= headroom.get(slot, least):
                solved.program.bound(cell.column, least, solved.program.uppers[cell.column])
                room[option.stay.vehicle] -= gain
                if slot in headroom:
                    headroom[slot] -= least
            else:
                solved.program.bound(cell.column, 0.0, 0.0)
        _solved(solved)


def _can_be_shortened(solved: Formulation, option: Option, cell: Cell) -> bool:
    """The site could give every van that is charging in this slot its least power at once."""
    site = option.bank.charger.site
    if (site, cell.slot) not in solved.headroom:
        return True
    powers = ((solved.power(own), other.bank.charger.min_power) for other, own in solved.at_site[site, cell.slot])
    drawn = sum(max(power, least) for power, least in powers if power)
    return drawn <= solved.headroom[site, cell.slot] + 1e-6


def _periods(solved: Formulation, option: Option) -> Iterator[Period]:
    least = option.bank.charger.min_power
    for cell in solved.cells[option]:
        power = solved.power(cell)
        if power * cell.length < 1e-5:
            continue
        if power >= least - 1e-5:
            yield Period(cell.span.opens, cell.span.closes, power)
        elif _can_be_shortened(solved, option, cell):
            yield Period(cell.span.opens, cell.span.opens + cell.length * power / least, least)


def name_plugs(periods: Mapping[Option, Sequence[Period]]) -> list[Session]:
    """One session for each unbroken time that a van spends at a bank, each at a plug of its own."""
    runs: list[list[Option]] = []
    for option in sorted(periods, key=lambda option: (option.stay.vehicle, option.span.opens)):
        last = runs[-1][-1] if runs else None
        if last and (last.stay, last.bank, last.span.closes) == (option.stay, option.bank, option.span.opens):
            runs[-1].append(option)
        else:
            runs.append([option])
    bookings: dict[Plug, list[Window]] = defaultdict(list)
    sessions = []
    for run in sorted(runs, key=lambda run: (not run[0].taken, run[0].span.opens)):
        first = run[0]
        own = joined([period for option in run for period in periods[option]])
        held = Window(first.span.opens, run[-1].span.closes)
        plug = first.stay.plug if first.taken else _free_plug(first.bank, held, bookings)
        if plug and (own or first.taken):
            bookings[plug].append(held)
            sessions.append(Session(first.stay.vehicle, plug, held, own, first.efficiency))
    return sorted(sessions, key=lambda session: (session.held.opens, session.plug))


def _free_plug(bank: Bank, held: Window, bookings: Mapping[Plug, Sequence[Window]]) -> Plug | None:
    for charger in bank.chargers:
        for number in count(1) if charger.plugs is None else range(1, charger.plugs + 1):
            plug = Plug(charger.id, number)
            if plug in bank.unusable:
                continue
            others = bookings.get(plug, ())
            if all(other.closes <= held.opens + SLIVER or held.closes <= other.opens + SLIVER for other in others):
                return plug
    return None

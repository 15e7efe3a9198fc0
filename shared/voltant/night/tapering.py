"""Charging curves, which a linear program cannot hold.

It can hold "at most the lower power from this time on, and under the curve's step until then". Any such time gives a
schedule that can be followed. The times start from a schedule that ignores the curves, and move to where each new
schedule reaches the steps.
"""

from collections import defaultdict
from collections.abc import Iterator

from voltant.night.formulation import Cell, Formulation, Tapers
from voltant.night.options import Option


def first_tapers(solved: Formulation) -> Tapers:
    """Early enough for the slow end of each curve to be finished before the van leaves."""
    tapers = {}
    for option, cells in _tapered(solved):
        times = []
        for step, (gained, _) in enumerate(option.steps[1:], 1):
            soonest = option.stay.arrives + _time_between(option, 0, step)
            latest = option.stay.leaves - _time_between(option, step, len(option.steps))
            times.append(max(soonest, min(latest, _reached_at(solved, cells, gained))))
        tapers[option] = sorted(times)
    return tapers


def next_tapers(solved: Formulation) -> Tapers:
    """The schedule in hand keeps to these too, so the next is about as good or better."""
    return {
        option: [_reached_at(solved, cells, gained) for gained, _ in option.steps[1:]]
        for option, cells in _tapered(solved)
    }


def _tapered(solved: Formulation) -> Iterator[tuple[Option, list[tuple[Option, Cell]]]]:
    """Each option whose curve falls, with all its van's cells in order of time."""
    of_van: dict[str, list[tuple[Option, Cell]]] = defaultdict(list)
    for option, cells in solved.cells.items():
        of_van[option.stay.vehicle] += [(option, cell) for cell in cells]
    for option in solved.options:
        if len(option.steps) > 1:
            yield option, sorted(of_van[option.stay.vehicle], key=lambda pair: pair[1].span.opens)


def _reached_at(solved: Formulation, cells: list[tuple[Option, Cell]], gained: float) -> float:
    """When the van has gained that much, or else when it leaves."""
    for option, cell in cells:
        rate = solved.power(cell) * option.efficiency
        if rate and rate * cell.length >= gained - 1e-5:
            return min(cell.span.closes, cell.span.opens + gained / rate)
        gained -= rate * cell.length
    return cells[-1][1].span.closes if cells else 0.0


def _time_between(option: Option, first: int, last: int) -> float:
    """From the start of one step to the start of another, at full power."""
    return sum(amount / rate for amount, rate in option.bands()[first:last] if rate)

"""A change in words: one heading with its cause and effect, its moves under it, and the stops that were finished."""

from collections.abc import Iterator

from msgspec import Struct

from voltant.dispatch.causes import van_name
from voltant.dispatch.output.changes import Change, StopRecord, VehicleChange
from voltant.model.plan import Summary
from voltant.model.problem import Problem

_HALF_A_MINUTE = 1 / 120
_MOST_CAUSES = 2
_MOST_SENTENCES = 12  # about moves


class Line(Struct, frozen=True):
    text: str
    vehicles: tuple[str, ...] = ()
    order: str | None = None


class Telling(Struct, frozen=True):
    heading: str | None  # None: the plan stands, and there are only records
    moves: list[Line]
    records: list[Line]

    @property
    def sentences(self) -> list[str]:
        moves = abridged([move.text for move in self.moves])
        return [*filter(None, [self.heading]), *moves, *(record.text for record in self.records)]


def abridged(moves: list[str]) -> list[str]:
    if len(moves) <= _MOST_SENTENCES:
        return moves
    return [*moves[: _MOST_SENTENCES - 1], f"and {len(moves) - _MOST_SENTENCES + 1} more moves"]


def tell(problem: Problem, change: Change) -> Telling:
    records = [Line(_record(problem, record), (record.vehicle,), record.id) for record in change.records]
    if not change.replanned:
        return Telling(None, [], records)
    moves = [Line(f"order {entry.id} is unserved: {entry.detail}", (), entry.id) for entry in change.unserved]
    if change.before:
        finished = {record.id for record in change.records}
        moves += [move for van in change.vehicles for move in _moves(problem, van) if move.order not in finished]
    return Telling(f"{_cause(change)}: {_effect(problem, change, bool(moves))}", moves, records)


def _cause(change: Change) -> str:
    named = "; ".join(cause.text for cause in change.causes[:_MOST_CAUSES])
    if (others := len(change.causes) - _MOST_CAUSES) > 0:
        return f"{named}; and {_count(others, 'other cause')}"
    return named


def _effect(problem: Problem, change: Change, has_moves: bool) -> str:
    if change.before is None:
        planned = sum(stop.kind == "order" for van in change.vehicles for stop in van.added)
        return f"{_count(planned, 'order')} planned on {_count(change.after.vehicles, 'van')}"
    if differences := list(_differences(problem, change.before, change.after)):
        return ", ".join(differences)
    if has_moves:
        return "the totals stay the same"
    return "new times" if change.vehicles else "no route changes"


def _differences(problem: Problem, before: Summary, after: Summary) -> Iterator[str]:
    if more := after.unserved - before.unserved:
        yield f"{abs(more)} {'more' if more > 0 else 'fewer'} unserved"
    if more := after.vehicles - before.vehicles:
        yield f"{_count(abs(more), 'van')} {'more' if more > 0 else 'fewer'}"
    later = after.lateness - before.lateness
    if abs(later) >= _HALF_A_MINUTE:
        yield f"{problem.show_duration(abs(later))} {_more_or_less(later)} lateness"
    if abs(further := after.distance - before.distance) >= 0.05:
        yield f"{abs(further):.1f} {'km' if problem.calendar else 'distance'} {_more_or_less(further)}"
    if problem.objective == "money" and abs(dearer := after.cost - before.cost) >= 0.005:
        yield f"costs {abs(dearer):.2f} {_more_or_less(dearer)}"


def _more_or_less(difference: float) -> str:
    return "more" if difference > 0 else "less"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _moves(problem: Problem, change: VehicleChange) -> Iterator[Line]:
    van, vans = van_name(change.vehicle), (change.vehicle,)
    for stop in change.added:
        assert stop.after is not None
        if stop.kind == "order":
            yield Line(f"order {stop.id} added to {van} for {problem.show_time(stop.after)}", vans, stop.id)
        elif stop.kind == "charger":
            yield Line(f"{van} charges at {stop.id} at {problem.show_time(stop.after)}", vans)
    for stop in change.moved:
        assert stop.after is not None
        assert stop.from_vehicle is not None
        what = f"order {stop.id}" if stop.kind == "order" else f"the drop-off of order {stop.id}"
        at = problem.show_time(stop.after)
        if stop.from_vehicle == stop.to_vehicle:
            yield Line(f"{what} moved to {at} on {van}", vans, stop.id)
        elif stop.kind == "order" and stop.to_vehicle == change.vehicle:
            text = f"{what} moved from {van_name(stop.from_vehicle)} to {van} for {at}"
            yield Line(text, (stop.from_vehicle, change.vehicle), stop.id)
    for stop in change.removed:
        if stop.kind == "order":
            yield Line(f"order {stop.id} taken off {van}", vans, stop.id)
        elif stop.kind == "charger":
            yield Line(f"{van} no longer charges at {stop.id}", vans)


def _record(problem: Problem, record: StopRecord) -> str:
    van = van_name(record.vehicle)
    what = f"order {record.id}" if record.kind == "order" else f"the drop-off of order {record.id}"
    if record.outcome == "reopened":
        return f"{what} is open again; {van} has not served it"
    at = problem.show_time(record.time)
    if record.outcome == "failed":
        why = f": {record.note}" if record.note else ""
        return f"{van} could not serve {what} at {at} ({record.evidence}){why}"
    late = f", {problem.show_duration(record.late)} late" if record.late >= _HALF_A_MINUTE else ""
    return f"{van} {'picked up' if record.picked_up else 'served'} {what} at {at}{late} ({record.evidence})"

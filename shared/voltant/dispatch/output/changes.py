"""What differs between two plans, as data."""

from collections.abc import Hashable, Iterator
from difflib import SequenceMatcher
from typing import Literal, TypeVar

from msgspec import Struct

from voltant.dispatch.causes import Cause
from voltant.dispatch.output.plan import Candidate
from voltant.model.days import minute
from voltant.model.plan import Evidence, StopKey, StopKind, Summary, TimedStop, Unserved, is_visit, is_waypoint, key
from voltant.model.problem import Problem

T = TypeVar("T", bound=Hashable)


class StopChange(Struct, frozen=True):
    id: str
    kind: StopKind
    before: float | None = None  # when its work was to start
    after: float | None = None
    from_vehicle: str | None = None  # of a moved stop; the same as `to_vehicle` if only the sequence changed
    to_vehicle: str | None = None


class VehicleChange(Struct, frozen=True):
    """A stop that changes vans is in `moved` of both."""

    vehicle: str
    added: list[StopChange] = []
    removed: list[StopChange] = []
    moved: list[StopChange] = []
    retimed: list[StopChange] = []


class StopRecord(Struct, frozen=True):
    """A stop at a customer is finished, has better evidence than before, or is open again."""

    vehicle: str
    id: str
    kind: StopKind
    outcome: Literal["served", "failed", "reopened"]
    time: float  # when its work started
    evidence: Evidence | None = None
    late: float = 0.0
    note: str = ""
    picked_up: bool = False  # its goods are on board, and its drop-off is still to come


class Change(Struct, frozen=True):
    now: float
    causes: tuple[Cause, ...]
    before: Summary | None  # both are of the whole day, so driving on changes neither
    after: Summary
    vehicles: tuple[VehicleChange, ...]
    unserved: tuple[Unserved, ...]  # newly
    records: tuple[StopRecord, ...]
    replanned: bool  # False: there are only records

    @property
    def cause(self) -> str:
        if self.replanned or not self.records:
            return self.causes[0].kind
        return self.records[0].outcome

    @property
    def reassigned_orders(self) -> set[str]:
        """Those that changed vans."""
        return {stop.id for van in self.vehicles for stop in van.moved if stop.from_vehicle != stop.to_vehicle}


def out_of_sequence(before: list[T], after: list[T]) -> set[T]:
    """Of the items in both lists, those that have to move to turn one sequence into the other."""
    shared = set(before) & set(after)
    old, new = [item for item in before if item in shared], [item for item in after if item in shared]
    if old == new:
        return set()
    blocks = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
    return shared - {item for block in blocks for item in old[block.a : block.a + block.size]}


def describe(problem: Problem, before: Candidate | None, after: Candidate) -> Change | None:
    """None if the vans have only driven on between stops."""
    old, new = _stops(before), _stops(after)
    was, now = _whereabouts(old), _whereabouts(new)
    vans = [
        _compare(name, old.get(name, {}), new.get(name, {}), was, now, minute(problem) / 2)
        for name in dict.fromkeys([*new, *old])
    ]
    touched = tuple(van for van in vans if van.added or van.removed or van.moved or van.retimed)
    lost_before = {entry.id for entry in before.unserved} if before else set()
    lost = tuple(entry for entry in after.unserved if entry.id not in lost_before)
    differs = bool(touched or lost) or len(lost_before) != len(after.unserved)
    # A stop that ends a little off its time moves those after it, and that is no new plan.
    replanned = before is None or (differs and any(cause.kind != "progress" for cause in after.causes))
    records = tuple(_records(before, after)) if before else ()
    if not (replanned or records):
        return None
    summary = before.summary if before else None
    return Change(after.now, after.causes, summary, after.summary, touched, lost, records, replanned)


def _records(before: Candidate, after: Candidate) -> Iterator[StopRecord]:
    was, now = _finished(before), _finished(after)
    with_drop = {order.id for order in after.orders if order.drop}
    for name, (van, stop) in now.items():
        old = was[name][1] if name in was else None
        if old is None or old.failed != stop.failed or old.evidence == "assumed" != stop.evidence:
            outcome: Literal["served", "failed"] = "failed" if stop.failed else "served"
            picked_up = stop.kind == "order" and stop.id in with_drop and not stop.failed
            yield StopRecord(
                van, stop.id, stop.kind, outcome, stop.start, stop.evidence, stop.late, stop.note, picked_up
            )
    still_known = {order.id for order in after.orders}
    for name, (van, stop) in was.items():
        if name not in now and stop.id in still_known:
            yield StopRecord(van, stop.id, stop.kind, "reopened", after.now)


def _finished(candidate: Candidate) -> dict[StopKey, tuple[str, TimedStop]]:
    driven = ((course.vehicle.id, stop) for course in candidate.courses for stop in course.stops[: course.done + 1])
    return {key(stop): (van, stop) for van, stop in driven if is_visit(stop)}


# A van may come to one charger several times, so a stop is named by id, kind and the count of earlier visits.
_Name = tuple[str, str, int]
_Day = dict[str, dict[_Name, TimedStop]]


def _stops(candidate: Candidate | None) -> _Day:
    day: _Day = {}
    for course in candidate.courses if candidate else ():
        named = day[course.vehicle.id] = {}
        for stop in course.stops[1:]:
            if not is_waypoint(stop):
                named[next((*key(stop), n) for n in range(len(named) + 1) if (*key(stop), n) not in named)] = stop
    return day


def _whereabouts(day: _Day) -> dict[_Name, tuple[str, TimedStop]]:
    return {name: (van, stop) for van, stops in day.items() for name, stop in stops.items() if is_visit(stop)}


def _compare(
    van: str,
    old: dict[_Name, TimedStop],
    new: dict[_Name, TimedStop],
    was: dict[_Name, tuple[str, TimedStop]],
    now: dict[_Name, tuple[str, TimedStop]],
    tolerance: float,
) -> VehicleChange:
    change = VehicleChange(van)
    shuffled = out_of_sequence([name for name in old if name in was], [name for name in new if name in now])
    for name in dict.fromkeys([*new, *old]):
        source, first = was.get(name, (van, old.get(name)))
        target, second = now.get(name, (van, new.get(name)))
        if first and second and (source != target or name in shuffled):
            change.moved.append(StopChange(first.id, first.kind, first.start, second.start, source, target))
        elif first and second:
            shifted = max(abs(first.start - second.start), abs(first.finish - second.finish)) > tolerance
            if (shifted or first.place != second.place) and second.evidence is None:
                change.retimed.append(StopChange(first.id, first.kind, first.start, second.start))
        elif second and second.kind != "end":
            change.added.append(StopChange(second.id, second.kind, after=second.start))
        elif first and first.kind != "end" and first.evidence is None:
            change.removed.append(StopChange(first.id, first.kind, before=first.start))
    return change

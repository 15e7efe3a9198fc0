"""What differs between two plans, as data and as sentences."""

from collections.abc import Hashable
from difflib import SequenceMatcher
from typing import TypeVar

from msgspec import Struct

from voltant.dispatch.candidate import Candidate, Cause, is_visit, is_waypoint, key
from voltant.dispatch.policy import minute
from voltant.model.plan import Stop, StopKind, Summary
from voltant.model.problem import Problem

_MOST_SENTENCES = 12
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


class Change(Struct, frozen=True):
    now: float
    causes: tuple[Cause, ...]
    before: Summary | None  # both are of the whole day, so driving on changes neither
    after: Summary
    vehicles: tuple[VehicleChange, ...]
    sentences: tuple[str, ...]

    @property
    def reassigned(self) -> int:
        """How many orders changed vans."""
        return len({stop.id for van in self.vehicles for stop in van.moved if stop.from_vehicle != stop.to_vehicle})


def van_name(vehicle: str) -> str:
    return vehicle if vehicle.lower().startswith("van") else f"van {vehicle}"


def show_duration(problem: Problem, duration: float) -> str:
    return f"{duration * 60:.0f} min" if problem.calendar else f"{duration:.1f}"


def out_of_sequence(before: list[T], after: list[T]) -> set[T]:
    """Of the items in both lists, those that have to move to turn one sequence into the other."""
    shared = set(before) & set(after)
    old, new = [item for item in before if item in shared], [item for item in after if item in shared]
    if old == new:
        return set()
    blocks = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
    return shared - {item for block in blocks for item in old[block.a : block.a + block.size]}


def describe(problem: Problem, before: Candidate | None, after: Candidate) -> Change | None:
    """None if the vans have only driven on."""
    old, new = _stops(before), _stops(after)
    was, now = _whereabouts(old), _whereabouts(new)
    vans = [
        _compare(name, old.get(name, {}), new.get(name, {}), was, now, minute(problem) / 2)
        for name in dict.fromkeys([*new, *old])
    ]
    touched = tuple(van for van in vans if van.added or van.removed or van.moved or van.retimed)
    lost_before = {entry.id for entry in before.unserved} if before else set()
    if before and not touched and lost_before == {entry.id for entry in after.unserved}:
        return None
    facts = [
        f"order {entry.id} is unserved ({entry.detail})" for entry in after.unserved if entry.id not in lost_before
    ]
    if before is None:
        facts.insert(0, f"{sum(kind == 'order' for _, kind, _ in now)} orders planned on {len(new)} vans")
    else:
        facts += [fact for van in touched for fact in _facts(problem, van)]
    if not facts:
        facts = [f"new times for {van_name(van.vehicle)}" for van in touched] or ["the unserved orders changed"]
    if len(facts) > _MOST_SENTENCES:
        facts[_MOST_SENTENCES - 1 :] = [f"and {len(facts) - _MOST_SENTENCES + 1} more changes"]
    named, others = after.causes[:2], len(after.causes) - 2
    why = "; ".join(cause.text for cause in named) + (f" (+{others} more)" if others > 0 else "")
    sentences = tuple(f"{fact}: {why}" for fact in facts)
    return Change(after.now, after.causes, before.summary if before else None, after.summary, touched, sentences)


# A van may come to one charger several times, so a stop is named by id, kind and the count of earlier visits.
_Name = tuple[str, str, int]
_Day = dict[str, dict[_Name, Stop]]


def _stops(candidate: Candidate | None) -> _Day:
    day: _Day = {}
    for course in candidate.courses if candidate else ():
        named = day[course.vehicle.id] = {}
        for stop in course.stops[1:]:
            if not is_waypoint(stop):
                named[next((*key(stop), n) for n in range(len(named) + 1) if (*key(stop), n) not in named)] = stop
    return day


def _whereabouts(day: _Day) -> dict[_Name, tuple[str, Stop]]:
    return {name: (van, stop) for van, stops in day.items() for name, stop in stops.items() if is_visit(stop)}


def _compare(
    van: str,
    old: dict[_Name, Stop],
    new: dict[_Name, Stop],
    was: dict[_Name, tuple[str, Stop]],
    now: dict[_Name, tuple[str, Stop]],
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
            shifted = abs((first.start or 0.0) - (second.start or 0.0)) > tolerance
            if shifted or first.place != second.place or abs((first.finish or 0) - (second.finish or 0)) > tolerance:
                change.retimed.append(StopChange(first.id, first.kind, first.start, second.start))
        elif second and second.kind != "end":
            change.added.append(StopChange(second.id, second.kind, after=second.start))
        elif first and first.kind != "end":
            change.removed.append(StopChange(first.id, first.kind, before=first.start))
    return change


def _facts(problem: Problem, change: VehicleChange) -> list[str]:
    van, facts = van_name(change.vehicle), []
    for stop in change.added:
        at = problem.show_time(stop.after or 0.0)
        if stop.kind == "order":
            facts.append(f"order {stop.id} added to {van} for {at}")
        elif stop.kind == "charger":
            facts.append(f"{van} charges at {stop.id} at {at}")
    for stop in change.moved:
        if stop.kind == "order" and stop.from_vehicle == stop.to_vehicle:
            facts.append(f"order {stop.id} moved to {problem.show_time(stop.after or 0.0)} on {van}")
        elif stop.kind == "order" and stop.to_vehicle == change.vehicle:
            facts.append(f"order {stop.id} moved from {van_name(stop.from_vehicle or '')} to {van}")
    for stop in change.removed:
        if stop.kind == "order":
            facts.append(f"order {stop.id} taken off {van}")
        elif stop.kind == "charger":
            facts.append(f"{van} no longer charges at {stop.id}")
    return facts

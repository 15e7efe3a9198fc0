"""What locking a route would cost or break, tried on a copy of the day."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from voltant.dispatch.commands import consequences
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import RouteLocked
from voltant.dispatch.output.changes import describe
from voltant.dispatch.output.plan import Candidate, rest_of_day
from voltant.dispatch.output.sentences import tell
from voltant.dispatch.state.day import Day
from voltant.errors import InputError, UnknownIdError
from voltant.formats.plan_json import route_document
from voltant.model.plan import StopKey, TimedStop, is_visit, key, visits
from voltant.wire.outbound import LateStop, Preview, Undo

_DIGITS = 6


def preview(dispatcher: Dispatcher, event: RouteLocked, now: float) -> Preview:
    """`dispatcher` is that of the event's day. Raises UnknownIdError; any other refusal is a preview with faults."""
    when = event.date
    event = replace(event, date=None)
    day = dispatcher.day
    options = replace(dispatcher.planner.options, threads=1)
    policy = replace(day.policy, anticipation=0.0)
    trial = Dispatcher(day.base, options, policy, latency=dispatcher.latency, saved=dispatcher.save())
    before = trial.step(now)
    assert before is not None
    locks = {van.id: trial.day.locked_stops(van) for van in trial.day.vans.values()}
    try:
        trial.validate(event, now)
    except UnknownIdError:
        raise
    except InputError as error:
        return Preview(event.vehicle, False, [line.partition(": ")[2] for line in str(error).split("\n")])
    warnings = consequences(trial.day, event)
    after = (trial.handle(event, now) and trial.step(now)) or before
    change = describe(day.base, before, after)
    touched = {van.vehicle for van in change.vehicles} if change else set()
    routes = {route.vehicle: route_document(day.base, route) for route in rest_of_day(day.base, after).routes}
    return Preview(
        event.vehicle,
        True,
        warnings=warnings,
        before=before.summary,
        after=after.summary,
        added_distance=round(after.summary.distance - before.summary.distance, _DIGITS),
        added_duty_time=round(after.summary.duty_time - before.summary.duty_time, _DIGITS),
        added_cost=round(after.summary.cost - before.summary.cost, _DIGITS),
        late=list(_later_than_before(day, before, after)),
        unserved=list(change.unserved) if change else [],
        routes=[routes.get(name, {"vehicle": name, "stops": []}) for name in day.vans if name in touched],
        sentences=tell(day.base, change).sentences if change else [],
        undo=_undo(trial.day, event.vehicle, locks, before, after, when),
    )


def _stops_ahead(candidate: Candidate) -> Iterator[tuple[str, TimedStop]]:
    for course in candidate.courses:
        for stop in course.stops[course.done + 1 :]:
            yield course.vehicle.id, stop


def _later_than_before(day: Day, before: Candidate, after: Candidate) -> Iterator[LateStop]:
    """A route's end is late if it is after the shift."""

    def name(van: str, stop: TimedStop) -> StopKey:
        return key(stop) if is_visit(stop) else (van, stop.kind)

    was = {name(van, stop): stop.late for van, stop in _stops_ahead(before)}
    for van, stop in _stops_ahead(after):
        if stop.late > was.get(name(van, stop), 0.0) + day.minute / 2:
            yield LateStop(stop.id, stop.kind, van, round(stop.late, _DIGITS))


def _undo(
    day: Day,
    vehicle: str,
    locks: dict[str, tuple[StopKey, ...]],
    before: Candidate,
    after: Candidate,
    when: date | None,
) -> list[Undo]:
    """Lock each van that changes to the sequence that it had, and then free those that were free."""
    old, new = (
        {course.vehicle.id: visits(course.after(course.done)) for course in plan.courses} for plan in (before, after)
    )
    changed = [name for name in day.vans if name == vehicle or old.get(name, []) != new.get(name, [])]
    again = [Undo(name, [order for order, _ in locks[name] or old[name]], when) for name in changed if old.get(name)]
    return [*again, *(Undo(name, [], when) for name in changed if not locks[name])]

"""Take in a simulated van's own account of its day. Where it differs from the plan, the van is right."""

from msgspec.structs import replace

from voltant.dispatch.candidate import Cause, is_visit, is_waypoint, key, level_on_leaving
from voltant.dispatch.changes import van_name
from voltant.dispatch.events import Progress
from voltant.dispatch.finishing import take_from_others
from voltant.dispatch.state import Day, Van
from voltant.dispatch.timetable import release, retime_after, retime_arrival
from voltant.model.plan import Stop
from voltant.model.timing import TOLERANCE

_PACE_DOUBT_MINUTES = 45


def take_progress(day: Day, van: Van, progress: Progress, at: float) -> bool:
    """False if a newer account has been taken already."""
    heard, left = van.heard, progress.left
    if heard.progress is not None and (at, progress.sequence) <= heard.progress:
        return False
    refused, heard.refusals = progress.refusals > heard.refusals, progress.refusals
    heard.progress = at, progress.sequence
    ours, theirs = van.stops[: left + 1], progress.stops[: left + 1]
    turning = progress.done < left < len(ours) and is_waypoint(ours[-1]) and not refused
    if turning and [*map(key, ours[:-1])] == [*map(key, theirs[:-1])]:
        return True  # told to turn off, and has yet to hear it
    due = van.stops[left].depart if progress.done == left < len(van.stops) else None
    overdue = due is not None and due < at - TOLERANCE and not (theirs and theirs[left].depart == due)
    strayed = left > 0 and [*map(key, ours)] != [*map(key, theirs)]
    if refused or strayed or (overdue and day.policy.reoptimize and not van.halted):
        _adopt(day, van, progress, at)
    elif progress.done >= van.confirmed:
        _catch_up(day, van, progress)
    return True


def _adopt(day: Day, van: Van, progress: Progress, at: float) -> None:
    """The van is not on the route that we gave it. Its own is known to work, so planning starts from that."""
    known = day.state.orders
    van.stops = [
        stop for k, stop in enumerate(progress.stops) if k <= progress.left or not is_visit(stop) or stop.id in known
    ]
    van.left, van.done, van.confirmed, van.arrived = progress.left, progress.done, progress.done, progress.arrived
    van.cargo = dict(progress.cargo)
    others = [other for other in day.working() if other is not van]
    taken = {stop.id for other in others for stop in other.stops[: _sure(other) + 1] if is_visit(stop)}
    taken |= {name for other in others for name, loaded in other.cargo.items() if loaded <= _sure(other) > 0}
    for index in reversed(range(van.left + 1, len(van.stops))):
        if is_visit(van.stops[index]) and van.stops[index].id in taken:
            van.cargo.pop(van.stops.pop(index).id, None)
            release(van, index - 1)
    names = {stop.id for stop in van.stops if is_visit(stop)}
    for other in others:
        if other.heard.progress is None and other.heard.at is None and names & {stop.id for stop in other.stops}:
            other.left = other.done = 0  # it was only taken to have left
    take_from_others(day, van, names - taken, at)
    if van.halted:
        release(van, van.left)
    if progress.done < progress.left:
        retime_arrival(day, van, van.left, van.stops[van.left].arrive or at, van.stops[van.left].battery)
    else:
        retime_after(day, van, van.left)
    name = van.vehicle.id
    day.blame(Cause("missed_plan", f"{van_name(name)} had moved on and kept its own route", name))


def _sure(van: Van) -> int:
    return van.left if van.heard.progress else van.confirmed


def _catch_up(day: Day, van: Van, progress: Progress) -> None:
    left, done = progress.left, progress.done
    news = (left, done, progress.arrived) != (van.left, van.confirmed, van.arrived)
    first, departed = van.confirmed, van.left < left or van.confirmed < done
    day.progressed |= done > van.done
    van.left, van.done, van.confirmed, van.arrived = left, done, done, progress.arrived
    if not left or not news or not day.policy.reoptimize:
        return
    differs = False
    for index in range(first, done + 1):
        ours, theirs = van.stops[index], progress.stops[index]
        if index == left:
            theirs = replace(theirs, depart=ours.depart)
        if index > first:
            learn_pace(day, van, progress.stops[index - 1], theirs)
        differs |= _differ(ours, theirs)
        van.stops[index] = theirs
    if differs and departed:
        retime_after(day, van, done)
    ours, theirs = van.stops[left], progress.stops[left]
    if done < left and progress.arrived and _unequal((ours.arrive, theirs.arrive), (ours.battery, theirs.battery)):
        retime_arrival(day, van, left, theirs.arrive or 0.0, theirs.battery)


def _differ(one: Stop, other: Stop) -> bool:
    pairs = (one.finish, other.finish), (one.depart, other.depart), (level_on_leaving(one), level_on_leaving(other))
    return one.place != other.place or _unequal(*pairs)


def _unequal(*pairs: tuple[float | None, float | None]) -> bool:
    return any(abs((a or 0.0) - (b or 0.0)) > TOLERANCE / 10 for a, b in pairs)


def learn_pace(day: Day, van: Van, origin: Stop, stop: Stop) -> None:
    if origin.place != stop.place and not is_waypoint(stop):
        stated = day.base.travel.leg(origin.place, stop.place)[0] * van.vehicle.pace
        van.pace.learn((stop.arrive or 0.0) - (origin.depart or 0.0), stated, _PACE_DOUBT_MINUTES * day.minute)

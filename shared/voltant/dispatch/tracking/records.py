"""Write down what a van has done, whatever the evidence: it sets off, arrives, finishes a stop or turns off."""

from collections.abc import Collection
from math import inf

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.planning.vehicles import is_one_stop
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking.timetable import (
    ROUNDING,
    distance_left,
    is_in_sight,
    retime_after,
    retime_arrival,
    share_driven,
    usual_drive,
    whereabouts,
)
from voltant.model.driving import leg_into
from voltant.model.energy import charging_time, full_level, level_after
from voltant.model.geometry import between, share_of
from voltant.model.plan import WAYPOINT, Evidence, StopKey, TimedStop, is_break, is_visit, is_waypoint, key, repeats
from voltant.model.problem import Place
from voltant.model.schedule import TOLERANCE, leaving_at, next_window
from voltant.model.service import work_time
from voltant.model.traffic import departure, drive_time

_PACE_DOUBT_MINUTES = 45
_LONGEST_SLIP_MINUTES = 20
_MOST_OF_A_BREAK = 0.85  # fixes show a stay to within a few minutes


def set_off(
    day: Day, van: Van, at: float, evidence: Evidence, known_by: float | None = None, *, for_next: bool = False
) -> None:
    """It left its last finished stop at that time, with the goods that the plan of the time `known_by` gave it.

    With `for_next`, it is known to have gone to its next stop, and so has the goods for that.
    """
    itinerary = van.itinerary
    planned = itinerary.here.depart
    was_held = itinerary.held == itinerary.done  # the stops that follow then have no true times
    if abs(at - planned) <= ROUNDING:
        at = planned
    loaded = None
    if itinerary.here.kind in ("start", "reload") and evidence != "assumed" and not itinerary.seen_to_leave:
        loaded = _really_loaded(day, van, at if known_by is None else known_by)
    if loaded is not None:
        left_behind = [name for name in itinerary.here.loaded if name not in loaded]
        if for_next and itinerary.next.id in left_behind:
            loaded.append(itinerary.next.id)
            left_behind.remove(itinerary.next.id)
        if itinerary.phase != "parked":
            itinerary.stay()
        itinerary.remove(left_behind)
    itinerary.set_off(at, evidence, loaded)
    van.overdue = None
    if evidence != "assumed":
        van.heard.odometer = 0.0
        van.heard.disputed = None
        _claim_goods(day, van, itinerary.cargo, at)
    if loaded is not None:
        for name in loaded:
            take_from_others(day, van, name, at)
        itinerary.hold(itinerary.committed)
        day.request_replan(
            Cause("missed_plan", f"{van_name(van.id)} had left with the goods of an earlier plan", van.id)
        )
    if at != planned or was_held:
        retime_after(day, van, itinerary.done)


def _really_loaded(day: Day, van: Van, at: float) -> list[str] | None:
    """What it took on by the plan of that time, if today's plan says otherwise."""
    briefings = van.briefings_between(at + ROUNDING, at + ROUNDING)
    if not briefings or briefings[-1] is van.briefings[-1]:
        return None
    if van.itinerary.done and briefings[-1].time < van.itinerary.here.arrive:
        return None  # that plan was made before it came to this depot
    elsewhere = {name for other in day.working() if other is not van for name in other.itinerary.cargo}
    wanted = (name for name in briefings[-1].to_load if name in day.orders and name not in elsewhere)
    loaded = [name for name in wanted if day.order(name).kind == "delivery" and not day.last_finished(name)]
    return None if set(loaded) == set(van.itinerary.here.loaded) else loaded


def head_for(day: Day, van: Van, wanted: StopKey, at: float, evidence: Evidence) -> bool:
    """Put the van on its way to that stop, wherever the plan has it. False if the plan had other stops first.

    A van that is still parked is taken to have left in time to be there by `at`.
    """
    itinerary = van.itinerary
    _open_route(day, van, at)
    as_planned = key(itinerary.next) == wanted
    if not as_planned:
        index = itinerary.find(wanted, itinerary.done + 1)
        itinerary.make_next(_unplanned_stop(day, van, wanted, at) if index is None else itinerary.stops[index])
        if wanted[1] in ("order", "drop"):
            take_from_others(day, van, wanted[0], at)
    if itinerary.phase == "parked":
        set_off(day, van, _likely_departure(day, van, at), evidence, known_by=at, for_next=True)
    elif evidence != "assumed" and not itinerary.seen_to_leave:
        arrived = itinerary.phase == "there"
        set_off(day, van, min(at, itinerary.here.depart), evidence, for_next=True)
        if arrived:
            itinerary.arrive()
    if not as_planned:
        retime_after(day, van, itinerary.done)
    return as_planned


def _open_route(day: Day, van: Van, at: float) -> None:
    """Give a van that has no work, or is home, a route that has a next stop."""
    itinerary, vehicle = van.itinerary, van.vehicle
    if not itinerary.stops:
        start = TimedStop.passing(vehicle.start_id, "start", vehicle.start, at, van.depot_level, ())
        itinerary.plan_afresh([start, replace(start, id=vehicle.end_id, kind="end", place=vehicle.end or start.place)])
    elif itinerary.home:
        end = itinerary.here
        here = replace(end, kind="reload") if end.place == vehicle.start else replace(end, id=WAYPOINT, kind="break")
        itinerary.plan_after(itinerary.done, replace(here, late=0.0), [replace(end, evidence=None, distance=0.0)])
    elif vehicle.end and itinerary.stops[-1].place != vehicle.end and itinerary.committed < len(itinerary.stops) - 1:
        # A van that was halted has an end where it stands.
        itinerary.retime(len(itinerary.stops) - 1, [replace(itinerary.stops[-1], place=vehicle.end)])


def _unplanned_stop(day: Day, van: Van, wanted: StopKey, at: float) -> TimedStop:
    name, kind = wanted
    vehicle, here = van.vehicle, van.itinerary.here
    stop = TimedStop.passing(name, kind, here.place, min(at, here.depart), 0.0, ())
    if is_visit(stop):
        return replace(stop, place=day.order(name).work(kind).place)
    if kind == "charger":
        charger = day.state.chargers[name]
        return replace(stop, place=charger.place, charge=full_level(vehicle.battery, charger) if vehicle.battery else 0)
    if kind == "reload":
        return replace(stop, place=vehicle.reload.place if vehicle.reload else vehicle.start)
    return stop


def _likely_departure(day: Day, van: Van, there_by: float) -> float:
    """As planned, unless it must have left sooner."""
    here = van.itinerary.here
    earliest = min(here.depart, day.span.opens) if here.kind == "start" else here.finish
    return min(there_by, here.depart, max(earliest, departure(day.base, there_by, usual_drive(day, van))))


def arrive(day: Day, van: Van, at: float) -> None:
    itinerary = van.itinerary
    origin, stop = itinerary.here, itinerary.next
    itinerary.arrive()
    if origin.place != stop.place and itinerary.seen_to_leave:
        stated = drive_time(day.base, origin.depart, usual_drive(day, van))
        van.pace.learn(at - origin.depart, stated, _PACE_DOUBT_MINUTES * day.minute)
    if abs(at - stop.arrive) > ROUNDING:
        day.state.off_timetable |= at > stop.arrive + TOLERANCE
        retime_arrival(day, van, at, stop.battery)


def finish(day: Day, van: Van, at: float, evidence: Evidence, *, level: float | None = None, **outcome: object) -> None:
    """Its next stop ended at that time, with that charge if it is known. `outcome` may be `failed` and `note`."""
    itinerary = van.itinerary
    planned = stop = itinerary.next
    at = max(at, itinerary.stops[itinerary.confirmed].arrive if itinerary.confirmed else -inf)
    if abs(at - stop.finish) > ROUNDING:
        day.state.off_timetable |= at > stop.finish + TOLERANCE and stop.kind != "charger"
        stop = _ending_at(day, van, stop, at)
    if stop.kind == "charger" and evidence == "observed" and stop != planned and (battery := van.vehicle.battery):
        # A driver who says so has charged as told. Otherwise the van has what the time there allowed.
        charger = day.state.chargers[stop.id]
        reached = level_after(battery, charger, stop.battery, stop.work_time - charger.stop_time)
        stop = replace(stop, charge=min(stop.charge, reached - stop.battery))
    if stop.kind == "charger" and level is not None and abs(level - stop.level_on_leaving) > ROUNDING:
        stop = replace(stop, battery=min(stop.battery, level), charge=max(0.0, level - stop.battery))
    if stop.kind == "charger" and stop != planned and (battery := van.vehicle.battery):
        charger = day.state.chargers[stop.id]
        needed = charger.stop_time + charging_time(battery, charger, stop.battery, stop.charge)
        stop = replace(stop, start=max(stop.arrive, min(stop.start, stop.finish - needed)))
    stop = replace(stop, evidence=evidence, **outcome)
    if is_visit(stop) and evidence != "assumed" and itinerary.seen_to_leave and not stop.failed:
        _note_slip(day, van, stop)
    if stop.failed:
        stop = replace(stop, load=itinerary.here.load, late=0.0)
    itinerary.finish(stop, day.orders)
    if evidence != "assumed":
        _claim_goods(day, van, (*itinerary.cargo, stop.id) if is_visit(stop) else itinerary.cargo, at)
    if itinerary.confirmed > 1 and evidence != "assumed" and _goes_on_with(day, van, *itinerary.driven[-2:]):
        itinerary.join(itinerary.done - 1)
    van.level = None
    van.overdue = None
    van.heard.unsure = [name for name in van.heard.unsure if name != key(stop)]
    day.progressed = True
    if is_visit(stop) and day.closes_order(stop):
        day.orders[stop.id].unserved = None
        itinerary.remove([stop.id])
    if stop.failed or (stop.finish, stop.level_on_leaving) != (planned.finish, planned.level_on_leaving):
        retime_after(day, van, itinerary.done)


def _note_slip(day: Day, van: Van, stop: TimedStop) -> None:
    """One very long stop says little of the others, so it counts only up to a limit."""
    origin = van.itinerary.here
    stated = drive_time(day.base, origin.depart, usual_drive(day, van) * van.pace.value)
    stated += work_time(van.vehicle, day.order(stop.id).work(stop.kind), set_up=not stop.distance)
    slip = abs(stop.arrive - origin.depart + stop.work_time - stated)
    day.state.slips += 1
    day.state.slips_squared += min(slip, _LONGEST_SLIP_MINUTES * day.minute) ** 2


def _goes_on_with(day: Day, van: Van, first: TimedStop, second: TimedStop) -> bool:
    """Only a driver who announces each stop tells us of giving up a plug in between."""
    return is_one_stop(day, first, second) if van.heard.announces else repeats(first, second)


def note_rest_at_charger(day: Day, van: Van, until: float, gone: bool) -> None:
    """A driver who has been at a charger for about the length of the break, in its window, has had the break."""
    itinerary, rest = van.itinerary, van.vehicle.rest
    here = itinerary.here
    if rest is None or here.kind != "charger" or itinerary.phase != "parked" or any(map(is_break, itinerary.driven)):
        return
    start = max(here.arrive, rest.window.opens)
    planned = next(filter(is_break, itinerary.ahead), None)
    if planned is None or until - start < (_MOST_OF_A_BREAK if gone else 1) * rest.duration:
        return
    finish = max(here.finish, min(until, start + rest.duration))
    pause = TimedStop.passing(planned.id, "break", here.place, start, here.level_on_leaving, here.load)
    pause = replace(pause, finish=finish, depart=finish)
    itinerary.make_next(pause)
    itinerary.set_off(here.finish, "observed")
    itinerary.finish(replace(pause, evidence="observed"), day.orders)
    retime_after(day, van, itinerary.done)
    day.request_replan(Cause("early", f"{van_name(van.id)} has had its break", van.id))


def _ending_at(day: Day, van: Van, stop: TimedStop, at: float) -> TimedStop:
    if stop.kind == "end":
        at = min(at, stop.arrive) if van.itinerary.phase == "there" else at
        return replace(leaving_at(stop, at), late=max(0.0, at - van.vehicle.shift.closes))
    arrive, start = stop.arrive, stop.start
    if van.itinerary.phase != "there" and at > stop.finish:  # nobody saw it arrive, so the delay was on the way
        arrive += at - stop.finish
        start += at - stop.finish
    waits = stop.depart > stop.finish + TOLERANCE
    depart = max(at, stop.depart) if waits else at
    stop = replace(stop, arrive=min(arrive, at), start=min(start, at), finish=at, depart=depart)
    if is_visit(stop):
        window = next_window(day.orders[stop.id].terms.work(stop.kind).windows, stop.start)
        late = stop.start - window.closes
        return replace(stop, late=late if late > TOLERANCE else 0.0)
    return stop


def assume_next(day: Day, van: Van) -> None:
    """Only the plan says that it has finished its next stop."""
    itinerary = van.itinerary
    if itinerary.phase == "parked":
        itinerary.set_off(itinerary.here.depart, "assumed")
    itinerary.finish(replace(itinerary.next, evidence="assumed"), day.orders)
    day.progressed = True


def take_back_assumed(day: Day, van: Van, keep: int = 0) -> None:
    """Evidence overrides what was only assumed. The plan is made again if a finished stop is open again."""
    itinerary = van.itinerary
    done = itinerary.done
    itinerary.take_back_assumed(keep)
    if itinerary.done < done:
        day.progressed = True
        day.retimed[van.id] = None


def turn_off(day: Day, van: Van, now: float) -> None:
    """End the van's present leg or stop where it is now. The stop that it was for is open again."""
    itinerary = van.itinerary
    if itinerary.phase != "parked":
        place, level = whereabouts(day, van, now)
        share, target = share_driven(day, van, now), itinerary.next
        now = max(now, itinerary.here.depart)
        evidence: Evidence = "assumed"
        if itinerary.seen_to_leave or is_in_sight(day, van, now):
            evidence = "observed"
        if share >= 1 and target.kind == "charger" and target.start < now:
            finish(day, van, min(now, target.finish), evidence, level=level)
        else:
            there = itinerary.phase == "there"
            if (spot := van.heard.spot) and spot.place == place and spot.last < min(now, target.arrive):
                # It has driven on since that fix.
                place = between(
                    day.base, place, target.place, share_of(max(spot.last, itinerary.here.depart), target.arrive, now)
                )
            stop = TimedStop.passing(
                WAYPOINT, "break", target.place if there else place, now, level, itinerary.here.load
            )
            driven = max(0.0, target.distance - distance_left(day, van, share))
            itinerary.turn_off(replace(stop, distance=driven, evidence=evidence), day.orders)
            van.level = None
    itinerary.hold(itinerary.committed)


def place_waypoint(day: Day, van: Van, place: Place) -> None:
    """The van sets off from there. If it was turned off a leg, where that happened was only a guess."""
    itinerary = van.itinerary
    here = itinerary.here
    if not is_waypoint(here) or here.loaded or day.apart(here.place, place) <= day.radius:
        return
    origin = itinerary.stops[itinerary.done - 1].place
    distance = max(0.0, here.distance + day.apart(origin, place) - day.apart(origin, here.place))
    itinerary.retime(itinerary.done, [replace(here, place=place, distance=distance)])
    retime_after(day, van, itinerary.done)


def pause_here(day: Day, van: Van, place: Place, since: float) -> None:
    """The driver takes the driving break that is next at a place of their own choosing."""
    itinerary = van.itinerary
    index = itinerary.done + 1
    stops = list(itinerary.stops)
    stops[index] = replace(stops[index], place=place, distance=0.0)
    for position in (index, index + 1):
        if (distance := leg_into(day.base, stops, position)[1]) < inf:
            stops[position] = replace(stops[position], distance=distance)
    saved = (itinerary.next.distance - stops[index].distance) * van.energy_rate(itinerary.here.load)
    level = itinerary.next.battery + saved
    itinerary.retime(index, stops[index : index + 2])
    itinerary.arrive()
    retime_arrival(day, van, since, level)


def call_back(day: Day, van: Van, now: float) -> None:
    """The stop that the van is heading for is off. If nothing shows that it has left, it has not."""
    itinerary = van.itinerary
    if itinerary.seen_to_leave or (not van.heard.announces and van.heard.spot is None):
        turn_off(day, van, now)
    else:
        itinerary.stay()
        itinerary.hold(itinerary.done)


def _claim_goods(day: Day, van: Van, names: Collection[str], now: float) -> None:
    """Another van that had these on board was rightly assumed to have taken them back to the depot."""
    if not (claimed := set(names)):
        return
    for other in day.working():
        if other is not van:
            for name in [name for name in other.itinerary.cargo if name in claimed]:
                take_from_others(day, van, name, now)


def take_from_others(day: Day, van: Van, name: str, now: float) -> None:
    """This order is this van's now, so no other may go to it."""
    for other in day.working():
        itinerary = other.itinerary
        mine = [index for index, stop in enumerate(itinerary.stops) if is_visit(stop) and stop.id == name]
        if other is van or not (mine or name in itinerary.cargo or any(name in s.loaded for s in itinerary.stops)):
            continue
        for index in reversed(mine):
            if itinerary.confirmed < index <= itinerary.done:
                take_back_assumed(day, other, index - 1)
        for index in reversed(mine):
            if index <= itinerary.confirmed:
                itinerary.reopen(index, day.orders)
        if itinerary.phase != "parked" and is_visit(itinerary.next) and itinerary.next.id == name:
            call_back(day, other, now)
        itinerary.remove([name])
        itinerary.hand_over(name)

"""Take a driver's word: a stop is done or has failed, the van is heading for one, or it has broken down."""

from math import inf

from msgspec.structs import replace

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.events import Reading
from voltant.dispatch.planning.vehicles import rests_while_charging
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.evidence import Report
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking import records
from voltant.dispatch.tracking.following import reach
from voltant.dispatch.tracking.timetable import ROUNDING, retime_after
from voltant.dispatch.tracking.visits import Matching
from voltant.errors import InputError, UnknownIdError
from voltant.model.plan import DRIVING_BREAK, StopKey, StopKind, TimedStop, is_visit, key
from voltant.model.traffic import drive_time

_REPORTS_KEPT = 24
_RESEND_MINUTES = 10  # a message with no time of its own is known again for this long
_NAMED_BY_KIND: tuple[StopKind, ...] = ("break", "reload")
_FASTEST = 0.7  # of a leg's planned time


def validate(day: Day, reading: Reading) -> None:
    van = day.van(reading.vehicle)
    finished = reading.failed or reading.done
    if finished is not None:
        field = "done" if reading.failed is None else "failed"
        kind = _kind_of(day, van, finished, reading.stop, field)
        if reading.failed and kind not in ("order", "drop", "charger"):
            raise InputError(f"failed: only a stop at a customer or a charger can fail, and {finished} is neither")
        if kind in ("order", "drop") and reading.stop:
            _validate_visit(day, van, (finished, kind), field)
    if reading.heading is not None:
        kind = _kind_of(day, van, reading.heading, None if finished else reading.stop, "heading")
        if kind == "drop":
            _validate_visit(day, van, (reading.heading, kind), "heading")


def _kind_of(day: Day, van: Van, name: str, stated: StopKind | None, field: str) -> StopKind:
    """For an order with a drop-off and no `stop`, that is "order" whichever of the two is meant."""
    kinds: list[StopKind] = []
    if name in day.orders:
        kinds += ["order", "drop"] if day.order(name).drop else ["order"]
    if name in day.state.chargers:
        kinds.append("charger")
    if name == van.vehicle.end_id:
        kinds.append("end")
        if stated == "reload":  # the plan calls a homecoming so once the van has more work
            return "reload" if _is_due_home_between_trips(van) else "end"
    kinds += [kind for kind in _NAMED_BY_KIND if kind == name]
    if name == DRIVING_BREAK:
        kinds.append("break")
    if not kinds:
        raise UnknownIdError(f"{field}: there is no stop {name}")
    if stated and stated not in kinds:
        raise InputError(f"stop: {name} has no stop of the kind {stated}; it has {' and '.join(kinds)}")
    return stated or kinds[0]


def _validate_visit(day: Day, van: Van, wanted: StopKey, field: str) -> None:
    name, kind = wanted
    if (last := day.last_finished(name)) is None:
        return
    carrier, _, stop = last
    if kind == "drop" and stop.kind == "order" and stop.failed:
        raise InputError(f"{field}: the pickup of order {name} failed; report it as done first")
    if kind == "drop" and stop.kind == "order" and carrier is not van and stop.evidence == "reported":
        raise InputError(f"{field}: order {name} is on board {carrier.id}")
    if kind == "order" and stop.kind == "drop" and field == "failed" and stop.evidence != "assumed":
        raise InputError(f"failed: order {name} has been taken to its drop-off; reopen that first")


def is_repeat(day: Day, van: Van, reading: Reading) -> bool:
    """The same message has been taken already. This notes it for next time."""
    if not (reading.stamped or reading.ref):
        return False
    said = reading.ref, reading.stamped and reading.time, reading.done, reading.failed, reading.heading, reading.stop
    mark, reports = repr(said), van.heard.reports
    for report in reports:
        if report.mark == mark and reading.time - report.time <= _RESEND_MINUTES * day.minute:
            return True
    van.heard.reports = [*reports[1 - _REPORTS_KEPT :], Report(mark, reading.time)]
    return False


def take_status(day: Day, van: Van, broken: bool, now: float) -> bool:
    if broken == (van.halted == "broken"):
        return False
    if broken and van.itinerary.stops:
        # What it was only taken to have done, or to have loaded, must not be lost with it.
        records.take_back_assumed(day, van)
        records.turn_off(day, van, now)
    van.halted = "broken" if broken else None
    van.overdue = None
    if broken:
        day.request_replan(Cause("breakdown", f"{van_name(van.id)} has broken down", van.id))
    else:
        day.request_replan(Cause("repaired", f"{van_name(van.id)} is back in service", van.id))
    return True


def take_finish(day: Day, van: Van, reading: Reading, matching: Matching | None) -> bool:
    """`done` or `failed`. False if it changes nothing. `matching` holds the stays that proved nothing by themselves."""
    name, at, failed = reading.failed or reading.done or "", reading.time, reading.failed is not None
    kind = _kind_of(day, van, name, reading.stop, "done")
    if kind == "order" and reading.stop is None and day.order(name).drop:
        kind = _pickup_or_drop(day, van, name, at, matching)
    wanted = name, kind
    if kind in ("order", "drop"):
        reopened = day.orders[name].reopened_at
        if reopened is not None and at < reopened:
            return False
        for other, index, stop in day.visits_to(name):
            if stop.kind == kind and stop.evidence and index <= other.itinerary.confirmed:
                if other is van:
                    return _confirm(day, van, index, reading)
                if stop.evidence == "reported" and not stop.failed:
                    return False
    elif (earlier := _finished_lately(van, wanted)) is not None:
        return _confirm(day, van, earlier, reading)
    elif van.itinerary.find(wanted, van.itinerary.confirmed + 1) is None:
        return False
    elif kind == "end" and not van.itinerary.committed:
        return False  # a van that has not left is done with its depot

    between_trips = kind == "end" and _is_due_home_between_trips(van)
    planned = next((stop.finish for stop in van.itinerary.ahead if key(stop) == wanted), -inf)
    as_planned = _go_to(day, van, wanted, at, matching)
    early = van.itinerary.next.finish - at
    battery = van.vehicle.battery
    level = reading.soc * battery.capacity if battery and reading.soc is not None else None
    if failed and kind == "charger":
        level = van.itinerary.next.battery
    records.finish(day, van, at, "reported", level=level, failed=failed, note=reading.note if failed else "")
    who = van_name(van.id)
    if failed:
        _note_failure(day, van, van.itinerary.here)
    elif between_trips:
        day.request_replan(Cause("early", f"{who} is back at its depot", van.id))
    elif not as_planned:
        day.request_replan(Cause("out_of_order", f"{who} did {name} out of turn", van.id, name))
    elif early > day.tolerance and not van.itinerary.home and day.policy.reoptimize:
        van.itinerary.hold(van.itinerary.done)
        by = day.base.show_duration(max(early, planned - at))  # `early` is by a timetable that has already moved
        day.request_replan(Cause("early", f"{who} finished {name} {by} early", van.id))
    return True


def _is_due_home_between_trips(van: Van) -> bool:
    itinerary = van.itinerary
    coming = itinerary.confirmed + 1
    return coming < len(itinerary.stops) - 1 and itinerary.is_homecoming(coming)


def _go_to(day: Day, van: Van, wanted: StopKey, at: float, matching: Matching | None) -> bool:
    """Bring the van to a stop that its driver has finished. False if that was out of turn."""
    itinerary, heard = van.itinerary, van.heard
    if heard.announces and not van.halted and itinerary.take_back_turns(at):
        # The report comes late, and the van had been to the stop before it could be turned off.
        retime_after(day, van, itinerary.done)
        day.request_replan(Cause("missed_plan", f"{van_name(van.id)} had gone on to {wanted[0]}", van.id))
    visit = matching.visits.get(wanted) if matching else None
    if matching and visit:
        as_planned = key(itinerary.next) == wanted
        reach(day, van, matching, matching.times_of(visit))
        heard.settled = max(heard.settled, min(at, visit.leave))
        return as_planned
    _keep_assumed_before(day, van, wanted, at)
    if wanted[1] == "drop" and (wanted[0], "order") not in map(key, itinerary.driven):
        records.head_for(day, van, (wanted[0], "order"), at, "reported")
        records.finish(day, van, min(at, itinerary.next.finish), "assumed")
        day.request_replan(Cause("out_of_order", f"{van_name(van.id)} had picked up {wanted[0]}", van.id, wanted[0]))
    as_planned = records.head_for(day, van, wanted, at, "reported")
    spot = heard.spot
    if spot and spot.last <= at and day.apart(spot.place, itinerary.next.place) > 2 * day.radius:
        heard.track.clear()  # it has moved, and its tracker has not said so
        heard.last_fix = None
    if not (matching and matching.visits):
        heard.settled = max(heard.settled, at)
    return as_planned


def _keep_assumed_before(day: Day, van: Van, wanted: StopKey, at: float) -> None:
    """A driver who reports only some stops has made those before this one, as far as the plan's times allow."""
    itinerary = van.itinerary
    index = itinerary.find(wanted, itinerary.confirmed + 1)
    if index is None or van.heard.announces:
        records.take_back_assumed(day, van)
        return
    in_time = [k for k in range(min(index, itinerary.done + 1)) if itinerary.stops[k].finish <= at]
    records.take_back_assumed(day, van, max(in_time, default=0))
    index = itinerary.find(wanted, itinerary.done + 1) or 0
    between = itinerary.stops[itinerary.done + 1 : index]
    could_be = all(stop.start <= at and not is_visit(stop) for stop in between)
    if could_be and van.heard.spot is None and itinerary.held is None:
        for _ in between:  # nobody reports a break
            records.assume_next(day, van)


def _finished_lately(van: Van, wanted: StopKey) -> int | None:
    """A van may come to one charger twice. A report is about the first time, until the second is next."""
    itinerary = van.itinerary
    earlier = [index for index in range(1, itinerary.confirmed + 1) if key(itinerary.stops[index]) == wanted]
    if wanted[1] == "end" and itinerary.confirmed and itinerary.is_homecoming(itinerary.confirmed):
        earlier.append(itinerary.confirmed)
    if not earlier:
        return None
    again = itinerary.find(wanted, itinerary.confirmed + 1)
    if again is None or itinerary.committed == itinerary.confirmed:
        return earlier[-1]
    return earlier[-1] if any(map(is_visit, itinerary.stops[itinerary.done + 1 : again])) else None


def _confirm(day: Day, van: Van, index: int, reading: Reading) -> bool:
    """A report on a stop that is finished already: better evidence, a correction, or nothing new."""
    itinerary, failed = van.itinerary, reading.failed is not None
    old = itinerary.stops[index]
    note = (reading.note or old.note) if failed else ""
    if old.evidence == "reported" and ((old.failed, old.note) == (failed, note) or reading.time < old.finish):
        return False
    if failed and old.kind == "order" and (last := day.last_finished(old.id)) and last[1] > index:
        if last[2].evidence != "assumed":
            return False
        if last[1] <= itinerary.confirmed:  # the van has since been seen further on
            itinerary.reopen(last[1], day.orders)
        else:
            records.take_back_assumed(day, van, last[1] - 1)
    itinerary.correct(index, replace(old, evidence="reported", failed=failed, note=note), day.orders)
    day.progressed = True
    if failed and not old.failed:
        _note_failure(day, van, itinerary.stops[index])
    elif old.failed and not failed:
        itinerary.hold(itinerary.committed)
        day.request_replan(Cause("reopened", f"{van_name(van.id)} has served {old.id} after all", van.id, old.id))
    return True


def _note_failure(day: Day, van: Van, stop: TimedStop) -> None:
    itinerary = van.itinerary
    if is_visit(stop):
        if itinerary.phase != "parked" and is_visit(itinerary.next) and itinerary.next.id == stop.id:
            records.turn_off(day, van, stop.finish)
        itinerary.remove([stop.id])
    else:
        charger = day.state.chargers[stop.id]
        day.state.chargers[stop.id] = replace(charger, in_service=False)
        day.request_replan(Cause("charger_out", f"charger {stop.id} is out of service"))
    itinerary.hold(itinerary.committed)
    day.request_replan(Cause("failed", f"{van_name(van.id)} could not serve {stop.id}", van.id, stop.id))


def _pickup_or_drop(day: Day, van: Van, name: str, at: float, matching: Matching | None) -> StopKind:
    """The two stops share an id. A report without `stop` is about the one that the van was at."""
    stops = {stop.kind: stop for other, _, stop in day.visits_to(name) if other is van}
    pickup, drop = stops.get("order"), stops.get("drop")
    if pickup is None:
        return "drop" if name in van.itinerary.cargo or (drop and drop.evidence) else "order"
    if pickup.evidence is None or pickup.failed:
        return "order"
    if drop and drop.evidence in ("reported", "observed"):
        return "drop" if at >= drop.arrive else "order"
    if matching:
        visit = matching.visits.get((name, "drop"))
        if visit and (pickup.evidence == "reported" or matching.has_had_its_time(visit)):
            return "drop"
        place = day.order(name).work("drop").place
        if day.apart(pickup.place, place) > day.radius and not _is_stale(day, van, at):
            return "order"
    drive = day.base.travel.leg(pickup.place, day.order(name).work("drop").place)[0] * van.vehicle.pace
    earliest = pickup.finish + max(day.minute, _FASTEST * drive_time(day.base, pickup.finish, drive))
    if drop and pickup.evidence == "assumed":
        earliest = (pickup.finish + drop.finish) / 2
    elif drop and any(
        is_visit(stop) and stop.depart <= drop.arrive for stop in van.itinerary.ahead if stop is not drop
    ):
        earliest = max(earliest, pickup.finish + _FASTEST * (drop.arrive - pickup.finish))
    return "drop" if at >= earliest else "order"


def _is_stale(day: Day, van: Van, at: float) -> bool:
    spot = van.heard.spot
    return spot is None or at - spot.last > day.silence / 2


def take_heading(day: Day, van: Van, reading: Reading) -> bool:
    """False if it changes nothing."""
    itinerary, at, name = van.itinerary, reading.time, reading.heading or ""
    stated = None if reading.done or reading.failed else reading.stop
    kind: StopKind | None = _kind_of(day, van, name, stated, "heading")
    if kind in ("order", "drop"):
        kind = _visit_left(day, van, name)
    if kind is None or (stated, kind) == ("order", "drop"):
        return False
    wanted = name, kind
    confirmed = itinerary.stops[itinerary.confirmed] if itinerary.confirmed else None
    if van.halted == "broken" or (confirmed and at < confirmed.arrive - ROUNDING):
        return False
    if kind == "end" and (not itinerary.stops or (itinerary.home and itinerary.done == itinerary.confirmed)):
        return False
    if kind in ("order", "drop") and (index := itinerary.find(wanted)) and index <= itinerary.confirmed:
        itinerary.reopen(index, day.orders)  # it was only assumed
    _keep_assumed_before(day, van, wanted, at)
    announced = van.heard.announces and itinerary.seen_to_leave
    van.heard.announces = True
    if itinerary.seen_to_leave and key(itinerary.next) == wanted:
        return not announced
    if announced:
        if at < itinerary.here.depart:
            return False
        records.turn_off(day, van, at)
    if reading.place and itinerary.stops:
        records.place_waypoint(day, van, reading.place)
    planned = itinerary.here.depart if itinerary.stops else inf
    was_held = itinerary.held == itinerary.done
    as_planned = records.head_for(day, van, wanted, at, "reported")
    if abs(at - itinerary.here.depart) > ROUNDING:
        records.set_off(day, van, at, "reported")
    if itinerary.next.place == itinerary.here.place and not rests_while_charging(van, itinerary.done):
        records.arrive(day, van, at)
    who = van_name(van.id)
    if not as_planned or was_held:
        day.request_replan(Cause("missed_plan", f"{who} has set off for {name}, which was not its next stop", van.id))
    elif at > planned + day.tolerance and day.policy.reoptimize:
        day.request_replan(Cause("missed_plan", f"{who} set off {day.base.show_duration(at - planned)} late", van.id))
    return True


def _visit_left(day: Day, van: Van, name: str) -> StopKind | None:
    """The stop of that order that this van can still go to, if any."""
    if day.orders[name].cancelled or any(name in other.itinerary.cargo for other in day.working() if other is not van):
        return None
    settled = [(other, stop) for other, index, stop in day.visits_to(name) if index <= other.itinerary.confirmed]
    if not settled:
        return "order"
    other, stop = settled[-1]
    if other is not van:
        return None
    if day.closes_order(stop):
        return stop.kind if stop.evidence == "assumed" else None
    return "drop"

"""Draw conclusions from a van's track: which stops it has served, and where it is between them."""

from itertools import pairwise
from math import inf

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.planning.vehicles import is_void
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.evidence import Spot
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking import records
from voltant.dispatch.tracking.stays import Track, first_blind_spell
from voltant.dispatch.tracking.timetable import is_in_sight, pauses_by_last_stop
from voltant.dispatch.tracking.visits import Matching, Served, Visit
from voltant.model.plan import StopKey, is_driving_break, is_visit, key

_EARLIEST_DEPARTURE_MINUTES = 30  # before its shift; a van that moves sooner has not begun its route
_GAP_MINUTES = 2  # late fixes may yet fill a gap this long
_SPOTS_KEPT = 3


def follow_track(day: Day, van: Van) -> Matching | None:
    """Bring the itinerary up to the van's last spot. Returns what is left over: the stays that prove nothing yet."""
    heard, itinerary = van.heard, van.itinerary
    if not heard.track:
        return None
    if itinerary.stops:
        _overrule_assumptions(day, van)
    if not itinerary.stops or itinerary.home or not _has_begun(day, van):
        del heard.track[:-_SPOTS_KEPT]
        return None
    if van.halted:  # fixes from before it halted may come later than the news of that
        return _settle(day, van, heard.track, gone=False)
    spots = [spot for spot in heard.track if spot.last >= heard.located]
    if not spots:  # only late fixes, from before it was last put on its route
        return None
    if heard.located == -inf and heard.settled == -inf and _appears_under_way(day, van, spots[0]):
        _locate(day, van, spots[0])
    while (blind := first_blind_spell(day, spots)) is not None:
        _settle(day, van, spots[:blind], gone=True)
        spots = spots[blind:]
        _locate(day, van, spots[0])
    if (matching := _settle(day, van, spots, gone=False)) is None:
        return None
    following = next(filter(is_visit, itinerary.ahead), None)
    if following and key(following) not in heard.unsure and matching.may_have_missed(following):
        heard.unsure.append(key(following))
    _place_between_stops(day, van, matching, Track(day, van, spots))
    _forget(day, van, matching)
    return matching


def follow_plan(day: Day, van: Van, now: float) -> None:
    """A van that nobody can see is taken to follow its plan.

    Its stops are assumed only after a while, which leaves a driver time to report one.
    """
    itinerary, heard = van.itinerary, van.heard
    if van.halted or is_in_sight(day, van, now):
        return
    if heard.announces and heard.at is not None and now - heard.at <= day.silence:
        return
    while not itinerary.home:
        if itinerary.phase == "parked":
            waits = itinerary.held == itinerary.done or is_void(day, van, itinerary.done + 1)
            if waits or now <= itinerary.here.depart:
                return
            records.set_off(day, van, itinerary.here.depart, "assumed")
        if now <= itinerary.next.finish + day.silence or is_void(day, van, itinerary.done + 1):
            return
        records.assume_next(day, van)


def _overrule_assumptions(day: Day, van: Van) -> None:
    """Assumed stops stand only where the van was out of sight."""
    itinerary, heard = van.itinerary, van.heard
    if itinerary.done > itinerary.confirmed:
        unseen = [index for index, stop in enumerate(itinerary.driven) if stop.finish <= heard.located]
        records.take_back_assumed(day, van, max(unseen, default=0))


def _has_begun(day: Day, van: Van) -> bool:
    """A van may be moved before its shift, or be parked elsewhere overnight."""
    itinerary = van.itinerary
    if itinerary.committed:
        return True
    start = itinerary.stops[0]
    earliest = min(start.depart, van.vehicle.shift.opens) - _EARLIEST_DEPARTURE_MINUTES * day.minute
    track = van.heard.track
    if track[-1].last < earliest:
        van.heard.settled = track[-1].last
        return False
    if any(day.apart(spot.place, start.place) <= 2 * day.radius for spot in track):
        return True
    if van.heard.settled == -inf and track[0].first >= start.depart - day.tolerance:
        return True  # it was not heard before it left
    if track[-1].last > start.depart + day.tolerance and day.policy.reoptimize:
        itinerary.hold(0)
        day.request_replan(Cause("late", f"{van_name(van.id)} has yet to come to its depot", van.id))
    van.heard.settled = track[-1].last
    return False


def _appears_under_way(day: Day, van: Van, first: Spot) -> bool:
    here = van.itinerary.here
    return first.first > here.depart + day.silence and day.apart(first.place, here.place) > 2 * day.radius


def _locate(day: Day, van: Van, spot: Spot) -> None:
    """The van is seen again. Put it on the leg that best explains where; the stops before that are assumed."""
    itinerary = van.itinerary
    van.heard.located = spot.first
    if itinerary.home or van.heard.announces:
        return
    stops = itinerary.stops
    last = len(stops) - 1 if itinerary.held is None else itinerary.held
    legs = [itinerary.done + 1]
    while legs[-1] < last and stops[legs[-1]].finish <= spot.first and not is_void(day, van, legs[-1]):
        legs.append(legs[-1] + 1)

    def detour(index: int) -> float:
        origin, target = stops[index - 1].place, stops[index].place
        extra = day.apart(origin, spot.place) + day.apart(spot.place, target) - day.apart(origin, target)
        return max(extra, 2 * day.radius)

    leg = min(legs, key=detour)
    if itinerary.phase == "parked" or not itinerary.seen_to_leave:
        records.set_off(day, van, min(itinerary.here.depart, spot.first), "observed")
    while itinerary.done + 1 < leg:
        records.assume_next(day, van)
    if itinerary.phase == "parked":
        records.set_off(day, van, min(itinerary.here.depart, spot.first), "assumed")


def _settle(day: Day, van: Van, spots: list[Spot], gone: bool) -> Matching | None:
    """Write down each stop that these spots show to be served. None once the van is home."""
    while not van.itinerary.home:
        matching = Matching(day, van, Track(day, van, spots))
        if _has_rested(day, van, matching):
            continue
        if (served := matching.first_served(gone)) is None:
            return matching
        reach(day, van, matching, served)
        records.finish(day, van, served.finish, "observed")
        van.heard.settled = max(van.heard.settled, served.finish)
        here = van.itinerary.here
        if van.itinerary.ahead and here.depart == here.finish:
            van.overdue = key(van.itinerary.next), here.finish  # the driver will not have waited to be told
    return None


def _has_rested(day: Day, van: Van, matching: Matching) -> bool:
    """True if the time at its last stop has now been written down as its break."""
    itinerary, base = van.itinerary, matching.base
    done = itinerary.done
    if done == itinerary.confirmed and not van.heard.announces:
        until = max(base.leave, itinerary.here.finish) if base.stays else itinerary.here.finish
        records.note_rest_at_charger(day, van, until, gone=matching.latest is not base)
    return itinerary.done > done


def reach(day: Day, van: Van, matching: Matching, visit: Served) -> None:
    """The track shows that the van came to that stop."""
    _head_for(day, van, matching, visit.key, visit.arrive)
    if van.itinerary.phase != "there":
        records.arrive(day, van, visit.arrive)


def _head_for(day: Day, van: Van, matching: Matching, wanted: StopKey, there_by: float) -> None:
    itinerary = van.itinerary
    skipped = itinerary.stops[itinerary.done + 1 : itinerary.find(wanted, itinerary.done + 1) or 0]
    if itinerary.phase == "parked" and matching.base.stays:
        left = min(there_by, matching.base.leave)
        records.set_off(day, van, left, "observed", known_by=there_by, for_next=key(itinerary.next) == wanted)
    if records.head_for(day, van, wanted, there_by, "observed"):
        return
    who = van_name(van.id)
    if any(map(is_visit, skipped)) or not skipped:
        day.request_replan(Cause("out_of_order", f"{who} went to {wanted[0]} first", van.id))
    else:
        day.request_replan(
            Cause("out_of_order", f"{who} went on to {wanted[0]} without its {skipped[0].kind} stop", van.id)
        )


def _place_between_stops(day: Day, van: Van, matching: Matching, track: Track) -> None:
    itinerary, latest, spot = van.itinerary, matching.latest, track.spots[-1]
    if latest is matching.base:
        if _is_pausing(day, van, spot):
            _begin_pause(day, van)
        elif itinerary.phase != "parked" and not van.heard.announces and _is_back(day, van, matching):
            itinerary.stay()
    elif latest and _has_arrived(day, van, latest):
        if itinerary.phase != "there" or key(itinerary.next) != latest.target.key:
            reach(day, van, matching, matching.times_of(latest))
    elif itinerary.phase == "parked":
        if _has_left_base(day, van, matching, track):
            left = matching.base.leave if matching.base.stays else min(itinerary.here.depart, track.spots[0].first)
            records.set_off(day, van, left, "observed", known_by=spot.first)
            van.heard.announces = False
    elif itinerary.phase == "there":
        if track.has_left(itinerary.next.place, itinerary.next.arrive):
            itinerary.pass_by()
    else:
        if not itinerary.seen_to_leave and itinerary.done == itinerary.confirmed:
            records.set_off(day, van, min(itinerary.here.depart, spot.first), "observed")
        if spot.last - max(spot.first, itinerary.here.depart) >= day.silence and not (latest and latest.in_turn):
            _stands_in_the_road(day, van, spot)


def _is_pausing(day: Day, van: Van, spot: Spot) -> bool:
    """For a van that stands at its last stop."""
    itinerary = van.itinerary
    if itinerary.phase == "parked" and (van.heard.announces or itinerary.held == itinerary.done):
        return False
    return pauses_by_last_stop(day, van) and spot.last >= max(itinerary.here.depart, itinerary.next.arrive)


def _begin_pause(day: Day, van: Van) -> None:
    itinerary = van.itinerary
    if itinerary.phase == "parked":
        records.set_off(day, van, itinerary.here.depart, "observed")
    itinerary.arrive()


def _is_back(day: Day, van: Van, matching: Matching) -> bool:
    """It stands at its last stop, so whatever showed it to leave was wrong."""
    here, last = van.itinerary.here, matching.base.stays[-1]
    if not van.itinerary.seen_to_leave:
        return last.end >= here.depart
    return last.length >= day.minute and matching.base.distance <= day.radius and last.end > here.depart + day.minute


def _has_arrived(day: Day, van: Van, visit: Visit) -> bool:
    """Only the next stop needs no proof. Another that the driver had in turn takes a stay."""
    if not visit.in_turn or (visit.distance > day.radius and not visit.time_since(-inf)):
        return False
    itinerary = van.itinerary
    if key(itinerary.next) == visit.target.key:
        return (
            itinerary.phase != "parked"
            or visit.time_since(-inf) > 0
            or day.apart(itinerary.here.place, visit.target.place) > 2 * day.radius
        )
    return visit.time_since(-inf) >= _GAP_MINUTES * day.minute and not van.heard.announces


def _has_left_base(day: Day, van: Van, matching: Matching, track: Track) -> bool:
    here = van.itinerary.here
    if matching.base.stays:
        return track.has_left(here.place, matching.base.arrive)
    # It was never seen there: the stop was reported, or the track begins later.
    away = [
        day.apart(spot.place, here.place)
        for spot in track.spots
        if spot.last > min(here.finish, here.depart) or not van.itinerary.done
    ]
    return bool(away) and (away[-1] > 4 * day.radius or (len(away) > 1 and min(away[-2:]) > 2 * day.radius))


def _stands_in_the_road(day: Day, van: Van, spot: Spot) -> None:
    """It is not getting any nearer to its next stop, so another van may do better."""
    itinerary, who = van.itinerary, van_name(van.id)
    end = itinerary.stops[-1]
    if van.vehicle.end and day.apart(spot.place, end.place) <= day.radius:
        records.head_for(day, van, key(end), spot.first, "observed")
        records.arrive(day, van, spot.first)
        records.finish(day, van, spot.first, "observed")
        day.request_replan(Cause("out_of_order", f"{who} has come home with stops left", van.id))
    elif is_driving_break(itinerary.next):
        records.pause_here(day, van, spot.place, spot.first)
    elif day.policy.reoptimize:
        target = key(itinerary.next)
        records.turn_off(day, van, spot.last)
        van.overdue = target, spot.first
        day.request_replan(
            Cause("late", f"{who} has not moved for {day.base.show_duration(spot.last - spot.first)}", van.id)
        )


def _forget(day: Day, van: Van, matching: Matching) -> None:
    """Keep the spots that may yet prove something, and those after a gap that late fixes may fill."""
    track = van.heard.track
    now = track[-1].last
    needed = [visit.stays[0].begin for visit in matching.visits.values() if _may_yet_count(day, visit, now)]
    if matching.base.stays and (van.itinerary.phase == "parked" or pauses_by_last_stop(day, van)):
        needed.append(matching.base.stays[0].begin)
    for spot, following in pairwise(track):
        if following.first - spot.last > _GAP_MINUTES * day.minute and now - following.first < day.silence:
            needed.append(spot.last)
    keep_from = min(needed, default=inf)
    stale = sum(spot.last < keep_from for spot in track[:-_SPOTS_KEPT])
    del track[:stale]


def _may_yet_count(day: Day, visit: Visit, now: float) -> bool:
    return now - visit.stays[-1].end < day.silence

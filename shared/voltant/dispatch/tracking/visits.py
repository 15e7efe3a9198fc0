"""Match a van's stays to its open stops, by distance, length, window and the sequence that the driver was given.

Each stay goes to the stop that explains it best. A stop counts as served only once the van has spent enough time
there and has moved on, or has been there for longer than the whole service takes.
"""

from dataclasses import dataclass, field
from math import inf

from voltant.dispatch.planning.vehicles import rests_while_charging
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking.stays import Stay, Track
from voltant.dispatch.tracking.timetable import pauses_by_last_stop
from voltant.model.plan import DRIVING_BREAK, StopKey, TimedStop, is_visit, is_waypoint, key
from voltant.model.problem import Place
from voltant.model.schedule import next_window
from voltant.model.service import work_time

# Distances, in arrival circles.
_AT_THE_DOOR = 1 / 3
_CLOSE = 1 / 2
_FURTHEST = 2
# What an explanation of a stay costs, besides half the square of its distance in standard deviations.
_STAYING_ON = 1.0  # at a stop that has had most of its time
_OUT_OF_TURN = 2.0
# Shares of the service time.
_LEAST_WHEN_CLOSE = 0.25
_LEAST = 0.5
_MOST_OF_IT = 0.6
_MOST_OUT_OF_TURN = 3.0
_CHARGED_ENOUGH = 0.02  # of the battery
# Minutes.
_BRIEF = 1.0  # a service this short may leave no stay in a track
_LEAST_OUT_OF_TURN = 3.0  # longer than a queue at the lights
_MARGIN = 2.0
_LONG_MARGIN = 5.0
_EARLY = 15.0  # a driver may serve this long before the window opens
_PLAN_LAG = 10.0  # a driver may follow a plan this long after it was replaced


@dataclass(frozen=True)
class Target:
    """A stop that the van may be serving."""

    key: StopKey
    place: Place
    service: float


@dataclass
class Visit:
    """The stays that went to one stop."""

    target: Target
    in_turn: bool
    stays: list[Stay] = field(default_factory=list)
    spans: list[tuple[float, float]] = field(default_factory=list)  # for each stay, when the van was at this door
    distance: float = inf  # the least at which it may have stood

    @property
    def arrive(self) -> float:
        return self._halts()[0][0]

    @property
    def leave(self) -> float:
        return self._halts()[-1][1]

    def _halts(self) -> list[tuple[float, float]]:
        """A gap in which it did not halt is the drive there or away, unless nothing else shows it at the door."""
        pairs = zip(self.stays, self.spans, strict=True)
        return [span for stay, span in pairs if stay.length or not stay.is_gap] or self.spans

    def time_since(self, at: float) -> float:
        return sum(max(0.0, end - max(begin, at)) for begin, end in self.spans)


@dataclass(frozen=True)
class Served:
    key: StopKey
    arrive: float
    start: float
    finish: float


class Matching:
    """The likeliest reading of a track that begins at or after the van's last finished stop."""

    def __init__(self, day: Day, van: Van, track: Track) -> None:
        self._day = day
        self._van = van
        self._track = track
        self._targets = _targets(day, van)
        here = van.itinerary.here
        self.base = Visit(Target(key(here), here.place, 0.0), in_turn=True)  # what is left of its last stop
        self.visits: dict[StopKey, Visit] = {}
        self.latest: Visit | None = None  # the one that has the last spot
        for stay in track.stays():
            if stay.end >= van.heard.settled:
                self.latest = self._take(stay)

    def first_served(self, gone: bool = False) -> Served | None:
        """The earliest stop that the track shows to be served. With `gone`, the van is known to have moved on."""
        if served := self._served_from_base(gone):
            return served
        for visit in self.visits.values():
            if self._is_served(visit, gone):
                earlier = (other for other in self.visits.values() if other.leave <= visit.arrive and other.in_turn)
                return self.times_of(next(filter(self._has_enough, earlier), visit))
        return None

    def times_of(self, visit: Visit) -> Served:
        """Time beyond the service is left over, since the same stay may serve another stop."""
        start = min(visit.leave, max(visit.arrive, self._opens(visit.target, visit.arrive)))
        finish = visit.leave
        if not self._track.has_left(visit.target.place, visit.arrive) or self._has_neighbour(visit):
            finish = min(finish, start + visit.target.service)
        return Served(visit.target.key, visit.arrive, start, finish)

    def has_had_its_time(self, visit: Visit, share: float = _MOST_OF_IT) -> bool:
        return visit.time_since(self._opens(visit.target, visit.arrive)) >= share * visit.target.service

    def may_have_missed(self, stop: TimedStop) -> bool:
        """The van stood near enough to have served that stop, if it was quick, and has gone away from it."""
        for visit in (self.base, *self.visits.values()):
            stays = (stay for stay in visit.stays if stay.length >= _BRIEF * self._day.minute)
            near = any(self._track.least_distance(stay, stop.place) <= self._day.radius for stay in stays)
            if near and self._track.has_left(stop.place, visit.arrive):
                return True
        return False

    # Who gets a stay.

    def _take(self, stay: Stay) -> Visit | None:
        costs = [(self._cost(stay, self.base.target, self._cost_of_base()), self.base.target)]
        for target in self._targets:
            if self._track.least_distance(stay, target.place) <= _FURTHEST * self._day.radius:
                costs.append((self._cost(stay, target, self._prior(stay, target)), target))
        cost, target = min(costs, key=lambda entry: entry[0])
        if cost == inf:
            return None
        visit = self.base if target is self.base.target else self.visits.get(target.key)
        if visit is None:
            visit = self.visits[target.key] = Visit(target, self._is_in_turn(target, stay.begin, stay.begin))
        begin, end = self._track.time_at(stay, target.place)
        if stay.length and not any(earlier.length for earlier in visit.stays):
            visit.distance = inf  # where it stood says more than where it passed
        if stay.length or not any(earlier.length for earlier in visit.stays):
            visit.distance = min(visit.distance, self._track.least_distance(stay, target.place))
        visit.stays.append(stay)
        earliest = self._van.heard.settled
        if self._van.heard.announces and self._van.itinerary.phase != "parked" and visit is not self.base:
            earliest = max(earliest, self._van.itinerary.here.depart)
        visit.spans.append((max(begin, earliest), max(end, earliest)))
        return visit

    def _cost(self, stay: Stay, target: Target, prior: float) -> float:
        radius = self._day.radius
        reach = _FURTHEST * radius
        if not stay.length:
            reach = _AT_THE_DOOR * radius if stay.is_gap else radius
        if self._track.least_distance(stay, target.place) > reach:
            return inf
        if stay.is_gap and stay.length:
            begin, end = self._track.time_at(stay, target.place)
            if begin == end:
                return inf  # there was no time to go there
        spread = (radius + stay.blur) / 2
        return prior + (self._track.distance(stay, target.place) / spread) ** 2 / 2

    def _cost_of_base(self) -> float:
        """A van that has moved on does not come back to a stop that it has finished."""
        if any(visit.in_turn and visit.time_since(-inf) > _MARGIN * self._day.minute for visit in self.visits.values()):
            return _OUT_OF_TURN + _STAYING_ON
        return _STAYING_ON

    def _prior(self, stay: Stay, target: Target) -> float:
        if stay.begin < self._van.heard.settled and self._could_be_base(stay):
            return inf  # the stay in which its last stop was finished goes on
        if self._is_during_break(stay):
            return inf
        if (visit := self.visits.get(target.key)) and visit.in_turn:
            return _STAYING_ON if self.has_had_its_time(visit) else 0.0
        if self._is_in_turn(target, stay.begin, stay.begin):
            return 0.0 if self._may_have_left_for(target, stay) else inf
        if stay.length and target.key[1] in ("order", "drop"):
            return _OUT_OF_TURN
        return inf

    def _is_during_break(self, stay: Stay) -> bool:
        """A driver who rests by the last stop is not serving another at that door."""
        itinerary = self._van.itinerary
        if itinerary.phase != "there" or not pauses_by_last_stop(self._day, self._van):
            return False
        return stay.begin < itinerary.next.finish and self._could_be_base(stay)

    def _could_be_base(self, stay: Stay) -> bool:
        return self._track.least_distance(stay, self.base.target.place) <= _FURTHEST * self._day.radius

    def _may_have_left_for(self, target: Target, stay: Stay) -> bool:
        """Where two stops share a door, standing there does not show that the van has gone on to the second."""
        same_door = self._day.apart(target.place, self.base.target.place) <= _AT_THE_DOOR * self._day.radius
        return not same_door or self._has_set_off_for(target) or bool(self.visits) or not self._could_be_base(stay)

    def _has_set_off_for(self, target: Target) -> bool:
        itinerary = self._van.itinerary
        return itinerary.phase != "parked" and key(itinerary.next) == target.key

    def _is_in_turn(self, target: Target, first: float, last: float, *, straight_on: bool = False) -> bool:
        """At some time in that span the driver had it as the next stop: after the visits so far, or `straight_on`."""
        itinerary = self._van.itinerary
        passed = {name for name, visit in self.visits.items() if self._has_enough(visit)} - {target.key}
        if straight_on:
            passed = set()
        passed |= set(self._van.heard.unsure) - {target.key}
        if target.key[1] not in ("order", "drop"):
            ahead = (stop for stop in itinerary.ahead if key(stop) not in passed)
            return key(next(stop for stop in ahead if is_visit(stop) or key(stop) == target.key)) == target.key
        if itinerary.phase != "parked" and key(itinerary.next) == target.key and last >= itinerary.here.depart:
            return True
        still_open = {other.key for other in self._targets} - passed
        for briefing in self._van.briefings_between(first - _PLAN_LAG * self._day.minute, last):
            if next((name for name in briefing.visits if name in still_open), None) == target.key:
                return True
        return False

    # When a stop is served.

    def _is_served(self, visit: Visit, gone: bool) -> bool:
        if visit.target.key[1] == "end":
            return visit.distance <= self._day.radius or self._has_outstayed(visit)
        if gone or self._has_moved_on(visit):
            return self._has_enough(visit)
        return visit is self.latest and visit.in_turn and self._has_outstayed(visit)

    def _has_moved_on(self, visit: Visit) -> bool:
        if self._track.has_left(visit.target.place, visit.arrive):
            return True
        margin = _MARGIN * self._day.minute
        return any(other.in_turn and other.time_since(visit.leave) >= margin for other in self.visits.values())

    def _has_enough(self, visit: Visit) -> bool:
        """If the van left now, it would have served the stop."""
        day, service = self._day, visit.target.service
        time = visit.time_since(self._opens(visit.target, visit.arrive) - _EARLY * day.minute)
        if not visit.in_turn:
            seen = min(self._track.distance(stay, visit.target.place) for stay in visit.stays)
            least = max(_MOST_OF_IT * service, _LEAST_OUT_OF_TURN * day.minute)
            most = _MOST_OUT_OF_TURN * service + (_LONG_MARGIN + _EARLY) * day.minute
            close = visit.distance <= _CLOSE * day.radius and (seen <= day.radius or self._is_second(visit))
            return close and least <= time <= most
        if service <= _BRIEF * day.minute and visit.distance <= _AT_THE_DOOR * day.radius:
            return visit.leave >= self._opens(visit.target, visit.arrive) - _EARLY * day.minute
        if visit.distance <= _CLOSE * day.radius:
            return time > 0 and time >= _LEAST_WHEN_CLOSE * service
        return time >= max(_LEAST * service, _BRIEF * day.minute)

    def _is_second(self, visit: Visit) -> bool:
        """The driver had it as the stop after next. The next may have been served without our noticing."""
        still_open = {target.key for target in self._targets}
        briefings = self._van.briefings_between(visit.arrive - _PLAN_LAG * self._day.minute, visit.arrive)
        return any(visit.target.key in [name for name in told.visits if name in still_open][:2] for told in briefings)

    def _has_outstayed(self, visit: Visit) -> bool:
        """The van is still there, and has been for longer than the stop takes."""
        day, service = self._day, visit.target.service
        if self._van.heard.announces:
            return False  # its driver will say
        if self._is_still_charging(visit.target, visit.leave):
            return False
        time = visit.time_since(self._opens(visit.target, visit.arrive))
        if visit.distance <= day.radius:
            return time >= service + _MARGIN * day.minute
        return time >= 2 * service + _LONG_MARGIN * day.minute

    def _is_still_charging(self, target: Target, at: float) -> bool:
        """Time at a charger proves little, since the van may be waiting for a plug. Its charge says more."""
        van, battery = self._van, self._van.vehicle.battery
        index = van.itinerary.find(target.key, van.itinerary.done + 1)
        if target.key[1] != "charger" or index is None or battery is None:
            return False
        stop = van.itinerary.stops[index]
        if van.heard.soc is None:
            return at < stop.finish
        is_open = at < self._day.state.chargers[stop.id].hours[-1].closes
        return is_open and van.heard.soc < stop.level_on_leaving / battery.capacity - _CHARGED_ENOUGH

    def _has_neighbour(self, visit: Visit) -> bool:
        others = (target for target in self._targets if target.key != visit.target.key)
        return any(self._nearest(visit, target) <= self._day.radius for target in others)

    def _nearest(self, visit: Visit, target: Target) -> float:
        stays = [stay for stay in visit.stays if stay.length] or visit.stays
        return min(self._track.least_distance(stay, target.place) for stay in stays)

    # One stay may serve several stops.

    def _served_from_base(self, gone: bool) -> Served | None:
        """The next stop, if it was served from where the van stood for the last."""
        base = self.base
        if not base.stays:
            return None
        moved_on = gone or any(visit.time_since(-inf) for visit in self.visits.values() if self._has_enough(visit))
        for target in self._targets:
            if self._nearest(base, target) > self._day.radius or self._has_own_stay(target):
                continue
            if target.key[1] != "end" and (moved_on or self._track.has_left(target.place, base.arrive)):
                served = self._served_before_leaving(target)
            else:
                served = self._served_while_standing(target)
            if served:
                return served
        return None

    def _has_own_stay(self, target: Target) -> bool:
        visit = self.visits.get(target.key)
        return visit is not None and (visit is self.latest or self._has_enough(visit))

    def _served_before_leaving(self, target: Target) -> Served | None:
        day, base, here = self._day, self.base, self._van.itinerary.here
        if self._van.heard.announces and not self._has_set_off_for(target):
            return None  # its driver would have said so
        if not self._is_in_turn(target, base.arrive, base.leave - _LEAST * target.service, straight_on=True):
            return None
        opens = self._opens(target, base.arrive)
        if opens - _EARLY * day.minute > base.leave:
            return None
        same_door = day.apart(target.place, here.place) <= _AT_THE_DOOR * day.radius
        if is_waypoint(here) and not same_door:
            return None
        start = min(base.leave, max(here.finish, opens, base.arrive))
        # The last stop was given its whole service time, and may have needed less, unless its driver timed it.
        shares_its_time = is_visit(here) and not self._van.heard.announces
        borrowed = 0.0
        if shares_its_time and opens <= here.finish and key(self._van.itinerary.next) == target.key:
            borrowed = _LEAST * here.work_time
        time = base.time_since(start) + borrowed
        if visit := self.visits.get(target.key):
            time += visit.time_since(start)
        together = same_door and shares_its_time and target.key[1] in ("order", "drop")
        if together or time >= _LEAST * target.service:
            return Served(target.key, start, start, min(base.leave, start + target.service))
        return None

    def _served_while_standing(self, target: Target) -> Served | None:
        day, base, van = self._day, self.base, self._van
        here = van.itinerary.here
        if van.heard.announces or self.latest is not base or self._is_still_charging(target, base.leave):
            return None
        if van.overdue and van.overdue[0] == target.key:
            due = van.overdue[1]
        elif key(van.itinerary.next) == target.key and van.itinerary.held is None:
            due = here.depart
        else:
            return None
        start = max(due, here.finish, self._opens(target, base.arrive), base.arrive)
        distance = self._nearest(base, target)
        if is_waypoint(here):  # it was not standing there for a stop, so only the very door will do
            distance = _FURTHEST * day.apart(here.place, target.place)
        if distance <= _AT_THE_DOOR * day.radius:
            needed = target.service + _MARGIN * day.minute
        elif distance <= base.distance + _CLOSE * day.radius and not is_waypoint(here):
            needed = 2 * target.service + _LONG_MARGIN * day.minute
        else:
            return None
        if base.time_since(start) < needed:
            return None
        return Served(target.key, start, start, start + target.service)

    def _opens(self, target: Target, at: float) -> float:
        name, kind = target.key
        if kind in ("order", "drop"):
            return next_window(self._day.orders[name].terms.work(kind).windows, at).opens
        if kind == "break" and name != DRIVING_BREAK and (rest := self._van.vehicle.rest):
            return rest.window.opens
        return -inf


def _targets(day: Day, van: Van) -> list[Target]:
    """Its own stops ahead, and those that were taken from it so lately that the driver may not know."""
    itinerary = van.itinerary
    driven = set(map(key, itinerary.driven))
    own: dict[StopKey, Target] = {}
    for stop in () if van.halted else itinerary.ahead:
        own.setdefault(key(stop), _target(day, van, stop))
    told = dict.fromkeys(visit for briefing in van.briefings for visit in briefing.visits)
    taken = [visit for visit in told if visit not in own and visit[0] in day.orders and visit not in driven]
    made = _made_by_any_van(day) if taken else set()
    for name, kind in taken:
        order = day.orders[name].terms
        lacks_goods = (kind == "drop" or order.kind == "delivery") and name not in itinerary.cargo
        if not (day.orders[name].cancelled or lacks_goods or (name, kind) in made):
            own[name, kind] = Target(
                (name, kind), order.work(kind).place, work_time(van.vehicle, order.work(kind), False)
            )
    picked_up = {stop.id for stop in itinerary.driven if stop.kind == "order"} | set(itinerary.cargo)
    return [
        target
        for (name, kind), target in own.items()
        if (kind != "drop" or name in picked_up) and (name, kind) != van.heard.disputed
    ]


def _made_by_any_van(day: Day) -> set[StopKey]:
    stops = (stop for van in day.working() for stop in van.itinerary.driven)
    return {key(stop) for stop in stops if stop.evidence != "assumed"}


def _target(day: Day, van: Van, stop: TimedStop) -> Target:
    service = stop.work_time
    if is_visit(stop):
        service = work_time(van.vehicle, day.order(stop.id).work(stop.kind), set_up=not stop.distance)
    elif stop is van.itinerary.next and rests_while_charging(van, van.itinerary.done):
        service = max(0.0, stop.finish - van.itinerary.here.finish)  # what is left of the break
    return Target(key(stop), stop.place, service)

"""Find the stays in a track: a cluster of fixes, or a gap between two that is longer than the drive needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from voltant.dispatch.state.day import Day
from voltant.dispatch.state.evidence import Spot
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking.filter import blur
from voltant.model.geometry import off_line
from voltant.model.problem import Place
from voltant.model.traffic import drive_time

_SHORTEST_MINUTES = 1 / 3
_LEAST_SPARE = 0.4  # of a gap's time
_USUAL_MINUTES_PER_KM = 3.0  # as the crow flies
_BLIND = 8  # arrival circles; after a silence, a van this far off has been where nobody saw it


@dataclass(frozen=True)
class Stay:
    """The van stood for `length`, somewhere between `begin` and `end`. With no length, it only passed."""

    begin: float
    end: float
    length: float
    places: tuple[Place, ...]  # the fixes that say where
    blur: float  # how far from the nearest of them it may have stood
    is_gap: bool = False
    spare: float = 0.0  # of a gap, beyond what the drive needs; too little of it may be just a slow drive


class Track:
    """Some of a van's spots, with what is known of its tracker and its speed."""

    def __init__(self, day: Day, van: Van, spots: Sequence[Spot]) -> None:
        self.day = day
        self.spots = spots
        self._blur = blur(day, van.heard)
        self._slowness = _slowness(day, van)

    def stays(self) -> list[Stay]:
        """In order of time, one for each spot and one for each gap between two."""
        found = []
        for spot, following in zip(self.spots, [*self.spots[1:], None], strict=True):
            end = spot.last
            places = (spot.place,)
            if following:
                end = max(spot.last_fix, min(end, following.first - self.drive(spot.place, following.place)))
            if spot.count > 1:
                found.append(Stay(spot.first, end, self._halt(end - spot.first), places, 0.0))
            else:
                # One fix may be a stray, and the next after a long stay is sent as soon as the van moves.
                both = (spot.place, following.place) if following and end > spot.last_fix else places
                found.append(Stay(spot.first, end, self._halt(end - spot.first), both, self._blur))
            if following:
                found.append(self._gap(spot.place, end, following))
        return found

    def _gap(self, origin: Place, left: float, following: Spot) -> Stay:
        spare = self._halt(following.first - left - self.drive(origin, following.place))
        length = spare if spare >= _LEAST_SPARE * (following.first - left) else 0.0
        width = self.day.apart(origin, following.place)
        return Stay(left, following.first, length, (origin, following.place), width, is_gap=True, spare=spare)

    def _halt(self, length: float) -> float:
        return length if length >= _SHORTEST_MINUTES * self.day.minute else 0.0

    def drive(self, origin: Place, destination: Place) -> float:
        return self.day.apart(origin, destination) * self._slowness

    def distance(self, stay: Stay, door: Place) -> float:
        """From the door to where the van was seen, or to the line on which it passed."""
        if stay.is_gap:
            return off_line(self.day.base, door, *stay.places)
        return min(self.day.apart(place, door) for place in stay.places)

    def least_distance(self, stay: Stay, door: Place) -> float:
        """The nearest to the door that the van may have stood."""
        if not stay.length:
            return self.distance(stay, door)
        return max(0.0, min(self.day.apart(place, door) for place in stay.places) - stay.blur)

    def time_at(self, stay: Stay, door: Place) -> tuple[float, float]:
        """From when to when the van was at that door, if that is where it stood. It may have parked a little off."""
        if not stay.is_gap:
            return stay.begin, stay.begin + stay.length
        there, on = (max(0.0, self.day.apart(place, door) - self.day.radius / 2) for place in stay.places)
        begin = min(stay.end, stay.begin + there * self._slowness)
        length = stay.length if there and on else stay.spare  # a fix at the very door tells where the time went
        return begin, max(begin, min(begin + length, stay.end - on * self._slowness))

    def has_left(self, door: Place, since: float) -> bool:
        """The van is well away from the door and further than it has been. One stray fix does not show that."""
        radius = self.day.radius
        away = [self.day.apart(spot.place, door) for spot in self.spots if spot.last >= since]
        if not away:
            return False
        beyond = max(2 * radius, min(away) + radius)
        if away[-1] <= beyond:
            return False
        return away[-1] > beyond + 2 * radius or self.spots[-1].count > 1 or (len(away) > 1 and away[-2] > beyond)


def first_blind_spell(day: Day, spots: Sequence[Spot]) -> int | None:
    """The number of the first spot that the van reached unseen, after a silence."""
    for number, (spot, following) in enumerate(pairwise(spots), 1):
        if following.first - spot.last > day.silence and day.apart(spot.place, following.place) > _BLIND * day.radius:
            return number
    return None


def _slowness(day: Day, van: Van) -> float:
    """Time for each unit of crow-flight distance, as the roads have it for the van's present leg."""
    itinerary = van.itinerary
    for stop in itinerary.ahead[:4]:
        if (length := day.apart(itinerary.here.place, stop.place)) > 2 * day.radius:
            time = day.base.travel.leg(itinerary.here.place, stop.place)[0] * van.vehicle.pace
            # A river or a motorway makes one leg no guide to a few streets.
            slowest = 2 * _USUAL_MINUTES_PER_KM * day.minute if day.base.calendar else inf
            if 0 < time < inf:
                return min(time / length, slowest) * drive_time(day.base, itinerary.here.depart, time) / time
            if time == 0:
                return 0.0
    return _USUAL_MINUTES_PER_KM * day.minute if day.base.calendar else 0.0

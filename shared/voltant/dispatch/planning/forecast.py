"""How many orders are still to come, and when: by past days, by a stated volume, and by today's own pace."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from math import ceil, floor, inf

from voltant.dispatch.planning.workload import vans_kept_busy
from voltant.dispatch.state.day import Day
from voltant.model.days import day_span
from voltant.model.geometry import share_of
from voltant.model.loads import exceeds
from voltant.model.problem import Load, Order, Problem, Vehicle

LIKELY = 0.5  # orders an hour
_SAME_WEEKDAY = 4.0  # the weight of a past day, against 1 for one that is unlike today
_SAME_PART_OF_THE_WEEK = 2.0
_DOUBT = 20  # orders: until about this many have come, today is taken to be as busy as past days
_LONGEST_SILENCE_MINUTES = 90  # after the last order, today's pace says nothing any more
_MORNING_TO_DAY = 4.0  # vans leave while the first orders trickle in, so the pace then is taken to rise this much
_TOGETHER_MINUTES = 1 / 6  # orders that come together, as from one sheet, are one arrival
_LAST_ORDERS = 0.75  # of the day: a stated volume comes evenly until then

_Ability = tuple[Load, frozenset[str], bool]  # capacity, skills, and whether it is where it can load


class Forecast:
    """Sees the orders known so far, past days and an expected volume, and nothing of this day's future."""

    def __init__(self, day: Day, history: Sequence[Problem]) -> None:
        self._day = day
        self._hour = 60 * day.minute
        self._history = history
        weights = [_likeness(day.date, past) for past in history]
        self._weights = [weight / sum(weights) for weight in weights]
        self._past: dict[_Ability | None, list[list[float]]] = {}  # each past day's times of arrival
        self._today: dict[_Ability | None, list[float]] = {}
        self._arrived: list[Order] = []
        self._level = 1.0  # how busy today is, against past days
        self._usual_vans: float | None = None

    def look_ahead(self, now: float) -> None:
        day = self._day
        self._arrived = [order for order in day.todays_orders() if order.release > day.span.opens]
        self._today = {}
        if day.policy.expected_orders and (usual := self._usually(None, -inf, inf)):
            self._level = day.policy.expected_orders / usual
        else:
            self._level = (len(self._arrived) + _DOUBT) / (self._usually(None, -inf, now) + _DOUBT)

    def rate(self, at: float, vehicle: Vehicle | None = None, *, loading: bool = False) -> float:
        """The orders expected in the hour from then. With a vehicle, only those that it could serve from where it is.

        A delivery has to be fetched from the depot, so it counts only for a vehicle that is `loading` there.
        """
        ability = (vehicle.capacity, vehicle.skills, loading) if vehicle else None
        usual = self._level * self._usually(ability, at, at + self._hour)
        return self._day.policy.anticipation * max(
            usual, self._by_volume(at, at + self._hour), self._by_todays_pace(ability, at)
        )

    def quiet_from(self, vehicle: Vehicle, free: float, *, rivals: int = 0) -> float:
        """The first time from `free` on at which no order is likely for it, beside so many other idle vehicles."""
        quarter = self._hour / 4
        at = free
        while at < vehicle.shift.closes and self.rate(at, vehicle) >= LIKELY + rivals:
            at = quarter * floor(at / quarter + 1 + 1e-6)  # on the quarter, so that it holds from one plan to the next
        return at

    def still_to_come(self, at: float) -> float:
        """The orders of the rest of the day: by past days or the stated volume, or else if today's pace goes on."""
        day = self._day
        if self._history or day.policy.expected_orders:
            coming = max(self._cautious * self._usually(None, at, inf), self._by_volume(at, inf))
        elif day.base.calendar:
            coming = _MORNING_TO_DAY * self._by_todays_pace(None, at) * max(0.0, self._last_orders - at) / self._hour
        else:
            coming = 0.0
        return day.policy.anticipation * coming

    @property
    def _last_orders(self) -> float:
        span = self._day.span
        return span.opens + _LAST_ORDERS * (span.closes - span.opens)

    @property
    def _cautious(self) -> float:
        """A van too many is worse than a longer way, so a busy morning is not taken at its word."""
        return self._level if self._day.policy.expected_orders else min(1.0, self._level)

    def vans_needed(self) -> int:
        """So many vans at least will be out today, if past days are a guide. 0 without any."""
        if self._usual_vans is None:
            busy = (vans_kept_busy(past) for past in self._history)
            self._usual_vans = sum(weight * vans for weight, vans in zip(self._weights, busy, strict=True))
        return ceil(min(1.0, self._day.policy.anticipation) * self._cautious * self._usual_vans - 0.25)

    def _usually(self, ability: _Ability | None, first: float, last: float) -> float:
        if ability not in self._past:
            self._past[ability] = [
                sorted(order.release for order in _arriving(past) if _could_serve(ability, order))
                for past in self._history
            ]
        days = zip(self._weights, self._past[ability], strict=True)
        return sum(weight * (bisect_right(times, last) - bisect_right(times, first)) for weight, times in days)

    def _by_volume(self, first: float, last: float) -> float:
        span = self._day.span
        if self._history:
            return 0.0
        share = share_of(span.opens, self._last_orders, last) - share_of(span.opens, self._last_orders, first)
        return self._day.policy.expected_orders * share

    def _by_todays_pace(self, ability: _Ability | None, at: float) -> float:
        """The pace of the last hour of orders, or of the last three. One order is no pace."""
        minute = self._day.minute
        if ability not in self._today:
            times: list[float] = []
            for release in sorted(order.release for order in self._arrived if _could_serve(ability, order)):
                if not times or release > times[-1] + _TOGETHER_MINUTES * minute:
                    times.append(release)
            recent = sum(time > times[-1] - self._hour for time in times)
            self._today[ability] = times[-max(3, recent) :]
        times = self._today[ability]
        if not times or at > times[-1] + _LONGEST_SILENCE_MINUTES * minute:
            return 0.0
        return (len(times) - 1) / max(1.0, (at - times[0]) / self._hour)


def _arriving(past: Problem) -> list[Order]:
    opens = day_span(past).opens
    return [order for order in past.orders if order.release > opens]


def _could_serve(ability: _Ability | None, order: Order) -> bool:
    if ability is None:
        return True
    capacity, skills, loading = ability
    return (loading or order.kind == "pickup") and order.skills <= skills and exceeds(order.load, capacity) is None


def _likeness(today: date | None, past: Problem) -> float:
    if today is None or past.calendar is None:
        return 1.0
    weekdays = today.weekday(), past.calendar.day.weekday()
    if weekdays[0] == weekdays[1]:
        return _SAME_WEEKDAY
    if (weekdays[0] < 5) == (weekdays[1] < 5):
        return _SAME_PART_OF_THE_WEEK
    return 1.0

"""Sampled orders for the orders still to come. The search plans around them, and no van ever drives to one."""

from collections.abc import Sequence
from math import floor
from random import Random
from statistics import fmean

from msgspec.structs import replace

from voltant.dispatch.state.day import Day
from voltant.model.days import day_span
from voltant.model.geometry import apart, share_of
from voltant.model.loads import exceeds
from voltant.model.problem import Load, Order, Problem, Vehicle

_PREFIX = "\0"  # no user's id holds this
_MOST = 150
_LEAD = 0.9  # an order that gives notice comes within this share of the time until its window opens
_DOUBT = 0.5  # orders taken to have been known in the morning, so that one early arrival does not predict a flood
_NEIGHBOURS = 5
_LIKELY = 0.5  # orders
_RENEWED = 0.3  # the share drawn afresh at each tick


def is_sampled(name: str) -> bool:
    return name.startswith(_PREFIX)


def _could_serve(vehicle: Vehicle, order: Order) -> bool:
    """From where it waits. A delivery has to be fetched from the depot anyway."""
    fits = exceeds(order.load, vehicle.capacity) is None
    return fits and order.kind == "pickup" and order.skills <= vehicle.skills


class Forecast:
    """Sees the orders known so far, past days and an expected volume, and nothing of this day's future."""

    def __init__(self, day: Day, history: Sequence[Problem], seed: int) -> None:
        self._day, self._random = day, Random(seed)
        self._past = [order for past in history for order in past.orders if order.release > day_span(past).opens]
        self._past_days = len(history)
        self._drawn: dict[int, list[Order]] = {}  # for each scenario
        self._now = day.span.opens
        self._known: Sequence[Order] = ()
        self._sources: list[tuple[Order, float]] = []
        self._near: dict[str, list[Order]] = {}
        self._busy: dict[tuple[Load, frozenset[str], float], bool] = {}
        self._count = 0
        self.expected = 0.0  # orders still to come, as of the last look ahead

    def renew(self) -> None:
        for drawn in self._drawn.values():
            drawn[:] = [order for order in drawn if self._random.random() >= _RENEWED]

    def look_ahead(self, now: float) -> None:
        day = self._day
        known = day.todays_orders()
        sources = self._from_history(now) if self._past_days else self._from_today(known, now)
        self.expected = sum(weight for _, weight in sources)
        if day.policy.expected_orders and (sources := sources or self._evenly(known, now)):
            self.expected = self._volume_left(known, now)
        if len(known) != len(self._known):
            self._near = {}
        self._now, self._known, self._sources = now, known, sources
        self._busy = {}

    def sampled_orders(self, scenario: int, worth: float) -> list[Order]:
        """One sample of the orders to come. It keeps what it can of that scenario's last one."""
        wanted = min(_MOST, round(self._day.policy.anticipation * self.expected)) if self._sources else 0
        drawn = self._drawn[scenario] = [order for order in self._drawn.get(scenario, ()) if order.release > self._now]
        self._random.shuffle(drawn)
        del drawn[wanted:]
        if missing := wanted - len(drawn):
            orders, weights = zip(*self._sources, strict=True)
            drawn += map(self._draw, self._random.choices(orders, weights, k=missing))
        return [replace(order, worth=worth) for order in drawn]

    def quiet_from(self, vehicle: Vehicle, free: float) -> float:
        """The first time after `free` at which no order that this vehicle could serve is likely within the hour."""
        quarter = 15 * self._day.minute
        at = free
        step = floor((free - self._now) / quarter)
        while at < vehicle.shift.closes and self._is_busy(vehicle, self._now + step * quarter):
            step += 1
            at = self._now + step * quarter
        return at

    def _is_busy(self, vehicle: Vehicle, first: float) -> bool:
        """In the hour from then. Vehicles that can serve the same orders share the answer."""
        asked = vehicle.capacity, vehicle.skills, first
        if asked not in self._busy:
            scale = self.expected / (sum(weight for _, weight in self._sources) or 1.0)
            sources = [(order, weight) for order, weight in self._sources if _could_serve(vehicle, order)]
            self._busy[asked] = scale * self._expected_between(sources, first, first + 60 * self._day.minute) >= _LIKELY
        return self._busy[asked]

    def _expected_between(self, sources: Sequence[tuple[Order, float]], first: float, last: float) -> float:
        if self._past_days:
            return sum(weight for order, weight in sources if first < order.release <= last)
        spans = ((weight, self._last_call(order)) for order, weight in sources)
        return sum(weight * (share_of(self._now, end, last) - share_of(self._now, end, first)) for weight, end in spans)

    def _from_history(self, now: float) -> list[tuple[Order, float]]:
        return [(order, 1 / self._past_days) for order in self._past if order.release > now]

    def _from_today(self, known: Sequence[Order], now: float) -> list[tuple[Order, float]]:
        """Each known order stands for the unseen ones like it.

        The model: a share of all orders is late in coming, each at a time drawn evenly up to its last call. The
        share is estimated apart for orders that are open at once and for those that give notice. An order counts
        as evidence by the time that it had to come in: the day's first stops are nearly all known in the morning,
        and say little of the rest.
        """
        opens, sources = self._day.span.opens, []
        for notice in (True, False):
            alike = [order for order in known if self._gives_notice(order) == notice]
            passed = [share_of(opens, self._last_call(order), now) for order in alike]
            spans = [max(1e-9, self._last_call(order) - opens) for order in alike]
            evidence = list(zip(alike, passed, spans, strict=True))
            arrived = sum(span for order, _, span in evidence if order.release > opens)
            exposure = sum(span * share for order, share, span in evidence if order.release <= opens)
            odds = arrived and arrived / (exposure + _DOUBT * fmean(spans))
            sources += [
                (order, odds * (1 - share) / (1 + odds * share))
                for order, share in zip(alike, passed, strict=True)
                if odds and share < 1
            ]
        return sources

    def _evenly(self, known: Sequence[Order], now: float) -> list[tuple[Order, float]]:
        shares = ((order, 1 - share_of(self._day.span.opens, self._last_call(order), now)) for order in known)
        return [(order, share) for order, share in shares if share > 0]

    def _volume_left(self, known: Sequence[Order], now: float) -> float:
        """Of the stated volume, the part whose time has not passed."""
        if self._past:
            share = sum(order.release > now for order in self._past) / len(self._past)
        else:
            arrived = any(order.release > self._day.span.opens for order in known)
            kinds = {
                self._gives_notice(order) for order in known if order.release > self._day.span.opens or not arrived
            }
            alike = [order for order in known if self._gives_notice(order) in kinds]
            share = sum(weight for _, weight in self._evenly(alike, now)) / max(1, len(alike))
        return self._day.policy.expected_orders * share

    def _gives_notice(self, order: Order) -> bool:
        return order.windows[0].opens > max(order.release - 1e-9, self._day.span.opens)

    def _last_call(self, order: Order) -> float:
        """The latest time at which an order like this one would come in."""
        span = self._day.span
        if self._gives_notice(order):
            return span.opens + _LEAD * (order.windows[0].opens - span.opens)
        return min(order.windows[-1].closes, span.opens + 0.75 * (span.closes - span.opens))

    def _draw(self, model: Order) -> Order:
        self._count += 1
        place, release = model.place, model.release
        if not self._past_days or release <= self._now:
            # At its model's own door it would cost nothing to serve, and teach the plan nothing.
            near = self._neighbours(model)
            place = self._random.choice(near).place if near else place
            release = self._random.uniform(self._now, self._last_call(model))
        name = f"{_PREFIX}{self._count}"
        return replace(model, id=name, place=place, release=release, priority=0, vehicle=None)

    def _neighbours(self, model: Order) -> list[Order]:
        if model.id not in self._near:
            ranked = sorted(self._known, key=lambda order: apart(self._day.base, order.place, model.place))
            self._near[model.id] = ranked[1 : _NEIGHBOURS + 1]
        return self._near[model.id]

"""Stand-ins for the orders still to come. The search plans around them, and no van ever drives to one."""

from collections.abc import Sequence
from random import Random

from msgspec.structs import replace

from voltant.dispatch.geometry import apart, share_of
from voltant.dispatch.policy import day_span
from voltant.dispatch.state import Day
from voltant.model.problem import Order, Problem

_PREFIX = "\0"  # no user's id holds this
_MOST = 150
_LEAD = 0.85  # an order that gives notice comes within this share of the time until its window opens
_NEIGHBOURS = 5
_RENEWED = 0.4  # the share drawn afresh at each tick, so that over a few ticks the plan meets several futures


def is_stand_in(name: str) -> bool:
    return name.startswith(_PREFIX)


class Forecast:
    """Sees the orders known so far, past days and an expected volume, and nothing of this day's future."""

    def __init__(self, day: Day, history: Sequence[Problem], seed: int) -> None:
        self._day, self._random = day, Random(seed)
        self._past = [order for past in history for order in past.orders if order.release > day_span(past).opens]
        self._past_days = len(history)
        self._drawn: list[Order] = []
        self._count = 0
        self.expected = 0.0  # orders still to come, as of the last draw

    def renew(self) -> None:
        self._drawn = [order for order in self._drawn if self._random.random() >= _RENEWED]

    def stand_ins(self, now: float, worth: float) -> list[Order]:
        day = self._day
        known = day.todays_orders()
        sources = self._from_history(now) if self._past_days else self._from_today(known, now)
        self.expected = sum(weight for _, weight in sources)
        if day.policy.expected_orders and (sources := sources or self._evenly(known, now)):
            self.expected = self._volume_left(known, now)
        wanted = min(_MOST, round(day.policy.anticipation * self.expected)) if sources else 0
        self._drawn = [order for order in self._drawn if order.release > now]
        self._random.shuffle(self._drawn)
        del self._drawn[wanted:]
        if missing := wanted - len(self._drawn):
            orders, weights = zip(*sources, strict=True)
            self._drawn += [self._draw(order, known, now) for order in self._random.choices(orders, weights, k=missing)]
        return [replace(order, worth=worth) for order in self._drawn]

    def _from_history(self, now: float) -> list[tuple[Order, float]]:
        return [(order, 1 / self._past_days) for order in self._past if order.release > now]

    def _from_today(self, known: Sequence[Order], now: float) -> list[tuple[Order, float]]:
        """Each known order stands for the unseen ones like it.

        The model: a share of all orders is late in coming, each at a time drawn evenly up to its last call. The
        share is estimated apart for orders that are open at once and for those that give notice.
        """
        opens, sources = self._day.span.opens, []
        for notice in (True, False):
            alike = [order for order in known if self._gives_notice(order) == notice]
            passed = [share_of(opens, self._last_call(order), now) for order in alike]
            arrived = sum(order.release > opens for order in alike)
            exposure = sum(share for order, share in zip(alike, passed, strict=True) if order.release <= opens)
            odds = arrived / (exposure + 1)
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

    def _draw(self, model: Order, known: Sequence[Order], now: float) -> Order:
        self._count += 1
        place, release = model.place, model.release
        if not self._past_days or release <= now:
            # At its model's own door it would cost nothing to serve, and teach the plan nothing.
            near = sorted(known, key=lambda order: apart(self._day.base, order.place, model.place))[1 : _NEIGHBOURS + 1]
            place = self._random.choice(near).place if near else place
            release = self._random.uniform(now, self._last_call(model))
        name = f"{_PREFIX}{self._count}"
        return replace(model, id=name, place=place, release=release, priority=0, vehicle=None)

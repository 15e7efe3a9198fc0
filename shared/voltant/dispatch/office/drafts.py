"""Draft plans for later days. Each has a dispatcher of its own, which stands just before that day's opening.

A draft follows from today's state, and is made again from its own routes whenever what it rests on has changed.
"""

from dataclasses import dataclass, field
from datetime import date

from msgspec.structs import replace

from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.office.later_days import Waiting, day_on, keep_slots, levels_on, waiting_orders
from voltant.dispatch.planning.promises import promise_slots
from voltant.dispatch.state.day import Day, Draft, Sequences
from voltant.dispatch.state.stored import pack
from voltant.errors import InputError
from voltant.model.plan import key
from voltant.solver.options import Budget, SearchOptions

DAYS_SEARCHED = 14  # the nearest that have orders; one further off has only what insertion gives
MOST_ORDERS = 2_000  # inserting more at once would hold up today's plan for many seconds
_FIRST_SECONDS = 1.0
_SECONDS_AN_ORDER = 0.15
_MOST_SECONDS = 60.0


@dataclass
class LaterDay:
    dispatcher: Dispatcher
    basis: object  # all that it was made from
    rounds: list[float] = field(default_factory=list)  # the seconds left of each search that is still to come

    @property
    def now(self) -> float:
        day = self.dispatcher.day
        return day.span.opens - day.minute

    @property
    def routes(self) -> Sequences:
        kept = ("order", "drop", "reload")
        vans = self.dispatcher.day.working()
        return {van.id: tuple(key(stop) for stop in van.itinerary.stops if stop.kind in kept) for van in vans}

    def promise(self, today: Day) -> None:
        promise_slots(self.dispatcher.day, self.now, searched=not self.rounds)
        keep_slots(today, self.dispatcher.day)


class Drafts:
    """Every method takes today, and writes the drafts' routes into its state."""

    def __init__(self, options: SearchOptions) -> None:
        self._options = replace(options, threads=1)
        self._days: dict[date, LaterDay] = {}

    def on(self, today: Day, when: date) -> LaterDay:
        """That day with a plan that is up to date. Raises InputError unless it is a later day that can have one."""
        waiting = waiting_orders(today)
        if len(waiting.get(when, ())) > MOST_ORDERS:
            raise InputError(f"date: {when} has over {MOST_ORDERS:,} orders, and is planned only when it comes")
        if self._is_current(today, when, waiting):
            return self._days[when]
        return self._plan(today, when, waiting)

    def refresh(self, today: Day) -> None:
        """Forget the days that have no orders any more, and bring the nearest one that is out of date up to date."""
        waiting = waiting_orders(today)
        searched = _searched(waiting)
        self._days = {when: later for when, later in self._days.items() if when in searched}
        today.state.drafts = {when: draft for when, draft in today.state.drafts.items() if when in waiting}
        if stale := next((when for when in searched if not self._is_current(today, when, waiting)), None):
            self._plan(today, stale, waiting)

    @property
    def searching(self) -> bool:
        return any(later.rounds for later in self._days.values())

    def search(self, today: Day, seconds: float) -> None:
        """Give a slice of time to the nearest day that wants it. Every day has its short round before any its long."""
        wanting = [when for when, later in self._days.items() if later.rounds]
        if not wanting:
            return
        when = min(wanting, key=lambda when: (-len(self._days[when].rounds), when))
        later = self._days[when]
        later.dispatcher.search(Budget(seconds), Budget(max(seconds, later.rounds[0])))
        later.rounds[0] -= seconds
        if later.rounds[0] > 0 and not later.dispatcher.idle:
            return
        del later.rounds[0]
        if self._is_current(today, when, waiting_orders(today)):
            later.dispatcher.review(later.now)
            later.promise(today)
            today.state.drafts.setdefault(when, Draft()).routes = later.routes

    def forget(self) -> None:
        self._days = {}

    def _is_current(self, today: Day, when: date, waiting: Waiting) -> bool:
        return when in self._days and self._days[when].basis == _basis(today, when, waiting)

    def _plan(self, today: Day, when: date, waiting: Waiting) -> LaterDay:
        day = day_on(today, when)
        basis = _basis(today, when, waiting)
        policy = replace(day.policy, anticipation=0.0, reoptimize=True)
        later = LaterDay(Dispatcher(day.base, self._options, policy, saved=pack(day.state)), basis)
        later.dispatcher.step(later.now)
        if day.orders:
            today.state.drafts.setdefault(when, Draft()).routes = later.routes
        if when in _searched(waiting):
            if not day.is_released:
                later.rounds = [_FIRST_SECONDS, min(_MOST_SECONDS, _SECONDS_AN_ORDER * len(day.orders))]
            else:
                later.promise(today)
            self._days[when] = later
        return later


def _searched(waiting: Waiting) -> list[date]:
    return sorted(when for when, records in waiting.items() if len(records) <= MOST_ORDERS)[:DAYS_SEARCHED]


def _basis(today: Day, when: date, waiting: Waiting) -> object:
    orders = [(record.order, record.set_aside) for record in waiting.get(when, [])]
    vans = [(van.record, van.halted == "broken", when in van.days_off, van.removed) for van in today.vans.values()]
    locks = dict(today.state.drafts.get(when, Draft()).locks)
    energy = today.chargers(), levels_on(today, when), today.state.night.tariffs
    return today.date, orders, vans, energy, locks, when in today.state.released

"""Play a whole day in one process: the dispatcher and the fleet of the live system, with a loop for a clock.

They exchange the same messages as they do over the broker.
"""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf

import msgspec
from msgspec.structs import replace

from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import OrderPlaced
from voltant.dispatch.night.output import night_message
from voltant.dispatch.output.changes import Change, describe
from voltant.dispatch.output.messages import FleetWriter, plan_message
from voltant.dispatch.output.plan import Candidate
from voltant.dispatch.output.record import day_record, driven_day
from voltant.dispatch.policy import Policy
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.model.days import day_span, minute
from voltant.model.plan import Summary, TimedPlan, is_visit
from voltant.model.problem import Problem, Window
from voltant.simulation.fleet import SimulatedFleet
from voltant.simulation.noise import QUIET, Noise
from voltant.simulation.trackers import Message
from voltant.solver.options import Budget, SearchOptions
from voltant.wire.codec import convert
from voltant.wire.outbound import SearchProgress

_DEFAULT = Policy()
_MORNING_TICKS = 4
_LOOK_MINUTES = 1  # how often the dispatcher hears vans that may stray from the plan
_LAST_WORD_MINUTES = 15  # after the last van has stopped, for what its tracker still has to send
_LONGEST_OVERTIME_MINUTES = 24 * 60
_NO_NEW_ROWS = ("improved", "forecast", "late", "early", "low_battery", "more_charge", "out_of_order", "progress")


@dataclass(frozen=True)
class SimulatedDay:
    problem: Problem  # with the day's cancellations and changes
    plan: TimedPlan  # the dispatcher's record of what was driven
    truth: TimedPlan  # what really was. The two are the same if the trackers are exact
    changes: tuple[Change, ...]
    stranded: tuple[str, ...]  # vans that ran flat
    lost: tuple[str, ...]  # orders that were planned after the day had opened, and never served
    slots: tuple[tuple[str, Window], ...]  # that were promised, with their orders

    @property
    def reassignments(self) -> int:
        """How often an order changed vans once the day had opened."""
        opens = day_span(self.problem).opens
        return sum(len(change.reassigned_orders) for change in self.changes if change.now > opens)

    @property
    def late_stops(self) -> int:
        return sum(is_visit(stop) and stop.late > 0 for route in self.truth.routes for stop in route.stops)


class Exchange:
    """Passes plans to the vans and their messages to the dispatcher."""

    def __init__(
        self, dispatcher: Dispatcher, fleet: SimulatedFleet, on_plan: Callable[[Candidate], None] | None = None
    ) -> None:
        self._dispatcher = dispatcher
        self._fleet = fleet
        self._on_plan = on_plan
        self._writer = FleetWriter(dispatcher.day.base)
        self.latest: Candidate | None = None
        self._night_passed = 0
        self.changes: list[Change] = []
        self.planned: set[str] = set()

    def tell(self, messages: Iterable[Message], now: float) -> None:
        for topic, body, _ in messages:
            # An injected cancellation may find its order served, as a real one may.
            with suppress(InputError):
                self._dispatcher.handle(to_event(convert(topic, body), self._dispatcher.day, now), now)

    def step(self, now: float) -> None:
        if candidate := self._dispatcher.step(now, show_progress=not self._fleet.is_exact):
            self.publish(candidate, now)
        self._pass_night(now)

    def _pass_night(self, now: float) -> None:
        day = self._dispatcher.day
        if self.latest and day.state.night.version != self._night_passed:
            self._night_passed = day.state.night.version
            self.tell(self._fleet.hear_night(night_message(day, now), now), now)

    def publish(self, candidate: Candidate, now: float) -> None:
        dispatcher, problem = self._dispatcher, self._dispatcher.day.base
        if self._on_plan:
            self._on_plan(candidate)
        if (change := describe(problem, self.latest, candidate)) and change.replanned:
            self.changes.append(change)
        if dispatcher.ticks:
            self.planned.update(dispatcher.day.planned())
        self.latest = candidate
        if any(cause.kind not in _NO_NEW_ROWS for cause in candidate.causes):
            fleet = self._writer.write(dispatcher.view(now), 0.0, SearchProgress())
            self.tell(self._fleet.hear_fleet(_as_map(fleet), now), now)
        self._pass_night(now)
        self.tell(self._fleet.hear_plan(plan_message(problem, candidate, candidate.serial, 0), now), now)


def simulate_day(
    problem: Problem,
    budget_per_tick: Budget,
    options: SearchOptions,
    policy: Policy = _DEFAULT,
    *,
    noise: Noise = QUIET,
    history: Sequence[Problem] = (),
    on_tick: Callable[[int, int, Summary], None] | None = None,
    on_plan: Callable[[Candidate], None] | None = None,
) -> SimulatedDay:
    """`options.seed` seeds the search and the noise. `on_tick` gets (ticks done, of how many, totals)."""
    span = day_span(problem)
    rules = problem.night
    if rules.begins is None:  # it is one day, and the vans start it with their stated charge
        problem = dataclasses.replace(problem, night=replace(rules, enabled=False))
    dispatcher = Dispatcher(problem, options, policy, history=history)
    fleet = SimulatedFleet(problem, noise, options.seed, exact_interval=inf if noise.is_quiet else 0.0)
    exchange = Exchange(dispatcher, fleet, on_plan)
    later = (order for order in problem.orders if order.release > span.opens)
    coming = deque(
        sorted((o for o in later if o.release < max(span.closes, 24) or not problem.calendar), key=lambda o: o.release)
    )
    now = span.opens
    last_word = inf
    exchange.step(now)
    while now < min(last_word, span.closes + _LONGEST_OVERTIME_MINUTES * minute(problem)):
        moments = [dispatcher.next_tick, coming[0].release if coming else inf]
        if not fleet.is_exact:
            moments += [fleet.next_event(), now + _LOOK_MINUTES * minute(problem)]
        now = max(now, min(moments))
        exchange.tell(fleet.advance(now), now)
        while coming and coming[0].release <= now:
            dispatcher.handle(OrderPlaced(coming.popleft()), now)
        if now < dispatcher.next_tick or dispatcher.has_news(now):
            exchange.step(now)
        if now >= dispatcher.next_tick:
            dispatcher.search(budget_per_tick if dispatcher.ticks else _morning(budget_per_tick))
            exchange.step(now)
            if on_tick and exchange.latest:
                on_tick(min(dispatcher.ticks, policy.ticks), policy.ticks, exchange.latest.summary)
        if coming or not fleet.finished(now):
            last_word = inf
        else:
            last_word = min(last_word, now if fleet.is_exact else now + _LAST_WORD_MINUTES * minute(problem))
    record = day_record(dispatcher.day, problem.orders)
    truth = driven_day(record.problem, fleet.driven(), {entry.id: entry for entry in record.plan.unserved})
    lost = tuple(entry.id for entry in truth.unserved if entry.id in exchange.planned and entry.reason != "failed")
    problem = dataclasses.replace(record.problem, night=rules)
    slots = tuple((name, order.slot) for name, order in dispatcher.day.orders.items() if order.slot)
    return SimulatedDay(problem, record.plan, truth, tuple(exchange.changes), fleet.stranded, lost, slots)


def _as_map(message: msgspec.Struct) -> dict[str, object]:
    body: dict[str, object] = msgspec.msgpack.decode(msgspec.msgpack.encode(message))
    return body


def _morning(tick: Budget) -> Budget:
    """The first plan is made before the day opens, and from nothing, so it gets the search of several ticks."""
    return Budget(tick.seconds and _MORNING_TICKS * tick.seconds, tick.iterations and _MORNING_TICKS * tick.iterations)

"""Play a whole day in one process: the dispatcher and the fleet of the live system, with a loop for a clock."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from voltant.colony.options import Budget, SearchOptions
from voltant.dispatch.candidate import Candidate, is_visit
from voltant.dispatch.changes import Change, describe
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Event, OrderPlaced
from voltant.dispatch.fleet import QUIET, SimulatedFleet
from voltant.dispatch.policy import Noise, Policy, day_span, minute
from voltant.errors import InputError
from voltant.model.plan import Plan, Summary
from voltant.model.problem import Problem

_DEFAULT = Policy()
_MORNING_TICKS = 4
_REPORT_MINUTES = 1  # how often vans report on a noisy day


@dataclass(frozen=True)
class SimulatedDay:
    problem: Problem  # with the day's cancellations and changes
    plan: Plan  # what was driven
    changes: tuple[Change, ...]
    stranded: tuple[str, ...]  # vans that ran flat
    lost: tuple[str, ...]  # orders that were planned after the day had opened, and never served

    @property
    def reassignments(self) -> int:
        """How often an order changed vans once the day had opened."""
        opens = day_span(self.problem).opens
        return sum(change.reassigned for change in self.changes if change.now > opens)

    @property
    def late_stops(self) -> int:
        return sum(is_visit(stop) and stop.late > 0 for route in self.plan.routes for stop in route.stops)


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
    dispatcher = Dispatcher(problem, options, policy, history=history)
    dispatcher.report_progress = False
    fleet = SimulatedFleet(problem, noise, options.seed)
    coming = deque(sorted((order for order in problem.orders if order.release > span.opens), key=lambda o: o.release))
    changes: list[Change] = []
    planned: set[str] = set()
    latest: Candidate | None = None

    def tell(events: Iterable[Event], now: float) -> None:
        for event in events:
            # An injected cancellation may find its order served, as a real one may.
            with suppress(InputError):
                dispatcher.handle(event, now)

    def settle(now: float) -> None:
        nonlocal latest
        if candidate := dispatcher.step(now):
            if on_plan:
                on_plan(candidate)
            changes.extend(filter(None, [describe(problem, latest, candidate)]))
            if dispatcher.ticks:
                planned.update(stop.id for course in candidate.courses for stop in course.stops if is_visit(stop))
            latest = candidate
            tell(fleet.follow(candidate, now), now)

    now = report_at = span.opens
    settle(now)
    while coming or not fleet.finished(now):
        noticed = min(fleet.next_event(), report_at) if noise != QUIET else inf
        now = max(now, min(dispatcher.next_tick, coming[0].release if coming else inf, noticed))
        tell(fleet.advance(now), now)
        if now >= report_at and noise != QUIET:
            tell(fleet.report(now), now)
            report_at = now + _REPORT_MINUTES * minute(problem)
        while coming and coming[0].release <= now:
            dispatcher.handle(OrderPlaced(coming.popleft()), now)
        if now < dispatcher.next_tick or dispatcher.has_news(now):
            settle(now)
        if now >= dispatcher.next_tick:
            dispatcher.search(budget_per_tick if dispatcher.ticks else _morning(budget_per_tick))
            settle(now)
            if on_tick and latest:
                on_tick(min(dispatcher.ticks, policy.ticks), policy.ticks, latest.summary)
    plan = fleet.driven()
    lost = tuple(entry.id for entry in plan.unserved if entry.id in planned)
    return SimulatedDay(fleet.known_problem(), plan, tuple(changes), fleet.stranded, lost)


def _morning(tick: Budget) -> Budget:
    """The first plan is made before the day opens, and from nothing, so it gets the search of several ticks."""
    return Budget(tick.seconds and _MORNING_TICKS * tick.seconds, tick.iterations and _MORNING_TICKS * tick.iterations)

"""The dispatcher: it is handed events and the time, and returns plans. It has no clock and no sockets."""

from collections.abc import Sequence
from math import floor, inf

from msgspec.structs import replace

from voltant.dispatch import commands, events
from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.night.scheduler import NightScheduler
from voltant.dispatch.office.links import checked_links
from voltant.dispatch.office.review import hold_back_vans
from voltant.dispatch.output.plan import Candidate, Course, check
from voltant.dispatch.output.view import Quote, View
from voltant.dispatch.output.viewing import note_history, note_planned_times, view, whole_day
from voltant.dispatch.planning.acceptance import accepted_part, stops_moved
from voltant.dispatch.planning.anticipation import Anticipation, anticipate
from voltant.dispatch.planning.bonds import cut_off
from voltant.dispatch.planning.forecast import Forecast
from voltant.dispatch.planning.idle_time import use_idle_time, without_idle_time
from voltant.dispatch.planning.locked import end_spent_locks, needs_locked_van, without_locked_vans
from voltant.dispatch.planning.promises import promise_planned_orders, promise_slots
from voltant.dispatch.planning.quotes import quote_from
from voltant.dispatch.planning.reoptimise import Reoptimiser
from voltant.dispatch.planning.repair import Repairer
from voltant.dispatch.planning.repeats import join_repeated_stops
from voltant.dispatch.planning.residual import (
    Residual,
    apply_plan,
    needs_halted_van,
    residual_problem,
)
from voltant.dispatch.planning.stranding import call_off_dead_ends, dead_ends, never_flat, runs_flat
from voltant.dispatch.policy import Policy
from voltant.dispatch.rollover import awaiting_next_shift, end_night_shifts
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.stored import pack, unpack
from voltant.dispatch.tracking.timetable import retime_after
from voltant.dispatch.tracking.tracker import Tracker
from voltant.errors import InputError
from voltant.model.objective import rank
from voltant.model.plan import Route, TimedPlan, Unserved
from voltant.model.problem import Order, Problem
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner

_DEFAULT = Policy()
_SEARCH_AFTER_NEWS = 1.5  # latencies; in a fast replay, a tick just after an order would have nothing to publish
_SEARCH_BEFORE_SLOTS_SECONDS = 10.0  # on the wall clock, the next tick may be a night away
# After one of these, an unserved order may be out of reach for another reason than before.
_NEW_CHANCES = (
    "vehicle_joined",
    "vehicle_changed",
    "repaired",
    "charger_back",
    "charger_changed",
    "more_charge",
    "locked",
)


class Dispatcher:
    """With an iteration budget and one thread, the same calls give the same plans.

    `latency` is the time that a plan takes to reach the vans. Of `problem`'s orders it keeps only those known
    when the day opens.
    """

    def __init__(
        self,
        problem: Problem,
        options: SearchOptions,
        policy: Policy = _DEFAULT,
        *,
        latency: float = 0.0,
        history: Sequence[Problem] = (),
        saved: bytes | None = None,
        planner: Planner | None = None,
    ) -> None:
        self.day = day = Day(problem, policy, unpack(saved, problem) if saved else None)
        self.latency = latency
        self.planner = planner or Planner(options)
        self.yesterday: Day | None = None  # set when a night shift has changed its record
        foresees = policy.anticipation > 0 and policy.reoptimize and options.profile != "paper"
        self._forecast = Forecast(day, history) if foresees else None
        self._tracker = Tracker(day)
        self._night = NightScheduler(day)
        self._reoptimiser = Reoptimiser(day, self.planner)
        self._repairer = Repairer(day, options)
        self._tick_length = (day.span.closes - day.span.opens) / policy.ticks
        self._now = day.span.opens
        self._caution = 0.0  # added to the latency while plans come too late
        self._urgent = False
        self._issued = self._replanned = -inf
        self._idle = False
        self._searched_seconds = 0.0  # since the last news, or since the slots were last looked to
        if day.state.serial:
            day.request_replan(Cause("resumed", "the dispatcher resumed"))
        else:
            day.request_replan(Cause("start", "the day's first plan"))

    @property
    def ticks(self) -> int:
        return self.day.state.ticks

    @property
    def next_tick(self) -> float:
        return self.day.span.opens + self.ticks * self._tick_length

    @property
    def due(self) -> float:
        """When the search must have its plan: in time for it to reach the vans at the next tick, if the news allows."""
        searched = self._replanned + _SEARCH_AFTER_NEWS * self.latency if self.ticks else -inf
        return max(self.next_tick - self.latency, min(searched, self.next_tick + self._tick_length / 2))

    @property
    def idle(self) -> bool:
        """There is nothing to search for. A plan that is released is left as it is until the day opens."""
        if not self.ticks and self.day.is_released:
            return True
        return self._idle or (self.ticks > 0 and not self.day.policy.reoptimize)

    @property
    def exhausted(self) -> bool:
        """More search is unlikely to find anything, until there is news."""
        return self._reoptimiser.exhausted

    def validate(self, event: events.Event, now: float) -> bool:
        """Raises InputError for an event that cannot be. False if it would change nothing."""
        if not isinstance(event, events.Reading | events.OrderPlaced):
            hold_back_vans(self.day, now)
            self._tracker.update(now, at_once=True)
        return commands.validate(self.day, event, now)

    def handle(self, event: events.Event, now: float) -> bool:
        """Validate an event and take it in, without planning. False if it changes nothing."""
        if not self.validate(event, now):
            return False
        if isinstance(event, events.Reading):
            self._urgent |= bool(event.done or event.failed)
            return self._tracker.take(event, now)
        commands.apply(self.day, event, now)
        if not isinstance(event, events.PlugReported) or event.power is event.meter is None:
            self._night.look_again()
        return True

    def roads_changed(self) -> None:
        """The problem's travel gives other answers than it did."""
        for van in self.day.working():
            retime_after(self.day, van, van.itinerary.committed)
        self.day.request_replan(Cause("roads", "travel times came from the road network"))

    def has_news(self, now: float) -> bool:
        """Hold the vans against their timetables. True if the plan must be made again."""
        self._now = now
        hold_back_vans(self.day, now)
        self._tracker.update(now)
        if self.day.state.yesterday:
            self.yesterday = end_night_shifts(self.day, now) or self.yesterday
        self._night.update(now)
        if self.day.retimed:  # by another charge for the morning
            self._tracker.update(now)
        return bool(self.day.causes)

    def step(self, now: float, *, show_progress: bool = True) -> Candidate | None:
        """Bring the day up to `now`, and return a new plan if there is cause for one.

        With `show_progress`, it is cause enough that a van has finished a stop.
        """
        day, first = self.day, self._issued == -inf
        if self.has_news(now):
            candidate = self._replan(now, tuple(day.causes.values()))
            # A tick that is due can wait for the search to see the new plan.
            if not first and now >= self.next_tick + self._tick_length:
                self._tick(now)
            return candidate
        if now >= self.due:
            improved = self.review(now)
            self._tick(now)
            if improved:
                return improved
        elif self._searched_seconds >= _SEARCH_BEFORE_SLOTS_SECONDS or (self._searched_seconds and self.exhausted):
            self._searched_seconds = 0.0
            promise_slots(day, now, searched=True)
        if day.progressed and show_progress and (self._urgent or now >= self._issued + day.minute):
            candidate = self._issue(now, self._residual(now), (Cause("progress", "the vans drove on"),))
            if not check(day.base, candidate):
                return candidate
            return self._replan(now, (Cause("late", "the vans' times have moved"),))
        return None

    def search(self, budget: Budget, left: Budget | None = None) -> bool:
        """Look for a better plan. `left` is all that remains until it is `due`, this slice included."""
        self._repairer.tick_budget = budget
        if self.idle or self.day.causes:
            return False
        if self._reoptimiser.residual is None:
            at = max(self._now, self.due + self.latency / 2)  # the tick may come a little late
            residual = self._residual(at)
            self._idle = not residual.problem.orders or not residual.problem.vehicles
            if self._idle:
                return False
            self._reoptimiser.begin(residual, self._anticipate(residual, self._now))
            if left and left != budget:  # setting up was this slice, so that no order waits behind both
                return not self.day.policy.warm
        self._searched_seconds += budget.seconds or 0.0
        return self._reoptimiser.search(budget, left)

    def review(self, now: float) -> Candidate | None:
        """Adopt the search's best plan, if it is worth the drivers' trouble."""
        day = self.day
        if day.causes or (proposal := self._reoptimiser.proposal()) is None:
            return None
        residual = self._residual(now)
        routes = [Route(r.vehicle, r.stops[residual.fixed.get(r.vehicle, 0) + 1 :]) for r in proposal]
        if not stops_moved(residual.routes, routes):
            return None
        foreseen = self._anticipate(residual, now)
        present = without_idle_time(residual.problem, residual.in_force())
        better = self._repairer.timed(foreseen, routes)
        plan = accepted_part(foreseen, present, better, is_first=not self.ticks)
        if plan is None or runs_flat(plan) or any(dead_ends(day, residual, plan)):
            return None
        cause = Cause("improved", "the search found a better plan")
        if foreseen.expects_more and rank(foreseen.plain, plan) > rank(foreseen.plain, present):
            cause = Cause("forecast", "room was made for the orders still expected")
        return self._adopt(now, residual, plan, (cause,))

    def quote(self, order: Order, now: float) -> Quote:
        """What taking this order would mean. Nothing changes."""
        if order.id in self.day.orders:
            raise InputError(f"id: there is already an order {order.id}")
        if self.day.is_for_later(order):
            return Quote(False, reason="window", detail="it is for a later day, which has no plan yet")
        order = replace(order, release=max(order.release, now))
        before = self._residual(now)
        bound = before.bonds.bind(checked_links(self.day, order))
        if isinstance(bound, Order):
            bound = cut_off([bound], before.set_aside, before.locked.orders if before.locked else ()).get(
                order.id, bound
            )
        if isinstance(bound, Unserved):
            return Quote(False, reason=bound.reason, detail=bound.detail)
        order = bound
        residual = before.with_order(order)
        plan = self._repair(residual, now)
        routes = use_idle_time(self.day, residual.problem, plan.routes, self._forecast)
        return quote_from(self.day, before, order, replace(plan, routes=tuple(routes)), now)

    def view(self, now: float) -> View:
        return view(self.day, now)

    def finished(self, now: float) -> bool:
        """The shifts are over, and every van is home or will not get there."""
        day = self.day
        out = (van for van in day.working() if not van.halted and not van.itinerary.home)
        due = (van.overdue[1] if van.overdue else van.itinerary.stops[-1].arrive for van in out)
        return now >= day.span.closes and all(at + day.silence < now for at in due)

    def save(self) -> bytes:
        return pack(self.day.state)

    def _tick(self, now: float) -> None:
        day = self.day
        day.state.ticks = max(self.ticks + 1, floor((now - day.span.opens) / self._tick_length) + 1)
        promise_slots(day, now, searched=True)
        self._reoptimiser.tick()
        self._repairer.searched = {van.id for van in day.working()}
        self._idle = False
        self._caution /= 2

    def _residual(self, now: float) -> Residual:
        return without_locked_vans(self.day, self._rest_of_day(now))

    def _rest_of_day(self, now: float) -> Residual:
        day = self.day
        if not self.ticks:
            # The first plan is rough. In a day that has already opened, no van leaves before the search has seen it.
            return residual_problem(day, now if now <= day.span.opens else now + day.minute / 4, now)
        free = now + self.latency + self._caution
        return residual_problem(day, free, free + day.policy.freeze_minutes * day.minute)

    def _anticipate(self, residual: Residual, now: float) -> Anticipation:
        if self._forecast:
            self._forecast.look_ahead(now)
        return anticipate(self.day, residual, self._forecast)

    def _repair(self, residual: Residual, now: float) -> TimedPlan:
        next_tick = self.due + 2 * self.latency + self._caution
        return self._repairer.repair(residual, self._anticipate(residual, now), next_tick, is_live=self.latency > 0)

    def _replan(self, now: float, causes: tuple[Cause, ...]) -> Candidate:
        self._replanned = now
        self._searched_seconds = 0.0
        if any(cause.kind == "missed_plan" for cause in causes) and self.latency:
            self._caution = min(self._tick_length, max(2 * self._caution, self.latency / 2))
        if self.ticks or any(cause.kind == "new_order" for cause in causes):
            promise_planned_orders(self.day)
        while True:
            residual = self._residual(now)
            residual, plan = never_flat(residual, self._repair(residual, now))
            if not call_off_dead_ends(self.day, residual, plan, now):
                return self._adopt(now, residual, plan, causes)

    def _adopt(self, now: float, residual: Residual, plan: TimedPlan, causes: tuple[Cause, ...]) -> Candidate:
        day = self.day
        flat = (name for name in residual.stranded if not day.vans[name].halted)
        causes = (*(Cause("stranded", f"{van_name(name)} cannot reach any charger", name) for name in flat), *causes)
        apply_plan(day, residual, use_idle_time(day, residual.problem, plan.routes, self._forecast))
        end_spent_locks(day, residual)
        self._note_reasons(residual, plan, causes)
        if self.ticks:
            promise_planned_orders(day)
        if self.ticks or any(cause.kind == "new_order" for cause in causes):
            promise_slots(day, now, searched=self.idle)
        day.causes.clear()
        self._night.look_again()  # it must make way for the new routes' charging stops
        self._repairer.lateness = plan.summary.lateness
        self._reoptimiser.plan_changed()
        self._idle = False
        if join_repeated_stops(day, residual):
            residual = self._residual(now).with_locked_vans().with_starts_of(residual.with_locked_vans())
        self._tracker.published = {van.id: van.itinerary.ahead for van in day.working()}
        return self._issue(now, residual, causes)

    def _note_reasons(self, residual: Residual, plan: TimedPlan, causes: tuple[Cause, ...]) -> None:
        """An order keeps the reason for which it was first left out; later it would only be "too late"."""
        day = self.day
        keep_reasons = not (residual.problem.vehicles and any(cause.kind in _NEW_CHANCES for cause in causes))
        keep_reasons &= all(cause.kind != "breakdown" for cause in causes)
        unserved = {
            entry.id: awaiting_next_shift(day, entry)
            or residual.bonds.explain(entry)
            or needs_halted_van(day, entry)
            or needs_locked_van(day, residual, entry)
            or entry
            for entry in plan.unserved
        }
        for name, record in day.orders.items():
            is_lasting = record.unserved is not None and record.unserved.reason not in ("link", "prize")
            if not (keep_reasons and is_lasting and name in unserved):
                record.unserved = unserved.get(name) or residual.set_aside.get(name)

    def _issue(self, now: float, residual: Residual, causes: tuple[Cause, ...]) -> Candidate:
        day = self.day
        residual = residual.with_locked_vans()
        day.state.serial += 1
        day.progressed = self._urgent = False
        self._issued = now
        note_history(day, now)
        note_planned_times(day)
        courses = []
        for van in day.vans.values():
            van.brief(now)
            if stops := van.itinerary.stops:
                fixed, vehicle = residual.fixed.get(van.id, 0), residual.problem.vehicle_by_id.get(van.id)
                courses.append(Course(van.vehicle, stops, van.itinerary.done, fixed, vehicle, bool(van.halted)))
        orders = tuple(residual.problem.order_by_id.get(order.id, order) for order in day.todays_orders())
        waiting = tuple(van.id for van in day.vans.values() if day.awaits_release(van))
        plan = tuple(courses), tuple(day.unserved()), whole_day(day)
        return Candidate(now, day.state.serial, causes, *plan, orders, residual.problem.chargers, waiting)

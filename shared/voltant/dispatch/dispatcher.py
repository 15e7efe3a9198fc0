"""The dispatcher: it is handed events and the time, and returns plans. It has no clock and no sockets."""

from collections.abc import Sequence
from math import floor, inf

from msgspec.structs import replace

from voltant.colony.options import Budget, SearchOptions
from voltant.colony.planner import Planner
from voltant.dispatch import desk, events, reporting, watching
from voltant.dispatch.candidate import Candidate, Cause, check
from voltant.dispatch.changes import van_name
from voltant.dispatch.forecast import Forecast
from voltant.dispatch.improving import Improver
from voltant.dispatch.policy import Policy
from voltant.dispatch.posing import Pose, as_candidate, pose, splice
from voltant.dispatch.repairing import Repairer, never_flat
from voltant.dispatch.rollover import next_day
from voltant.dispatch.stability import stops_moved, worth_publishing
from voltant.dispatch.state import Day, pack
from voltant.dispatch.timetable import retime_after
from voltant.dispatch.tracking import take_reading
from voltant.dispatch.view import Quote, View
from voltant.dispatch.waiting import use_spare_time
from voltant.errors import InputError
from voltant.model.evaluate import evaluate
from voltant.model.plan import Plan, Route, Stop, Unserved
from voltant.model.problem import Order, Problem

_DEFAULT = Policy()
_SEARCH_AFTER_NEWS = 1.5  # latencies; in a fast replay, a tick just after an order would have nothing to publish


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
        self._day = day = Day(problem, policy, saved)
        self.latency, self.planner = latency, planner or Planner(options)
        self.report_progress = True  # also return a plan when vans have only finished stops
        foresees = policy.anticipation > 0 and policy.reoptimize and options.profile != "paper"
        forecast = Forecast(day, history, options.seed) if foresees else None
        self._improver = Improver(day, self.planner, forecast)
        self._repairer = Repairer(day, options)
        self._tick_length = (day.span.closes - day.span.opens) / policy.ticks
        self._now = day.span.opens
        self._caution = 0.0  # added to the latency while plans come too late
        self._heard: dict[str, bool] = {}  # vans with new readings -> one of them had a charge
        self._urgent = False
        self._watched = self._issued = self._replanned = -inf
        self._published: dict[str, Sequence[Stop]] = {}
        self._idle = False
        day.blame(Cause("resumed", "the dispatcher resumed") if saved else Cause("start", "the day's first plan"))

    @property
    def ticks(self) -> int:
        return self._day.state.ticks

    @property
    def next_tick(self) -> float:
        return self._day.span.opens + self.ticks * self._tick_length

    @property
    def due(self) -> float:
        """When the search must have its plan: in time for it to reach the vans at the next tick, if the news allows."""
        searched = self._replanned + _SEARCH_AFTER_NEWS * self.latency if self.ticks else -inf
        return max(self.next_tick - self.latency, min(searched, self.next_tick + self._tick_length / 2))

    @property
    def idle(self) -> bool:
        """There is nothing to search for."""
        return self._idle or (self.ticks > 0 and not self._day.policy.reoptimize)

    def handle(self, event: events.Event, now: float) -> bool:
        """Take an event in, without planning. False if it changes nothing; InputError if it cannot be."""
        day = self._day
        if not isinstance(event, events.Reading | events.OrderPlaced):
            for van in day.working():
                watching.carry_on(day, van, now)
        match event:
            case events.Reading():
                if (van := day.van(event.vehicle)).stops and event.progress is None:
                    watching.carry_on(day, van, min(now, event.time))
                if news := take_reading(day, event, now):
                    self._heard[event.vehicle] = self._heard.get(event.vehicle, False) or event.soc is not None
                    self._urgent |= event.done is not None
                return news
            case events.OrderPlaced():
                return desk.place_order(day, event.order, now)
            case events.OrderChanged():
                return desk.change_order(day, event.order, now)
            case events.OrderCancelled():
                return desk.cancel_order(day, event.id)
            case events.OrderPinned():
                return desk.pin_order(day, event.id, event.vehicle)
            case events.VehicleChanged():
                return desk.change_vehicle(day, event.vehicle)
            case events.ChargerChanged():
                return desk.change_charger(day, event.id, event.in_service)

    def roads_changed(self) -> None:
        """The problem's travel gives other answers than it did."""
        for van in self._day.working():
            retime_after(self._day, van, van.left)
        self._day.blame(Cause("roads", "travel times came from the road network"))

    def step(self, now: float) -> Candidate | None:
        """Bring the day up to `now`, and return a new plan if there is cause for one."""
        day, first = self._day, self._issued == -inf
        if self.has_news(now):
            candidate = self._replan(now, tuple(day.causes.values()))
            if first or now < self.next_tick + self._tick_length:
                return candidate  # a tick that is due can wait for the search to see the new plan
            self._tick(now)
            return candidate
        if now >= self.due:
            improved = self.review(now)
            self._tick(now)
            if improved:
                return improved
        if day.progressed and self.report_progress and (self._urgent or now >= self._issued + day.minute):
            causes = (Cause("progress", "the vans drove on"),)
            candidate = self._issue(now, self._pose(now), causes)
            return self._replan(now, causes) if check(day.base, candidate) else candidate
        return None

    def search(self, budget: Budget, left: Budget | None = None) -> bool:
        """Look for a better plan. `left` is all that remains until it is `due`, this slice included."""
        self._repairer.tick_budget = budget
        if self.idle or self._day.causes:
            return False
        if self._improver.posed is None:
            at = max(self._now, self.due + self.latency / 2)  # the tick may come a little late
            posed = self._pose(at)
            self._idle = not posed.problem.orders or not posed.problem.vehicles
            if self._idle:
                return False
            self._improver.begin(posed, at)
        return self._improver.search(budget, left)

    def review(self, now: float) -> Candidate | None:
        """Adopt the search's best plan, if it is worth the drivers' trouble."""
        day = self._day
        if day.causes or (proposal := self._improver.proposal()) is None:
            return None
        posed = self._pose(now)
        routes = [
            Route(route.vehicle, route.stops[posed.fixed.get(route.vehicle, 0) + 1 :]) for route in proposal.routes
        ]
        moved = stops_moved(posed.routes, routes)
        if moved == 0:
            return None
        problem, present = posed.for_search(), posed.in_force()
        plan = self._repairer.mended(posed, routes).plan()
        old, new = (self._improver.standing(problem, either) for either in (present, plan))
        if new > old or (new == old and proposal.saving <= 0):
            return None
        bar = day.policy.min_saving if self.ticks else 0.0
        foreseen = self._improver.expecting and now >= self.due and (new < old or proposal.saving > bar * moved)
        if bar:
            until = now + self._improver.look_ahead if foreseen else -inf
            part = worth_publishing(
                problem, present.routes, plan.routes, min_saving=bar, ranks_higher=new < old, until=until
            )
            if new == old and not stops_moved(posed.routes, part):
                return None
            if stops_moved(part, plan.routes):
                partial, faults = evaluate(problem, Plan(tuple(part), plan.unserved))
                if not faults and self._improver.standing(problem, partial) <= new:  # old and new may clash at a plug
                    plan = partial
        if new < old or present.summary.cost - plan.summary.cost > bar * stops_moved(posed.routes, plan.routes):
            cause = Cause("improved", reporting.gain(problem, present.summary, plan.summary))
        elif foreseen:
            cause = Cause("forecast", "this leaves room for the orders still expected")
        else:
            return None
        return self._adopt(now, posed, plan, (cause,))

    def quote(self, order: Order, now: float) -> Quote:
        """What taking this order would mean. Nothing changes."""
        if order.id in self._day.state.orders:
            raise InputError(f"id: there is already an order {order.id}")
        if self._day.is_for_later(order):
            return Quote(False, reason="window", detail="it is for a later day, which has no plan yet")
        posed = self._pose(now).with_order(replace(order, release=max(order.release, now)))
        return reporting.quote(order.id, posed.in_force(), self._repair(posed))

    def view(self, now: float) -> View:
        return reporting.view(self._day, now)

    def driven(self) -> Plan:
        """The day so far, as telemetry tells it."""
        return reporting.driven(self._day)

    def known_problem(self) -> Problem:
        return reporting.known_problem(self._day)

    def finished(self, now: float) -> bool:
        """The shifts are over, and every van is home or will not get there."""
        day = self._day
        return now >= day.span.closes and all(
            van.home or van.halted or (van.stops[-1].arrive or 0.0) + day.silence < now for van in day.working()
        )

    def save(self) -> bytes:
        return pack(self._day.state)

    def next_day(self) -> tuple[Problem, tuple[Unserved, ...]]:
        """Tomorrow's problem, and the orders that end with today unserved."""
        return next_day(self._day)

    def has_news(self, now: float) -> bool:
        """Hold the vans against their timetables. True if the plan must be made again."""
        day, self._now = self._day, now
        if day.causes or now >= self._watched + day.minute / 4:
            self._watched = now
            for van in day.working():
                watching.carry_on(day, van, now)
        for name, new_soc in self._heard.items():
            watching.estimate(day, day.state.vans[name], now, new_soc)
        for name in day.retimed if day.policy.reoptimize else ():
            watching.judge(day, day.state.vans[name], self._published.get(name, ()))
        for van in day.working() if day.causes else ():
            watching.drop_void_stops(day, van, now)
        self._heard.clear()
        day.retimed.clear()
        return bool(day.causes)

    def _tick(self, now: float) -> None:
        day = self._day
        day.state.ticks = max(self.ticks + 1, floor((now - day.span.opens) / self._tick_length) + 1)
        self._improver.tick()
        self._repairer.searched = {van.vehicle.id for van in day.working()}
        self._idle, self._caution = False, self._caution / 2

    def _pose(self, now: float) -> Pose:
        day = self._day
        if not self.ticks:
            # The first plan is rough. In a day that has already opened, no van leaves before the search has seen it.
            return pose(day, now if now <= day.span.opens else now + day.minute / 4, now)
        free = now + self.latency + self._caution
        return pose(day, free, free + day.policy.freeze_minutes * day.minute)

    def _repair(self, posed: Pose) -> Plan:
        return self._repairer.repair(posed, self.due + 2 * self.latency + self._caution, hurried=self.latency > 0)

    def _replan(self, now: float, causes: tuple[Cause, ...]) -> Candidate:
        day, self._replanned = self._day, now
        if any(cause.kind == "missed_plan" for cause in causes) and self.latency:
            self._caution = min(self._tick_length, max(2 * self._caution, self.latency / 2))
        if self.ticks or any(cause.kind == "new_order" for cause in causes):
            day.state.promised.update(day.planned())
        posed = self._pose(now)
        return self._adopt(now, posed, self._repair(posed), causes)

    def _adopt(self, now: float, posed: Pose, plan: Plan, causes: tuple[Cause, ...]) -> Candidate:
        day, state = self._day, self._day.state
        posed, plan = never_flat(posed, plan)
        flat = (name for name in posed.stranded if not state.vans[name].halted)
        causes = (*(Cause("stranded", f"{van_name(name)} cannot reach any charger", name) for name in flat), *causes)
        if any(cause.kind in ("vehicle_joined", "vehicle_changed", "repaired", "charger_back") for cause in causes):
            state.unserved = {}
        splice(day, posed, use_spare_time(day, posed.problem, plan.routes, self._improver.expecting))
        # An order keeps the reason for which it was first left out; later it would only be "too late".
        state.unserved = {entry.id: state.unserved.get(entry.id, entry) for entry in plan.unserved} | posed.set_aside
        if self.ticks:
            state.promised.update(day.planned())
        day.causes.clear()
        self._repairer.lateness = plan.summary.lateness
        self._improver.posed, self._idle = None, False
        return self._issue(now, posed, causes)

    def _issue(self, now: float, posed: Pose, causes: tuple[Cause, ...]) -> Candidate:
        day = self._day
        day.state.serial += 1
        candidate = as_candidate(day, posed, now, causes)
        if causes[0].kind != "progress":
            self._published = {course.vehicle.id: course.stops for course in candidate.courses}
        day.progressed, self._urgent, self._issued = False, False, now
        return candidate

"""The optimizer's loop: take in messages, propose a plan if there is a new one, search for a moment.

Whatever raises in it, the last good plan stays and the loop goes on.
"""

import gc
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

import msgspec
from msgspec.structs import replace

from voltant.dispatch.night.output import night_message
from voltant.dispatch.office.edits import EditReport
from voltant.dispatch.output.plan import Candidate
from voltant.dispatch.output.record import day_record
from voltant.dispatch.output.view import View
from voltant.solver.options import Budget
from voltant.solver.planner import Planner
from voltant.travel.roads import refresh
from voltant.wire.codec import encode
from voltant.wire.outbound import Alert, SearchProgress
from voltant.wire.topics import INBOUND
from voltant_services.optimizer.archive import record_day, remove_days_before
from voltant_services.optimizer.delivery import Delivery
from voltant_services.optimizer.intake import Intake
from voltant_services.optimizer.recovery import Blamed, describe_error
from voltant_services.optimizer.snapshots import warm_up, write_snapshot
from voltant_services.optimizer.store import Store
from voltant_services.runtime.folder import write_private
from voltant_services.runtime.inner import OUTLOOK, PROPOSAL, Outlook, Proposal, has_estimates
from voltant_services.runtime.journal import NotStoredError
from voltant_services.runtime.pacing import Every, Share
from voltant_services.runtime.process import Process, load_stored

_SLICE_SECONDS = 0.01
_SLOW_SLICE_SECONDS = 0.1  # between two slices, once a small plan has long been the best found
_IDLE_SECONDS = 0.02  # that the loop waits for a message, with nothing else to do
_FIRST_SEARCH_SECONDS = 0.5
_LONGEST_ANNEALING_SECONDS = 10.0  # on the wall clock a tick is minutes away, and gains should come sooner
_DRAFT_SLICE_SECONDS = 0.02
_DRAFT_MARGIN_SECONDS = 5.0
# Shares of the time. In a large day, orders would otherwise wait behind one of these after the other.
_REVIEW_SHARE = 0.05
_PROGRESS_SHARE = 0.05  # plans that only show finished stops
_OUTLOOK_SHARE = 0.05
_QUIET_SECONDS = 1.0
_REPORT_SECONDS = 0.3
_RETRY_SECONDS = 2.0  # after planning or searching has failed
_ALERT_SECONDS = 60.0  # for a failure that has not come again
_LAST_WORD_SECONDS = 5.0  # that a replay waits for vans whose reports are on their way


class Optimizer:
    def __init__(self, process: Process, planner: Planner) -> None:
        self._process = process
        self._store = Store(process, planner)
        self._bus = process.connect([*INBOUND, "plan"])
        self._intake = Intake(process, self._bus, self._store, self._recover)
        self._delivery = Delivery()
        self._proposal: Proposal | None = None
        self._view: View | None = None
        self._sent = b""
        self._unstored = self._improved = False
        self._failure: tuple[float, str] | None = None  # the last exception, and when it came
        self._retry_at: dict[str, float] = {}
        self._over_at: float | None = None
        self._slow_slices = Every(_SLOW_SLICE_SECONDS)
        self._share = Share(process.settings.live.search_share)
        self._review_share = Share(_REVIEW_SHARE)
        self._progress_share = Share(_PROGRESS_SHARE)
        self._outlook_share = Share(_OUTLOOK_SHARE)
        self._ticks = 0
        self._night_shown = 0
        self._night_repeats = Every(2)
        self._proposed_at = self._draft_again_at = 0.0
        self._refreshes = Every(1)
        self._pace = time.monotonic(), 0
        self._reviews, self._repeats, self._outlooks, self._checkpoints = Every(1), Every(0.25), Every(0.5), Every(5)

    def serve(self) -> None:
        process = self._process
        self._begin()
        while process.running():
            working = not (self._unstored or self._intake.closed or self._failing)
            dispatcher = self._store.dispatcher
            searching = working and not dispatcher.idle and (not dispatcher.exhausted or self._slow_slices.due())
            drafting = working and self._leaves_time()
            busy = searching or (drafting and self._store.drafts.searching)
            self._receive(min(self._share.rest, _IDLE_SECONDS) if busy else _IDLE_SECONDS)
            self._attempt(self._plan)
            self._intake.answer_questions()
            self._keep_house()
            if self._share.rest:
                continue
            with self._share.working():
                if searching and not self._bus.inbox.poll(0):
                    self._attempt(self._search)
                if drafting and not self._bus.inbox.poll(0):
                    self._draft()
        if process.mode.day_seconds is None:
            self._attempt(lambda: self._record(archive=False))

    @property
    def _failing(self) -> bool:
        return any(at > time.monotonic() for at in self._retry_at.values())

    def _attempt(self, work: Callable[[], object]) -> None:
        """If it raises and nothing can be set aside for that, it is left alone for a while."""
        if time.monotonic() < self._retry_at.get(work.__name__, 0.0):
            return
        try:
            work()
        except Exception:
            if not self._recover():
                self._retry_at[work.__name__] = time.monotonic() + _RETRY_SECONDS

    def _recover(self) -> list[Blamed]:
        error = sys.exception()
        assert error is not None
        self._process.warn("planning_failed", error=describe_error(error), exc_info=True)
        blamed = self._store.recover()
        self._failure = None if blamed else (time.monotonic(), describe_error(error))
        if self._store.fault:
            self._process.trouble = f"planning fails, and the last good plan stays: {self._store.fault}"
        return blamed

    def _receive(self, seconds: float) -> None:
        messages = self._bus.receive(seconds)
        for topic, payload in messages:
            if topic == "plan":
                self._delivery.hear(payload, self._store.now(), self._process.clock.rate)
        self._intake.take([message for message in messages if message.topic != "plan"])

    def _begin(self) -> None:
        process, store = self._process, self._store
        warm_up(process, store.dispatcher.planner)
        self._remove_old_days()
        if store.has_edits:
            self._take_edits()
        if store.resumed:
            # The vans have driven on. Planning before they have reported would only make a plan that comes too late.
            deadline = time.monotonic() + _REPORT_SECONDS
            while (left := deadline - time.monotonic()) > 0:
                self._receive(left)
        self._attempt(self._plan if store.resumed else self._plan_the_morning)
        # A full collection would otherwise walk through all of numba, and hold up an order for a tenth of a second.
        gc.collect()
        gc.freeze()
        process.ready()

    def _take_edits(self) -> None:
        """They are meant for the day that it is now."""
        process, store = self._process, self._store
        try:
            for _ in range(process.day() - store.day):
                self._turn_day()
            if process.day() > store.day:
                raise NotStoredError(process.trouble or "the new day cannot be stored")
            report = store.take_edits()
        except Exception as error:
            process.log.error("edits_failed", exc_info=True)
            report = EditReport(refused=[f"nothing has changed ({describe_error(error)}); the next start tries again"])
        process.log.info("edits_taken", applied=len(report.applied), refused=len(report.refused))
        with suppress(OSError):
            write_private(process.folder.edit_report, msgspec.json.encode(report))

    def _plan_the_morning(self) -> None:
        dispatcher, now = self._store.dispatcher, self._store.now
        rough = dispatcher.step(now())
        budget = Budget(_FIRST_SEARCH_SECONDS * self._process.settings.live.search_share)
        dispatcher.search(budget, budget)
        best = dispatcher.review(now())
        self._propose(replace(best, causes=rough.causes) if best and rough else rough)

    def _plan(self) -> None:
        store = self._store
        if self._unstored or self._intake.closed:
            return
        if self._process.day() > store.day:
            self._turn_day()
        dispatcher = store.dispatcher
        dispatcher.latency = self._delivery.seconds * self._process.clock.rate
        if refresh(store.problem.travel):
            dispatcher.roads_changed()
            store.drafts.forget()
        candidate = dispatcher.step(store.now(), show_progress=False)
        store.fault = None
        if dispatcher.yesterday and record_day(
            self._process, day_record(dispatcher.yesterday), archive=True, again=True
        ):
            dispatcher.yesterday = None
        self._propose(candidate)
        if dispatcher.day.progressed and not self._progress_share.rest:
            with self._progress_share.working():
                self._propose(dispatcher.step(store.now()))
        if self._improved and not self._review_share.rest and self._reviews.due():
            self._improved = False
            with self._review_share.working():
                self._propose(dispatcher.review(store.now()))
        if dispatcher.day.has_new_slots:
            self._store_and_send()

    def _search(self) -> None:
        dispatcher, rate = self._store.dispatcher, self._process.clock.rate
        left = (dispatcher.due - self._store.now()) / rate if rate else _FIRST_SEARCH_SECONDS
        left = left % _LONGEST_ANNEALING_SECONDS if 0 < left < 1e9 else 0.0
        left = max(_SLICE_SECONDS, left * self._process.settings.live.search_share)
        self._improved |= dispatcher.search(Budget(_SLICE_SECONDS), Budget(left))

    def _leaves_time(self) -> bool:
        """Today's plan has stood for a moment and its next tick is not near, so later days may share the search."""
        dispatcher = self._store.dispatcher
        now = time.monotonic()
        quiet_from = max(self._proposed_at, self._intake.imported_at) + _QUIET_SECONDS
        if dispatcher.day.date is None or now < max(quiet_from, self._draft_again_at):
            return False
        return dispatcher.idle or dispatcher.due - self._store.now() > _DRAFT_MARGIN_SECONDS * self._process.clock.rate

    def _draft(self) -> None:
        """A draft that fails is no reason to doubt today's state."""
        drafts, today = self._store.drafts, self._store.dispatcher.day
        try:
            if self._refreshes.due():
                drafts.refresh(today)
            drafts.search(today, _DRAFT_SLICE_SECONDS)
        except Exception as error:
            self._process.warn("drafting_failed", error=describe_error(error), exc_info=True)
            drafts.forget()
            self._draft_again_at = time.monotonic() + _ALERT_SECONDS

    def _propose(self, candidate: Candidate | None) -> None:
        if candidate:
            problem = self._store.problem
            self._proposal = Proposal(self._store.day, candidate, has_estimates(problem, candidate))
            self._delivery.expect(problem, candidate.now)
            if candidate.causes[0].kind != "progress":
                self._proposed_at = time.monotonic()
            if candidate.causes[0].kind != "new_order":
                self._outlooks.bring_forward()  # a finished stop leaves the plan, and is nowhere until `fleet` has it
            self._store_and_send()

    def _store_and_send(self) -> None:
        """No van may follow a plan that a restarted optimizer would not know of."""
        try:
            self._store.checkpoint()
        except NotStoredError as error:
            self._process.warn("writes_failed", error=str(error))
            self._process.trouble = f"orders and plans cannot be stored: {error}"
            self._unstored = True
            return
        self._process.trouble = None
        self._unstored = False
        if self._proposal:
            self._sent = encode(self._proposal)
            self._bus.send(PROPOSAL, self._sent)

    def _keep_house(self) -> None:
        dispatcher = self._store.dispatcher
        if dispatcher.ticks != self._ticks:
            self._ticks = dispatcher.ticks
            self._attempt(self._snapshot)
        if self._repeats.due():
            self._attempt(self._finish)
            # Only a state that has been planned with is known to be good.
            if self._unstored or (not self._store.dispatcher.day.causes and self._checkpoints.due()):
                self._store_and_send()
            elif self._sent:
                self._bus.send(PROPOSAL, self._sent)
        if not self._outlook_share.rest and self._outlooks.due():
            with self._outlook_share.working():
                self._attempt(self._look)
                self._show()
            self._attempt(self._show_night)

    def _snapshot(self) -> None:
        write_snapshot(self._process, self._store.dispatcher.planner)

    def _look(self) -> None:
        self._view = self._store.dispatcher.view(self._store.now())

    def _show_night(self) -> None:
        """When it is new, and now and then for a process that has restarted."""
        day = self._store.dispatcher.day
        night = day.state.night
        if (night.version or night.plugs) and (night.version != self._night_shown or self._night_repeats.due()):
            self._night_shown = night.version
            self._bus.send("night", night_message(day, self._store.now()))

    def _show(self) -> None:
        if (view := self._view) is None:
            return
        dispatcher, (then, steps) = self._store.dispatcher, self._pace
        planner = dispatcher.planner
        self._pace = time.monotonic(), planner.steps
        speed = round(max(0, planner.steps - steps) / max(1e-3, self._pace[0] - then))
        progress = SearchProgress(planner.steps, planner.generations, speed, dispatcher.idle, planner.ants)
        self._process.counters["search_generations"] = planner.generations
        self._process.counters["search_ants"] = planner.ants
        if self._failure and time.monotonic() - self._failure[0] < _ALERT_SECONDS:
            text = (
                "planning fails, and the last good plan stays" if self._store.fault else "planning failed a moment ago"
            )
            view = replace(view, alerts=(Alert("planning", f"{text} ({self._failure[1]})"), *view.alerts))
        self._bus.send(OUTLOOK, Outlook(self._store.day, view, progress, self._intake.closed))
        self._process.gauges |= {
            "search_steps_per_second": speed,
            "plan_delivery_seconds": round(self._delivery.seconds, 3),
            "orders_unserved": view.summary.unserved,
            "vehicles_used": view.summary.vehicles,
            "readings_dropped": view.dropped_readings,
        }

    def _finish(self) -> None:
        process = self._process
        if not (process.is_last(self._store.day) and process.clock.runs and self._proposal) or self._unstored:
            return
        if not self._intake.closed and self._is_over():
            self._intake.closed = True
            self._store_and_send()
        if self._intake.closed and not process.finished:
            self._look()
            self._show()  # the run may be stopped before the next outlook is due
            process.finished = self._record(archive=False)

    def _is_over(self) -> bool:
        """In a fast replay, a van whose reports are held up for a moment would pass for one that has gone silent."""
        dispatcher = self._store.dispatcher
        if not dispatcher.finished(self._store.now()) or (dispatcher.day.progressed and not self._failing):
            return False
        self._over_at = self._over_at or time.monotonic()
        heard = (van for van in dispatcher.day.working() if van.heard.at is not None and not van.halted)
        if all(van.itinerary.home and van.itinerary.confirmed == van.itinerary.done for van in heard):
            return True
        return time.monotonic() - max(self._over_at, self._intake.heard_at) > _LAST_WORD_SECONDS

    def _turn_day(self) -> None:
        process, store = self._process, self._store
        store.dispatcher.has_news(store.now())  # so that the record has all that the clock and the vans have told
        if not self._record(archive=True):
            return
        try:
            given_up = store.turn_day()
        except NotStoredError:
            self._unstored = True
            return
        self._view = None
        self._remove_old_days()
        process.log.info("day_turned", day=store.day, carried=len(store.dispatcher.day.orders))
        for entry in given_up:
            process.counters["orders_given_up"] += 1
            process.log.warning("order_given_up", order=entry.id, reason=entry.reason)

    def _remove_old_days(self) -> None:
        process, today = self._process, self._store.dispatcher.day.date
        if today is None or not (kept := process.settings.live.keep_days):
            return
        try:
            for removed in remove_days_before(process.folder, today - timedelta(days=kept)):
                process.log.info("day_removed", date=str(removed))
            self._store.forget_set_aside_before(self._store.day - kept)
        except (OSError, sqlite3.Error) as error:
            process.warn("days_not_removed", error=str(error))

    def _record(self, archive: bool) -> bool:
        day = self._store.dispatcher.day
        stated = load_stored(self._process.folder).order_by_id if self._store.day == 0 else {}
        if not archive:  # no later day may follow, so the orders that were sent for one are listed too
            stated = stated | {name: record.order for name, record in day.orders.items()}
        return record_day(self._process, day_record(day, list(stated.values())), archive=archive)

"""The optimizer's loop: take in messages, propose a plan if there is a new one, search for a moment."""

import gc
import time

import msgspec

from voltant.colony.options import Budget
from voltant.colony.planner import Planner
from voltant.dispatch.candidate import Candidate
from voltant.dispatch.policy import day_span
from voltant.travel.roads import refresh
from voltant.wire.codec import encode
from voltant.wire.outbound import SearchProgress
from voltant.wire.topics import INBOUND
from voltant_services.optimizer.desk import Desk
from voltant_services.optimizer.ledger import Ledger
from voltant_services.optimizer.snapshots import warm_up, write_snapshot
from voltant_services.runtime.inner import OUTLOOK, PROPOSAL, REPORT, Outlook, Proposal, has_estimates
from voltant_services.runtime.journal import NotStoredError
from voltant_services.runtime.pacing import Every
from voltant_services.runtime.process import Process
from voltant_services.runtime.record import keeps_record, record_day

_SLICE_SECONDS = 0.01
_FIRST_SEARCH_SECONDS = 0.5
_LONGEST_ANNEALING_SECONDS = 10.0  # on the wall clock a tick is minutes away, and gains should come sooner
_REPORT_SECONDS = 0.3


class Optimizer:
    def __init__(self, process: Process, planner: Planner) -> None:
        self._process, self._ledger = process, Ledger(process, planner)
        self._bus = process.connect([*INBOUND, REPORT])
        self._desk = Desk(process, self._bus, self._ledger)
        self._proposal: Proposal | None = None
        self._sent = b""
        self._unstored = self._improved = False
        self._ticks, self._pace = 0, (time.monotonic(), 0)
        self._reviews, self._repeats, self._outlooks, self._checkpoints = Every(1), Every(0.25), Every(0.5), Every(5)

    def serve(self) -> None:
        process, ledger = self._process, self._ledger
        self._begin()
        while process.running():
            searching = not (ledger.dispatcher.idle or self._unstored or self._desk.closed)
            self._desk.take(self._bus.receive(0 if searching else 0.02))
            self._plan()
            self._desk.answer_quotes()
            self._keep_house()
            if searching and not self._bus.inbox.poll(0):
                self._search()
        if process.mode.day_seconds is None:
            self._record(archive=False)

    def _begin(self) -> None:
        process, ledger = self._process, self._ledger
        warm_up(process, ledger.dispatcher.planner)
        if ledger.resumed and process.mode.simulator:
            # The vans have driven on. Planning before they have reported would only make a plan that they refuse.
            deadline = time.monotonic() + _REPORT_SECONDS
            while (left := deadline - time.monotonic()) > 0:
                self._desk.take(self._bus.receive(left))
        if ledger.resumed:
            self._plan()
        else:
            rough = ledger.dispatcher.step(ledger.now())
            ledger.dispatcher.search(Budget(_FIRST_SEARCH_SECONDS), Budget(_FIRST_SEARCH_SECONDS))
            best = ledger.dispatcher.review(ledger.now())
            self._propose(msgspec.structs.replace(best, causes=rough.causes) if best and rough else rough)
        # A full collection would otherwise walk through all of numba, and hold up an order for a tenth of a second.
        gc.collect()
        gc.freeze()
        process.ready()

    def _plan(self) -> None:
        ledger = self._ledger
        if self._unstored or self._desk.closed:
            return
        if self._process.day() > ledger.day:
            self._turn_day()
        dispatcher = ledger.dispatcher
        dispatcher.latency = self._desk.delivery.seconds * self._process.clock.rate
        if refresh(ledger.problem.travel):
            dispatcher.roads_changed()
        self._propose(dispatcher.step(ledger.now()))
        if self._improved and self._reviews.due():
            self._improved = False
            self._propose(dispatcher.review(ledger.now()))

    def _search(self) -> None:
        dispatcher, rate = self._ledger.dispatcher, self._process.clock.rate
        left = (dispatcher.due - self._ledger.now()) / rate if rate else _FIRST_SEARCH_SECONDS
        left = max(_SLICE_SECONDS, left % _LONGEST_ANNEALING_SECONDS if 0 < left < 1e9 else 0.0)
        self._improved |= dispatcher.search(Budget(_SLICE_SECONDS), Budget(left))

    def _propose(self, candidate: Candidate | None) -> None:
        if candidate:
            self._proposal = Proposal(self._ledger.day, candidate, has_estimates(self._ledger.problem, candidate))
            self._store_and_send()

    def _store_and_send(self) -> None:
        """No van may follow a plan that a restarted optimizer would not know of."""
        try:
            self._ledger.checkpoint()
        except NotStoredError as error:
            self._process.warn("writes_failed", error=str(error))
            self._process.trouble, self._unstored = f"orders and plans cannot be stored: {error}", True
            return
        self._process.trouble, self._unstored = None, False
        if self._proposal:
            self._sent = encode(self._proposal)
            self._bus.send(PROPOSAL, self._sent)

    def _keep_house(self) -> None:
        dispatcher = self._ledger.dispatcher
        if dispatcher.ticks != self._ticks:
            self._ticks = dispatcher.ticks
            write_snapshot(self._process, dispatcher.planner)
        if self._repeats.due():
            self._finish()
            if self._unstored or self._checkpoints.due():
                self._store_and_send()
            elif self._sent:
                self._bus.send(PROPOSAL, self._sent)
        if self._outlooks.due():
            self._show()

    def _show(self) -> None:
        ledger, (then, steps) = self._ledger, self._pace
        planner, view = ledger.dispatcher.planner, ledger.dispatcher.view(ledger.now())
        self._pace = time.monotonic(), planner.steps
        speed = round(max(0, planner.steps - steps) / max(1e-3, self._pace[0] - then))
        progress = SearchProgress(planner.steps, planner.generations, speed, ledger.dispatcher.idle)
        self._bus.send(OUTLOOK, Outlook(ledger.day, view, progress, self._desk.closed))
        self._process.gauges |= {
            "search_steps_per_second": speed,
            "plan_delivery_seconds": round(self._desk.delivery.seconds, 3),
            "orders_unserved": view.summary.unserved,
            "vehicles_used": view.summary.vehicles,
            "readings_dropped": view.dropped_readings,
        }

    def _finish(self) -> None:
        process, ledger, now = self._process, self._ledger, self._ledger.now()
        if not (process.is_last(ledger.day) and process.clock.runs and self._proposal) or self._unstored:
            return
        if not self._desk.closed and now >= day_span(ledger.problem).closes and ledger.dispatcher.finished(now):
            self._desk.closed = True
            self._proposal = msgspec.structs.replace(self._proposal, final=True)
            self._store_and_send()
        if self._desk.closed and keeps_record(process) and not process.finished:
            process.finished = self._record(archive=False)

    def _turn_day(self) -> None:
        process, ledger = self._process, self._ledger
        if not self._record(archive=True):
            return
        try:
            given_up = ledger.turn_day()
        except NotStoredError:
            self._unstored = True
            return
        process.log.info("day_turned", day=ledger.day, carried=len(ledger.problem.orders))
        for entry in given_up:
            process.counters["orders_given_up"] += 1
            process.log.warning("order_given_up", order=entry.id, reason=entry.reason, detail=entry.detail)

    def _record(self, archive: bool) -> bool:
        dispatcher = self._ledger.dispatcher
        if not keeps_record(self._process):
            return True
        return record_day(self._process, dispatcher.known_problem(), dispatcher.driven(), archive=archive)

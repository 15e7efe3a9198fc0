"""Taking in messages. Each is validated, then journalled, then applied, and only then acknowledged."""

import time
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from voltant.dispatch.commands import consequences
from voltant.dispatch.events import ChargerChanged, DayReleased, Event
from voltant.dispatch.office.imports import judge
from voltant.dispatch.output.messages import answer, order_report
from voltant.dispatch.output.viewing import order_view
from voltant.dispatch.translate import to_event
from voltant.errors import InputError, ServerUnavailable, UnknownIdError
from voltant.formats.rows import order_from_row
from voltant.geocoding.background import STILL_LOOKING, Pending
from voltant.model.problem import MAX_ORDERS
from voltant.wire.codec import decode, refusal
from voltant.wire.inbound import ChargerChange, Import, Inbound, Lookup, QuoteRequest, Request, Telemetry
from voltant.wire.outbound import Ack, Imported, Refusal
from voltant.wire.unused import unused_beside_status, unused_fields
from voltant_services.optimizer import office
from voltant_services.optimizer.archive import find_order
from voltant_services.optimizer.recovery import Blamed, describe_error
from voltant_services.optimizer.store import Store
from voltant_services.optimizer.waiting import WaitingRoom
from voltant_services.runtime.bus import Bus, Message
from voltant_services.runtime.journal import NotStoredError
from voltant_services.runtime.process import Process

_ANSWERING_SECONDS = 0.5  # of one batch; orders must not wait behind a flood of questions
Question = QuoteRequest | Lookup | office.Question


class _Taken(NamedTuple):
    message: Message
    body: Inbound
    event: Event
    warnings: list[str]


class Intake:
    """`recover` is called while an unexpected exception is being handled."""

    def __init__(self, process: Process, bus: Bus, store: Store, recover: Callable[[], list[Blamed]]) -> None:
        self._process = process
        self._bus = bus
        self._store = store
        self._recover = recover
        # In order of arrival: what is to be journalled, and the readings that came in between.
        self._pending: list[_Taken] = []
        self._questions: list[tuple[Message, Question]] = []
        self._waiting = WaitingRoom(store.problem, lambda message: self._refuse(message, STILL_LOOKING, "unavailable"))
        self.imported_at = 0.0  # when a part of a sheet last came
        self.closed = False  # the replay is over
        self.heard_at = time.monotonic()  # when a van last reported a stop

    def take(self, messages: list[Message]) -> None:
        for message in chain(self._waiting.release(), messages):
            self._process.beat()
            try:
                body = decode(message.topic, message.payload)
                self._sort(message, body)
            except Pending as pending:
                self._waiting.hold(message, body, pending.future)
            except InputError as error:
                self._reject(message, error)
            except Exception as error:
                self._recover()
                self._refuse(message, f"it could not be taken in ({describe_error(error)})", "invalid")
        self._settle()

    def answer_questions(self) -> None:
        """Call it once the plan has taken in the messages that came with them."""
        questions, self._questions = self._questions, []
        deadline = time.monotonic() + _ANSWERING_SECONDS
        for message, asked in questions:
            try:
                if time.monotonic() > deadline:
                    self._refuse(message, "too many questions at once; send it again", "unavailable")
                elif isinstance(asked, Lookup):
                    self._look_up(asked)
                elif isinstance(asked, QuoteRequest):
                    self._quote(message, asked)
                else:
                    self._send_result(message, asked, office.answer(self._store, self._process.folder, asked))
            except Pending as pending:
                self._waiting.hold(message, asked, pending.future)
            except InputError as error:
                self._reject(message, error)
            except Exception as error:  # a question changes nothing, so there is nothing to recover
                self._process.log.error("question_failed", topic=message.topic, exc_info=True)
                self._refuse(message, f"it could not be answered ({describe_error(error)})", "invalid")

    def _quote(self, message: Message, asked: QuoteRequest) -> None:
        store = self._store
        order = order_from_row(self._waiting.without_waiting(store.problem), asked.row)
        dispatcher, order, now = office.quoting(store, order)
        reply = answer(dispatcher.day.base, asked.id, dispatcher.quote(order, now))
        self._bus.send("answer", replace(reply, ref=asked.ref, warnings=self._unused(message) or msgspec.UNSET))
        self._process.counters["quotes_answered"] += 1

    def _look_up(self, asked: Lookup) -> None:
        day = self._store.dispatcher.day
        if asked.id in day.orders:
            report = order_report(day.base, order_view(day, asked.id), day.orders[asked.id].history)
        elif archived := find_order(self._process.folder, asked.id):
            report = archived[1]
        else:
            raise UnknownIdError(f"id: there is no order {asked.id}")
        self._bus.send("order", replace(report, ref=asked.ref))

    def _send_result(self, message: Message, asked: Inbound, result: object) -> None:
        self._bus.send("result", msgspec.to_builtins(result) | {"topic": message.topic, "ref": asked.ref})

    def _sort(self, message: Message, body: Inbound) -> None:
        if isinstance(body, Question):
            self._questions.append((message, body))
        elif self._waiting.is_held_up(body):
            self._waiting.hold(message, body)
        elif isinstance(body, Request) and self._store.has_order(body.id):
            self._acknowledge(message, body)
        elif isinstance(body, Telemetry) and body.is_passing:
            self._take_reading(message, body)
        elif self.closed:
            raise InputError("the day is over")
        elif isinstance(body, Import):
            self._settle()
            self._import(message, body)
        elif isinstance(body, Request | Telemetry):
            try:
                self._validate(message, body)
            except UnknownIdError:
                self._settle()  # what it names may have come just before it
                self._validate(message, body)
        else:
            self._settle()  # it is judged by what came before it, and what follows by it
            self._validate(message, body)
            self._settle()

    def _import(self, message: Message, asked: Import) -> None:
        store = self._store
        now = store.now()
        self.imported_at = time.monotonic()
        room = MAX_ORDERS - len(store.dispatcher.day.orders)
        problem = self._waiting.without_waiting(store.problem)
        verdicts = list(judge(store.dispatcher, problem, asked, store.earlier_order, now))
        if not asked.preview and (events := [verdict.event for verdict in verdicts if verdict.event]):
            try:
                store.journal(events, now)
            except NotStoredError as error:
                self._process.trouble = f"orders cannot be stored: {error}"
                self._refuse(message, f"not stored: {error}", "unavailable")
                return
            store.apply_all(events, now)
            self._process.counters["orders_imported"] += len(events)
        self._send_result(message, asked, Imported([verdict.shown for verdict in verdicts], room))

    def _take_reading(self, message: Message, body: Telemetry) -> None:
        try:
            self._validate(message, body)
        except InputError as error:
            self._process.warn("readings_refused", error=str(error))

    def _validate(self, message: Message, body: Inbound) -> None:
        dispatcher, now = self._store.dispatcher, self._store.now()
        event = to_event(body, dispatcher.day, now, self._waiting.without_waiting(dispatcher.day.base))
        warnings = []
        if isinstance(body, ChargerChange) and isinstance(event, ChargerChanged):
            warnings = unused_beside_status(body.cells)
        if dispatcher.validate(event, now):
            warnings += consequences(dispatcher.day, event)
            if isinstance(event, DayReleased):
                event = self._with_draft(event, warnings)
            self._pending.append(_Taken(message, body, event, warnings))
        else:
            self._acknowledge(message, body, warnings)

    def _with_draft(self, event: DayReleased, warnings: list[str]) -> DayReleased:
        """What is released is the draft as it stands, also if the journal has to be replayed."""
        try:
            later = self._store.drafts.on(self._store.dispatcher.day, event.date)
        except InputError:  # it is today, or has no draft
            return event
        if event.released and later.rounds:
            warnings.append("the draft was still being searched; take the release back to let the search finish")
        return replace(event, routes=later.routes)

    def _settle(self) -> None:
        """One write to disk serves everything that came together."""
        pending, self._pending = self._pending, []
        now = self._store.now()
        try:
            if stored := [taken.event for taken in pending if _is_answered(taken.body)]:
                self._store.journal(stored, now)
        except NotStoredError as error:
            self._process.trouble = f"orders cannot be stored: {error}"
            for taken in pending:
                if _is_answered(taken.body):
                    self._refuse(taken.message, f"not stored: {error}", "unavailable")
            pending = [taken for taken in pending if not _is_answered(taken.body)]
        for taken in pending:
            self._process.beat()
            self._apply(taken, now)

    def _apply(self, taken: _Taken, now: float) -> None:
        message, body, event, warnings = taken
        try:
            self._store.apply(event, now)
        except InputError as error:  # a message just before it has made it impossible
            self._reject(message, error)
            return
        except Exception:
            if blamed := [entry for entry in self._recover() if entry.event is event]:
                self._refuse(message, f"it could not be applied, and is set aside ({blamed[0].error})", "invalid")
                return
        self._process.counters[f"{message.topic}_messages"] += 1
        if _is_answered(body):
            self._acknowledge(message, body, warnings)
            if isinstance(body, Telemetry):
                self.heard_at = time.monotonic()

    def _acknowledge(self, message: Message, body: Inbound, warnings: Sequence[str] = ()) -> None:
        name = body.vehicle if isinstance(body, Telemetry) else getattr(body, "id", "")
        self._bus.send("ack", Ack(name, True, message.topic, body.ref, warnings=[*self._unused(message), *warnings]))

    def _unused(self, message: Message) -> list[str]:
        return unused_fields(message.topic, message.body(), on_plane=self._store.problem.calendar is None)

    def _reject(self, message: Message, error: InputError) -> None:
        if isinstance(error, ServerUnavailable):
            self._refuse(message, f"address: {error}", "unavailable")
        else:
            self._refuse(message, str(error), "unknown" if isinstance(error, UnknownIdError) else "invalid")

    def _refuse(self, message: Message, error: str, why: Refusal) -> None:
        self._process.warn("messages_refused", topic=message.topic, error=error)
        self._bus.send("ack", refusal(*message, error, why))


def _is_answered(body: Inbound) -> bool:
    return not (isinstance(body, Telemetry) and body.is_passing)

"""Taking in messages. Each is stored, then applied, and only then acknowledged."""

import time
from contextlib import suppress

import msgspec

from voltant.dispatch.events import Event
from voltant.errors import InputError, UnknownIdError
from voltant.formats.plan_json import time_out
from voltant.formats.rows import order_from_row
from voltant.wire.codec import decode, refusal
from voltant.wire.inbound import Amend, Inbound, QuoteRequest, Request, Telemetry, VehicleChange
from voltant.wire.merging import Backlog
from voltant.wire.outbound import Ack, Answer, Refusal
from voltant_services.optimizer.delivery import Delivery
from voltant_services.optimizer.ledger import Ledger
from voltant_services.optimizer.translate import to_event
from voltant_services.runtime.bus import Bus, Message
from voltant_services.runtime.inner import RECEIPT, REPORT, Receipt, Report
from voltant_services.runtime.journal import NotStoredError
from voltant_services.runtime.process import Process

_QUOTING_SECONDS = 0.5  # of one batch; orders must not wait behind a flood of quotes


class Desk:
    def __init__(self, process: Process, bus: Bus, ledger: Ledger) -> None:
        self._process, self._bus, self._ledger = process, bus, ledger
        self._pending: list[tuple[Message, Inbound, Event]] = []
        self._backlog = Backlog()
        self._quotes: list[tuple[Message, QuoteRequest]] = []
        self._last_incident = 0
        self.delivery = Delivery()
        self.closed = False  # the replay is over

    def take(self, messages: list[Message]) -> None:
        for message in messages:
            self._process.beat()
            try:
                if message.topic == REPORT:
                    self._take_report(msgspec.msgpack.decode(message.payload, type=Report))
                else:
                    self._sort(message, decode(message.topic, message.payload))
            except InputError as error:
                self._reject(message, error)
        self._settle()
        self._apply_readings(self._backlog.take_all())

    def answer_quotes(self) -> None:
        """Call it once the plan has taken in the messages that came with them."""
        ledger, deadline = self._ledger, time.monotonic() + _QUOTING_SECONDS
        for message, asked in self._quotes:
            if time.monotonic() > deadline:
                self._refuse(message, "too many quotes at once; send it again", "unavailable")
                continue
            try:
                quote = ledger.dispatcher.quote(order_from_row(ledger.problem, asked.row), ledger.now())
            except InputError as error:
                self._reject(message, error)
                continue
            fields = msgspec.structs.asdict(quote)
            fields["arrive"] = None if quote.arrive is None else time_out(ledger.problem, quote.arrive)
            self._bus.send("answer", Answer(asked.id, ref=asked.ref, **fields))
            self._process.counters["quotes_answered"] += 1
        self._quotes.clear()

    def _sort(self, message: Message, body: Inbound) -> None:
        if isinstance(body, QuoteRequest):
            self._quotes.append((message, body))
        elif isinstance(body, Telemetry) and body.is_passing:
            self._process.counters["readings_merged"] += self._backlog.add(body)
        elif isinstance(body, Request) and self._ledger.has_order(body.id):
            self._acknowledge(message, body)
        elif self.closed:
            raise InputError("the day is over")
        else:
            if isinstance(body, Telemetry) and self._backlog.holds(body.vehicle):
                self._settle()
                self._apply_readings(self._backlog.take(body.vehicle))
            elif isinstance(body, Amend | VehicleChange):
                self._settle()  # it builds on what came before it
            self._pending.append((message, body, self._event(body)))

    def _event(self, body: Inbound) -> Event:
        ledger = self._ledger
        return to_event(body, ledger.problem, ledger.dispatcher.known_problem, ledger.now())

    def _settle(self) -> None:
        """One write to disk serves everything that came together."""
        pending, self._pending, now = self._pending, [], self._ledger.now()
        if not pending:
            return
        try:
            self._ledger.store([event for _, _, event in pending], now)
        except NotStoredError as error:
            self._process.trouble = f"orders cannot be stored: {error}"
            for message, _, _ in pending:
                self._refuse(message, f"not stored: {error}", "unavailable")
            return
        for message, body, event in pending:
            self._process.beat()
            try:
                self._ledger.apply(event, now)
            except InputError as error:
                self._reject(message, error)
            else:
                self._process.counters[f"{message.topic}_messages"] += 1
                self._acknowledge(message, body)

    def _apply_readings(self, readings: list[Telemetry]) -> None:
        for reading in readings:
            try:
                self._ledger.apply(self._event(reading), self._ledger.now())
            except InputError as error:
                self._process.warn("readings_refused", error=str(error))
            else:
                self._process.counters["telemetry_messages"] += 1

    def _take_report(self, report: Report) -> None:
        ledger = self._ledger
        if report.day != ledger.day:
            return
        for delay in report.delays:
            self.delivery.learn(delay)
        incidents = [event for number, event in report.incidents if number > self._last_incident]
        try:
            ledger.store(incidents, ledger.now())
        except NotStoredError:
            incidents = []
        else:
            self._last_incident = max([self._last_incident, *(number for number, _ in report.incidents)])
        for event in [*report.readings, *incidents]:
            with suppress(InputError):  # such as the cancelling of an order that has just been served
                ledger.apply(event, ledger.now())
        if report.incidents:
            self._bus.send(RECEIPT, Receipt(self._last_incident))

    def _acknowledge(self, message: Message, body: Inbound) -> None:
        name = body.vehicle if isinstance(body, Telemetry) else getattr(body, "id", "")
        self._bus.send("ack", Ack(name, True, message.topic, body.ref))

    def _reject(self, message: Message, error: InputError) -> None:
        self._refuse(message, str(error), "unknown" if isinstance(error, UnknownIdError) else "invalid")

    def _refuse(self, message: Message, error: str, why: Refusal) -> None:
        self._process.warn("messages_refused", topic=message.topic, error=error)
        self._bus.send("ack", refusal(*message, error, why))

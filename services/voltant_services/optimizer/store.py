"""The dispatcher together with its journal: whatever has been stored is there again after a restart."""

import dataclasses
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

import msgspec
from msgspec import Struct

from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Event
from voltant.dispatch.office.drafts import Drafts
from voltant.dispatch.office.edits import EditReport, apply_edits
from voltant.dispatch.rollover import next_day
from voltant.dispatch.state.stored import pack
from voltant.formats.stored import unpack_problem
from voltant.model.days import day_span
from voltant.model.plan import Unserved
from voltant.model.problem import Calendar, Charger, Order, Problem, Vehicle
from voltant.solver.planner import Planner
from voltant_services.optimizer.archive import find_order
from voltant_services.optimizer.history import History
from voltant_services.optimizer.recovery import Blamed, Entry, Recovery, subject_of
from voltant_services.runtime.folder import Manifest, read_json, write_private
from voltant_services.runtime.journal import Journal, NotStoredError
from voltant_services.runtime.process import Process, load_stored
from voltant_services.runtime.scenario import first_input

IDS_KEPT_DAYS = 7
SET_ASIDE_FORMAT = 1
_SUSPECT_STARTS = 3  # in a row that stored no plan; after that many, an entry may be killing the process


class _Morning(Struct, frozen=True):
    """How a day began."""

    day: int
    calendar: Calendar | None
    orders: tuple[Order, ...]
    vehicles: tuple[Vehicle, ...]
    chargers: tuple[Charger, ...]
    earlier: dict[str, int]  # the last day of each recent order, so that sending it again does not serve it again

    @classmethod
    def of(cls, day: int, problem: Problem, earlier: dict[str, int]) -> "_Morning":
        return cls(day, problem.calendar, problem.orders, problem.vehicles, problem.chargers, earlier)


class _Starts(Struct, frozen=True):
    count: int = 0  # since the last checkpoint
    trying: int | None = None  # the entry that was being tried when the process last wrote


class Store:
    def __init__(self, process: Process, planner: Planner) -> None:
        self._planner = planner
        self._process = process
        self._journal = Journal.of(process.folder, "optimizer")
        self._history = History(process.folder, process.settings.dispatch.history)
        self._morning = self._journal.state("morning", _Morning) or self._first_morning()
        self._good = self._journal.state("dispatcher", bytes)  # as at the last checkpoint
        self._since = self._journal.entries(Entry)  # and what it has taken in since, stored or not
        self.resumed = self._good is not None
        self.fault: str | None = None  # why planning fails, if no one message is to blame
        self.drafts = Drafts(planner.options)
        self.dispatcher = self._restore()
        self._replay()

    @property
    def day(self) -> int:
        return self._morning.day

    @property
    def problem(self) -> Problem:
        return self.dispatcher.day.base

    def now(self) -> float:
        return self._process.now(self.day)

    def has_order(self, name: str) -> bool:
        state = self.dispatcher.day.state
        return name in state.orders or name in self._morning.earlier or name in state.archived

    def earlier_order(self, name: str) -> tuple[date, dict[str, Any]] | None:
        """For an id that is still taken by an order of an earlier day: that day, and the order's row if it is kept."""
        today = self.dispatcher.day.date
        if today is None or not self.has_order(name):
            return None
        if found := find_order(self._process.folder, name):
            return found[0], found[1].row
        return today - timedelta(days=self.day - self._morning.earlier.get(name, self.day - 1)), {}

    def journal(self, events: list[Event], now: float) -> None:
        """Raises NotStoredError."""
        self._journal.append(self._process.clock.read(), [Entry(now, event) for event in events])

    def apply(self, event: Event, now: float) -> None:
        self._since.append(Entry(now, event))
        self.dispatcher.handle(event, now)

    def apply_all(self, events: list[Event], now: float) -> None:
        """If one of them raises, `recover` has them all."""
        self._since += [Entry(now, event) for event in events]
        for event in events:
            self.dispatcher.handle(event, now)

    @property
    def has_edits(self) -> bool:
        """The scenario's files have changed since they were last taken in."""
        edited = self._process.folder.edited
        return edited.exists() and edited.read_bytes() != self._journal.state("input", bytes)

    def take_edits(self) -> EditReport:
        """The difference and the files that it leads to are stored in one write, so a crash never applies it twice.

        If this raises, nothing has changed.
        """
        folder = self._process.folder
        taken, packed = self._journal.state("input", bytes), folder.edited.read_bytes()
        old = unpack_problem(taken) if taken else first_input(folder)
        moved_days = read_json(folder.manifest, Manifest).moved_days
        before = self.dispatcher.save()
        try:
            new = unpack_problem(packed)
            report = apply_edits(self.dispatcher, old, new, self.now(), is_taken=self.has_order, moved_days=moved_days)
            saved = self.dispatcher.save()
            self._journal.checkpoint(self._process.clock.read(), dispatcher=saved, input=packed)
        except Exception:
            self._good = before
            self._since = []
            self.dispatcher = self._restore()
            raise
        self._good = saved
        self._since = []
        return report

    def checkpoint(self) -> None:
        """Raises NotStoredError. What was acknowledged is synced already, so only a promise waits for the disk."""
        day = self.dispatcher.day
        saved = self.dispatcher.save()
        now = self._process.clock.read()
        self._journal.checkpoint(now, synced=day.has_new_slots, dispatcher=saved, starts=_Starts())
        day.has_new_slots = False
        self._good = saved
        self._since = []

    def recover(self) -> list[Blamed]:
        """After an exception, which may have left the dispatcher in any state. Returns what is set aside."""
        return self._recover(self._recovery())

    def turn_day(self) -> tuple[Unserved, ...]:
        """Begin the next day and return the orders given up. Raises NotStoredError, and then nothing has changed."""
        today = self.dispatcher.day
        problem, state, given_up = next_day(today, self.now())
        earlier = {name: day for name, day in self._morning.earlier.items() if day > self.day - IDS_KEPT_DAYS}
        morning = _Morning.of(
            self.day + 1, problem, earlier | dict.fromkeys([*today.orders, *today.state.archived], self.day)
        )
        saved = pack(state)
        self._journal.checkpoint(self._process.clock.read(), morning=morning, dispatcher=saved)
        self._morning = morning
        self._good = saved
        self._since = []
        self.dispatcher = self._restore()
        return given_up

    def forget_set_aside_before(self, day: int) -> None:
        """Those messages hold customers' details, as the archive does."""
        path = self._process.folder.set_aside
        if path.exists():
            kept = []
            for line in path.read_bytes().splitlines(keepends=True):
                with suppress(msgspec.DecodeError):  # a full disk may have torn it
                    if msgspec.json.decode(line)["day"] >= day:
                        kept.append(line)
            write_private(path, b"".join(kept))

    def _replay(self) -> None:
        """Take in the journal's entries. One that raises is found later; one that kills the process is found here."""
        starts = self._journal.state("starts", _Starts) or _Starts()
        recovery = self._recovery()
        self._note(_Starts(starts.count + 1))
        if starts.trying is not None and starts.trying < len(self._since):
            recovery.blamed.append(Blamed(self._since.pop(starts.trying).event, "it ends the optimizer's process"))
            self._recover(recovery)
            return
        if starts.count >= _SUSPECT_STARTS:
            for number in range(len(self._since)):
                self._note(_Starts(starts.count + 1, number))
                recovery.error_with(self._since[: number + 1])
            self._note(_Starts(starts.count + 1))
        try:
            self.dispatcher = recovery.replayed(self._since)
        except Exception:
            self._process.log.error("replay_failed", exc_info=True)
            self._recover(recovery)

    def _note(self, starts: _Starts) -> None:
        if self._since:
            with suppress(NotStoredError):
                self._journal.note(self._process.clock.read(), starts=starts)

    def _recovery(self) -> Recovery:
        return Recovery(self._restore, self.now(), self._process.beat)

    def _recover(self, recovery: Recovery) -> list[Blamed]:
        self._planner.forget()
        self.dispatcher = recovery.run(self._since)
        self.fault = recovery.fault
        for blamed in recovery.blamed:
            self._process.warn("events_set_aside", subject=subject_of(blamed.event), error=blamed.error)
            line = {"format": SET_ASIDE_FORMAT, "day": self.day, "error": blamed.error, "event": blamed.event}
            with suppress(OSError), self._process.folder.set_aside.open("ab") as file:
                file.write(msgspec.json.encode(line) + b"\n")
        if recovery.blamed or recovery.fault:
            with suppress(NotStoredError):
                self.checkpoint()
        return recovery.blamed

    def _first_morning(self) -> _Morning:
        problem = load_stored(self._process.folder)
        known = tuple(order for order in problem.orders if order.release <= day_span(problem).opens)
        return _Morning.of(0, dataclasses.replace(problem, orders=known), {})

    def _restore(self) -> Dispatcher:
        morning = self._morning
        problem = dataclasses.replace(
            self._process.first_day,
            calendar=morning.calendar,
            orders=morning.orders,
            vehicles=morning.vehicles,
            chargers=morning.chargers,
        )
        options, policy = self._planner.options, self._process.settings.dispatch
        dispatcher = Dispatcher(
            problem, options, policy, history=self._history.before(problem), saved=self._good, planner=self._planner
        )
        dispatcher.day.state.review = self._process.settings.live.review
        self.drafts.forget()
        return dispatcher

"""The dispatcher together with its journal: whatever has been stored is there again after a restart."""

import dataclasses
from contextlib import suppress

from msgspec import Struct

from voltant.colony.planner import Planner
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Event, OrderPlaced
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.model.plan import Unserved
from voltant.model.problem import Calendar, Charger, Order, Problem, Vehicle
from voltant_services.runtime.journal import Journal
from voltant_services.runtime.process import Process, load_stored

IDS_KEPT_DAYS = 7


class _Entry(Struct, frozen=True):
    now: float
    event: Event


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


class Ledger:
    def __init__(self, process: Process, planner: Planner) -> None:
        self._planner = planner
        self._process, self._journal = process, Journal.of(process.folder, "optimizer")
        self._history = [load_problem(path) for path in process.settings.dispatch.history]
        self._morning = self._journal.state("morning", _Morning) or self._first_morning()
        saved = self._journal.state("dispatcher", bytes)
        self.resumed = saved is not None
        self.problem, self.dispatcher = self._open(self._morning, saved)
        self._take_stock()
        for entry in self._journal.entries(_Entry):
            with suppress(InputError):  # it was refused the first time too
                self.apply(entry.event, entry.now)

    @property
    def day(self) -> int:
        return self._morning.day

    def now(self) -> float:
        return self._process.now(self.day)

    def has_order(self, name: str) -> bool:
        return name in self._ids or name in self._morning.earlier

    def store(self, events: list[Event], now: float) -> None:
        """Raises NotStoredError."""
        if events:
            self._journal.append(self._process.clock.read(), [_Entry(now, event) for event in events])

    def apply(self, event: Event, now: float) -> None:
        self.dispatcher.handle(event, now)
        if isinstance(event, OrderPlaced):
            self._ids.add(event.order.id)

    def checkpoint(self) -> None:
        """Raises NotStoredError. What was acknowledged is synced already, so a plan need not wait for the disk."""
        self._journal.checkpoint(self._process.clock.read(), synced=False, dispatcher=self.dispatcher.save())

    def turn_day(self) -> tuple[Unserved, ...]:
        """Begin the next day and return the orders given up. Raises NotStoredError, and then nothing has changed."""
        tomorrow, given_up = self.dispatcher.next_day()
        earlier = {name: day for name, day in self._morning.earlier.items() if day > self.day - IDS_KEPT_DAYS}
        morning = _Morning.of(self.day + 1, tomorrow, earlier | dict.fromkeys(self._ids, self.day))
        problem, dispatcher = self._open(morning, None)
        self._journal.checkpoint(self._process.clock.read(), morning=morning, dispatcher=dispatcher.save())
        self._morning, self.problem, self.dispatcher = morning, problem, dispatcher
        self._take_stock()
        return given_up

    def _first_morning(self) -> _Morning:
        problem = load_stored(self._process.folder)
        known = tuple(order for order in problem.orders if order.release <= problem.horizon.opens)
        return _Morning.of(0, dataclasses.replace(problem, orders=known), {})

    def _take_stock(self) -> None:
        self._ids = {entry.order.id for entry in self.dispatcher.view(self.now()).orders}

    def _open(self, morning: _Morning, saved: bytes | None) -> tuple[Problem, Dispatcher]:
        problem = dataclasses.replace(
            self._process.first_day,
            calendar=morning.calendar,
            orders=morning.orders,
            vehicles=morning.vehicles,
            chargers=morning.chargers,
        )
        options, policy = self._planner.options, self._process.settings.dispatch
        return problem, Dispatcher(problem, options, policy, history=self._history, saved=saved, planner=self._planner)

"""Messages that wait for an address to be looked up, while the loop goes on."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

from voltant.geocoding.background import PATIENCE_SECONDS, BackgroundGeocoder
from voltant.model.problem import Problem
from voltant.wire import inbound
from voltant_services.runtime.bus import Message

MAX_WAITING = 5_000
Subject = tuple[str, str]


class _Entry(NamedTuple):
    subject: Subject | None
    future: Future[Any] | None  # None: it waits only for an earlier message on its subject
    since: float


class WaitingRoom:
    """Messages on one order or van keep their sequence. `give_up` is told of one that has waited too long."""

    def __init__(self, problem: Problem, give_up: Callable[[Message], None]) -> None:
        self._geocoder = BackgroundGeocoder(problem.geocoder) if problem.geocoder else None
        self._give_up = give_up
        self._copy: tuple[Problem, Problem] | None = None  # of the day's problem, kept for its cached properties
        self._entries: dict[Message, _Entry] = {}  # a client's repeats of a message are one entry
        self._subjects: set[Subject | None] = set()
        self._released: dict[Message, float] = {}  # since when, in case they must wait again for a second address

    def without_waiting(self, problem: Problem) -> Problem:
        """The problem to read rows with. A look-up then raises Pending."""
        if self._geocoder is None:
            return problem
        if self._copy is None or self._copy[0] is not problem:
            self._copy = problem, replace(problem, geocoder=self._geocoder)
        return self._copy[1]

    def is_held_up(self, body: inbound.Inbound) -> bool:
        subject = _subject(body)
        return subject is not None and subject in self._subjects

    def hold(self, message: Message, body: inbound.Inbound, future: Future[Any] | None = None) -> None:
        if len(self._entries) >= MAX_WAITING and message not in self._entries:
            self._give_up(message)
        else:
            self._keep(message, _Entry(_subject(body), future, self._released.get(message, time.monotonic())))

    def release(self) -> Iterator[Message]:
        """Those that can go on. Deal with each before taking the next, as it may have to be held again."""
        if self._geocoder:
            self._geocoder.forget(is_anyone_waiting=bool(self._entries))
        entries = self._entries
        self._entries = {}
        self._subjects = set()
        self._released = {}
        for message, entry in entries.items():
            is_behind = entry.subject is not None and entry.subject in self._subjects
            if not is_behind and (entry.future is None or entry.future.done()):
                self._released[message] = entry.since
                yield message
            elif time.monotonic() - entry.since < PATIENCE_SECONDS:
                self._keep(message, entry)
            else:
                if entry.future:
                    entry.future.cancel()  # unless it has begun, and then its answer is cached for the next try
                self._give_up(message)

    def _keep(self, message: Message, entry: _Entry) -> None:
        self._entries.setdefault(message, entry)
        self._subjects.add(entry.subject)


def _subject(body: inbound.Inbound) -> Subject | None:
    match body:
        case inbound.Request() | inbound.Amend() | inbound.Cancel() | inbound.Pin() | inbound.Reopen():
            return "order", body.id
        case inbound.VehicleChange() | inbound.DaysOff() | inbound.RouteLock():
            return "vehicle", body.id
        case inbound.ChargerChange():
            return "charger", body.id
        case inbound.Removal():
            return "vehicle" if body.vehicle else "charger", body.id
        case inbound.Correction():
            return "correction", ""
    return None

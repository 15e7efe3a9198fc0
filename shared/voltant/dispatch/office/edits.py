"""The scenario's files were edited between two starts: apply the difference to the running day.

The two versions of the files are compared cell by cell. So what was changed by message stays, unless the edit
touches the same cell.
"""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch import events
from voltant.dispatch.causes import Cause
from voltant.dispatch.commands import consequences
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.office.later_days import date_of
from voltant.dispatch.state.orders import Happening
from voltant.errors import InputError
from voltant.formats.faults import redirected
from voltant.formats.order_ids import day_as_written
from voltant.formats.rows import (
    charger_from_row,
    charger_to_row,
    order_from_row,
    order_to_row,
    vehicle_from_row,
    vehicle_to_row,
)
from voltant.formats.stored import pack_problem
from voltant.model.days import on_day, starts_later
from voltant.model.problem import Order, Problem

Row = dict[str, Any]
T = TypeVar("T")
_NOT_SETTINGS = ("orders", "vehicles", "chargers", "calendar", "geocoder", "load_names")
_TABLES = {"sites": "the table of sites", "tariffs": "the table of prices"}
_TIMES = ("earliest", "latest", "windows", "date")
_PLACE = ("lat", "lon", "place", "address", "address_match")
_PRIVATE = (*_PLACE, "name", "phone", "notes")


class EditReport(Struct):
    """Sentences, none of which holds a customer's details."""

    applied: list[str] = []
    refused: list[str] = []


def apply_edits(
    dispatcher: Dispatcher, old: Problem, new: Problem, now: float, *, is_taken: Callable[[str], bool], moved_days: int
) -> EditReport:
    """`old` and `new` are the files as written. `moved_days` is how far the run moved their date when it began.

    The dispatcher has the new settings already. `is_taken` tells an id that the run has had lately.
    """
    edit = _Edit(dispatcher, dataclasses.replace(old, load_names=new.load_names), new, now)
    with redirected(lambda text, kind: None):  # they were told when the files were read
        edit.settings()
        edit.chargers()
        edit.vehicles()
        edit.orders(is_taken, moved_days)
        edit.remove_vehicles()
    return edit.report


class _Edit:
    def __init__(self, dispatcher: Dispatcher, old: Problem, new: Problem, now: float) -> None:
        assert dispatcher.day.date and old.calendar and new.calendar
        self._dispatcher = dispatcher
        self._day = dispatcher.day
        self._today = dispatcher.day.date
        self._old = old
        self._new = new
        self._now = now
        self._has_new_date = old.calendar.day != new.calendar.day
        self._reader = dataclasses.replace(self._day.base, geocoder=None)
        self._settings = _changed_settings(old, new)
        self.report = EditReport()

    def settings(self) -> None:
        self.report.applied += [f"{_TABLES.get(name, f'the setting {name}')} has changed" for name in self._settings]
        if "travel" in self._settings or "traffic" in self._settings:
            self._dispatcher.roads_changed()

    def chargers(self) -> None:
        old, new = (self._charger_rows(problem) for problem in (self._old, self._new))
        for name, charger in self._day.chargers().items():
            with self._trying(f"charger {name}"):
                if "charging_loss" in self._settings:  # it is worked into each charger
                    restated = charger_from_row(self._reader, charger_to_row(self._as_it_was, charger))
                    self._handle(events.ChargerStated(replace(restated, in_service=charger.in_service)))
                if name in old and name not in new:
                    self._apply(events.ChargerRemoved(name), f"charger {name} is removed")
        for name, delta, words in _deltas(old, new):
            with self._trying(f"charger {name}"):
                known = self._still_there(self._day.chargers().get(name), name in old)
                self._apply(
                    events.ChargerStated(charger_from_row(self._reader, delta, known)), f"charger {name}{words}"
                )

    def vehicles(self) -> None:
        vans = {van.id: van for van in self._day.vans.values() if not van.removed}
        if "consumption_factor" in self._settings:
            for van in vans.values():
                with self._trying(f"vehicle {van.id}"):
                    row = vehicle_to_row(self._as_it_was, van.record)
                    self._handle(events.VehicleChanged(vehicle_from_row(self._reader, row)))
        for name, delta, words in _deltas(self._vehicle_rows(self._old), self._vehicle_rows(self._new)):
            with self._trying(f"vehicle {name}"):
                known = self._still_there(vans.get(name), name in self._old.vehicle_by_id)
                vehicle = vehicle_from_row(self._reader, delta, known.record if known else None)
                self._apply(events.VehicleChanged(vehicle), f"vehicle {name}{words}")

    def remove_vehicles(self) -> None:
        """Last, so that their orders can be pinned to others first."""
        for name in self._old.vehicle_by_id:
            if name not in self._new.vehicle_by_id and name in self._day.vans:
                with self._trying(f"vehicle {name}"):
                    self._apply(events.VehicleRemoved(name), f"vehicle {name} is removed")

    def orders(self, is_taken: Callable[[str], bool], moved_days: int) -> None:
        old, new = self._old.order_by_id, self._new.order_by_id

        def is_yet_to_come(order: Order) -> bool:
            """The feed would send it, as it was first written."""
            is_due = (self._today - day_as_written(self._old, order)).days <= moved_days
            return is_due and not is_taken(order.id)

        gone = [order for name, order in old.items() if name not in new]
        if self._has_new_date and any(order.id in self._day.orders for order in gone):
            self.report.applied.append("the files are now for another date, so orders that they no longer list stay")
        for order in [] if self._has_new_date else gone:
            with self._trying(f"order {order.id}"):
                if is_yet_to_come(order):
                    self._handle(events.OrderPlaced(order_from_row(self._reader, self._row(self._old, order, None))))
                if order.id in self._day.orders:
                    self._apply(events.OrderCancelled(order.id), f"order {order.id} is cancelled")
        for name, order in new.items():
            before = old.get(name)
            is_moved = before is not None and day_as_written(self._old, before) != day_as_written(self._new, order)
            if before and not is_moved and order_to_row(self._old, before) == order_to_row(self._new, order):
                continue
            with self._trying(f"order {name}"):
                if name in self._day.orders:
                    if before is None:
                        self._restore(name)
                    self._change_order(before, order, is_moved)
                elif is_taken(name):
                    raise InputError("it was an order of an earlier day, and its id stays taken for seven days")
                elif before and not is_moved and not is_yet_to_come(before):
                    raise InputError("it was an order of an earlier day")
                else:
                    self._add_order(order)

    def _add_order(self, order: Order) -> None:
        if order.date and order.date < self._today:
            raise InputError(f"its date, {order.date}, is over")
        placed = order_from_row(self._reader, self._row(self._new, order, None))
        when = date_of(self._day, placed)
        self._apply(events.OrderPlaced(placed), f"order {order.id} is added" + (f" for {when}" if when else ""))

    def _restore(self, name: str) -> None:
        """Its row was deleted, which cancelled it, and is back."""
        record = self._day.orders[name]
        if not record.cancelled:
            return
        if self._day.last_finished(name):
            raise InputError("it was cancelled after a van had been there; give it another id")
        record.cancelled = False
        record.note(Happening(self._now, "placed"))
        self._day.request_replan(Cause("new_order", f"order {name} is back", order=name))
        self.report.applied.append(f"order {name} is no longer cancelled")

    def _change_order(self, before: Order | None, order: Order, is_moved: bool) -> None:
        running = self._day.order(order.id)
        its_day = date_of(self._day, running)
        old = self._row(self._old, before, its_day) if before else order_to_row(self._reader, running)
        new = self._row(self._new, order, its_day)
        if is_moved and before and before.date is None:
            old = {column: cell for column, cell in old.items() if not column.endswith(_TIMES)}
        delta = _delta(old, new)
        if not before:  # it had come by message, and what the file leaves empty is no change to that
            delta = {column: cell for column, cell in delta.items() if column in new or column.endswith(_TIMES)}
        changed = order_from_row(self._reader, delta, running)
        was, now = order_to_row(self._reader, running), order_to_row(self._reader, changed)
        if words := _in_words({**was, "known_at": None}, {**now, "known_at": None}):
            self._apply(events.OrderChanged(changed), f"order {order.id}{words}")

    def _row(self, problem: Problem, order: Order, its_day: date | None) -> Row:
        """An order of a day that has passed keeps its clock times, on the day that the run has it for, or today."""
        written = day_as_written(problem, order)
        if written > self._today:
            return order_to_row(problem, order) | {"date": str(written)}
        days = ((its_day or self._today) - written).days if written < self._today else 0
        moved = on_day(dataclasses.replace(problem, orders=(order,), vehicles=(), chargers=()), days)
        return order_to_row(moved, moved.orders[0])

    def _vehicle_rows(self, problem: Problem) -> dict[str, Row]:
        """With today's times, except for a shift that is dated ahead."""
        today = self._on_today(problem)
        rows = {vehicle.id: vehicle_to_row(today, vehicle) for vehicle in today.vehicles}
        for vehicle in problem.vehicles:
            assert problem.calendar is not None
            if starts_later(problem, vehicle) and problem.calendar.moment(vehicle.shift.opens).date() >= self._today:
                rows[vehicle.id] = vehicle_to_row(problem, vehicle)
        return rows

    def _charger_rows(self, problem: Problem) -> dict[str, Row]:
        today = self._on_today(problem)
        return {charger.id: charger_to_row(today, charger) for charger in today.chargers}

    def _on_today(self, problem: Problem) -> Problem:
        assert problem.calendar is not None
        return on_day(dataclasses.replace(problem, orders=()), (self._today - problem.calendar.day).days)

    @property
    def _as_it_was(self) -> Problem:
        """Today, with the old settings."""
        return dataclasses.replace(self._old, calendar=self._reader.calendar)

    @staticmethod
    def _still_there(known: T | None, was_listed: bool) -> T | None:
        if was_listed and known is None:
            raise InputError("it was removed while the run was going; add it again by message")
        return known

    @contextmanager
    def _trying(self, subject: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            causes = (line.removeprefix("id: ") for line in str(error).split("\n"))
            self.report.refused.append(f"{subject} cannot change: {'; '.join(causes)}")

    def _handle(self, event: events.Event) -> None:
        self._dispatcher.handle(event, self._now)

    def _apply(self, event: events.Event, text: str) -> None:
        if self._dispatcher.validate(event, self._now):
            self.report.applied.append("; ".join([text, *consequences(self._day, event)]))
            self._handle(event)


def _changed_settings(old: Problem, new: Problem) -> list[str]:
    bare = dataclasses.replace(old, orders=(), vehicles=(), chargers=(), geocoder=None)
    names = [field.name for field in dataclasses.fields(Problem) if field.name not in _NOT_SETTINGS]
    packed = pack_problem(bare)
    return [name for name in names if pack_problem(dataclasses.replace(bare, **{name: getattr(new, name)})) != packed]


def _deltas(old: dict[str, Row], new: dict[str, Row]) -> Iterator[tuple[str, Row, str]]:
    """For each row that is new or differs: its id, the cells to send, and what to say of it."""
    for name, row in new.items():
        if name not in old:
            yield name, row, " is added"
        elif row != old[name]:
            yield name, _delta(old[name], row), _in_words(old[name], row)


def _delta(old: Row, new: Row) -> Row:
    """The cells that differ, with None for one that is gone. Those of a place, or of a window, go together."""
    differing = {column for column in old | new if old.get(column) != new.get(column)}
    for group in (_TIMES, _PLACE):
        for prefix in ("", "drop_", "end_"):
            together = {prefix + column for column in group}
            if differing & together:
                differing |= together & (old.keys() | new.keys())
    return {"id": new["id"]} | {column: new.get(column) for column in differing}


def _in_words(old: Row, new: Row) -> str:
    changes = []
    for column in old | new:
        if old.get(column) == new.get(column):
            continue
        if column.endswith(_PRIVATE):
            changes.append(f"{column} has changed")
        else:
            changes.append(f"{column} was {_shown(old.get(column))} and is {_shown(new.get(column))}")
    return f": {', '.join(changes)}" if changes else ""


def _shown(cell: object) -> str:
    if cell is None:
        return "empty"
    if isinstance(cell, float):
        return f"{cell:g}"
    if isinstance(cell, str) and cell[10:11] == "T":
        return f"{cell[:10]} {cell[11:16]}"
    return str(cell)

"""What each row of an imported sheet means for the run: a new order, one that it has, or one that it cannot take."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, NamedTuple

from voltant.dispatch import events
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.office.later_days import date_of
from voltant.dispatch.office.links import LinkCheck
from voltant.dispatch.state.day import Day
from voltant.errors import InputError, ServerUnavailable
from voltant.formats.rows import order_from_row, order_to_row
from voltant.model.problem import MAX_ORDERS, Order, Place, Problem
from voltant.wire.inbound import Import
from voltant.wire.outbound import ImportedOrder

Row = dict[str, Any]
# For an id that is taken although the day has no such order: the day that had it, and its row then.
Earlier = Callable[[str], tuple[date, Row] | None]
_SAME_DOOR = 0.05  # km
_NOT_COMPARED = ("known_at", "date", "address_match", "drop_address_match")


class Verdict(NamedTuple):
    shown: ImportedOrder
    event: events.Event | None = None


def judge(dispatcher: Dispatcher, problem: Problem, asked: Import, earlier: Earlier, now: float) -> Iterator[Verdict]:
    """Changes nothing. `problem` reads the rows."""
    day = dispatcher.day
    if day.date is None:
        raise InputError("orders: a benchmark's day takes orders only one by one")
    twins = _Twins(day) if asked.unnamed else None
    seen: set[str] = set()
    room = MAX_ORDERS - len(day.orders)
    links = LinkCheck(day, _stated(day, problem, asked))
    for row in asked.orders:
        name = str(row.get("id") or "")
        try:
            order = order_from_row(problem, row)
            if order.id in seen:
                raise InputError(f"id: {order.id} is given twice")
            seen.add(order.id)
            if order.id in day.orders:
                updated = order_from_row(problem, row, day.order(order.id))
                yield _known(dispatcher, order, links.checked(updated) if asked.update else updated, asked.update, now)
            elif had := earlier(order.id):
                yield _of_an_earlier_day(day, order, *had)
            else:
                verdict = _new(dispatcher, links.checked(order), room, twins, now)
                room -= 1
                yield verdict
        except ServerUnavailable:
            raise
        except InputError as error:
            yield Verdict(ImportedOrder(name, "refused", note="; ".join(str(error).split("\n"))))


def _stated(day: Day, problem: Problem, asked: Import) -> list[Order]:
    """The orders that the sheet adds or changes, if any has a link: one may come after a later row."""
    if not any(row.get("after") or row.get("group") for row in asked.orders):
        return []
    orders = []
    for row in asked.orders:
        try:
            orders.append(order_from_row(problem, row))
        except ServerUnavailable:
            raise
        except InputError:
            continue
    return [order for order in orders if asked.update or order.id not in day.orders]


class _Twins:
    """A row without an id is a new order whenever one of its cells is new, although it may only have been corrected."""

    def __init__(self, day: Day) -> None:
        self._day = day
        records = (record for record in day.orders.values() if not record.cancelled)
        self._known = {self._mark(record.order): record.order.id for record in records}

    def _mark(self, order: Order) -> tuple[date, Place, str]:
        return _date(self._day, order), order.place, order.name

    def of(self, order: Order) -> str | None:
        return self._known.get(self._mark(order))


def _date(day: Day, order: Order) -> date:
    assert day.date is not None
    return date_of(day, order) or day.date


def _new(dispatcher: Dispatcher, order: Order, room: int, twins: _Twins | None, now: float) -> Verdict:
    day = dispatcher.day
    closes = order.windows[-1].closes
    if closes <= 0:
        assert day.base.calendar is not None
        raise InputError(f"date: {day.base.calendar.moment(closes - day.minute).date()} is over")
    if room <= 0:
        raise InputError(f"id: a run holds at most {MAX_ORDERS:,} open orders")
    event = events.OrderPlaced(order)
    dispatcher.validate(event, now)
    note = None
    if twins and (twin := twins.of(order)):
        note = f"order {twin} is for the same place and day; if this row only corrects it, cancel that one"
    elif closes < now and order.late_cost is None:
        note = f"its window closed at {day.base.show_time(closes)}, so it cannot be served"
    return Verdict(ImportedOrder(order.id, "new", _date(day, order), note), event)


def _known(dispatcher: Dispatcher, stated: Order, updated: Order, update: bool, now: float) -> Verdict:
    day = dispatcher.day
    record = day.orders[stated.id]
    was, then = record.order, _date(day, record.order)
    differing = _differences(day.base, was, updated)
    if not differing:
        return Verdict(ImportedOrder(was.id, "known", then, "it was cancelled" if record.cancelled else None))
    if _date(day, stated) != then:
        if day.apart(was.place, stated.place) > _SAME_DOOR:
            raise InputError(f"id: {was.id} is taken by another order, of {then}")
        if not update:
            raise InputError(f"id: {was.id} is an order of {then}; give this one another id, or update to move it")
    if not update:
        return Verdict(ImportedOrder(was.id, "differs", then, f"it differs in {', '.join(differing)}"))
    event = events.OrderChanged(updated)
    dispatcher.validate(event, now)
    return Verdict(ImportedOrder(was.id, "changed", _date(day, updated), f"in {', '.join(differing)}"), event)


def _differences(problem: Problem, was: Order, updated: Order) -> list[str]:
    old, new = order_to_row(problem, was), order_to_row(problem, updated)
    return [column for column in old | new if old.get(column) != new.get(column) and column not in _NOT_COMPARED]


def _of_an_earlier_day(day: Day, order: Order, then: date, row: Row) -> Verdict:
    """Yesterday's sheet may be imported again. Another order under its id would be lost if it were passed over."""
    is_same_place = "lat" not in row or day.apart(Place(row["lon"], row["lat"]), order.place) <= _SAME_DOOR
    if not is_same_place or (order.date and order.date > then) or day.is_for_later(order):
        raise InputError(f"id: {order.id} is taken by an order of {then}, and ids stay taken for seven days")
    return Verdict(ImportedOrder(order.id, "known", then, f"it was an order of {then}, and is not added again"))

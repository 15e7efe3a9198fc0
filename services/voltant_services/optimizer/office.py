"""The office's questions about other days and about moves that it has in mind. None changes anything."""

from datetime import date

from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.office.later_days import as_seen_on, date_of, waiting_orders
from voltant.dispatch.office.preview import preview
from voltant.dispatch.output.days import Document, day_document, whole_plan
from voltant.dispatch.translate import route_locked
from voltant.errors import InputError, UnknownIdError
from voltant.model.problem import Order
from voltant.wire.inbound import CalendarRequest, DayRequest, RoutePreview
from voltant.wire.outbound import DayEntry, Days, Preview
from voltant_services.optimizer.archive import archived_day, archived_days
from voltant_services.optimizer.store import Store
from voltant_services.runtime.folder import RunFolder

Question = RoutePreview | DayRequest | CalendarRequest


def answer(store: Store, folder: RunFolder, asked: Question) -> Preview | Days | Document:
    match asked:
        case RoutePreview():
            event = route_locked(asked, store.dispatcher.day)
            dispatcher, now = _dispatcher_on(store, event.date)
            return preview(dispatcher, event, now)
        case DayRequest():
            return _day(store, folder, asked.date)
        case CalendarRequest():
            return _days(store, folder)


def quoting(store: Store, order: Order) -> tuple[Dispatcher, Order, float]:
    """Who is to price an order, the order in that day's times, and the time there."""
    today = store.dispatcher.day
    when = None if order.id in today.orders else date_of(today, order)
    dispatcher, now = _dispatcher_on(store, when)
    return dispatcher, as_seen_on(today, when, order) if when else order, now


def _dispatcher_on(store: Store, when: date | None) -> tuple[Dispatcher, float]:
    if when is None:
        return store.dispatcher, store.now()
    later = store.drafts.on(store.dispatcher.day, when)
    return later.dispatcher, later.now


def _today(store: Store) -> date:
    if (today := store.dispatcher.day.date) is None:
        raise InputError("date: a benchmark file has no dates")
    return today


def _day(store: Store, folder: RunFolder, when: date) -> Document:
    today = store.dispatcher.day
    if when == _today(store):
        return day_document(today, whole_plan(today), "today", store.now())
    if when < _today(store):
        if (document := archived_day(folder, when)) is None:
            raise UnknownIdError(f"date: there is no record of {when}")
        problem = store.problem
        assert problem.calendar is not None
        usual = {
            "timezone": problem.calendar.timezone,
            "objective": problem.objective,
            "load_names": problem.load_names,
        }
        return usual | document
    later = store.drafts.on(today, when)
    day = later.dispatcher.day
    return day_document(day, whole_plan(day), "draft", later.now) | {"searching": bool(later.rounds)}


def _days(store: Store, folder: RunFolder) -> Days:
    day, today = store.dispatcher.day, _today(store)
    days = [DayEntry(when, "driven", count, True) for when, count in archived_days(folder) if when < today]
    days.append(DayEntry(today, "today", len(day.todays_orders()), not day.is_under_review))
    for when, records in sorted(waiting_orders(day).items()):
        days.append(DayEntry(when, "draft", len(records), when in day.state.released))
    return Days(today, day.state.review, days)

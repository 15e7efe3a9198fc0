"""A plan may have to be released before its drivers see it. Until then no van is planned, or assumed, to leave."""

from math import inf

from voltant.dispatch.causes import Cause
from voltant.dispatch.events import DayReleased
from voltant.dispatch.state.day import Day, Draft
from voltant.errors import InputError

_PUT_OFF_MINUTES = 5


def validate(day: Day, event: DayReleased) -> bool:
    if day.date is None:
        raise InputError("date: a benchmark file has no dates")
    if event.date < day.date:
        raise InputError(f"date: {event.date} is over")
    return (event.date in day.state.released) != event.released


def apply(day: Day, event: DayReleased) -> None:
    if event.released:
        day.state.released.append(event.date)
    else:
        day.state.released.remove(event.date)
    if event.date != day.date:
        if event.routes is not None:
            day.state.drafts.setdefault(event.date, Draft()).routes = event.routes
    elif event.released:
        day.request_replan(Cause("released", "the plan was released"))
    else:
        day.request_replan(Cause("released", "the plan's release was taken back"))


def hold_back_vans(day: Day, now: float) -> None:
    """Keep the departures of vans that wait for the release a few minutes ahead, and let go once it has come."""
    if not day.state.review:
        return
    for van in day.vans.values():
        itinerary = van.itinerary
        if not day.awaits_release(van):
            was_waiting = van.not_before > now
            van.not_before = -inf
            if was_waiting and itinerary.stops and not itinerary.committed:
                itinerary.hold(0)
                day.request_replan(Cause("released", "the plan was released"))
        elif van.not_before < now + day.minute:
            van.not_before = now + _PUT_OFF_MINUTES * day.minute
            if itinerary.stops and itinerary.stops[0].depart < van.not_before:
                itinerary.hold(0)
                day.request_replan(Cause("unreleased", "the plan has not been released yet"))

"""When applying an event or planning raises: go back to the last good state, and find what is to blame."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec import Struct

from voltant.dispatch import events
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.state.orders import OrderRecord
from voltant.errors import InputError

_ALERTS_KEPT = 20


class Entry(Struct, frozen=True):
    now: float
    event: events.Event


class Blamed(NamedTuple):
    event: events.Event
    error: str


class Recovery:
    """`restore` gives a dispatcher in the last good state. `beat` is called between trials, which may be slow."""

    def __init__(self, restore: Callable[[], Dispatcher], now: float, beat: Callable[[], None]) -> None:
        self._restore = restore
        self._now = now
        self._beat = beat
        self.blamed: list[Blamed] = []
        self.fault: str | None = None  # why planning fails, if it does whatever is set aside

    def run(self, entries: Sequence[Entry]) -> Dispatcher:
        """A dispatcher that has taken in the entries, except those that keep failing. It has yet to plan."""
        kept = list(entries)
        while self.error_with(kept):
            if self.error_with([]) is None:
                self._blame_entry(kept, _first_failing(len(kept), lambda count: self.error_with(kept[:count])))
            elif self.error_with(kept, planning=False):
                count = _first_failing(len(kept), lambda count: self.error_with(kept[:count], planning=False))
                self._blame_entry(kept, count)
            elif not self._blame_order(kept):
                self.fault = self.error_with(kept)
                break
        return self.replayed(kept)

    def error_with(self, entries: Sequence[Entry], without: Sequence[str] = (), planning: bool = True) -> str | None:
        """What goes wrong after these entries, with those orders left out."""
        self._beat()
        try:
            dispatcher = self.replayed(entries)
            for name in without:
                dispatcher.day.orders[name].set_aside = True
            if planning:
                dispatcher.step(self._now)
                dispatcher.view(self._now)
        except Exception as error:
            return describe_error(error)
        return None

    def replayed(self, entries: Sequence[Entry]) -> Dispatcher:
        dispatcher = self._restore()
        for blamed in self.blamed:
            _set_aside(dispatcher, blamed)
        for entry in entries:
            with suppress(InputError):  # it was refused the first time too
                dispatcher.handle(entry.event, entry.now)
        return dispatcher

    def _blame_entry(self, kept: list[Entry], count: int) -> None:
        error = self.error_with(kept[:count]) or "it failed"
        self.blamed.append(Blamed(kept.pop(count - 1).event, error))

    def _blame_order(self, kept: list[Entry]) -> bool:
        """No message is at fault, but an order that was there already may be."""
        day = self.replayed(kept).day
        names = [name for name, record in day.orders.items() if not record.set_aside]
        error = self.error_with(kept)
        if not names or error is None or self.error_with(kept, names):
            return False
        count = _first_failing(len(names), lambda count: self.error_with(kept, names[count:]))
        self.blamed.append(Blamed(events.OrderPlaced(day.order(names[count - 1])), error))
        return True


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:200]


def subject_of(event: events.Event) -> str:
    """Names an event without any of the customer's details."""
    match event:
        case events.OrderPlaced():
            return f"order {event.order.id}"
        case events.OrderChanged():
            return f"a change to order {event.order.id}"
        case events.OrderCancelled() | events.OrderPinned() | events.OrderReopened():
            return f"a change to order {event.id}"
        case events.AddressCorrected():
            return "a correction of an address"
        case events.VehicleChanged():
            return f"a change to vehicle {event.vehicle.id}"
        case events.VehicleRemoved() | events.DaysOffChanged():
            return f"a change to vehicle {event.id}"
        case events.RouteLocked():
            return f"a locked route of vehicle {event.vehicle}"
        case events.DayReleased():
            return f"the release of {event.date}"
        case events.ChargerStated():
            return f"a change to charger {event.charger.id}"
        case events.ChargerChanged() | events.ChargerRemoved():
            return f"a change to charger {event.id}"
        case events.PlugReported():
            return f"a report of charger {event.plug.charger}"
        case events.PricesChanged():
            return "a change of prices"
        case events.Reading():
            return f"telemetry from {event.vehicle}"


def _first_failing(most: int, error_with: Callable[[int], str | None]) -> int:
    """The least count that fails, given that none does not and `most` does."""
    works = 0
    while most - works > 1:
        middle = (works + most) // 2
        if error_with(middle):
            most = middle
        else:
            works = middle
    return most


def _set_aside(dispatcher: Dispatcher, blamed: Blamed) -> None:
    """An order stays on the books, as unserved."""
    state, event = dispatcher.day.state, blamed.event
    text = f"{subject_of(event)} was set aside, because planning fails with it ({blamed.error})"
    if text not in state.set_aside:
        state.set_aside = [*state.set_aside[1 - _ALERTS_KEPT :], text]
    if isinstance(event, events.OrderPlaced):
        state.orders.setdefault(event.order.id, OrderRecord(event.order)).set_aside = True
    elif isinstance(event, events.Reading) and event.vehicle in state.vans:
        state.vans[event.vehicle].heard.track.clear()  # the fault may lie in what it added to

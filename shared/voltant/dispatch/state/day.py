"""The whole state of a day, with the input and the settings needed to read it."""

import dataclasses
from collections.abc import Iterable, Iterator
from datetime import date
from math import sqrt

from msgspec import Struct, field

from voltant.dispatch.causes import DEVIATIONS, DISRUPTIONS, Cause
from voltant.dispatch.policy import Policy
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.state.night import NightState
from voltant.dispatch.state.orders import OrderBook, OrderRecord
from voltant.errors import UnknownIdError
from voltant.model.days import day_span, minute
from voltant.model.geometry import apart
from voltant.model.plan import StopKey, TimedRoute, TimedStop, Unserved, is_visit
from voltant.model.problem import Charger, Order, Place, Problem, Vehicle
from voltant.model.sites import under_limits
from voltant.model.tariffs import overlaid

Sequences = dict[str, tuple[StopKey, ...]]  # by van

_USUAL_SLIP_MINUTES = 1.5  # at one stop, until the vans have shown theirs
_SLIP_DOUBT = 5  # stops
_MOST_SLIPS = 9  # further ahead than this, there is time to plan again


class Draft(Struct):
    """What is kept of the plan for a later day."""

    routes: Sequences = {}
    locks: Sequences = {}


class State(Struct):
    """All that the dispatcher must not forget."""

    orders: OrderBook
    vans: dict[str, Van]
    chargers: dict[str, Charger]
    disturbed: bool = False  # something has gone wrong, so a planned order may be served late
    off_timetable: bool = False  # some leg or stop has taken longer than planned
    set_aside: list[str] = []  # a sentence for each message that could not be planned with
    yesterday: bytes | None = None  # its state, kept while some van is still on that day's shift
    archived: list[str] = []  # orders that such a van has served since, and that are in that day's record
    ticks: int = 0
    serial: int = 0
    dropped_readings: int = 0
    removed_chargers: list[str] = []  # they are out of service, and gone when the day turns
    drafts: dict[date, Draft] = {}
    review: bool = False  # drivers see a day's plan only once it is released
    released: list[date] = []
    slips: int = 0  # stops whose real length is known, with the drive to them
    slips_squared: float = 0.0  # what each took over or under its stated time, squared and summed
    night: NightState = field(default_factory=NightState)

    @classmethod
    def of(cls, problem: Problem) -> "State":
        """Of the problem's orders it has only those known when the day opens."""
        opens = day_span(problem).opens
        orders = {order.id: OrderRecord(order) for order in problem.orders if order.release <= opens}
        return cls(orders, {vehicle.id: Van(vehicle) for vehicle in problem.vehicles}, dict(problem.charger_by_id))


class Day:
    def __init__(self, problem: Problem, policy: Policy, state: State | None = None) -> None:
        self.policy = policy
        self.date = problem.calendar.day if problem.calendar else None
        self.span = day_span(problem)
        self.minute = minute(problem)
        self.tolerance = policy.late_minutes * self.minute
        self.silence = policy.silent_minutes * self.minute
        # A benchmark has no metres, and its vans stop exactly at the door.
        self.radius = max(1.0, policy.arrival_metres) / 1000 if problem.calendar else 1e-3
        self.state = state or State.of(problem)
        self.base = dataclasses.replace(problem, orders=(), tariffs=overlaid(problem.tariffs, self.state.night.tariffs))
        self.state.chargers |= {one.id: one for one in under_limits(problem.sites, self.state.chargers.values())}
        self.orders = self.state.orders
        self.vans = self.state.vans
        self.causes: dict[tuple[str, str, str], Cause] = {}  # why the plan must be made again
        self.retimed: dict[str, None] = {}  # vans whose timetable has moved since it was last looked at
        self.has_new_slots = False  # which must be on disk before anyone is told
        self.progressed = False  # a record has changed since the last plan

    def request_replan(self, cause: Cause) -> None:
        subject = cause.order or ("" if cause.vehicle else cause.text)
        self.causes.setdefault((cause.kind, cause.vehicle, subject), cause)
        deviations_count = self.base.calendar is not None or self.state.off_timetable
        if cause.kind in DISRUPTIONS or (cause.kind in DEVIATIONS and deviations_count):
            self.state.disturbed = True

    def van(self, name: str) -> Van:
        if name not in self.vans or self.is_gone(self.vans[name]):
            raise UnknownIdError(f"vehicle: there is no vehicle {name}")
        return self.vans[name]

    def is_gone(self, van: Van) -> bool:
        """It was removed before it had left its depot."""
        return van.removed and not van.itinerary.committed

    def is_off(self, van: Van) -> bool:
        """It takes no more work today."""
        return van.removed or (self.date in van.days_off and van.night_shift is None)

    @property
    def is_released(self) -> bool:
        return self.date in self.state.released

    @property
    def is_under_review(self) -> bool:
        return self.state.review and self.date is not None and not self.is_released

    def awaits_release(self, van: Van) -> bool:
        return self.is_under_review and not van.itinerary.committed and van.night_shift is None

    def chargers(self) -> dict[str, Charger]:
        """Those that have not been removed."""
        removed = self.state.removed_chargers
        return {name: charger for name, charger in self.state.chargers.items() if name not in removed}

    def carrier(self, name: str) -> str | None:
        """The van that has an order's goods, or is assumed to."""
        return next((van.id for van in self.working() if name in van.itinerary.on_board(self.orders)), None)

    def order(self, name: str) -> Order:
        return self.orders[name].order

    def working(self) -> list[Van]:
        return [van for van in self.vans.values() if van.itinerary.stops]

    def route(self, van: Van) -> TimedRoute:
        return TimedRoute(van.id, van.itinerary.stops, van.vehicle.battery is not None)

    def apart(self, one: Place, other: Place) -> float:
        return apart(self.base, one, other)

    def time_in_hand(self, stops: int, *, doubting: bool = True) -> float:
        """The delay that is seldom exceeded over so many stops, by how the vans have kept to their times today.

        Without `doubting`, it is 0 until they have strayed.
        """
        state = self.state
        usual = _USUAL_SLIP_MINUTES * self.minute if doubting else 0.0
        variance = (state.slips_squared + _SLIP_DOUBT * usual**2) / (state.slips + _SLIP_DOUBT)
        return 2 * sqrt(variance * min(stops, _MOST_SLIPS))

    def is_for_later(self, order: Order) -> bool:
        """It belongs to a later day."""
        if self.base.calendar is None:
            return False
        return max(order.windows[0].opens, order.release) >= max(self.span.closes, 24)

    def todays_orders(self) -> list[Order]:
        records = self.orders.values()
        return [record.order for record in records if not record.cancelled and not self.is_for_later(record.order)]

    def unserved(self) -> list[Unserved]:
        return [record.unserved for record in self.orders.values() if record.unserved]

    def planned(self) -> dict[str, str]:
        """Each order's van, be the order served or not."""
        return {stop.id: van.id for van in self.working() for stop in van.itinerary.stops if is_visit(stop)}

    def visits_to(self, name: str) -> Iterator[tuple[Van, int, TimedStop]]:
        """An order's stops, finished or not, with their numbers."""
        for van in self.working():
            for index, stop in enumerate(van.itinerary.stops):
                if stop.id == name and is_visit(stop):
                    yield van, index, stop

    def last_finished(self, name: str) -> tuple[Van, int, TimedStop] | None:
        finished = [visit for visit in self.visits_to(name) if visit[2].evidence]
        return finished[-1] if finished else None

    def closes_order(self, stop: TimedStop) -> bool:
        """After this stop, nothing is left to do for its order."""
        return is_visit(stop) and (stop.failed or stop.kind == "drop" or self.order(stop.id).drop is None)

    def is_open(self, wanted: StopKey) -> bool:
        """That stop of an order is still to be made."""
        name, kind = wanted
        finished = (stop for _, _, stop in self.visits_to(name) if stop.evidence)
        is_over = any(stop.kind == kind or self.closes_order(stop) for stop in finished)
        return not is_over and not self.orders[name].cancelled

    def locked_stops(self, van: Van) -> tuple[StopKey, ...]:
        """Those of its lock that are open, and not pinned to another van since."""
        known = (stop for stop in van.lock if stop[0] in self.orders)
        return tuple(stop for stop in known if self.is_open(stop) and self.order(stop[0]).vehicle in (None, van.id))

    def problem(self, orders: Iterable[Order], vehicles: Iterable[Vehicle] | None = None) -> Problem:
        if vehicles is None:
            vehicles = (van.vehicle for van in self.vans.values())
        chargers = tuple(self.state.chargers.values())
        return dataclasses.replace(self.base, orders=tuple(orders), vehicles=tuple(vehicles), chargers=chargers)

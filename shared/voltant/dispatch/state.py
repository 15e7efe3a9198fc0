"""All that the dispatcher must not forget, and how it is stored."""

import dataclasses
from collections.abc import Iterable
from math import inf
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct, field

from voltant.dispatch.candidate import Cause, completed, is_visit
from voltant.dispatch.policy import Policy, day_span, minute
from voltant.errors import InputError, UnknownIdError
from voltant.model.plan import Stop, Unserved
from voltant.model.problem import Charger, Order, Place, Problem, Vehicle

FORMAT = 1
T = TypeVar("T")


class Ratio(Struct):
    """Real over stated, summed over the day."""

    real: float = 0.0
    stated: float = 0.0
    value: float = 1.0

    def learn(self, real: float, stated: float, doubt: float) -> None:
        """`doubt` is how much evidence the stated figure counts for. A wild sample is an incident, not a habit."""
        if stated > 0 and 0.4 <= real / stated <= 2.5:
            self.real, self.stated = self.real + real, self.stated + stated
            value = min(2.0, max(0.8, (self.real + doubt) / (self.stated + doubt)))
            self.value = 1.0 if abs(value - 1) < 0.01 else value


class Heard(Struct):
    """The newest value of each field of a van's telemetry, with its time."""

    at: float | None = None
    place: Place | None = None
    place_at: float = -inf
    soc: float | None = None
    soc_at: float = -inf
    status_at: float = -inf
    progress: tuple[float, int] | None = None
    refusals: int = 0
    jumps: int = 0  # positions in a row that were dropped
    soc_jumps: int = 0
    still_since: float = -inf
    trail: tuple[int, float] = (0, 0.0)  # (stop number, distance between the positions seen on the way there)
    anchor: tuple[int, float, float] | None = None  # (stop number, odometer, level) to measure consumption from


class Van(Struct):
    """A van's whole day is one list of stops: facts up to `done`, its commitment up to `left`, then the plan."""

    vehicle: Vehicle
    stops: list[Stop] = []  # empty until it has work
    left: int = 0  # the last stop that it has set off for
    done: int = 0  # the last stop that it has finished, or is taken to have
    confirmed: int = 0  # the last stop that telemetry showed it to finish
    arrived: bool = False  # telemetry showed it at stop number `left`
    cargo: dict[str, int] = {}  # delivery -> the stop at which it is loaded
    halted: Literal["broken", "stranded"] | None = None
    heard: Heard = field(default_factory=Heard)
    pace: Ratio = field(default_factory=Ratio)
    consumption: Ratio = field(default_factory=Ratio)

    @property
    def home(self) -> bool:
        return 0 < self.done == len(self.stops) - 1

    def amend(self, index: int, **fields: object) -> None:
        self.stops[index] = msgspec.structs.replace(self.stops[index], **fields)


class State(Struct):
    orders: dict[str, Order]
    vans: dict[str, Van]
    chargers: dict[str, Charger]
    cancelled: set[str] = set()
    promised: set[str] = set()
    unserved: dict[str, Unserved] = {}
    disturbed: bool = False  # something other than new orders has happened
    ticks: int = 0
    serial: int = 0
    dropped_readings: int = 0


class Day:
    """The state, with the input and the settings needed to read it."""

    def __init__(self, problem: Problem, policy: Policy, saved: bytes | None = None) -> None:
        self.span, self.minute, self.policy = day_span(problem), minute(problem), policy
        self.tolerance = policy.late_minutes * self.minute
        self.silence = policy.silent_minutes * self.minute
        # A benchmark has no metres, and its vans report their progress exactly.
        self.radius = policy.arrival_metres / 1000 if problem.calendar else 1e-3
        self.base = dataclasses.replace(problem, orders=())
        self.state = (
            unpack(saved, State)
            if saved
            else State(
                {order.id: order for order in problem.orders if order.release <= self.span.opens},
                {vehicle.id: Van(vehicle) for vehicle in problem.vehicles},
                dict(problem.charger_by_id),
            )
        )
        self.causes: dict[tuple[str, str, str], Cause] = {}  # why the plan must be made again
        self.retimed: dict[str, None] = {}  # vans whose timetable has moved since it was last looked at
        self.progressed = False  # a stop was finished since the last plan

    def blame(self, cause: Cause) -> None:
        self.causes.setdefault((cause.kind, cause.vehicle, cause.order or cause.text * (not cause.vehicle)), cause)
        routine = cause.kind in ("start", "resumed", "new_order", "pinned")
        # A benchmark's day is judged by its windows, however slow the messages were.
        self.state.disturbed |= not (routine or (cause.kind == "missed_plan" and self.base.calendar is None))

    def van(self, name: str) -> Van:
        if name not in self.state.vans:
            raise UnknownIdError(f"vehicle: there is no vehicle {name}")
        return self.state.vans[name]

    def working(self) -> list[Van]:
        return [van for van in self.state.vans.values() if van.stops]

    def is_for_later(self, order: Order) -> bool:
        """It belongs to a later day."""
        return self.base.calendar is not None and max(order.windows[0].opens, order.release) >= max(
            self.span.closes, 24
        )

    def todays_orders(self) -> list[Order]:
        cancelled = self.state.cancelled
        return [
            order for order in self.state.orders.values() if order.id not in cancelled and not self.is_for_later(order)
        ]

    def served(self) -> set[str]:
        return completed(self.state.orders, (stop for van in self.working() for stop in van.stops[: van.done + 1]))

    def planned(self) -> dict[str, str]:
        """Each order's van, be the order served or not."""
        return {stop.id: van.vehicle.id for van in self.working() for stop in van.stops if is_visit(stop)}

    def problem(self, orders: Iterable[Order], vehicles: Iterable[Vehicle] | None = None) -> Problem:
        vehicles = (van.vehicle for van in self.state.vans.values()) if vehicles is None else vehicles
        chargers = tuple(self.state.chargers.values())
        return dataclasses.replace(self.base, orders=tuple(orders), vehicles=tuple(vehicles), chargers=chargers)


def pack(state: object) -> bytes:
    return msgspec.msgpack.encode((FORMAT, state))


def unpack(data: bytes, kind: type[T]) -> T:
    try:
        version, body = msgspec.msgpack.decode(data, type=tuple[int, msgspec.Raw])
        if version != FORMAT:
            raise InputError(f"the saved day has format {version}; this release reads format {FORMAT}")
        return msgspec.msgpack.decode(body, type=kind)
    except msgspec.DecodeError as error:
        raise InputError(f"the saved day cannot be read: {error}") from error

"""A plan, or a driven day: they have one shape.

A `Stop` is what a caller asks for or a file says, and any of its times may be missing. A `TimedStop` is what the
evaluator, the search and the dispatcher work out, and has them all.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from voltant.model.problem import Load, Place

# An order's drop-off has the order's id. A break is at the place of the stop before or after it, or on the way.
StopKind = Literal["start", "order", "drop", "charger", "break", "reload", "end"]
Reason = Literal[
    "capacity", "window", "range", "skills", "unreachable", "fleet_full", "failed", "limit", "link", "prize", "unlisted"
]
# How a stop is known to be finished: someone said so, the van was seen to stay there, or only the plan says so.
Evidence = Literal["reported", "observed", "assumed"]
# Tells a route's stops apart, except for repeated visits to one charger or depot.
StopKey = tuple[str, StopKind]

# The id of a stop, of kind "break", at which a van turned off a leg or came to a halt.
WAYPOINT = "waypoint"
# The id of a stop, of kind "break", that the limit on driving asks for.
DRIVING_BREAK = "driving break"
# The id of a published route's start once the van is out.
UNDER_WAY = "under way"
# Why an order is unserved in a plan that the user made.
NOT_LISTED = "it is in no route of the given plan"


class Stop(Struct, frozen=True):
    """To the evaluator `start` and `depart` mean "not before", and no `charge` at a charger means "fill up".

    It works out the other fields. A break that directly follows a charger, at its place, may start while
    the vehicle charges.
    """

    id: str
    kind: StopKind
    place: Place
    arrive: float | None = None
    start: float | None = None
    finish: float | None = None  # work is over; the vehicle may wait here until `depart`
    depart: float | None = None
    battery: float | None = None  # on arrival
    charge: float | None = None
    late: float = 0.0
    load: Load = ()  # on leaving
    distance: float = 0.0  # of the leg that ends here
    evidence: Evidence | None = None  # None: not driven yet
    failed: bool = False  # the van came, and could not serve it
    note: str = ""  # why


class TimedStop(Struct, frozen=True, omit_defaults=True):
    """The fields are those of `Stop`. At a route's start and at its end, all four times are the same."""

    id: str
    kind: StopKind
    place: Place
    arrive: float
    start: float
    finish: float
    depart: float
    battery: float = 0.0  # 0 for a vehicle that has none
    charge: float = 0.0
    late: float = 0.0
    load: Load = ()
    distance: float = 0.0
    evidence: Evidence | None = None
    failed: bool = False
    note: str = ""
    loaded: tuple[str, ...] = ()  # the deliveries taken on here

    @classmethod
    def passing(cls, name: str, kind: StopKind, place: Place, at: float, battery: float, load: Load) -> "TimedStop":
        """A stop that takes no time."""
        return cls(name, kind, place, at, at, at, at, battery, load=load)

    @property
    def level_on_leaving(self) -> float:
        return self.battery + self.charge

    @property
    def work_time(self) -> float:
        return self.finish - self.start

    def written(self, electric: bool) -> Stop:
        """As users read it: without the times and amounts that mean nothing for its kind."""
        is_start = self.kind == "start"
        return Stop(
            self.id,
            self.kind,
            self.place,
            arrive=None if is_start else self.arrive,
            start=None if is_start else self.start,
            finish=None if is_start else self.finish,
            depart=None if self.kind == "end" else self.depart,
            battery=self.battery if electric else None,
            charge=self.charge if self.kind == "charger" else None,
            late=self.late,
            load=self.load,
            distance=self.distance,
            evidence=self.evidence,
            failed=self.failed,
            note=self.note,
        )


AnyStop = Stop | TimedStop


def key(stop: AnyStop) -> StopKey:
    return stop.id, stop.kind


def is_visit(stop: AnyStop) -> bool:
    """It is at a customer's door."""
    return stop.kind in ("order", "drop")


def is_waypoint(stop: AnyStop) -> bool:
    return stop.kind == "break" and stop.id == WAYPOINT


def is_driving_break(stop: AnyStop) -> bool:
    return stop.kind == "break" and stop.id == DRIVING_BREAK


def is_break(stop: AnyStop) -> bool:
    """The one break of the day, which has a window."""
    return stop.kind == "break" and stop.id not in (WAYPOINT, DRIVING_BREAK)


def order_ids(stops: Iterable[AnyStop]) -> list[str]:
    """Each order once, in the sequence in which the stops first meet it. A failed stop does not count."""
    return list(dict.fromkeys(stop.id for stop in stops if is_visit(stop) and not stop.failed))


def repeats(first: TimedStop, second: TimedStop) -> bool:
    """The second stop charges or reloads where the first just has."""
    if first.failed or second.failed or first.kind != second.kind or first.place != second.place:
        return False
    return first.kind == "reload" or (first.kind == "charger" and first.id == second.id)


def joined(first: TimedStop, second: TimedStop) -> TimedStop:
    """One stop that does the work of two, of which the second repeats the first."""
    return replace(
        second,
        id=first.id,
        arrive=first.arrive,
        start=first.start if first.kind == "charger" else second.start,
        battery=min(first.battery, second.level_on_leaving),
        charge=max(0.0, second.level_on_leaving - first.battery),
        distance=first.distance,
        loaded=(*first.loaded, *second.loaded),
    )


def timed_as_stated(stops: Sequence[Stop]) -> list[TimedStop]:
    """Stops that were timed before they were written. A time that is missing is the one before it."""
    timed = []
    clock = next((at for stop in stops for at in (stop.arrive, stop.depart) if at is not None), 0.0)
    for stop in stops:
        times = []
        for at in (stop.arrive, stop.start, stop.finish, stop.depart):
            clock = clock if at is None else at
            times.append(clock)
        arrive, start, finish, depart = times
        amounts = stop.battery or 0.0, stop.charge or 0.0, stop.late, stop.load, stop.distance
        record = stop.evidence, stop.failed, stop.note
        timed.append(TimedStop(stop.id, stop.kind, stop.place, arrive, start, finish, depart, *amounts, *record))
    return timed


class Route(Struct, frozen=True):
    vehicle: str
    stops: tuple[Stop, ...]  # the first is the start and the last the end

    @property
    def distance(self) -> float:
        return sum(stop.distance for stop in self.stops)

    @property
    def order_ids(self) -> list[str]:
        return order_ids(self.stops)

    def written(self) -> "Route":
        return self


class TimedRoute(Struct, frozen=True):
    vehicle: str
    stops: tuple[TimedStop, ...]
    electric: bool

    @property
    def distance(self) -> float:
        return sum(stop.distance for stop in self.stops)

    @property
    def order_ids(self) -> list[str]:
        return order_ids(self.stops)

    @property
    def duty_time(self) -> float:
        """From leaving the start to reaching the end."""
        return self.stops[-1].arrive - self.stops[0].depart

    def written(self) -> Route:
        return Route(self.vehicle, tuple(stop.written(self.electric) for stop in self.stops))


AnyRoute = Route | TimedRoute


def visits(route: AnyRoute) -> list[StopKey]:
    return [key(stop) for stop in route.stops if is_visit(stop)]


class Unserved(Struct, frozen=True):
    id: str
    reason: Reason = "fleet_full"
    detail: str = ""


class Summary(Struct, frozen=True):
    unserved: int = 0
    vehicles: int = 0
    distance: float = 0.0
    energy: float = 0.0  # used in driving
    charging_time: float = 0.0
    lateness: float = 0.0  # summed over stops that have no price on it
    cost: float = 0.0  # what the objective minimises last: distance, money or time, with priced lateness
    duty_time: float = 0.0  # from leaving to ending, over all vehicles


class Plan(Struct, frozen=True, dict=True):
    routes: tuple[Route, ...] = ()  # one for each vehicle that has work or is out
    unserved: tuple[Unserved, ...] = ()
    summary: Summary = Summary()

    def written(self) -> "Plan":
        return self

    def drawn_by(self, draw: Callable[["Plan"], str]) -> "Plan":
        """Say how a notebook gets its HTML. That is no field, so it is not compared, copied or stored."""
        vars(self)["_draw"] = draw
        return self

    def _repr_html_(self) -> str | None:
        draw = vars(self).get("_draw")
        return draw(self) if draw else None


class TimedPlan(Struct, frozen=True):
    routes: tuple[TimedRoute, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    summary: Summary = Summary()

    def written(self) -> Plan:
        return Plan(tuple(route.written() for route in self.routes), self.unserved, self.summary)


AnyPlan = Plan | TimedPlan

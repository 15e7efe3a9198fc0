"""A plan, or a driven day: they have one shape."""

from typing import Literal

from msgspec import Struct

from voltant.model.problem import Place

# An order's drop-off has the order's id. A break is at the place of the stop before or after it.
StopKind = Literal["start", "order", "drop", "charger", "break", "reload", "end"]
Reason = Literal["capacity", "window", "range", "skills", "unreachable", "fleet_full"]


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
    load: tuple[float, ...] = ()  # on leaving
    distance: float = 0.0  # of the leg that ends here


class Route(Struct, frozen=True):
    vehicle: str
    stops: tuple[Stop, ...]  # the first is the start and the last the end

    @property
    def distance(self) -> float:
        return sum(stop.distance for stop in self.stops)

    @property
    def order_ids(self) -> list[str]:
        """Each order once, in the sequence in which the route first meets them."""
        return list(dict.fromkeys(stop.id for stop in self.stops if stop.kind in ("order", "drop")))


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


class Plan(Struct, frozen=True):
    routes: tuple[Route, ...] = ()  # one for each vehicle that has work or is out
    unserved: tuple[Unserved, ...] = ()
    summary: Summary = Summary()

"""What passes between the owner of the plan and its workers."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Generic, TypeVar

from msgspec import Struct

from voltant.model.plan import Route, Stop, StopKind, TimedRoute
from voltant.model.problem import Charger, Order, Place, Problem, Vehicle, Window
from voltant.solver.options import SearchOptions

VERSION = 1
_TABLES = ("orders", "vehicles", "chargers")
_NOWHERE = Place(0.0, 0.0)
Row = TypeVar("Row", bound=Order | Vehicle | Charger)


class Rows(Struct, Generic[Row], frozen=True):
    """How one table differs from the one that a worker holds."""

    changed: tuple[Row, ...]
    removed: tuple[str, ...]

    @classmethod
    def between(cls, old: Sequence[Row], new: Sequence[Row]) -> "Rows[Row]":
        held = {row.id: row for row in old}
        changed = tuple(row for row in new if held.pop(row.id, None) != row)
        return cls(changed, tuple(held))

    def applied(self, old: Sequence[Row]) -> tuple[Row, ...]:
        rows = {row.id: row for row in (*old, *self.changed)}
        for name in self.removed:
            del rows[name]
        return tuple(rows.values())


class Changes(Struct, frozen=True):
    orders: Rows[Order]
    vehicles: Rows[Vehicle]
    chargers: Rows[Charger]

    @classmethod
    def between(cls, old: Problem, new: Problem) -> "Changes | None":
        """None if more than the tables differ, so that the whole problem must be sent."""
        others = (field.name for field in fields(Problem) if field.name not in _TABLES)
        if any(
            getattr(old, name) is not getattr(new, name) and getattr(old, name) != getattr(new, name) for name in others
        ):
            return None
        return cls(*(Rows.between(getattr(old, name), getattr(new, name)) for name in _TABLES))

    def applied(self, old: Problem) -> Problem:
        return replace(old, **{name: getattr(self, name).applied(getattr(old, name)) for name in _TABLES})


class Visit(Struct, frozen=True, array_like=True):
    id: str
    kind: StopKind
    plug: tuple[float, float] | None = None  # from when to when a charging stop holds one


# Of a plan, a planner needs only each vehicle's sequence of stops.
Sequences = dict[str, list[Visit]]


def to_sequences(routes: Iterable[TimedRoute]) -> Sequences:
    return {
        route.vehicle: [
            Visit(stop.id, stop.kind, (stop.start, stop.finish) if stop.kind == "charger" else None)
            for stop in route.stops[1:-1]
        ]
        for route in routes
    }


def to_routes(sequences: Sequences) -> list[Route]:
    def stop(visit: Visit) -> Stop:
        start, finish = visit.plug or (None, None)
        return Stop(visit.id, visit.kind, _NOWHERE, start=start, finish=finish)

    return [Route(vehicle, tuple(map(stop, visits))) for vehicle, visits in sequences.items()]


class Group(Struct, frozen=True):
    """A part of the plan that can be improved on its own."""

    vehicles: frozenset[str]
    orders: frozenset[str]
    booked: dict[str, list[Window]]  # the plugs that the rest of the plan holds, by charger


class Job(Struct, frozen=True):
    routes: Sequences  # the owner's best, or the group's part of it
    group: Group | None
    options: SearchOptions
    seconds: float
    left: float | None  # of the whole search, for annealing
    homes: dict[str, str]
    move_cost: float
    session: str = ""
    problem: bytes | None = None
    changes: Changes | None = None  # with neither, the problem is as it was
    version: int = VERSION


class Answer(Struct, frozen=True):
    routes: Sequences
    steps: int
    posing_seconds: float  # the part of the job that was not search

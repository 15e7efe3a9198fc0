"""A plan in the kernels' numbering, as it is stored between uses."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voltant.model.plan import AnyRoute
from voltant.solver.encoding.problem import Encoding
from voltant.solver.kernels.data import BOOKING, NONE
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import ENTRY


class Score(NamedTuple):
    """`model.objective.rank` as the kernels count it. The better plan sorts first."""

    missing: float  # the weight of the unserved orders
    cost: float  # lateness, vehicles, cost, distance and time on duty, each priced far above the next


@dataclass(frozen=True, eq=False)
class Solution:
    """Orders only: charging stops and breaks follow from these and the plug bookings."""

    entries: Record = field(default_factory=lambda: np.zeros(0, ENTRY))  # route after route
    bookings: Record = field(default_factory=lambda: np.zeros(0, BOOKING))
    missing: float = inf  # the weight of the unserved orders; infinite until the solution has been loaded
    cost: float = inf
    vehicles: int = 0

    @classmethod
    def of(cls, nodes: Sequence[int] | Record, vehicles: Sequence[int] | Record, bookings: Record = ()) -> "Solution":
        entries = np.zeros(len(nodes), ENTRY)
        entries["node"] = nodes
        entries["vehicle"] = vehicles
        return cls(entries, np.array(list(bookings), BOOKING))

    @property
    def score(self) -> Score:
        return Score(self.missing, self.cost)

    def beats(self, other: "Solution") -> bool:
        """By more than rounding."""
        return Score(self.missing, self.cost + 1e-7 + abs(self.cost) * 1e-14) < other.score

    def keeping(self, kept: NDArray[np.bool_]) -> "Solution":
        entries = self.entries[kept]
        return Solution(entries, self.bookings[np.isin(self.bookings["vehicle"], entries["vehicle"])])

    def arcs(self, depot: int) -> NDArray[np.int64]:
        """(from, to) for each leg between stops, with `depot` for both ends of every route."""
        stops = self.entries["node"] < depot
        nodes = self.entries["node"][stops]
        vehicles = self.entries["vehicle"][stops]
        steps = np.ones(len(nodes), np.int64)
        steps[1:] += vehicles[1:] != vehicles[:-1]  # a new route leaves a place for the depot
        places = steps.cumsum()
        arcs = np.full((places[-1] + 1 if len(places) else 0, 2), depot)
        arcs[places, 0] = arcs[places - 1, 1] = nodes
        return arcs

    def named_like(self, other: "Solution", kind_of: Record) -> "Solution":
        """Exchange vehicles of one kind so that as many stops as possible stay with their vehicle in `other`."""
        theirs = np.full(max(self.entries["node"].max(initial=0), other.entries["node"].max(initial=0)) + 1, NONE)
        theirs[other.entries["node"]] = other.entries["vehicle"]
        names = theirs[self.entries["node"]]
        pairs = (self.entries["vehicle"] * len(kind_of) + names)[names != NONE]
        pairs, firsts, shared = np.unique(pairs, return_index=True, return_counts=True)
        renamed = np.arange(len(kind_of))
        holder = np.arange(len(kind_of))  # the inverse of `renamed`
        settled = set()
        taken = set()
        for pair in pairs[np.lexsort((firsts, -shared))].tolist():
            vehicle, name = divmod(pair, len(kind_of))
            if vehicle not in settled and name not in taken and kind_of[vehicle] == kind_of[name]:
                displaced = holder[name]
                freed = renamed[vehicle]
                renamed[vehicle] = name
                renamed[displaced] = freed
                holder[freed] = displaced
                holder[name] = vehicle
                settled.add(vehicle)
                taken.add(name)
        entries = self.entries.copy()
        bookings = self.bookings.copy()
        entries["vehicle"] = renamed[entries["vehicle"]]
        bookings["vehicle"] = renamed[bookings["vehicle"]]
        return replace(self, entries=entries, bookings=bookings)


def solution_from_routes(encoding: Encoding, routes: Sequence[AnyRoute]) -> Solution:
    """The routes' stops that the problem still has, each once, with the plugs that they hold."""
    chargers = {charger.id: number for number, charger in enumerate(encoding.problem.chargers)}
    nodes = []
    vehicles = []
    bookings = []
    seen = set()
    for route in {route.vehicle: route for route in routes}.values():
        if (vehicle := encoding.vehicle_number.get(route.vehicle)) is None:
            continue
        reload = int(encoding.data.vehicles[vehicle].reload)
        for stop in route.stops:
            node = reload if stop.kind == "reload" else encoding.node_of.get((stop.id, stop.kind), NONE)
            if node != NONE and (node == reload or node not in seen):
                seen.add(node)
                nodes.append(node)
                vehicles.append(vehicle)
            elif stop.kind == "charger" and stop.id in chargers and stop.start is not None and stop.finish is not None:
                bookings.append((chargers[stop.id], vehicle, stop.start, stop.finish))
    return Solution.of(nodes, vehicles, bookings)

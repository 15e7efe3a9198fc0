"""A plan in the kernels' numbering, as it is stored between uses."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from voltant.model.plan import AnyRoute
from voltant.search.data import BOOKING, NONE
from voltant.search.encoding.problem import Encoding
from voltant.search.tables import Record
from voltant.search.work import ENTRY


@dataclass(frozen=True, eq=False)
class Tour:
    """Orders only: charging stops and breaks follow from these and the plug bookings."""

    entries: Record = field(default_factory=lambda: np.zeros(0, ENTRY))  # route after route
    bookings: Record = field(default_factory=lambda: np.zeros(0, BOOKING))
    missing: float = inf  # the weight of the unserved orders; infinite until the tour has been loaded
    cost: float = inf
    vehicles: int = 0

    @classmethod
    def of(cls, nodes: Sequence[int] | Record, vehicles: Sequence[int] | Record, bookings: Record = ()) -> "Tour":
        entries = np.zeros(len(nodes), ENTRY)
        entries["node"], entries["vehicle"] = nodes, vehicles
        return cls(entries, np.array(list(bookings), BOOKING))

    def beats(self, other: "Tour") -> bool:
        return (self.missing, self.cost + 1e-7 + abs(self.cost) * 1e-14) < (other.missing, other.cost)

    def keeping(self, kept: NDArray[np.bool_]) -> "Tour":
        entries = self.entries[kept]
        return Tour(entries, self.bookings[np.isin(self.bookings["vehicle"], entries["vehicle"])])

    def arcs(self, depot: int) -> NDArray[np.int64]:
        """(from, to) for each leg between stops, with `depot` for both ends of every route."""
        stops = self.entries["node"] < depot
        nodes, vehicles = self.entries["node"][stops], self.entries["vehicle"][stops]
        steps = np.ones(len(nodes), np.int64)
        steps[1:] += vehicles[1:] != vehicles[:-1]  # a new route leaves a place for the depot
        places = steps.cumsum()
        arcs = np.full((places[-1] + 1 if len(places) else 0, 2), depot)
        arcs[places, 0] = arcs[places - 1, 1] = nodes
        return arcs

    def named_like(self, other: "Tour", kind_of: Record) -> "Tour":
        """Exchange vehicles of one kind so that as many stops as possible stay with their vehicle in `other`."""
        theirs = dict(other.entries.tolist())
        shared = Counter((vehicle, theirs[node]) for node, vehicle in self.entries.tolist() if node in theirs)
        renamed = np.arange(len(kind_of))
        holder = np.arange(len(kind_of))  # the inverse of `renamed`
        settled, taken = set(), set()
        for (vehicle, name), _ in shared.most_common():
            if vehicle not in settled and name not in taken and kind_of[vehicle] == kind_of[name]:
                displaced, freed = holder[name], renamed[vehicle]
                renamed[vehicle], renamed[displaced], holder[freed], holder[name] = name, freed, displaced, vehicle
                settled.add(vehicle)
                taken.add(name)
        entries, bookings = self.entries.copy(), self.bookings.copy()
        entries["vehicle"], bookings["vehicle"] = renamed[entries["vehicle"]], renamed[bookings["vehicle"]]
        return replace(self, entries=entries, bookings=bookings)


def tour_from_routes(encoding: Encoding, routes: Sequence[AnyRoute]) -> Tour:
    """The routes' stops that the problem still has, each once, with the plugs that they hold."""
    chargers = {charger.id: number for number, charger in enumerate(encoding.problem.chargers)}
    nodes, vehicles, bookings, seen = [], [], [], set()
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
    return Tour.of(nodes, vehicles, bookings)

"""Why an order is unserved, with the numbers."""

from collections.abc import Callable
from math import inf

import numpy as np
from msgspec.structs import replace

from voltant.model.energy import consumption
from voltant.model.loads import add_loads, exceeds
from voltant.model.plan import Reason, Stop, TimedStop, Unserved
from voltant.model.problem import Vehicle
from voltant.model.schedule import Fault, time_route
from voltant.solver.encoding.vehicles import has_room_for, may_serve
from voltant.solver.kernels.data import NONE
from voltant.solver.task import Task

# A reason, whether a vehicle passes it, and the sentence for when none of some vehicles does.
_Check = tuple[Reason, Callable[[Vehicle], bool], Callable[[list[Vehicle]], str]]


def explain(task: Task, node: int) -> Unserved:
    case = _Case(task, node)
    kinds = task.encoding.kinds
    if not kinds or node not in task.impossible:
        others = "every vehicle that could take it is busy with other orders" if kinds else "there is no vehicle"
        return Unserved(
            case.order.id, "fleet_full", f"{others}: {task.best.vehicles} of {len(task.encoding.vehicles)} are in use"
        )
    reach: _Check = ("range", case.has_range, case.describe_range)
    time: _Check = ("window", case.has_time, case.describe_time)
    checks: list[_Check] = [
        ("skills", case.is_qualified, case.describe_skills),
        ("capacity", case.can_carry, case.describe_capacity),
        ("unreachable", case.has_road, case.describe_road),
        # A place far beyond any battery is also too far to be back within the shift, and then the range says more.
        *([time, reach] if case.misses_window(kinds) else [reach, time]),
    ]
    for reason, passes, describe in checks:
        if not any(map(passes, kinds)):
            return Unserved(case.order.id, reason, describe(kinds))
    # No one cause rules out every vehicle: name the one that stops those that get furthest.
    for reason, passes, describe in checks:
        left = list(filter(passes, kinds))
        if not left:
            return Unserved(case.order.id, reason, f"of the vehicles that could otherwise take it: {describe(kinds)}")
        kinds = left
    return Unserved(case.order.id, "window", case.describe_delay(kinds))


class _Case:
    """One order, tried alone on each kind of vehicle."""

    def __init__(self, task: Task, node: int) -> None:
        self.encoding = task.encoding
        self.problem = task.problem
        self.order = task.problem.orders[node]
        self.nodes = [index for index in (node, int(task.encoding.data.nodes[node].partner)) if index != NONE]
        self.km, self.kwh = (" km", " kWh") if task.problem.calendar else ("", "")

    def is_qualified(self, vehicle: Vehicle) -> bool:
        return self.order.skills <= vehicle.skills and self.order.vehicle in (None, vehicle.id)

    def describe_skills(self, kinds: list[Vehicle]) -> str:
        skills = ", ".join(sorted(self.order.skills))
        if self.order.vehicle is None:
            return f"needs {skills}, which no vehicle has"
        known = self.order.vehicle in self.problem.vehicle_by_id
        return f"belongs to {self.order.vehicle}, which " + (f"lacks one of {skills}" if known else "is not available")

    def can_carry(self, vehicle: Vehicle) -> bool:
        return has_room_for(vehicle, self.order) and (may_serve(vehicle, self.order) or not self.is_qualified(vehicle))

    def describe_capacity(self, kinds: list[Vehicle]) -> str:
        rooms = [
            add_loads(kind.capacity, () if kind.reload else kind.collected, -1)[: len(kind.capacity)] for kind in kinds
        ]
        over = [
            (dimension, room[dimension]) for room in rooms if (dimension := exceeds(self.order.load, room)) is not None
        ]
        if len(over) < len(kinds):
            return "its goods are at the depot, and every vehicle with room for them has left"
        dimension, room = max(over, key=lambda entry: entry[1] / self.order.load[entry[0]])
        name = self.problem.load_names[dimension] if dimension < len(self.problem.load_names) else "load"
        return f"its {name} is {self.order.load[dimension]:g}; the most room in a vehicle is {room:g}"

    def _drive(self, vehicle: Vehicle) -> tuple[tuple[TimedStop, ...], list[Fault]]:
        """Straight there and back, with no regard to the battery or a break."""
        stops = [
            Stop(self.order.id, self.encoding.stops[n].kind, self.encoding.stops[n].work.place) for n in self.nodes
        ]
        if vehicle.reload and not vehicle.loads_at_start and self.order.kind == "delivery" and not self.order.on_board:
            stops.insert(0, Stop("reload", "reload", vehicle.reload.place))
        ends = (
            Stop(vehicle.start_id, "start", vehicle.start),
            Stop(vehicle.end_id, "end", vehicle.end or stops[-1].place),
        )
        plain = replace(vehicle, battery=None, rest=None, longest_shift=inf)
        route, faults = time_route(self.problem, plain, [ends[0], *stops, ends[1]])
        return route.stops, faults

    def has_road(self, vehicle: Vehicle) -> bool:
        return all(fault.kind != "unreachable" for fault in self._drive(vehicle)[1])

    def describe_road(self, kinds: list[Vehicle]) -> str:
        return next(fault.text for fault in self._drive(kinds[0])[1] if fault.kind == "unreachable")

    def has_time(self, vehicle: Vehicle) -> bool:
        stops, faults = self._drive(vehicle)
        return all(fault.kind != "window" for fault in faults) and not stops[-1].late

    def misses_window(self, kinds: list[Vehicle]) -> bool:
        return all(any(fault.kind == "window" for fault in self._drive(kind)[1]) for kind in kinds)

    def describe_time(self, kinds: list[Vehicle]) -> str:
        show = self.problem.show_time
        drives = [self._drive(kind)[0] for kind in kinds if self.has_road(kind)]
        stops = min(drives, key=lambda stops: [stop.late for stop in stops])
        late = next((stop for stop in stops if stop.late), stops[-1])
        at = show(late.start)
        due = show(late.start - late.late)
        if late.kind == "end":
            return f"a vehicle that served it would be back at {at}, after its shift ends at {due}"
        return f"{'its drop-off ' if late.kind == 'drop' else ''}closes at {due}; no vehicle can be there before {at}"

    def _shortfall(self, vehicle: Vehicle) -> tuple[float, float, float]:
        """The energy lacking on the worst leg even with every charger's help, with that leg's length and energy."""
        data = self.encoding.data
        van = data.vehicles[self.encoding.vehicle_number[vehicle.id]]
        if not van.electric:
            return -inf, 0.0, 0.0
        chargers = data.chargers["node"][data.usable[van.range_class]]
        here = van.start
        spare = van.charge - van.first_reserve
        for target in (*self.nodes, van.end):
            carrying = (target == self.nodes[0]) == (self.order.kind == "delivery" or self.order.on_board)
            rate = consumption(vehicle.battery, self.order.load if carrying else ())
            full = van.battery - van.reserve
            reached = data.distance[here, chargers] * rate <= spare + 1e-9
            for _ in chargers:
                further = reached | (data.distance[np.ix_(chargers[reached], chargers)] * rate <= full + 1e-9).any(
                    axis=0
                )
                if further.sum() == reached.sum():
                    break
                reached = further
            legs = [
                (spare, data.distance[here, target]),
                *((full, leg) for leg in data.distance[chargers[reached], target]),
            ]
            energy, leg = max(legs, key=lambda pair: pair[0] - pair[1] * rate)
            here = target
            spare = energy - leg * rate
            if spare < -1e-9:
                return -spare, leg, leg * rate
        return -inf, 0.0, 0.0

    def has_range(self, vehicle: Vehicle) -> bool:
        return self._shortfall(vehicle)[0] <= 0

    def describe_range(self, kinds: list[Vehicle]) -> str:
        lacking, leg, energy = min(map(self._shortfall, kinds))
        return (
            f"going there and back has a leg of {leg:.1f}{self.km} that takes {energy:.1f}{self.kwh}; even with the"
            f" chargers in reach, the best vehicle lacks {lacking:.1f}{self.kwh} above its reserve"
        )

    def describe_delay(self, kinds: list[Vehicle]) -> str:
        show = self.problem.show_time
        window = self.order.windows[-1]
        soonest = min(self._drive(kind)[0][1].start for kind in kinds)
        ends = max(kind.shift.closes for kind in kinds)
        return (
            f"a vehicle could be there at {show(soonest)}, but not with the charging, break and longest shift"
            f" that it must keep to: the order closes at {show(min(window.closes, ends))}"
            f" and the last shift ends at {show(ends)}"
        )

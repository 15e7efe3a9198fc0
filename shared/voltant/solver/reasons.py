"""Why an order is unserved, with the numbers."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from math import inf

from msgspec.structs import replace

from voltant.model.limits import LIMITS
from voltant.model.limits.limit import Limit, Refusal
from voltant.model.loads import add_loads, exceeds, heaviest_load
from voltant.model.plan import Reason, Stop, TimedRoute, TimedStop, Unserved, is_visit
from voltant.model.problem import ALWAYS, Order, Vehicle
from voltant.model.schedule import TOLERANCE, Fault, time_route
from voltant.solver.encoding.vehicles import has_room_for, may_serve
from voltant.solver.kernels.data import NONE
from voltant.solver.out_of_range import OutOfRange
from voltant.solver.passed_over import PassedOver
from voltant.solver.relaxing import Relaxations, Rule
from voltant.solver.task import Task

_REASONS: dict[Rule, Reason] = {
    "skills": "skills",
    "capacity": "capacity",
    "roads": "unreachable",
    "windows": "window",
    "battery": "range",
    **dict.fromkeys(LIMITS, "limit"),
    "break": "window",
    "driving": "window",
    "longest_shift": "window",
    "shift": "window",
}
_MOST_NAMED = 3  # vehicles


class Reasons:
    """Explains a task's unserved orders. Lifting the rule that it names lets a vehicle serve the order."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._known: dict[int, Unserved] = {}

    def explain(self, routes: Sequence[TimedRoute]) -> tuple[Unserved, ...]:
        """Every order that the routes lack. The task's engine must have their plan in hand."""
        problem = self._task.problem
        served = {name for route in routes for name in route.order_ids}
        lacking = [node for node, order in enumerate(problem.orders) if order.id not in served]
        passed_over = PassedOver(self._task, routes)
        return tuple(self._explain(node, passed_over) for node in lacking)

    def _explain(self, node: int, passed_over: PassedOver) -> Unserved:
        task = self._task
        order = task.problem.orders[node]
        if not task.problem.vehicles:
            return Unserved(order.id, "fleet_full", "no vehicle is on duty")
        if node in task.impossible and node not in task.blocked:
            if not self._known:
                self._explain_impossible()
            return self._known[node]
        if reason := passed_over.explain(node):
            return reason
        return Unserved(order.id, "fleet_full", _describe_rivals(order, task.encoding.vehicles, task.best.vehicles))

    def _explain_impossible(self) -> None:
        """All at once, so that the engines for it need not be kept."""
        task = self._task
        nodes = [node for node in task.impossible if node not in task.blocked]
        orders = [task.problem.orders[node] for node in nodes]
        relaxations = Relaxations(task.problem, orders, bool(task.encoding.data.settings.promises_broken))
        for node in nodes:
            case = _Case(task, node, relaxations)
            # The other orders that its roads lead through are not there when it is tried alone.
            waived: list[Rule] = ["roads"] if node in task.chained else []
            if waived and relaxations.fits(case.order, waived):
                rules = waived
            else:
                rules = relaxations.obstacles(case.order, case.suspects(), waived)
            sentences = dict.fromkeys(case.describe(rule) for rule in rules)
            self._known[node] = Unserved(case.order.id, _REASONS[rules[0]], "; also, ".join(sentences))


def _is_qualified(vehicle: Vehicle, order: Order) -> bool:
    return order.skills <= vehicle.skills and order.vehicle in (None, vehicle.id)


def _describe_rivals(order: Order, vehicles: Sequence[Vehicle], in_use: int) -> str:
    if carrier := next((vehicle for vehicle in vehicles if order.on_board and vehicle.id == order.vehicle), None):
        lacks = "the charge or the time" if carrier.battery else "the time"
        return f"its goods are on board {carrier.id}, which lacks {lacks} to deliver them as well as the rest"
    able = [vehicle.id for vehicle in vehicles if has_room_for(vehicle, order) and may_serve(vehicle, order)]
    named = f" ({', '.join(able)})" if 0 < len(able) <= _MOST_NAMED and len(able) < len(vehicles) else ""
    busy = f"every vehicle that could take it{named} is busy with other orders"
    return f"{busy}: {in_use} of {len(vehicles)} are in use"


class _Case:
    """One order, tried alone on each kind of vehicle."""

    def __init__(self, task: Task, node: int, relaxations: Relaxations) -> None:
        self.relaxations = relaxations
        self.encoding = task.encoding
        self.problem = task.problem
        self.order = task.problem.orders[node]
        self.nodes = [index for index in (node, int(task.encoding.data.nodes[node].partner)) if index != NONE]

    @cached_property
    def kinds(self) -> list[Vehicle]:
        """Those that come nearest to being able to take it: by skills, then by room, then by road."""
        kinds = self.encoding.kinds
        for passes in (self.is_qualified, self.can_carry, self.has_road):
            kinds = list(filter(passes, kinds)) or kinds
        return kinds

    def suspects(self) -> list[Rule]:
        """The rules that may stand in its way, likeliest first."""
        kinds = self.encoding.kinds
        works = [self.encoding.stops[node].work for node in self.nodes]
        applies: dict[Rule, bool] = {
            "roads": self.encoding.has_holes,
            **{limit: limit.binds(self.order) or any(map(limit.binds, kinds)) for limit in LIMITS},
            "windows": self.order.release > 0 or any(work.windows != ALWAYS for work in works),
            "battery": any(kind.battery for kind in kinds),
            "break": any(kind.rest for kind in kinds),
            "driving": any(kind.drive_limit for kind in kinds),
            "longest_shift": any(kind.longest_shift < inf for kind in kinds),
            "shift": True,
            "capacity": not all(map(self.can_carry, kinds)),
            "skills": not all(map(self.is_qualified, kinds)),
        }
        certain: dict[Rule, bool] = {
            "skills": not any(map(self.is_qualified, kinds)),
            "capacity": not any(map(self.can_carry, self.kinds)),
        }
        if any(not self._drive(kind)[1] for kind in self.kinds):
            # It can be driven within its windows, so those are not what a dispatcher would want to hear of.
            certain |= {"break": True, "driving": True, "longest_shift": True}
            certain |= {limit: limit.binds(self.order) for limit in LIMITS}
        return sorted((rule for rule in applies if applies[rule]), key=lambda rule: not certain.get(rule))

    def describe(self, rule: Rule) -> str:
        if isinstance(rule, Limit):
            return self.describe_limit(rule)
        describers: dict[Rule, Callable[[], str]] = {
            "skills": self.describe_skills,
            "capacity": self.describe_capacity,
            "roads": self.describe_road,
            "windows": self.describe_windows,
            "battery": self.describe_range,
            "break": self.describe_break,
            "driving": self.describe_driving,
            "longest_shift": self.describe_longest_shift,
            "shift": self.describe_shift,
        }
        return describers[rule]()

    def show(self, at: float) -> str:
        """A time, with its date unless that is the day on which the shifts start."""
        calendar = self.problem.calendar
        time = self.problem.show_time(at)
        if calendar is None or abs(at) == inf:
            return time
        moment = calendar.moment(at + 30 / 3600)
        if moment.date() == calendar.moment(self.problem.horizon.opens).date():
            return time
        return f"{time} on {moment.day} {moment:%B}"

    def _ends(self, at: float) -> str:
        if any(kind.cut_short and abs(kind.due_back - at) < TOLERANCE for kind in self.kinds):
            return f"has to end at {self.show(at)}, when the vehicle has been out for as long as it may"
        return f"ends at {self.show(at)}"

    def is_qualified(self, vehicle: Vehicle) -> bool:
        return _is_qualified(vehicle, self.order)

    def describe_skills(self) -> str:
        order = self.order
        skills = ", ".join(sorted(order.skills))
        qualified = any(map(self.is_qualified, self.encoding.kinds))
        if order.vehicle is None and qualified:
            return f"needs {skills}, which only vehicles have that cannot serve it"
        if order.vehicle is None:
            offered = frozenset[str]().union(*(kind.skills for kind in self.encoding.kinds))
            if lacking := ", ".join(sorted(order.skills - offered)):
                return f"needs {lacking}, which no vehicle has"
            return f"needs {skills}, and no one vehicle has them all"
        if order.vehicle not in self.problem.vehicle_by_id:
            return f"belongs to {order.vehicle}, which is not available"
        if qualified:
            return f"belongs to {order.vehicle}, which cannot serve it"
        missing = ", ".join(sorted(order.skills - self.problem.vehicle_by_id[order.vehicle].skills))
        return f"belongs to {order.vehicle}, which lacks {missing}"

    def can_carry(self, vehicle: Vehicle) -> bool:
        return has_room_for(vehicle, self.order) and (may_serve(vehicle, self.order) or not self.is_qualified(vehicle))

    def describe_capacity(self) -> str:
        everyone = self.encoding.kinds
        qualified = list(filter(self.is_qualified, everyone)) or everyone
        refused = [kind for kind in qualified if not self.can_carry(kind)]
        refused = refused or [kind for kind in everyone if not self.can_carry(kind)]
        load = heaviest_load(self.order)
        over = []
        for kind in refused:
            room = add_loads(kind.capacity, () if kind.reload else kind.collected, -1)[: len(kind.capacity)]
            if (dimension := exceeds(load, room)) is None:
                return "its goods are at the depot, and every vehicle with room for them has left"
            over.append((dimension, room[dimension]))
        dimension, most = max(over, key=lambda entry: entry[1] / (load[entry[0]] or 1))
        name = self.problem.load_names[dimension] if dimension < len(self.problem.load_names) else "load"
        if self.order.load[dimension:][:1] != (load[dimension],):
            name = f"return {name}"
        which = "" if len(refused) == len(everyone) else " that could otherwise take it"
        return f"its {name} is {load[dimension]:g}; the most room in a vehicle{which} is {most:g}"

    def _drive(self, vehicle: Vehicle) -> tuple[tuple[TimedStop, ...], list[Fault]]:
        """Straight there and back, with no regard to the battery or any break."""
        stops = [
            Stop(self.order.id, self.encoding.stops[n].kind, self.encoding.stops[n].work.place) for n in self.nodes
        ]
        if vehicle.reload and not vehicle.loads_at_start and self.order.kind == "delivery" and not self.order.on_board:
            stops.insert(0, Stop("reload", "reload", vehicle.reload.place))
        ends = (
            Stop(vehicle.start_id, "start", vehicle.start),
            Stop(vehicle.end_id, "end", vehicle.end or stops[-1].place),
        )
        plain = replace(vehicle, battery=None, rest=None, drive_limit=None)
        route, faults = time_route(self.problem, plain, [ends[0], *stops, ends[1]])
        return route.stops, faults

    def has_road(self, vehicle: Vehicle) -> bool:
        return all(fault.kind != "unreachable" for fault in self._drive(vehicle)[1])

    def describe_road(self) -> str:
        data = self.encoding.data
        for node in self.nodes:
            name = "its drop-off" if self.encoding.stops[node].kind == "drop" else "it"
            if (data.distance_to[node] < inf).sum() <= 1:
                return f"no road leads to {name}"
            if (data.distance[node] < inf).sum() <= 1:
                return f"no road leads away from {name}"
        faults = (fault for kind in (*self.kinds, *self.encoding.kinds) for fault in self._drive(kind)[1])
        holes = (fault.text for fault in faults if fault.kind == "unreachable")
        return next(holes, "a road is missing between it and the chargers that a vehicle would need")

    def describe_windows(self) -> str:
        show = self.show
        ends = max(kind.due_back for kind in self.kinds)
        starts = min(kind.shift.opens for kind in self.kinds)
        for node in self.nodes:
            stop = self.encoding.stops[node]
            name = "its drop-off" if stop.kind == "drop" else "it"
            opens = stop.work.windows[0].opens
            closes = stop.work.windows[-1].closes
            if opens > ends:
                return f"{name} is for {show(opens)}, after the last shift that could take it {self._ends(ends)}"
            if closes < starts and self.order.late_cost is None:
                return (
                    f"{name} closes at {show(closes)}, before any vehicle that could take it is free at {show(starts)}"
                )
        if self.order.release > ends:
            return f"it is known only at {show(self.order.release)}, after the last shift {self._ends(ends)}"
        drives = [self._drive(kind) for kind in self.kinds]
        in_time = [stops for stops, faults in drives if all(fault.kind != "window" for fault in faults)]
        if not in_time:
            return self._describe_arrival(drives)
        if all(stops[-1].late for stops in in_time):
            return self._describe_return(in_time)
        soonest = min(stop.start for stops in in_time if not stops[-1].late for stop in stops if is_visit(stop))
        closes = self.encoding.stops[self.nodes[0]].work.windows[-1].closes
        return (
            f"a vehicle could be there at {show(soonest)}, but not with the {self._delays()} that it must keep to:"
            f" the order closes at {show(min(closes, ends))} and the last shift {self._ends(ends)}"
        )

    def _delays(self) -> str:
        """What holds a vehicle up: one thing if lifting it is enough, and otherwise all that apply."""
        names: dict[Rule, str] = {
            "battery": "charging",
            "break": "break",
            "driving": "driving breaks",
            "longest_shift": "longest shift",
        }
        rules = [rule for rule in self.suspects() if rule in names]
        enough = next(([rule] for rule in rules if self.relaxations.fits(self.order, [rule])), rules)
        return " and ".join(names[rule] for rule in names if rule in enough) or "other stops"

    def _describe_arrival(self, drives: list[tuple[tuple[TimedStop, ...], list[Fault]]]) -> str:
        first_late = (next(stop for stop in stops if stop.late) for stops, _ in drives)
        late = min(first_late, key=lambda stop: (stop.kind != "drop", stop.late))
        name = "its drop-off " if late.kind == "drop" else ""
        reached = self.show(late.start)
        if late.kind == "order" and self.order.release > min(kind.shift.opens for kind in self.kinds):
            reached += f", since it is known only at {self.show(self.order.release)}"
        return f"{name}closes at {self.show(late.start - late.late)}; no vehicle can be there before {reached}"

    def _describe_return(self, drives: list[tuple[TimedStop, ...]]) -> str:
        end = min((stops[-1] for stops in drives), key=lambda stop: stop.late)
        back = self.show(end.start)
        return f"a vehicle that served it would be back at {back}, after its shift {self._ends(end.start - end.late)}"

    def describe_shift(self) -> str:
        drives = [self._drive(kind)[0] for kind in self.kinds]
        if all(stops[-1].late for stops in drives):
            return self._describe_return(drives)
        ends = self._ends(max(kind.due_back for kind in self.kinds))
        return f"with its {self._delays()}, no vehicle would be back in time; the last shift {ends}"

    def _trip(self, vehicle: Vehicle) -> float:
        """How long it is out for this order alone, without charging, a break or waiting."""
        stops = self._drive(vehicle)[0]
        return sum(stop.arrive - before.depart + stop.work_time for before, stop in pairwise(stops))

    def describe_break(self) -> str:
        kinds = [kind for kind in self.kinds if kind.rest] or self.encoding.kinds
        kind = next(kind for kind in kinds if kind.rest)
        route = self.relaxations.route(self.order, ["break"])
        if route and self.problem.vehicle_by_id[route.vehicle].rest:
            kind = self.problem.vehicle_by_id[route.vehicle]
        assert kind.rest
        length = self.problem.show_duration(kind.rest.duration)
        window = f"{self.show(kind.rest.window.opens)} and {self.show(kind.rest.window.closes)}"
        what = "serving it"
        if visits := list(filter(is_visit, route.stops if route else ())):
            what += (
                f" from {self.show(visits[0].start)} to {self.show(visits[-1].finish)}, with the drive there and back,"
            )
        return f"{what} leaves no room for the driver's break of {length}, which starts between {window}"

    def describe_driving(self) -> str:
        limits = [kind.drive_limit for kind in (*self.kinds, *self.encoding.kinds) if kind.drive_limit]
        show = self.problem.show_duration
        breaks = f"the break of {show(limits[0].pause)} after every {show(limits[0].longest)} of driving"
        return f"with {breaks}, no vehicle can serve it in time"

    def describe_limit(self, limit: Limit) -> str:
        route = self.relaxations.route(self.order, [limit])
        kinds = self.encoding.kinds
        return limit.explain(Refusal(self.problem, self.order, kinds, self.kinds, route, lambda v: self._drive(v)[0]))

    def describe_longest_shift(self) -> str:
        kinds = [kind for kind in self.kinds if kind.longest_shift < inf] or self.encoding.kinds
        kind = min(kinds, key=lambda kind: self._trip(kind) - kind.longest_shift if kind.longest_shift < inf else inf)
        show = self.problem.show_duration
        trip = f"going there and back takes {show(self._trip(kind))} before any waiting, charging or break"
        return f"{trip}, and a vehicle may be out for {show(kind.longest_shift)} in all"

    def describe_range(self) -> str:
        kinds = [kind for kind in self.kinds if kind.battery] or [kind for kind in self.encoding.kinds if kind.battery]
        trip = min(sum(stop.distance for stop in self._drive(kind)[0]) for kind in kinds)
        return OutOfRange(self.encoding, self.nodes, kinds).describe(self.relaxations, trip)

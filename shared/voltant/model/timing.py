"""Drive one route on paper: its times, battery levels and loads, and every rule that it breaks."""

from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple

from msgspec import Struct

from voltant.model.charging import can_charge, charging_time, full_level
from voltant.model.loads import deliveries_to_load, exceeds, loads_on_leaving
from voltant.model.plan import Route, Stop
from voltant.model.problem import Load, Problem, Vehicle, Window

TOLERANCE = 1e-4

FaultKind = Literal[
    "structure", "coverage", "timing", "release", "window", "shift", "break",
    "capacity", "skills", "battery", "charger", "plugs", "unreachable",
]  # fmt: skip


class Fault(Struct, frozen=True):
    kind: FaultKind
    text: str
    vehicle: str = ""
    stop: str = ""

    def __str__(self) -> str:
        return f"{self.vehicle}: {self.text}" if self.vehicle else self.text


class TimedRoute(NamedTuple):
    route: Route
    faults: list[Fault]


def time_route(problem: Problem, vehicle: Vehicle, stops: Sequence[Stop]) -> TimedRoute:
    """Time stops that run from a start to an end, and whose orders and chargers are in the problem.

    A broken rule is recorded and the drive goes on, so a late or flat route still gets true times.
    """
    drive = _Drive(problem, vehicle, stops)
    timed = tuple(drive.visit(position) for position in range(len(stops)))
    drive.close(timed)
    return TimedRoute(Route(vehicle.id, timed), drive.faults)


def next_window(windows: Sequence[Window], at: float) -> Window:
    """The first window not yet closed at that time, or else the last."""
    return next((window for window in windows if at <= window.closes + TOLERANCE), windows[-1])


class _Drive:
    def __init__(self, problem: Problem, vehicle: Vehicle, stops: Sequence[Stop]) -> None:
        self.problem, self.vehicle, self.stops = problem, vehicle, stops
        self.loads = loads_on_leaving(problem, vehicle, stops)
        self.faults: list[Fault] = []
        self.clock = vehicle.shift.opens
        self.level = vehicle.battery.charge if vehicle.battery else 0.0
        self.charged = False
        self.plugged_in = 0.0  # when the latest charging stop began
        self.show = problem.show_time

    def fault(self, kind: FaultKind, stop: Stop, text: str) -> None:
        self.faults.append(Fault(kind, text, self.vehicle.id, stop.id))

    def visit(self, position: int) -> Stop:
        stop, load = self.stops[position], self.loads[position]
        distance = self.travel(self.stops[position - 1], stop, self.loads[position - 1]) if position else 0.0
        arrive, level = self.clock, self.level
        start, charge, late = max(arrive, stop.start or 0.0), None, 0.0
        if stop.kind in ("order", "drop"):
            start, late = self.serve(stop, start)
        elif stop.kind == "charger":
            start, charge = self.charge(stop, start)
        elif stop.kind == "break":
            start = self.rest(position)
            arrive = min(arrive, start)
        elif stop.kind == "end":
            start = arrive
            late = self.lateness(stop, arrive, self.vehicle.shift, excused=self.vehicle.out or self.has_promises())
        else:
            start = self.load_up(position, start)
        if stop.kind != "end" and (dimension := exceeds(load, self.vehicle.capacity, TOLERANCE)) is not None:
            limit = self.vehicle.capacity[dimension]
            self.fault("capacity", stop, f"leaves {stop.id} carrying {load[dimension]:g}, with room for {limit:g}")
        finish = self.clock
        depart = None if stop.kind == "end" else self.leave(position)
        battery = level if self.vehicle.battery else None
        if stop.kind == "start":
            return Stop(stop.id, "start", stop.place, depart=depart, battery=battery, load=load)
        return Stop(
            stop.id, stop.kind, stop.place, arrive, start, finish, depart, battery, charge, late, load, distance
        )

    def travel(self, origin: Stop, stop: Stop, load: Load) -> float:
        if origin.place == stop.place:
            return 0.0
        time, distance = self.problem.travel.leg(origin.place, stop.place)
        if inf in (time, distance):
            self.fault("unreachable", stop, f"there is no road from {origin.id} to {stop.id}")
            return 0.0
        self.clock += time * self.vehicle.pace
        if battery := self.vehicle.battery:
            self.level -= distance * (battery.consumption + battery.load_consumption * (load[0] if load else 0.0))
            floor = battery.reserve if self.charged or battery.first_reserve is None else battery.first_reserve
            if distance > 0 and self.level < floor - TOLERANCE:
                self.fault(
                    "battery", stop, f"reaches {stop.id} with {self.level:.2f} in the battery, under {floor:.2f}"
                )
        return distance

    def serve(self, stop: Stop, ready: float) -> tuple[float, float]:
        order = self.problem.order_by_id[stop.id]
        work = order.drop if stop.kind == "drop" and order.drop else order
        window = next_window(work.windows, ready)
        start = max(ready, window.opens)
        self.clock = start + work.service
        if missing := order.skills - self.vehicle.skills:
            self.fault("skills", stop, f"{stop.id} needs {', '.join(sorted(missing))}")
        if order.vehicle not in (None, self.vehicle.id):
            self.fault("skills", stop, f"{stop.id} belongs to {order.vehicle}")
        return start, self.lateness(stop, start, window, excused=order.promised or order.late_cost is not None)

    def lateness(self, stop: Stop, at: float, window: Window, excused: bool) -> float:
        if at <= window.closes + TOLERANCE:
            return 0.0
        if not excused:
            text = f"reaches {stop.id} at {self.show(at)}, after {self.show(window.closes)}"
            self.fault("shift" if stop.kind == "end" else "window", stop, text)
        return at - window.closes

    def has_promises(self) -> bool:
        return any(self.problem.order_by_id[stop.id].promised for stop in self.stops if stop.kind in ("order", "drop"))

    def charge(self, stop: Stop, ready: float) -> tuple[float, float]:
        charger, battery = self.problem.charger_by_id[stop.id], self.vehicle.battery
        if battery is None or not can_charge(battery, charger):
            self.fault("charger", stop, f"cannot charge at {stop.id}")
            return ready, 0.0
        room = max(0.0, full_level(battery, charger) - self.level)
        amount = room if stop.charge is None else stop.charge
        if not (room if self.problem.charging == "full" else 0.0) - TOLERANCE <= amount <= room + TOLERANCE:
            self.fault("charger", stop, f"charges {amount:.2f} at {stop.id}, with room for {room:.2f}")
        amount = min(max(amount, 0.0), room)
        stay = charger.stop_time + charging_time(battery, charger, self.level, amount)
        fitting = (hours for hours in charger.hours if max(ready, hours.opens) + stay <= hours.closes + TOLERANCE)
        if (hours := next(fitting, None)) is None:
            self.fault("charger", stop, f"charges at {stop.id} from {self.show(ready)}, outside its opening hours")
        self.plugged_in = max(ready, hours.opens) if hours else ready
        self.clock, self.level, self.charged = self.plugged_in + stay, self.level + amount, True
        return self.plugged_in, amount

    def rest(self, position: int) -> float:
        stop, before, rest = self.stops[position], self.stops[position - 1], self.vehicle.rest
        if rest is None:
            self.fault("break", stop, "takes a break that it does not have")
            return self.clock
        ready = self.plugged_in if before.kind == "charger" and before.place == stop.place else self.clock
        start = max(ready, rest.window.opens, stop.start or 0.0)
        if start > rest.window.closes + TOLERANCE:
            self.fault("break", stop, f"starts its break at {self.show(start)}, after {self.show(rest.window.closes)}")
        self.clock = max(self.clock, start + rest.duration)
        return start

    def load_up(self, position: int, ready: float) -> float:
        stop = self.stops[position]
        deliveries = deliveries_to_load(self.problem, self.stops, position)
        if stop.kind == "start" and self.vehicle.out and deliveries:
            self.fault("capacity", stop, f"has left its depot without {deliveries[0].id}")
        if stop.kind == "reload" and self.vehicle.reload is None:
            self.fault("structure", stop, "may not reload")
        start = max([ready, *(order.release for order in deliveries)])
        self.clock = start + (self.vehicle.reload.duration if stop.kind == "reload" and self.vehicle.reload else 0.0)
        return start

    def leave(self, position: int) -> float:
        stop, following = self.stops[position : position + 2]
        release = self.problem.order_by_id[following.id].release if following.kind == "order" else 0.0
        if stop.depart is not None:
            if stop.depart < self.clock - TOLERANCE:
                text = f"leaves {stop.id} at {self.show(stop.depart)}, busy until {self.show(self.clock)}"
                self.fault("timing", stop, text)
            if stop.depart < release - TOLERANCE:
                text = f"sets off for {following.id} at {self.show(stop.depart)}, known only at {self.show(release)}"
                self.fault("release", following, text)
        self.clock = max(self.clock, release, stop.depart or 0.0)
        return self.clock

    def close(self, timed: Sequence[Stop]) -> None:
        """Check what only the whole route shows."""
        end, rest, left = timed[-1], self.vehicle.rest, timed[0].depart or 0.0
        if self.clock - left > self.vehicle.longest_shift + TOLERANCE:
            self.fault("shift", end, f"is out for {self.clock - left:.2f}, over its {self.vehicle.longest_shift:.2f}")
        if rest and not any(stop.kind == "break" for stop in timed):
            before_leaving = max(rest.window.opens, self.vehicle.shift.opens) + rest.duration <= left + TOLERANCE
            owed = self.vehicle.shift.opens <= rest.window.closes < self.clock - TOLERANCE
            if owed and (self.vehicle.out or not before_leaving):
                self.fault("break", end, f"takes no break by {self.show(rest.window.closes)}")

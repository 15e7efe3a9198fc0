"""What is to be scheduled. Times are a scenario's hours, so the evening before has negative ones."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from voltant.formats.cells import merged
from voltant.model.days import same_time_on
from voltant.model.energy import can_charge, level_after
from voltant.model.geometry import apart
from voltant.model.plan import TimedRoute
from voltant.model.problem import ALWAYS, Battery, Charger, Problem, Vehicle, Window
from voltant.model.sites import Draw, draws


class Plug(Struct, frozen=True, order=True):
    charger: str
    number: int  # from 1


class Stay(Struct, frozen=True):
    """A van at its depot."""

    vehicle: str
    battery: Battery
    chargers: tuple[str, ...]  # at which it can be left
    arrives: float
    leaves: float
    level: float  # on arrival
    need: float = 0.0  # the level that its next route needs
    worth: float = 1.0  # of that route, beside the others'
    plug: Plug | None = None  # where it stands already
    parked: bool = False  # it stays where it is, with or without a plug, until vans may be moved

    @property
    def target(self) -> float:
        return self.battery.target * self.battery.capacity

    @property
    def wanted(self) -> float:
        return max(0.0, self.target - self.level)


class Visit(NamedTuple):
    """A route's charging stop. The night leaves it its plug and its power."""

    charger: Charger
    held: Window
    draws: Sequence[Draw]


class Night(NamedTuple):
    problem: Problem  # for its chargers, prices, calendar and rules
    stays: Sequence[Stay]
    visits: Sequence[Visit] = ()
    unusable: frozenset[Plug] = frozenset()


def speaks_of_night(problem: Problem) -> bool:
    """It has a site, a price, a target or a start for the night."""
    batteries = (vehicle.battery for vehicle in problem.vehicles if vehicle.battery)
    is_priced_or_limited = bool(problem.sites or problem.tariffs)
    return is_priced_or_limited or problem.night.begins is not None or any(one.target != 1 for one in batteries)


def yard_chargers(problem: Problem, vehicle: Vehicle) -> tuple[Charger, ...]:
    """Those beside its start that fit it, whether or not they work now."""
    battery = vehicle.battery
    if battery is None or problem.calendar is None:
        return ()
    near = (c for c in problem.chargers if apart(problem, vehicle.start, c.place) <= problem.night.yard)
    return tuple(charger for charger in near if can_charge(battery, _working(charger)))


def _working(charger: Charger) -> Charger:
    return charger if charger.in_service else replace(charger, in_service=True)


def stays_before(problem: Problem, begins: float) -> list[Stay]:
    """Every electric van is at its start from then until its shift, and has its stated charge."""
    return [
        Stay(
            vehicle.id,
            vehicle.battery,
            tuple(charger.id for charger in yard_chargers(problem, vehicle)),
            min(begins, vehicle.shift.opens),
            vehicle.shift.opens,
            vehicle.battery.charge,
        )
        for vehicle in problem.vehicles
        if vehicle.battery
    ]


def stays_after(problem: Problem, routes: Iterable[TimedRoute]) -> list[Stay]:
    """Of the vans that end the day beside a charger of their depot, until the same shift on the next day."""
    ends = {route.vehicle: route.stops[-1] for route in routes}
    stays = []
    for vehicle in problem.vehicles:
        chargers = tuple(charger.id for charger in yard_chargers(problem, vehicle))
        end = ends.get(vehicle.id)
        if vehicle.battery is None or not chargers:
            continue
        stay = Stay(vehicle.id, vehicle.battery, chargers, vehicle.shift.closes, 0.0, vehicle.battery.charge)
        if end:
            stay = replace(stay, arrives=end.arrive, level=max(0.0, end.battery))
        if end is None or apart(problem, end.place, vehicle.start) <= problem.night.yard:
            stays.append(replace(stay, leaves=max(stay.arrives, same_time_on(problem, vehicle.shift.opens, 1))))
    return stays


def visits_of(problem: Problem, routes: Iterable[TimedRoute]) -> list[Visit]:
    visits = []
    for route in routes:
        battery = problem.vehicle_by_id[route.vehicle].battery
        for stop in route.stops:
            charger = problem.charger_by_id.get(stop.id)
            if battery and charger and stop.kind == "charger" and charger.is_shared:
                visits.append(Visit(charger, Window(stop.start, stop.finish), draws(battery, charger, stop)))
    return visits


def opening_hours(problem: Problem, charger: Charger, span: Window) -> list[Window]:
    """A charger knows only the day's hours. They are the same on the days around it."""
    if charger.hours == ALWAYS:
        return [span]
    windows = [
        Window(same_time_on(problem, hours.opens, day), same_time_on(problem, hours.closes, day))
        for day in range(int(span.opens // 24) - 1, int(span.closes // 24) + 2)
        for hours in charger.hours
        if hours.closes < inf
    ]
    whole = merged([*windows, *charger.hours])
    return [window for window in whole if window.closes > span.opens and window.opens < span.closes]


def best_level(problem: Problem, stay: Stay) -> float:
    """What the van could reach with the depot to itself."""
    span = Window(stay.arrives, stay.leaves)
    best = stay.level
    for charger in (problem.charger_by_id[name] for name in stay.chargers):
        if charger.in_service and best < stay.target and span.closes > span.opens:
            windows = opening_hours(problem, charger, span)
            hours = sum(min(window.closes, span.closes) - max(window.opens, span.opens) for window in windows)
            best = max(best, min(stay.target, level_after(stay.battery, charger, stay.level, hours)))
    return best

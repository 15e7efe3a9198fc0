"""The simulated fleet: it drives published plans alone, reports as vans do, and records what was really driven."""

import dataclasses
import heapq
from collections.abc import Collection
from math import inf, nextafter

from msgspec.structs import replace

from voltant.dispatch.candidate import Candidate, Course, driven_day, is_visit, so_far
from voltant.dispatch.driver import Driver
from voltant.dispatch.events import Event, Reading
from voltant.dispatch.mishaps import schedule
from voltant.dispatch.policy import Noise, day_span
from voltant.dispatch.state import pack, unpack
from voltant.dispatch.world import Facts, World
from voltant.model.plan import Plan
from voltant.model.problem import Problem

QUIET = Noise()


class SimulatedFleet:
    """Things happen at their exact times, however late or seldom `advance` is called. It leaves `real` vans alone."""

    def __init__(
        self,
        problem: Problem,
        noise: Noise = QUIET,
        seed: int = 0,
        *,
        real: Collection[str] = (),
        saved: bytes | None = None,
    ) -> None:
        self._problem, self._real = problem, frozenset(real)
        self._facts = unpack(saved, Facts) if saved else Facts(chargers=dict(problem.charger_by_id))
        self._world = World(problem, noise, seed, self._facts)
        self._mishaps = schedule(self._world)

    @property
    def stranded(self) -> tuple[str, ...]:
        """The vans that have run flat."""
        return tuple(self._facts.stranded)

    def next_event(self) -> float:
        """The earliest time at which `advance` has something to tell."""
        moves = (_due(driver) for driver in self._facts.drivers.values())
        return min([*moves, *(at for at, _ in self._mishaps[self._facts.mishaps :][:1])], default=inf)

    def advance(self, now: float) -> list[Event]:
        facts, events = self._facts, list[Event]()
        now = facts.now = max(now, facts.now)
        moved: dict[str, Driver] = {}
        while facts.mishaps < len(self._mishaps) and self._mishaps[facts.mishaps][0] <= now:
            at, mishap = self._mishaps[facts.mishaps]
            moved |= self._drive(at)
            facts.mishaps += 1
            events += mishap(self._world, self._world.dice("mishap", facts.mishaps), at)
        moved |= self._drive(now)
        return events + [driver.reading(self._problem, now) for driver in moved.values()]

    def _drive(self, now: float) -> dict[str, Driver]:
        drivers, moved = self._facts.drivers, {}
        # In order of time across the fleet, since vans compete for plugs.
        queue = [(due, name) for name, driver in drivers.items() if (due := _due(driver)) <= now]
        heapq.heapify(queue)
        while queue:
            _, name = heapq.heappop(queue)
            driver = moved[name] = drivers[name]
            self._world.move(driver, driver.next_move())
            if (due := _due(driver)) <= now:
                heapq.heappush(queue, (due, name))
        return moved

    def follow(self, candidate: Candidate, now: float) -> list[Event]:
        """Take up a plan. A van that has moved on keeps its route and says so."""
        facts, events = self._facts, self.advance(now)
        if (candidate.now, candidate.serial) <= facts.followed:
            return events
        facts.followed = candidate.now, candidate.serial
        courses = {course.vehicle.id: course for course in candidate.courses if course.vehicle.id not in self._real}
        for name in courses.keys() - facts.drivers.keys():
            facts.drivers[name] = Driver(courses[name].vehicle)
        facts.drivers = dict(sorted(facts.drivers.items()))
        reached = {stop.id for van in facts.drivers.values() for stop in van.stops[: van.done + 1] if is_visit(stop)}
        facts.orders = {name: order for name, order in facts.orders.items() if name in reached} | {
            order.id: replace(order, promised=False, on_board=False, vehicle=None)
            if order.promised or order.vehicle
            else order
            for order in candidate.orders
        }
        facts.chargers = {charger.id: charger for charger in candidate.chargers}
        facts.unserved = {entry.id: entry for entry in candidate.unserved}
        keeping = self._keeping_their_routes(courses)
        for name, driver in facts.drivers.items():
            if name not in keeping:
                turned = name in courses and driver.must_turn_off(courses[name])
                driver.follow(self._problem, courses.get(name), facts.now)
                events += [driver.reading(self._problem, facts.now)] if turned else []
            elif not driver.broken:
                driver.refusals += 1
                events.append(driver.reading(self._problem, facts.now))
        return events

    def _keeping_their_routes(self, courses: dict[str, Course]) -> set[str]:
        """The vans that cannot follow, and those that were to take an order from one that cannot.

        So each order is in one van's route at most, whichever plans were lost or late.
        """
        facts = self._facts
        # With noise, being late is the day's doing, and the newest plan is still the best to have.
        exact = self._world.noise == QUIET
        keeping = {
            name
            for name, driver in facts.drivers.items()
            if driver.broken
            or not driver.can_follow(course := courses.get(name))
            or (exact and course and not driver.is_in_time_for(course, facts.orders, facts.now))
        }
        wanted = {stop.id: name for name, course in courses.items() for stop in course.stops if is_visit(stop)}
        pending = sorted(keeping)
        while pending:
            takers = {wanted[order] for order in facts.drivers[pending.pop()].orders() if order in wanted} - keeping
            keeping |= takers
            pending += sorted(takers)
        return keeping

    def report(self, now: float) -> list[Reading]:
        """A reading from every van that has had a route. Call `advance` first."""
        return [driver.reading(self._problem, min(now, self._facts.now)) for driver in self._facts.drivers.values()]

    def finished(self, now: float) -> bool:
        over = now >= day_span(self._problem).closes
        return over and all(driver.next_move() == inf for driver in self._facts.drivers.values())

    def known_problem(self) -> Problem:
        """The input, with the orders and vehicles that plans have told of."""
        facts = self._facts
        vehicles = self._problem.vehicle_by_id | {name: driver.vehicle for name, driver in facts.drivers.items()}
        return dataclasses.replace(
            self._problem, orders=tuple(facts.orders.values()), vehicles=tuple(vehicles.values())
        )

    def driven(self) -> Plan:
        problem = self.known_problem()
        drivers = (self._facts.drivers.get(vehicle.id) for vehicle in problem.vehicles)
        routes = [so_far(driver.vehicle, driver.stops, driver.done) for driver in drivers if driver and driver.done]
        return driven_day(problem, routes, self._facts.unserved)

    def save(self) -> bytes:
        return pack(self._facts)


def _due(driver: Driver) -> float:
    """A van sets off just after its time, so a plan made at that very time can still hold it back."""
    at = driver.next_move()
    return at if driver.coming else nextafter(at, inf)

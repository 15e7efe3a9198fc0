"""The simulated fleet: it reads the published messages, drives, and says what real vans would say."""

import dataclasses
import heapq
from collections.abc import Collection
from itertools import takewhile
from math import inf, nextafter

import msgspec
from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.plan_json import time_in
from voltant.formats.traffic import parse_traffic
from voltant.model.days import day_span, minute, on_day
from voltant.model.plan import UNDER_WAY, StopKey, TimedRoute, TimedStop, is_visit, key
from voltant.model.problem import Problem, Vehicle
from voltant.simulation.depot import read_powers
from voltant.simulation.driver import Driver, Leg
from voltant.simulation.mishaps import schedule
from voltant.simulation.noise import QUIET, Noise
from voltant.simulation.trackers import HABITS, ORDINARY, Body, Habits, Message, Tracker
from voltant.simulation.world import Facts, World

FORMAT = 2
_PATIENCE_MINUTES = 20
_NIGHT_CHARGE_MINUTES = 60  # after its shift, a van that no schedule covers has the charge first stated


class SimulatedFleet:
    """Things happen at their exact times, however late or seldom `advance` is called. It leaves `real` vans alone.

    `problem` is the first day's input. Times count from that day's origin, on later days too.
    """

    def __init__(
        self,
        problem: Problem,
        noise: Noise = QUIET,
        seed: int = 0,
        *,
        real: Collection[str] = (),
        saved: bytes | None = None,
        exact_interval: float = 0.0,
    ) -> None:
        """`exact_interval` is the least time between an exact van's positions while it drives or waits."""
        if noise.traffic and problem.calendar:
            problem = dataclasses.replace(problem, traffic=parse_traffic(noise.traffic))
        self._problem = problem
        self._real = frozenset(real)
        self._exact_interval = exact_interval
        self._facts = _unpack(saved) if saved else Facts()
        self._world = World(problem, noise, seed, self._facts)
        self._routes: dict[str, list[Body]] = {}  # as last taken up
        self._turn_to(self._facts.day)

    @property
    def stranded(self) -> tuple[str, ...]:
        """The vans that have run flat."""
        return tuple(self._facts.stranded)

    @property
    def is_exact(self) -> bool:
        """Every van does just what the plan says, and reports it at once."""
        return self._world.noise.is_quiet and self._habits(0).exact

    def next_event(self) -> float:
        """The earliest time at which a van moves or a mishap strikes."""
        moves = (_due(driver) for driver in self._facts.drivers.values())
        return min([*moves, *(at for at, _ in self._mishaps[self._facts.mishaps :][:1])], default=inf)

    def advance(self, now: float) -> list[Message]:
        facts, said = self._facts, list[Message]()
        if facts.now == -inf:
            self._skip_mishaps_before(now)
        now = facts.now = max(now, facts.now)
        while facts.mishaps < len(self._mishaps) and self._mishaps[facts.mishaps][0] <= now:
            at, mishap = self._mishaps[facts.mishaps]
            said += self._drive(at)
            facts.mishaps += 1
            said += mishap(self._world, self._world.dice("mishap", facts.mishaps), at)
        said += self._drive(now)
        for driver in facts.drivers.values():
            self._world.charge_at_depot(driver, now)
            if now >= driver.vehicle.shift.closes + _NIGHT_CHARGE_MINUTES * minute(self._problem):
                said += self._charge_overnight(driver, now)
        return said

    def hear_fleet(self, fleet: Body, now: float) -> list[Message]:
        said, bulletin = self.advance(now), self._world.bulletin
        bulletin.take_fleet(fleet)
        if self._problem.calendar:
            opens = self._problem.calendar.moment(time_in(self._problem, fleet["opens"]))
            if (day := (opens.date() - self._problem.calendar.day).days) > self._facts.day:
                self._turn_to(day)
                self._skip_mishaps_before(now)
        for name in self._facts.drivers.keys() - bulletin.vehicles.keys():  # the office has removed it
            del self._facts.drivers[name]
            self._routes.pop(name, None)
        for driver in self._facts.drivers.values():
            said += self._take_terms(driver, self._facts.now)
        return said

    def hear_night(self, night: Body, now: float) -> list[Message]:
        """A van that it covers for the first time has followed what is past of its schedule."""
        facts = self._facts
        known = self._world.bulletin.vehicles
        powers = {name: own for name, own in read_powers(self._problem, night).items() if name not in self._real}
        facts.powers = {name: powers.get(name, []) for name in (*facts.powers, *powers)}
        said = self.advance(now)
        for name in sorted(powers.keys() & known.keys() - facts.drivers.keys()):
            if powers[name] and not known[name]["driven"][1:]:
                facts.drivers[name] = self._hire(name, [], take_over=False)
        return said + self.advance(now)

    def hear_plan(self, plan: Body, now: float) -> list[Message]:
        """Take up a plan. It is read again if it names a van that no `fleet` message has told of."""
        facts, said = self._facts, self.advance(now)
        routes = {route["vehicle"]: route["stops"] for route in plan["routes"] if route["vehicle"] not in self._real}
        known = self._world.bulletin.vehicles
        if plan["version"] <= facts.version or not known:
            return said
        is_first = facts.version == 0
        if known.keys() >= routes.keys():
            facts.version = plan["version"]
        listed = {stop["id"] for stops in routes.values() for stop in stops} | {left["id"] for left in plan["unserved"]}
        for name in sorted(routes.keys() & known.keys() - facts.drivers.keys()):
            facts.drivers[name] = self._hire(name, routes[name], take_over=is_first)
        ahead = {(stop["id"], stop["kind"]) for stops in routes.values() for stop in stops}
        for name, driver in facts.drivers.items():
            if not driver.tracker.habits.exact:
                self._complain(driver, ahead)
            if name not in routes and not driver.is_out:
                driver.route = []
                self._routes.pop(name, None)
            elif name in routes and name in known and routes[name] != self._routes.get(name):
                stops = self._world.bulletin.stops(name, routes[name])
                if self._follow(driver, stops, listed):
                    self._routes[name] = routes[name]
        return said

    def finished(self, now: float) -> bool:
        over = now >= day_span(self._world.today).closes + self._world.midnight
        return over and all(driver.next_move() == inf for driver in self._facts.drivers.values())

    def driven(self) -> list[TimedRoute]:
        """The stops that each van has really finished in its present shift."""
        drivers = (driver for driver in self._facts.drivers.values() if len(driver.driven) > 1)
        return [TimedRoute(d.vehicle.id, tuple(d.driven), d.vehicle.battery is not None) for d in drivers]

    def save(self) -> bytes:
        return msgspec.msgpack.encode((FORMAT, self._facts))

    def _turn_to(self, day: int) -> None:
        world, first = self._world, self._problem.calendar
        self._facts.day = day
        world.today = on_day(self._problem, day)
        if first and world.today.calendar:
            world.midnight = first.hours(world.today.calendar.origin)
        self._mishaps = schedule(world)

    def _skip_mishaps_before(self, now: float) -> None:
        self._facts.mishaps = sum(at < now for at, _ in self._mishaps)

    def _drive(self, now: float) -> list[Message]:
        """In order of time across the fleet, since vans compete for plugs."""
        drivers, said = self._facts.drivers, list[Message]()
        queue = [(due, name) for name, van in drivers.items() if (due := min(_due(van), van.tracker.due)) <= now]
        heapq.heapify(queue)
        while queue:
            at, name = heapq.heappop(queue)
            driver = drivers[name]
            self._world.charge_at_depot(driver, at)
            if _due(driver) <= driver.tracker.due:
                said += self._world.move(driver, driver.next_move())
            else:
                dice = self._world.dice("fix", name, round(at, 6))
                said += driver.tracker.look(self._problem, dice, *self._world.as_seen(driver, at))
            if (due := min(_due(driver), driver.tracker.due)) <= now:
                heapq.heappush(queue, (due, name))
        return said

    def _habits(self, number: int) -> Habits:
        """A benchmark's plane has no metres, so its vans are exact."""
        kind, exact = self._world.noise.trackers, HABITS["exact"]
        if self._problem.calendar is None or kind == "exact" or (kind == "auto" and self._world.noise.is_quiet):
            return replace(exact, every=max(exact.every, 60 * self._exact_interval / minute(self._problem)))
        if kind in HABITS:
            return HABITS[kind]
        return ORDINARY[number % len(ORDINARY)]

    def _hire(self, name: str, route: list[Body], *, take_over: bool) -> Driver:
        """A van that has a route for the first time. It is at its depot, whatever the office has assumed.

        With `take_over`, the day was under way before the simulator began, and the van is where it is said to be.
        """
        bulletin, now = self._world.bulletin, self._facts.now
        vehicle, shown = bulletin.vehicle(name), bulletin.vehicles[name]
        tracker = Tracker(name, self._habits(list(bulletin.vehicles).index(name)))
        tracker.due = nextafter(now, inf) + (self._exact_interval if tracker.habits.exact else 0.0)
        driver = Driver(vehicle, tracker, [self._start(name, now)], told_at=now)
        if take_over and shown["driven"] and (route[0]["id"] == UNDER_WAY or shown["heading"]):
            driver.driven = [replace(stop, evidence=None) for stop in bulletin.stops(name, shown["driven"])]
            stops = bulletin.stops(name, route)
            driver.route = driver.still_to_do(self._problem, stops)
            driver.cargo = [stop.id for stop in stops if stop.kind == "order"]
            driver.told_at = -inf
            self._routes[name] = route
        return driver

    def _start(self, name: str, now: float) -> TimedStop:
        vehicle = self._world.bulletin.vehicle(name)
        level = vehicle.battery.charge if vehicle.battery else 0.0
        return TimedStop.passing(vehicle.start_id, "start", vehicle.start, now, level, ())

    def _take_terms(self, driver: Driver, now: float) -> list[Message]:
        """The office may have changed the van, or given it the shift of a new day."""
        name, said = driver.vehicle.id, list[Message]()
        terms = self._world.bulletin.vehicle(name)
        has_worked = len(driver.driven) > 1
        if (
            has_worked
            and terms.shift.opens > driver.driven[0].depart + 12 * 60 * minute(self._problem)
            and self._problem.calendar
        ):
            if driver.next_move() < terms.shift.opens or now < driver.vehicle.shift.closes:
                return said  # it is still on its last shift
            was_broken = driver.broken
            self._start_afresh(driver, terms, now)
            driver.cargo, driver.broken, driver.recharged = [], False, False
            return self._world.say(driver, now, {"status": "ok"} if was_broken else {})
        if has_worked or driver.coming:
            driver.vehicle = replace(terms, battery=driver.vehicle.battery)
        elif terms != driver.vehicle:
            self._start_afresh(driver, terms, now)
        return said

    def _start_afresh(self, driver: Driver, terms: Vehicle, now: float) -> None:
        """A van that charges by the schedule keeps what it has, unless the office has just stated another charge."""
        start = self._start(terms.id, now)
        if terms.id in self._facts.powers and terms.battery == driver.vehicle.battery:
            start = replace(start, battery=driver.here.level_on_leaving)
        driver.vehicle = terms
        driver.driven = [start]

    def _charge_overnight(self, driver: Driver, now: float) -> list[Message]:
        battery = driver.vehicle.battery
        if driver.recharged or battery is None or driver.here.kind != "end" or self._problem.calendar is None:
            return []
        if driver.vehicle.id in self._facts.powers:
            return []
        driver.recharged = True
        driver.driven[-1] = replace(driver.here, charge=max(0.0, battery.charge - driver.here.battery))
        return self._world.say(driver, now, {})

    def _follow(self, driver: Driver, stops: list[TimedStop], listed: set[str]) -> bool:
        """False if the driver keeps the old route. An exact one does so when the new one has come too late."""
        problem, now, bulletin = self._problem, self._facts.now, self._world.bulletin
        if driver.broken or (driver.here.kind == "end" and problem.calendar is None):
            return False
        legs = driver.still_to_do(problem, stops)
        driver.learn_purpose_of_homecoming(legs)
        coming = driver.coming
        diverted = coming is not None and not (
            legs and key(legs[0].stop) == key(coming) and legs[0].stop.place == coming.place
        )
        if coming and diverted:
            called_off = coming.id in bulletin.chargers_out
            if is_visit(coming) and coming.id not in listed:
                # At the door, a stop that leaves the plan may only have been taken for finished.
                called_off = not driver.arrived or bulletin.orders.get(coming.id, {}).get("state") == "cancelled"
            sent_elsewhere = not driver.has_been_at(problem, stops[0].place)
            if driver.tracker.habits.exact and not (called_off or sent_elsewhere):
                return False
            if driver.arrived and not called_off and (coming.start <= now or not sent_elsewhere):
                legs = [Leg(-inf, coming), *(leg for leg in legs if key(leg.stop) != key(coming))]  # it finishes first
            else:
                driver.stop_here(problem, now)
        elif self.is_exact and not driver.can_keep_to(problem, stops, legs, bulletin.order, now):
            return False
        if driver.coming:
            planned, *legs = legs
            if driver.arrived:
                self._world.stay_on(driver, planned.stop, now)
            else:
                driver.goal = planned.stop.level_on_leaving
                driver.coming = replace(driver.coming, start=planned.stop.start, finish=planned.stop.finish)
        driver.route = [*self._left_at_this_door(driver, listed), *legs]
        driver.told_at = now
        return True

    def _left_at_this_door(self, driver: Driver, listed: set[str]) -> list[Leg]:
        """A driver who stands at a door does its work, although the office has taken that for done meanwhile."""
        if not (driver.coming and driver.arrived) or driver.tracker.habits.exact:
            return []
        orders, door = self._world.bulletin.orders, driver.coming.place
        legs = takewhile(lambda leg: is_visit(leg.stop) and leg.stop.place == door, driver.route)
        gone = (leg for leg in legs if leg.stop.id not in listed)
        return [leg for leg in gone if orders.get(leg.stop.id, {}).get("state") != "cancelled"]

    def _complain(self, driver: Driver, listed: set[StopKey]) -> None:
        """Even a driver who never taps will do so for a stop that stays on the list long after it was made."""
        now = self._facts.now
        for stop in filter(is_visit, driver.driven):
            long_ago = now - stop.finish > _PATIENCE_MINUTES * minute(self._problem)
            if key(stop) in listed and long_ago and key(stop) not in driver.complained and not stop.failed:
                driver.complained.append(key(stop))
                report = {"done": stop.id, "stop": stop.kind}
                driver.tracker.tap(self._problem, self._world.dice("complaint", *key(stop)), now, report, surely=True)


def _due(driver: Driver) -> float:
    """A van sets off just after its time, so a plan made at that very time can still hold it back."""
    at = driver.next_move()
    return at if driver.coming else nextafter(at, inf)


def _unpack(saved: bytes) -> Facts:
    try:
        version, body = msgspec.msgpack.decode(saved, type=tuple[int, msgspec.Raw])
        if version == FORMAT:
            return msgspec.msgpack.decode(body, type=Facts)
    except msgspec.DecodeError as error:
        raise InputError(f"the saved vans cannot be read: {error}") from error
    raise InputError(f"the saved vans have format {version}; this release reads format {FORMAT}")

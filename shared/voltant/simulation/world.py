"""The simulated world: what a leg and a stop really take, with seeded noise."""

from math import inf
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from voltant.formats.plan_json import position, time_out
from voltant.model.days import minute
from voltant.model.driving import planned_leg, standing_since
from voltant.model.energy import can_charge, charging_time, consumption, full_level, level_after
from voltant.model.geometry import moved
from voltant.model.plan import StopKey, TimedStop, is_break, is_driving_break, is_visit, key
from voltant.model.plugs import sessions
from voltant.model.problem import Charger, Place, Problem
from voltant.model.schedule import TOLERANCE, leaving_at
from voltant.model.service import is_set_up, work_time
from voltant.model.sites import Draw, draws, first_with_power
from voltant.model.tariffs import pays_by_the_hour
from voltant.model.traffic import arrival
from voltant.simulation.bulletin import Bulletin
from voltant.simulation.depot import Power, charge_until
from voltant.simulation.driver import Driver, Leg, window_for
from voltant.simulation.noise import Noise
from voltant.simulation.trackers import Body, Message

_SHORTEST_HALT_MINUTES = 1  # an ordinary driver needs that at any door


class Facts(Struct):
    """All that the simulator must not forget."""

    drivers: dict[str, Driver] = {}
    outages: set[str] = set()  # chargers that the simulator has put out of service
    stranded: list[str] = []
    version: int = 0  # of the plan that it last read
    now: float = -inf
    day: int = 0
    powers: dict[str, list[Power]] = {}  # for each van that the night's schedule has covered
    mishaps: int = 0  # how many of that day's have struck


class World:
    def __init__(self, problem: Problem, noise: Noise, seed: int, facts: Facts) -> None:
        self.problem = problem
        self.noise = noise
        self.facts = facts
        self.bulletin = Bulletin(problem)
        self.today = problem  # the first day's input, on the date that it is now
        self.midnight = 0.0  # when that date began
        self._seed = seed

    def dice(self, *names: object) -> Random:
        """Luck depends only on what it is about, so it survives a restart and is the same under any policy."""
        return Random(repr((self._seed + self.facts.day, *names)))

    def move(self, driver: Driver, at: float) -> list[Message]:
        """Do the driver's next thing, which is due at this time."""
        if driver.coming is None:
            return self._set_off(driver, at)
        if driver.arrived:
            return self._finish(driver, driver.coming)
        if driver.coming.battery < -TOLERANCE:
            self.facts.stranded.append(driver.vehicle.id)
            return self.break_down(driver, at)
        driver.coming = self._work(driver, driver.coming)
        driver.arrived = True
        return self.say(driver, at, {}) if driver.tracker.habits.exact else []

    def charge_at_depot(self, driver: Driver, at: float) -> None:
        if (powers := self.facts.powers.get(driver.vehicle.id)) is None:
            return
        due = [power for power in powers if power.opens < at and power.closes > driver.charged_until]
        out = self.facts.outages | self.bulletin.chargers_out
        names = {power.charger for power in due} - out
        chargers = {name: charger for name in names if (charger := self.bulletin.charger(name, self.today))}
        charge_until(self.problem, driver, due, chargers, at)

    def break_down(self, driver: Driver, at: float) -> list[Message]:
        driver.stop_here(self.problem, at)
        driver.broken = True
        return self.say(driver, at, {"status": "broken"})

    def say(self, driver: Driver, at: float, report: Body) -> list[Message]:
        """At once, with the van's true place and charge."""
        place, soc = self.as_seen(driver, at)
        body = {"vehicle": driver.vehicle.id, "time": time_out(self.problem, at), **position(self.problem, place)}
        if soc is not None:
            body["soc_pct"] = 100 * soc
        return [Message("telemetry", body | report, acknowledged=True)]

    def as_seen(self, driver: Driver, at: float) -> tuple[Place, float | None]:
        """Where it is, parked a little off each door, and the share of its battery that is left."""
        place, level, share = driver.state_at(self.problem, at)
        if driver.tracker.habits.parks_off:
            leaving = self._parking(driver, driver.here)
            reaching = self._parking(driver, driver.coming) if driver.coming else leaving
            place = moved(self.problem, place, leaving + share * (reaching - leaving))
        battery = driver.vehicle.battery
        return place, min(1.0, max(0.0, level / battery.capacity)) if battery else None

    def _parking(self, driver: Driver, stop: TimedStop) -> complex:
        if stop.kind == "break":
            return 0j
        dice = self.dice("parking", stop.place.x, stop.place.y)
        return dice.uniform(0, driver.tracker.habits.parks_off) / 1000 * 1j ** dice.uniform(0, 4)

    def _set_off(self, driver: Driver, at: float) -> list[Message]:
        vehicle, noise = driver.vehicle, self.noise
        if is_visit(driver.route[0].stop) and self._is_taken(driver, key(driver.route[0].stop)):
            name = driver.route[0].stop.id
            driver.route = [leg for leg in driver.route if not (is_visit(leg.stop) and leg.stop.id == name)]
            driver.told_at = at
            return []
        if driver.here.kind == "end":
            driver.driven[-1] = replace(driver.here, kind="reload")
        origin = driver.driven[-1] = leaving_at(driver.here, at)
        if origin.kind in ("start", "reload"):
            self._load(driver)
        if noise.swapped_stops:
            self._perhaps_swap(driver, at)
        stop = driver.route.pop(0).stop
        if (is_break(stop) or is_driving_break(stop)) and not stop.distance:
            stop = replace(stop, place=origin.place)
        whole_day = [*driver.driven, stop, *(leg.stop for leg in driver.route)]
        time, distance = planned_leg(self.problem, whole_day, len(driver.driven))
        if inf in (time, distance):
            time, distance = max(0.0, stop.arrive - at), stop.distance
        if noise.speed:
            time *= max(0.5, self.dice("leg", vehicle.id, stop.id).gauss(1, noise.speed))
        thirst = 1 + noise.consumption * self.dice("van", vehicle.id).random() ** 0.5 if noise.consumption else 1
        level = origin.level_on_leaving - distance * consumption(vehicle.battery, origin.load) * thirst
        said = self.say(driver, at, {"heading": stop.id, "stop": stop.kind}) if driver.tracker.habits.exact else []
        driver.goal = stop.level_on_leaving
        arrive = arrival(self.problem, at, time * vehicle.pace)
        driver.coming = replace(stop, arrive=arrive, battery=level, charge=0.0, distance=distance)
        return said

    def _is_taken(self, driver: Driver, stop: StopKey) -> bool:
        """Drivers talk to each other, so none sets off for a stop that another has, whatever plan each has read."""
        name, _ = stop
        for other in self.facts.drivers.values():
            if other is driver:
                continue
            if other.coming and key(other.coming) == stop and other.tracker.habits.exact:
                return True
            if any(is_visit(made) and made.id == name for made in other.driven):
                return True
        return False

    def _load(self, driver: Driver) -> None:
        for leg in driver.route:
            if leg.stop.kind == "reload":
                break
            if leg.stop.kind == "order" and leg.stop.id not in driver.cargo:
                driver.cargo.append(leg.stop.id)

    def _perhaps_swap(self, driver: Driver, at: float) -> None:
        if [leg.stop.kind for leg in driver.route[:2]] != ["order", "order"]:
            return
        first, second = driver.route[:2]
        ready = window_for(second.stop, driver.vehicle, self.bulletin.order, at).opens <= at
        if ready and self.dice("swap", first.stop.id).random() < self.noise.swapped_stops:
            driver.route[:2] = [Leg(first.leave, second.stop), Leg(-inf, first.stop)]

    def _work(self, driver: Driver, stop: TimedStop) -> TimedStop:
        if stop.kind == "charger":
            return self._charge(driver, stop)
        if is_break(stop):
            return self._rest(driver, stop)
        if is_driving_break(stop):
            return self._pause(driver, stop)
        window = window_for(stop, driver.vehicle, self.bulletin.order, stop.arrive)
        start, length = stop.arrive, stop.work_time
        if is_visit(stop):
            start = max(start, window.opens)
            stop, length = self._serve(driver, stop)
        elif stop.kind == "reload":
            start = max(start, stop.start)
        late = start - window.closes if start > window.closes + TOLERANCE else 0.0
        return replace(stop, start=start, finish=start + length, depart=start + length, late=late)

    def _serve(self, driver: Driver, stop: TimedStop) -> tuple[TimedStop, float]:
        """How it goes, and how long it takes."""
        order, dice = self.bulletin.order(stop.id), self.dice("stop", stop.id)
        length = stop.work_time
        if order:
            set_up = not stop.distance and is_set_up(driver.vehicle, driver.driven)
            length = work_time(driver.vehicle, order.work(stop.kind), set_up)
        if dice.random() < self.noise.long_stops:
            length *= dice.uniform(2, 4)
        if not driver.tracker.habits.exact:
            length = max(length, _SHORTEST_HALT_MINUTES * minute(self.problem))
        if order and order.kind == "delivery" and stop.id not in driver.cargo:
            stop = replace(stop, failed=True, note="the goods are not on board")
        elif self.dice("nobody in", *key(stop)).random() < self.noise.failed_stops:
            stop = replace(stop, failed=True, note="nobody was there")
        return stop, length

    def _rest(self, driver: Driver, stop: TimedStop) -> TimedStop:
        before, rest = driver.here, driver.vehicle.rest
        charging = before.kind == "charger" and before.place == stop.place
        start = max(before.start if charging else stop.arrive, stop.start)
        finish = max(stop.arrive, start + (rest.duration if rest else 0.0))
        return replace(stop, arrive=min(stop.arrive, start), start=start, finish=finish, depart=finish)

    def _pause(self, driver: Driver, stop: TimedStop) -> TimedStop:
        limit = driver.vehicle.drive_limit
        start = stop.arrive if stop.distance else standing_since(driver.driven, stop.arrive)
        finish = max(stop.arrive, start + (limit.pause if limit else 0.0))
        return replace(stop, arrive=start, start=start, finish=finish, depart=finish)

    def _charge(self, driver: Driver, stop: TimedStop) -> TimedStop:
        charger, battery, start = self.bulletin.charger(stop.id, self.today), driver.vehicle.battery, stop.arrive
        if charger is None:
            return replace(stop, start=start, finish=start, depart=start)
        hours = next((hours for hours in charger.hours if hours.closes + self.midnight > start), None)
        if battery is None or hours is None or stop.id in self.facts.outages or not can_charge(battery, charger):
            return replace(stop, start=start, finish=start, depart=start)
        top = full_level(battery, charger)
        amount = max(0.0, (top if self.problem.charging == "full" else min(top, driver.goal)) - stop.battery)
        has_set_time = charger.is_shared or pays_by_the_hour(self.problem)
        if has_set_time or len(charger.hours) > 1 or hours.opens + self.midnight > start:
            start = max(start, stop.start)
        stay = charger.stop_time + charging_time(battery, charger, stop.battery, amount)
        others = (other.coming for other in self.facts.drivers.values() if other.arrived and other is not driver)
        held = sessions(filter(None, others)).get(stop.id, ())
        start = first_with_power(battery, charger, held, self._drawn_at(charger), start, stay)
        if start + stay > (closes := charger.hours[-1].closes + self.midnight) + TOLERANCE:
            stay = max(0.0, closes - start)
            amount = level_after(battery, charger, stop.battery, stay - charger.stop_time) - stop.battery
        return replace(stop, start=start, finish=start + stay, depart=start + stay, charge=amount)

    def _drawn_at(self, site: Charger) -> list[Draw]:
        """By the vans that are charging at that charger's site on their routes, or waiting to."""
        drawn = []
        for driver in self.facts.drivers.values() if site.site_limit < inf else ():
            stop = driver.coming
            charger = stop and stop.kind == "charger" and self.bulletin.charger(stop.id, self.today)
            if stop and charger and charger.site == site.site and driver.arrived and driver.vehicle.battery:
                drawn += draws(driver.vehicle.battery, charger, stop)
        return drawn

    def stay_on(self, driver: Driver, planned: TimedStop, now: float) -> None:
        """A van that is loading or plugged in is told to do more of it."""
        stop, battery = driver.coming, driver.vehicle.battery
        if stop and stop.kind == "reload" and planned.finish > stop.finish:
            driver.coming = replace(stop, start=planned.start, finish=planned.finish, depart=planned.finish)
        if stop is None or battery is None or stop.kind != "charger" or not stop.charge:
            return
        if (charger := self.bulletin.charger(stop.id, self.today)) is None:
            return
        extra = min(planned.level_on_leaving, full_level(battery, charger)) - stop.level_on_leaving
        if extra > TOLERANCE and stop.id not in self.facts.outages:
            finish = max(now, stop.finish + charging_time(battery, charger, stop.level_on_leaving, extra))
            driver.coming = replace(stop, finish=finish, depart=finish, charge=stop.charge + extra)

    def _finish(self, driver: Driver, stop: TimedStop) -> list[Message]:
        driver.driven.append(stop)
        driver.coming = None
        driver.arrived = False
        report = {"done": stop.id, "stop": stop.kind}
        if stop.failed:
            report = {"failed": stop.id, "stop": stop.kind, "note": stop.note}
            driver.route = [leg for leg in driver.route if not (is_visit(leg.stop) and leg.stop.id == stop.id)]
        if driver.tracker.habits.exact:
            return self.say(driver, stop.finish, report)
        if is_visit(stop):
            driver.tracker.tap(self.problem, self.dice("tap", *key(stop)), stop.finish, report)
        return []

"""The simulated world: what a leg and a stop really take, with seeded noise."""

from math import inf
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.candidate import is_visit, is_waypoint, level_on_leaving
from voltant.dispatch.driver import Driver, window_for
from voltant.dispatch.policy import Noise
from voltant.model.charging import can_charge, charging_time, full_level
from voltant.model.plan import Stop, Unserved
from voltant.model.problem import Charger, Order, Problem
from voltant.model.timing import TOLERANCE


class Facts(Struct):
    """All that the simulator must not forget."""

    drivers: dict[str, Driver] = {}
    orders: dict[str, Order] = {}  # as the last plan had them
    chargers: dict[str, Charger] = {}
    unserved: dict[str, Unserved] = {}
    outages: set[str] = set()  # chargers that the simulator has put out of service
    stranded: list[str] = []
    followed: tuple[float, int] = (-inf, 0)
    now: float = -inf
    mishaps: int = 0  # how many of those scheduled have struck


class World:
    def __init__(self, problem: Problem, noise: Noise, seed: int, facts: Facts) -> None:
        self.problem, self.noise, self.facts, self._seed = problem, noise, facts, seed

    def dice(self, *names: object) -> Random:
        """Luck depends only on what it is about, so it survives a restart and is the same under any policy."""
        return Random(repr((self._seed, *names)))

    def move(self, driver: Driver, at: float) -> None:
        """Do the driver's next thing, which is due at this time."""
        if driver.coming is None:
            self._set_off(driver, at)
        elif driver.arrived:
            driver.stops[driver.left], driver.coming, driver.done = driver.coming, None, driver.left
        elif (driver.coming.battery or 0.0) < -TOLERANCE:
            driver.break_down(self.problem, at)
            self.facts.stranded.append(driver.vehicle.id)
        else:
            driver.coming, driver.arrived = self._work(driver, driver.coming), True
            driver.amend(driver.left, arrive=driver.coming.arrive, battery=driver.coming.battery)

    def _set_off(self, driver: Driver, at: float) -> None:
        vehicle, stops, noise = driver.vehicle, driver.stops, self.noise
        driver.amend(driver.left, depart=at)
        origin = stops[driver.left]
        driver.left, driver.arrived = driver.left + 1, False
        if noise.swapped_stops:
            self._perhaps_swap(driver, at)
        stop = stops[driver.left]
        time, distance = (0.0, 0.0) if origin.place == stop.place else self.problem.travel.leg(origin.place, stop.place)
        if inf in (time, distance):
            time, distance = max(0.0, (stop.arrive or 0.0) - at), stop.distance
        if noise.speed:
            time *= max(0.5, self.dice("leg", vehicle.id, stop.id).gauss(1, noise.speed))
        level = level_on_leaving(origin)
        if (battery := vehicle.battery) and level is not None:
            rate = battery.consumption + battery.load_consumption * (origin.load[0] if origin.load else 0.0)
            thirst = 1 + noise.consumption * self.dice("van", vehicle.id).random() ** 0.5 if noise.consumption else 1
            level -= distance * rate * thirst
        # Until it arrives, `charge` holds the level to charge to.
        goal = level_on_leaving(stop) if stop.kind == "charger" else None
        driver.coming = replace(stop, arrive=at + time * vehicle.pace, battery=level, charge=goal, distance=distance)

    def _perhaps_swap(self, driver: Driver, at: float) -> None:
        first, second = (*driver.stops[driver.left : driver.left + 2], None)[:2]
        if not (first and second and first.kind == second.kind == "order"):
            return
        ready = window_for(second, driver.vehicle, self.facts.orders, at).opens <= at
        if ready and self.dice("swap", first.id).random() < self.noise.swapped_stops:
            swapped = [replace(second, depart=first.depart), replace(first, depart=second.depart)]
            driver.stops[driver.left : driver.left + 2] = swapped

    def _work(self, driver: Driver, stop: Stop) -> Stop:
        arrive, before = stop.arrive or 0.0, driver.stops[driver.left - 1]
        if stop.kind == "charger":
            return self._charge(driver, stop)
        window, length = (
            window_for(stop, driver.vehicle, self.facts.orders, arrive),
            (stop.finish or 0) - (stop.start or 0),
        )
        start = arrive if stop.kind == "end" else max(arrive, window.opens if is_visit(stop) else stop.start or 0.0)
        if stop.kind == "break" and not is_waypoint(stop) and (rest := driver.vehicle.rest):
            if before.kind == "charger" and before.place == stop.place:
                start = max(before.start or 0.0, stop.start or 0.0)
            return replace(stop, arrive=min(arrive, start), start=start, finish=max(arrive, start + rest.duration))
        if is_visit(stop) and (order := self.facts.orders.get(stop.id)):
            length, dice = (order.drop or order if stop.kind == "drop" else order).service, self.dice("stop", stop.id)
            length *= dice.uniform(2, 4) if dice.random() < self.noise.long_stops else 1
        late = start - window.closes if start > window.closes + TOLERANCE else 0.0
        return replace(stop, start=start, finish=start + length, late=late)

    def _charge(self, driver: Driver, stop: Stop) -> Stop:
        charger, battery, level = self.facts.chargers[stop.id], driver.vehicle.battery, stop.battery or 0.0
        start = stop.arrive or 0.0
        if battery is None or stop.id in self.facts.outages or not can_charge(battery, charger):
            return replace(stop, start=start, finish=start, charge=0.0)
        top = full_level(battery, charger)
        amount = max(0.0, (top if self.problem.charging == "full" else min(top, stop.charge or 0.0)) - level)
        if charger.plugs is not None or len(charger.hours) > 1 or charger.hours[0].opens > start:
            start = max(start, stop.start or 0.0)
        others = (other.coming for other in self.facts.drivers.values() if other.arrived and other is not driver)
        sessions = [(s.start or 0.0, s.finish or 0.0) for s in others if s and s.kind == "charger" and s.id == stop.id]
        stay = charger.stop_time + charging_time(battery, charger, level, amount)
        if charger.plugs:
            # It takes the first moment from which a plug stays free for as long as it needs one.
            def fits(at: float) -> bool:
                moments = [at, *(a for a, _ in sessions if at < a < at + stay - TOLERANCE)]
                return all(sum(a <= t + TOLERANCE < b for a, b in sessions) < (charger.plugs or 0) for t in moments)

            start = next(filter(fits, sorted([start, *(end for _, end in sessions if end > start)])))
        return replace(stop, start=start, finish=start + stay, charge=amount)

"""Save a vehicle: drop a route, then fit its orders into the others (Christiaens and Vanden Berghe 2020).

The same method serves orders that a full fleet has left out. An attempt goes on in instalments between
generations, and gets more of the search the nearer it has come.
"""

import sys
from functools import cached_property
from math import ceil, inf

import numpy as np

from voltant.solver.engine import Engine
from voltant.solver.kernels.data import DELIVERY, PICKUP
from voltant.solver.solution import Solution
from voltant.solver.task import Task
from voltant.solver.tuning import Tuning

# The share of all steps that an attempt may have, by the fewest orders it has had left out: 1, 2, 3, more.
SHARES = (0.35, 0.2, 0.1, 0.03)
FIRST_TRY = 100  # steps an order
FIRST_PART = 0.1  # of the whole search, at most
FIRST_PART_IN_MID_DAY = 0.6  # a vehicle that is not saved now leaves, and counts for good
LAST_CALL = 0.25  # no attempt in this last part of a search: the saving would leave no time to shorten the routes
# In multiples of the mean cost of a leg.
_HEAT = 1.5
_FIRST_PRICE = 5.0  # of an order that is left out
_RISE = 0.05  # of that price at each step; more in a large problem, where each order has fewer steps
_RISES_FASTER_FROM = 200  # orders


def press_orders_in(engine: Engine, leg: float) -> None:
    """Set the engine to fit in the orders that its plan lacks.

    An absent order has a price, which rises for as long as it is out. If it simply had to go in, the routes would soon
    grow so long that they had no time left for it.
    """
    rise = _RISE * max(1.0, engine.data.settings.orders / _RISES_FASTER_FROM)
    run = engine.run
    run.minimising_fleet = True
    run.temperature = _HEAT * leg
    run.cooling = 1.0
    run.pooling = False
    run.leave_out = rise * leg
    run.most_steps_away = sys.maxsize
    engine.work.pressure[:] = _FIRST_PRICE / rise


class FleetMinimisation:
    def __init__(self, task: Task, random: np.random.Generator, tuning: Tuning, beside: Engine | None = None) -> None:
        self._beside = beside
        self._task = task
        self._random = random
        self._tuning = tuning
        self._first_part = FIRST_PART_IN_MID_DAY if task.encoding.data.vehicles["out"].any() else FIRST_PART
        self._against: tuple[float, int] | None = None  # the unserved weight and the fleet that the attempt must beat
        self._possible = False
        self._steps = 0

    @cached_property
    def engine(self) -> Engine:
        """Made on first use: in mid-day there is often no vehicle to save."""
        engine = Engine(self._task.encoding, self._random, beside=self._beside)
        engine.tune(self._tuning)
        return engine

    def next_effort(self, steps_taken: int, steps_left: float) -> float:
        """How many steps to give `engine` now."""
        best = self._task.best
        if steps_left < LAST_CALL * (steps_taken + steps_left) < inf:
            return 0
        if self._against != (best.missing, best.vehicles) or (self._possible and self.engine.run.fewest_absent == 0):
            self._against = (best.missing, best.vehicles)
            self._steps = 0
            self._possible = self._begin(best)
        if not self._possible:
            return 0
        share = SHARES[min(self.engine.run.fewest_absent, len(SHARES)) - 1]
        orders = len(self._task.problem.orders)
        most = 5 * orders + steps_taken if steps_left == inf else self._first_part * (steps_taken + steps_left)
        first_try = min(FIRST_TRY * orders, most)
        return max(first_try, share * steps_taken) - self._steps

    def spent(self, steps: int) -> None:
        self._steps += steps

    def _begin(self, best: Solution) -> bool:
        task = self._task
        data = self._task.encoding.data
        unserved = task.unserved(best)
        lacking = task.lacking(best)
        if lacking and best.vehicles == len(data.vehicles):
            self._load(best, task.impossible, best.vehicles)
            return len(lacking) <= 10
        vehicles, sizes = np.unique(best.entries["vehicle"], return_counts=True)
        idle = ~data.vehicles["counted"][vehicles]
        if not task.problem.ranks_vehicles or not idle.any() or best.vehicles <= self._fewest_vehicles(best):
            return False
        dropped = vehicles[idle][np.argmin(sizes[idle] + self._random.random(idle.sum()))]
        self._load(best.keeping(best.entries["vehicle"] != dropped), unserved, best.vehicles - 1)
        return True

    def _load(self, solution: Solution, dormant: list[int], vehicles: int) -> None:
        press_orders_in(self.engine, self._task.leg_cost())
        self.engine.run.vehicle_limit = vehicles
        self.engine.load(solution, dormant)

    def _fewest_vehicles(self, best: Solution) -> int:
        """A bound from the loads, the service times and the number of stops."""
        data = self._task.encoding.data
        nodes = data.nodes[best.entries["node"]]
        nodes = nodes[nodes["weight"] > 0]
        vans = data.vehicles
        needs = [nodes["service"].sum() / max(1e-9, (vans["closes"] - vans["opens"]).max())]
        needs.append(len(nodes) / max(1, vans["most_stops"].max()))
        if not self._task.encoding.reload_node:
            needs += [
                nodes["load"][nodes["role"] == role].sum() / max(1e-9, vans["capacity"].max())
                for role in (PICKUP, DELIVERY)
            ]
        return max(1, ceil(float(max(needs)) - 1e-9))

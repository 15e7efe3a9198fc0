"""Save a vehicle: drop a route, then squeeze its orders into the others (Christiaens and Vanden Berghe 2020).

The same squeeze serves orders that a full fleet has left out. An attempt goes on in instalments between
generations, and gets more of the search the nearer it has come.
"""

from math import ceil, inf

import numpy as np

from voltant.colony.task import Task
from voltant.search.data import DELIVERY, PICKUP
from voltant.search.engine import Engine, Tuning
from voltant.search.tour import Tour

# The share of all steps that an attempt may have, by the fewest orders it has had left out: 1, 2, 3, more.
SHARES = (0.35, 0.2, 0.1, 0.03)
FIRST_TRY = 100  # steps an order
LAST_CALL = 0.25  # no squeezing in this last part of a search: the saving would leave no time to shorten the routes


class FleetReduction:
    def __init__(self, task: Task, random: np.random.Generator, tuning: Tuning) -> None:
        self._task, self._random = task, random
        self.engine = Engine(task.encoding, random)
        self.engine.tune(tuning)
        self.engine.walk.squeezing, self.engine.walk.cooling = True, 1.0
        self._against: tuple[float, int] | None = None  # the unserved weight and the fleet that the attempt must beat
        self._possible = False
        self._steps = 0

    def next_effort(self, steps_taken: int, steps_left: float, temperature: float) -> float:
        """How many steps to give `engine` now."""
        best, walk = self._task.best, self.engine.walk
        if steps_left < LAST_CALL * (steps_taken + steps_left) < inf:
            return 0
        if self._against != (best.missing, best.vehicles) or (self._possible and walk.fewest_absent == 0):
            self._against, self._steps = (best.missing, best.vehicles), 0
            self._possible = self._begin(best)
        if not self._possible:
            return 0
        walk.temperature = temperature
        share = SHARES[min(walk.fewest_absent, len(SHARES)) - 1]
        orders = len(self._task.problem.orders)
        first_try = min(
            FIRST_TRY * orders, 0.1 * (steps_taken + steps_left), 5 * orders + steps_taken if steps_left == inf else inf
        )
        return max(first_try, share * steps_taken) - self._steps

    def spent(self, steps: int) -> None:
        self._steps += steps

    def _begin(self, best: Tour) -> bool:
        task, data, engine = self._task, self._task.encoding.data, self.engine
        engine.work.pressure[:] = 1.0
        unserved = task.unserved(best)
        if len(unserved) > len(task.impossible) and best.vehicles == len(data.vehicles):
            engine.walk.vehicle_limit = best.vehicles
            engine.load(best, task.impossible)
            return len(unserved) - len(task.impossible) <= 10
        vehicles, sizes = np.unique(best.entries["vehicle"], return_counts=True)
        idle = ~data.vehicles["counted"][vehicles]
        if task.problem.objective != "vehicles" or not idle.any() or best.vehicles <= self._fewest_vehicles(best):
            return False
        dropped = vehicles[idle][np.argmin(sizes[idle] + self._random.random(idle.sum()))]
        engine.walk.vehicle_limit = best.vehicles - 1
        engine.load(best.keeping(best.entries["vehicle"] != dropped), unserved)
        return True

    def _fewest_vehicles(self, best: Tour) -> int:
        """A bound from the loads and from the service times."""
        data = self._task.encoding.data
        nodes, vans = data.nodes[best.entries["node"]], data.vehicles
        nodes = nodes[nodes["worth"] == inf]
        needs = [nodes["service"].sum() / max(1e-9, (vans["closes"] - vans["opens"]).max())]
        if not self._task.encoding.reload_node:
            needs += [
                nodes["load"][nodes["role"] == role].sum() / max(1e-9, vans["capacity"].max())
                for role in (PICKUP, DELIVERY)
            ]
        return max(1, ceil(float(max(needs)) - 1e-9))

"""A problem as set to the colonies, with the best plan that any of them has found."""

from collections.abc import Collection, Mapping, Sequence
from threading import Lock

import numpy as np

from voltant.model.plan import AnyRoute
from voltant.model.problem import Problem
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.solution import Solution, solution_from_routes


class Task:
    """Starts from the given routes, repaired, with every missing order inserted that fits."""

    def __init__(
        self,
        problem: Problem,
        routes: Sequence[AnyRoute],
        *,
        seed: int,
        nearest_rule: bool,
        homes: Mapping[str, str],
        move_cost: float,
        needed: Collection[str] = (),
    ) -> None:
        self.problem = problem
        self._lock = Lock()
        late: set[str] = set()
        overtime: set[str] = set()
        # Windows are hard unless a promise cannot be kept otherwise: soft ones need the slower full schedule.
        for _ in range(3):
            self.encoding = Encoding(
                problem,
                nearest_rule=nearest_rule,
                homes=homes,
                move_cost=move_cost,
                late=late,
                overtime=overtime,
                needed=needed,
            )
            self.engine = Engine(self.encoding, np.random.default_rng(seed))
            self.engine.load(solution_from_routes(self.encoding, routes))
            broken = {self.encoding.vehicles[number].id for number in self.engine.broken()}
            self.engine.insert_absent()
            at_risk = [problem.orders[node] for node in self.engine.absent()]
            carried = (name for route in routes if route.vehicle in broken for name in route.order_ids)
            at_risk += [problem.order_by_id[name] for name in carried if name in problem.order_by_id]
            promised = [order for order in at_risk if order.promised]
            delayed = broken | {order.vehicle for order in promised if order.vehicle in problem.vehicle_by_id}
            delayed = {name for name in delayed if problem.vehicle_by_id[name].out}
            if late >= {order.id for order in promised} and overtime >= delayed:
                break
            late = late | {order.id for order in promised}
            overtime = overtime | delayed
        self.best = self._shown = self._shown_from = self.engine.best()
        weight = self.encoding.data.nodes["weight"]
        self.impossible = [node for node in self.engine.absent() if weight[node] and not self._fits_alone(node)]

    def _fits_alone(self, order: int) -> bool:
        self.engine.load(Solution(), (other for other in range(len(self.problem.orders)) if other != order))
        self.engine.insert_absent()
        return not self.engine.absent()

    def repaired(self, solution: Solution, engine: Engine | None = None) -> Solution:
        """The solution, scored, with every missing order inserted that fits. Another thread brings its own engine."""
        engine = engine or self.engine
        engine.load(solution, self.impossible)
        engine.insert_absent()
        return engine.best()

    def report(self, solution: Solution) -> bool:
        """Offer a plan as the best. Threads may call this at once."""
        with self._lock:
            if not solution.beats(self.best):
                return False
            self.best = solution
            return True

    def best_to_show(self) -> Solution:
        """The best plan, with like vehicles keeping the routes that they had when it was last shown."""
        if (best := self.best) is not self._shown_from:
            names_matter = self.encoding.data.settings.move_cost > 0  # and so the search has seen to them
            self._shown = best if names_matter else best.named_like(self._shown, self.encoding.data.vehicles["kind"])
            self._shown_from = best
        return self._shown

    def above_cost(self, solution: Solution) -> tuple[float, int]:
        """The part of the objective that no saving in distance makes up for."""
        return solution.missing, solution.vehicles if self.encoding.data.settings.fewest_vehicles else 0

    def named_like_best(self, solution: Solution) -> Solution:
        return solution.named_like(self.best, self.encoding.data.vehicles["kind"])

    def unserved(self, solution: Solution) -> list[int]:
        """The orders that the solution lacks, sampled orders of finite worth aside."""
        lacking = self.encoding.data.nodes["weight"][: len(self.problem.orders)] > 0
        lacking[solution.entries["node"][solution.entries["node"] < len(lacking)]] = False
        return list(np.flatnonzero(lacking).tolist())

    def cost_of_routes(self, solution: Solution) -> float:
        """The solution's cost without the price that ranks vehicles above distance."""
        return solution.cost - (
            solution.vehicles * self.encoding.vehicle_cost if self.problem.objective == "vehicles" else 0.0
        )

    def running_cost(self, solution: Solution) -> float:
        """The solution's cost without what ranks above distance: vehicles, and broken promises."""
        return min(self.cost_of_routes(solution), self.encoding.vehicle_cost * max(1, solution.vehicles))

    def leg_cost(self) -> float:
        """What an average leg of the best plan costs to drive: the scale of the annealing's temperatures."""
        data = self.encoding.data
        entries = self.best.entries
        vans = data.vehicles[entries["vehicle"]]
        origins = np.where(np.diff(entries["vehicle"], prepend=-1), vans["start"], np.roll(entries["node"], 1))
        legs = origins, entries["node"]
        costs = vans["per_distance"] * data.distance[legs] + vans["per_time"] * data.time[legs]
        return float(costs[np.isfinite(costs)].sum() / max(1, len(costs))) or 1.0

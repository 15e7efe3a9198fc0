"""A problem as set to the colonies, with the best plan that any of them has found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from threading import Lock

import numpy as np

from voltant.model.links import followers
from voltant.model.plan import AnyRoute
from voltant.model.problem import Problem
from voltant.solver.bridging import Bridged
from voltant.solver.chains import chains_to
from voltant.solver.descent import descend
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.kernels.data import NONE
from voltant.solver.kernels.loading import AT_ANY_COST
from voltant.solver.kernels.moves.construction import GREEDY
from voltant.solver.solution import Solution, solution_from_routes
from voltant.solver.tuning import Tuning

_FIRST_AID = 1500  # steps times orders: a small day is all but solved, and a large one is not held up
_ACROSS_HOLES = 5000  # the same
_BRIDGES = (1, 10)  # longest legs
_BRIDGED_BLINK_RATE = 0.25  # the cheapest place is often the one that leads into a hole later
_FEW_ORDERS = 100  # more than this have ways round a hole anyway
_FEW_FRESH = 0.25  # of the orders
_POLISH_PASSES = 8
_POLISH_PATIENCE = 30


class Task:
    """Starts from the given routes, repaired, with every missing order inserted that fits.

    Windows and shifts are hard unless that leaves out an order which is promised or on board, or keeps a vehicle that
    is out from getting home. `impossible` lists the orders that no vehicle could serve even if it had no others,
    and those that come after such an order.
    """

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
        self._seed = seed
        self.impossible: list[int] = []
        self.blocked: set[int] = set()  # of those, the ones that are so only because they come after another
        self.chained: set[int] = set()  # orders to which roads lead only by way of others, or quicker so
        self._encode = partial(Encoding, nearest_rule=nearest_rule, homes=homes, move_cost=move_cost, needed=needed)
        self._use(self._encode(problem))
        given = solution_from_routes(self.encoding, routes)
        self.found_by = 0  # the `id` of what reported the best plan, if it gave one
        self.under_way = bool(len(given.entries) or homes or any(vehicle.out for vehicle in problem.vehicles))
        self._start_from(self._greedy_plan() if nearest_rule and not self.under_way else given)
        self.fresh = self._fresh_orders(given, bool(homes))
        if self._must_break_promises():
            self._break_promises(self._encode(problem, promises_broken=True), routes)
        self._shown = self._shown_from = self.best

    def _use(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.engine = Engine(encoding, np.random.default_rng(self._seed))

    def _greedy_plan(self) -> Solution:
        """The paper's first plan."""
        self.engine.load(Solution())
        self.engine.build(GREEDY)
        return self.engine.best()

    def _fresh_orders(self, given: Solution, has_homes: bool) -> list[int]:
        """The orders that only insertion has placed, if they are few. The plan is weakest around them."""
        orders = self.encoding.data.nodes[: len(self.problem.orders)]
        fresh = ~np.isin(np.arange(len(orders)), given.entries["node"])
        if has_homes:
            fresh |= orders["home"] == NONE
        fresh[self.impossible] = False
        return np.flatnonzero(fresh).tolist() if fresh.sum() <= _FEW_FRESH * len(orders) else []

    def _start_from(self, solution: Solution) -> None:
        self.impossible = []
        self.best = self.repaired(solution)
        self._all_drivable = not self.engine.broken()
        if self.encoding.has_holes:  # one order may have opened the way to another
            self.best = self.repaired(self.best)
        doubtful = [node for node in self.engine.absent() if not self.engine.fits_alone(node)]
        doubtful = [node for node in doubtful if not self._serve_by_chain(node)]
        self.impossible = sorted(set(doubtful) & set(self.unserved(self.best)), key=doubtful.index)
        if self.encoding.data.settings.links:
            self.blocked = set(followers(self.problem.orders, self.impossible))
            self.impossible += sorted(self.blocked)
        if self.encoding.data.settings.prizes and not self.under_way:  # no one prize may pay for a vehicle
            self.engine.load(self.best, self.impossible)
            self.engine.insert_absent(AT_ANY_COST)
            self.report(self.engine.best())

    def _serve_by_chain(self, order: int) -> bool:
        """Offer a plan that reaches the order by way of others. False if no vehicle could drive such a route."""
        data = self.encoding.data
        if order in self.best.entries["node"]:
            return True
        for kind, chain in chains_to(data, order):
            self.chained.add(order)
            vehicles = range(data.first_of_kind[kind], data.first_of_kind[kind + 1])
            entries = self.best.entries
            vehicle = next((number for number in vehicles if number not in entries["vehicle"]), vehicles[0])
            route = Solution.of(chain, [vehicle] * len(chain))
            self.engine.load(route)
            if vehicle not in self.engine.broken():
                rest = self.best.keeping((entries["vehicle"] != vehicle) & ~np.isin(entries["node"], chain))
                self.report(self.repaired(Solution(np.concatenate((rest.entries, route.entries)), rest.bookings)))
                return True
        return False

    def _owed_and_unserved(self, solution: Solution) -> list[int]:
        return [node for node in self.unserved(solution) if not self.encoding.data.nodes[node].extra]

    def _is_stuck(self) -> bool:
        """Whether some vehicle that is out cannot get home in the best plan."""
        if self._all_drivable or not self.encoding.data.vehicles["out"].any():
            return False
        self.engine.load(self.best)
        return bool(self.engine.broken())

    def _must_break_promises(self) -> bool:
        return bool(self._owed_and_unserved(self.best)) or self._is_stuck()

    def _break_promises(self, soft: Encoding, routes: Sequence[AnyRoute]) -> None:
        """Go over to soft promises, if that can help: they need the slower full schedule.

        The lateness is first made small without the other orders. They may then not add to it.
        """
        engine = Engine(soft, np.random.default_rng(self._seed))
        if not any(map(engine.fits_alone, self._owed_and_unserved(self.best))) and not self._is_stuck():
            return
        nodes = soft.data.nodes
        self.encoding = soft
        self.engine = engine
        self.impossible = np.flatnonzero(nodes["extra"][: len(self.problem.orders)]).tolist()
        given = solution_from_routes(soft, routes)
        self.best = self.repaired(given.keeping(~nodes["extra"][given.entries["node"]]))
        if not soft.data.settings.nearest_rule:
            self._reduce_lateness()
        if not any(map(engine.fits_alone, self._owed_and_unserved(self.best))):
            self.best = self.repaired(self.best)
            soft.limit_lateness(self.best.cost, self.best.vehicles)
        self._use(soft)
        self._start_from(self.best)

    def _reduce_lateness(self) -> None:
        """Insertion keeps the sequence that the routes had, which a delay may have made a poor one."""
        owed = len(self.problem.orders) - len(self.impossible)
        if not owed:
            return
        engine = self.engine
        engine.load(self.best, self.impossible)
        engine.run.temperature = self.leg_cost()
        engine.run.cooling = 1.0
        engine.anneal(_FIRST_AID // owed)
        self.report(engine.best())
        engine.load(self.best, self.impossible)
        costs = engine.work.routes["cost"] - self.encoding.data.vehicles["fixed"]
        late = np.flatnonzero(costs > self.encoding.prices.vehicle).tolist()
        if late:
            self.report(descend(engine, late, passes=2))

    def polish(self, seconds: float | None) -> None:
        """Make single moves until none improves the best plan's rank, ties included, or the time is up."""
        if self.encoding.has_holes and 0 < len(self.problem.orders) <= _FEW_ORDERS:
            self._search_across_holes()
        if self.encoding.data.settings.prizes:
            self.report(self.repaired(self.best))
        engine = Engine(self.encoding, np.random.default_rng(self._seed), beside=self.engine)
        engine.tune(Tuning(patience=_POLISH_PATIENCE))
        engine.load(self.best, self.impossible)
        if engine.best_score.missing == self.best.missing:
            polished = descend(engine, range(len(self.encoding.vehicles)), _POLISH_PASSES, seconds)
            with self._lock:
                self.best = polished  # it may tie in score, and so not pass `report`

    def _search_across_holes(self) -> None:
        """Two good plans may have none between them that can be driven. So search with holes as ever longer legs."""
        promises_broken = bool(self.encoding.data.settings.promises_broken)
        solution = self.best
        for length in _BRIDGES:
            travel = Bridged(self.problem.travel, length * self.encoding.longest_leg)
            bridged = self._encode(replace(self.problem, travel=travel), promises_broken=promises_broken)
            engine = Engine(bridged, np.random.default_rng(self._seed))
            engine.tune(Tuning(blink_rate=_BRIDGED_BLINK_RATE))
            engine.load(solution, [node for node in self.impossible if node not in self.chained])
            engine.insert_absent()
            engine.run.temperature = self.leg_cost()
            engine.run.cooling = 1.0
            engine.anneal(_ACROSS_HOLES // len(self.problem.orders))
            solution = engine.best()
            self.report(self.repaired(solution))
        self.impossible = sorted(set(self.impossible) & set(self.unserved(self.best)))

    def repaired(self, solution: Solution, engine: Engine | None = None) -> Solution:
        """The solution, scored, with every missing order inserted that fits. Another thread brings its own engine."""
        engine = engine or self.engine
        engine.load(solution, self.impossible)
        engine.insert_absent()
        return engine.best()

    def report(self, solution: Solution, finder: int = 0) -> bool:
        """Offer a plan as the best. Threads may call this at once."""
        with self._lock:
            if not solution.beats(self.best) or solution.cost > self.encoding.data.settings.ceiling:
                return False
            self.best = solution
            self.found_by = finder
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
        """The orders that the solution lacks."""
        lacking = np.ones(len(self.problem.orders), bool)
        lacking[solution.entries["node"][solution.entries["node"] < len(lacking)]] = False
        return list(np.flatnonzero(lacking).tolist())

    def lacking(self, solution: Solution) -> list[int]:
        """Of those, the ones that are neither impossible nor optional."""
        weights = self.encoding.data.nodes["weight"]
        impossible = set(self.impossible)
        return [node for node in self.unserved(solution) if weights[node] and node not in impossible]

    def cost_of_routes(self, solution: Solution) -> float:
        """The solution's cost without the price that ranks vehicles above distance."""
        if not self.problem.ranks_vehicles:
            return solution.cost
        return solution.cost - solution.vehicles * self.encoding.prices.vehicle

    def running_cost(self, solution: Solution) -> float:
        """In the objective's own unit, without what ranks above it: vehicles, and broken promises."""
        prices = self.encoding.prices
        return min(self.cost_of_routes(solution), prices.vehicle * max(1, solution.vehicles)) / prices.scale

    def leg_cost(self) -> float:
        """What an average leg of the best plan costs to drive: the scale of the annealing's temperatures."""
        data = self.encoding.data
        entries = self.best.entries
        vans = data.vehicles[entries["vehicle"]]
        origins = np.where(np.diff(entries["vehicle"], prepend=-1), vans["start"], np.roll(entries["node"], 1))
        legs = origins, entries["node"]
        roads = data.distance[legs] < np.inf
        per_time = ((vans["per_time"] + vans["per_work"]) * vans["pace"])[roads]
        costs = vans["per_distance"][roads] * data.distance[legs][roads] + per_time * data.time[legs][roads]
        return float(costs.sum() / max(1, len(entries))) or 1.0

"""EB-AS with the future work that its authors list: ants rebuild part of a remembered plan, labels place the
chargers, and ruin and recreate improves each plan before the tournament."""

from collections.abc import Generator, Iterator
from math import inf

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from voltant.colony.base import Colony
from voltant.colony.fleet import FleetReduction
from voltant.colony.memory import SIZE, Member, Memory
from voltant.colony.options import Part
from voltant.colony.task import Task
from voltant.search.ants import ANT, IMMIGRANT
from voltant.search.engine import Engine, Tuning
from voltant.search.tour import Tour

STEPS_PER_ITERATION = 20


class Pace(Struct, frozen=True):
    """Lengths are steps an order, and temperatures multiples of the best plan's cost an arc."""

    first_walk: float = 20
    walk: float = 500
    growth: float = 2
    hot: float = 2.0
    warm: float = 1.0
    cold: float = 0.05
    leave_out: float = 5.0
    rebuilt: float = 0.3
    pool_margin: float = 0.02
    recombine_share: float = 0.1
    immigrant_every: int = 4
    squeeze_heat: float = 2.0


PACE, TUNING = Pace(), Tuning()


class DefaultColony(Colony):
    """The search is one script, `_live`, that yields whenever it has used the steps allowed."""

    def __init__(self, task: Task, memory: Memory, random: np.random.Generator, without: frozenset[Part]) -> None:
        super().__init__(task, memory, random)
        self._without = without
        self._orders = max(1, len(task.problem.orders) - len(task.impossible))
        self._tuning = replace(
            TUNING,
            tail_swap_rate=0.0 if "tail_swaps" in without else TUNING.tail_swap_rate,
            trail_bias=0.0 if "pheromones" in without else TUNING.trail_bias,
            vehicle_swap_rate=TUNING.vehicle_swap_rate
            if len(task.encoding.kinds) > 1 or task.encoding.data.settings.move_cost
            else 0.0,
        )
        self.engine.tune(self._tuning)
        self._fleet = FleetReduction(task, random, replace(self._tuning, trail_bias=0.0))
        self._allowed = self._taken = 0
        self._left = inf
        self._seconds: float | None = None
        self._script = self._live()

    def advance(self, iterations: int, iterations_left: float, seconds: float | None) -> int:
        before = self._taken
        self._allowed, self._left = iterations * STEPS_PER_ITERATION, iterations_left * STEPS_PER_ITERATION
        self._seconds = seconds
        next(self._script)
        return self._taken - before

    def _live(self) -> Iterator[None]:
        memory, length = self.memory, PACE.first_walk * self._orders
        memory.initial_trail = 1 / self.member(self.task.best).score
        start = self.task.best
        while True:
            while self._allowed <= 0:
                yield
            if "fleet_reduction" not in self._without:
                before = self.task.best
                yield from self._reduce_fleet()
                if self.task.best.vehicles < before.vehicles or self.task.best.missing < before.missing:
                    start = self.task.best
            if self._left < inf:
                length = PACE.walk * self._orders
            steps = max(1, self._left) if self._left < 1.5 * length else length
            heat = PACE.hot if not memory.members else PACE.warm
            ant = self.member((yield from self._walk(start, steps, heat)))
            self.repair_memory()
            self._remember(ant)
            if "recombination" not in self._without:
                self._recombine()
            self.generations += 1
            length = min(length * PACE.growth, PACE.walk * self._orders)
            start = self._next_ant()

    def _remember(self, ant: Member) -> None:
        memory, best = self.memory, self.task.best
        if "memory" in self._without:
            memory.admit([])
            memory.members = []
        memory.hold_tournament([ant])
        if all(best.beats(member.tour) for member in memory.members):
            memory.admit([self.member(best)])
        if len(memory.members) == SIZE and memory.has_converged(memory.members):
            memory.reset()
        memory.lay_trails()

    def _next_ant(self) -> Tour:
        """Part of a remembered plan, rebuilt by equation 2; or, as an immigrant, all of it without pheromone."""
        best, members = self.task.best, self.memory.members
        fit = [
            member.tour
            for member in members
            if (member.tour.missing, member.tour.vehicles) <= (best.missing, best.vehicles)
        ]
        parent = best
        if fit and self._left > 1.5 * PACE.walk * self._orders:
            one, other = (fit[index] for index in self.random.integers(len(fit), size=2))
            parent = one if one.beats(other) else other
        if not len(parent.entries) or PACE.rebuilt == 0:
            return parent
        immigrant = self.generations % PACE.immigrant_every == 0 and parent is not best
        vehicle_of = dict(parent.entries.tolist())
        near = self.task.encoding.data.neighbours[self.random.integers(len(self.task.encoding.stops))].tolist()
        routes = list(dict.fromkeys(vehicle_of[node] for node in near if node in vehicle_of))
        cleared = routes if immigrant else routes[: max(1, round(PACE.rebuilt * len(routes)))]
        self.engine.walk.vehicle_limit = parent.vehicles
        self.engine.load(parent.keeping(~np.isin(parent.entries["vehicle"], cleared)), self.task.impossible)
        self.engine.build(IMMIGRANT if immigrant or "pheromones" in self._without else ANT, self.memory.initial_trail)
        self.engine.insert_absent()
        return self.task.named_like_best(self.engine.best())

    def _walk(self, start: Tour, steps: float, heat: float) -> Generator[None, None, Tour]:
        """Anneal from `heat` down, sooner if the search is about to end."""
        engine, walk, task, best = self.engine, self.engine.walk, self.task, self.task.best
        arc = self._arc_cost()
        all_served = len(task.unserved(best)) == len(task.impossible)
        capped = all_served and task.encoding.data.settings.fewest_vehicles
        walk.vehicle_limit = best.vehicles if capped else len(task.encoding.vehicles)
        walk.temperature = heat * arc
        walk.leave_out = PACE.leave_out * arc if capped and "leaving_out" not in self._without else inf
        walk.most_leave_out = 100 * arc
        walk.pooling = "recombination" not in self._without
        engine.work.pressure[:] = 1.0
        engine.load(start, task.impossible)
        while steps > 0:
            walk.pool_limit = task.best.cost + PACE.pool_margin * arc * self._orders
            walk.cooling = (PACE.cold * arc / walk.temperature) ** (1 / max(1.0, min(steps, self._left)))
            steps -= yield from self._step(engine, steps)
            if task.best.vehicles < best.vehicles and capped and task.best.beats(engine.best()):
                break
        return engine.best()

    def _reduce_fleet(self) -> Iterator[None]:
        while (steps := self._fleet.next_effort(self._taken, self._left, PACE.squeeze_heat * self._arc_cost())) > 0:
            self._fleet.spent((yield from self._step(self._fleet.engine, steps)))

    def _step(self, engine: Engine, most: float) -> Generator[None, None, int]:
        while self._allowed <= 0:
            yield
        taken = engine.anneal(int(min(self._allowed, most + 1)))
        self._allowed, self._left, self._taken = self._allowed - taken, self._left - taken, self._taken + taken
        if (engine.walk.best_missing, engine.walk.best_cost) < (self.task.best.missing, self.task.best.cost):
            self.task.report(engine.best())
        return taken

    def _arc_cost(self) -> float:
        return self.task.arc_cost()

    def _recombine(self) -> None:
        if self._seconds is not None and self._seconds < 0.05:
            return
        from voltant.colony.recombination import recombine

        work = self.engine.work
        if work.scratch.pooled_count < 2 * self.task.best.vehicles or self.task.best.vehicles < 3:
            return
        if tour := recombine(self.task, work, self.task.best, self._seconds and min(self._seconds, 0.5)):
            self._remember(self.member(self.mended(tour)))

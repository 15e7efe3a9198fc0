"""EB-AS with the future work that its authors list: ants rebuild parts of remembered plans, labels place the
chargers, and ruin and recreate improves each plan before the tournament."""

from collections.abc import Generator, Iterator
from math import inf

import numpy as np

from voltant.solver.annealing import Annealer
from voltant.solver.ants.breeding import Breeder
from voltant.solver.ants.colony import Colony
from voltant.solver.ants.memory import SIZE, Member, Memory
from voltant.solver.cooling import COOL, FIRST_RUN, HOT, WARM, Cooling, Runs
from voltant.solver.engine import Engine
from voltant.solver.fleet_minimisation import FleetMinimisation
from voltant.solver.options import Part
from voltant.solver.solution import Solution
from voltant.solver.task import Task
from voltant.solver.tuning import tuning_for

STEPS_PER_ITERATION = 20

_FOUNDERS = 4  # short runs start from plans built afresh until the memory has this many
_FOUNDER_SHARE = 0.1  # and this often later on
_EXCHANGE_SHARE = 0.7
_IMMIGRANT_SHARE = 0.2  # of the places that a long run's tournaments free while it is warm
_FITTING = 0.6  # of a short run's length, to fit in what a new plan leaves out
_STEPS_A_FRESH_ORDER = 100  # for so long, most steps are taken near the orders that are new
_PARTITIONS = 8  # in a search
_BETWEEN_PARTITIONS = 600  # steps an order, at least
_PARTITION_SECONDS = 0.2


class DefaultColony(Colony):
    """The search is one script, `_live`, that yields whenever it has used the steps allowed."""

    def __init__(
        self, task: Task, memory: Memory, random: np.random.Generator, without: frozenset[Part], beside: Engine | None
    ) -> None:
        super().__init__(task, memory, random, beside)
        self._without = without
        self._annealer = Annealer(task, self.engine, without)
        self._breeder = Breeder(task, self._annealer, random)
        self._orders = self._annealer.orders
        self._size = 1 if "memory" in without else SIZE
        self._runs = Runs(self._orders, task.under_way, self._size)
        tuning = tuning_for(task.encoding, without)
        self.engine.tune(tuning)
        self.engine.focus_on(task.fresh)
        self._fleet = FleetMinimisation(task, random, tuning, self.engine)
        self._working: list[Member] = []  # the remembered plans that the present run improves
        self._best_seen = task.best
        self._had_short_run = False
        self._partitioned_at = 0
        self._seconds: float | None = None
        self._script = self._live()

    @property
    def ants(self) -> int:
        return int(self.engine.run.ants)

    def advance(self, iterations: int, iterations_left: float, seconds: float | None) -> int:
        annealer = self._annealer
        before = annealer.taken
        annealer.allowed = iterations * STEPS_PER_ITERATION
        annealer.left = iterations_left * STEPS_PER_ITERATION
        self._seconds = seconds
        if annealer.taken > _STEPS_A_FRESH_ORDER * len(self.task.fresh):
            self.engine.focus_on(())
        next(self._script)
        return annealer.taken - before

    def retire(self) -> None:
        """The paused script refers to its colony, whose large tables would so wait for the garbage collector."""
        self._script.close()

    def _live(self) -> Generator[None, None, None]:
        task = self.task
        annealer = self._annealer
        self.memory.best_score = self.member(task.best).fitness
        standard = task.above_cost(task.best)
        while True:
            # The routes of a first plan are so long that it is hard to save one. So a short run goes first.
            saves_vehicles = self._runs.count > 0 or task.under_way
            if saves_vehicles:
                yield from self._minimise_fleet()
            yield from annealer.wait()
            cooling = self._runs.next(annealer.taken, annealer.left)
            if cooling.length >= FIRST_RUN * self._orders:
                yield from self._repair_memory()
            if standard != task.above_cost(task.best):
                standard = task.above_cost(task.best)
                self.memory.dismiss([old for old in self._scored() if task.above_cost(old.solution) > standard])
            yield from self._begin(cooling)
            while not cooling.is_over and (not saves_vehicles or task.above_cost(task.best) == standard):
                yield from self._generation(cooling)
                if saves_vehicles and not cooling.is_over and not cooling.one_of_many:
                    yield from self._minimise_fleet()

    def _repair_memory(self) -> Iterator[None]:
        """Fit the plans remembered from an earlier state to this one. Their next deposit marks the new orders' arcs."""
        for stale in [member for member in self.memory.members if member.solution.missing == inf]:
            plan = yield from self._annealer.repaired(stale.solution, len(self.task.encoding.vehicles))
            self.memory.replace(stale, self.member(plan))

    def _scored(self) -> list[Member]:
        return [member for member in self.memory.members if member.solution.missing < inf]

    def _begin(self, cooling: Cooling) -> Iterator[None]:
        """Choose the plans that a run works on."""
        task = self.task
        standard = task.above_cost(task.best)
        others = [member.solution for member in self._scored() if member not in self._working]
        others = [plan for plan in others if plan is not task.best and task.above_cost(plan) <= standard]
        plans = [task.best, *sorted(others, key=lambda plan: plan.score)]
        if cooling.one_of_many and self._size > 1:
            plan, cooling.heat = yield from self._new_plan(plans, _FITTING * cooling.length)
            plans = [plan]
        self._working = [self.member(plans[index % len(plans)]) for index in range(cooling.plans)]
        self._annealer.found = Solution()
        self._remember([task.best])

    def _new_plan(self, plans: list[Solution], steps: float) -> Generator[None, None, tuple[Solution, float]]:
        """A plan for one of many short runs to start from, and the heat that it needs. The better plans come first."""
        parent = plans[self.random.integers(len(plans), size=2).min()]
        donors = [plan for plan in plans if plan is not parent]
        draw = self.random.random()
        founding = len(plans) < _FOUNDERS and not self.task.under_way
        if not self._had_short_run:
            self._had_short_run = True
            return parent, HOT
        if founding or draw < _FOUNDER_SHARE:
            newcomer = self._breeder.founder(parent, steps)
            heat = HOT
        elif donors and draw > 1 - _EXCHANGE_SHARE and "route_exchange" not in self._without:
            newcomer = self._breeder.child(parent, donors[self.random.integers(len(donors))], steps)
            heat = COOL
        else:
            newcomer = self._breeder.immigrant(parent, steps)
            heat = WARM
        plan = yield from newcomer
        return (plan, heat) if plan else (parent, HOT)

    def _generation(self, cooling: Cooling) -> Iterator[None]:
        """Ants and ruin and recreate work on each plan in turn. Then come the tournaments and the pheromone."""
        working = self._working
        leg = self.task.leg_cost()
        for index in self.random.permutation(len(working)):
            plan = yield from self._annealer.anneal(working[index].solution, cooling, leg)
            working[index] = self.member(plan)
        self.generations += 1
        if len(working) > 1 and not cooling.is_over:
            yield from self._let_two_meet(cooling)
        cool = cooling.temperature < COOL
        if cool and (cooling.is_over or not cooling.one_of_many):
            yield from self._partition()
        if not cooling.one_of_many:
            self._take_in_others_best()
        self._remember([self._annealer.found] if cool else [])

    def _let_two_meet(self, cooling: Cooling) -> Iterator[None]:
        """The loser's place goes to a copy of the winner, or to an immigrant."""
        working = self._working
        pair = self.random.choice(len(working), 2, replace=False)
        winner, loser = sorted(pair, key=lambda index: working[index].solution.score)
        plan = working[winner].solution
        if cooling.temperature > COOL and self.random.random() < _IMMIGRANT_SHARE:
            plan = (yield from self._breeder.immigrant(plan, _FITTING * cooling.turn)) or plan
        working[loser] = self.member(plan)

    def _take_in_others_best(self) -> None:
        """A best plan from another thread, another machine or the pool takes the place of the worst working one."""
        best = self.task.best
        if best is not self._best_seen and self.task.found_by != id(self._annealer):
            worst = max(range(len(self._working)), key=lambda index: self._working[index].solution.score)
            self._working[worst] = self.member(best)
        self._best_seen = best

    def _remember(self, plans: list[Solution]) -> None:
        known = [member.solution for member in self.memory.members if member not in self.memory.working]
        entrants = [self.member(plan) for plan in plans if plan not in known]
        self.memory.renew(self._working, entrants, self._size)
        self.memory.lay_trails()

    def _minimise_fleet(self) -> Iterator[None]:
        annealer = self._annealer
        if "fleet_reduction" in self._without:
            return
        yield from annealer.wait()
        while (steps := self._fleet.next_effort(annealer.taken, annealer.left)) > 0:
            taken = yield from annealer.step(self._fleet.engine, steps)
            self._fleet.spent(taken)

    def _partition(self) -> Iterator[None]:
        """HiGHS cannot be paused, so this waits for a slice that is long enough. Long routes rarely fit together."""
        annealer = self._annealer
        whole = annealer.taken + annealer.left if annealer.left < inf else 0.0
        if annealer.taken - self._partitioned_at < max(whole / _PARTITIONS, _BETWEEN_PARTITIONS * self._orders):
            return
        seconds = None
        if self._seconds is not None:
            if self._seconds < _PARTITION_SECONDS:
                return
            seconds = _PARTITION_SECONDS
        short_routes = self.task.best.vehicles >= max(3, self._orders / 20)
        if short_routes and self.engine.work.scratch.pooled_count:
            from voltant.solver.partitioning import partition  # loading HiGHS would slow every start

            self._partitioned_at = annealer.taken
            if plan := partition(self.task, self.engine.work, self.task.best, seconds):
                self.task.report((yield from annealer.repaired(plan, len(self.task.encoding.vehicles))))

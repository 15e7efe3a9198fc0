"""EB-AS with the future work that its authors list: ants rebuild part of a remembered plan, labels place the
chargers, and ruin and recreate improves each plan before the tournament."""

from collections.abc import Generator, Iterator
from math import inf

import numpy as np
from msgspec.structs import replace

from voltant.solver.annealing import COOL, HOT, LARGE, WARM, Annealer
from voltant.solver.ants.colony import Colony
from voltant.solver.ants.memory import Member, Memory
from voltant.solver.engine import Tuning
from voltant.solver.fleet_minimisation import FleetMinimisation
from voltant.solver.kernels.moves.construction import ANT, IMMIGRANT
from voltant.solver.options import Part
from voltant.solver.rebuilding import neighbouring_vehicles, with_routes_of, without_routes
from voltant.solver.solution import Solution
from voltant.solver.task import Task

STEPS_PER_ITERATION = 20


# The length of an annealing run, in steps an order.
_FIRST_RUN = 10  # when the search has no end in sight; runs then double in length
_RUN = 150  # and more in a large problem
_FITTING = 100  # to fit in what an ant left out
_RUNS = 60  # a long search makes this many, each the longer
_FOUNDERS = 4  # plans are built afresh until the memory has this many
_IMMIGRANT_SHARE = 0.1
_EXCHANGE_SHARE = 0.7
_TWINS = 0.1  # of two plans less unlike than this, the memory keeps the better
_PARTITION_EVERY = 8
_PARTITION_SECONDS = 0.2


class DefaultColony(Colony):
    """The search is one script, `_live`, that yields whenever it has used the steps allowed."""

    def __init__(self, task: Task, memory: Memory, random: np.random.Generator, without: frozenset[Part]) -> None:
        super().__init__(task, memory, random)
        self._without = without
        self._annealer = Annealer(task, self.engine, without)
        self._orders = self._annealer.orders
        tuning = _tuning(task, without)
        self.engine.tune(tuning)
        self._fleet = FleetMinimisation(task, random, tuning)
        self._seconds: float | None = None
        self._script = self._live()

    def advance(self, iterations: int, iterations_left: float, seconds: float | None) -> int:
        annealer = self._annealer
        before = annealer.taken
        annealer.allowed = iterations * STEPS_PER_ITERATION
        annealer.left = iterations_left * STEPS_PER_ITERATION
        self._seconds = seconds
        next(self._script)
        return annealer.taken - before

    def retire(self) -> None:
        """The paused script refers to its colony, whose large tables would so wait for the garbage collector."""
        self._script.close()

    def _live(self) -> Generator[None, None, None]:
        task = self.task
        self.memory.initial_trail = 1 / self.member(task.best).fitness
        start = task.best
        heat = COOL if self.memory.members else HOT
        while True:
            yield from self._annealer.wait()
            before = task.best
            if "fleet_reduction" not in self._without:
                yield from self._minimise_fleet()
            if task.above_cost(task.best) < task.above_cost(before):
                start = task.best
                heat = HOT
            steps = self._annealer.left if self._ending() else self._length()
            annealed = yield from self._annealer.anneal(start, steps, heat)
            ant = self.member(annealed)
            self.repair_memory()
            self._remember(ant)
            self.generations += 1
            if self.generations % _PARTITION_EVERY == 0:
                self._partition()
            start, heat = yield from self._next_ant()

    def _length(self) -> float:
        """Of the next annealing run, in steps."""
        annealer = self._annealer
        usual = _RUN * self._orders * max(1.0, self._orders / LARGE)
        if annealer.left == inf:
            return min(usual, _FIRST_RUN * self._orders * 2.0 ** min(self.generations, 30))
        return max(usual, (annealer.taken + annealer.left) / _RUNS)

    def _ending(self) -> bool:
        return self._annealer.left < 1.5 * self._length()

    def _remember(self, ant: Member) -> None:
        memory = self.memory
        best = self.member(self.task.best)
        standard = self.task.above_cost(best.solution)
        if "memory" in self._without:
            memory.reset()
        memory.dismiss([old for old in memory.members if self.task.above_cost(old.solution) > standard])
        for entrant in (ant, best):  # the best comes last, so that no draw can keep it out
            twins = [member for member in memory.members if memory.unlikeness(member, entrant) < _TWINS]
            fit = self.task.above_cost(entrant.solution) <= standard
            if fit and all(entrant.solution.beats(twin.solution) for twin in twins):
                memory.dismiss(twins)
                memory.hold_tournament([entrant])
        memory.lay_trails()

    def _next_ant(self) -> Generator[None, None, tuple[Solution, float]]:
        """A plan to start the next run from, and the temperature for it."""
        members = self.memory.members
        if self._ending() or not members:
            return self.task.best, COOL
        one, other = (members[index].solution for index in self.random.integers(len(members), size=2))
        parent = one if one.beats(other) else other
        heat = self._build_from(parent)
        self.engine.insert_absent()
        built = self.task.named_like_best(self.engine.best())
        steps = min(_FITTING * self._orders, self._length(), self._annealer.left / 4)
        ant = yield from self._annealer.fit_in(built, parent, steps)
        if ant is parent:
            return parent, HOT
        return ant, heat

    def _build_from(self, parent: Solution) -> float:
        """Put a new ant's plan in the engine, and return the temperature that it needs."""
        task = self.task
        engine = self.engine
        donors = [member.solution for member in self.memory.members if member.solution is not parent]
        draw = self.random.random()
        near = neighbouring_vehicles(task, parent, self.random)
        engine.run.vehicle_limit = parent.vehicles
        wants_immigrant = len(self.memory.members) < _FOUNDERS or draw < _IMMIGRANT_SHARE
        if wants_immigrant and self._has_time_for_a_new_plan() and "memory" not in self._without:
            engine.load(Solution(), task.impossible)
            engine.build(IMMIGRANT)
            return HOT
        if donors and draw > 1 - _EXCHANGE_SHARE and "route_exchange" not in self._without:
            donor = donors[self.random.integers(len(donors))]
            engine.load(with_routes_of(task, parent, donor, near), task.impossible)
            return COOL
        engine.load(without_routes(parent, near), task.impossible)
        engine.build(IMMIGRANT if "pheromones" in self._without else ANT, self.memory.initial_trail)
        return WARM

    def _has_time_for_a_new_plan(self) -> bool:
        """A new plan needs a whole run to be of use, which a search with no end in sight may not have time for."""
        length = self._length()
        return self._orders <= LARGE and self._annealer.left > 3 * length and self._annealer.taken > length / 2

    def _minimise_fleet(self) -> Iterator[None]:
        annealer = self._annealer
        heat = HOT * self.task.leg_cost()
        while (steps := self._fleet.next_effort(annealer.taken, annealer.left, heat)) > 0:
            taken = yield from annealer.step(self._fleet.engine, steps)
            self._fleet.spent(taken)

    def _partition(self) -> None:
        """HiGHS cannot be paused, so this waits for a slice that is long enough. Long routes rarely fit together."""
        seconds = None
        if self._seconds is not None:
            if self._seconds < _PARTITION_SECONDS:
                return
            seconds = _PARTITION_SECONDS
        short_routes = self.task.best.vehicles >= max(3, self._orders / 20)
        if short_routes and self.engine.work.scratch.pooled_count:
            from voltant.solver.partitioning import partition  # loading HiGHS would slow every start

            if solution := partition(self.task, self.engine.work, self.task.best, seconds):
                self._remember(self.member(self.task.repaired(solution, self.engine)))


def _tuning(task: Task, without: frozenset[Part]) -> Tuning:
    tuning = Tuning()
    if "tail_swaps" in without:
        tuning = replace(tuning, tail_swap_rate=0.0)
    if "pheromones" in without:
        tuning = replace(tuning, trail_bias=0.0)
    vehicles_differ = len(task.encoding.kinds) > 1 or task.encoding.data.settings.move_cost > 0
    if not vehicles_differ:
        tuning = replace(tuning, vehicle_swap_rate=0.0)
    return tuning

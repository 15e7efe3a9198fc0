"""EB-AS with the future work that its authors list: ants rebuild part of a remembered plan, labels place the
chargers, and ruin and recreate improves each plan before the tournament."""

from collections.abc import Generator, Iterator
from math import inf

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from voltant.colony.base import Colony
from voltant.colony.fleet import FleetReduction
from voltant.colony.memory import Member, Memory
from voltant.colony.options import Part
from voltant.colony.rebuilding import neighbouring_vehicles, with_routes_of, without_routes
from voltant.colony.task import Task
from voltant.search.ants import ANT, IMMIGRANT
from voltant.search.engine import Engine, Tuning
from voltant.search.tour import Tour

STEPS_PER_ITERATION = 20


class Pace(Struct, frozen=True):
    """Lengths are in steps an order. Temperatures and prices are multiples of the best plan's mean cost a leg."""

    first_walk: float = 10  # when the search has no end in sight; walks then double in length
    walk: float = 150
    large: float = 200  # with more orders than this, a walk takes more steps for each
    walks: float = 60  # a long search makes this many, each the longer
    ant_squeeze: float = 100
    hot: float = 2.0  # for a new plan
    warm: float = 1.0  # for one that is partly rebuilt
    cool: float = 0.5  # for one that is made of good routes already
    cold: float = 0.08
    squeeze_heat: float = 2.0
    leave_out: float = 5.0
    most_steps_away: int = 300
    founders: int = 4  # plans are built afresh until the memory has this many
    immigrants: float = 0.1
    exchanges: float = 0.7
    twins: float = 0.1  # of two plans less unlike than this, the memory keeps the better
    pool_margin: float = 0.02
    pool_absence: float = 6.0
    partition_every: int = 8
    partition_seconds: float = 0.2


PACE, TUNING = Pace(), Tuning()


class DefaultColony(Colony):
    """The search is one script, `_live`, that yields whenever it has used the steps allowed."""

    def __init__(self, task: Task, memory: Memory, random: np.random.Generator, without: frozenset[Part]) -> None:
        super().__init__(task, memory, random)
        self._without = without
        self._orders = max(1, len(task.problem.orders) - len(task.impossible))
        vehicles_differ = len(task.encoding.kinds) > 1 or task.encoding.data.settings.move_cost > 0
        tuning = replace(
            TUNING,
            tail_swap_rate=0.0 if "tail_swaps" in without else TUNING.tail_swap_rate,
            trail_bias=0.0 if "pheromones" in without else TUNING.trail_bias,
            vehicle_swap_rate=TUNING.vehicle_swap_rate if vehicles_differ else 0.0,
        )
        self.engine.tune(tuning)
        self._fleet = FleetReduction(task, random, tuning)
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

    def retire(self) -> None:
        """The paused script refers to its colony, whose large tables would so wait for the garbage collector."""
        self._script.close()

    def _live(self) -> Generator[None, None, None]:
        self.memory.initial_trail = 1 / self.member(self.task.best).score
        start, heat = self.task.best, PACE.cool if self.memory.members else PACE.hot
        while True:
            yield from self._wait()
            before = self.task.best
            if "fleet_reduction" not in self._without:
                yield from self._reduce_fleet()
            if self.task.standing(self.task.best) < self.task.standing(before):
                start, heat = self.task.best, PACE.hot
            ant = self.member((yield from self._walk(start, self._left if self._ending() else self._length(), heat)))
            self.repair_memory()
            self._remember(ant)
            self.generations += 1
            if self.generations % PACE.partition_every == 0:
                self._partition()
            start, heat = yield from self._next_ant()

    def _length(self) -> float:
        usual = PACE.walk * self._orders * max(1.0, self._orders / PACE.large)
        if self._left == inf:
            return min(usual, PACE.first_walk * self._orders * 2.0 ** min(self.generations, 30))
        return max(usual, (self._taken + self._left) / PACE.walks)

    def _ending(self) -> bool:
        return self._left < 1.5 * self._length()

    def _remember(self, ant: Member) -> None:
        memory, best = self.memory, self.member(self.task.best)
        if "memory" in self._without:
            memory.reset()
        memory.dismiss([old for old in memory.members if self.task.standing(old.tour) > self.task.standing(best.tour)])
        for entrant in (ant, best):  # the best comes last, so that no draw can keep it out
            twins = [member for member in memory.members if memory.unlikeness(member, entrant) < PACE.twins]
            fit = self.task.standing(entrant.tour) <= self.task.standing(best.tour)
            if fit and all(entrant.tour.beats(twin.tour) for twin in twins):
                memory.dismiss(twins)
                memory.hold_tournament([entrant])
        memory.lay_trails()

    def _next_ant(self) -> Generator[None, None, tuple[Tour, float]]:
        """A plan to start the next walk from, and the temperature for it."""
        task, members, random = self.task, self.memory.members, self.random
        if self._ending() or not members:
            return task.best, PACE.cool
        one, other = (members[index].tour for index in random.integers(len(members), size=2))
        parent = one if one.beats(other) else other
        donors = [member.tour for member in members if member.tour is not parent]
        draw, near = random.random(), neighbouring_vehicles(task, parent, random)
        self.engine.walk.vehicle_limit = parent.vehicles
        # A new plan needs a whole walk to be of use, which a search with no end in sight may not have time for.
        afresh = self._orders <= PACE.large and self._left > 3 * self._length() and self._taken > self._length() / 2
        if afresh and "memory" not in self._without and (len(members) < PACE.founders or draw < PACE.immigrants):
            self.engine.load(Tour(), task.impossible)
            self.engine.build(IMMIGRANT)
            heat = PACE.hot
        elif donors and draw > 1 - PACE.exchanges and "route_exchange" not in self._without:
            self.engine.load(with_routes_of(task, parent, donors[random.integers(len(donors))], near), task.impossible)
            heat = PACE.cool
        else:
            self.engine.load(without_routes(parent, near), task.impossible)
            self.engine.build(IMMIGRANT if "pheromones" in self._without else ANT, self.memory.initial_trail)
            heat = PACE.warm
        self.engine.insert_absent()
        ant = yield from self._squeeze(task.named_like_best(self.engine.best()), parent)
        return ant, PACE.hot if ant is parent else heat

    def _squeeze(self, ant: Tour, parent: Tour) -> Generator[None, None, Tour]:
        """Fit in the orders that the ant had no room for. If that takes too long, its parent goes instead."""
        engine, walk = self.engine, self.engine.walk
        steps = min(PACE.ant_squeeze * self._orders, self._length(), self._left / 4)
        walk.squeezing, walk.leave_out, walk.cooling, walk.pooling = True, inf, 1.0, False
        walk.temperature = PACE.squeeze_heat * self.task.leg_cost()
        engine.work.pressure[:] = 1.0
        engine.load(ant, self.task.impossible)
        while steps > 0 and walk.best_missing > parent.missing:
            steps -= yield from self._step(engine, steps)
        walk.squeezing = False
        return engine.best() if walk.best_missing <= parent.missing else parent

    def _walk(self, start: Tour, steps: float, heat: float) -> Generator[None, None, Tour]:
        """Anneal from `heat` down, sooner if the search is about to end."""
        engine, walk, task, best = self.engine, self.engine.walk, self.task, self.task.best
        leg = task.leg_cost()
        all_served = len(task.unserved(start)) == len(task.impossible)
        capped = all_served and task.encoding.data.settings.fewest_vehicles
        walk.vehicle_limit = best.vehicles if capped else len(task.encoding.vehicles)
        walk.temperature = heat * leg
        # In a large plan some order is nearly always out, and each return to a whole plan undoes gains elsewhere.
        leaves_out = capped and self._orders <= PACE.large and "leaving_out" not in self._without
        walk.leave_out = PACE.leave_out * leg if leaves_out else inf
        walk.most_steps_away = PACE.most_steps_away
        walk.pooling, walk.pool_absence = "set_partitioning" not in self._without, PACE.pool_absence * leg
        engine.work.pressure[:] = 1.0
        engine.load(start, task.impossible)
        found, steps = engine.best(), max(1.0, steps)
        while steps > 0:
            yield from self._wait()  # the cooling must fit the steps that are left now, not before the pause
            walk.pool_limit = task.best.cost + PACE.pool_margin * leg * self._orders
            walk.cooling = (PACE.cold * leg / walk.temperature) ** (1 / max(1.0, min(steps, self._left)))
            steps -= yield from self._step(engine, steps)
            if (walk.best_missing, walk.best_cost) < (found.missing, found.cost):
                found = engine.best()
            if walk.steps_away > walk.most_steps_away:
                engine.load(engine.anchor(), task.impossible)
            if task.standing(task.best) < task.standing(found):  # another thread has saved a vehicle
                engine.load(found := task.best, task.impossible)
        return found

    def _reduce_fleet(self) -> Iterator[None]:
        heat = PACE.squeeze_heat * self.task.leg_cost()
        while (steps := self._fleet.next_effort(self._taken, self._left, heat)) > 0:
            self._fleet.spent((yield from self._step(self._fleet.engine, steps)))

    def _wait(self) -> Iterator[None]:
        while self._allowed <= 0:
            yield

    def _step(self, engine: Engine, most: float) -> Generator[None, None, int]:
        yield from self._wait()
        taken = engine.anneal(int(min(self._allowed, most + 1)))
        self._allowed, self._left, self._taken = self._allowed - taken, self._left - taken, self._taken + taken
        if (engine.walk.best_missing, engine.walk.best_cost) < (self.task.best.missing, self.task.best.cost):
            self.task.report(engine.best())
        return taken

    def _partition(self) -> None:
        """HiGHS cannot be paused, so this waits for a slice that is long enough. Long routes rarely fit together."""
        seconds = None if self._seconds is None else PACE.partition_seconds
        short_routes = self.task.best.vehicles >= max(3, self._orders / 20)
        if short_routes and self.engine.work.scratch.pooled_count and (self._seconds or 0) >= (seconds or 0):
            from voltant.colony.partitioning import partition  # loading HiGHS would slow every start

            if tour := partition(self.task, self.engine.work, self.task.best, seconds):
                self._remember(self.member(self.task.mended(tour, self.engine)))

"""Annealing runs of ruin and recreate, as generators that pause whenever they have used the steps allowed."""

from collections.abc import Generator, Iterator
from math import inf

from voltant.solver.engine import Engine
from voltant.solver.options import Part
from voltant.solver.solution import Solution
from voltant.solver.task import Task

# Temperatures and prices are multiples of the best plan's mean cost a leg.
HOT = 2.0  # for a new plan, and for fitting orders in
WARM = 1.0  # for one that is partly rebuilt
COOL = 0.5  # for one that is made of good routes already
COLD = 0.08
LARGE = 200  # orders
_LEAVE_OUT = 5.0
_MOST_STEPS_AWAY = 300
_POOL_MARGIN = 0.02
_POOL_ABSENCE = 6.0


class Annealer:
    """Counts one thread's steps: those `allowed` before the next pause, `taken` so far, and `left` in the search."""

    def __init__(self, task: Task, engine: Engine, without: frozenset[Part]) -> None:
        self._task = task
        self._engine = engine
        self._without = without
        self.orders = max(1, len(task.problem.orders) - len(task.impossible))
        self.allowed = 0
        self.taken = 0
        self.left = inf

    def wait(self) -> Iterator[None]:
        while self.allowed <= 0:
            yield

    def step(self, engine: Engine, most: float) -> Generator[None, None, int]:
        """Take about `most` steps, or as many as are allowed. Returns the number taken."""
        yield from self.wait()
        taken = engine.anneal(int(min(self.allowed, most + 1)))
        self.allowed -= taken
        self.left -= taken
        self.taken += taken
        if engine.best_score < self._task.best.score:
            self._task.report(engine.best())
        return taken

    def fit_in(self, ant: Solution, parent: Solution, steps: float) -> Generator[None, None, Solution]:
        """Fit in the orders that the ant had no room for. If that takes too long, its parent goes instead."""
        engine = self._engine
        run = engine.run
        run.minimising_fleet = True
        run.leave_out = inf
        run.cooling = 1.0
        run.pooling = False
        run.temperature = HOT * self._task.leg_cost()
        engine.work.pressure[:] = 1.0
        engine.load(ant, self._task.impossible)
        while steps > 0 and run.best_missing > parent.missing:
            steps -= yield from self.step(engine, steps)
        run.minimising_fleet = False
        if run.best_missing > parent.missing:
            return parent
        return engine.best()

    def anneal(self, start: Solution, steps: float, heat: float) -> Generator[None, None, Solution]:
        """Anneal from `heat` down, sooner if the search is about to end. Returns the best plan met."""
        engine = self._engine
        run = engine.run
        task = self._task
        leg = task.leg_cost()
        self._prepare(start, heat, leg)
        found = engine.best()
        steps = max(1.0, steps)
        while steps > 0:
            yield from self.wait()  # the cooling must fit the steps that are left now, not before the pause
            run.pool_limit = task.best.cost + _POOL_MARGIN * leg * self.orders
            run.cooling = (COLD * leg / run.temperature) ** (1 / max(1.0, min(steps, self.left)))
            steps -= yield from self.step(engine, steps)
            if engine.best_score < found.score:
                found = engine.best()
            if run.steps_away > run.most_steps_away:
                engine.load(engine.anchor(), task.impossible)
            if task.above_cost(task.best) < task.above_cost(found):  # another thread has saved a vehicle
                found = task.best
                engine.load(found, task.impossible)
        return found

    def _prepare(self, start: Solution, heat: float, leg: float) -> None:
        task = self._task
        run = self._engine.run
        run.temperature = heat * leg
        run.vehicle_limit = len(task.encoding.vehicles)
        run.leave_out = inf
        all_served = len(task.unserved(start)) == len(task.impossible)
        if all_served and task.encoding.data.settings.fewest_vehicles:
            run.vehicle_limit = task.best.vehicles
            # In a large plan some order is nearly always out, and each return to a whole plan undoes gains elsewhere.
            if self.orders <= LARGE and "leaving_out" not in self._without:
                run.leave_out = _LEAVE_OUT * leg
        run.most_steps_away = _MOST_STEPS_AWAY
        run.pooling = "set_partitioning" not in self._without
        run.pool_absence = _POOL_ABSENCE * leg
        self._engine.work.pressure[:] = 1.0
        self._engine.load(start, task.impossible)

"""Ruin and recreate on one thread, as generators that pause whenever they have used the steps allowed."""

from collections.abc import Generator, Iterator
from math import ceil, inf

from voltant.solver.cooling import COLD, COOL, SMALL, Cooling
from voltant.solver.engine import Engine
from voltant.solver.fleet_minimisation import press_orders_in
from voltant.solver.options import Part
from voltant.solver.solution import Solution
from voltant.solver.task import Task

# Prices are multiples of the best plan's mean cost a leg.
_LEAVE_OUT = 5.0
_MOST_STEPS_AWAY = 300
_POOL_MARGIN = 0.02
_POOL_ABSENCE = 6.0
_ORDERS_A_STEP = 10  # repairing a plan takes about as long as one step for every so many orders


class Annealer:
    """Counts one thread's steps: those `allowed` before the next pause, `taken` so far, and `left` in the search."""

    def __init__(self, task: Task, engine: Engine, without: frozenset[Part]) -> None:
        self._task = task
        self._engine = engine
        self._without = without
        self._in_hand: Solution | None = None
        self.orders = max(1, len(task.problem.orders) - len(task.impossible))
        self.found = Solution()  # the best plan that `anneal` has met since this was last reset
        self.allowed = 0
        self.taken = 0
        self.left = inf

    def wait(self) -> Iterator[None]:
        while self.allowed <= 0:
            yield

    def step(self, engine: Engine, most: float) -> Generator[None, None, int]:
        """Take about `most` steps, or as many as are allowed. Returns the number taken."""
        yield from self.wait()
        taken = engine.anneal(ceil(min(self.allowed, most)))
        self.allowed -= taken
        self.left -= taken
        self.taken += taken
        if engine.best_score < self._task.best.score:
            self._task.report(engine.best(), id(self))
        return taken

    def repaired(self, plan: Solution, vehicles: int, rule: int | None = None) -> Generator[None, None, Solution]:
        """The plan with all missing orders that fit in so many vehicles. With a `rule`, an ant builds first."""
        yield from self.wait()
        engine = self._engine
        self._in_hand = None
        self.allowed -= self.orders // _ORDERS_A_STEP
        engine.run.vehicle_limit = vehicles
        engine.load(plan, self._task.impossible)
        if rule is not None:
            engine.build(rule)
        engine.insert_absent()
        return engine.best()

    def fit_in(self, plan: Solution, missing: float, steps: float) -> Generator[None, None, Solution | None]:
        """Fit in orders until the plan lacks no more than that weight of them. None if that takes too long."""
        engine = self._engine
        run = engine.run
        self._in_hand = None
        press_orders_in(engine, self._task.leg_cost())
        engine.load(plan, self._task.impossible)
        while steps > 0 and run.best_missing > missing:
            steps -= yield from self.step(engine, steps)
        run.minimising_fleet = False
        return engine.best() if run.best_missing <= missing else None

    def anneal(self, start: Solution, cooling: Cooling, leg: float) -> Generator[None, None, Solution]:
        """Give a plan its turn in a run, and return the plan that it has become."""
        engine = self._engine
        run = engine.run
        task = self._task
        yield from self.wait()
        if start is not self._in_hand:
            self._prepare(start, leg)
        steps = cooling.turn
        while steps > 0 and not cooling.is_over:
            yield from self.wait()  # the cooling must fit the steps that are left now, not before the pause
            steps_left = cooling.steps_left(self.left)
            run.pooling = self._pools(cooling)
            run.pool_limit = task.best.cost + _POOL_MARGIN * leg * self.orders
            run.temperature = cooling.temperature * leg
            run.cooling = (COLD / cooling.temperature) ** (1 / steps_left)
            taken = yield from self.step(engine, min(steps, steps_left))
            steps -= taken
            cooling.advance(taken, steps_left)
            if engine.best_score < self.found.score:
                self.found = engine.best()
            if run.steps_away > run.most_steps_away:
                engine.load(engine.anchor(), task.impossible)
        if run.steps_away:
            engine.load(engine.anchor(), task.impossible)
        self._in_hand = engine.in_hand()
        return self._in_hand

    def _pools(self, cooling: Cooling) -> bool:
        """The hot part of a long run would fill the pool with routes that its cold part leaves far behind."""
        if "set_partitioning" in self._without or not self._task.encoding.is_sum_of_routes:
            return False
        return cooling.one_of_many or cooling.temperature < COOL

    def _prepare(self, start: Solution, leg: float) -> None:
        task = self._task
        run = self._engine.run
        run.vehicle_limit = len(task.encoding.vehicles)
        run.leave_out = inf
        all_served = not task.lacking(start)
        if all_served and task.encoding.data.settings.fewest_vehicles:
            run.vehicle_limit = task.best.vehicles
            # In a large plan some order is nearly always out, and each return to a whole plan undoes gains elsewhere.
            if self.orders <= SMALL and "leaving_out" not in self._without and not task.encoding.data.settings.prizes:
                run.leave_out = _LEAVE_OUT * leg
        run.most_steps_away = _MOST_STEPS_AWAY
        run.pooling = False
        run.pool_absence = _POOL_ABSENCE * leg
        self._engine.work.pressure[:] = 1.0
        self._engine.load(start, task.impossible)

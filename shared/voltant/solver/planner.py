"""The search as the rest of Voltant sees it: set a problem, search a little, read the plan, set the next."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import inf
from threading import Event

import numpy as np

from voltant.model.objective import summarise
from voltant.model.plan import AnyRoute, Route, TimedPlan
from voltant.model.problem import Problem
from voltant.solver.ants import knowledge
from voltant.solver.ants.colony import Colony
from voltant.solver.ants.default import DefaultColony
from voltant.solver.ants.paper import PaperColony
from voltant.solver.compiling import compile_kernels
from voltant.solver.decoding import decode_routes, untimed_routes
from voltant.solver.options import Budget, SearchOptions, cores
from voltant.solver.reasons import Reasons
from voltant.solver.rebuilding import given_over_to
from voltant.solver.solution import Solution, solution_from_routes
from voltant.solver.task import Task
from voltant.solver.tidying import without_needless_stops

_SLICE_SECONDS = 0.005
_SLICE_ITERATIONS = 25  # when the result must not depend on the clock
_SLICES_AVERAGED = 20
_ROOM_TRIES = 4  # insertion takes the orders in another sequence each time


class Planner:
    """Deterministic with an iteration budget and one thread. One thread at a time may call it."""

    def __init__(self, options: SearchOptions) -> None:
        compile_kernels()
        self.options = options
        self.steps = 0
        self.generations = 0
        self.ants = 0
        self._threads = options.threads or cores()
        self._random = np.random.default_rng(options.seed % 2**64)
        self._current: Task | None = None
        self._colonies: list[Colony] = []
        self._knowledge = [knowledge.Knowledge()]
        self._decoded: tuple[Solution, TimedPlan] | None = None
        self._left = Budget()
        self.rate = 0.0  # iterations a second, on one thread
        self._slices = 0

    @property
    def _task(self) -> Task:
        if self._current is None:
            raise RuntimeError("call update() with a problem first")
        return self._current

    def update(
        self,
        problem: Problem,
        routes: Sequence[AnyRoute] | None = None,
        *,
        homes: Mapping[str, str] | None = None,
        move_cost: float = 0.0,
        needed: Collection[str] = (),
    ) -> None:
        """Set a problem, starting from `routes` (default: the best plan so far) with the missing orders inserted.

        Only the sequence of the routes' orders counts. Serving an order with another vehicle than its home in
        `homes` costs `move_cost` in the search, and the vehicles in `needed` count as used already. Memory and
        pheromones carry over.
        """
        if routes is None:
            routes = self.untimed_routes() if self._current else ()
        self._start_from([*map(self._export, self._colonies)] or self._knowledge)
        seed = int(self._random.integers(2**63))
        paper = self.options.profile == "paper"
        self._current = Task(
            problem, routes, seed=seed, nearest_rule=paper, homes=homes or {}, move_cost=move_cost, needed=needed
        )
        self._reasons = Reasons(self._current)

    def begin(self, budget: Budget) -> None:
        """Announce what the coming calls of `search` add up to, so that the annealing ends cold."""
        self._left = budget

    def search(self, budget: Budget, between: Callable[[], None] | None = None) -> bool:
        """Search on, calling `between` now and then. True if the best plan improved."""
        began = time.perf_counter()
        task = self._task
        before = self._task.best
        if budget == Budget():
            raise ValueError("a budget needs seconds or iterations")
        if len(task.impossible) == len(task.problem.orders) or not task.problem.vehicles:
            return False
        first, *others = self._wake()
        stop = Event()
        with ThreadPoolExecutor(max(1, len(others))) as threads:
            running = [threads.submit(self._run, colony, budget, began, stop, None) for colony in others]
            try:
                counts = [self._run(first, budget, began, stop, between), *(future.result() for future in running)]
            finally:
                stop.set()
        steps, generations, ants = map(sum, zip(*counts, strict=True))
        self.steps += steps
        self.generations += generations
        self.ants += ants
        seconds = self._left.seconds
        iterations = self._left.iterations
        seconds = None if seconds is None else seconds - (time.perf_counter() - began)
        iterations = None if iterations is None else iterations - (budget.iterations or 0)
        spent = (seconds is not None and seconds <= 0) or (iterations is not None and iterations <= 0)
        self._left = Budget() if spent else Budget(seconds, iterations)
        return task.best is not before

    def _run(
        self, colony: Colony, budget: Budget, began: float, stop: Event, between: Callable[[], None] | None
    ) -> tuple[int, int, int]:
        """Returns the steps, generations and ants that it took."""
        done = 0
        steps = 0
        generations = colony.generations
        ants = colony.ants
        most = inf if budget.iterations is None else budget.iterations
        while done < most and not stop.is_set():
            now = time.perf_counter()
            seconds = None if budget.seconds is None else budget.seconds - (now - began)
            if seconds is not None and seconds <= 0:
                break
            # The rate is a guess, so no slice stakes more than half of the time left on it.
            size = _SLICE_ITERATIONS if seconds is None else max(1, int(self.rate * min(seconds / 2, _SLICE_SECONDS)))
            size = int(min(size, most - done))
            left = inf if self._left.iterations is None else self._left.iterations - done
            if self._left.seconds is not None and self.rate:
                left = min(left, self.rate * (self._left.seconds - (now - began)))
            steps += colony.advance(size, max(left, size), seconds)
            done += size
            self._note_rate(size / max(1e-6, time.perf_counter() - now))
            if between:
                between()
        return steps, colony.generations - generations, colony.ants - ants

    def _note_rate(self, rate: float) -> None:
        """The first slices count for much, since a short search has no others.

        Recombining and repairing come in lumps, so one slice may lower the estimate only a little.
        """
        self._slices += 1
        self.rate += (max(rate, self.rate / 2) - self.rate) / min(self._slices, _SLICES_AVERAGED)

    def plan(self) -> TimedPlan:
        """The best plan so far."""
        task = self._task
        best = self._task.best_to_show()
        if self._decoded is None or self._decoded[0] is not best:
            task.engine.load(best)
            routes = without_needless_stops(task.problem, decode_routes(task.encoding, task.engine))
            unserved = self._reasons.explain(routes)
            self._decoded = best, TimedPlan(tuple(routes), unserved, summarise(task.problem, routes, len(unserved)))
        return self._decoded[1]

    def untimed_routes(self) -> list[Route]:
        """The best plan's routes, not timed: enough to start from, or to offer."""
        task = self._task
        task.engine.load(task.best_to_show())
        return untimed_routes(task.encoding, task.engine)

    def offer(self, routes: Sequence[AnyRoute]) -> bool:
        """Let a plan from elsewhere compete for a place in the memory. True if it is the new best."""
        colony = self._wake()[0]
        task = self._task
        before = self._task.best
        colony.memory.hold_tournament([colony.member(task.repaired(solution_from_routes(task.encoding, routes)))])
        return task.best is not before

    def make_room(self, order_id: str) -> None:
        """Try to serve an unserved order by giving it a vehicle first, and inserting that vehicle's orders after it.

        An order that is served, impossible or not in the problem is left as it is.
        """
        task = self._task
        for node in task.unserved(task.best):
            if task.problem.orders[node].id == order_id and node not in task.impossible:
                for solution in given_over_to(task, task.best, node):
                    self._fill(solution)

    def _fill(self, solution: Solution) -> None:
        task = self._task
        for _ in range(_ROOM_TRIES):
            task.report(task.repaired(solution))
            if task.engine.broken():
                break

    def polish(self, seconds: float | None = None) -> None:
        """Give the best plan every single move that improves its rank, ties included. Call it when the search is over.

        Benchmarks and the paper profile are left as the search found them.
        """
        if self._task.problem.breaks_ties and self.options.profile != "paper":
            self._task.polish(seconds)

    def tick(self) -> None:
        """Decay the pheromones, as the paper does at each re-optimization."""
        for colony in self._wake():
            colony.memory.decay()

    def forget(self) -> None:
        self._start_from([knowledge.Knowledge()])

    def snapshot(self) -> bytes:
        """The pheromones and the memory, versioned."""
        return knowledge.pack(self._export(self._colonies[0]) if self._colonies else self._knowledge[0])

    def restore(self, data: bytes) -> None:
        self._start_from([knowledge.unpack(data)])

    def _start_from(self, known: list[knowledge.Knowledge]) -> None:
        for colony in self._colonies:
            colony.retire()
        self._knowledge = known
        self._colonies = []

    def _export(self, colony: Colony) -> knowledge.Knowledge:
        return knowledge.export_memory(colony.memory, self._task.encoding, self._task.best_to_show())

    def _wake(self) -> list[Colony]:
        """Colonies are made only when needed, so that a quick insertion does not pay for them."""
        task = self._task
        for number in range(len(self._colonies), self._threads):
            (random,) = self._random.spawn(1)
            memory = knowledge.import_memory(self._knowledge[number % len(self._knowledge)], task.encoding, random)
            beside = None if number else task.engine  # the first colony searches on the caller's thread
            if self.options.profile == "paper":
                self._colonies.append(PaperColony(task, memory, random, beside))
            else:
                self._colonies.append(DefaultColony(task, memory, random, self.options.without, beside))
        return self._colonies

"""New plans for the memory, made of those that it has."""

from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from voltant.solver.annealing import Annealer
from voltant.solver.kernels.moves.construction import IMMIGRANT
from voltant.solver.rebuilding import neighbouring_vehicles, with_routes_of, without_routes
from voltant.solver.solution import Solution
from voltant.solver.task import Task

# It pauses with the search. None: the orders could not all be fitted in within the steps given.
Newcomer: TypeAlias = Generator[None, None, Solution | None]


class Breeder:
    def __init__(self, task: Task, annealer: Annealer, random: np.random.Generator) -> None:
        self._task = task
        self._annealer = annealer
        self._random = random

    def founder(self, like: Solution, steps: float) -> Newcomer:
        """An immigrant that is built whole without pheromone, to serve as much as `like` with as few vehicles."""
        return self._completed(Solution(), like, steps, IMMIGRANT)

    def immigrant(self, host: Solution, steps: float) -> Newcomer:
        """The host, with some neighbouring routes built anew without pheromone."""
        near = neighbouring_vehicles(self._task, host, self._random)
        return self._completed(without_routes(host, near), host, steps, IMMIGRANT)

    def child(self, parent: Solution, donor: Solution, steps: float) -> Newcomer:
        """The parent, with some neighbouring routes exchanged for the donor's."""
        near = neighbouring_vehicles(self._task, parent, self._random)
        return self._completed(with_routes_of(self._task, parent, donor, near), parent, steps, None)

    def _completed(self, part: Solution, like: Solution, steps: float, rule: int | None) -> Newcomer:
        task = self._task
        vehicles = like.vehicles if task.encoding.data.settings.fewest_vehicles else len(task.encoding.vehicles)
        plan = task.named_like_best((yield from self._annealer.repaired(part, vehicles, rule)))
        if plan.missing <= like.missing:
            return plan
        return (yield from self._annealer.fit_in(plan, like.missing, steps))

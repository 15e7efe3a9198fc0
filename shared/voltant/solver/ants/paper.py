"""EB-AS as published."""

import numpy as np

from voltant.solver.ants.colony import Colony
from voltant.solver.ants.memory import IMMIGRANTS, Member, Memory
from voltant.solver.engine import Engine
from voltant.solver.kernels.moves.construction import ANT, GREEDY, IMMIGRANT
from voltant.solver.solution import Solution
from voltant.solver.task import Task

ANTS = 15


class PaperColony(Colony):
    """An iteration is one generation, and a step one ant."""

    def __init__(self, task: Task, memory: Memory, random: np.random.Generator, beside: Engine | None = None) -> None:
        super().__init__(task, memory, random, beside)
        memory.cap_as_printed = True
        memory.initial_trail = 1 / self._build(GREEDY).fitness
        for stale in list(memory.members):
            memory.replace(stale, self.member(task.repaired(stale.solution, self.engine)))
        memory.best_score = self.member(task.best).fitness

    @property
    def ants(self) -> int:
        return ANTS * self.generations

    def advance(self, iterations: int, iterations_left: float, seconds: float | None) -> int:
        memory = self.memory
        for _ in range(iterations):
            ants = [self._build(ANT) for _ in range(ANTS)]
            if memory.has_converged(ants):
                memory.reset()
            else:
                memory.hold_tournament(ants)
            memory.admit([self._build(IMMIGRANT) for _ in range(IMMIGRANTS)])
            memory.lay_trails()
            self.generations += 1
        return iterations * ANTS

    def _build(self, rule: int) -> Member:
        self.engine.load(Solution(), self.task.impossible)
        self.engine.build(rule, self.memory.initial_trail)
        return self.member(self.engine.best())

"""What the two profiles' colonies share."""

from abc import ABC, abstractmethod

import numpy as np

from voltant.solver.ants.memory import Member, Memory
from voltant.solver.engine import Engine
from voltant.solver.solution import Solution
from voltant.solver.task import Task


class Colony(ABC):
    """Searches one task on one thread, in pieces of any size."""

    def __init__(self, task: Task, memory: Memory, random: np.random.Generator, beside: Engine | None = None) -> None:
        self.task = task
        self.memory = memory
        self.random = random
        self.engine = Engine(task.encoding, random, memory.trails, beside)
        self.generations = 0

    @property
    @abstractmethod
    def ants(self) -> int:
        """How many have followed the pheromone."""

    @abstractmethod
    def advance(self, iterations: int, iterations_left: float, seconds: float | None) -> int:
        """Search for at most this many iterations, and return the steps taken.

        `iterations_left` estimates the rest of the whole search; it is infinite if that has no end.
        Work that cannot be counted in iterations may take `seconds`; with None it must not depend on the clock.
        """

    def retire(self) -> None:  # noqa: B027  (most colonies have nothing to let go of)
        """It will search no more."""

    def member(self, solution: Solution) -> Member:
        """Score a finished plan, and report it."""
        fitness = max(1e-9, len(self.task.unserved(solution)) + solution.vehicles + self.task.running_cost(solution))
        if self.task.report(solution):
            self.memory.best_score = fitness
        return Member(solution, solution.arcs(len(self.task.encoding.stops)), fitness)

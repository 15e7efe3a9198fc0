"""The memory of plans and the pheromone that it lays (Caillard and Ben Chabane 2024, sections 3.3 to 3.5)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from voltant.solver.kernels import pheromones
from voltant.solver.solution import Score, Solution

SIZE = 8
IMMIGRANTS = SIZE // 4
RESET_BELOW = 0.1  # mean unlikeness of a generation


@dataclass(eq=False)
class Member:
    solution: Solution
    arcs: pheromones.Integers
    fitness: float  # F of equation 1: unserved orders plus vehicles plus distance
    deposited: float = 0.0  # on each of its arcs, so far


class Memory:
    def __init__(self, stops: int, random: np.random.Generator) -> None:
        self.members: list[Member] = []
        self.trails = np.zeros((stops + 1, stops + 1), np.float32)
        self.initial_trail = 1.0
        self.best_score = 1.0  # of the best plan met
        self._random = random
        self._scratch = np.zeros(stops, np.int64)

    @property
    def ceiling(self) -> float:
        """The most pheromone less the initial."""
        return SIZE / self.best_score

    def unlikeness(self, one: Member, other: Member) -> float:
        return pheromones.unlikeness(one.arcs, other.arcs, self._scratch)

    def has_converged(self, plans: list[Member]) -> bool:
        """Equation 3."""
        pairs = [self.unlikeness(one, other) for one, other in combinations(plans, 2)]
        return bool(pairs) and sum(pairs) / len(pairs) <= RESET_BELOW

    def reset(self) -> None:
        self.members = []
        self.trails[:] = 0

    def hold_tournament(self, ants: list[Member]) -> None:
        """The best ants and the remembered plans meet in random pairs, as many pairs as there are plans too many."""
        entrants = self.members + sorted(ants, key=_score)[:SIZE]
        draw = self._random.permutation(len(entrants))
        pairs = max(0, len(entrants) - SIZE)
        winners = np.zeros(pairs, np.int64)
        missing, cost = (np.array(column) for column in zip(*map(_score, entrants), strict=True))
        pheromones.tournament(draw[: 2 * pairs], missing, cost, winners)
        self._keep([entrants[index] for index in (*winners, *draw[2 * pairs :])])

    def admit(self, immigrants: list[Member]) -> None:
        """Immigrants take the places of the worst."""
        self._keep(sorted(self.members, key=_score)[: SIZE - len(immigrants)] + immigrants)

    def dismiss(self, members: list[Member]) -> None:
        self._keep([member for member in self.members if member not in members])

    def lay_trails(self) -> None:
        """Equation 4."""
        for member in self.members:
            pheromones.deposit(self.trails, member.arcs, 1 / member.fitness, self.ceiling)
            member.deposited += 1 / member.fitness

    def decay(self) -> None:
        """Equation 6."""
        pheromones.decay(self.trails, self.ceiling / SIZE)

    def _keep(self, members: list[Member]) -> None:
        """Those that leave take their pheromone with them: equation 5."""
        for member in self.members:
            if member not in members:
                pheromones.deposit(self.trails, member.arcs, -member.deposited, np.inf)
        self.members = members


def _score(member: Member) -> Score:
    return member.solution.score

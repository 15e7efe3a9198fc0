"""The memory of plans and the pheromone that it lays (Caillard and Ben Chabane 2024, sections 3.3 to 3.5)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from voltant.solver.kernels import pheromones
from voltant.solver.kernels.work import TRAIL
from voltant.solver.solution import Score, Solution

SIZE = 8
IMMIGRANTS = SIZE // 4
_TWINS = 0.1  # unlikeness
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
        self.trails = np.zeros((stops, pheromones.SLOTS), TRAIL)
        self.initial_trail = 1.0
        self.best_score = 1.0  # of the best plan met
        self.cap_as_printed = False
        self.working: list[Member] = []  # members that are being improved, and meet in no tournament here
        self._random = random
        self._scratch = np.zeros(stops, np.int64)

    @property
    def ceiling(self) -> float:
        """The most pheromone less the initial. As printed it is far above what deposits of 1/F can reach."""
        return SIZE * self.best_score if self.cap_as_printed else SIZE / self.best_score

    def add_trails(
        self, arcs: pheromones.Integers, amounts: float | NDArray[np.float64], ceiling: float = np.inf
    ) -> None:
        pheromones.deposit(self.trails, arcs, np.full(len(arcs), amounts, float), ceiling)

    def marked_arcs(self) -> tuple[pheromones.Integers, NDArray[np.float64]]:
        """The arcs that have more than the initial pheromone, and how much more."""
        stops, slots = np.nonzero(self.trails["amount"])
        marked = self.trails[stops, slots]
        origins = np.where(slots == pheromones.FROM_DEPOT, len(self.trails), stops)
        return np.column_stack((origins, marked["target"])), marked["amount"]

    def unlikeness(self, one: Member, other: Member) -> float:
        return pheromones.unlikeness(one.arcs, other.arcs, self._scratch)

    def has_converged(self, plans: list[Member]) -> bool:
        """Equation 3."""
        pairs = [self.unlikeness(one, other) for one, other in combinations(plans, 2)]
        return bool(pairs) and sum(pairs) / len(pairs) <= RESET_BELOW

    def reset(self) -> None:
        self.members = []
        self.trails["amount"] = 0

    def hold_tournament(self, ants: list[Member]) -> None:
        """The best ants and the remembered plans meet in random pairs, as many pairs as there are plans too many."""
        self._keep(self._winners(self.members + sorted(ants, key=_score)[:SIZE], SIZE))

    def renew(self, working: list[Member], ants: list[Member], size: int = SIZE) -> None:
        """Put these plans in the place of the working ones. The others meet the ants for the places that are left.

        Of two that are nearly alike, the better stays.
        """
        others = [member for member in self.members if member not in self.working]
        for ant in ants:
            twins = [other for other in others if self.unlikeness(other, ant) < _TWINS]
            if all(ant.solution.beats(twin.solution) for twin in twins):
                others = [*(other for other in others if other not in twins), ant]
        places = size - len(working)
        while len(others) > places > 0:
            others = self._winners(others, places)
        self.working = list(working)
        self._keep(self.working + others[:places])

    def replace(self, old: Member, new: Member) -> None:
        self._keep([new if member is old else member for member in self.members])

    def _winners(self, entrants: list[Member], places: int) -> list[Member]:
        draw = self._random.permutation(len(entrants))
        pairs = min(max(0, len(entrants) - places), len(entrants) // 2)
        winners = np.zeros(pairs, np.int64)
        missing, cost = (np.array(column) for column in zip(*map(_score, entrants), strict=True))
        pheromones.tournament(draw[: 2 * pairs], missing, cost, winners)
        return [entrants[index] for index in (*winners, *draw[2 * pairs :])]

    def admit(self, immigrants: list[Member]) -> None:
        """Immigrants take the places of the worst."""
        self._keep(sorted(self.members, key=_score)[: SIZE - len(immigrants)] + immigrants)

    def dismiss(self, members: list[Member]) -> None:
        self._keep([member for member in self.members if member not in members])

    def lay_trails(self) -> None:
        """Equation 4."""
        for member in self.members:
            self.add_trails(member.arcs, 1 / member.fitness, self.ceiling)
            member.deposited += 1 / member.fitness

    def decay(self) -> None:
        """Equation 6."""
        pheromones.decay(self.trails, self.ceiling / SIZE)

    def _keep(self, members: list[Member]) -> None:
        """Those that leave take their pheromone with them: equation 5."""
        for member in self.members:
            if member not in members:
                self.add_trails(member.arcs, -member.deposited)
                member.deposited = 0.0
        self.members = members


def _score(member: Member) -> Score:
    return member.solution.score

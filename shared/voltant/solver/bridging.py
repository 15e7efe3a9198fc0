"""Travel with its holes filled in."""

from collections.abc import Sequence
from math import inf

import numpy as np

from voltant.model.problem import Place, Travel
from voltant.solver.encoding.network import Matrix


class Bridged:
    """A missing leg has this length, and takes no time."""

    def __init__(self, travel: Travel, length: float) -> None:
        self._travel = travel
        self._length = length

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        leg = self._travel.leg(origin, destination)
        if inf in leg:
            return 0.0, self._length
        return leg

    def table(self, places: Sequence[Place]) -> tuple[Matrix, Matrix]:
        time, distance = self._travel.table(places)
        hole = (time == inf) | (distance == inf)
        return np.where(hole, 0.0, time), np.where(hole, self._length, distance)

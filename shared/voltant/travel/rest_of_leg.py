"""Travel from a point in the middle of a leg, which a matrix or a road server would only estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from voltant.model.problem import Place, Travel

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class WithRestOfLeg:
    travel: Travel
    origin: Place
    destination: Place
    rest: tuple[float, float]

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        if (origin, destination) == (self.origin, self.destination):
            return self.rest
        return self.travel.leg(origin, destination)

    def table(self, places: Sequence[Place]) -> "tuple[NDArray[np.float64], NDArray[np.float64]]":
        time, distance = (table.copy() for table in self.travel.table(places))
        rows = [row for row, place in enumerate(places) if place == self.origin]
        for column in (column for column, place in enumerate(places) if place == self.destination):
            time[rows, column], distance[rows, column] = self.rest
        return time, distance

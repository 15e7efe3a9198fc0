"""Travel from a user's own table of times and distances."""

from collections.abc import Iterable, Sequence

import numpy as np

from voltant.model.problem import Place
from voltant.travel.direct import Matrix, PlaneTravel, StraightTravel

MAX_PLACES = 2_500


class MatrixTravel:
    """Hours and km between named places, infinite where there is no way.

    A place is found by its key, or else by lying on one of `places`. Legs to any other, such as a van's
    position on the road, are estimates.
    """

    def __init__(
        self,
        keys: Sequence[str],
        time: Matrix,
        distance: Matrix,
        estimate: StraightTravel | PlaneTravel,
        places: Iterable[Place] = (),
    ) -> None:
        self.index = {key: row for row, key in enumerate(keys)}
        self.time, self.distance, self.estimate = time, distance, estimate
        self.places = tuple(dict.fromkeys(place for place in places if place.key in self.index))
        self._spots = {(place.x, place.y): self.index[place.key] for place in reversed(self.places)}

    def located(self, places: Iterable[Place]) -> "MatrixTravel":
        return MatrixTravel(list(self.index), self.time, self.distance, self.estimate, places)

    def row(self, place: Place) -> int:
        """The place's row, or -1."""
        return self.index[place.key] if place.key in self.index else self._spots.get((place.x, place.y), -1)

    def is_estimate(self, origin: Place, destination: Place) -> bool:
        return origin != destination and min(self.row(origin), self.row(destination)) < 0

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        cell = self.row(origin), self.row(destination)
        if min(cell) < 0:
            return self.estimate.leg(origin, destination)
        return float(self.time[cell]), float(self.distance[cell])

    def table(self, places: Sequence[Place]) -> tuple[Matrix, Matrix]:
        rows = np.array([self.row(place) for place in places], np.intp)
        time, distance = self.time[np.ix_(rows, rows)], self.distance[np.ix_(rows, rows)]
        if (unknown := rows < 0).any():
            for table, guess in zip((time, distance), self.estimate.table(places), strict=True):
                table[unknown], table[:, unknown] = guess[unknown], guess[:, unknown]
        return time, distance

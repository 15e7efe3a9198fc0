"""Travel as the crow flies, on a plane or on the Earth."""

from collections.abc import Sequence
from math import asin, cos, radians, sin, sqrt

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from voltant.model.problem import Place

EARTH_RADIUS_KM = 6371.0088
Matrix = NDArray[np.float64]
_BLOCK_ROWS = 64  # keeps a block's temporaries in the cache


class PlaneTravel(Struct, frozen=True, tag="plane"):
    """Unrounded Euclidean distance, as the benchmarks use."""

    speed: float = 1.0

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        dx, dy = origin.x - destination.x, origin.y - destination.y
        distance = sqrt(dx * dx + dy * dy)
        return distance / self.speed, distance

    def table(self, places: Sequence[Place]) -> tuple[Matrix, Matrix]:
        points = self.points(places)
        distance = self.distances(points, points)
        return (distance if self.speed == 1 else distance / self.speed), distance

    def points(self, places: Sequence[Place]) -> Matrix:
        """The places as `distances` takes them: one column each."""
        return np.array([[place.x for place in places], [place.y for place in places]], float)

    def distances(self, origins: Matrix, destinations: Matrix) -> Matrix:
        return _euclidean(origins, destinations)


class StraightTravel(Struct, frozen=True, tag="straight"):
    """Great-circle distance times a detour factor, at one speed."""

    speed_kmh: float = 30.0
    detour: float = 1.3

    @property
    def speed(self) -> float:
        return self.speed_kmh

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        distance = great_circle_km(origin, destination) * self.detour
        return distance / self.speed_kmh, distance

    def table(self, places: Sequence[Place]) -> tuple[Matrix, Matrix]:
        points = self.points(places)
        distance = self.distances(points, points)
        return distance / self.speed_kmh, distance

    def points(self, places: Sequence[Place]) -> Matrix:
        """The places as `distances` takes them: one column each."""
        return np.array([_on_unit_sphere(place) for place in places], float).reshape(-1, 3).T.copy()

    def distances(self, origins: Matrix, destinations: Matrix) -> Matrix:
        distance = _euclidean(origins, destinations)
        distance /= 2
        np.arcsin(np.minimum(distance, 1.0, out=distance), out=distance)
        distance *= 2 * EARTH_RADIUS_KM
        distance *= self.detour
        return distance


def great_circle_km(origin: Place, destination: Place) -> float:
    (ax, ay, az), (bx, by, bz) = _on_unit_sphere(origin), _on_unit_sphere(destination)
    chord = sqrt((ax - bx) ** 2 + (ay - by) ** 2 + (az - bz) ** 2)
    return asin(min(chord / 2, 1.0)) * (2 * EARTH_RADIUS_KM)


def _on_unit_sphere(place: Place) -> tuple[float, float, float]:
    # Working from chords leaves a table one transcendental call a cell, where the haversine needs three.
    lat, lon = radians(place.y), radians(place.x)
    return cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)


def _euclidean(origins: Matrix, destinations: Matrix) -> Matrix:
    """Distances between points given as one row of coordinates an axis."""
    distance = np.zeros((origins.shape[1], destinations.shape[1]))
    for first in range(0, len(distance), _BLOCK_ROWS):
        block = distance[first : first + _BLOCK_ROWS]
        for origin, destination in zip(origins, destinations, strict=True):
            apart = origin[first : first + _BLOCK_ROWS, None] - destination
            block += np.square(apart, out=apart)
        np.sqrt(block, out=block)
    return distance

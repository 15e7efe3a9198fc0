"""A network that takes over from an earlier one must be the one that would be made afresh."""

from random import Random

import numpy as np
import pytest

from tests.support.grid import Grid
from voltant.model.problem import Place
from voltant.solver.compiling import compile_kernels
from voltant.solver.encoding.network import Network
from voltant.travel.direct import PlaneTravel, StraightTravel


def some_places(random, count):
    """On a coarse grid, so that many are equally far and some coincide."""
    return [Place(random.randint(0, 14) / 10, random.randint(0, 14) / 10) for _ in range(count)]


@pytest.mark.parametrize("travel", [PlaneTravel(2.0), StraightTravel(), Grid()])
@pytest.mark.parametrize(("kept", "new"), [(150, 0), (140, 7), (30, 5), (20, 130)])
def test_a_network_after_another_has_the_true_legs_and_nearest_stops(travel, kept, new):
    compile_kernels()
    random = Random(kept)
    before = some_places(random, 150)
    earlier = Network(travel, [*before, None], 140)
    places = random.sample(before, kept) + some_places(random, new)
    random.shuffle(places)
    stops = len(places) - 3
    network = Network(travel, [*places, None], stops)
    time, distance = travel.table(places)
    assert np.array_equal(network.distance, np.pad(distance, (0, 1)))
    assert np.allclose(network.time[:-1, :-1] * network.pace, time)
    for stop in range(stops):
        nearest = sorted(range(stops), key=lambda other: (other != stop, distance[stop, other], other))
        assert network.neighbours[stop].tolist() == nearest[:120]
    assert earlier.distance is not network.distance


def test_only_the_legs_of_new_places_are_worked_out(monkeypatch):
    compile_kernels()
    places = [Place(x, x % 7) for x in range(50)]
    earlier = Network(PlaneTravel(3.0), places, 50)
    asked = []
    distances = PlaneTravel.distances

    def counted(travel, origins, destinations):
        asked.append(origins.shape[1])
        return distances(travel, origins, destinations)

    monkeypatch.setattr(PlaneTravel, "distances", counted)
    later = Network(PlaneTravel(3.0), [Place(0, 99), *places[5:]], 46)
    assert asked == [1]
    assert np.array_equal(later.distance[1:, 1:], earlier.distance[5:, 5:])

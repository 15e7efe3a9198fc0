from random import Random

import pytest

from voltant.model.problem import Place
from voltant.travel.direct import PlaneTravel, StraightTravel


def test_plane_distance_is_not_rounded():
    assert PlaneTravel(2.0).leg(Place(0, 0), Place(1, 1)) == (2**0.5 / 2, 2**0.5)


@pytest.mark.parametrize(
    ("origin", "destination", "km"),
    [
        (Place(7, 48), Place(7, 49), 111.195),
        (Place(179.5, 0), Place(-179.5, 0), 111.195),
        (Place(0, 60), Place(0.01, 60), 0.55598),
        (Place(0, 0), Place(180, 0), 20_015.1),
    ],
)
def test_great_circle_times_the_detour(origin, destination, km):
    assert StraightTravel(50, 1.5).leg(origin, destination) == pytest.approx((km * 1.5 / 50, km * 1.5), rel=1e-5)


@pytest.mark.parametrize("travel", [PlaneTravel(), PlaneTravel(40), StraightTravel()])
@pytest.mark.parametrize("count", [0, 1, 70])
def test_the_table_equals_the_legs(travel, count):
    random = Random(count)
    places = [Place(random.uniform(-180, 180), random.uniform(-90, 90)) for _ in range(count)]
    time, distance = travel.table(places)
    assert distance.shape == (count, count) and not distance.diagonal().any()
    legs = [travel.leg(origin, destination) for origin in places for destination in places]
    assert time.ravel().tolist() == pytest.approx([leg[0] for leg in legs], rel=1e-12)
    assert distance.ravel().tolist() == pytest.approx([leg[1] for leg in legs], rel=1e-12)

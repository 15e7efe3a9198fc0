"""Whole simulated days with traffic and the further rules."""

import dataclasses
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from tests.simulation.test_day import assert_the_record_is_the_truth, play
from tests.support.dispatching import at, charger, clock, order, scenario, van
from voltant.model.check import evaluate
from voltant.model.plan import DRIVING_BREAK
from voltant.model.problem import Balance, Break, DriveLimit, Drop, Window
from voltant.simulation.noise import Noise
from voltant.travel.matrix import MatrixTravel


def ruled_day(seed):
    rng = Random(seed)

    def maybe(share, value, otherwise):
        return value if rng.random() < share else otherwise

    def an_order(number):
        opens = rng.randint(0, 240)
        ride = {"drop": Drop(at(rng.randint(-30, 30))), "longest_ride": 1.5}
        returns = {"kind": "delivery", "return_load": (2,)}
        links = {"after": (f"o{number - 1}",)} if number else {}
        fields = maybe(0.2, ride, maybe(0.3, returns, {})) | maybe(0.2, links, maybe(0.2, {"group": "g"}, {}))
        known = clock(maybe(0.4, opens - 30, -99))
        place = rng.choice((-40, -12, 8, 25, 45)), rng.choice((0, 0, 9))
        return order(f"o{number}", *place, (opens, opens + 240), load=(1,), setup=0.1, release=known, **fields)

    terms = {"shift": (0, 660), "capacity": (8,), "drive_limit": DriveLimit(1.25, rng.choice((0.25, 0.6)))}
    vans = [
        van("A", 80, rest=Break(0.5, Window(11, 13)), longest_distance=260, **terms),
        van("B", pace=1.25, service_factor=2, most_stops=6, **terms),
        van("C", 60, **terms),
    ]
    fields = {"traffic": ((8.5, 0.6), (10, 1), (15, 0.7)), "balance": maybe(0.5, Balance("stops"), None)}
    return scenario(map(an_order, range(12)), vans, [charger("S", 20), charger("T", -20, 3)], **fields)


@pytest.mark.parametrize("seed", range(2))
def test_the_day_as_driven_keeps_every_rule(seed):
    day = play(ruled_day(seed), ticks=8)
    assert_the_record_is_the_truth(day)
    assert evaluate(day.problem, day.plan).faults == []
    assert day.late_stops == 0 and not day.lost and day.plan.summary.unserved < 6


def test_a_break_on_the_road_takes_its_share_of_a_leg_of_the_matrix():
    """The motorway is three times as fast as the estimate for a place that the matrix lacks."""
    depot, door = replace(at(0), key="depot"), replace(at(300), key="a")
    legs = np.array([[0, 1.0], [1.0, 0]])
    far = replace(order("a", 300, window=(0, 135)), place=door)
    case = scenario([far], [van(start=depot, end=depot, drive_limit=DriveLimit(0.75, 0.25))])
    day = play(dataclasses.replace(case, travel=MatrixTravel(("depot", "a"), 1.6 * legs, 320 * legs, case.travel)))
    assert_the_record_is_the_truth(day)
    (route,) = day.truth.routes
    assert [stop.id for stop in route.stops].count(DRIVING_BREAK) == 4 and day.late_stops == 0
    assert route.distance == pytest.approx(640)


def test_a_rush_hour_makes_stops_late_only_if_the_plans_do_not_know_of_it():
    """On clear roads the van would leave at 09:00 for a window from 09:30 to 09:45. In the rush it takes an hour."""
    case = scenario([order("a", 30, window=(90, 105))], [van()])
    rush = Noise(traffic="08:00=0.5 10:00=1", trackers="exact")
    assert play(case, rush, ticks=4).late_stops == 1
    knowing = play(dataclasses.replace(case, traffic=((8, 0.5), (10, 1))), rush, ticks=4)
    assert (knowing.late_stops, knowing.plan.summary.unserved) == (0, 0)

"""A leg that a travel matrix lacks rules out that leg, and nothing else."""

from itertools import pairwise, permutations
from math import inf
from random import Random

import pytest

from tests.support.grid import Grid, as_scenario, charger, order, problem, van
from tests.support.planning import best_plan, visits
from voltant.model.problem import Battery, Drop, Place

pytestmark = pytest.mark.usefixtures("kernels")


class Roads(Grid):
    """Along the x axis, with these legs changed."""

    def __init__(self, changed):
        self.changed = changed

    def leg(self, origin, destination):
        length = self.changed.get((origin.x, destination.x))
        return super().leg(origin, destination) if length is None else (length, length)


def without(*legs):
    return Roads(dict.fromkeys(legs, inf))


ORDERS = [order("a", 1), order("b", 2), order("c", 3)]


@pytest.mark.parametrize("iterations", [0, 20])
def test_a_ring_road_is_driven_although_no_order_can_be_served_alone(iterations):
    ring = {(0, 2), (2, 1), (1, 3), (3, 0)}
    roads = without(*(leg for leg in permutations(range(4), 2) if leg not in ring))
    assert visits(best_plan(as_scenario(problem(ORDERS, [van()], travel=roads)), iterations)) == {"van": list("bac")}


def test_a_slow_leg_is_bypassed_like_a_missing_one():
    orders = [order("a", 1), order("b", 2, window=(0, 3))]
    assert visits(best_plan(problem(orders[::-1], [van()], travel=Roads({(0, 2): 9.0})), 0)) == {"van": ["a", "b"]}


def test_a_drop_off_is_reached_by_way_of_another_order():
    orders = [order("ride", 1, drop=Drop(Place(3, 0))), order("b", 2)]
    assert visits(best_plan(problem(orders, [van()], travel=without((1, 3))))) == {"van": ["ride", "b", "ride"]}


def test_a_van_needs_no_road_from_its_start_straight_to_its_end():
    vans = [van(name, end=Place(9, 0), capacity=(2,)) for name in "xyz"]
    orders = [order(f"o{x}", x, load=(1,)) for x in range(1, 5)]
    plan = best_plan(as_scenario(problem(orders, vans, travel=without((0, 9)))))
    assert (plan.summary.vehicles, plan.summary.distance) == (2, 18)


def test_a_far_charger_does_not_count_against_an_order_with_no_road_home():
    model = van(battery=Battery(5, 5, 1))
    plan = best_plan(as_scenario(problem(ORDERS[:2], [model], [charger("far", 40)], without((2, 0)))))
    assert visits(plan) == {"van": ["b", "a"]}


def test_an_order_behind_a_hole_gets_its_own_reason():
    orders = [order("a", 1), order("heavy", 2, load=(9,))]
    (unserved,) = best_plan(problem(orders, [van(capacity=(5,))], travel=without((0, 2)))).unserved
    assert (unserved.reason, unserved.detail) == ("capacity", "its load is 9; the most room in a vehicle is 5")


@pytest.mark.parametrize("seed", range(20))
def test_with_random_holes_the_plan_is_that_of_brute_force(seed):
    random = Random(seed)
    places = range(6)
    roads = without(*(leg for leg in permutations(places, 2) if random.random() < 0.35))

    def length(sequence):
        return sum(roads.leg(Place(a, 0), Place(b, 0))[1] for a, b in pairwise((0, *sequence, 0)))

    routes = (sequence for size in places for sequence in permutations(places[1:], size))
    best = min((5 - len(sequence), length(sequence)) for sequence in routes if length(sequence) < inf)
    plan = best_plan(as_scenario(problem([order(str(x), x) for x in places[1:]], [van()], travel=roads)))
    assert (plan.summary.unserved, plan.summary.distance) == best

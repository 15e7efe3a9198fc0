from dataclasses import replace

import pytest

from tests.support.scenarios import load_quietly
from voltant.generate.plane import schneider_text
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve


@pytest.mark.parametrize(("chargers", "released"), [(1, 0.0), (8, 1.0)])
def test_each_order_can_be_served_by_a_vehicle_of_its_own(tmp_path, chargers, released):
    (tmp_path / "day.txt").write_text(schneider_text(40, chargers, seed=3, released=released))
    problem = load_quietly(tmp_path / "day.txt")
    assert (len(problem.orders), len(problem.chargers)) == (40, chargers)
    assert sum(order.release > 0 for order in problem.orders) == 40 * released
    for order in problem.orders:
        alone = replace(problem, orders=(order,), vehicles=problem.vehicles[:1])
        assert not solve(alone, Budget(iterations=0), SearchOptions(threads=1)).unserved


def test_the_seed_decides():
    assert schneider_text(9, seed=1) == schneider_text(9, seed=1) != schneider_text(9, seed=2)

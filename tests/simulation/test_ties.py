"""Of routes that cost the same, a driven day takes the one that serves earlier, as `solve` does."""

import pytest

from tests.support.dispatching import BRIEF, clock, order, scenario, van
from voltant.dispatch.policy import Policy
from voltant.simulation.day import simulate_day
from voltant.solver.options import SearchOptions


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("release", [0, clock(30)])
def test_the_near_end_of_a_street_is_served_first(seed, release):
    orders = [order(f"{east} km", east, release=release) for east in (20, 5, 15, 10)]
    day = simulate_day(scenario(orders, [van()]), BRIEF, SearchOptions(seed=seed, threads=1), Policy(ticks=8))
    assert list(day.plan.routes[0].order_ids) == ["5 km", "10 km", "15 km", "20 km"]

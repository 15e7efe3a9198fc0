"""After a disruption: lateness is as small as can be, and is never bought to serve a further order."""

from random import Random

import pytest
from msgspec.structs import replace

from tests.support.brute_force import least_lateness
from tests.support.grid import DEPOT, as_scenario, order, problem, van
from tests.support.planning import best_plan, planner_for, visits
from voltant.model.check import evaluate
from voltant.model.plan import Route, Stop, is_visit
from voltant.model.problem import Drop, Place, Reload, Window

pytestmark = pytest.mark.usefixtures("kernels")


def route(vehicle, *orders):
    return Route(vehicle, tuple(Stop(name, "order", DEPOT) for name in orders))


def delayed_day(seed):
    """Two vans that are out, their promised orders, and the routes that they had before the delay."""
    random = Random(seed)

    def spot():
        return random.randint(-5, 5), random.randint(-5, 5)

    vans = [van(name, start=Place(*spot()), shift=(10, random.randint(25, 50)), out=True) for name in "xy"]
    orders, sequences = [], {"x": [], "y": []}
    for number in range(6):
        owner, closes = random.choice("xy"), random.randint(10, 32)
        goods = {"kind": "delivery", "on_board": True, "vehicle": owner} if random.random() < 0.4 else {}
        orders.append(order(f"o{number}", *spot(), (closes - 8, closes), service=1, promised=True, **goods))
        sequences[owner].append(f"o{number}")
    return as_scenario(problem(orders, vans), hour_worth_km=1), [route(name, *ids) for name, ids in sequences.items()]


@pytest.mark.parametrize("iterations", [0, 20])
@pytest.mark.parametrize("seed", range(20))
def test_total_lateness_is_that_of_brute_force_even_before_any_search(seed, iterations):
    case, routes = delayed_day(seed)
    plan = best_plan(case, iterations, routes)
    assert (plan.unserved, plan.summary.lateness) == ((), least_lateness(case))


@pytest.mark.parametrize("seed", range(20))
def test_further_orders_are_never_late_and_never_come_before_lateness_or_overtime(seed):
    case, routes = delayed_day(seed)
    random = Random(seed)
    further = [order(f"new{n}", random.randint(-4, 4), window=(0, random.randint(15, 45)), service=1) for n in range(4)]
    plan = best_plan(as_scenario(case, orders=(*case.orders, *further)), 30, routes)
    assert all(entry.id.startswith("new") for entry in plan.unserved)
    for each in plan.routes:
        first = next((n for n, stop in enumerate(each.stops) if stop.id.startswith("new")), len(each.stops))
        assert not any(stop.late for stop in each.stops[first:])
    assert plan.summary.lateness == least_lateness(case)


def test_a_van_that_is_late_for_one_stop_still_takes_orders_afterwards():
    orders = [order("late", 5, window=(0, 12), promised=True), order("new", 3)]
    plan = best_plan(problem(orders, [van(shift=(10, 40), out=True)]))
    assert (visits(plan), plan.summary.lateness) == ({"van": ["late", "new"]}, 3)


@pytest.mark.parametrize("limit", [{"shift": (10, 14)}, {"shift": (10, 99), "longest_shift": 4}])
def test_overtime_is_for_getting_home_and_for_goods_on_board(limit):
    aboard = order("aboard", 8, kind="delivery", on_board=True, vehicle="van")
    model = van(start=Place(6, 0), out=True, reload=Reload(DEPOT), **limit)
    plan = best_plan(problem([aboard, order("further", 9), order("parcel", 1, kind="delivery")], [model]))
    assert (visits(plan), plan.summary.lateness) == ({"van": ["aboard"]}, 6)


def test_goods_on_board_without_a_promise_are_not_handed_over_late():
    aboard = order("aboard", 8, window=(0, 11), kind="delivery", on_board=True, vehicle="van")
    (unserved,) = best_plan(problem([aboard], [van(shift=(10, 99), out=True)])).unserved
    assert unserved.reason == "window"


def test_room_is_made_for_an_order_of_which_only_the_drop_off_is_left():
    """Each ride fits alone, and the two do not fit together. Their pickups have no node."""
    rides = [
        order(name, 0, drop=Drop(Place(x, 0), (Window(0, 5),)), on_board=True, vehicle="van")
        for name, x in (("far", 5), ("near", -4))
    ]
    case = problem(rides, [van(out=True)])
    planner = planner_for(case, [Route("van", (Stop("far", "drop", DEPOT),))])
    assert len(planner.plan().unserved) == 1
    for name in ("near", "far", "cancelled"):
        planner.make_room(name)
    plan = planner.plan()
    assert [stop.id for stop in plan.routes[0].stops if is_visit(stop)] == ["near"]
    assert evaluate(case, plan).faults == []


def test_room_is_made_on_the_van_that_an_order_is_pinned_to_however_far_off():
    vans = [van(f"v{number}", out=True, start=Place(1, number)) for number in range(14)]
    vans.append(van("far", out=True, start=Place(50, 0), capacity=(1,)))
    filler = order("filler", 49, load=(1,))
    case = problem([filler, replace(filler, id="pinned", place=Place(1, 0), vehicle="far")], vans)
    planner = planner_for(case, [route("far", "filler")])
    planner.make_room("pinned")
    assert planner.plan().unserved == ()

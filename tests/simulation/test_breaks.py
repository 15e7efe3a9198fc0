"""Breaks on a driven day, when a van is given more work."""

import pytest

from tests.support.dispatching import BRIEF, OPTIONS, at, charger, clock, order, scenario, van
from voltant.dispatch.policy import Policy
from voltant.model.check import evaluate
from voltant.model.problem import Break, Reload, Window
from voltant.simulation.day import simulate_day


def driven(comes_in):
    """The van is home again after 85 minutes. Its break of 30 has to start between 60 and 90."""
    orders = [order("first", 40, window=(0, 40)), order("second", 10, release=clock(comes_in))]
    problem = scenario(orders, [van(rest=Break(0.5, Window(clock(60), clock(90))))], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8))
    assert evaluate(problem, day.plan).faults == []
    return day.plan.routes[0].stops


@pytest.mark.parametrize(("comes_in", "arrives"), [(70, 125), (88, 128), (95, 125), (130, 140)])
def test_it_has_one_whole_break_before_it_goes_out_again(comes_in, arrives):
    second = next(stop for stop in driven(comes_in) if stop.id == "second")
    assert second.arrive == pytest.approx(clock(arrives), abs=1e-3)


def test_a_long_stay_at_home_within_the_window_is_its_break():
    orders = [order("first", 10, window=(0, 10)), order("second", 40, release=clock(100))]
    orders.append(order("third", 45, release=clock(110)))
    problem = scenario(orders, [van(rest=Break(0.5, Window(clock(60), clock(150))))], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8))
    assert evaluate(problem, day.plan).faults == []
    assert [stop.id for stop in day.plan.routes[0].stops] == ["depot", "first", "depot", "second", "third", "depot"]


def test_a_van_that_needs_more_charge_takes_it_through_its_break():
    """It reaches the charger after 30 minutes, needs 10 there, and has its break meanwhile."""
    orders = [order("first", 40, window=(0, 80)), order("second", 50, release=clock(20))]
    vans = [van(charge=70, rest=Break(0.5, Window(clock(25), clock(31))))]
    problem = scenario(orders, vans, [charger("plug", 30)], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8))
    assert evaluate(problem, day.plan).faults == []
    stops = day.plan.routes[0].stops
    assert [stop.id for stop in stops[1:3]] == ["plug", "break"]
    assert [stop.charge for stop in stops if stop.kind == "charger"] == [pytest.approx(40, abs=0.01)]


@pytest.mark.parametrize("loading", [None, 10])
def test_a_van_that_gets_work_on_its_way_home_drives_on_by_that_plan(loading):
    """It is home after 85 minutes, and has its break at the door of the second order."""
    orders = [order("first", 40, window=(0, 40)), order("second", -10, release=clock(50))]
    reload = loading and Reload(at(0), loading / 60)
    problem = scenario(orders, [van(rest=Break(0.5, Window(clock(95), clock(110))), reload=reload)], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=4))
    assert evaluate(problem, day.plan).faults == []
    assert {cause.kind for change in day.changes for cause in change.causes} == {"start", "new_order"}
    homecoming = day.plan.routes[0].stops[2]
    assert (homecoming.arrive, homecoming.depart) == pytest.approx((clock(85), clock(85 + (loading or 0))), abs=1e-3)

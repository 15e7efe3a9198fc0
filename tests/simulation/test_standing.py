"""Vans that stand at a door or a charger: what they take there, and when they are called late."""

import pytest
from msgspec.structs import replace

from tests.support.dispatching import BRIEF, OPTIONS, Office, charger, clock, order, scenario, van
from voltant.dispatch.planning.top_ups import with_charge_to_spare
from voltant.dispatch.policy import Policy
from voltant.model.check import evaluate
from voltant.model.problem import Break, Window
from voltant.simulation.day import simulate_day
from voltant.simulation.noise import Noise


def charges(orders, **policy):
    """A van that has 91 km in it above its reserve, and a charger 5 km out."""
    problem = scenario(orders, [van(charge=91)], [charger("plug", 5)], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8, **policy))
    assert evaluate(problem, day.plan).faults == []
    assert day.plan.unserved == ()
    return [stop.charge for stop in day.plan.routes[0].stops if stop.kind == "charger"]


def test_a_van_that_plugs_in_takes_a_worthwhile_amount_only_while_orders_are_expected():
    far = [order("far", 41, window=(0, 50))]
    assert charges(far) == [pytest.approx(1, abs=0.01)]
    assert charges(far, expected_orders=20, charge_when_idle=False) == [pytest.approx(1, abs=0.01)]
    (amount,) = charges(far, expected_orders=20)
    assert amount == pytest.approx(1 + 10, abs=0.01)  # five minutes at 120 kW


def test_the_charge_to_spare_does_not_grow_with_each_plan():
    problem = scenario([order("far", 41)], [van(charge=91)], [charger("plug", 5)], hour_worth_km=10)
    office = Office(problem)
    day = office.dispatcher.day
    once = with_charge_to_spare(day, problem, day.route(day.vans["A"]), ())
    assert sum(stop.charge for stop in once.stops) > 10
    assert with_charge_to_spare(day, problem, once, ()) == once


def test_a_van_that_can_get_home_is_not_sent_to_a_far_charger_on_its_reserve():
    """At its first stop it has 22 km above its reserve. Home is 20 km away, and the charger 30."""
    orders = [order("first", 20, window=(0, 20)), order("second", 55, window=(0, 70), release=clock(10))]
    problem = scenario(orders, [van(charge=52)], [charger("far", 50)], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8))
    assert evaluate(problem, day.plan).faults == []
    assert [(entry.id, entry.reason) for entry in day.plan.unserved] == [("second", "range")]


@pytest.mark.parametrize(
    ("limit", "stays_out"),
    [({"most_stops": 1}, False), ({"most_stops": 2}, True), ({"longest_distance": 20.5}, False), ({}, True)],
)
def test_a_van_that_may_do_no_more_does_not_stay_out_for_more(limit, stays_out):
    problem = scenario([order("only", 10, window=(0, 10))], [van(**limit)], hour_worth_km=10)
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8, expected_orders=20))
    assert (day.plan.routes[0].stops[-1].arrive > clock(26)) == stays_out


def causes_of_lateness(problem):
    day = simulate_day(problem, BRIEF, OPTIONS, Policy(ticks=8), noise=Noise(trackers="box"))
    assert day.plan.unserved == ()
    return [cause.text for change in day.changes for cause in change.causes if cause.kind == "late"]


def test_a_driver_who_serves_the_door_at_which_the_break_was_taken_is_not_late():
    orders = [order("door", 20, window=(55, 58), service=12), order("first", 5, window=(0, 5))]
    assert causes_of_lateness(scenario(orders, [van(rest=Break(0.5, Window(clock(25), clock(26))))])) == []


def test_a_battery_that_tapers_as_stated_does_not_make_its_van_late():
    tapering = van(charge=30)
    tapering = replace(tapering, battery=replace(tapering.battery, curve=((0.0, 120.0), (0.7, 30.0))))
    assert causes_of_lateness(scenario([order("far", 55)], [tapering], [charger("plug", 15)])) == []


def test_the_log_says_how_long_a_van_has_overstayed():
    office = Office(scenario([order("a", 10, window=(0, 10)), order("b", 20)], [van()]))
    office.report(0, east=0, heading="a")
    office.drive([(0, 0), (10, 10), (14, 10)])
    for minute in (18, 21):
        assert office.report(minute, east=10) == ["late"]
        assert office.candidate.causes[0].text == f"van A is late, still at a after {minute - 10} min"

"""Travel time by the time of day. `test_all_rules` holds it to brute force."""

import dataclasses
from datetime import date
from random import Random

import pytest

from tests.support.brute_force import creep
from tests.support.grid import as_scenario, charger, order, problem, van
from tests.support.planning import best_plan, visits
from voltant.model.days import on_day
from voltant.model.problem import Battery, Calendar, DriveLimit
from voltant.model.traffic import arrival, departure

RUSH = ((7, 0.5), (10, 1.0))


def in_traffic(orders=(), vans=(), chargers=(), traffic=RUSH, **fields):
    return as_scenario(problem(orders, vans, chargers), traffic=traffic, **fields)


@pytest.mark.parametrize(("leave", "usual", "arrive"), [(4, 2, 6), (6, 2, 9), (9, 2, 11.5), (6, 3, 10.5), (30, 2, 33)])
def test_the_speed_changes_in_mid_leg_and_on_every_day(leave, usual, arrive):
    assert arrival(in_traffic(), leave, usual) == arrive
    assert departure(in_traffic(), arrive, usual) == leave


def test_the_usual_speed_holds_again_from_midnight():
    assert arrival(in_traffic(traffic=((22, 0.5),)), 23, 1) == 24.5


def test_leaving_later_never_arrives_earlier():
    rng = Random(0)
    for _ in range(30):
        case = in_traffic(traffic=tuple((hour, 2.0 ** rng.randint(-3, 2)) for hour in sorted(rng.sample(range(24), 5))))
        leaves = sorted(rng.uniform(0, 50) for _ in range(20))
        usual = rng.uniform(0, 9)
        arrivals = [arrival(case, leave, usual) for leave in leaves]
        assert arrivals == sorted(arrivals) == pytest.approx([creep(case, leave, usual)[0] for leave in leaves])


@pytest.mark.parametrize(("day", "elapsed"), [(date(2026, 3, 29), 6), (date(2026, 10, 25), 8)])
def test_the_rush_hour_keeps_its_time_on_the_clock_when_the_clocks_change(day, elapsed):
    eve = dataclasses.replace(in_traffic(), calendar=Calendar(day.replace(day=day.day - 1), "Europe/Berlin"))
    assert arrival(on_day(eve, 1), elapsed - 1, 2) == elapsed + 2
    assert arrival(eve, 24 + elapsed - 1, 2) == 24 + elapsed + 2


def test_a_slow_spell_that_the_clocks_skip_does_not_happen():
    case = dataclasses.replace(in_traffic(traffic=((2.5, 0.5), (3, 1))), calendar=Calendar(date(2026, 3, 29), "CET"))
    assert arrival(case, 1, 4) == 5


def test_the_sequence_changes_to_beat_the_rush():
    """Along the line, b is reached at 9 on clear roads, and at 10 in the rush. Going there first takes until 7."""
    orders = [order("a", 1, service=2), order("b", 2, window=(0, 9.5))]
    model = van(shift=(5, 30), end=None)
    assert visits(best_plan(in_traffic(orders, [model], traffic=()))) == {"van": ["a", "b"]}
    assert visits(best_plan(in_traffic(orders, [model]))) == {"van": ["b", "a"]}


@pytest.mark.parametrize(("closes", "leaves", "duty"), [(99, 10, 4), (11.5, 9, 4.5), (10.5, 7, 5.5)])
def test_a_van_leaves_after_the_rush_as_far_as_its_windows_let_it(closes, leaves, duty):
    plan = best_plan(in_traffic([order("a", 2, window=(0, closes))], [van(shift=(7, 20))], hour_worth_km=1))
    assert (plan.routes[0].stops[0].depart, plan.summary.duty_time) == pytest.approx((leaves, duty), abs=1e-4)


def test_a_van_waits_at_the_door_if_leaving_later_would_mean_the_rush():
    orders = [order("a", 1, window=(5, 5)), order("b", 2, window=(9, 9))]
    _, first, second, _ = best_plan(in_traffic(orders, [van(shift=(0, 20))])).routes[0].stops
    assert (first.depart, second.arrive, second.start) == (5, 6, 9)


@pytest.mark.parametrize(("closes", "reasons"), [(10, []), (9.9, ["window"])])
def test_charging_puts_the_rest_of_the_way_into_the_rush(closes, reasons):
    """It is at the charger at 6, needs until 8 for the last leg, and takes twice as long over that."""
    model = van(shift=(5, 20), end=None, battery=Battery(1, 1, 1))
    plan = best_plan(in_traffic([order("a", 2, window=(0, closes))], [model], [charger("c", 1, power=0.5)]))
    assert [entry.reason for entry in plan.unserved] == reasons


def test_time_in_a_jam_counts_as_driving():
    model = van(shift=(7, 12), end=None, drive_limit=DriveLimit(2, 0.5))
    stops = best_plan(in_traffic([order("a", 1.25, window=(0, 10))], [model])).routes[0].stops
    assert (stops[1].place.x, stops[1].start, stops[2].start) == pytest.approx((1, 9, 10))

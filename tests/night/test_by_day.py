"""AC limits, sites and prices by the hour in the day's routes."""

import random
from itertools import pairwise

import pytest
from msgspec.structs import replace

import voltant
from tests.support.dispatching import OPTIONS
from tests.support.nights import depot, order, post, van
from voltant.dispatch.output.plan import check
from voltant.dispatch.policy import Policy
from voltant.simulation.day import simulate_day
from voltant.simulation.noise import Noise
from voltant.solver.options import Budget

PRICES = [{"from": "00:00", "price_per_kwh": 0.5}, {"from": "10:00", "price_per_kwh": 0.1}]
PRICES += [{"from": "12:00", "price_per_kwh": 0.3}]


def solved(given):
    problem = voltant.build(**given)
    plan = voltant.solve(problem, iterations=30, threads=1)
    assert voltant.check(problem, plan) == []
    return problem, plan


def charging(plan):
    return [stop for route in plan.routes for stop in route.stops if stop.kind == "charger" and stop.charge]


def peak(plan):
    """Without curves, losses or fixed times, a stop's power is its energy over its length."""
    stops = charging(plan)
    moments = sorted({at for stop in stops for at in (stop.start, stop.finish)})
    middles = [(first + last) / 2 for first, last in pairwise(moments) if last - first > 1e-3]
    powers = (sum(s.charge / (s.finish - s.start) for s in stops if s.start < at < s.finish) for at in middles)
    return max(powers, default=0)


def far_orders(names, **cells):
    """Each takes 25 kWh and leaves 5, so a van that has 10 must first charge 20."""
    return [order(name, 50, vehicle=name, **cells) for name in names]


def test_an_11_kw_van_takes_twice_as_long_at_a_22_kw_post():
    _, plan = solved(depot([van("a", max_ac_kw=11)], [post(power_kw=22)], orders=far_orders("a")))
    assert plan.summary.charging_time == pytest.approx(20 / 11, abs=1e-3)


def test_vans_take_turns_at_a_site_and_one_that_does_not_is_a_fault():
    vans = [van("a", plug_types="ccs2"), van("b", plug_types="type2"), van("c", plug_types="type2")]
    chargers = [post("dc", 50, plug_types="ccs2"), post("ac", 20, plug_types="type2")]
    problem, plan = solved(depot(vans, chargers, limit=40, orders=far_orders("abc")))
    assert (plan.summary.unserved, peak(plan)) == (0, pytest.approx(40))
    routes = [replace(r, stops=tuple(replace(s, start=None, depart=None) for s in r.stops)) for r in plan.routes]
    faults = voltant.check(problem, replace(plan, routes=tuple(routes)))
    assert {fault.kind for fault in faults} == {"site"}
    assert "at 08:00, when site yard draws 80.0 kW, over its 40" in faults[0].text


@pytest.mark.parametrize(
    ("van_cells", "order_cells", "cost"),
    [
        ({}, {}, 25 * 0.1),
        ({}, {"latest": "10:00"}, 25 * 0.5),
        ({"shift_start": "11:30"}, {}, 12.5 * 0.1 + 12.5 * 0.3),
    ],
)
def test_under_the_money_objective_a_van_charges_when_it_is_cheap_and_pays_for_the_losses(van_cells, order_cells, cost):
    """It draws 25 kWh in an hour. The 100 km cost 1."""
    vans = [van("a", cost_per_km=0.01, **van_cells)]
    given = depot(vans, [post(power_kw=25)], prices=PRICES, orders=far_orders("a", **order_cells))
    _, plan = solved(given | {"objective": "money", "charging_loss_pct": 20})
    assert plan.summary.cost == pytest.approx(1 + cost, abs=1e-3)


def test_the_cheap_hours_of_one_plug_are_not_given_to_two_vans_at_once():
    vans = [van(name, cost_per_km=0.01) for name in "abc"]
    given = depot(vans, [post(power_kw=20, plugs=1)], prices=PRICES, orders=far_orders("abc"), objective="money")
    assert solved(given)[1].summary.cost == pytest.approx(3 + 40 * 0.1 + 20 * 0.3, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_no_plan_of_a_day_with_delays_passes_a_sites_limit_and_nor_do_the_vans(seed):
    draw = random.Random(seed)
    vans = [van(str(number), draw.randint(15, 30), cost_per_km=0.2, max_ac_kw=11) for number in range(5)]
    orders = [
        order(f"o{number}", draw.uniform(-45, 45), known_at=f"{draw.randint(6, 11)}:00", vehicle=str(number % 5))
        for number in range(10)
    ]
    chargers = [post("dc", 50, plugs=2), post("ac", 22), post("away", 30, lat=52.1)]
    objective = draw.choice(["money", "vehicles"])
    problem = voltant.build(**depot(vans, chargers, limit=62, prices=PRICES, orders=orders, objective=objective))
    faults = []
    noise = Noise(speed=0.15, trackers="exact")

    def on_plan(candidate):
        faults.extend(check(problem, candidate))

    day = simulate_day(problem, Budget(iterations=2), OPTIONS, Policy(ticks=4), noise=noise, on_plan=on_plan)
    assert faults == []
    assert 40 < peak(day.truth) <= 62 + 1e-3

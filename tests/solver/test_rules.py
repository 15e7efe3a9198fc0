"""One case a rule, small enough to work out on paper. A unit of distance takes a unit of time."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.grid import DEPOT, Grid, charger, order, problem, van
from tests.support.planning import best_plan, visits
from voltant.model.problem import Battery, Break, Costs, Drop, Place, Reload, Window


def only_route(plan):
    (route,) = plan.routes
    return route.stops


def test_a_delivery_makes_room_before_a_pickup():
    orders = [order("near", 1, load=(8,)), order("far", 5, load=(8,), kind="delivery")]
    stops = only_route(best_plan(problem(orders, [van(capacity=(10,))])))
    assert [(stop.id, stop.load) for stop in stops[:3]] == [("depot", (8,)), ("far", (0,)), ("near", (8,))]


def test_a_delivery_ordered_later_needs_a_vehicle_that_has_yet_to_load():
    vans = [van("out", start=Place(5, 0), out=True), van("home")]
    plan = best_plan(problem([order("parcel", 6, kind="delivery", release=20)], vans))
    assert visits(plan) == {"out": [], "home": ["parcel"]}
    assert plan.routes[1].stops[0].depart == 20


def test_a_drop_off_follows_its_pickup_even_if_that_is_longer():
    ride = order("ride", 9, drop=Drop(Place(2, 0), (Window(30, 40),)))
    stops = only_route(best_plan(problem([ride], [van(end=Place(10, 0))])))
    assert [(stop.kind, stop.start) for stop in stops[1:]] == [("order", 9), ("drop", 30), ("end", 38)]


def test_a_drop_off_on_board_stays_with_its_vehicle():
    ride = order("ride", 0, drop=Drop(Place(9, 0)), on_board=True, vehicle="has-it", load=(1,))
    vans = [van("has-it", out=True), van("nearer", start=Place(9, 0), out=True)]
    assert visits(best_plan(problem([ride], vans))) == {"has-it": ["ride"], "nearer": []}


def test_reloading_saves_a_vehicle_and_charges_at_the_depot():
    orders = [order("a", 4, window=(0, 5), load=(10,)), order("b", -4, load=(10,))]
    model = van(capacity=(10,), reload=Reload(DEPOT, 2), battery=Battery(10, 10, 1))
    plan = best_plan(problem(orders, [model, replace(model, id="spare")], [charger("socket", 0)]))
    (route,) = visits(plan).values()
    assert (route[0], set(route[1:3]), route[3]) == ("a", {"reload", "socket"}, "b")
    assert (plan.summary.distance, plan.summary.charging_time) == (16, pytest.approx(6))


def test_the_second_dimension_of_a_load_counts():
    orders = [order("a", 1, load=(1, 3)), order("b", 2, load=(1, 3))]
    assert best_plan(problem(orders, [van("x", capacity=(9, 5)), van("y", capacity=(9, 5))])).summary.vehicles == 2


def test_a_missed_window_gives_way_to_the_next():
    stops = only_route(best_plan(problem([order("a", 10, windows=(Window(0, 5), Window(30, 40)))], [van()])))
    assert stops[1].start == 30


@pytest.mark.parametrize(("price", "sequence", "cost"), [(1, ["a", "b", "c"], 26), (5, ["b", "a", "c"], 24 + 4)])
def test_lateness_is_bought_only_while_it_is_cheaper_than_the_detour(price, sequence, cost):
    """Serving `a` on the way makes `b` 2 late. Coming back for it adds 4 to the 24."""
    orders = [order("a", 8, window=(0, 14), service=2), order("b", 10, window=(0, 10), late_cost=price)]
    plan = best_plan(problem([*orders, order("c", 12, window=(15, 99))], [van()]))
    assert (visits(plan)["van"], plan.summary.cost) == (sequence, cost)


def test_skills_send_the_further_vehicle():
    vans = [van("near"), van("cold", start=Place(-9, 0), skills=frozenset({"cold"}))]
    assert visits(best_plan(problem([order("fish", 1, skills=frozenset({"cold"}))], vans))) == {"cold": ["fish"]}


def test_one_higher_priority_outranks_any_number_of_lower():
    orders = [order(f"small{k}", 1, load=(1,)) for k in range(10)] + [order("urgent", 50, load=(10,), priority=1)]
    assert visits(best_plan(problem(orders, [van(capacity=(10,))]))) == {"van": ["urgent"]}


def test_a_promised_order_is_not_pushed_out_by_two_of_its_priority():
    orders = [order("a", 1, load=(5,)), order("b", 1, load=(5,)), order("promised", 9, load=(10,), promised=True)]
    assert visits(best_plan(problem(orders, [van(capacity=(10,))]))) == {"van": ["promised"]}


def test_the_break_is_taken_while_charging():
    """20 of driving and 8 of charging fill the shift, so the break of 6 fits nowhere else."""
    model = van(shift=(0, 28), battery=Battery(12, 12, 1), rest=Break(6, Window(5, 12)))
    stops = only_route(best_plan(problem([order("a", 10)], [model], [charger("c", 9)])))
    plugged, rest = (next(stop for stop in stops if stop.kind == kind) for kind in ("charger", "break"))
    assert plugged.start <= rest.start and rest.finish <= plugged.finish + 1e-6
    assert stops[-1].arrive == pytest.approx(28)


def test_the_longest_shift_counts_from_leaving():
    orders = [order("a", 2, window=(0, 60)), order("b", 3, window=(70, 80))]
    assert only_route(best_plan(problem(orders, [van(longest_shift=15)])))[0].depart == 58
    assert best_plan(problem(orders, [van("x", longest_shift=14), van("y", longest_shift=14)])).summary.vehicles == 2


def test_an_open_route_ends_at_its_last_stop():
    plan = best_plan(problem([order("far", 9), order("near", -2)], [van(end=None)]))
    assert (visits(plan)["van"], plan.summary.distance) == (["near", "far"], 13)


def test_money_prefers_two_cheap_vehicles_to_one_dear():
    cheap, dear = Costs(fixed=5, per_distance=1), Costs(fixed=20, per_distance=1, per_time=0.5)
    vans = [van("big", costs=dear), van("x", capacity=(1,), costs=cheap), van("y", capacity=(1,), costs=cheap)]
    plan = best_plan(problem([order("a", 4, load=(1,)), order("b", 5, load=(1,))], vans, objective="money"))
    assert (set(visits(plan)), plan.summary.cost) == ({"x", "y"}, 28)


def test_money_takes_a_detour_to_cheaper_energy():
    """On the way: 20 and 6 units at 3. The detour: 22 and 8 units at 1."""
    chargers = [charger("dear", 8, price=3), charger("cheap", 8, 1, price=1)]
    model = van(battery=Battery(20, 14, 1), costs=Costs(per_distance=1))
    plan = best_plan(problem([order("a", 10)], [model], chargers, objective="money"))
    assert "cheap" in visits(plan)["van"] and plan.summary.cost == pytest.approx(30)


def test_a_combustion_vehicle_goes_where_no_battery_can():
    vans = [van("electric", battery=Battery(10, 10, 1)), van("diesel")]
    assert visits(best_plan(problem([order("far", 50)], vans))) == {"diesel": ["far"]}


def test_two_vehicles_take_turns_at_one_plug():
    orders = [order("a", 10, load=(1,)), order("b", 10, load=(1,))]
    vans = [van(name, capacity=(1,), battery=Battery(20, 8, 1), shift=(0, 44)) for name in "xy"]
    plan = best_plan(problem(orders, vans, [charger("c", 8, plugs=1)]))
    assert plan.unserved == () and max(route.stops[-1].arrive for route in plan.routes) > 32


def test_a_closed_charger_is_waited_for_and_one_with_the_wrong_plug_passed_by():
    model = van(battery=Battery(20, 8, 1, plug_types=frozenset({"ccs"})))
    chargers = [charger("late", 8, hours=(Window(30, 90),)), charger("wrong", 4, plug_types=frozenset({"chademo"}))]
    stops = only_route(best_plan(problem([order("a", 10)], [model], chargers)))
    assert (stops[1].id, stops[1].start) == ("late", 30)


def test_load_raises_consumption_so_the_heavy_pickup_comes_last():
    orders = [order("heavy", 2, load=(10,)), order("light", 8)]
    plan = best_plan(problem(orders, [van(battery=Battery(19, 19, 1, load_consumption=0.1))]))
    assert (visits(plan)["van"], plan.summary.energy) == (["light", "heavy"], pytest.approx(18))


class OneWay(Grid):
    """There is no road from x = 1 to x = 2."""

    def leg(self, origin, destination):
        return (np.inf, np.inf) if (origin.x, destination.x) == (1, 2) else super().leg(origin, destination)


def test_a_hole_in_the_travel_table_is_never_driven():
    plan = best_plan(problem([order("a", 1), order("b", 2)], [van(end=Place(3, 0))], travel=OneWay()))
    assert (visits(plan)["van"], plan.summary.distance) == (["b", "a"], 5)

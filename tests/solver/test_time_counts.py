"""Hours have a price, ties are broken, breaks are real and no stop is silly. A km takes an hour on the grid."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.grid import DEPOT, as_scenario, charger, order, problem, van
from tests.support.planning import best_plan, visits
from tests.support.queries import queries
from tests.support.random_scenarios import random_scenario
from voltant.model.check import evaluate
from voltant.model.plan import Plan, Route, Stop
from voltant.model.problem import Battery, Break, Costs, Drop, Place, Reload, Window
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.solution import Solution
from voltant.solver.tidying import without_needless_stops

pytestmark = pytest.mark.usefixtures("kernels")


def scenario(orders, vehicles, chargers=(), **fields):
    return as_scenario(problem(orders, vehicles, chargers), **fields)


def driven(case, *stops):
    """The evaluator's plan for the first vehicle, with (id, kind, x, other fields) between its start and end."""
    middle = [Stop(name, kind, Place(x, 0), **fields) for name, kind, x, fields in stops]
    route = Route(case.vehicles[0].id, (Stop("depot", "start", DEPOT), *middle, Stop("depot", "end", DEPOT)))
    plan, faults = evaluate(case, Plan((route,)))
    assert faults == []
    return plan


@pytest.mark.parametrize(("worth", "used", "cost"), [(0, "slow", 20), (0.1, "slow", 20 + 4.4), (1, "fast", 22 + 24)])
def test_a_detour_to_a_faster_charger_is_taken_once_the_hours_pay_for_it(worth, used, cost):
    """On the way: 20 km, and 6 units in 24 hours. The detour: 22 km, and 8 units in 2 hours."""
    chargers = [charger("slow", 8, power=0.25), charger("fast", 8, 1, power=4)]
    plan = best_plan(scenario([order("a", 10)], [van(battery=Battery(20, 14, 1))], chargers, hour_worth_km=worth))
    assert set(visits(plan)["van"]) == {"a", used}
    assert plan.summary.cost == pytest.approx(cost)


def test_of_two_chargers_on_the_way_the_faster_wins_the_tie():
    chargers = [charger("slow", 7, power=0.25), charger("fast", 8, power=4)]
    plan = best_plan(scenario([order("a", 10)], [van(battery=Battery(20, 14, 1))], chargers))
    assert (set(visits(plan)["van"]), plan.summary.duty_time) == ({"a", "fast"}, pytest.approx(21.5))


@pytest.mark.parametrize("seed", range(3))
def test_with_only_a_day_rate_the_shortest_route_wins(seed):
    ring = [(0, 3), (3, 0), (2, 3), (3, 2), (1, 0), (0, 1), (3, 3)]
    orders = [order(f"o{number}", *spot) for number, spot in enumerate(ring)]
    plan = best_plan(scenario(orders, [van(costs=Costs(fixed=70))], objective="money"), seed=seed)
    assert (plan.summary.cost, plan.summary.distance) == (70, 12)


@pytest.mark.parametrize("seed", range(3))
def test_a_wait_is_filled_with_the_other_jobs_at_that_door(seed):
    orders = [order("early", 1, window=(0, 1)), order("late", 2, window=(30, 31))]
    orders += [order(f"job{number}", 2, service=5) for number in range(4)]
    assert best_plan(scenario(orders, [van()]), seed=seed).routes[0].stops[-1].arrive == 32


@pytest.mark.parametrize("names", [("full", "empty"), ("empty", "full")])
def test_the_full_van_goes_and_the_empty_one_stays(names):
    vans = [van(name, battery=Battery(20, 20 if name == "full" else 1, 1)) for name in names]
    assert visits(best_plan(scenario([order("a", 5)], vans, [charger("yard", 0)]))) == {"full": ["a"]}


@pytest.mark.parametrize("seed", range(4))
def test_between_equal_days_orders_are_served_earlier(seed):
    orders = [order("far", 9), order("near", 1), order("middle", 2)]
    plan = best_plan(scenario(orders, [van("late", shift=(5, 99)), van("early", shift=(0, 99))]), seed=seed)
    assert visits(plan) == {"early": ["near", "middle", "far"]}


@pytest.mark.parametrize("seed", range(4))
def test_and_then_goods_ride_for_less_time(seed):
    """Either way round takes 4 and serves at 1 and 3."""
    orders = [order("collect", 1), order("deliver", -1, kind="delivery")]
    assert visits(best_plan(scenario(orders, [van()]), seed=seed)) == {"van": ["deliver", "collect"]}


def test_a_van_leaves_as_late_as_shortens_its_day_and_no_later():
    orders = [order("a", 2, window=(0, 40)), order("b", 3, window=(20, 50))]
    plan = best_plan(scenario(orders, [van()]))
    assert (plan.routes[0].stops[0].depart, plan.summary.duty_time) == (17, 6)


def test_a_van_that_is_out_is_on_duty_while_it_waits():
    """The van that is out would wait 18 hours. The other is out anyway at that time, and 2 km further off."""
    vans = [van("out", out=True), van("later", start=Place(-1, 0), end=Place(-1, 0), shift=(15, 99), out=True)]
    case = scenario([order("a", 2, window=(20, 30))], vans)
    assert visits(best_plan(case))["out"] == ["a"]
    plan = best_plan(as_scenario(case, hour_worth_km=1))
    assert (visits(plan)["later"], plan.summary.duty_time) == (["a"], 8)


def test_charging_fills_a_wait_that_no_later_start_removes():
    """`a` must be served at 1 and `b` at 12, which leaves 8 idle hours for the slow charger. The fast one adds 4."""
    orders = [order("a", 1, window=(1, 1)), order("b", 4, window=(12, 12)), order("c", 10)]
    chargers = [charger("slow", 3, power=0.5), charger("fast", 8, power=1)]
    plan = best_plan(scenario(orders, [van(battery=Battery(20, 12, 1))], chargers, hour_worth_km=1))
    assert plan.summary.duty_time == pytest.approx(12 + 16 + 4)


LUNCH = van(shift=(8, 30), rest=Break(1, Window(10, 13)), costs=Costs(per_time=1))


def test_a_price_on_hours_does_not_make_the_break_go_away():
    orders = [order(f"o{number}", 1, service=2) for number in range(3)]
    plan = best_plan(scenario(orders, [LUNCH], objective="money"))
    assert (visits(plan)["van"].count("break"), plan.summary.cost) == (1, 9)


@pytest.mark.parametrize(("service", "leaves", "breaks"), [(3, 15, 0), (3.5, 12, 1)])
def test_a_van_that_leaves_after_the_window_owes_no_break_unless_it_is_out_too_long(service, leaves, breaks):
    plan = best_plan(scenario([order("a", 1, window=(16, 20), service=service)], [LUNCH]))
    assert (plan.routes[0].stops[0].depart, visits(plan)["van"].count("break")) == (leaves, breaks)


def test_a_van_still_at_its_depot_after_the_window_keeps_the_limit_of_its_real_shift():
    waiting = replace(LUNCH, shift=Window(14, 30), rest=replace(LUNCH.rest, longest_without=5))
    plan = best_plan(scenario([order("short", 1, service=3), order("long", 1, service=4)], [waiting]))
    assert [(entry.id, entry.reason) for entry in plan.unserved] == [("long", "window")]
    assert "break" in plan.unserved[0].detail


def test_a_van_that_is_out_may_take_its_break_where_it_stands():
    out = replace(LUNCH, start=Place(5, 0), shift=Window(12, 30), out=True)
    assert visits(best_plan(scenario([order("a", 9)], [out]))) == {"van": ["break", "a"]}


@pytest.mark.parametrize("charge", [0.2, 2, 3])
def test_a_van_at_or_under_its_reserve_drives_to_the_nearest_charger(charge):
    model = van(battery=Battery(30, charge, 0.1, reserve=3))
    plan = best_plan(scenario([order("a", 10)], [model], [charger("near", -1), charger("on the way", 5)]))
    assert visits(plan)["van"][0] == "near" and plan.unserved == ()


def test_but_not_past_empty():
    model = van(battery=Battery(30, 0.5, 1, reserve=3))
    (unserved,) = best_plan(scenario([order("a", 10)], [model], [charger("near", -1)])).unserved
    assert unserved.reason == "range"


@pytest.mark.parametrize("second", [("c", "charger", 4, {"charge": 3}), ("other", "charger", 5, {"charge": 0.5})])
def test_a_second_stop_at_one_charger_and_one_for_a_trifle_go_to_the_first(second):
    model = van(battery=Battery(30, 10, 1))
    case = scenario([order("a", 10)], [model], [charger("c", 4), charger("other", 5)])
    first = ("c", "charger", 4, {"charge": 10 - second[3]["charge"]})
    silly = driven(case, first, second, ("a", "order", 10, {}))
    assert len(queries(case, silly)) >= 1
    (route,) = without_needless_stops(case, silly.routes)
    assert [(stop.id, stop.charge) for stop in route.stops[1:-1]] == [("c", 10), ("a", 0)]


def test_a_van_does_not_move_on_to_a_faster_charger_to_save_a_minute():
    chargers = [replace(charger("c", 4), power=150), replace(charger("faster", 5), power=300)]
    case = scenario([order("a", 8)], [van(battery=Battery(30, 4, 1))], chargers)
    hopping = driven(
        case, ("c", "charger", 4, {"charge": 2}), ("faster", "charger", 5, {"charge": 10}), ("a", "order", 8, {})
    )
    (route,) = without_needless_stops(case, hopping.routes)
    assert [(stop.id, stop.charge) for stop in route.stops[1:-1]] == [("c", 12), ("a", 0)]


def test_a_trifle_that_no_other_stop_has_room_for_stays():
    case = scenario([order("a", 17.25)], [van(battery=Battery(30, 4, 1))], [charger("c", 4), charger("other", 5)])
    needed = ("c", "charger", 4, {"charge": 30}), ("other", "charger", 5, {"charge": 0.5}), ("a", "order", 17.25, {})
    routes = driven(case, *needed).routes
    assert without_needless_stops(case, routes) == list(routes)


def test_no_reload_is_made_twice_or_for_nothing():
    orders = [order(f"o{x}", x, load=(1,), kind="delivery", release=3 * abs(x)) for x in (1, -2, 3, -4, 5)]
    (stops,) = visits(best_plan(scenario(orders, [van(capacity=(2,), reload=Reload(DEPOT, 0))]))).values()
    trips = " ".join(stops).split("reload")
    assert len(trips) >= 3 and all(trip.strip() for trip in trips)


@pytest.mark.parametrize("seed", range(6))
def test_the_quick_price_of_a_route_with_waits_is_that_of_the_full_schedule(seed):
    """Annealing prices these routes without the schedule, and the timetable is made with it."""
    day = random_scenario(seed, orders=20)
    orders = [replace(each, drop=None, late_cost=None, windows=each.windows[:1]) for each in day.orders]
    vans = [replace(each, rest=None, battery=None, reload=None) for each in day.vehicles]
    case = as_scenario(day, orders=tuple(orders), vehicles=tuple(vans), objective="vehicles", hour_worth_km=10)
    encoding = Encoding(case)
    engine = Engine(encoding, np.random.default_rng(seed))
    engine.load(Solution())
    engine.insert_absent()
    engine.run.temperature, engine.run.cooling = 20 * encoding.prices.scale, 1.0
    for _ in range(5):
        engine.anneal(40)
        claimed = (engine.run.cost - engine.run.vehicles * encoding.prices.vehicle) / encoding.prices.scale
        summary = evaluate(case, Plan(tuple(decode_routes(encoding, engine)))).plan.summary
        assert claimed == pytest.approx(summary.cost + summary.distance / encoding.prices.scale, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_nobody_would_query_the_plan_of_a_random_day(seed):
    day = random_scenario(seed)
    assert queries(day, best_plan(day, 30)) == []


@pytest.mark.parametrize(
    "words", ["timing van afresh", "charging van at fast", "exchanging van and early", "moving c of van to stop 3"]
)
def test_the_checker_finds_each_kind_of_query(words):
    """The van leaves at once, charges slowly, waits at `b`, and only then does the other job at that door."""
    orders = [order("a", 1, window=(0, 5)), order("b", 3, window=(20, 20)), order("c", 3, service=2)]
    if words.startswith("charging"):
        orders[1] = order("b", 3)
    vans = [van(battery=Battery(9, 3, 1)), van("early", battery=Battery(9, 3, 1))]
    case = scenario(orders, vans, [charger("slow", 2), charger("fast", 2, power=4)])
    stops = ("a", "order", 1, {}), ("slow", "charger", 2, {"charge": 3}), ("b", "order", 3, {}), ("c", "order", 3, {})
    assert any(text.startswith(words) for text in queries(case, driven(case, *stops)))


def test_a_pickup_with_a_drop_off_counts_as_served_when_it_is_dropped():
    ride = order("ride", 1, drop=Drop(Place(4, 0)))
    assert visits(best_plan(scenario([ride, order("far", 5)], [van()]))) == {"van": ["ride", "ride", "far"]}

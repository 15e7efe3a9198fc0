"""Links, setup, rides, returns, prizes, a van's own limits and balance: cases worked on paper, on the grid."""

import dataclasses
from itertools import combinations, pairwise, permutations
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.brute_force import unevenness
from tests.support.grid import DEPOT, as_scenario, charger, order, problem, van
from tests.support.planning import best_plan, visits
from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.model.plan import DRIVING_BREAK, Plan, Route, Stop, Unserved
from voltant.model.problem import Balance, Battery, Break, Costs, DriveLimit, Drop, Place, Window


def stops_of(case):
    (route,) = best_plan(case).routes
    return route.stops


def left_out(case):
    return {entry.id: (entry.reason, entry.detail) for entry in best_plan(case).unserved}


def faults_of(case, **routes):
    """Of a plan that has each van serve these orders, as soon as it can. A second mention is a drop-off."""
    planned = []
    for name, names in routes.items():
        kinds = ["drop" if each in names[:position] else "order" for position, each in enumerate(names)]
        stops = [Stop(n, kind, case.order_by_id[n].work(kind).place) for n, kind in zip(names, kinds, strict=True)]
        planned.append(Route(name, (Stop("depot", "start", DEPOT), *stops, Stop("depot", "end", DEPOT))))
    others = tuple(Unserved(each.id) for each in case.orders if all(each.id not in names for names in routes.values()))
    return [str(fault) for fault in evaluate(case, Plan(tuple(planned), others)).faults]


def test_an_order_waits_for_the_one_that_it_comes_after():
    case = problem([order("near", 1, after=("far",)), order("far", 5)], [van(end=Place(6, 0))])
    plan = best_plan(case)
    assert (visits(plan), plan.summary.distance) == ({"van": ["far", "near"]}, 5 + 4 + 5)


def test_it_waits_for_that_ones_drop_off():
    orders = [order("ride", 1, drop=Drop(Place(5, 0))), order("then", 2, after=("ride",))]
    assert visits(best_plan(problem(orders, [van(end=Place(6, 0))]))) == {"van": ["ride", "ride", "then"]}


def test_what_comes_after_an_unserved_order_is_unserved_too():
    orders = [order("a", 9, window=(0, 1)), order("b", 1, after=("a",)), order("c", 2, after=("b",)), order("d", 3)]
    lost = left_out(problem(orders, [van()]))
    assert lost.keys() == {"a", "b", "c"} and lost["a"][0] == "window"
    assert lost["c"] == ("link", "it comes after b, which is not served")


def test_a_group_moves_to_the_van_that_is_best_for_all_of_it():
    """Each order alone is cheapest from the depot beside it, but those two vans have room for only one."""
    orders = [order("w", -5, group="g", load=(1,)), order("e", 5, group="g", load=(1,))]
    small = [van(f"small{x}", start=Place(x, 0), end=Place(x, 0), capacity=(1,)) for x in (-5, 5)]
    plan = best_plan(problem(orders, [*small, van("large", capacity=(2,))]))
    assert {name: sorted(stops) for name, stops in visits(plan).items()} == {"large": ["e", "w"]}


def test_of_a_group_that_no_van_can_hold_the_most_are_served():
    orders = [order(name, 1, group="g", load=(load,)) for name, load in (("a", 2), ("b", 1), ("c", 1))]
    lost = left_out(problem(orders, [van("one", capacity=(2,)), van("two", capacity=(2,))]))
    assert lost.keys() == {"a"} and lost["a"][0] == "link" and "in a group with" in lost["a"][1]


def test_check_names_a_broken_link():
    orders = [order("a", 1, group="g"), order("b", 2, after=("a",)), order("c", 3, group="g")]
    case = problem(orders, [van("one"), van("two")])
    assert faults_of(case, one=["a", "b", "c"]) == []
    assert faults_of(case, one=["b", "a"]) == ["one: serves b without having served a first"]
    assert faults_of(case, one=["a"], two=["c"]) == ["the orders of group g are on several vehicles: one, two"]


def test_setup_is_paid_once_for_stops_in_a_row_at_one_place():
    orders = [order("a", 2, service=1, setup=5), order("b", 2, service=1, setup=5), order("c", 3, service=1, setup=5)]
    stops = stops_of(as_scenario(problem(orders, [van()])))
    assert sorted(stop.work_time for stop in stops[1:-1]) == [1, 6, 6] and stops[-1].arrive == 6 + 13


def test_setup_is_paid_again_on_coming_back():
    orders = [order(name, x, window=(at, at), setup=1) for name, x, at in (("a", 2, 2), ("b", 3, 4), ("c", 2, 6))]
    assert [stop.work_time for stop in stops_of(problem(orders, [van()]))[1:-1]] == [1, 1, 1]


def test_a_short_ride_forbids_the_stop_on_the_way():
    ride = order("ride", 1, drop=Drop(Place(5, 0)), longest_ride=5)
    case = problem([ride, order("x", 3, service=2, window=(2, 50))], [van(end=Place(5, 0))])
    assert best_plan(case).summary.distance == 9
    assert (
        best_plan(dataclasses.replace(case, orders=(replace(ride, longest_ride=6), case.orders[1]))).summary.distance
        == 5
    )
    round_trip = dataclasses.replace(case, vehicles=(van(),))
    assert faults_of(round_trip, van=["ride", "x", "ride"]) == ["van: carries ride for 6.0, over 5.0"]


def test_the_van_waits_at_the_pickup_so_that_the_ride_is_short():
    ride = order("ride", 1, window=(0, 2), drop=Drop(Place(5, 0), (Window(20, 21),)), longest_ride=6)
    _, pickup, between, drop, _ = stops_of(problem([ride, order("x", 3, window=(5, 16))], [van(end=Place(5, 0))]))
    assert (pickup.depart, between.start, drop.arrive) == (14, 16, 20)


def test_the_van_charges_before_a_ride_that_has_no_time_for_it():
    ride = order("ride", 2, drop=Drop(Place(8, 0)), longest_ride=6)
    case = problem(
        [ride], [van(end=None, battery=Battery(10, 5, 1))], [charger("on the way", 4), charger("aside", 1, 1)]
    )
    assert visits(best_plan(case)) == {"van": ["aside", "ride", "ride"]}


def test_a_ride_that_a_driving_break_makes_too_long_is_ruled_out_by_its_limit():
    ride = order("ride", 1, drop=Drop(Place(8, 0)), longest_ride=8)
    reason, detail = left_out(problem([ride], [van(drive_limit=DriveLimit(5, 2))]))["ride"]
    assert reason == "limit"
    assert detail.startswith("its ride may take 8.0")


def test_returns_need_room_after_their_delivery():
    near = order("near", 1, kind="delivery", load=(2,), return_load=(8,))
    far = order("far", 5, kind="delivery", load=(8,), return_load=(1,))
    for case in (problem([near, far], [van(capacity=(10,))]), as_scenario(problem([near, far], [van(capacity=(10,))]))):
        assert [(stop.id, stop.load) for stop in stops_of(case)[:3]] == [
            ("depot", (10,)),
            ("far", (3,)),
            ("near", (9,)),
        ]


@pytest.mark.parametrize(("prize", "served"), [(7.9, False), (8.1, True)])
def test_an_order_is_left_out_where_it_costs_more_than_its_prize(prize, served):
    lost = left_out(problem([order("a", 1), order("b", 5, prize=prize)], [van()]))
    words = "serving it would cost 8.00 more, which its prize of 7.9 does not pay for"
    assert lost == ({} if served else {"b": ("prize", words)})


@pytest.mark.parametrize(("prize", "unserved"), [(9, 5), (11, 0)])
def test_orders_that_pay_for_a_van_only_together_are_served_together(prize, unserved):
    """A van and the 20 there and back cost 50. The far order makes serving all of them a poor start."""
    orders = [order(f"o{number}", 10, prize=prize) for number in range(5)]
    case = problem([*orders, order("far", -90, prize=1)], [van(costs=Costs(30, 1))], objective="money")
    assert best_plan(case).summary.unserved == unserved + 1


def test_a_prize_does_not_send_out_one_more_van_where_vans_rank_first():
    orders = [order("a", 1, load=(1,)), order("b", 1, load=(1,), prize=1000)]
    vans = [van("one", capacity=(1,)), van("two", capacity=(1,))]
    assert "one more vehicle" in left_out(problem(orders, vans))["b"][1]
    assert left_out(problem([replace(each, prize=1000) for each in orders], vans)) == {}


def test_an_optional_order_is_served_for_the_sake_of_one_that_comes_after_it():
    assert left_out(problem([order("key", 9, prize=1), order("door", 1, after=("key",))], [van()])) == {}


def test_a_slow_van_and_a_slow_driver_take_longer():
    stops = stops_of(
        problem([order("a", 3, service=2, setup=1)], [van(pace=2, service_factor=3), van("quick", shift=(0, 1))])
    )
    assert (stops[1].start, stops[1].finish, stops[2].arrive) == (6, 13, 19)


def test_the_limit_on_distance_counts_the_way_to_a_charger():
    case = problem([order("a", 5)], [van(battery=Battery(8, 8, 1), longest_distance=11)], [charger("c", 4, 1)])
    words = "going there and back is 12.0 with charging, and a vehicle that could otherwise serve it may drive 11.0"
    assert left_out(case) == {"a": ("limit", words)}
    assert left_out(dataclasses.replace(case, vehicles=(replace(case.vehicles[0], longest_distance=12),))) == {}


def test_the_reason_names_the_limit_that_comes_nearest():
    vans = [van(name, longest_distance=most) for name, most in (("short", 4), ("long", 9), ("middle", 6))]
    assert left_out(problem([order("a", 5)], vans))["a"][1].endswith("may drive 9.0")
    ride = order("a", 1, drop=Drop(Place(2, 0)))
    assert left_out(problem([ride], [van(most_stops=1)]))["a"][1].endswith("may make only one")


def test_the_limit_on_stops_counts_drop_offs():
    orders = [order("ride", 1, drop=Drop(Place(2, 0))), order("a", 1)]
    case = problem(orders, [van("one", most_stops=2), van("two", most_stops=2)])
    assert sorted(visits(best_plan(case)).values()) == [["a"], ["ride", "ride"]]
    assert faults_of(case, one=["a", "ride", "ride"]) == ["one: makes 3 stops, over its 2"]


def test_a_driving_break_is_taken_on_the_road():
    case = problem([order("a", 10)], [van(drive_limit=DriveLimit(4, 1))])
    stops = stops_of(case)
    breaks = [
        (round(stop.place.x, 6), round(stop.start, 6), round(stop.finish, 6))
        for stop in stops
        if stop.id == DRIVING_BREAK
    ]
    assert breaks == [(4, 4, 5), (8, 9, 10), (8, 14, 15), (4, 19, 20)] and stops[-1].arrive == pytest.approx(24)
    assert faults_of(case, van=["a"]) == ["van: reaches a after 10.0 of driving with no break, over 4.0"]


def test_a_wait_is_used_for_the_break_although_it_is_not_due():
    orders = [order("a", 3, window=(4, 5)), order("b", 9, window=(0, 11))]
    stops = stops_of(problem(orders, [van(shift=(0, 11), end=None, drive_limit=DriveLimit(6, 2))]))
    assert [(stop.id, stop.start) for stop in stops[1:-1]] == [(DRIVING_BREAK, 3), ("a", 5), ("b", 11)]


@pytest.mark.parametrize(("pause", "between", "arrival"), [(3, [], 14), (5, [DRIVING_BREAK], 15)])
def test_a_charging_stop_counts_as_the_break_or_as_part_of_it(pause, between, arrival):
    model = van(end=None, battery=Battery(6, 6, 1), drive_limit=DriveLimit(6, pause))
    stops = stops_of(as_scenario(problem([order("a", 10)], [model], [charger("c", 5)])))
    assert [stop.id for stop in stops[1:-1]] == ["c", *between, "a"] and stops[-2].start == pytest.approx(arrival)


def test_the_days_break_counts_as_part_of_a_driving_break():
    model = van(shift=(0, 13), rest=Break(2, Window(4, 6)), drive_limit=DriveLimit(6, 3))
    assert stops_of(as_scenario(problem([order("a", 5)], [model])))[-1].arrive == 13


def test_balance_moves_as_few_stops_as_it_must():
    """Capacity needs two vans. Unbalanced, one serves the eight in the east. Within 20% of five, it keeps six."""
    orders = [order(f"e{x}", x, load=(1,)) for x in range(1, 9)] + [order(f"w{x}", -x, load=(1,)) for x in (1, 2)]
    case = as_scenario(problem(orders, [van(name, capacity=(8,)) for name in "ABC"]))
    for balance, sizes, distance in (
        (None, [2, 8], 20),
        (Balance("stops"), [4, 6], 24),
        (Balance("stops", 0), [5, 5], 26),
    ):
        plan = best_plan(dataclasses.replace(case, balance=balance))
        assert (sorted(map(len, visits(plan).values())), plan.summary.distance) == (sizes, distance)


@pytest.mark.parametrize("seed", range(6))
def test_balance_by_time_is_as_good_as_any_split_into_shortest_routes(seed):
    rng = Random(seed)
    places = [(rng.randint(-6, 6), rng.randint(-3, 3)) for _ in range(5)]
    orders = [order(f"o{n}", *place, service=rng.choice((0, 1, 9)), load=(1,)) for n, place in enumerate(places)]
    case = as_scenario(problem(orders, [van(name, capacity=(4,)) for name in "AB"]), balance=Balance("time", 0.1))

    def drive(sequence):
        way = [DEPOT, *(each.place for each in sequence), DEPOT]
        distance = sum(case.travel.leg(*leg)[1] for leg in pairwise(way))
        return distance + sum(each.service for each in sequence), distance

    shares = [*combinations(orders, 1), *combinations(orders, 2)]
    halves = [(share, [each for each in orders if each not in share]) for share in shares]
    splits = ([min(map(drive, permutations(half))) for half in both] for both in halves)
    best = min((unevenness(case, [time for time, _ in split]), sum(km for _, km in split)) for split in splits)
    found = rank(case, best_plan(case, 150))
    assert (found.imbalance, found.cost) <= best

"""Searching before a van commits, waiting for more orders, and making room for one that insertion cannot place."""

import dataclasses

import pytest

from tests.support.dispatching import OPTIONS, Office, at, clock, order, scenario, van
from tests.support.planning import planner_for, visits
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import OrderCancelled, OrderPlaced
from voltant.dispatch.policy import Policy
from voltant.model.plan import Route, Stop
from voltant.simulation.day import simulate_day
from voltant.solver.options import Budget


def route(problem, name, *ids):
    stops = (Stop(id, "order", problem.order_by_id[id].place if id in problem.order_by_id else at(0)) for id in ids)
    return Route(name, (Stop("depot", "start", at(0)), *stops, Stop("depot", "end", at(0))))


def test_a_new_order_is_searched_for_before_a_van_sets_off_on_it():
    """Only B may serve `far`, and it gets there in time only if the vans change their first stops."""
    orders = [order("west", -1, window=(20, 25)), order("east", 1, window=(20, 25))]
    office = Office(scenario(orders, [van("A", east=-2), van("B", east=2, skills=frozenset({"cold"}))]), ticks=2)
    assert office.routes == {"A": ["west"], "B": ["east"]}
    office.send(1, OrderPlaced(order("far", -3, window=(26, 28), skills=frozenset({"cold"}))))
    assert office.routes == {"A": ["east"], "B": ["west", "far"]}


def busy_office(count=5, **policy):
    """So many orders have come in and been served, and then one comes with an hour in hand."""
    office = Office(scenario([], [van()]), **policy)
    for number in range(count):
        office.send(8 * number + 1, OrderPlaced(order(f"o{number}", 1, window=(0, 8 * number + 3), service=2)))
    office.send(50, OrderPlaced(order("new", 5, window=(0, 110))))
    return office


def test_while_orders_keep_coming_a_van_with_time_in_hand_waits_and_takes_the_next_one_along():
    office = busy_office()
    assert office.stop("new").start == pytest.approx(clock(95))
    office.send(70, OrderPlaced(order("on the way", 3, window=(0, 80))))
    assert office.routes == {"A": ["on the way", "new"]}


@pytest.mark.parametrize("office", [lambda: busy_office(1), lambda: busy_office(anticipation=0)])
def test_otherwise_it_sets_off_at_once(office):
    assert office().stop("new").start <= clock(55.1)


def test_it_keeps_time_in_hand_for_a_deadline():
    office = busy_office()
    office.send(51, OrderPlaced(order("soon", 3, window=(0, 70))))
    assert clock(60) < office.stop("soon").start <= clock(67) + 1e-6


def test_a_van_that_will_get_more_work_does_not_plan_its_way_home_yet():
    """With `beyond` in the middle, the round trip is shorter, and the way to the last stop longer."""

    def sequence(**policy):
        office = busy_office(**policy)
        office.send(50, OrderCancelled("new"))
        office.send(58, *(OrderPlaced(order(*stop)) for stop in [("left", -1, 1), ("right", 1, 1), ("beyond", 0, 6)]))
        return office.routes["A"]

    assert sequence().index("beyond") == 2
    assert sequence(anticipation=0).index("beyond") == 1


def test_an_order_that_has_changed_vans_three_times_is_left_in_peace():
    def van_of_it(moves):
        orders = [order("it", 10, window=(200, 300)), order("a", -9, vehicle="A"), order("b", -9, vehicle="B")]
        office = Office(scenario(orders, [van("A"), van("B")]))
        first = office.view.orders[0].vehicle
        office.dispatcher.day.orders["it"].moves = moves
        office.send(1, OrderPlaced(order("beside", 11, window=(200, 300), vehicle="AB".replace(first, ""))))
        return office.view.orders[0].vehicle == first

    assert (van_of_it(2), van_of_it(3)) == (False, True)


def test_a_van_that_will_be_needed_anyway_is_used_at_no_price():
    problem = scenario([order("west", -19), order("east", 19)], [van("A", east=-20), van("B", east=20), van("C")])
    planner = planner_for(problem)
    planner.search(Budget(iterations=20))
    assert planner.plan().summary.vehicles == 1
    planner.update(problem, needed=["A", "B", "C"])
    planner.search(Budget(iterations=20))
    assert visits(planner.plan()) == {"A": ["west"], "B": ["east"]}


def test_a_busy_history_sends_vans_out_sooner_and_a_day_with_none_does_not():
    known = [order(f"{side}{n}", side * 20, n, (60, 400), 20) for side in (-1, 1) for n in range(3)]
    busy = [order(f"x{n}", (-1) ** n * 20, n % 3, (100, 400), 20, release=clock(90)) for n in range(40)]
    problem = scenario(known, [van("A", east=-20), van("B", east=20), van("C"), van("D")])
    days = {
        name: simulate_day(problem, Budget(iterations=40), OPTIONS, Policy(ticks=48), history=history).plan.summary
        for name, history in {"quiet": [], "busy": [dataclasses.replace(problem, orders=tuple(busy))]}.items()
    }
    assert (days["quiet"].vehicles, days["busy"].vehicles) == (1, 2)
    assert days["busy"].distance < days["quiet"].distance


@pytest.mark.parametrize(("expected", "vans"), [(0, 1), (20, 2)])
def test_the_mornings_vans_keep_room_for_the_orders_that_usually_come(expected, vans):
    known = [order(f"o{n}", 10, n, window=(0, 400), service=30) for n in range(10)]
    office = Office(scenario(known, [van(name) for name in "ABCD"]), expected_orders=expected)
    assert office.plan.summary.vehicles == vans
    for minutes in (5, 10):
        office.dispatcher.search(Budget(iterations=20))
        office.step(minutes)
    assert office.plan.summary.vehicles == vans


@pytest.mark.parametrize(("calls", "vans"), [(1, 1), (3, 2)])
def test_with_no_past_days_the_first_calls_of_the_morning_make_room(calls, vans):
    known = [order(f"o{n}", 10, n, window=(60, 400), service=30) for n in range(10)]
    office = Office(scenario(known, [van(name) for name in "ABCD"]))
    for number in range(calls):
        office.send(5 + 10 * number, OrderPlaced(order(f"call{number}", 10, number, window=(60, 400), service=1)))
    assert office.plan.summary.vehicles == vans


def test_the_only_van_in_reach_hands_its_orders_over_to_take_an_urgent_one():
    own = [order(f"own{n}", 10 + n, window=(50, 100), service=1) for n in range(15)]
    problem = scenario([*own, order("urgent", 90, window=(0, 45), priority=-1)], [van("A", east=50), van("B")])
    planner = planner_for(problem, [route(problem, "A", *(one.id for one in reversed(own[5:])))])
    assert [left.id for left in planner.plan().unserved] == ["urgent"]
    planner.make_room("urgent")
    assert planner.plan().unserved == ()


def test_a_small_plan_is_soon_searched_out_until_an_order_comes():
    office = Office(scenario([order("a", 5, window=(200, 300)), order("b", 6, window=(200, 300))], [van()]))
    assert not office.dispatcher.exhausted
    office.dispatcher.search(Budget(iterations=110))
    assert office.dispatcher.exhausted
    office.send(1, OrderPlaced(order("c", 7)))
    assert not office.dispatcher.exhausted


def test_setting_up_the_search_is_a_slice_of_its_own_so_that_no_order_waits_behind_both():
    orders = [order(f"o{n}", 7 * n % 40 - 20, 11 * n % 40 - 20) for n in range(16)]
    dispatcher = Dispatcher(scenario(orders, [van("A"), van("B")]), OPTIONS)
    dispatcher.step(clock(0))
    dispatcher.search(Budget(0.05), Budget(60))
    assert dispatcher.planner.steps == 0
    dispatcher.search(Budget(0.05), Budget(60))
    assert dispatcher.planner.steps > 0

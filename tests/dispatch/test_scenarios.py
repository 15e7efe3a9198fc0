"""Planning for several futures, and making room for an order that insertion cannot place."""

import dataclasses

from tests.support.dispatching import OPTIONS, at, clock, order, scenario, van
from tests.support.planning import planner_for, visits
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.planning.consensus import dissent, next_moves
from voltant.dispatch.policy import Policy
from voltant.model.plan import Route, Stop
from voltant.simulation.day import simulate_day
from voltant.solver.options import Budget


def route(problem, name, *ids):
    stops = (Stop(id, "order", problem.order_by_id[id].place if id in problem.order_by_id else at(0)) for id in ids)
    return Route(name, (Stop("depot", "start", at(0)), *stops, Stop("depot", "end", at(0))))


def test_only_real_departures_that_are_near_are_voted_on():
    orders = [order("now", 10), order("soon", 10, window=(15, 60)), order("later", 10, window=(200, 300))]
    vans = [van("A", out=True), van("B", out=True), van("busy", out=True, shift=(30, 480)), van("C"), van("D")]
    problem = scenario(orders, vans)
    routes = [route(problem, "A", "\0stand-in", "soon"), route(problem, "B", "later"), route(problem, "C", "now")]
    moves = next_moves(problem, routes, clock(10))
    assert moves == {("A", "soon"), ("B", None), (None, "now")}
    assert next_moves(problem, [*routes[:2], route(problem, "D", "now")], clock(10)) == moves
    assert dissent(moves, [moves, next_moves(problem, routes, clock(4))]) == 2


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


def test_between_ticks_no_plan_is_changed_for_the_forecast_alone():
    orders = [order(f"o{n}", 7 * n % 40 - 20, 11 * n % 40 - 20, (20 * n, 20 * n + 90)) for n in range(16)]
    policy = Policy(ticks=12, min_saving=0, expected_orders=40)
    dispatcher = Dispatcher(scenario(orders, [van(name) for name in "ABCD"]), OPTIONS, policy)
    between, at_ticks = set(), set()
    dispatcher.step(clock(0))
    for tick in range(5):
        for minutes, causes in ((40 * tick - 20, between), (40 * tick, at_ticks))[not tick :]:
            dispatcher.search(Budget(iterations=60))
            plan = (dispatcher.review if causes is between else dispatcher.step)(clock(minutes))
            causes.update(cause.kind for cause in (plan.causes if plan else ()))
    assert "forecast" in at_ticks - between


def test_the_only_van_in_reach_hands_its_orders_over_to_take_an_urgent_one():
    own = [order(f"own{n}", 10 + n, window=(50, 100), service=1) for n in range(15)]
    problem = scenario([*own, order("urgent", 90, window=(0, 45), priority=-1)], [van("A", east=50), van("B")])
    planner = planner_for(problem, [route(problem, "A", *(one.id for one in reversed(own[5:])))])
    assert [left.id for left in planner.plan().unserved] == ["urgent"]
    planner.make_room("urgent")
    assert planner.plan().unserved == ()


def test_posing_a_future_is_a_slice_of_its_own_so_that_no_order_waits_behind_both():
    orders = [order(f"o{n}", 7 * n % 40 - 20, 11 * n % 40 - 20) for n in range(16)]
    dispatcher = Dispatcher(scenario(orders, [van("A"), van("B")]), OPTIONS)
    dispatcher.step(clock(0))
    dispatcher.search(Budget(0.05), Budget(60))
    assert dispatcher.planner.steps == 0
    dispatcher.search(Budget(0.05), Budget(60))
    assert dispatcher.planner.steps > 0

import dataclasses

import pytest

from tests.support.dispatching import benchmark, clock, order, scenario, van
from voltant.dispatch.planning.forecast import Forecast, is_sampled
from voltant.dispatch.policy import Policy
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.orders import OrderRecord


def day_at(problem, now, **policy):
    day = Day(problem, Policy(anticipation=1, **policy))
    day.orders |= {order.id: OrderRecord(order) for order in problem.orders if order.release <= now}
    return day


def draw(problem, now, history=(), **policy):
    forecast = Forecast(day_at(problem, now, **policy), history, 0)
    forecast.look_ahead(now)
    return forecast.sampled_orders(0, 1.0)


def test_the_orders_seen_tell_roughly_how_many_will_come(tmp_path):
    problem = benchmark(tmp_path, 200)
    now = problem.horizon.closes / 8
    sampled_orders = draw(problem, now)
    assert len(sampled_orders) == pytest.approx(sum(order.release > now for order in problem.orders), rel=0.8)
    assert all(is_sampled(order.id) and now <= order.release <= order.windows[0].opens for order in sampled_orders)


def test_first_stops_that_are_always_known_do_not_hide_what_is_coming():
    first_stops = [order(f"first {n}", n, window=(5, 30)) for n in range(40)]
    later = [order(f"later {n}", n, window=(400, 480)) for n in range(40)]
    arriving = [order(f"new {n}", n, window=(400, 480), release=clock(9 * n + 4)) for n in range(40)]
    sampled_orders = draw(scenario([*first_stops, *later, *arriving], [van()]), clock(90))
    assert len(sampled_orders) == pytest.approx(30, abs=4)


def test_before_any_order_has_come_only_history_or_a_volume_gives_a_forecast(tmp_path):
    problem = benchmark(tmp_path, 40)
    arrivals = [order for order in problem.orders if order.release]
    quiet_day = dataclasses.replace(problem, orders=())
    assert draw(problem, 0) == []
    assert len(draw(problem, 0, expected_orders=7)) == 7
    drawn = draw(problem, 0, [problem, quiet_day])
    assert len(drawn) == round(len(arrivals) / 2)
    assert {order.place for order in drawn} <= {order.place for order in arrivals}

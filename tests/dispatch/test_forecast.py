import dataclasses

import pytest

from tests.support.dispatching import benchmark
from voltant.dispatch.forecast import Forecast, is_stand_in
from voltant.dispatch.policy import Policy
from voltant.dispatch.state import Day


def day_at(problem, now, **policy):
    day = Day(problem, Policy(anticipation=1, **policy))
    day.state.orders |= {order.id: order for order in problem.orders if order.release <= now}
    return day


def test_the_orders_seen_tell_roughly_how_many_will_come(tmp_path):
    problem = benchmark(tmp_path, 200)
    now = problem.horizon.closes / 8
    stand_ins = Forecast(day_at(problem, now), (), 0).stand_ins(now, 1.0)
    assert len(stand_ins) == pytest.approx(sum(order.release > now for order in problem.orders), rel=0.8)
    assert all(is_stand_in(order.id) and now <= order.release <= order.windows[0].opens for order in stand_ins)


def test_before_any_order_has_come_only_history_or_a_volume_gives_a_forecast(tmp_path):
    problem = benchmark(tmp_path, 40)
    arrivals = [order for order in problem.orders if order.release]
    quiet_day = dataclasses.replace(problem, orders=())
    assert Forecast(day_at(problem, 0), (), 0).stand_ins(0, 1.0) == []
    assert len(Forecast(day_at(problem, 0, expected_orders=7), (), 0).stand_ins(0, 1.0)) == 7
    drawn = Forecast(day_at(problem, 0), [problem, quiet_day], 0).stand_ins(0, 1.0)
    assert len(drawn) == round(len(arrivals) / 2)
    assert {order.place for order in drawn} <= {order.place for order in arrivals}

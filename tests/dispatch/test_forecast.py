"""How many orders are expected, and how many vans."""

import dataclasses
from datetime import timedelta

import pytest
from msgspec.structs import replace

from tests.support.dispatching import clock, order, scenario, van
from voltant.dispatch.planning.forecast import Forecast
from voltant.dispatch.planning.workload import vans_kept_busy
from voltant.dispatch.policy import Policy
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.orders import OrderRecord

SATURDAY = scenario([], [van()])


def arriving(minutes, **fields):
    return [order(f"o{n}", 1, release=clock(at), **fields) for n, at in enumerate(minutes)]


def past(days_ago, orders):
    calendar = replace(SATURDAY.calendar, day=SATURDAY.calendar.day - timedelta(days=days_ago))
    return dataclasses.replace(SATURDAY, calendar=calendar, orders=tuple(orders))


def forecast(now, today=(), history=(), **policy):
    day = Day(SATURDAY, Policy(**policy))
    day.orders |= {one.id: OrderRecord(one) for one in today}
    made = Forecast(day, history)
    made.look_ahead(clock(now))
    return made


def test_todays_pace_goes_on_until_it_has_been_silent_for_long():
    steady = forecast(120, arriving(range(6, 121, 6)))
    assert steady.rate(clock(120)) == pytest.approx(10, abs=1)
    assert 3 < steady.rate(clock(200)) < 5
    assert steady.quiet_from(van(), clock(120)) == pytest.approx(clock(225))


@pytest.mark.parametrize("minutes", [[], [30], [30] * 40])
def test_one_order_or_one_sheet_of_them_is_no_pace(minutes):
    assert forecast(31, arriving(minutes)).rate(clock(31)) == 0


def test_a_van_expects_only_what_it_could_serve_from_where_it_is():
    deliveries = forecast(60, arriving(range(6, 61, 6), kind="delivery", load=(5,)))
    assert deliveries.rate(clock(60), van(capacity=(9,)), loading=True) == 9
    assert deliveries.rate(clock(60), van(capacity=(9,))) == 0
    assert deliveries.rate(clock(60), van(capacity=(4,)), loading=True) == 0


def test_past_days_count_by_hour_and_most_on_the_same_weekday():
    history = [past(7, arriving([130] * 14)), past(6, arriving([130] * 7)), past(1, arriving([250] * 7))]
    expected = forecast(0, history=history)
    assert [expected.rate(clock(at)) for at in (0, 120, 240)] == pytest.approx([0, (4 * 14 + 2 * 7) / 7, 1])


def test_a_quiet_morning_lowers_what_past_days_promise_and_a_stated_volume_overrules_them():
    history = [past(7, arriving([30] * 60 + [250] * 20))]
    assert forecast(100, history=history).rate(clock(240)) == pytest.approx(20 * 20 / 80)
    assert forecast(100, history=history, expected_orders=160).rate(clock(240)) == pytest.approx(40)
    assert forecast(0, expected_orders=60).rate(clock(0)) == pytest.approx(10)


def test_the_busiest_spell_says_how_many_vans_a_day_needs():
    rush = arriving([60] * 15, window=(60, 120), service=10)
    assert vans_kept_busy(past(7, rush)) == pytest.approx(2.5)
    assert forecast(0, history=[past(7, rush)]).vans_needed() == 3
    assert forecast(0, rush).vans_needed() == 0

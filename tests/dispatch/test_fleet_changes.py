"""Vans and chargers come, change and go while the day runs."""

from datetime import date

import pytest

from tests.support.dispatching import Office, at, charger, order, scenario, van
from tests.support.office import minutes_of, next_morning, restarted, tell
from voltant.errors import InputError, UnknownIdError


def chargers_of(office):
    return [stop.id for route in office.plan.routes for stop in route.stops if stop.kind == "charger"]


def test_a_van_that_has_not_left_is_gone_at_once_and_its_orders_go_to_others():
    office = Office(scenario([order("a", 5, window=(60, 90), vehicle="A")], [van("A"), van("B")]))
    assert tell(office, 1, "remove", vehicle="A") == ["no longer pinned to A: a"]
    assert office.routes == {"B": ["a"]}
    assert [shown.vehicle.id for shown in office.view.vans] == ["B"]
    assert tell(office, 2, "remove", vehicle="A") == []
    with pytest.raises(UnknownIdError):
        tell(office, 2, "telemetry", vehicle="A", status="ok")
    with pytest.raises(InputError, match="last vehicle"):
        tell(office, 2, "remove", vehicle="B")
    with pytest.raises(InputError, match="a value is needed"):
        tell(office, 3, "vehicle", id="A", capacity=5)
    assert list(next_morning(office).dispatcher.day.vans) == ["B"]


def test_a_van_that_is_out_hands_over_its_goods_takes_nothing_more_and_is_gone_the_next_day():
    orders = [
        order("parcel", 10, window=(20, 40), kind="delivery", load=(1,), vehicle="A"),
        order("collect", 12, window=(60, 200)),
    ]
    office = Office(scenario(orders, [van("A"), van("B", east=-40)]))
    assert office.routes == {"A": ["parcel", "collect"]}
    office.report(minutes_of(office, "parcel") - 9, heading="parcel")
    now = minutes_of(office, "parcel") - 8
    assert tell(office, now, "remove", vehicle="A")[0] == "A is out; it hands over parcel, then goes home"
    assert office.routes == {"A": ["parcel"], "B": ["collect"]}
    tell(office, now, "request", id="next door", lat=at(10).y, lon=at(10).x)
    assert office.routes["A"] == ["parcel"]
    office = restarted(office)
    office.report(now + 13, done="parcel")
    assert (office.states["parcel"], office.routes["A"]) == ("served", [])
    assert [shown.removed for shown in office.view.vans] == [True, False]
    assert list(next_morning(office).dispatcher.day.vans) == ["B"]


def test_a_removed_van_turns_back_from_a_pickup():
    office = Office(scenario([order("a", 30)], [van("A"), van("B", east=-10)]))
    office.report(1, heading="a")
    tell(office, 5, "remove", vehicle="A")
    assert office.routes == {"A": [], "B": ["a"]}


def test_days_off_hold_for_their_days_only():
    office = Office(
        scenario([order("a", 5, window=(60, 90), skills=frozenset("x"))], [van("A", skills=frozenset("x"))])
    )
    tell(office, 1, "off", id="A", days=["2026-03-01", "2026-03-28/2026-03-29"])
    assert office.view.vans[0].days_off == (date(2026, 3, 28), date(2026, 3, 29))
    assert office.routes == {}
    assert "A is off today" in office.plan.unserved[0].detail
    with pytest.raises(InputError, match="A is off today"):
        tell(office, 2, "pin", id="a", vehicle="A")
    tell(office, 3, "off", id="A", days=["2026-03-29"])
    assert office.routes == {"A": ["a"]}
    sunday = next_morning(office)
    tell(sunday, -400, "request", id="b", lat=at(3).y, lon=at(3).x)
    assert sunday.routes == {}
    assert next_morning(sunday).routes == {"A": ["b"]}


@pytest.mark.parametrize("days", [["soon"], ["2026-04-02/2026-04-01"], ["2026-04-01/2036-04-01"]])
def test_days_off_that_cannot_be_are_refused(days):
    with pytest.raises(InputError, match=r"^days: "):
        tell(Office(scenario([], [van()])), 0, "off", id="A", days=days)


def test_a_new_charger_brings_an_order_into_reach_and_stays_for_the_next_day():
    office = Office(scenario([order("far", 60)], [van(charge=80)]))
    assert office.states == {"far": "unserved"}
    tell(office, 1, "charger", id="new", lat=at(50).y, lon=at(50).x, power_kw=120, opens="06:00", closes="20:00")
    assert set(chargers_of(office)) == {"new"}
    (kept,) = next_morning(office).dispatcher.day.chargers().values()
    assert (kept.power, kept.hours[0].closes - kept.hours[0].opens) == (120, 14)


@pytest.mark.parametrize(
    "topic, body", [("remove", {"charger": "S"}), ("charger", {"id": "S", "lat": 2.0, "lon": 10.0})]
)
def test_a_van_is_called_away_from_a_charger_that_goes_or_moves(topic, body):
    office = Office(scenario([order("far", 50)], [van(charge=45)], [charger("S", 30), charger("T", 28, 6)]))
    office.report(0, heading="S")
    tell(office, 5, topic, **body)
    assert set(chargers_of(office)) == {"T"}
    assert office.states == {"far": "planned"}
    left = ["T"] if topic == "remove" else ["S", "T"]
    assert [shown.charger.id for shown in office.view.chargers] == left
    assert "charger_out" not in office.alerts
    assert list(next_morning(office).dispatcher.day.state.chargers) == left


def test_less_power_makes_a_stop_longer_but_beside_a_status_it_counts_for_nothing():
    office = Office(scenario([order("far", 50)], [van(charge=45)], [charger("S", 30)]))
    office.report(0, heading="S")
    quick = office.plan.summary.charging_time
    tell(office, 1, "charger", id="S", status="ok", power_kw=60)
    assert office.dispatcher.day.state.chargers["S"].power == 120
    tell(office, 1, "charger", id="S", power_kw=60)
    assert office.plan.summary.charging_time == pytest.approx(2 * quick, rel=0.01)
    with pytest.raises(InputError, match=r"^status: "):
        tell(office, 1, "charger", id="S")
    with pytest.raises(UnknownIdError):
        tell(office, 1, "charger", id="X", status="out")

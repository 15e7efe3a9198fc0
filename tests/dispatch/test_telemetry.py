"""Real vans: readings that are partial, late, repeated or wrong, and a day that does not go to plan."""

import pytest

from tests.support.dispatching import Office, at, charger, clock, order, scenario, van
from voltant.dispatch.events import ChargerChanged, Reading
from voltant.errors import InputError
from voltant.model.problem import Drop


def three_stops(**fields):
    orders = [order("a", 10, window=(0, 10)), order("b", 20, window=(25, 90)), order("c", 30, window=(95, 200))]
    return Office(scenario(orders, [van(**fields)]))


def test_arrival_and_departure_follow_from_position():
    office = three_stops()
    office.report(5, east=5)
    assert office.view.vans[0].status == "driving"
    office.report(10, east=10)
    assert (office.view.vans[0].status, office.states["a"]) == ("serving", "next")
    office.report(16, east=11)
    assert office.states["a"] == "served"
    assert office.routes == {"A": ["b", "c"]}


def test_done_counts_once_and_an_unknown_stop_is_refused():
    office = three_stops()
    done = Reading("A", clock(15), done="a")
    assert [office.dispatcher.handle(done, clock(15)) for _ in range(2)] == [True, False]
    office.step(15)
    assert office.routes == {"A": ["b", "c"]}
    for reading in (Reading("A", clock(15), done="z"), Reading("Z", clock(15))):
        with pytest.raises(InputError, match="there is no"):
            office.dispatcher.handle(reading, clock(15))


def test_a_repeated_done_is_not_taken_for_the_drop_off():
    office = Office(scenario([order("a", 10, drop=Drop(at(30)))], [van()]))
    office.report(15, done="a")
    office.report(15.1, done="a")
    assert office.states == {"a": "on_board"}
    office.report(36, done="a")
    assert office.states == {"a": "served"}


def test_old_readings_and_impossible_jumps_are_dropped():
    office = three_stops(charge=90)
    office.report(5, east=5, soc=0.85)
    office.send(6, Reading("A", clock(2), at(2), 0.3), Reading("A", clock(6), at(400)))
    shown = office.view.vans[0]
    assert (shown.place, shown.soc, office.view.dropped_readings) == (at(5), pytest.approx(0.84), 1)


def test_a_position_that_persists_is_believed():
    office = three_stops()
    office.report(1, east=400)
    for minute in range(2, 6):
        office.report(minute, east=minute)
    assert office.view.vans[0].place == at(5)


def test_a_silent_van_is_flagged_and_follows_its_plan_until_seen_again():
    office = three_stops(charge=90)
    office.report(2, east=2)
    office.step(45)
    assert "silent" in office.alerts
    assert (office.states["a"], office.view.vans[0].soc) == ("served", pytest.approx(0.7))
    assert "late" in office.report(46, east=4)
    assert "silent" not in office.alerts
    assert office.routes == {"A": ["a", "b", "c"]}


def test_a_late_van_loses_the_stops_that_another_can_save():
    orders = [order("a", 10, window=(0, 12)), order("b", 20, window=(40, 45))]
    office = Office(scenario(orders, [van(), van("B", east=30)]))
    assert office.routes == {"A": ["a", "b"]}
    assert office.report(30, east=1) == ["late"]
    assert office.routes == {"A": ["a"], "B": ["b"]}
    assert (office.stop("a").late * 60, office.stop("b").late) == (pytest.approx(27), 0)
    assert "order a will be 27 min late" in office.alerts["late"]


def test_a_van_that_has_not_left_is_late_and_serves_late_rather_than_never():
    office = Office(scenario([order("a", 10, window=(0, 12))], [van()]))
    assert office.report(30, east=0) == ["late"]
    assert office.stop("a").late * 60 == pytest.approx(28)


def test_a_stop_that_takes_longer_moves_the_rest():
    office = three_stops()
    office.report(10, east=10)
    assert office.report(19, east=10) == ["late"]
    assert office.stop("b").start == pytest.approx(clock(29))


def test_a_stop_done_out_of_turn_leaves_the_skipped_one_open():
    office = three_stops()
    office.report(8, east=8)
    assert "out_of_order" in office.report(12, done="b")
    assert office.routes == {"A": ["a", "c"]}


def test_a_stop_done_by_another_van_is_not_served_again():
    office = Office(scenario([order("a", 10), order("b", 20)], [van(), van("B", east=100)]))
    office.report(5, "B", done="b")
    assert [name for route in office.routes.values() for name in route] == ["a"]


def test_less_charge_than_planned_adds_a_charging_stop():
    office = Office(scenario([order("a", 10, window=(0, 12)), order("b", 30)], [van(charge=90)], [charger("S", 20)]))
    assert office.routes == {"A": ["a", "b"]}
    assert office.report(5, east=5, soc=0.4) == ["low_battery"]
    assert "S" in office.routes["A"]


def test_under_its_reserve_a_van_turns_off_to_the_nearest_charger():
    office = Office(scenario([order("a", 30)], [van(charge=90)], [charger("near", 2), charger("far", 11)]))
    office.report(5, east=5, soc=0.08)
    assert office.routes["A"][0] == "near"
    assert "a" in office.routes["A"]
    assert "low_battery" in office.alerts


def test_with_no_charger_in_reach_an_alert_says_so_and_the_orders_move():
    office = Office(scenario([order("a", 30)], [van(charge=90), van("B", east=90)], [charger("S", 40)]))
    office.report(15, east=15, soc=0.03)
    assert office.alerts["stranded"] == "van A cannot reach any charger"
    assert office.routes == {"B": ["a"]}


def test_pace_and_consumption_are_learned():
    office = Office(scenario([order("a", 30, window=(0, 31)), order("b", 35)], [van(charge=100)], [charger("S", 20)]))
    for km in range(0, 31, 3):
        office.report(km * 1.5, east=km, soc=1 - 0.012 * km)
    assert office.view.vans[0].consumption == pytest.approx(1.19, abs=0.01)
    assert office.view.vans[0].pace == pytest.approx(1.2, abs=0.01)


def test_a_breakdown_moves_open_orders_and_reports_what_is_on_board():
    orders = [order("parcel", 20, kind="delivery", window=(0, 25)), order("pickup", 25)]
    office = Office(scenario(orders, [van(), van("B", east=90)]))
    assert office.report(5, east=5, status="broken") == ["breakdown"]
    assert office.routes == {"B": ["pickup"]}
    assert [entry.id for entry in office.plan.unserved] == ["parcel"]
    assert office.alerts["broken"] == "van A has broken down, with parcel on board"
    assert office.report(9, east=5, status="ok") == ["repaired"]
    assert "parcel" in office.routes["A"]


def test_a_van_on_its_way_to_a_failed_charger_goes_to_another():
    office = Office(scenario([order("a", 40)], [van(charge=45)], [charger("S", 20), charger("T", 20, 5)]))
    assert office.routes["A"][0] == "S"
    assert office.send(10, ChargerChanged("S", False)) == ["charger_out"]
    assert office.routes["A"][0] == "T"


def test_a_van_far_off_its_route_gives_up_its_stop_and_has_used_the_charge_to_get_there():
    office = Office(scenario([order("a", 10, window=(0, 45))], [van(charge=90), van("B", east=22)]))
    assert "late" in office.report(25, east=-20)
    assert office.routes == {"A": [], "B": ["a"]}
    assert office.view.vans[0].soc == pytest.approx(0.7)


def test_a_stop_finished_early_brings_the_next_forward():
    office = Office(scenario([order("a", 10, window=(0, 12), service=30), order("b", 20)], [van()]))
    assert office.report(15, done="a") == ["early"]
    assert office.stop("b").start == pytest.approx(clock(25))


def test_an_early_stop_is_measured_against_its_planned_time():
    office = Office(scenario([order("a", 10), order("b", 20, window=(75, 75), after=("a",))], [van()]))
    office.report(1, done="a")
    assert office.candidate.causes[0].text == "van A finished a 64 min early"

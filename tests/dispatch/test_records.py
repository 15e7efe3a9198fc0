"""What counts as served, on what evidence, and how a record is corrected."""

import pytest
from msgspec.structs import replace

from tests.support.dispatching import Office, at, charger, clock, order, scenario, van
from voltant.dispatch.events import OrderCancelled, OrderChanged, OrderPinned, OrderPlaced, OrderReopened, Reading
from voltant.dispatch.output.record import day_record
from voltant.errors import InputError
from voltant.model.check import evaluate
from voltant.model.problem import Break, Drop, Reload, Window


def two_stops(service=5, **fields):
    orders = [order("a", 4, window=(0, 10), service=service), order("b", 8, window=(0, 200), service=service)]
    return Office(scenario(orders, [van(**fields)]))


# Positions alone.


@pytest.mark.parametrize(("every", "moved"), [(10, 0), (30, 0), (30, 75), (60, 250)])
@pytest.mark.parametrize("gap", [0, 0.06, 0.2])
def test_neighbours_are_each_noticed_once(every, moved, gap):
    orders = [order("a", 4, window=(0, 5)), order("b", 4 + gap, window=(0, 12)), order("c", 9, window=(0, 200))]
    office = Office(scenario(orders, [van()]))
    office.drive([(0, 0), (4, 4), (9, 4), (9 + gap, 4 + gap), (14 + gap, 4 + gap), (17, 7)], every, moved)
    assert office.evidence == {"a": "observed", "b": "observed", "c": None}
    assert office.routes == {"A": ["c"]}


def test_a_neighbour_later_in_the_route_is_not_served_by_a_long_stop_next_door():
    orders = [order("a", 4, window=(0, 5)), order("c", 9, window=(20, 30)), order("b", 4.1, window=(40, 200))]
    office = Office(scenario(orders, [van()]))
    office.drive([(0, 0), (4, 4), (16, 4), (19, 7)])
    assert office.states == {"a": "served", "c": "next", "b": "planned"}


@pytest.mark.parametrize("service", [0, 5])
def test_driving_past_the_next_stop_leaves_it_open(service):
    office = two_stops(service)
    office.drive([(0, 0), (3, 3 + 0.1j), (6, 6 + 0.1j)])
    assert office.states["a"] == "next"


def test_a_stop_that_takes_no_time_is_served_by_coming_to_its_door():
    office = two_stops(service=0)
    office.drive([(0, 0), (6, 6)], every=25)
    assert office.evidence == {"a": "observed", "b": None}


@pytest.mark.parametrize(("minutes", "served"), [(2.25, False), (6, True), (45, False)])
def test_a_halt_at_a_later_stop_serves_it_only_if_it_takes_about_the_service_time(minutes, served):
    office = Office(scenario([order("a", 8, window=(0, 9)), order("b", 4, window=(0, 400))], [van()]))
    assert office.routes == {"A": ["a", "b"]}
    office.drive([(0, 0), (4, 4), (4 + minutes, 4), (6 + minutes, 6)])
    assert (office.states["b"] == "served") == served


def test_one_stray_fix_neither_finishes_a_stop_nor_spoils_it():
    office = two_stops()
    office.drive([(0, 0), (4, 4), (4.5, 4)])
    office.report(4.6, east=4.28)
    assert office.states["a"] == "next"
    office.drive([(4.8, 4), (9, 4), (11, 6)])
    finished = office.view.vans[0].driven[1]
    assert (finished.evidence, finished.arrive, finished.finish) == (
        "observed",
        *[pytest.approx(clock(m), abs=0.005) for m in (4, 9)],
    )


def test_a_van_that_waits_for_the_window_has_not_served_until_then():
    office = Office(scenario([order("a", 4, window=(30, 60))], [van()]))
    office.drive([(0, 0), (4, 4), (33, 4)])
    assert office.states == {"a": "next"}
    office.drive([(33, 4), (38, 4)])
    assert office.evidence == {"a": "observed"}


@pytest.mark.parametrize("said", [{}, {"soc": 0.88}])
def test_a_van_that_gives_only_signs_of_life_stands_there_and_is_late(said):
    office = two_stops(charge=90)
    office.drive([(0, 0), (2, 2)])
    for minute in range(4, 90, 2):
        office.report(minute, **said)
    assert set(office.evidence.values()) == {None}
    assert office.view.vans[0].place == at(2)
    assert "van A is late: it has not moved since 08:02" in [alert.text for alert in office.view.alerts]


@pytest.mark.parametrize("newest_first", [False, True])
def test_fixes_that_come_after_a_long_gap_replace_what_was_assumed(newest_first):
    office = Office(scenario([order("a", 4, window=(0, 10)), order("b", 30)], [van()]))
    office.drive([(0, 0), (1, 1)])
    office.step(25)
    assert office.evidence["a"] == "assumed"
    held = [Reading("A", clock(m / 2), at(min(m / 2, 4) + max(0, m / 2 - 9))) for m in range(3, 51)]
    for batch in [held[-1:], held[:-1]] if newest_first else [held]:
        office.send(25.5, *batch)
        office.step(26)
    assert office.evidence == {"a": "observed", "b": None}


def test_a_van_seen_again_far_along_its_route_keeps_the_stops_before_as_assumed():
    office = Office(scenario([order("a", 4, window=(0, 10)), order("b", 30)], [van()]))
    office.report(1, east=1)
    office.report(25, east=20)
    assert office.evidence == {"a": "assumed", "b": None}


def test_a_late_report_takes_back_the_turn_that_the_van_was_thought_to_have_made():
    office = two_stops()
    office.report(0, heading="a")
    office.send(3, OrderCancelled("b"), OrderChanged(order("a", -4)))
    assert [stop.id for stop in office.view.vans[0].driven] == ["depot", "waypoint"]
    office.send(20, Reading("A", clock(2), done="a"))
    assert [(stop.id, stop.finish) for stop in office.view.vans[0].driven[1:]] == [("a", clock(2))]


def test_a_van_that_drives_away_from_its_next_charger_is_planned_from_where_it_is():
    office = Office(scenario([order("a", 42)], [van(charge=90)], [charger("yard", 0), charger("far", 40, 9)]))
    assert office.routes["A"][0] == "yard"
    office.drive([(0, 0), (12, 12)], every=30)
    assert "yard" not in office.routes["A"] and "far" in office.routes["A"]


def test_once_vans_stray_from_their_times_they_take_a_little_more_charge_than_they_need():
    office = Office(
        scenario([order("first", 20, window=(0, 40)), order("a", 40)], [van(charge=60)], [charger("c", 30)])
    )
    assert office.plan.routes[0].stops[-1].battery == pytest.approx(10)
    office.drive([(0, 0), (10, 5)], every=30)
    assert office.plan.routes[0].stops[-1].battery == pytest.approx(13)


def test_a_van_that_may_be_out_no_longer_is_not_said_to_be_at_the_end_of_its_shift():
    office = Office(scenario([order("a", 40, service=20)], [van(longest_shift=2)]))
    office.report(0, heading="a")
    office.send(5, OrderPlaced(order("far", 70)))
    (unserved,) = office.plan.unserved
    assert unserved.detail.endswith("has to end at 10:00, when the vehicle has been out for as long as it may")


def test_where_a_van_turned_off_is_corrected_by_where_it_sets_off_again():
    office = two_stops()
    office.report(0, heading="a")
    office.send(3, OrderCancelled("a"))
    office.report(5, east=1, heading="b")
    assert (office.view.vans[0].driven[1].distance, office.stop("b").distance) == pytest.approx((1, 7), 1e-4)


# Silence.


def test_a_silent_day_is_assumed_and_nothing_is_on_board_by_assumption():
    office = Office(scenario([order("a", 4, drop=Drop(at(40)))], [van()]))
    office.step(25)
    assert (office.states, office.evidence) == ({"a": "next"}, {"a": "assumed"})
    office.step(600)
    (route,) = day_record(office.dispatcher.day).plan.routes
    assert [stop.evidence for stop in route.stops] == ["assumed"] * 4


def test_confirming_the_first_of_two_assumed_stops_leaves_the_second_assumed():
    office = two_stops()
    office.step(40)
    office.send(40.1, Reading("A", clock(9), done="a"))
    assert office.evidence == {"a": "reported", "b": "assumed"}


@pytest.mark.parametrize("minutes", [1, 60])
def test_the_parcels_of_a_van_that_never_left_go_to_another(minutes):
    vans = [van(), van("B", shift=(0, 470))]
    office = Office(scenario([order("a", 20, kind="delivery", vehicle="A")], vans))
    office.step(minutes)
    office.report(minutes, status="broken")
    assert office.routes == {"B": ["a"]}
    assert office.alerts["broken"] == "van A has broken down"


# A driver's word.


def parcel(east=30):
    return Office(scenario([order("a", 1, service=0, drop=Drop(at(east)))], [van()]))


def test_a_resent_done_is_still_about_the_pickup():
    office = parcel()
    office.report(1, done="a")
    office.report(4, done="a")
    assert office.states == {"a": "on_board"}
    office.report(31, done="a")
    assert office.states == {"a": "served"}


def test_a_resent_done_is_known_by_its_ref_even_when_the_drop_off_is_near():
    office = parcel(east=2)
    for minutes in (1, 4):
        office.report(minutes, done="a", ref="first")
    assert office.states == {"a": "on_board"}


def test_a_late_tap_for_the_pickup_does_not_finish_the_drop_off():
    office = Office(scenario([order("a", 2, drop=Drop(at(5), service=0.1))], [van()]))
    office.drive([(0, 0), (2, 2), (7, 2), (10, 5), (10.5, 5)])
    office.report(10.6, done="a")
    assert (office.states, office.evidence) == ({"a": "on_board"}, {"a": "reported"})


def test_stop_says_which_of_the_two_is_meant():
    office = parcel()
    office.report(2, done="a", stop="drop")
    assert office.states == {"a": "served"}
    assert [stop.evidence for stop in office.view.vans[0].driven[1:]] == ["assumed", "reported"]
    with pytest.raises(InputError, match="stop: a has no stop of the kind charger"):
        office.report(3, done="a", stop="charger")


def test_heading_commits_a_van_and_calls_the_other_off():
    office = Office(scenario([order("a", 10, window=(60, 90))], [van(), van("B", east=40)]))
    assert office.report(5, "B", heading="a") == ["missed_plan"]
    assert office.routes == {"B": ["a"]}
    assert office.states == {"a": "next"}


def test_a_van_that_sets_off_for_a_customer_before_its_charging_stop_was_due_has_not_charged():
    orders = [order("a", 30, window=(120, 130))]
    office = Office(scenario(orders, [van(charge=40)], [charger("c", 5)]))
    assert office.routes["A"][:2] == ["c", "a"]
    office.report(10, heading="a")
    assert "charger" not in [stop.kind for stop in office.view.vans[0].driven]
    assert "c" in office.routes["A"]


@pytest.mark.parametrize("waits", [0, 8])
def test_a_driver_who_announces_each_stop_has_not_served_a_second_job_at_the_door_unannounced(waits):
    orders = [order("a", 4, window=(0, 5)), order("b", 4, window=(5, 300)), order("c", 9, window=(30, 200))]
    office = Office(scenario(orders, [van()]))
    office.report(0, east=0, heading="a")
    office.drive([(0, 0), (4, 4), (9, 4)])
    office.report(9, east=4, done="a")
    office.drive([(9, 4), (9.1 + waits, 4), (12 + waits, 7)])
    assert office.evidence["b"] is None


def test_a_failed_delivery_stays_on_board_and_is_tried_again_once_reopened():
    office = Office(scenario([order("a", 4, kind="delivery", load=(2,), vehicle="A")], [van(), van("B")]))
    assert "failed" in office.report(22, failed="a", note="gate locked")
    assert (office.states["a"], office.alerts["failed"]) == ("failed", "order a failed: gate locked")
    assert office.plan.routes[0].stops[0].load == (2,)
    record = day_record(office.dispatcher.day).plan
    assert [(entry.reason, entry.detail) for entry in record.unserved if entry.id == "a"] == [("failed", "gate locked")]
    with pytest.raises(InputError, match="reopen it first"):
        office.send(23, OrderPinned("a", "B"))
    assert office.send(23, OrderReopened("a")) == ["reopened"]
    assert list(office.routes) == ["A"]
    assert "a" in office.routes["A"]


def test_a_failed_pickup_takes_its_drop_off_with_it():
    office = parcel()
    office.report(1, failed="a")
    assert (office.states, office.routes) == ({"a": "failed"}, {"A": []})


def test_a_pickup_that_is_reported_failed_much_later_takes_its_assumed_drop_off_with_it():
    orders = [order("a", 2, drop=Drop(at(4))), order("b", 6, window=(30, 40))]
    office = Office(scenario(orders, [van()]))
    office.report(7, done="a")
    office.step(34)
    office.report(35, done="b")
    assert (office.states["a"], office.evidence["a"]) == ("served", "assumed")
    office.report(36, failed="a", stop="order")
    assert office.states == {"a": "failed", "b": "served"}
    assert [(entry.id, entry.reason) for entry in day_record(office.dispatcher.day).plan.unserved] == [("a", "failed")]


def test_a_failure_reported_late_corrects_what_was_observed():
    office = two_stops()
    office.drive([(0, 0), (4, 4), (9, 4), (11, 6)])
    office.report(11.1, failed="a", note="nobody in")
    assert (office.states["a"], office.evidence["a"]) == ("failed", "reported")


def test_reopening_takes_back_one_stop_however_often_it_is_sent():
    office = parcel(east=5)
    office.report(1, done="a")
    office.report(6, done="a")
    assert [office.dispatcher.handle(OrderReopened("a"), clock(7)) for _ in range(2)] == [True, False]
    office.step(7)
    assert (office.states, office.routes) == ({"a": "on_board"}, {"A": ["a"]})
    history = [entry.event for entry in office.dispatcher.day.orders["a"].history]
    assert history == ["planned", "on_board", "served", "reopened", "on_board"]


def test_a_driver_who_takes_back_a_tap_is_not_sent_away_from_the_door():
    office = Office(scenario([order("a", 4), order("b", 8), order("c", 12)], [van(end=at(12))]))
    office.report(5, done="a")
    office.step(5.5)
    office.send(5.6, OrderReopened("a"))
    assert office.routes == {"A": ["a", "b", "c"]}


def test_a_reopened_stop_is_not_observed_again_while_the_van_just_stands_there():
    office = Office(scenario([order("a", 4)], [van()]))
    office.drive([(0, 0), (4, 4), (12, 4)])
    office.send(12, OrderReopened("a"))
    office.drive([(12, 4), (40, 4)])
    assert office.evidence == {"a": None}


def test_an_order_with_no_finished_stop_cannot_be_reopened():
    with pytest.raises(InputError, match="no served or failed stop"):
        two_stops().send(1, OrderReopened("a"))


# Home again.


@pytest.mark.parametrize("reload", [None, Reload(at(0), 5 / 60)])
def test_a_van_that_is_back_at_its_depot_goes_out_again(reload):
    office = Office(scenario([order("a", 2, kind="delivery", service=0)], [van(reload=reload)]))
    office.report(2, done="a")
    office.report(4, east=0)
    assert office.view.vans[0].status == "idle"
    office.send(30, OrderPlaced(order("b", 3, kind="delivery", service=0)))
    assert office.stop("b").start == pytest.approx(clock(38 if reload else 33))
    office.report(38 if reload else 33, done="b")
    office.report(41 if reload else 36, east=0)
    record = day_record(office.dispatcher.day)
    assert [stop.kind for stop in record.plan.routes[0].stops] == ["start", "order", "reload", "order", "end"]
    assert evaluate(record.problem, record.plan).faults == []
    assert record.plan.summary.vehicles == 1


@pytest.mark.parametrize("kind", [None, "end", "reload"])
def test_a_van_on_its_way_home_that_is_given_more_work_may_report_the_depot_as_the_plan_names_it(kind):
    office = Office(scenario([order("a", 10, kind="delivery", service=0)], [van()]))
    office.report(10, done="a")
    office.report(12, east=8)
    office.send(13, OrderPlaced(order("b", 3, kind="delivery")))
    assert [(stop.id, stop.kind) for stop in office.plan.routes[0].stops[1:3]] == [("depot", "reload"), ("b", "order")]
    assert office.report(20, done="depot", stop=kind) == ["progress" if kind == "reload" else "early"]
    assert office.routes == {"A": ["b"]}
    assert office.view.vans[0].driven[-1].evidence == "reported"


def test_a_van_that_waits_at_home_for_a_later_trip_is_not_silent():
    office = Office(scenario([order("a", 2, service=0)], [van()]))
    office.report(2, done="a")
    office.report(4, done="depot")
    office.send(5, OrderPlaced(order("b", 30, window=(200, 220))))
    office.step(120)
    assert "silent" not in office.alerts
    office.step(195)
    assert "silent" in office.alerts


def test_a_driven_day_counts_duty_from_when_the_van_left():
    office = Office(scenario([order("a", 10, window=(120, 130))], [van()]))
    assert office.plan.summary.duty_time == pytest.approx(25 / 60)
    office.step(200)
    assert day_record(office.dispatcher.day).plan.summary.duty_time == pytest.approx(25 / 60)


def test_an_order_that_comes_when_every_van_is_off_the_road_says_so():
    office = two_stops()
    office.report(0, status="broken")
    office.send(1, OrderPlaced(order("c", 3)))
    assert {entry.detail for entry in office.plan.unserved} == {"no vehicle is on duty"}


def test_a_second_trip_that_is_called_off_leaves_the_van_at_home():
    office = Office(scenario([order("a", 2, service=0)], [van()]))
    office.report(2, done="a")
    office.report(4, east=0)
    office.send(30, OrderPlaced(order("b", 3, window=(100, 200))))
    office.send(31, OrderCancelled("b"))
    assert office.routes == {}
    assert [stop.kind for stop in office.view.vans[0].driven] == ["start", "order", "end"]


def test_a_van_that_left_before_a_new_delivery_was_given_to_it_has_not_got_it():
    office = Office(scenario([order("a", 20, kind="delivery", window=(30, 300))], [van(), van("B", shift=(0, 400))]))
    (carrier,) = office.routes
    office.report(0, carrier, east=0)
    office.send(5, OrderPlaced(order("b", 21, kind="delivery", window=(30, 300))))
    assert list(office.routes) == [carrier]
    office.send(6, *(Reading(carrier, clock(minute), at(minute - 1)) for minute in (2, 3, 4)))
    assert office.routes[carrier] == ["a"]
    assert sorted(office.routes.values()) == [["a"], ["b"]]


# The office.


def test_amending_the_vehicle_is_pinning():
    vans = [van(), van("B", east=50), van("small", capacity=(1,))]
    office = Office(
        scenario(
            [order("a", 10, load=(2,), vehicle="A"), order("b", 9, window=(200, 300), load=(2,), vehicle="B")], vans
        )
    )
    a, b = (office.dispatcher.day.order(name) for name in "ab")
    with pytest.raises(InputError, match="A has already set off"):
        office.send(2, OrderChanged(replace(a, vehicle="B")))
    for event in (OrderPinned("b", "small"), OrderChanged(replace(b, vehicle="small"))):
        with pytest.raises(InputError, match="small has room for 1, and the order is 2"):
            office.send(2, event)
    office.send(2, OrderChanged(replace(b, vehicle=None)))
    assert office.dispatcher.day.order("b").vehicle is None


def test_a_new_phone_number_changes_no_plan():
    office = two_stops()
    assert office.send(1, OrderChanged(replace(office.dispatcher.day.order("b"), phone="123"))) == []
    assert office.dispatcher.day.order("b").phone == "123"


# Charge.


def test_low_charge_with_two_parcels_on_board_leaves_one_unserved():
    orders = [
        order(name, 0, service=0, window=(0, 2), drop=Drop(at(0, north))) for name, north in (("a", 20), ("b", -20))
    ]
    office = Office(scenario(orders, [van(charge=100, shift=(0, 300))]))
    office.send(0, Reading("A", clock(0), done="a"), Reading("A", clock(0), done="b"))
    office.report(0.5, soc=0.55, status="ok")
    assert sorted(office.states.values()) == ["on_board", "unserved"]
    assert len(office.dispatcher.day.vans["A"].itinerary.cargo) == 2


def test_a_delay_cuts_a_charging_stop_short_at_closing_time():
    closing = charger("S", 30, hours=(Window(0, clock(48)),))
    office = Office(scenario([order("a", 60)], [van(charge=65, end=None)], [closing]))
    assert office.routes == {"A": ["S", "a"]}
    for minute in range(0, 48, 2):
        office.report(minute, east=minute * 30 / 47)
    assert all(stop.finish <= clock(48) + 1e-4 for stop in office.plan.routes[0].stops if stop.kind == "charger")


def test_a_van_that_cannot_reach_the_charger_that_it_is_heading_for_is_stranded():
    office = Office(scenario([order("a", 40)], [van(charge=25)], [charger("c", 12)]))
    office.report(0, east=0, soc=0.25)
    office.report(2, east=2, soc=0.23)
    office.report(4, east=4, soc=0.03)
    assert "stranded" in office.alerts
    assert office.routes == {}


def test_an_order_that_only_a_broken_van_has_the_skills_for_says_so():
    office = Office(scenario([order("a", 4, skills=frozenset("x"))], [van(skills=frozenset("x")), van("B")]))
    office.report(0, status="broken")
    assert office.plan.unserved[0].detail == "it needs the skills of A, which has broken down"


def charging_on_the_way(**fields):
    """The van is at the charger from minute 10, and has to take 45 kWh there, in 22.5 minutes."""
    vehicle = van(charge=25, end=at(60), **fields)
    office = Office(scenario([order("a", 60, window=(0, 110))], [vehicle], [charger("c", 10)]))
    assert office.routes["A"][0] == "c"
    office.report(0, east=0, soc=0.25)
    office.drive([(0, 0), (10, 10)], every=30)
    return office


def test_a_van_that_waits_for_a_plug_has_not_finished_charging():
    office = charging_on_the_way()
    office.report(10.5, east=10, soc=0.15)
    office.drive([(11, 10), (45, 10)], every=30)
    assert [stop.kind for stop in office.view.vans[0].driven] == ["start"]


def test_a_driver_who_stood_at_a_charger_for_a_whole_break_has_had_it():
    office = charging_on_the_way(rest=Break(0.5, Window(clock(0), clock(60))))
    office.drive([(10.5, 10), (42, 10), (50, 18)], every=30)
    assert [stop.id for stop in office.view.vans[0].driven] == ["depot", "c", "break"]
    assert "break" not in office.routes["A"]

"""Links, limits, rides, returns, prizes, balance and traffic in the middle of a day. A km takes a minute."""

import pytest

from tests.support.dispatching import Office, at, charger, clock, order, scenario, van
from voltant.dispatch import events
from voltant.dispatch.office.imports import judge
from voltant.dispatch.office.later_days import day_on
from voltant.dispatch.rollover import next_day
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.formats.rows import order_to_row
from voltant.model.plan import DRIVING_BREAK
from voltant.model.problem import Balance, Break, DriveLimit, Drop, Window
from voltant.wire.codec import convert
from voltant_services.feed import schedule

SETTLED = {"anticipation": 0, "stay_out": False}


def office_of(orders, vans, **fields):
    return Office(scenario(orders, vans, **fields), **SETTLED)


def reasons(office):
    return {entry.id: (entry.reason, entry.detail) for entry in office.plan.unserved}


def minutes(at_time):
    return round(60 * (at_time - 8), 2)


def message(office, topic, body):
    return to_event(convert(topic, body), office.dispatcher.day, office.now)


@pytest.fixture
def two_vans():
    """A has served a, 10 km east, and is on its way to a2. B serves b, 30 km west."""
    orders = [order("a", 10, group="g", vehicle="A"), order("a2", 20, vehicle="A"), order("b", -30, vehicle="B")]
    office = office_of(orders, [van("A"), van("B")])
    office.report(15, done="a")
    return office


@pytest.mark.parametrize("link", [{"after": ("a",)}, {"group": "g"}])
def test_a_served_order_binds_the_van_for_those_linked_to_it(two_vans, link):
    new = order("x", -29, **link)
    assert two_vans.dispatcher.quote(new, clock(16)).vehicle == "A"
    two_vans.send(16, events.OrderPlaced(new))
    assert "x" in two_vans.routes["A"]
    two_vans.report(17, status="broken")
    reason, detail = reasons(two_vans)["x"]
    assert reason == "link" and detail.endswith("a on van A, which takes no more work")


def test_the_reason_names_the_link_when_that_van_has_no_time(two_vans):
    two_vans.send(16, events.OrderPlaced(order("x", -29, window=(0, 45), after=("a",))))
    words = "it comes after a on van A, so no other counts: closes at 08:45"
    assert reasons(two_vans)["x"][1].startswith(words)
    assert two_vans.dispatcher.quote(order("y", -29, window=(0, 45), after=("a",)), clock(16)).detail.startswith(words)


def test_a_failed_order_holds_up_its_followers_and_a_cancelled_one_does_not():
    office = office_of([order("a", 10), order("b", 20, after=("a",)), order("c", 30, after=("b",))], [van()])
    office.report(15, failed="a")
    assert reasons(office) == {
        "b": ("link", "it comes after a, which has failed"),
        "c": ("link", "it comes after b, which is not served"),
    }
    office.send(16, events.OrderCancelled("a"))
    assert office.routes["A"][-2:] == ["b", "c"] and not reasons(office)


@pytest.mark.parametrize(
    ("topic", "body", "words"),
    [
        ("request", {"id": "x", "lat": 0.1, "lon": 10, "after": "zz"}, "after: there is no order 'zz'"),
        ("amend", {"id": "a", "after": "c"}, "would wait for each other: a after c after a"),
        ("amend", {"id": "b", "group": "g"}, "b goes with a on A, not on B"),
        ("pin", {"id": "c", "vehicle": "B"}, "c goes with a on A, not on B"),
    ],
)
def test_a_message_that_contradicts_the_links_is_refused(topic, body, words):
    orders = [order("a", 10, group="g", vehicle="A"), order("b", 5, vehicle="B"), order("c", 20, after=("a",))]
    with pytest.raises(InputError, match=words):
        message(office_of(orders, [van("A"), van("B")]), topic, body)


def test_a_sheet_may_name_a_later_row_and_the_feed_sends_that_one_first():
    office = office_of([order("a", 1)], [van()])
    orders = [order("y", 3, after=("x",), release=9), order("x", 2, release=10), order("z", 2, after=("zz",))]
    asked = convert("import", {"orders": [order_to_row(office.problem, each) for each in orders]})
    verdicts = judge(office.dispatcher, office.problem, asked, lambda name: None, office.now)
    assert [verdict.event is not None for verdict in verdicts] == [True, True, False]
    sent = schedule(scenario(orders[:2], [van()]), 0, repeats=False)
    assert [(when, row["id"]) for when, row in sent] == [(10, "x"), (10, "y")]


def test_a_lock_cannot_leave_out_what_its_orders_come_after():
    office = office_of([order("a", 10, window=(60, 99)), order("b", 20, after=("a",))], [van("A"), van("B")])
    with pytest.raises(InputError, match="serves b without having served a first"):
        office.send(1, events.RouteLocked("B", ("b",)))
    office.send(1, events.RouteLocked("B", ("a",)))
    assert reasons(office) == {"b": ("link", "it comes after a, which is in a locked route")}


def test_an_order_for_tomorrow_may_come_after_one_of_today():
    tomorrow = order("b", 5, window=(24 * 60, 26 * 60), after=("a",))
    office = office_of([order("a", 10), tomorrow], [van()])
    day = office.dispatcher.day
    assert day_on(day, day.date.replace(day=29)).order("b").after == ()
    office.report(15, done="a")
    assert next_day(day, 24).state.orders["b"].order.after == ()


@pytest.mark.parametrize(("limit", "east", "fits"), [("km", 15, True), ("km", 16, False), ("stops", 11, False)])
def test_what_has_been_driven_counts_against_the_limits(limit, east, fits):
    office = office_of([order("a", 10)], [van(longest_distance=30.1) if limit == "km" else van(most_stops=1)])
    office.send(12, events.OrderPlaced(order("x", east)))
    assert {name: reason for name, (reason, _) in reasons(office).items()} == ({} if fits else {"x": "limit"})


def test_the_driving_so_far_brings_the_break_forward():
    office = office_of([order("a", 40)], [van(end=None, drive_limit=DriveLimit(1, 0.5))])
    office.report(45, done="a")
    office.send(45, events.OrderPlaced(order("x", 90)))
    assert (minutes(office.stop(DRIVING_BREAK).start), minutes(office.stop("x").arrive)) == (65, 125)


def test_a_driver_may_take_the_break_a_little_sooner_and_off_the_line():
    office = office_of([order("a", 90)], [van(end=None, drive_limit=DriveLimit(1, 0.5))])
    office.drive([(0, 0), (55, 55 + 1j), (85, 55 + 1j), (90, 60 + 1j)], every=30)
    assert office.routes == {"A": ["a"]} and minutes(office.stop("a").arrive) == pytest.approx(120, abs=3)


def breaks_taken(office):
    stops = (stop for stop in office.view.vans[0].driven if stop.kind == "break")
    return [(stop.id, round(minutes(stop.start)), round(minutes(stop.finish))) for stop in stops]


@pytest.mark.parametrize("reports", [(), ("done",), ("done", "heading")])
@pytest.mark.parametrize(
    ("east", "rule", "name"),
    [
        (45, {"drive_limit": DriveLimit(0.75, 1 / 3)}, DRIVING_BREAK),
        (44.98, {"drive_limit": DriveLimit(0.75, 1 / 3)}, DRIVING_BREAK),  # it is due 20 m past the door
        (45, {"rest": Break(1 / 3, Window(clock(45), clock(52)))}, "break"),
    ],
)
def test_a_driver_who_rests_at_the_last_door_is_not_late_and_owes_no_second_break(east, rule, name, reports):
    orders = [order("a", east, window=(0, 45)), order("b", 55), order("c", 65)]
    office = office_of(orders, [van(end=None, **rule)])
    office.drive([(0, 0), (east, east), (49, east)], every=60)
    if "done" in reports:
        office.report(east + 5, east=east, done="a")
    if "heading" in reports:
        office.report(east + 5, east=east, heading=name)
    causes = {cause for minute in range(51, 71) for cause in office.report(minute, east=45)}
    if "done" in reports:
        office.report(70, east=45, done=name)
    office.drive([(70, 45), (73, 48)], every=60)
    assert causes <= {"progress"}
    assert breaks_taken(office) == [(name, 50, 70)]
    assert office.routes == {"A": ["b", "c"]}


@pytest.mark.parametrize("charge", [70, 50])
@pytest.mark.parametrize(
    ("rule", "name"),
    [
        ({"drive_limit": DriveLimit(0.75, 1 / 3)}, DRIVING_BREAK),
        ({"rest": Break(1 / 3, Window(clock(30), clock(50)))}, "break"),
    ],
)
def test_a_driver_who_stays_at_the_charger_to_finish_the_break_is_not_late(rule, name, charge):
    """Charging takes 5 or 15 of its 20 minutes."""
    office = office_of([order("a", 70)], [van(charge=charge, end=None, **rule)], chargers=[charger("S", 40)])
    office.drive([(0, 0), (40, 40)], every=60)
    causes = {cause for minute in range(41, 61) for cause in office.report(minute, east=40)}
    office.drive([(60, 40), (63, 43)], every=60)
    assert "late" not in causes
    assert breaks_taken(office) == [(name, 40, 60)]


@pytest.mark.parametrize(("stays", "served"), [(69, None), (78, "observed")])
def test_an_order_at_the_door_of_a_break_is_not_served_during_it(stays, served):
    orders = [order("a", 45, window=(0, 45)), order("next door", 45, window=(60, 75)), order("c", 65)]
    office = office_of(orders, [van(end=None, rest=Break(1 / 3, Window(clock(45), clock(52))))])
    office.drive([(0, 0), (45, 45), (stays, 45)], every=30)
    assert office.evidence["next door"] == served


def test_a_driver_who_goes_on_past_a_break_is_given_time_to_pull_in_and_is_not_sent_back():
    """80 minutes of driving and a break of 20, wherever that is taken."""
    office = office_of([order("a", 80)], [van(end=None, drive_limit=DriveLimit(0.75, 1 / 3))])
    office.drive([(0, 0), (45, 45)], every=60)
    causes = [cause for minute in range(46, 56) for cause in office.report(minute, east=minute)]
    assert causes == ["out_of_order"]
    assert minutes(office.stop(DRIVING_BREAK).start) == pytest.approx(47 + 10, abs=0.1)
    office.drive([(56, 56), (59, 59), (79, 59), (82, 62)], every=30)
    assert office.routes == {"A": ["a"]} and minutes(office.stop("a").arrive) == pytest.approx(100, abs=1)


def test_a_parcel_on_board_keeps_what_is_left_of_its_ride():
    """It left its pickup after 15 minutes, so the 5 minutes at x, which is on the way, would make its ride 35."""
    ride = order("ride", 10, drop=Drop(at(40)), longest_ride=33 / 60)
    office = office_of([ride, order("y", 15, service=0)], [van(end=at(40))])
    office.report(15, done="ride")
    office.report(20, done="y")
    office.send(20, events.OrderPlaced(order("x", 30)))
    assert office.routes == {"A": ["ride", "x"]}


def test_returns_that_are_on_board_take_room():
    office = office_of([order("a", 10, kind="delivery", load=(1,), return_load=(8,))], [van(capacity=(10,))])
    new = [order(name, 9, window=(0, 20), load=(load,)) for name, load in (("x", 3), ("y", 2))]
    office.send(12, *map(events.OrderPlaced, new))
    assert reasons(office).keys() == {"x"} and office.stop("y").load == (10,)


def test_a_van_that_has_not_moved_is_still_set_up():
    office = office_of([order("a", 10, setup=0.5)], [van()])
    office.send(20, events.OrderPlaced(order("x", 10, setup=0.5)))
    assert minutes(office.stop("x").finish) == 50


def test_an_optional_order_is_taken_if_it_pays_and_then_kept():
    office = office_of([order("a", 10), order("b", 20)], [van()])
    office.send(1, events.OrderPlaced(order("x", 22, prize=5)), events.OrderPlaced(order("y", 40, prize=5)))
    assert reasons(office)["y"][0] == "prize"
    office.send(2, events.OrderCancelled("b"))
    assert "x" in office.routes["A"]


def test_work_that_is_done_counts_for_balance():
    """A has made three stops and B has one to make, so B gets the new order although A is beside it."""
    done = [order(f"a{east}", east, vehicle="A", window=(7 * east - 7, 7 * east)) for east in (1, 2, 3)]
    office = office_of([*done, order("b", -30, vehicle="B")], [van("A"), van("B")], balance=Balance("stops"))
    for east in (1, 2, 3):
        office.report(7 * east, done=f"a{east}")
    office.send(21, events.OrderPlaced(order("x", 4)))
    assert "x" in office.routes["B"]


def test_estimates_and_quotes_know_the_traffic():
    office = office_of([order("a", 30, window=(0, 60))], [van(shift=(0, 200))], traffic=((8.25, 0.5),))
    assert minutes(office.stop("a").arrive) == 45
    office.drive([(0, 0), (10, 0), (11, 1)], every=30)
    assert minutes(office.stop("a").arrive) == pytest.approx(65, abs=2)
    quote = office.dispatcher.quote(order("x", 35), office.now)
    assert quote.arrive - office.stop("a").finish == pytest.approx(10 / 60, abs=0.01)

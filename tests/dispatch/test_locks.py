"""The dispatcher's last word: a locked route, its preview, and its undoing."""

import pytest

from tests.support.dispatching import Office, at, charger, clock, order, scenario, van
from tests.support.office import restarted, tell
from voltant.dispatch.events import OrderPlaced, RouteLocked
from voltant.dispatch.office.preview import preview
from voltant.errors import InputError, UnknownIdError
from voltant.model.problem import Break, Drop, Reload, Window
from voltant.solver.options import Budget

LATER = (60, 400)


def three_in_a_row(**policy):
    orders = [order(name, east, window=LATER) for name, east in (("a", 5), ("b", 10), ("c", 15))]
    return Office(scenario(orders, [van("A"), van("B", east=-1)]), **policy)


def previewed(office, vehicle, *orders):
    return preview(office.dispatcher, RouteLocked(vehicle, orders), office.now)


def test_a_poor_sequence_holds_through_search_new_orders_and_a_restart_until_it_is_freed():
    office = three_in_a_row(min_saving=0)
    tell(office, 1, "route", id="B", orders=["c", "a", "b"])
    tell(office, 2, "request", id="d", lat=at(6).y, lon=at(6).x, earliest="09:00")
    office = restarted(office)
    office.dispatcher.search(Budget(iterations=20))
    office.step(6)
    assert office.routes == {"B": ["c", "a", "b"], "A": ["d"]}
    assert [shown.locked for shown in office.view.vans] == [(), ("c", "a", "b")]
    with pytest.raises(InputError, match="locked"):
        tell(office, 7, "pin", id="d", vehicle="B")
    tell(office, 7, "route", id="B", orders=[])
    office.dispatcher.search(Budget(iterations=20))
    office.step(11)
    assert office.plan.summary.distance == pytest.approx(30, abs=0.01)


def test_a_lock_passes_over_finished_stops_and_ends_with_its_last():
    office = three_in_a_row()
    tell(office, 1, "route", id="A", orders=["b", "a"])
    office.report(70, done="b")
    assert tell(office, 70, "route", id="A", orders=["b", "a"]) == []
    assert office.view.vans[0].locked == ("a",)
    office.report(80, done="a")
    tell(office, 81, "request", id="d", lat=at(4).y, lon=at(4).x, vehicle="A")
    assert "d" in office.routes["A"]


def test_a_locked_route_may_be_late_and_the_preview_says_so_without_changing_anything():
    office = Office(scenario([order("a", 5, window=(20, 25)), order("b", 20, window=(60, 90))], [van("A")]))
    saved = office.dispatcher.save()
    shown = previewed(office, "A", "b", "a")
    assert office.dispatcher.save() == saved
    assert [(stop.id, round(60 * stop.late)) for stop in shown.late] == [("a", 60 + 5 + 15 - 25)]
    assert shown.added_distance == pytest.approx(0, abs=1e-3)
    tell(office, 0, "route", id="A", orders=["b", "a"])
    assert office.stop("a").late == pytest.approx(shown.late[0].late, abs=1e-5)
    assert [stop["id"] for stop in shown.routes[0]["stops"]] == ["depot", "b", "a", "depot"]


def test_a_move_to_another_van_is_priced_and_its_undo_puts_routes_and_locks_back():
    office = three_in_a_row()
    tell(office, 0, "route", id="A", orders=["c", "a", "b"])
    shown = previewed(office, "B", "a")
    assert shown.added_distance == pytest.approx(30 + 12 - 40, abs=0.01)
    assert any("order a moved from van A to van B" in text for text in shown.sentences)
    tell(office, 0, "route", id="B", orders=["a"])
    assert office.routes == {"A": ["c", "b"], "B": ["a"]}
    for step in shown.undo:
        tell(office, 0, "route", id=step.id, orders=step.orders)
    assert office.routes == {"A": ["c", "a", "b"]}
    assert [shown.locked for shown in office.view.vans] == [("c", "a", "b"), ()]


def test_charging_the_break_and_reloads_are_fitted_into_the_sequence():
    orders = [order(name, east, kind="delivery", load=(2,)) for name, east in (("a", 40), ("b", 10), ("c", 45))]
    terms = {"capacity": (4,), "reload": Reload(at(0), 0.1), "rest": Break(0.5, Window(clock(60), clock(120)))}
    office = Office(scenario(orders, [van(charge=70, **terms)], [charger("S", 20)]))
    tell(office, 0, "route", id="A", orders=["b", "c", "a"])
    assert [name for name in office.routes["A"] if name not in ("S", "break")] == ["b", "c", "reload", "a"]
    assert {"S", "break"} <= set(office.routes["A"])


def test_two_locked_vans_and_a_free_one_share_a_plug():
    orders = [order(name, 50, vehicle=name.upper()) for name in "abc"]
    office = Office(scenario(orders, [van(name, charge=45) for name in "ABC"], [charger("S", 30, plugs=1)]))
    tell(office, 0, "route", id="C", orders=["c"])
    tell(office, 0, "route", id="B", orders=["b"])
    assert not office.plan.unserved  # and every plan has passed the evaluator's count of plugs


def test_a_second_mention_is_the_drop_off():
    orders = [order("a", 5, drop=Drop(at(9)), window=LATER), order("b", 7, drop=Drop(at(3)), window=LATER)]
    office = Office(scenario(orders, [van()]))
    tell(office, 0, "route", id="A", orders=["b", "a", "b"])
    stops = [(stop.id, stop.kind) for stop in office.plan.routes[0].stops[1:-1]]
    assert stops == [("b", "order"), ("a", "order"), ("a", "drop"), ("b", "drop")]


def test_what_a_van_has_on_board_or_has_set_off_for_stays_its_own():
    orders = [order(name, east, kind="delivery") for name, east in (("a", 5), ("b", 10), ("c", 15))]
    office = Office(scenario(orders, [van("A"), van("B", east=-1)]))
    first, second, third = office.routes["A"]
    office.report(1, heading=first)
    assert previewed(office, "B", second).faults == [f"order {second} is on board A"]
    assert tell(office, 1, "route", id="A", orders=[third]) == [
        f"A has set off for {first}, and serves that first",
        f"A also has {second} on board, which it hands over last",
    ]
    assert office.routes["A"] == [first, third, second]


def test_a_van_that_is_only_assumed_to_have_set_off_gives_way_but_keeps_its_goods():
    orders = [order("a", 20, window=(0, 25)), order("b", 30), order("parcel", 40, kind="delivery")]
    office = Office(scenario(orders, [van("A"), van("B", east=-1)]))
    office.step(8)
    assert (office.states["a"], office.routes["A"][0]) == ("next", "a")
    assert previewed(office, "B", "parcel").faults == ["order parcel is assumed to be on board A"]
    assert tell(office, 8, "route", id="B", orders=["a"]) == ["A is assumed to be on its way to a, and is called away"]
    office.step(10)
    reverse = office.routes["A"][::-1]
    tell(office, 10, "route", id="A", orders=reverse)
    assert office.routes == {"A": reverse, "B": ["a"]}


@pytest.mark.parametrize(
    "orders, fault",
    [
        (["heavy", "heavier"], "carrying 7, with room for 5"),
        (["cold"], "cold needs fridge"),
        (["far"], "cannot serve far, because of its charge"),
        (["heavy", "heavy"], "listed 2 times"),
    ],
)
def test_a_sequence_that_cannot_be_driven_is_refused_with_its_cause(orders, fault):
    known = [order("heavy", 1, load=(3,)), order("heavier", 2, load=(4,)), order("far", 70)]
    office = Office(scenario([*known, order("cold", 3, skills=frozenset(["fridge"]))], [van(charge=90, capacity=(5,))]))
    shown = previewed(office, "A", *orders)
    assert not shown.feasible and fault in shown.faults[0]
    with pytest.raises(InputError, match=fault):
        tell(office, 0, "route", id="A", orders=orders)
    with pytest.raises(UnknownIdError):
        previewed(office, "A", "nothing")


def test_an_order_that_only_a_locked_van_could_take_says_so():
    orders = [order("a", 5, window=LATER), order("cold", 6, window=LATER, skills=frozenset("x"))]
    office = Office(scenario(orders, [van("A", skills=frozenset("x")), van("B")]))
    (entry,) = previewed(office, "A", "a").unserved
    assert (entry.id, entry.detail) == ("cold", "no other van can take it, and the route of van A is locked")


@pytest.mark.parametrize(("closes", "would_help"), [(30, True), (8, False)])
def test_a_reason_names_a_lock_only_if_that_van_could_be_in_time(closes, would_help):
    office = Office(scenario([order("a", 5, window=LATER)], [van("A"), van("B", east=-60)]))
    tell(office, 0, "route", id="A", orders=["a"])
    office.send(1, OrderPlaced(order("soon", 10, window=(0, closes))))
    (entry,) = office.plan.unserved
    assert entry.detail.endswith("the route of van A is locked") == would_help


def test_a_breakdown_lifts_the_lock_and_an_order_that_no_longer_fits_goes_to_another_van():
    office = Office(scenario([order(n, 5, window=LATER, load=(2,)) for n in "ab"], [van("A", capacity=(5,)), van("B")]))
    tell(office, 0, "route", id="A", orders=["a", "b"])
    tell(office, 1, "amend", id="b", load=9)
    assert office.routes == {"A": ["a"], "B": ["b"]}
    assert office.view.vans[0].locked == ("a",)
    office.report(2, status="broken")
    office.report(3, status="ok")
    assert sorted(office.routes["B"]) == ["a", "b"]

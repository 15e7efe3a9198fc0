"""Orders and vans that come, change and go."""

from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.dispatching import BRIEF, Desk, at, charger, clock, order, scenario, van
from voltant.dispatch.changes import describe
from voltant.dispatch.events import OrderCancelled, OrderChanged, OrderPinned, OrderPlaced, VehicleChanged
from voltant.errors import InputError
from voltant.model.problem import Reload, Window


def test_a_van_that_has_set_off_is_not_diverted():
    desk = Desk(scenario([order("far", 30)], [van()]))
    desk.send(1, OrderPlaced(order("near", 5)))
    assert desk.routes == {"A": ["far", "near"]}


def test_a_waiting_van_can_still_be_sent_elsewhere_unless_frozen():
    for freeze, sequence in [(0, ["near", "far"]), (30, ["far", "near"])]:
        desk = Desk(scenario([order("far", 30, window=(60, 65))], [van()]), freeze_minutes=freeze)
        desk.send(10, OrderPlaced(order("near", 5, 5, window=(0, 20) if not freeze else (0, 200))))
        assert desk.routes == {"A": sequence}
    assert not desk.dispatcher.quote(order("soon", 5, window=(0, 20)), desk.now).feasible


def test_an_order_counts_once_and_a_cancelled_one_does_not_come_back():
    desk = Desk(scenario([order("a", 30, window=(100, 200))], [van()]))
    events = [OrderPlaced(order("b", 5)), OrderCancelled("b")]
    assert [desk.dispatcher.handle(event, clock(1)) for event in events * 2] == [True, True, False, False]
    desk.step(1)
    assert desk.routes == {"A": ["a"]}


def test_a_planned_order_gives_way_only_to_a_higher_priority():
    desk = Desk(scenario([order("first", 30, window=(60, 61), load=(2,))], [van(capacity=(2,))]))
    desk.send(1, *(OrderPlaced(order(name, 1, window=(60, 90), load=(1,))) for name in "xy"))
    desk.dispatcher.search(BRIEF)
    desk.step(5)
    assert desk.routes == {"A": ["first"]}
    desk.send(6, OrderPlaced(order("urgent", 1, window=(60, 90), load=(2,), priority=1)))
    assert desk.routes == {"A": ["urgent"]}


def test_a_quote_is_what_then_happens_and_changes_nothing():
    desk = Desk(scenario([order("a", 10, window=(0, 15))], [van()]))
    saved, wanted = desk.dispatcher.save(), order("b", 25)
    quote = desk.dispatcher.quote(wanted, clock(2))
    refusal = desk.dispatcher.quote(order("c", 90, window=(0, 30)), clock(2))
    assert desk.dispatcher.save() == saved
    assert (refusal.feasible, refusal.reason) == (False, "window")
    desk.send(2, OrderPlaced(wanted))
    assert (quote.vehicle, quote.arrive, quote.added_distance) == ("A", desk.stop("b").arrive, pytest.approx(30))


def test_a_pin_moves_an_order_and_the_log_says_so():
    desk = Desk(scenario([order("a", 10, window=(200, 300))], [van(), van("B", east=90)]))
    before = desk.candidate
    desk.send(1, OrderPinned("a", "B"))
    change = describe(desk.problem, before, desk.candidate)
    assert change.sentences == ("order a moved from van A to van B: order a was pinned to van B",)
    assert (change.reassigned, change.after.distance) == (1, pytest.approx(160))
    assert describe(desk.problem, desk.candidate, desk.candidate) is None


def test_what_cannot_be_done_is_refused():
    desk = Desk(scenario([order("a", 10, window=(0, 15)), order("b", 20)], [van(), van("B", east=90)]))
    desk.report(15, done="a")
    desk.step(17)
    for event, cause in [
        (OrderCancelled("a"), "already been served"),
        (OrderCancelled("z"), "no order z"),
        (OrderPinned("b", "B"), "already set off"),
        (OrderPinned("b", "Z"), "no vehicle Z"),
    ]:
        with pytest.raises(InputError, match=cause):
            desk.dispatcher.handle(event, clock(17))


def test_an_order_that_moves_turns_the_van_that_was_on_its_way():
    desk = Desk(scenario([order("a", 30)], [van()]))
    desk.send(10, OrderChanged(order("a", 10, 8)))
    assert (desk.stop("a").place, desk.stop("a").arrive) == (at(10, 8), pytest.approx(clock(18)))


def test_a_van_that_joins_takes_what_was_unserved_and_gives_it_up_with_its_shift():
    desk = Desk(scenario([order("a", 10, window=(100, 200), skills=frozenset({"lift"}))], [van()]))
    assert desk.plan.unserved[0].reason == "skills"
    joiner = van("B", skills=frozenset({"lift"}))
    assert desk.send(1, VehicleChanged(joiner)) == ["vehicle_joined"]
    assert desk.routes == {"B": ["a"]}
    desk.send(2, VehicleChanged(replace(joiner, id="C")), VehicleChanged(replace(joiner, shift=Window(8, 9))))
    assert desk.routes == {"C": ["a"]}


def test_a_delivery_ordered_in_mid_day_needs_a_van_that_has_yet_to_load():
    def routes(*vans):
        desk = Desk(scenario([order("a", 10, vehicle="A")], vans))
        desk.send(5, OrderPlaced(order("parcel", 11, kind="delivery")))
        return desk.routes

    assert routes(van()) == {"A": ["a"]}
    assert routes(van(), van("B")) == {"A": ["a"], "B": ["parcel"]}
    assert routes(van(reload=Reload(at(0)))) == {"A": ["a", "reload", "parcel"]}


def test_an_idle_van_charges_only_when_more_orders_are_expected():
    def charged(expected):
        problem = scenario(
            [order("a", 10, window=(0, 15)), order("z", 11, window=(400, 420))], [van(charge=40)], [charger("S", 10, 1)]
        )
        desk = Desk(problem, expected_orders=expected)
        desk.send(12, OrderPlaced(order("y", 11, window=(400, 420))))
        return "S" in desk.routes["A"]

    assert (charged(0), charged(10)) == (False, True)


def test_the_next_day_takes_waiting_and_open_orders_across_a_change_of_the_clocks():
    orders = [order("missed", 90, window=(0, 5)), order("open", 900), order("served", 1)]
    desk = Desk(scenario(orders, [van()]))
    tomorrow = replace(order("later", 5), windows=(Window(33, 34),))  # the night is an hour short
    assert desk.send(1, OrderPlaced(tomorrow)) == []
    desk.step(500)
    assert desk.states["later"] == "waiting"
    assert desk.dispatcher.finished(desk.now)
    problem, given_up = desk.dispatcher.next_day()
    assert (problem.calendar.day, problem.vehicles[0].shift) == (date(2026, 3, 29), Window(7, 15))
    assert [order.id for order in problem.orders] == ["open", "later"]
    assert problem.show_time(problem.orders[1].windows[0].opens) == "10:00"
    assert [entry.id for entry in given_up] == ["missed"]

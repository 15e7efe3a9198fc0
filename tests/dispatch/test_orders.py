"""Orders and vans that come, change and go."""

from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.dispatching import BRIEF, Office, at, charger, clock, order, scenario, van
from voltant.dispatch.events import OrderCancelled, OrderChanged, OrderPinned, OrderPlaced, VehicleChanged
from voltant.dispatch.output.changes import describe
from voltant.dispatch.output.sentences import tell
from voltant.dispatch.rollover import next_day
from voltant.errors import InputError
from voltant.model.problem import Reload, Window


def test_a_van_that_has_set_off_is_not_diverted():
    office = Office(scenario([order("far", 30)], [van()]))
    office.send(1, OrderPlaced(order("near", 5)))
    assert office.routes == {"A": ["far", "near"]}


def test_a_waiting_van_can_still_be_sent_elsewhere_unless_frozen():
    for freeze, sequence in [(0, ["near", "far"]), (30, ["far", "near"])]:
        office = Office(scenario([order("far", 30, window=(60, 65))], [van()]), freeze_minutes=freeze)
        office.send(10, OrderPlaced(order("near", 5, 5, window=(0, 20) if not freeze else (0, 200))))
        assert office.routes == {"A": sequence}
    assert not office.dispatcher.quote(order("soon", 5, window=(0, 20)), office.now).feasible


def test_an_order_counts_once_and_a_cancelled_one_does_not_come_back():
    office = Office(scenario([order("a", 30, window=(100, 200))], [van()]))
    events = [OrderPlaced(order("b", 5)), OrderCancelled("b")]
    assert [office.dispatcher.handle(event, clock(1)) for event in events * 2] == [True, True, False, False]
    office.step(1)
    assert office.routes == {"A": ["a"]}


def test_a_planned_order_gives_way_only_to_a_higher_priority():
    office = Office(scenario([order("first", 30, window=(60, 61), load=(2,))], [van(capacity=(2,))]))
    office.send(1, *(OrderPlaced(order(name, 1, window=(60, 90), load=(1,))) for name in "xy"))
    office.dispatcher.search(BRIEF)
    office.step(5)
    assert office.routes == {"A": ["first"]}
    office.send(6, OrderPlaced(order("urgent", 1, window=(60, 90), load=(2,), priority=1)))
    assert office.routes == {"A": ["urgent"]}


def test_a_quote_is_what_then_happens_and_changes_nothing():
    office = Office(scenario([order("a", 10, window=(0, 15))], [van()]))
    saved, wanted = office.dispatcher.save(), order("b", 25)
    quote = office.dispatcher.quote(wanted, clock(2))
    refusal = office.dispatcher.quote(order("c", 90, window=(0, 30)), clock(2))
    assert office.dispatcher.save() == saved
    assert (refusal.feasible, refusal.reason) == (False, "window")
    office.send(2, OrderPlaced(wanted))
    assert (quote.vehicle, quote.arrive, quote.added_distance) == ("A", office.stop("b").arrive, pytest.approx(30))


def test_a_pin_moves_an_order_and_the_log_says_so():
    office = Office(scenario([order("a", 10, window=(200, 300))], [van(), van("B", east=90)]))
    before = office.candidate
    office.send(1, OrderPinned("a", "B"))
    change = describe(office.problem, before, office.candidate)
    assert tell(office.problem, change).sentences == [
        "order a was pinned to van B: 140.0 km more",
        "order a moved from van A to van B for 11:20",
    ]
    assert (len(change.reassigned_orders), change.after.distance) == (1, pytest.approx(160))
    assert describe(office.problem, office.candidate, office.candidate) is None


def test_what_cannot_be_done_is_refused():
    office = Office(scenario([order("a", 10, window=(0, 15)), order("b", 20)], [van(), van("B", east=90)]))
    office.report(15, done="a")
    office.step(17)
    for event, cause in [
        (OrderCancelled("a"), "already been served"),
        (OrderCancelled("z"), "no order z"),
        (OrderPinned("b", "B"), "already set off"),
        (OrderPinned("b", "Z"), "no vehicle Z"),
    ]:
        with pytest.raises(InputError, match=cause):
            office.dispatcher.handle(event, clock(17))


def test_an_order_that_moves_turns_the_van_that_was_on_its_way():
    office = Office(scenario([order("a", 30)], [van()]))
    office.send(10, OrderChanged(order("a", 10, 8)))
    assert (office.stop("a").place, office.stop("a").arrive) == (at(10, 8), pytest.approx(clock(18)))


def test_a_van_that_joins_takes_what_was_unserved_and_gives_it_up_with_its_shift():
    office = Office(scenario([order("a", 10, window=(100, 200), skills=frozenset({"lift"}))], [van()]))
    assert office.plan.unserved[0].reason == "skills"
    joiner = van("B", skills=frozenset({"lift"}))
    assert office.send(1, VehicleChanged(joiner)) == ["vehicle_joined"]
    assert office.routes == {"B": ["a"]}
    office.send(2, VehicleChanged(replace(joiner, id="C")), VehicleChanged(replace(joiner, shift=Window(8, 9))))
    assert office.routes == {"C": ["a"]}


def test_a_delivery_ordered_in_mid_day_needs_a_van_that_has_yet_to_load():
    def routes(*vans):
        office = Office(scenario([order("a", 10, vehicle="A")], vans))
        office.send(5, OrderPlaced(order("parcel", 11, kind="delivery")))
        return office.routes

    assert routes(van()) == {"A": ["a"]}
    assert routes(van(), van("B")) == {"A": ["a"], "B": ["parcel"]}
    assert routes(van(reload=Reload(at(0)))) == {"A": ["a", "reload", "parcel"]}


def test_an_idle_van_charges_only_when_more_orders_are_expected():
    def charged(expected):
        problem = scenario(
            [order("a", 10, window=(0, 15)), order("z", 11, window=(400, 420))], [van(charge=40)], [charger("S", 10, 1)]
        )
        office = Office(problem, expected_orders=expected)
        office.send(12, OrderPinned("z", "A"))
        return "S" in office.routes["A"]

    assert (charged(0), charged(10)) == (False, True)


def test_the_next_day_takes_waiting_and_open_orders_across_a_change_of_the_clocks():
    orders = [order("missed", 90, window=(0, 5)), order("open", 900), order("served", 1)]
    office = Office(scenario(orders, [van()]))
    tomorrow = replace(order("later", 5), windows=(Window(33, 34),))  # the night is an hour short
    assert office.send(1, OrderPlaced(tomorrow)) == []
    office.step(550)
    assert office.states["later"] == "waiting"
    assert office.dispatcher.finished(office.now)
    problem, _, given_up = next_day(office.dispatcher.day, 24)
    assert (problem.calendar.day, problem.vehicles[0].shift) == (date(2026, 3, 29), Window(7, 15))
    assert [order.id for order in problem.orders] == ["open", "later"]
    assert problem.show_time(problem.orders[1].windows[0].opens) == "10:00"
    assert [entry.id for entry in given_up] == ["missed"]


def test_a_quote_takes_no_credit_for_savings_that_owe_nothing_to_its_order():
    """The vans have each other's orders, which the search for the new one's place finds."""
    orders = [order("west", -30, window=(200, 300), vehicle="B"), order("east", 30, window=(200, 300), vehicle="A")]
    office = Office(scenario(orders, [van("A", east=-20), van("B", east=20)], objective="time"), ticks=2)
    for record in office.dispatcher.day.orders.values():
        record.order = replace(record.order, vehicle=None)
    quote = office.dispatcher.quote(order("further", 35, window=(200, 300)), clock(1))
    assert (quote.vehicle, quote.added_distance) == ("B", pytest.approx(10, abs=0.01))

"""A promised slot binds like a window, and only a disruption breaks it."""

import pytest
from msgspec.structs import replace

from tests.support.dispatching import OPTIONS, Office, clock, order, scenario, van
from tests.support.office import next_morning, tell
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import OrderChanged, OrderPlaced
from voltant.dispatch.office.drafts import Drafts
from voltant.dispatch.output.messages import answer, order_report
from voltant.dispatch.output.viewing import order_view
from voltant.model.problem import Reload, Window
from voltant.simulation.day import simulate_day
from voltant.simulation.noise import Noise
from voltant.solver.options import Budget


def slot(office, name):
    window = order_view(office.dispatcher.day, name).slot
    return window and tuple(round(60 * (at - clock(0))) for at in (window.opens, window.closes))


def is_broken(office, name):
    return order_view(office.dispatcher.day, name).promise_broken


@pytest.mark.parametrize(("promise", "served_by"), [(None, 300), (0.5, 40)])
def test_a_later_order_does_not_take_a_promised_one_along(promise, served_by):
    office = Office(scenario([], [van(reload=Reload(van().start, 0))], hour_worth_km=10), anticipation=0)
    office.send(1, OrderPlaced(order("first", 4, window=(10, 400), kind="delivery", promise=promise)))
    office.send(2, OrderPlaced(order("noon", 0, 5, window=(240, 250), kind="delivery")))
    assert served_by - 100 < 60 * (office.stop("first").start - clock(0)) <= served_by


@pytest.mark.parametrize(
    ("window", "minutes", "expected"),
    [
        ((0, 400), 60, (75, 135)),
        ((0, 400), 20, (90, 110)),
        ((98, 400), 60, (98, 158)),
        ((0, 105), 60, (45, 105)),
        ((90, 120), 60, (90, 120)),
    ],
)
def test_a_slot_lies_round_the_planned_time_and_inside_the_window(window, minutes, expected):
    office = Office(scenario([], [van()]))
    office.send(5, OrderPlaced(order("a", 94, window=window, promise=minutes / 60)))
    assert slot(office, "a") == expected


def test_the_setting_promises_every_order_a_slot_unless_it_declines():
    office = Office(
        scenario([order("a", 5), order("b", 6, promise=0), order("c", 7, promise=0.5)], [van()]), promise_minutes=120
    )
    assert [slot(office, name) for name in "abc"] == [(0, 120), None, (5, 35)]


def test_a_whole_sheet_gets_its_slots_only_after_the_search():
    office = Office(scenario([], [van()]), promise_minutes=60)
    office.send(1, *(OrderPlaced(order(f"o{n}", 9 + n)) for n in range(8)))
    assert slot(office, "o0") is None
    office.step(5)
    assert all(slot(office, f"o{n}") for n in range(8))


@pytest.mark.parametrize(("promise", "left_out"), [(None, "booked"), (0.25, "urgent")])
def test_a_higher_priority_does_not_break_it(promise, left_out):
    office = Office(scenario([order("booked", 30, window=(100, 110), promise=promise)], [van()]))
    office.send(1, OrderPlaced(order("urgent", -30, window=(100, 110), priority=9)))
    assert [entry.id for entry in office.plan.unserved] == [left_out]


def test_a_delay_breaks_it_and_is_flagged_and_a_new_window_gets_a_new_slot():
    office = Office(scenario([order("a", 20, promise=0.5)], [van()]))
    assert (slot(office, "a"), is_broken(office, "a")) == ((10, 40), False)
    office.drive([(0, 0), (1, 1), (35, 1)], every=60)
    assert is_broken(office, "a")
    assert any("late for its promised slot of 08:10 to 08:40" in alert.text for alert in office.view.alerts)
    office.send(36, OrderChanged(order("a", 20, window=(200, 400), promise=0.5)))
    assert (slot(office, "a"), is_broken(office, "a")) == ((200, 230), False)


def test_it_is_stored_and_shown_beside_the_window_as_it_was_asked_for():
    office = Office(scenario([order("a", 20, window=(0, 300), promise=0.5)], [van()]))
    day = Dispatcher(office.problem, OPTIONS, saved=office.dispatcher.save()).day
    report = order_report(day.base, order_view(day, "a"), ())
    assert [at[11:16] for at in (*report.promised, report.row["latest"])] == ["08:10", "08:40", "13:00"]
    assert report.row["promise_min"] == 30


def test_vans_that_keep_to_their_times_need_less_time_in_hand_than_those_that_do_not():
    def time_in_hand(overrun):
        office = Office(scenario([order(f"o{n}", n + 1, window=(0, 6 * n + 2)) for n in range(6)], [van()]))
        for number in range(6):
            office.report(number * (6 + overrun), heading=f"o{number}")
            office.report((number + 1) * (6 + overrun), done=f"o{number}")
        return 60 * office.dispatcher.day.time_in_hand(4)

    assert time_in_hand(0) < 5 < 12 < time_in_hand(6)


@pytest.mark.parametrize("settings", [{"hour_worth_km": 10}, {"objective": "time"}])
def test_a_later_start_does_not_use_up_the_time_in_hand(settings):
    office = Office(scenario([order("a", 20, window=(60, 120), promise=1)], [van()], **settings))
    office.send(1, OrderPlaced(order("noon", 21, window=(240, 250))))
    assert office.stop("a").start == pytest.approx(clock(117))


def test_a_driver_who_comes_early_waits_for_the_slot():
    booked = order("a", 60, promise=0.25)
    problem = scenario([booked, order("later", 61, window=(200, 400), release=clock(1))], [van()])
    for seed in range(4):
        day = simulate_day(problem, Budget(iterations=1), replace(OPTIONS, seed=seed), noise=Noise(speed=0.3))
        for plan in (day.truth, day.plan):
            start = next(stop.start for stop in plan.routes[0].stops if stop.id == "a")
            assert start >= dict(day.slots)["a"].opens - 1e-4


def test_a_quote_offers_the_slots_that_can_be_kept_and_each_can_be_taken():
    def office():
        return Office(scenario([order("long job", 30, window=(120, 121), service=150)], [van()]))

    asked = order("q", 20, window=(0, 360), promise=1)
    slots = office().dispatcher.quote(asked, clock(1)).slots
    assert [round(60 * (one.earliest - clock(0))) for one in slots] == [15, 75, 255, 315]
    assert [one.added_distance for one in slots] == pytest.approx([0] * 4, abs=1e-6)
    for one in slots:
        taking = office()
        taking.send(1, OrderPlaced(replace(asked, windows=(Window(one.earliest, one.latest),))))
        assert order_view(taking.dispatcher.day, "q").slot == Window(one.earliest, one.latest)
        assert taking.plan.unserved == ()


def test_a_quote_without_a_slot_says_that_its_time_is_an_estimate():
    office = Office(scenario([], [van()]))
    quotes = (office.dispatcher.quote(order("q", 5, promise=promise), clock(1)) for promise in (None, 1))
    assert [answer(office.problem, "q", quote).estimate for quote in quotes] == [True, False]


def test_tomorrows_order_gets_its_slot_from_the_draft_and_keeps_it_when_the_day_turns():
    office = Office(scenario([], [van()]))
    today = office.dispatcher.day
    tell(office, 1, "request", id="a", lat=0.2, lon=10, date="2026-03-29", promise_min=60)
    drafts = Drafts(OPTIONS)
    drafts.refresh(today)
    drafts.search(today, 1.0)
    promised = order_report(today.base, order_view(today, "a"), ()).promised
    assert promised == ("2026-03-29T08:00:00+02:00", "2026-03-29T09:00:00+02:00")
    tomorrow = next_morning(office).dispatcher.day
    assert order_report(tomorrow.base, order_view(tomorrow, "a"), ()).promised == promised

"""Drafts of later days, their release, and the record of planned against real times.

The clocks go forward in the night after this scenario's day, so a mistake of a day's length shows.
"""

from datetime import date

import pytest

from tests.support.dispatching import OPTIONS, Office, at, order, scenario, van
from tests.support.office import minutes_of, next_morning, restarted, tell
from voltant.dispatch.office.drafts import Drafts
from voltant.dispatch.output.days import day_document, whole_plan
from voltant.dispatch.output.record import day_record
from voltant.errors import InputError
from voltant.formats.day_sheet import day_sheet
from voltant.solver.options import Budget

SUNDAY = date(2026, 3, 29)
MONDAY = date(2026, 3, 30)


def add(office, name, east, when, **cells):
    tell(office, 0, "request", id=name, lat=at(east).y, lon=at(east).x, date=str(when), **cells)


def drafted(office, drafts, when):
    later = drafts.on(office.dispatcher.day, when)
    day = later.dispatcher.day
    return day_document(day, whole_plan(day), "draft", later.now)


def sequences(document):
    return {route["vehicle"]: [stop["id"] for stop in route["stops"][1:-1]] for route in document["routes"]}


@pytest.fixture
def office():
    return Office(scenario([order("today", 3)], [van("A"), van("B", east=-1)]))


def test_a_draft_has_its_own_days_orders_clock_times_and_vans(office):
    drafts = Drafts(OPTIONS)
    add(office, "sun", 5, SUNDAY, earliest="10:00")
    add(office, "mon", 5, MONDAY, earliest="10:00")
    monday = drafted(office, drafts, MONDAY)
    assert (sequences(monday), [shown["id"] for shown in monday["orders"]]) == ({"A": ["mon"]}, ["mon"])
    assert monday["routes"][0]["stops"][1]["start"] == "2026-03-30T10:00:00+02:00"
    assert monday["opens"] == "2026-03-30T08:00:00+02:00"
    tell(office, 0, "off", id="A", days=[str(MONDAY)])
    assert sequences(drafted(office, drafts, MONDAY)) == {"B": ["mon"]}
    assert sequences(drafted(office, drafts, SUNDAY)) == {"A": ["sun"]}
    tell(office, 0, "cancel", id="mon")
    assert sequences(drafted(office, drafts, MONDAY)) == {}
    assert office.routes == {"A": ["today"]}


def test_a_draft_is_searched_until_its_time_is_used_and_the_morning_begins_with_it(office):
    drafts = Drafts(OPTIONS)
    for name, east in (("a", 5), ("b", 15), ("c", 10)):
        add(office, name, east, SUNDAY)
    tell(office, 0, "route", id="B", orders=["b", "a", "c"])
    drafts.refresh(office.dispatcher.day)
    tell(office, 0, "route", id="B", orders=[], date=str(SUNDAY))
    assert drafted(office, drafts, SUNDAY)["summary"]["distance"] == pytest.approx(42, abs=0.01)
    drafts.on(office.dispatcher.day, SUNDAY).rounds = [0.05]
    while drafts.searching:
        drafts.search(office.dispatcher.day, 0.02)
    sunday = drafted(office, drafts, SUNDAY)
    assert sunday["summary"]["distance"] == pytest.approx(30, abs=0.01)
    office.report(30, done="today")
    assert next_morning(restarted(office)).routes == sequences(sunday)


def test_a_lock_on_a_draft_holds_on_its_day(office):
    for name, east in (("a", 5), ("b", 15), ("c", 10)):
        add(office, name, east, SUNDAY)
    with pytest.raises(InputError, match="today"):
        tell(office, 0, "route", id="B", orders=["b", "today"])
    tell(office, 0, "route", id="B", orders=["b", "a", "c"])
    assert office.view.vans[1].locked == ()
    sunday = next_morning(restarted(office))
    sunday.dispatcher.search(Budget(iterations=20))
    sunday.step(-60)
    assert sunday.routes["B"] == ["b", "a", "c"]


def test_a_released_draft_is_not_searched_again_before_its_day_opens(office):
    drafts = Drafts(OPTIONS)
    for name, east in (("a", 5), ("b", 15), ("c", 10)):
        add(office, name, east, SUNDAY)
    tell(office, 0, "route", id="B", orders=["b", "a", "c"])
    drafts.refresh(office.dispatcher.day)
    tell(office, 0, "route", id="B", orders=[], date=str(SUNDAY))
    tell(office, 0, "release", date=str(SUNDAY))
    assert drafted(office, drafts, SUNDAY)["released"] and not drafts.searching
    office.report(30, done="today")
    sunday = next_morning(office)
    sunday.dispatcher.search(Budget(iterations=20))
    assert sunday.dispatcher.review(sunday.now) is None
    assert sunday.routes == {"B": ["b", "a", "c"]}
    tell(sunday, -400, "request", id="late", lat=at(1).y, lon=at(1).x)
    assert [name for name in sunday.routes["B"] if name != "late"] == ["b", "a", "c"]


def test_no_van_is_taken_to_leave_before_the_plan_is_released():
    office = Office(scenario([order("a", 5, window=(10, 30))], [van()]))
    office.dispatcher.day.state.review = True
    office.step(1)
    office = restarted(office)
    office.step(50)
    assert (office.states, office.candidate.unreleased) == ({"a": "planned"}, ("A",))
    assert "unreleased" in office.alerts and not office.view.released
    tell(office, 51, "release", date="2026-03-28")
    assert (minutes_of(office, "a"), office.candidate.unreleased) == (pytest.approx(56, abs=0.01), ())
    assert not next_morning(office).view.released


def test_the_days_sheet_sets_real_times_against_those_planned_when_the_van_left():
    orders = [order("a", 10, window=(30, 60)), order("b", 20, window=(70, 200)), order("c", 900)]
    office = Office(scenario(orders, [van()]))
    tell(office, 0, "amend", id="a", name="=Ann")
    planned = minutes_of(office, "a")
    office.report(planned - 10, heading="a")
    office.report(planned + 9, east=10)
    office.report(planned + 14, done="a")
    office.report(150, failed="b", note="shut")
    record = day_record(office.dispatcher.day)
    header, *rows = day_sheet(day_document(record.day, record.plan, "driven", 24))
    a, b, c = (dict(zip(header, row, strict=True)) for row in rows)
    assert (a["name"], a["outcome"], a["evidence"]) == ("=Ann", "served", "reported")
    assert a["planned"].hour * 60 + a["planned"].minute == pytest.approx(480 + planned, abs=1)
    assert a["behind_plan_min"] == pytest.approx(9, abs=0.1)
    assert (b["outcome"], b["note"], c["outcome"], c["vehicle"]) == ("failed", "shut", "unserved", None)

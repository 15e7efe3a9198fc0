"""What the turn of the day keeps. The clocks go forward in the night after the first."""

import pytest
from msgspec.structs import replace

from tests.support.dispatching import OPTIONS, Office, at, clock, order, scenario, van
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Reading, VehicleChanged
from voltant.dispatch.output.record import day_record
from voltant.dispatch.rollover import next_day
from voltant.dispatch.state.stored import pack
from voltant.model.problem import Window


def turn(dispatcher, now=24.0):
    dispatcher.step(now)
    problem, state, given_up = next_day(dispatcher.day, now)
    tomorrow = Dispatcher(problem, OPTIONS, saved=pack(state))
    tomorrow.step(now - 24)
    return tomorrow, given_up


def vans_of(dispatcher):
    return {shown.vehicle.id: shown for shown in dispatcher.view(0).vans}


def test_charge_breakdowns_and_edits_carry_over():
    vans = [van("low", charge=100), van("broken"), van("moved"), van("unheard", charge=80)]
    office = Office(scenario([order("a", 5, vehicle="moved"), order("b", 9, vehicle="unheard")], vans))
    office.report(30, "low", soc=0.3)
    office.report(30, "broken", status="broken")
    office.send(31, VehicleChanged(van("moved", east=40)), VehicleChanged(van("joined", east=2)))
    office.report(32, "joined", east=17)
    tomorrow, _ = turn(office.dispatcher)
    for day in (tomorrow, turn(tomorrow, 23)[0]):
        shown = vans_of(day)
        assert (shown["low"].soc, shown["unheard"].soc) == (pytest.approx(0.3), pytest.approx(0.8))
        assert shown["broken"].status == "broken"
        assert (shown["moved"].place, shown["moved"].vehicle.end) == (at(40), at(40))
        assert shown["joined"].place == at(2)


def test_the_charge_that_carries_over_allows_for_the_driving_since_the_last_reading():
    office = Office(scenario([order("a", 10)], [van(charge=100)]))
    office.report(15, done="a", soc=0.5)
    assert vans_of(turn(office.dispatcher)[0])["A"].soc == pytest.approx(0.4)


def test_a_shift_dated_tomorrow_keeps_its_date_and_takes_no_work_today():
    office = Office(scenario([order("a", 10, window=(200, 9999))], [van()]))
    office.send(1, VehicleChanged(van(shift=(24 * 60, 30 * 60))))
    assert office.routes == {}
    tomorrow, _ = turn(office.dispatcher)
    assert tomorrow.day.vans["A"].record.shift == Window(8, 14)
    assert tomorrow.day.planned() == {"a": "A"}


def test_a_night_van_is_not_cut_off_and_its_route_joins_the_day_that_it_began():
    night = van("N", shift=(14 * 60, 23 * 60))
    parcel = order("parcel", 10, kind="delivery", window=(21.5 * 60, 22 * 60))
    office = Office(scenario([order("late", 5, window=(15 * 60, 15.5 * 60)), parcel], [van(shift=(-180, 60)), night]))
    office.report(15 * 60 + 5, "N", done="late")
    today, given_up = turn(office.dispatcher, 29.0)
    assert given_up == ()
    assert today.day.vans["N"].itinerary.cargo == ("parcel", "late")
    today.handle(Reading("N", 5.6, done="parcel"), 5.6)
    today.handle(Reading("N", 5.8, at(0)), 5.8)
    today.step(5.8)
    assert today.yesterday is None
    today.step(7.01)
    record = day_record(today.yesterday)
    assert [(stop.id, stop.finish) for stop in record.plan.routes[0].stops[1:3]] == [
        ("late", pytest.approx(clock(15 * 60 + 5))),
        ("parcel", pytest.approx(29.6)),
    ]
    assert (record.plan.unserved, day_record(today.day).plan.routes) == ((), ())
    assert today.day.vans["N"].vehicle == replace(night, shift=Window(21, 31))

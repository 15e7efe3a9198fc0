"""Times are elapsed hours since local midnight."""

from math import inf

import pytest

from tests.support.scenarios import CHARGER, ORDER, SETTINGS, VAN, load_quietly, load_with_warnings, refusal, scenario
from voltant.formats.plan_json import time_in, time_out
from voltant.model.problem import ALWAYS, Window

NIGHT = VAN | {"shift_start": "22:00", "shift_end": "06:00"}
SPRING, AUTUMN = (SETTINGS.replace("2026-05-12", day) for day in ("2026-03-28", "2026-10-24"))


@pytest.mark.parametrize(
    "text",
    [
        *("9:30", "09:30:00", "9:30 AM", "9:30\u202fa.m.", "9h30", "0.395833333", "46154.395833333"),
        *("2026-05-12 09:30", "2026-05-12T09:30:00.000+02:00", "2026-05-12T07:30Z", "2026-05-12T03:30:00-04:00"),
        *("12/05/2026 09:30", "5/12/2026 9:30 AM", "12.5.26 9:30", "May 12, 2026 9:30 AM", "2026/05/12 9:30"),
    ],
)
def test_half_past_nine(tmp_path, text):
    assert load_quietly(scenario(tmp_path, ORDER | {"earliest": text})).orders[0].windows == (Window(9.5, inf),)


@pytest.mark.parametrize(("text", "hours"), [("12:00 AM", 0), ("12:15 pm", 12.25), ("5pm", 17), ("24:00", 24)])
def test_noon_and_midnight(tmp_path, text, hours):
    assert load_quietly(scenario(tmp_path, ORDER | {"earliest": text})).orders[0].windows[0].opens == hours


@pytest.mark.parametrize("text", ["9", "9.30", "0.30", "930", "9:60", "13:00 PM", "09:00-10:00", "soon"])
def test_what_is_not_surely_a_time_is_refused(tmp_path, text):
    assert f"row 2, column earliest (id a): '{text}' is not" in refusal(scenario(tmp_path, ORDER | {"earliest": text}))


def test_day_and_month_that_the_date_cannot_settle(tmp_path):
    said = refusal(scenario(tmp_path, ORDER | {"earliest": "01/02/2026 09:00"}))
    assert "ambiguous: write 2026-01-02 or 2026-02-01" in said


@pytest.mark.parametrize(
    ("cells", "windows", "release"),
    [
        ({"earliest": "23:00", "latest": "01:00"}, [(23, 25)], 0),
        ({"earliest": "01:00", "latest": "03:00", "known_at": "00:30"}, [(25, 27)], 24.5),
        ({"earliest": "20:00", "latest": "23:00", "known_at": "15:00"}, [(20, 23)], 15),
        ({"latest": "02:00"}, [(0, 26)], 0),
        ({"earliest": "02:00"}, [(26, inf)], 0),
        ({"windows": "02:00-03:00 22:30-23:00"}, [(22.5, 23), (26, 27)], 0),
        ({"earliest": "2026-05-12T01:00", "latest": "2026-05-12T03:00"}, [(1, 3)], 0),
    ],
)
def test_a_night_shift_moves_small_hours_to_the_next_day(tmp_path, cells, windows, release):
    problem = load_quietly(scenario(tmp_path, ORDER | cells, NIGHT))
    assert problem.vehicles[0].shift == Window(22, 30)
    assert problem.orders[0].windows == tuple(Window(*window) for window in windows)
    assert problem.orders[0].release == release


def test_a_day_shift_leaves_an_early_window_where_it_is(tmp_path):
    problem = load_quietly(scenario(tmp_path, ORDER | {"earliest": "05:00", "latest": "06:00"}))
    assert problem.orders[0].windows == (Window(5, 6),)


def test_a_window_that_closes_before_it_opens_is_never_silent(tmp_path):
    backwards = ORDER | {"earliest": "14:00", "latest": "09:00"}
    assert "column latest (id a): the window closes at 09:00, before it opens" in refusal(scenario(tmp_path, backwards))
    problem, said = load_with_warnings(scenario(tmp_path, ORDER | {"earliest": "16:00", "latest": "02:00"}))
    assert problem.orders[0].windows == (Window(16, 26),) and "on the next day" in said
    dated = ORDER | {"earliest": "2026-05-12T23:00", "latest": "2026-05-12T01:00"}
    assert "closes before it opens" in refusal(scenario(tmp_path, dated, NIGHT))


def test_a_break_follows_its_own_shift_over_midnight(tmp_path):
    van = NIGHT | {"break_min": 30, "break_earliest": "01:00", "break_latest": "02:00"}
    assert load_quietly(scenario(tmp_path, ORDER, [VAN | {"id": "day"}, van])).vehicles[1].rest.window == Window(25, 26)


@pytest.mark.parametrize(
    ("van", "cells", "hours"),
    [
        (NIGHT, {"opens": "05:00", "closes": "23:00"}, (Window(5, 23), Window(29, 47))),
        (VAN, {"opens": "18:00", "closes": "09:00"}, (Window(-6, 9), Window(18, 33))),
        (VAN, {"hours": "08:00-12:00, 13:00-18:00"}, (Window(8, 12), Window(13, 18))),
        (NIGHT, {"opens": "00:00", "closes": "24:00"}, ALWAYS),
    ],
)
def test_opening_hours_hold_every_day(tmp_path, van, cells, hours):
    assert load_quietly(scenario(tmp_path, ORDER, van, CHARGER | cells)).chargers[0].hours == hours


@pytest.mark.parametrize(
    ("settings", "ends", "shown"), [(SPRING, 29, "03-29T06:00:00+02"), (AUTUMN, 31, "10-25T06:00:00+01")]
)
def test_a_night_on_which_the_clocks_change_is_an_hour_shorter_or_longer(tmp_path, settings, ends, shown):
    problem = load_quietly(scenario(tmp_path, ORDER, NIGHT, settings=settings))
    assert problem.vehicles[0].shift == Window(22, ends)
    assert time_out(problem, ends) == f"2026-{shown}:00"
    assert [time_in(problem, time_out(problem, hour + 0.5)) for hour in range(24, 30)] == [
        h + 0.5 for h in range(24, 30)
    ]


@pytest.mark.parametrize(("settings", "expected"), [(SPRING, "02:30 does not exist"), (AUTUMN, "02:30 comes twice")])
def test_a_time_that_the_clocks_skip_or_repeat_is_refused(tmp_path, settings, expected):
    assert expected in refusal(scenario(tmp_path, ORDER | {"latest": "02:30"}, NIGHT, settings=settings))


def test_the_bad_end_of_a_window_is_the_one_named(tmp_path):
    order = ORDER | {"earliest": "02:30", "latest": "05:00"}
    assert "column earliest" in refusal(scenario(tmp_path, order, NIGHT, settings=SPRING))

"""Earlier days: reading them back, and removing them once they are old."""

from datetime import date
from types import SimpleNamespace

import msgspec
import pytest

from tests.support.dispatching import Office, order, scenario, van
from tests.support.office import next_morning, tell
from voltant.dispatch.output.record import day_record
from voltant.dispatch.planning.forecast import Forecast
from voltant.formats.day_sheet import day_sheet
from voltant_services.optimizer import archive
from voltant_services.optimizer.history import History
from voltant_services.runtime.folder import RunFolder

FIRST, SECOND = date(2026, 3, 28), date(2026, 3, 29)


@pytest.fixture
def folder(tmp_path):
    process = SimpleNamespace(folder=RunFolder(tmp_path))
    office = Office(scenario([order("a", 5)], [van()]))
    tell(office, 0, "amend", id="a", name="Zoë Quill")
    tell(office, 0, "request", id="b", lat=0.01, lon=10, date=str(SECOND))
    office.report(12, done="a")
    for day in (office, next_morning(office)):
        assert archive.record_day(process, day_record(day.dispatcher.day), archive=True)
    return process.folder


def test_an_earlier_day_comes_back_with_its_own_orders_and_its_planned_times(folder):
    assert archive.archived_days(folder) == [(FIRST, 1), (SECOND, 1)]
    day = archive.archived_day(folder, FIRST)
    assert [(shown["id"], shown["state"]) for shown in day["orders"]] == [("a", "served")]
    assert day["routes"][0]["stops"][1]["planned"].startswith("2026-03-28T08:05")
    assert archive.archived_day(folder, date(2026, 3, 27)) is None


def test_a_day_of_the_first_release_is_known_from_its_routes_alone(folder):
    (folder.archive / str(FIRST) / "overview.json").unlink()
    header, row = day_sheet(msgspec.to_builtins(archive.archived_day(folder, FIRST)))
    cells = dict(zip(header, row, strict=True))
    assert (cells["id"], cells["vehicle"], cells["outcome"], cells["planned"]) == ("a", "A", "served", None)


def test_the_forecast_learns_from_the_archive(tmp_path):
    process = SimpleNamespace(folder=RunFolder(tmp_path))
    office = Office(scenario([], [van()]))
    for minutes in (61, 70, 80):
        tell(office, minutes, "request", id=f"at {minutes}", lat=0.01, lon=10, name="Zoë Quill")
    office.step(600)
    assert archive.record_day(process, day_record(office.dispatcher.day), archive=True)
    today = next_morning(office).dispatcher.day
    forecast = Forecast(today, History(process.folder, ()).before(today.base))
    assert [forecast.rate(hour) for hour in (8, 9, 10)] == [0, 3, 0]


def test_an_old_day_leaves_no_trace_of_its_customers(folder):
    assert archive.remove_days_before(folder, SECOND) == [FIRST]
    assert archive.archived_days(folder) == [(SECOND, 1)]
    assert archive.find_order(folder, "a") is None
    assert not [file for file in folder.archive.rglob("*") if file.is_file() and b"Quill" in file.read_bytes()]

"""The scenario's files are edited, and the running day takes in the difference."""

import dataclasses
import warnings

import pytest

from tests.support.dispatching import OPTIONS
from tests.support.scenarios import CHARGER, SETTINGS, VAN, scenario
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.office.edits import apply_edits
from voltant.dispatch.output.plan import check
from voltant.dispatch.translate import to_event
from voltant.formats.load import load_problem
from voltant.formats.stored import pack_problem
from voltant.model.days import on_day
from voltant.wire.codec import convert
from voltant_services.runtime.folder import Manifest, RunFolder
from voltant_services.runtime.scenario import edited_input
from voltant_services.supervisor.editing import store_edit, why_not_an_edit
from voltant_services.supervisor.stored_input import write_manifest

ORDERS = "id,lat,lon,earliest,latest,load,name\na,51.4,12.3,13:00,15:00,10,Ann\nb,51.3,12.5,14:00,,20,Bob\n"
NOW = 8.0


class Run:
    """As the supervisor and the optimizer share the work, `moved_days` after the files' date."""

    def __init__(self, place, moved_days=0, **tables):
        self.place, self.moved_days = place, moved_days
        self.tables = {"orders": ORDERS, "chargers": CHARGER} | tables
        self.files = self.load()
        self.folder = RunFolder(place)
        self.first = on_day(self.files, moved_days)
        self.folder.problem.write_bytes(pack_problem(self.first))
        write_manifest(self.folder, Manifest("fleet", True, moved_days))
        self.dispatcher = Dispatcher(self.first, OPTIONS)
        self.dispatcher.step(NOW)

    def load(self):
        with warnings.catch_warnings(action="ignore"):
            return load_problem(scenario(self.place / "fleet", **self.tables), skip_bad_rows=True)

    def send(self, topic, **body):
        self.dispatcher.handle(to_event(convert(topic, body), self.day, NOW), NOW)

    def edit(self, skipped_rows=False, **tables):
        self.tables |= tables
        store_edit(self.folder, self.load(), skipped_rows, lambda text: None)
        old, self.files = self.files, edited_input(self.folder)
        problem = dataclasses.replace(self.files, calendar=self.first.calendar, vehicles=self.first.vehicles)
        self.dispatcher = Dispatcher(problem, OPTIONS, saved=self.dispatcher.save())
        taken = self.day.orders.__contains__
        report = apply_edits(self.dispatcher, old, self.files, NOW, is_taken=taken, moved_days=self.moved_days)
        assert check(problem, self.dispatcher.step(NOW)) == []
        return report

    @property
    def day(self):
        return self.dispatcher.day


@pytest.mark.parametrize("moved_days", [0, 3])
def test_only_the_edited_cells_change_and_what_came_by_message_stays(tmp_path, moved_days):
    run = Run(tmp_path, moved_days)
    run.send("request", id="phoned", lat=51.4, lon=12.4)
    run.send("amend", id="a", notes="ring twice", latest="16:00")
    run.send("vehicle", id="van", shift_end="18:00")
    report = run.edit(
        orders=ORDERS.replace("10,Ann", "12,Anne").replace("b,", "c,"),
        vehicles=[VAN | {"capacity": 150}, VAN | {"id": "new"}],
        chargers=[CHARGER | {"id": "other"}],
    )
    assert (report.refused, report.applied) == (
        [],
        [
            "charger post is removed",
            "charger other is added",
            "vehicle van: capacity was 100 and is 150",
            "vehicle new is added",
            "order b is cancelled",
            "order a: load was 10 and is 12, name has changed",
            "order c is added",
        ],
    )
    a, van = run.day.order("a"), run.day.vans["van"].record
    assert (a.load, a.name, a.notes, a.windows[0].closes) == ((12,), "Anne", "ring twice", 16)
    assert (van.capacity, van.shift.closes, run.day.vans["new"].record.shift.opens) == ((150,), 18, 8)
    assert run.day.order("c").windows[0].opens == 14
    assert run.day.planned().keys() == {"a", "c", "phoned"}


def test_what_can_no_longer_change_is_named_and_the_rest_is_applied(tmp_path):
    run = Run(tmp_path)
    run.send("telemetry", vehicle="van", done="a")
    report = run.edit(orders=ORDERS.replace("10,Ann", "12,Ann").replace("14:00", "15:30"))
    assert report.refused == ["order a cannot change: order a has already been served"]
    assert report.applied == ["order b: earliest was 2026-05-12 14:00 and is 2026-05-12 15:30"]


def test_a_row_that_was_deleted_by_mistake_can_be_put_back(tmp_path):
    run = Run(tmp_path)
    run.edit(orders=ORDERS.rpartition("b,51")[0])
    assert run.day.planned().keys() == {"a"}
    assert run.edit(orders=ORDERS).applied == ["order b is no longer cancelled"]
    assert run.day.planned().keys() == {"a", "b"}


def test_the_files_of_tomorrow_add_its_orders_and_cancel_none_of_today(tmp_path):
    run = Run(tmp_path)
    report = run.edit(orders="id,lat,lon\nc,51.4,12.3\n", settings=SETTINGS.replace("05-12", "05-13"))
    assert report.applied[1:] == ["order c is added for 2026-05-13"]
    assert run.day.planned().keys() == {"a", "b"}


def test_a_dated_row_keeps_its_date_although_the_run_was_moved(tmp_path):
    run = Run(tmp_path, 3, orders="id,lat,lon,date\n")
    report = run.edit(orders="id,lat,lon,date\nsoon,51.4,12.3,2026-05-16\nstale,51.4,12.3,2026-05-13\n")
    assert report.applied == ["order soon is added for 2026-05-16"]
    assert report.refused == ["order stale cannot change: its date, 2026-05-13, is over"]


def test_rows_without_ids_are_known_again_when_they_move(tmp_path):
    run = Run(tmp_path, orders="lat,lon,load\n51.4,12.3,1\n51.3,12.5,2\n51.3,12.3,3\n")
    applied = run.edit(orders="lat,lon,load\n51.35,12.35,9\n51.3,12.3,3\n51.4,12.3,7\n").applied
    assert applied[0] == "order row-3 is cancelled"
    assert applied[1].endswith("is added") and applied[2:] == ["order row-2: load was 1 and is 7"]
    assert run.edit(orders="lat,lon,load\n51.4,12.3,7\n51.35,12.35,9\n51.3,12.3,3\n").applied == []


def test_an_order_that_the_feed_has_yet_to_send_is_edited_too(tmp_path):
    late = "id,lat,lon,known_at,load\nx,51.4,12.3,12:00,1\ny,51.4,12.3,12:00,1\n"
    run = Run(tmp_path, orders=late)
    run.edit(orders="id,lat,lon,known_at,load\nx,51.4,12.3,12:00,5\n")
    assert (run.day.order("x").load, run.day.order("x").release, run.day.orders["y"].cancelled) == ((5,), 12, True)


def test_a_row_that_is_skipped_for_a_fault_is_not_cancelled(tmp_path):
    run = Run(tmp_path)
    assert run.edit(skipped_rows=True, orders=ORDERS.replace("14:00", "soon")).applied == []


def test_new_prices_are_named_by_their_table(tmp_path):
    run = Run(tmp_path)
    (tmp_path / "fleet" / "prices.csv").write_text("from,price_per_kwh\n06:00,0.3\n")
    assert run.edit().applied == ["the table of prices has changed"]


def test_new_weather_and_roads_reach_the_vans_that_are_there(tmp_path):
    run = Run(tmp_path)
    before = run.dispatcher.view(NOW).summary
    report = run.edit(settings=SETTINGS + "consumption_factor = 1.25\n[travel]\ndetour = 2.6\n")
    assert report.applied == ["the setting travel has changed", "the setting consumption_factor has changed"]
    assert run.dispatcher.view(NOW).summary.energy == pytest.approx(2.5 * before.energy, rel=0.2)
    assert run.day.vans["van"].record.battery.consumption == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"settings": SETTINGS.replace("Berlin", "Lisbon")}, "time zone"),
        ({"settings": SETTINGS.replace("05-12", "05-11")}, "cannot go back"),
        ({"vehicles": VAN | {"capacity_m3": 5}}, None),
    ],
)
def test_an_edit_that_a_running_day_cannot_follow_is_told_from_one_that_it_can(tmp_path, tables, says):
    run = Run(tmp_path)
    run.tables |= tables
    objection = why_not_an_edit(run.first, Manifest("fleet", True), run.load())
    assert objection is None if says is None else says in objection

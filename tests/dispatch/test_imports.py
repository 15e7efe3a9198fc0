"""A sheet of orders for a running day: what is read from it, and what each row then does."""

import warnings
from datetime import date

import pytest
from openpyxl import Workbook

from tests.support.dispatching import OPTIONS
from tests.support.scenarios import SETTINGS, VAN, scenario
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Reading
from voltant.dispatch.office.imports import judge
from voltant.formats.load import load_problem
from voltant.formats.order_sheet import read_order_sheet, sheet_rules
from voltant.wire.inbound import Import

TODAY, TOMORROW = date(2026, 5, 12), date(2026, 5, 13)


class Desk:
    def __init__(self, folder, settings="", vehicles=VAN):
        self.folder = scenario(folder, "id,lat,lon\n", vehicles, settings=SETTINGS + settings)
        with warnings.catch_warnings(action="ignore"):
            self.problem = load_problem(folder)
        self.dispatcher = Dispatcher(self.problem, OPTIONS)
        self.earlier = {}

    def read(self, text, day=None):
        path = self.folder / "sheet.csv"
        path.write_text(text)
        return read_order_sheet(path, self.problem, sheet_rules(self.folder), day)

    def take(self, text, day=None, update=False):
        """Each row's outcome, and its note if it has one."""
        sheet = self.read(text, day)
        assert not sheet.faults and not any(row.faults for row in sheet.rows)
        asked = Import(orders=[row.cells for row in sheet.rows], update=update, unnamed="id" not in sheet.columns)
        verdicts = list(judge(self.dispatcher, self.problem, asked, self.earlier.get, 7.0))
        for verdict in verdicts:
            if verdict.event:
                self.dispatcher.handle(verdict.event, 7.0)
        return [f"{shown.outcome}: {shown.note}" if shown.note else shown.outcome for shown, _ in verdicts]

    @property
    def orders(self):
        return {name: record.order for name, record in self.dispatcher.day.orders.items()}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_a_sheet_is_read_by_the_scenarios_headers_defaults_and_units(tmp_path):
    settings = '[defaults]\nkind = "delivery"\nservice_min = 6\n'
    desk = Desk(tmp_path, settings, VAN | {"capacity": "900 kg"})
    with (tmp_path / "scenario.toml").open("a") as file:
        file.write('[columns]\nlatest = "Spätestens"\n')
    desk.take("Auftrag;id;lat;lon;Spätestens;Weight (t)\nx;7;51,4;12,3;11:00;0,25\n", TOMORROW)
    order = desk.orders["7"]
    assert (order.kind, order.service, order.load, order.date) == ("delivery", 0.1, (250,), TOMORROW)
    assert (order.windows[0].opens, order.windows[0].closes) == (24, 35)


def test_a_workbook_gives_the_same_orders_as_its_csv(desk):
    book = Workbook()
    for row in (["Name", "lat", "lon", "load"], ["Ann", 51.4, 12.3, 2]):
        book.active.append(row)
    book.save(path := desk.folder / "sheet.xlsx")
    sheet = read_order_sheet(path, desk.problem, sheet_rules(desk.folder))
    assert sheet.rows == desk.read("Name,lat,lon,load\nAnn,51.4,12.3,2\n").rows
    assert "Ann" not in sheet.rows[0].id


def test_every_fault_is_found_with_its_row(desk):
    sheet = desk.read("id,lat,lon,latest\na,51.4,12.3,soon\nb,12.3,51.4,\nc,51.4,12.3,\nc,51.4,12.3,\n")
    faults = {row.number: "".join(row.faults) for row in sheet.rows}
    assert "column latest" in faults[2] and "swapped" in faults[3] and "duplicate id" in faults[5]
    assert not faults[4]
    assert "no column lon" in desk.read("id,lat\na,51.4\n").faults[0]
    (desk.folder / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
    assert "save it as" in read_order_sheet(desk.folder / "old.xls", desk.problem, sheet_rules(desk.folder)).faults[0]
    assert "no orders" in desk.read("id,lat,lon\n").faults[0]


def test_a_guessed_encoding_is_in_the_report_and_not_among_pythons_warnings(desk):
    (path := desk.folder / "sheet.csv").write_bytes("name,lat,lon\nZoë,51.4,12.3\n".encode("cp1252"))
    with warnings.catch_warnings(action="error"):
        sheet = read_order_sheet(path, desk.problem, sheet_rules(desk.folder))
    assert sheet.rows[0].cells["name"] == "Zoë" and "read as cp1252" in sheet.warnings[0]


def test_twice_is_harmless_and_a_correction_waits_for_update_which_keeps_other_cells(desk):
    sheet = "id,lat,lon,latest,load\na,51.4,12.3,11:00,5\nb,51.3,12.5,,5\n"
    assert desk.take(sheet) == ["new", "new"]
    assert desk.take("id,lat,lon,notes,vehicle\na,51.4,12.3,ring twice,van\n", update=True) == [
        "changed: in vehicle, notes"
    ]
    assert desk.take(sheet) == ["known", "known"]
    corrected = sheet.replace("11:00,5", ",8")
    assert desk.take(corrected) == ["differs: it differs in earliest, latest, load", "known"]
    assert desk.orders["a"].load == (5,)
    desk.take(corrected, update=True)
    order = desk.orders["a"]
    assert (order.load, order.windows[0].closes, order.notes, order.vehicle) == (
        (8,),
        float("inf"),
        "ring twice",
        "van",
    )


def test_rows_without_ids_collide_neither_between_sheets_nor_between_days(desk):
    first = "lat,lon,load\n51.4,12.3,5\n51.4,12.3,5\n"
    assert desk.take(first) == ["new", "new"]
    assert desk.take("lat,lon,load\n51.3,12.5,1\n51.4,12.3,5\n") == ["new", "known"]
    assert desk.take(first, TOMORROW) == ["new", "new"]
    assert desk.take(first, TOMORROW) == ["known", "known"]
    assert "if this row only corrects it" in desk.take("lat,lon,load\n51.3,12.5,2\n")[0]
    assert len(desk.orders) == 6


def test_an_id_that_another_order_has_is_a_fault_and_never_passed_over(desk):
    desk.take("id,lat,lon\n1,51.4,12.3\n2,51.3,12.5\n")
    desk.earlier["3"] = desk.earlier["4"] = date(2026, 5, 11), {"lat": 51.4, "lon": 12.3}
    tomorrows = "id,lat,lon\n1,51.3,12.4\n2,51.3,12.5\n3,51.4,12.3\n"
    assert [outcome[:7] for outcome in desk.take(tomorrows, TOMORROW)] == ["refused"] * 3
    assert [outcome[:7] for outcome in desk.take(tomorrows, TOMORROW, update=True)] == ["refused", "changed", "refused"]
    assert [outcome[:5] for outcome in desk.take("id,lat,lon\n3,51.4,12.3\n4,51.3,12.5\n")] == ["known", "refus"]


def test_what_the_day_cannot_take_is_refused(desk):
    desk.take("id,lat,lon\na,51.4,12.3\n")
    desk.dispatcher.step(7.0)
    desk.dispatcher.handle(Reading("van", 7.0, done="a"), 7.0)
    sheet = "id,lat,lon,date,vehicle,load\na,51.4,12.3,,,9\nb,51.4,12.3,2026-05-11,,\nc,51.4,12.3,,lorry,\n"
    assert desk.take(sheet, update=True) == [
        "refused: id: order a has already been served",
        "refused: date: 2026-05-11 is over",
        "refused: vehicle: there is no vehicle lorry",
    ]

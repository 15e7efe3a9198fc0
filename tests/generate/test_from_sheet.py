"""`voltant init --from`."""

import json
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from tests.support.commands import voltant
from tests.support.scenarios import load_quietly
from voltant.errors import InputError
from voltant.generate.from_sheet import write_around
from voltant.model.problem import Calendar, Window

TODAY = date(2026, 9, 20)
SHEET = """\
Ref;Customer;Coordinates;Date;Deliver by;Parcels;Assigned to;Skills;Email
k1;Zoë;48.86, 2.35;03/04/2026;07:00;2;Léa;lift;z@example.org
k2;Max;48.88, 2.31;03/04/2026;21:00;1;;;
"""


def test_a_sheet_becomes_a_scenario_that_is_planned(tmp_path, kernels):
    (tmp_path / "monday.csv").write_text(SHEET)
    done = voltant("init", "fleet", "--from", "monday.csv", "--day", "2026-04-03", cwd=tmp_path)
    assert "Guessed that 'Deliver by' is latest" in done.stdout and "Europe/Paris" in done.stdout
    assert "note: fleet/orders.csv: there is no column kind" in done.stderr and "warning" not in done.stderr
    assert (tmp_path / "fleet" / "orders.csv").read_text() == SHEET
    voltant("solve", "fleet", "--iterations", 1, "--threads", 1, "--out", "plan.json", cwd=tmp_path)
    assert json.loads((tmp_path / "plan.json").read_text())["unserved"] == []


@pytest.mark.parametrize(
    ("point", "calendar"),
    [
        ("48.8", Calendar(date(2026, 4, 3), "Europe/Paris")),
        ("40.7", Calendar(date(2026, 3, 4), "America/New_York")),
    ],
)
def test_the_zone_and_the_day_come_from_the_sheet(tmp_path, point, calendar):
    text = SHEET.replace("48.8", point)
    (tmp_path / "s.txt").write_text(text.replace(" 2.3", " -73.9") if point == "40.7" else text)
    write_around(tmp_path / "fleet", tmp_path / "s.txt", TODAY, None, None, None)
    problem = load_quietly(tmp_path / "fleet")
    assert problem.calendar == calendar
    assert (problem.orders[0].windows, problem.orders[0].load) == ((Window(0, 7),), (2,))


def test_a_chosen_sheet_of_a_workbook_and_its_next_day(tmp_path):
    book = Workbook()
    for name in ("Old", 'New "1"'):
        sheet = book.create_sheet(name)
        sheet.append(["id", "lat", "lon", "date"])
        for day in (19, 23, 22):
            sheet.append([f"{name[0]}{day}", 59.33, 18.06, datetime(2026, 9, day)])
    book.save(tmp_path / "week.xlsx")
    write_around(tmp_path / "fleet", tmp_path / "week.xlsx", TODAY, None, "Europe/Oslo", 'New "1"')
    problem = load_quietly(tmp_path / "fleet")
    assert (problem.calendar, problem.orders[0].id) == (Calendar(date(2026, 9, 22), "Europe/Oslo"), "N19")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("s.csv", "Name,Address\nIda,Ring 1\n", "to look them up, give --map"),
        ("s.csv", "id,lat,lon\n", "no orders"),
        ("s.csv", "id,lat,lon\na,north,3\n", "row 2, column lat"),
        ("s.ods", "", "save it as one of those"),
    ],
)
def test_nothing_is_written_for_a_sheet_that_cannot_be_read(tmp_path, name, text, expected):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=expected):
        write_around(tmp_path / "fleet", tmp_path / name, TODAY, None, None, None)
    assert not (tmp_path / "fleet").exists()


def test_a_bad_row_is_reported_and_the_folder_is_kept(tmp_path):
    (tmp_path / "s.csv").write_text("id,lat,lon,latest,Größe\na,48.8,2.3,soon,L\n")
    done = voltant("init", "fleet", "--from", "s.csv", cwd=tmp_path, env={"PYTHONIOENCODING": "ascii"})
    assert "row 2, column latest (id a)" in done.stderr and r"Gr\xf6\xdfe" in done.stdout
    assert (tmp_path / "fleet" / "vehicles.csv").exists()

"""Files as people save them give the same problem as clean ones."""

import re
import zipfile
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from tests.support.scenarios import ORDER, SETTINGS, load_quietly, load_with_warnings, refusal, scenario
from voltant.model.problem import MAX_ORDERS, Order, Place, Window

CLEAN = "id,lat,lon,earliest,latest,load\n007,51.4,12.3,09:00,14:30,10\ncafé,51.3,12.5,,,20.5\n"
EXPECTED = (
    Order("007", Place(12.3, 51.4), (Window(9, 14.5),), load=(10,)),
    Order("café", Place(12.5, 51.3), load=(20.5,)),
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def headed(header):
    return header + CLEAN[CLEAN.index("\n") :]


SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "title and empty rows": "Orders, week 20; id list\n\n,,,,,\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "synonyms": headed("Order ID,Latitude,LNG,Window Start,Due Time,Demand"),
    "a unit in the header": headed("ID,Lat,Long,Earliest,Latest,Weight (kg)"),
    "spaces": CLEAN.replace(",", " , "),
    "header repeated": CLEAN.replace("café", CLEAN[: CLEAN.index("\n")] + "\ncafé"),
    "guarded zeros": CLEAN.replace("007", '="007"'),
    "degrees": CLEAN.replace("51.4,12.3", "51°24'N,12.3° E"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_reads_alike(tmp_path, content):
    assert load_quietly(scenario(tmp_path, content)).orders == EXPECTED


@pytest.mark.parametrize(
    ("zone", "code_page", "name"), [("Europe/Berlin", "cp1252", "Müller€"), ("Europe/Prague", "cp1250", "Dvořák")]
)
def test_a_code_page_is_guessed_from_the_zone_aloud(tmp_path, zone, code_page, name):
    settings = SETTINGS.replace("Europe/Berlin", zone)
    folder = scenario(tmp_path, CLEAN.replace("café", name).encode(code_page), settings=settings)
    problem, said = load_with_warnings(folder)
    assert problem.orders[1].id == name
    assert f"line 3: not UTF-8, so read as {code_page}" in said


@pytest.mark.parametrize("setting", ['encoding = "cp1251"', 'code_page = "windows-1251"', "code_page = 1251"])
def test_a_stated_code_page_is_used_quietly(tmp_path, setting):
    content = CLEAN.replace("café", "Аптека").encode("cp1251")
    assert load_quietly(scenario(tmp_path, content, settings=SETTINGS + setting)).orders[1].id == "Аптека"


def test_one_odd_byte_does_not_garble_a_utf8_file(tmp_path):
    content = CLEAN.replace("café", "Süßkäse Caf?").encode().replace(b"?", b"\xe9")
    problem, said = load_with_warnings(scenario(tmp_path, content))
    assert problem.orders[1].id == "Süßkäse Café" and "line 3: a byte in this UTF-8 text" in said


def workbook(folder, *rows, formats=None, name="orders"):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Tuesday")
    for row in rows:
        sheet.append(row)
    for cell, layout in (formats or {}).items():
        sheet[cell].number_format = layout
    book.save(folder / f"{name}.xlsx")
    return folder


@pytest.mark.parametrize(
    ("earliest", "latest"),
    [
        (time(9), time(14, 30)),
        (timedelta(hours=9), 14.5 / 24),
        (datetime(2026, 5, 12, 9), "2:30 PM"),
    ],
)
def test_a_workbook_reads_as_its_user_sees_it(tmp_path, earliest, latest):
    rows = ["Orders"], [], CLEAN.split()[0].split(","), [7, 51.4, 12.3, earliest, latest, 10]
    rows += [], ["café", "51,3", 12.5, None, None, 20.5]
    assert load_quietly(workbook(scenario(tmp_path, None), *rows, formats={"A4": "000"})).orders == EXPECTED


def test_a_cell_shown_as_a_percentage_is_one(tmp_path):
    header = ["id", "lat", "lon", "shift_start", "shift_end", "battery_kwh", "kwh_per_100km", "soc_pct"]
    row = [1.0, 51.35, 12.4, time(8), timedelta(hours=24), 50, 20, 0.8]
    folder = workbook(scenario(tmp_path, vehicles=None), header, row, formats={"H2": "0%"}, name="vehicles")
    (van,) = load_quietly(folder).vehicles
    assert (van.id, van.battery.charge, van.shift) == ("1", 40, Window(8, 24))


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    book = Workbook()
    rows = [
        ["Tuesday"],
        ["id", "lat", "lon", "Window", None, "kind"],
        [None, None, None, "from", "to"],
        ["a", 51.4, 12.3, "08:00", "09:00"],
        ["b", 51.3, 12.4, "13:00", "14:00", "delivery"],
        ["c", 51.3, 12.5],
        ["d", None, None, None, "15:00"],
    ]
    for row in rows:
        book.active.append(row)
    for block in ("A1:F1", "A2:A3", "B2:B3", "C2:C3", "D2:E2", "F2:F3", "D5:D7", "E5:E6", "F5:F6", "B6:B7", "C6:C7"):
        book.active.merge_cells(block)
    book.save(scenario(tmp_path, None) / "orders.xlsx")
    assert [(order.place.x, order.windows[0], order.kind) for order in load_quietly(tmp_path).orders] == [
        (12.3, Window(8, 9), "pickup"),
        (12.4, Window(13, 14), "delivery"),
        (12.5, Window(13, 14), "delivery"),
        (12.5, Window(13, 15), "pickup"),
    ]


@pytest.mark.parametrize(("layout", "closes"), [("dd.mm.yyyy", 48), ("M/D/YY", 48), ("yyyy-mm-dd hh:mm", 24)])
def test_a_due_date_that_shows_no_time_is_the_whole_day(tmp_path, layout, closes):
    rows = ["id", "lat", "lon", "Due date"], ["a", 51.4, 12.3, datetime(2026, 5, 13)]
    folder = workbook(scenario(tmp_path, None), *rows, formats={"D2": layout})
    assert load_quietly(folder).orders[0].windows == (Window(0, closes),)
    assert load_with_warnings(folder, first_release=True)[0].orders[0].windows == (Window(0, 24),)


def test_of_several_sheets_the_one_read_is_named_and_another_can_be_chosen(tmp_path):
    book = Workbook()
    for day in ("North", "South"):
        sheet = book.create_sheet(day)
        sheet.append(["id", "lat", "lon"])
        sheet.append([day.lower(), 51.4, 12.3])
    book.save(scenario(tmp_path, None) / "orders.xlsx")
    problem, said = load_with_warnings(tmp_path)
    assert problem.orders[0].id == "north" and "read the sheet 'North', and not 'South'" in said
    chosen = f"{SETTINGS}[sheets]\n{said.rpartition(': ')[2]}"
    assert load_quietly(scenario(tmp_path, None, settings=chosen)).orders[0].id == "south"
    said = refusal(scenario(tmp_path, None, settings=chosen.replace("South", "West")))
    assert "no sheet 'West'; there are 'Sheet', 'North', 'South'" in said


def test_a_formula_without_a_result_is_not_silently_empty(tmp_path):
    folder = workbook(scenario(tmp_path, None), ["id", "lat", "lon", "load"], ["a", 51.4, 12.3, "=2*3"])
    assert "cell D2: a formula has no saved result" in load_with_warnings(folder)[1]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN.replace(",10", ',"1,200"'), "row 2, column load (id 007): '1,200' is ambiguous: write 1200 or 1.200"),
        (SEMICOLONS.replace(";10", ";1.200"), "'1.200' is ambiguous: write 1200 or 1,200"),
        (CLEAN.replace("20.5", "20,5"), "row 3 (id café): 7 cells under 6 headers"),
        ('id,lat,lon,note\na,51.4,12.3,"5 inch\nb,51.3,12.5,\n', "row 2 (id a): a quote is left open"),
        (headed("id,lat,lon,earliest,lattest,load"), "column 'lattest': looks like a misspelling of latest"),
        (headed("id,lat,lon,earliest,LAT,load"), "lat is given twice"),
        (headed("id,lat,height,earliest,latest,load"), "there is no column lon"),
        (CLEAN + "Total,102.7,24.8,,,30.5\n", "row 4 (id Total): this looks like a row of totals"),
        (CLEAN.replace("007", ",°,°,hh:mm,hh:mm,kg\n007"), "row 2: this looks like a row of units"),
        ("", "no header row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_broken_names_its_cause(tmp_path, content, expected):
    assert expected in refusal(scenario(tmp_path, content))


def test_other_columns_are_mentioned_unless_listed(tmp_path):
    row = ORDER | {"Email": "a@example.org", "road": "B2"}
    assert "misspelling of load" in refusal(scenario(tmp_path, row))
    _, said = load_with_warnings(scenario(tmp_path, row, settings=SETTINGS + 'ignore_columns = ["road"]'))
    assert "columns not used: 'Email'" in said and "road" not in said


def test_two_files_for_one_table_are_refused(tmp_path):
    assert "both orders.csv and orders.xlsx" in refusal(workbook(scenario(tmp_path), ["id"]))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (lambda: "id,lat,lon\n" + "a,1,1\n" * (MAX_ORDERS + 1), "10,000 rows"),
        (lambda: "id,lat,lon\n" + "\n" * 2_000_000, "lines"),
        (lambda: "id,lat,lon\n" + "," * 200_000, "characters in a line"),
        (lambda: "id,lat,lon" + ",c" * 300, "200 columns"),
        (lambda: b" " * (32 * 2**20 + 1), "32 MB"),
    ],
)
def test_a_table_past_a_limit_is_refused(tmp_path, content, expected):
    said = refusal(scenario(tmp_path, content()))
    assert "limit" in said and expected in said


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (b"</sheetData>", lambda: b" " * 70 * 2**20 + b"</sheetData>", "unpacks to more than"),
        (b"</row>", lambda: b"<c/>" * 600_000 + b"</row>", "bytes in a row"),
        (b"</sheetData>", lambda: b"<row/>" * 150_000 + b"</sheetData>", "100,000 rows"),
        (b"</sheetData>", lambda: b'<row r="999999999"/></sheetData>', "1,048,576 rows"),
        (b"<worksheet", lambda: b'<!DOCTYPE w [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><worksheet', "not a readable"),
    ],
)
def test_a_workbook_that_expands_hugely_is_refused(tmp_path, old, new, expected):
    path = workbook(scenario(tmp_path, None), ["id", "lat", "lon"]) / "orders.xlsx"
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/worksheets/sheet2.xml"] = parts["xl/worksheets/sheet2.xml"].replace(old, new())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    assert expected in refusal(tmp_path)

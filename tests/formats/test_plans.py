"""Plans out, in every format, and back in."""

import csv
import json
import subprocess
import sys
from datetime import datetime

import pytest
from openpyxl import load_workbook

from tests.support.layouts import MONTOYA, SCHNEIDER, SOLOMON
from tests.support.scenarios import CHARGER, ORDER, VAN, load_quietly, scenario
from voltant.errors import InputError
from voltant.formats.export import write_plan
from voltant.formats.plan_json import load_plan, plan_document, read_plan
from voltant.model.check import evaluate
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve

FORMULA = '=HYPERLINK("x");=1+1'


def solved(path):
    problem = load_quietly(path)
    return problem, solve(problem, Budget(iterations=10), SearchOptions(threads=1))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """It charges, rests, drops off and ends at its last stop, and one order is too heavy."""
    orders = [
        ORDER | {"id": FORMULA.replace('"', "'"), "latest": "10:00", "service_min": 7},
        ORDER | {"id": "Bäcker", "earliest": "13:00", "drop_lat": 51.1, "drop_lon": 12.2},
        ORDER | {"id": "@piano", "load": 900},
    ]
    van = VAN | {
        "soc_pct": 20,
        "open_route": "yes",
        "break_min": 30,
        "break_earliest": "11:00",
        "break_latest": "12:00",
    }
    return solved(scenario(tmp_path_factory.mktemp("day"), orders, van, CHARGER))


def test_a_written_plan_reads_back_and_passes_its_check(day, tmp_path):
    problem, plan = day
    write_plan(problem, plan, tmp_path / "plan.json")
    read = load_plan(problem, tmp_path / "plan.json")
    assert {stop.kind for stop in read.routes[0].stops} == {"start", "order", "charger", "break", "drop", "end"}
    assert [stop.place for stop in read.routes[0].stops] == [stop.place for stop in plan.routes[0].stops]
    assert read.unserved == plan.unserved and not evaluate(problem, read).faults
    assert plan_document(problem, read) == json.loads((tmp_path / "plan.json").read_text())
    assert [path.name for path in tmp_path.iterdir()] == ["plan.json"]


def test_moving_an_order_in_the_document_does_not_move_it(day):
    problem, plan = day
    document = plan_document(problem, plan)
    for stop in document["routes"][0]["stops"]:
        if stop["kind"] in ("order", "drop", "charger"):
            stop["lat"] = 51.35
    assert evaluate(problem, read_plan(problem, document)).plan.summary.distance == pytest.approx(plan.summary.distance)


@pytest.mark.parametrize(("name", "text"), [("a.txt", SCHNEIDER), ("b.txt", SOLOMON), ("c.xml", MONTOYA)], ids=range(3))
def test_the_referee_accepts_what_is_written(supplied, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    problem, plan = solved(tmp_path / name)
    write_plan(problem, plan, tmp_path / "plan.json")
    command = [sys.executable, supplied / "referee.py", tmp_path / name, tmp_path / "plan.json"]
    verdict = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (verdict["unserved"], verdict["distance"]) == (0, pytest.approx(plan.summary.distance, abs=1e-3))


@pytest.mark.parametrize(
    ("ids", "faults"),
    [
        ("D0 S1 C1 S1 D0", set()),
        ("D0 S1 C1 D0", {"battery"}),
        ("D0 S1 C1 S1", {"structure"}),
        ("D0 C9 C1 D0", {"structure"}),
    ],
)
def test_a_plan_of_bare_ids_can_be_checked(tmp_path, ids, faults):
    (tmp_path / "day.txt").write_text(SCHNEIDER)
    problem = load_quietly(tmp_path / "day.txt")
    document = {"routes": [{"stops": [{"id": name} for name in ids.split()]}], "unserved": [{"id": "C2"}]}
    assert {fault.kind for fault in evaluate(problem, read_plan(problem, document)).faults} == faults


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ([], "this is not a plan"),
        ({"routes": [], "format": 2}, "format 2"),
        ({"routes": [{"stops": [{"id": "a", "depart": 9.5}]}]}, "route 1, stop 1: 9.5 is not an ISO 8601 time"),
        ({"routes": [{"stops": [{"id": "a", "charge": float("nan")}]}]}, r"routes\[0\].stops\[0\].charge"),
    ],
)
def test_a_bad_document_names_its_fault(day, document, expected):
    with pytest.raises(InputError, match=expected):
        read_plan(day[0], document)


def test_the_csv_lists_every_stop_and_no_formula(day, tmp_path):
    problem, plan = day
    write_plan(problem, plan, tmp_path / "stops.CSV")
    rows = list(csv.DictReader((tmp_path / "stops.CSV").read_text("utf-8-sig").splitlines()))
    assert [row["kind"] for row in rows] == [*(stop.kind for stop in plan.routes[0].stops), "unserved"]
    assert {row["id"] for row in rows} >= {"Bäcker", "'@piano", "'" + problem.orders[0].id}
    assert sum(float(row["km"] or 0) for row in rows) == pytest.approx(plan.summary.distance, abs=0.05)
    assert rows[-1]["note"].startswith("capacity: ")


def test_the_workbook_holds_text_as_text_and_times_as_times(day, tmp_path):
    problem, plan = day
    write_plan(problem, plan, tmp_path / "stops.xlsx")
    header, *rows = load_workbook(tmp_path / "stops.xlsx").active.iter_rows()
    columns = {title.value: [row[n] for row in rows] for n, title in enumerate(header)}
    assert {cell.data_type for cell in columns["id"]} == {"s"}
    assert problem.orders[0].id in [cell.value for cell in columns["id"]]
    assert datetime(2026, 5, 12, 13) in [cell.value for cell in columns["start"]]


def test_geojson_puts_longitude_first(day, tmp_path):
    problem, plan = day
    write_plan(problem, plan, tmp_path / "plan.geojson")
    line, *points = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert line["geometry"]["type"] == "LineString" and line["geometry"]["coordinates"][0] == [12.4, 51.35]
    assert [point["properties"]["id"] for point in points] == [*(stop.id for stop in plan.routes[0].stops), "@piano"]


def test_an_unknown_extension_is_refused(day, tmp_path):
    with pytest.raises(InputError, match="geojson"):
        write_plan(*day, tmp_path / "plan.pdf")

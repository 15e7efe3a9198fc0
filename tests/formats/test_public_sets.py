"""VRPLIB, WCCI 2020 and Li and Lim files."""

import json
import re
import subprocess
import sys

import pytest

import voltant
from tests.support.benchmarks import ELECTRIC, LILIM, ROADS
from tests.support.layouts import MONTOYA, SCHNEIDER, SOLOMON
from tests.support.scenarios import load_quietly, refusal
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model.problem import Drop, Order, Place, Window

MATRIX = "0 10 12\n12 0 10\n10 12 0\n"
NO_WINDOWS = ROADS[: ROADS.index("SERVICE_TIME_SECTION")].replace("VRPTW", "CVRP")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="day.txt", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def legs(problem):
    places = [problem.vehicles[0].start, *(order.place for order in problem.orders)]
    return problem.travel.table(places)[1].tolist()


def visits(plan):
    return sorted([stop.id for stop in route.stops[1:-1]] for route in plan.routes)


def solved(path):
    problem = load_quietly(path)
    voltant.save(problem, voltant.solve(problem, iterations=20, threads=1), path.with_name("plan.json"))
    plan = voltant.load_plan(problem, path.with_name("plan.json"))
    assert voltant.check(problem, plan) == []
    return plan


def test_a_matrix_keeps_its_directions_and_tells_apart_places_on_one_spot(saved):
    problem = load_quietly(saved(ROADS))
    assert problem.orders[0] == Order("o1", Place(5, 5, "2"), (Window(5, 60),), 3, (4,), kind="delivery")
    assert legs(problem) == legs(unpack_problem(pack_problem(problem))) == [[0, 10, 12], [12, 0, 10], [10, 12, 0]]
    plan = solved(saved(ROADS))
    assert (visits(plan), plan.summary.cost) == ([["o2", "o1"]], 36)


def test_vehicles_are_free_however_few_the_file_names(saved):
    plan = solved(saved(ROADS.replace(MATRIX, "0 10 12\n12 0 15\n10 25 0\n")))
    assert (visits(plan), plan.summary.cost) == ([["o1"], ["o2"]], 44)


def test_an_electric_file_charges_at_its_stations(saved):
    plan = solved(saved(ELECTRIC))
    assert (visits(plan), plan.summary.cost) == ([["o2"], ["s3", "o1", "s3"]], 90)


def test_li_and_lim_pairs_each_pickup_with_its_delivery(saved):
    drop = Drop(Place(40, 0), (Window(0, 300),), 3)
    assert load_quietly(saved(LILIM)).orders[1] == Order("o4", Place(20, 0), (Window(0, 400),), 4, (7,), drop=drop)
    plan = solved(saved(LILIM.replace("2 10 1", "2 10 0")))
    assert (visits(plan), plan.summary.cost) == ([["o1", "o1", "o4", "o4"]], 100)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 1\n0 3 2 3\n0"),
        ("LOWER_ROW", "1\n2 3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_ROW", "1 2\n3"),
        ("UPPER_DIAG_ROW", "0 1 2\n0 3\n0"),
    ],
)
def test_each_layout_of_a_matrix_needs_no_coordinates(saved, layout, numbers):
    text = NO_WINDOWS.replace("FULL_MATRIX", layout).replace(MATRIX, numbers + "\n")
    text = re.sub("NODE_COORD_SECTION[^D]*", "", text)
    assert legs(load_quietly(saved(text))) == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_only_plain_capacity_files_round_their_distances(saved):
    def first_leg(text):
        text = text.replace("EXPLICIT", "EUC_2D").replace("EDGE_WEIGHT_SECTION\n" + MATRIX, "")
        return legs(load_quietly(saved(text)))[0][1]

    assert (first_leg(NO_WINDOWS), first_leg(ROADS)) == (7, pytest.approx(50**0.5))


@pytest.mark.parametrize("text", [ROADS, ELECTRIC, LILIM, MONTOYA, SCHNEIDER, SOLOMON], ids=lambda text: text[:8])
def test_neither_the_name_nor_the_way_of_saving_matters(saved, text):
    expected = pack_problem(load_quietly(saved(text)))
    for name in ("day.xml", "day.csv", "day"):
        assert pack_problem(load_quietly(saved(text, name))) == expected
    windows = "\r\n" + text.replace("\n", " \r\n\r\n")
    assert pack_problem(load_quietly(saved(windows, encoding="utf-16"))) == expected


@pytest.mark.parametrize(
    ("text", "old", "new", "expected"),
    [
        (ROADS, "12 0 10", "12 0 ten", "line 10, column 3: 'ten' is not a number"),
        (ROADS, "12 0 10", "12 0 nan", "line 10, column 3: 'nan' is not between"),
        (ROADS, "12 0 10", "12 0", "line 10: expected 3 numbers, found 2"),
        (ROADS, MATRIX, "", "line 8: EDGE_WEIGHT_SECTION has 0 numbers, where its format and DIMENSION need 9"),
        (ROADS, "DIMENSION : 3", "DIMENSION : 99999", "line 3: more than the limit of 10,001"),
        (ROADS, "DIMENSION : 3", "DIMENSION : 3000", "line 3: more than the limit of 2,500"),
        (ROADS, "VEHICLES : 1", "DISTANCE : 30", "line 5: 'DISTANCE' is not supported"),
        (ROADS, "VEHICLES : 1", "CAPACITY : 30", "line 7: CAPACITY is given twice"),
        (ROADS, "EXPLICIT", "GEO", "line 4, EDGE_WEIGHT_TYPE: 'GEO' is not one of"),
        (ROADS, "2 4\n", "", "line 16: DEMAND_SECTION has 2 of 3 rows, and none for node 2"),
        (ROADS, "2 4\n", "3 4\n", "line 19: node 3 is given twice"),
        (ROADS, "2 4\n", "2 -4\n", "line 18, column demand: '-4' is not between"),
        (ROADS, "1\n-1", "1\n2\n-1", "line 20: expected one depot"),
        (ROADS, "2 5 60", "2 65 60", "line 29: the window closes at 60, before it opens at 65"),
        (ROADS, ROADS[ROADS.index("TIME_WINDOW") :], "", "line 26: the file ends without TIME_WINDOW_SECTION"),
        (ROADS, "EOF\n", "EOF\n" + ROADS, "line 31: there is more after EOF"),
        (ELECTRIC, "4 25 0\n", "", "line 11: NODE_COORD_SECTION has 3 of 4 rows"),
        (ELECTRIC, "SECTION\n4\n", "SECTION\n2\n", "line 21: '2' is not a node from 4 to 4"),
        (ELECTRIC, "CAPACITY: 100", "CAPACITY: 0", "line 8, ENERGY_CAPACITY: '0' is not between"),
        (LILIM, "2 10 1", "2 10", "line 1: expected the number of vehicles"),
        (LILIM, "50 1 0 2", "50 1 0", "line 3: expected 9 columns, found 8"),
        (LILIM, "50 1 0 2", "50 1 0 3", "line 3: task 3 does not name task 1 in return"),
        (LILIM, "50 1 0 2", "50 1 0 0", "line 3: a task must name either"),
        (LILIM, "4 20 0 7 0 400 4 0 3\n", "", "line 5: there is no task 4"),
        (LILIM, "-6", "-5", "line 3: it picks up 6, but task 2 delivers 5"),
        (LILIM, "4 20", "3 20", "line 6: task 3 is given twice"),
    ],
    ids=lambda value: value[-20:],
)
def test_damage_is_named_by_its_line(saved, text, old, new, expected):
    assert expected in refusal(saved(text.replace(old, new)))


@pytest.mark.parametrize("text", [ROADS, ELECTRIC, LILIM], ids=["roads", "electric", "lilim"])
def test_a_file_that_lacks_any_one_line_or_word_is_read_or_refused_by_line(saved, text):
    for piece in [*re.finditer(".*\n", text), *re.finditer(r"\S+", text)]:
        try:
            voltant.load(saved(text[: piece.start()] + text[piece.end() :]))
        except voltant.InputError as error:
            assert re.search(r"day\.txt, line \d", str(error))


@pytest.mark.parametrize("name", ["ortec", "lilim", "wcci2020"])
def test_the_supplied_judge_agrees_on_a_plan_and_its_cost(supplied, tmp_path, name):
    file = min((supplied / "data" / name / "files").iterdir(), key=lambda path: path.stat().st_size)
    problem = load_quietly(file)
    plan = voltant.solve(problem, iterations=5, threads=1)
    voltant.save(problem, plan, tmp_path / "plan.json")
    command = [sys.executable, supplied / "public_sets.py", "judge", file, tmp_path / "plan.json"]
    verdict = json.loads(subprocess.check_output(command))
    assert (verdict["unserved"], verdict["cost"]) == (0, pytest.approx(plan.summary.cost, abs=0.006))

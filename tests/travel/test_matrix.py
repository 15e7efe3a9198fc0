import json
from math import inf

import pytest

from tests.support.scenarios import (
    ORDER,
    PAIRS,
    SQUARE,
    VAN,
    load_quietly,
    load_with_warnings,
    refusal,
    with_matrix,
)
from voltant.formats.plan_json import plan_document, read_plan
from voltant.formats.rows import order_from_row
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model.check import evaluate
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve
from voltant.travel.direct import StraightTravel
from voltant.travel.roads import is_estimate


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("matrix.csv", PAIRS),
        ("matrix.csv", PAIRS.replace(",", ";").replace(";1\n", ";1,0\n").replace("from;to", "Origin;Destination")),
        ("matrix.json", json.dumps(SQUARE)),
    ],
)
def test_the_plan_follows_the_matrix(tmp_path, name, text):
    problem = unpack_problem(pack_problem(load_quietly(with_matrix(tmp_path, text, name))))
    plan = solve(problem, Budget(iterations=5), SearchOptions(threads=1))
    assert plan.routes[0].order_ids == ["a", "b"] and plan.summary.distance == pytest.approx(6)
    assert plan.routes[0].stops[2].arrive == pytest.approx(9.2)
    assert not evaluate(problem, read_plan(problem, plan_document(problem, plan))).faults


@pytest.mark.parametrize("row", ["", "a,b,,2\n", "a,b,12,\n"])
def test_a_missing_cell_is_no_way_and_never_zero(tmp_path, row):
    problem, said = load_with_warnings(with_matrix(tmp_path, PAIRS.replace("a,b,12,2\n", row)))
    assert "from 'a' to 'b'" in said
    assert problem.travel.leg(*(order.place for order in problem.orders)) == (inf, inf)


def test_a_row_must_be_in_the_matrix(tmp_path):
    orders = [ORDER | {"id": "x", "place": "a"}, {"id": "y", "lat": 51.2, "lon": 12.2}]
    assert "row 3, column id: the travel matrix has no place 'y'" in refusal(with_matrix(tmp_path, orders=orders))


def test_two_depots_cannot_both_be_the_matrixs_depot(tmp_path):
    said = refusal(with_matrix(tmp_path, vehicles=[VAN, VAN | {"id": "north", "lat": 51.5}]))
    assert "row 3, column place (id north): 'depot' in the travel matrix also stands for another place" in said


def test_a_new_order_is_found_by_key_or_position_or_else_estimated(tmp_path):
    problem = load_quietly(with_matrix(tmp_path))
    travel, depot = problem.travel, problem.vehicles[0].start
    rows = {"id": "n", "lat": 51.2, "lon": 12.2, "place": "b"}, ORDER | {"id": "n"}, {"id": "n", "lat": 51.2, "lon": 12}
    places = [order_from_row(problem, row).place for row in rows]
    assert [is_estimate(travel, depot, place) for place in places] == [False, False, True]
    expected = pytest.approx([30, 1, StraightTravel().leg(depot, places[2])[1]])
    assert [travel.leg(depot, place)[1] for place in places] == expected
    assert travel.table([depot, *places])[1][0, 1:].tolist() == expected


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("m.csv", PAIRS + "a,b,13,2\n", "row 8, column to: this pair is given twice"),
        ("m.csv", PAIRS.replace("12,2", "-1,2"), "row 3, column minutes: -1 is not"),
        ("m.csv", PAIRS.replace("minutes", "time"), "minutes and seconds"),
        ("m.json", json.dumps(SQUARE | {"durations": [[0, 1], [1, 0], [1, 1]]}), "durations, row 1: 2 cells for 3"),
        ("m.json", json.dumps(SQUARE | {"ids": ["a", "a", "b"]}), "each place once"),
    ],
)
def test_faults_name_their_place(tmp_path, name, text, expected):
    assert expected in refusal(with_matrix(tmp_path, text, name))

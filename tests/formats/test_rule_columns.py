"""The further rules and traffic, as tables, settings and messages state them."""

import pytest

from tests.support.scenarios import ORDER, SETTINGS, VAN, load_quietly, load_with_warnings, refusal, scenario
from voltant.errors import InputError
from voltant.formats.columns import ORDERS, VEHICLES
from voltant.formats.rows import order_from_row, order_to_row, vehicle_from_row, vehicle_to_row
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model import limits
from voltant.model.problem import Balance, DriveLimit, Order
from voltant.solver.kernels.data import FROM_ORDER, FROM_VEHICLE

RIDE = {"drop_lat": 51.3, "drop_lon": 12.5}
LIMITS = {"speed_factor": 0.8, "service_factor": 2, "max_km": "100 mi", "max_stops": 12}
LIMITS |= {"max_drive_min": "4:30", "drive_break_min": 45, "capacity_m3": 6}


def rows(*cells):
    return [ORDER | {"id": name} | each for name, each in zip("abcdef", cells, strict=False)]


def test_every_rule_is_read_and_survives_a_row_and_a_stored_problem(tmp_path):
    orders = rows(
        {"group": "North", "setup_min": 6, "load": 5, "return_load": 7, "Return load (m3)": 2, "prize": "€12.50"},
        RIDE | {"group": "north", "after": "a", "max_ride_min": 45, "drop_setup_min": 3},
        {"after": "a; b"},
    )
    settings = f'{SETTINGS}balance = "time"\nbalance_pct = 10\n[travel]\ntraffic = "7:00=0.6 09:30=1"\n'
    problem = load_quietly(scenario(tmp_path, orders, VAN | LIMITS, settings=settings))
    a, b, c = problem.orders
    assert (a.kind, a.setup, a.return_load, a.prize, a.group) == ("delivery", 0.1, (7, 2), 12.5, b.group)
    assert (b.after, b.longest_ride, b.drop.setup, c.after) == (("a",), 0.75, 0.05, ("a", "b"))
    (van,) = problem.vehicles
    assert (van.pace, van.service_factor, van.most_stops, van.drive_limit) == (1.25, 2, 12, DriveLimit(4.5, 0.75))
    assert van.longest_distance == pytest.approx(160.9344)
    assert (problem.balance, problem.traffic) == (Balance("time", 0.1), ((7, 0.6), (9.5, 1)))
    assert [order_from_row(problem, order_to_row(problem, each)) for each in problem.orders] == [a, b, c]
    assert vehicle_from_row(problem, vehicle_to_row(problem, van)) == van
    assert unpack_problem(pack_problem(problem)) == problem
    cleared = order_from_row(problem, {"after": None, "max_ride_min": None}, b)
    assert (cleared.after, cleared.longest_ride, cleared.group) == ((), float("inf"), b.group)
    assert order_from_row(problem, {"return_load": 1}, a).return_load == (1, 2)
    with pytest.raises(InputError, match="speed_factor"):
        vehicle_from_row(problem, {"speed_factor": 0}, van)


def test_an_id_may_have_spaces(tmp_path):
    orders = [ORDER | {"id": "Job 1"}, ORDER | {"id": "Job 2", "after": "Job 1"}, ORDER | {"after": "Job 1, Job 2"}]
    problem = load_quietly(scenario(tmp_path, orders))
    assert [each.after for each in problem.orders] == [(), ("Job 1",), ("Job 1", "Job 2")]


@pytest.mark.parametrize(
    ("orders", "van", "words"),
    [
        (rows({"after": "c"}, {"after": "a"}, {"after": "b"}), {}, "c (row 4) after b (row 3) after a (row 2) after c"),
        (rows({}, {"after": "a x"}), {}, "row 3, column after (id b): there is no order 'x'"),
        (rows({"after": "a"}), {}, "cannot come after itself"),
        (rows({"max_ride_min": 5}), {}, "has no drop-off"),
        (rows({"kind": "pickup", "return_load": 5}), {}, "returns are collected at a delivery"),
        (rows({"prize": -1}), {}, "column prize"),
        (rows({}), {"max_drive_min": 270}, "drive_break_min"),
        (rows({}), {"max_drive_min": 4.5, "drive_break_min": 45}, "is it in hours?"),
        (rows({}), {"max_stops": 2.5}, "not a whole number"),
    ],
)
def test_a_contradiction_is_refused_with_its_rows(tmp_path, orders, van, words):
    assert words in refusal(scenario(tmp_path, orders, VAN | van))


def test_linked_orders_cannot_be_pinned_to_two_vans(tmp_path):
    orders = rows({"group": "g", "vehicle": "van"}, {"group": "g"}, {"after": "b", "vehicle": "other"})
    said = refusal(scenario(tmp_path, orders, [VAN, VAN | {"id": "other"}]))
    assert "row 4" in said and "with a (row 2), which is pinned to van" in said


def test_what_comes_after_a_skipped_row_is_skipped_too(tmp_path):
    folder = scenario(tmp_path, rows({"lat": "x"}, {"after": "a"}, {"after": "b"}, {}))
    problem, said = load_with_warnings(folder, skip_bad_rows=True)
    assert [each.id for each in problem.orders] == ["d"] and "it comes after 'b', whose row 3 has a fault" in said


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('[travel]\ntraffic = "09:00=1 07:00=0.6"', "travel.traffic: '07:00=0.6' is out of order"),
        ('[travel]\ntraffic = "07:00=60"', "the share is from 0.05 to 5"),
        ('[travel]\ntraffic = "07:00=0"', "the share is from 0.05 to 5"),
        ('[travel]\ntraffic = "7am slow"', "as in 07:00=0.6"),
        ("[travel]\ntraffic = 0.6", "is not a text"),
        ('balance = "km"', "balance"),
        ("balance_pct = 10", "it needs balance"),
        ('balance = "stops"\nbalance_pct = 0.2', "looks like a fraction"),
    ],
)
def test_a_bad_setting_is_refused(tmp_path, lines, words):
    assert words in refusal(scenario(tmp_path, settings=f"{SETTINGS}{lines}\n"))


@pytest.mark.parametrize("limit", limits.LIMITS, ids=lambda limit: limit.field)
def test_a_limit_has_a_labelled_column_and_reaches_the_kernels(limit):
    table, passed = (ORDERS, FROM_ORDER) if limit.holder is Order else (VEHICLES, FROM_VEHICLE)
    assert limit.field in passed
    assert any(column.field == limit.field and column.rule for column in table.columns)

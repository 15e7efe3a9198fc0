from math import inf

import pytest

from tests.support.scenarios import (
    CHARGER,
    DIESEL,
    FULL_CHARGER,
    FULL_ORDER,
    FULL_VAN,
    ORDER,
    SETTINGS,
    VAN,
    load_quietly,
    load_with_warnings,
    refusal,
    scenario,
)
from voltant.errors import InputError
from voltant.formats.rows import charger_to_row, order_from_row, order_to_row, vehicle_from_row, vehicle_to_row
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model.problem import Battery, Break, Charger, Costs, Drop, Order, Place, Reload, Vehicle, Window
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve


@pytest.fixture
def problem(tmp_path):
    orders = [FULL_ORDER, ORDER | {"id": "b", "kind": "Delivery"}]
    settings = SETTINGS + 'objective = "money"\nconsumption_factor = 2'
    return load_quietly(scenario(tmp_path, orders, [FULL_VAN, DIESEL], FULL_CHARGER, settings))


def test_every_column_reaches_the_model(problem):
    depot, skills, ccs = Place(12.4, 51.35), frozenset({"fridge", "lift"}), frozenset({"ccs2"})
    drop = Drop(Place(12.5, 51.3), (Window(15, 16.5),), 0.5)
    battery = Battery(50, 40, 0.5, 10, 0.005, 75, ((0, 100), (0.75, 40)), ccs)  # consumption doubled by the weather
    assert (problem.objective, problem.load_names) == ("money", ("load", "m3"))
    assert problem.orders == (
        Order(
            "a",
            Place(12.3, 51.4),
            (Window(9, 10), Window(14, 16)),
            0.25,
            (10, 0.5),
            8.5,
            "pickup",
            drop,
            2,
            skills,
            40,
            "van",
        ),
        Order("b", Place(12.3, 51.4), kind="delivery"),
    )
    rules = skills, Break(0.75, Window(11, 13)), 8, Reload(depot, 0.25), Costs(60, 0.2, 25)
    assert problem.vehicles == (
        Vehicle("van", depot, Place(12.3, 51.3), Window(8, 17), (100, 6), battery, *rules, end_id="end"),
        Vehicle("diesel", depot, None, Window(8, 17), (100, inf), end_id="end"),
    )
    assert problem.chargers == (
        Charger("post", Place(12.3, 51.3), 50, ((0.5, 30),), 2, (Window(7, 21),), ccs, 0.125, 0.5),
    )


def test_defaults(tmp_path):
    problem = load_quietly(scenario(tmp_path, ORDER, chargers=CHARGER))
    assert problem.vehicles[0].battery == Battery(50, charge=50, consumption=0.2, reserve=5)
    assert (problem.chargers[0].plugs, problem.charging, problem.objective) == (None, "partial", "vehicles")


def test_rows_and_bytes_lose_nothing(problem, tmp_path):
    assert [order_from_row(problem, order_to_row(problem, order)) for order in problem.orders] == [*problem.orders]
    assert [vehicle_from_row(problem, vehicle_to_row(problem, van)) for van in problem.vehicles] == [*problem.vehicles]
    again = scenario(tmp_path / "again", chargers=charger_to_row(problem, problem.chargers[0]))
    assert load_quietly(again).chargers == problem.chargers
    assert unpack_problem(pack_problem(problem)) == problem


def test_stored_bytes_of_another_format_are_refused(problem):
    with pytest.raises(InputError, match="format 2"):
        unpack_problem(pack_problem(problem).replace(b"format\x01", b"format\x02"))


def test_a_message_is_read_like_a_row(problem):
    assert order_from_row(problem, FULL_ORDER | {"sender": "erp", "seq": 4}) == problem.orders[0]
    listed = {"windows": [["09:00", "10:00"], "14:00-16:00"], "skills": ["fridge", "lift"], "load": [10, 0.5]}
    assert order_from_row(problem, FULL_ORDER | listed | {"load_m3": None}) == problem.orders[0]


def test_a_change_replaces_only_what_it_names(problem):
    order = order_from_row(problem, {"Latest": "12:00", "skills": None}, base=problem.orders[0])
    assert (order.windows, order.skills, order.load) == ((Window(0, 12),), frozenset(), (10, 0.5))
    van = vehicle_from_row(problem, {"shift_end": "15:00"}, base=problem.vehicles[0])
    assert (van.shift, van.battery) == (Window(8, 15), problem.vehicles[0].battery)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"lat": float("nan")}, "lat: nan is not a finite number"),
        ({"load": float("inf")}, "load: inf is not a finite number"),
        ({"load": True}, "load: True is not a number"),
        ({"load": -1}, "load: -1 is negative"),
        ({"load_pallets": 1}, "load_pallets: the fleet has no such dimension"),
        ({"id": {"a": 1}}, "id: a value of type dict is not text"),
        ({"id": "x" * 201}, "id: longer than"),
        ({"lon": None}, "lon: a value is needed"),
        ({"lat": 12.3, "lon": 51.4}, "lat: latitude and longitude look swapped"),
        ({"lattest": "10:00"}, "'lattest': looks like a misspelling of latest"),
        ({"priority": 1.5}, "priority: 1.5 is not a whole number"),
        ({"kind": "drop"}, "kind: 'drop' is not pickup or delivery"),
        ({"drop_latest": "10:00"}, "drop_lat: a value is needed, since drop_latest is given"),
        ({"windows": "09:00-10:00", "latest": "12:00"}, "windows: give either"),
    ],
)
def test_a_bad_message_names_its_field(problem, fields, expected):
    with pytest.raises(InputError) as caught:
        order_from_row(problem, ORDER | fields)
    assert expected in str(caught.value)


BAD_ORDERS = [
    ORDER,
    ORDER | {"id": "b", "load": "heavy", "latest": "noon"},
    ORDER,
    {"id": "c", "lat": 0, "lon": 0},
    {"id": "d", "lat": 12.3, "lon": 51.4},
    ORDER | {"id": "e", "vehicle": "lorry"},
    ORDER | {"id": "f"},
]
BAD_VANS = [VAN, VAN | {"id": "low", "soc_pct": 0.8}]
FAULTS = (
    "orders.csv, row 3, column latest (id b): 'noon' is not a time",
    "orders.csv, row 3, column load (id b): 'heavy' is not a number",
    "orders.csv, row 4, column id: duplicate id 'a', already used in row 2",
    "orders.csv, row 5, column lat (id c): the point is at 0,0",
    "orders.csv, row 6, column lat (id d): latitude and longitude look swapped",
    "orders.csv, row 7, column vehicle (id e): there is no vehicle 'lorry'",
    "vehicles.csv, row 3, column soc_pct (id low): 0.8 looks like a fraction",
)


def test_all_faults_are_reported_together(tmp_path):
    lines = refusal(scenario(tmp_path, BAD_ORDERS, BAD_VANS)).splitlines()
    assert all(fault in line for fault, line in zip(FAULTS, lines, strict=True))


def test_skipping_bad_rows_keeps_the_rest_and_lists_them(tmp_path):
    problem, said = load_with_warnings(scenario(tmp_path, BAD_ORDERS, BAD_VANS), skip_bad_rows=True)
    assert [item.id for item in (*problem.orders, *problem.vehicles)] == ["a", "f", "van"]
    assert all(fault in said for fault in FAULTS)


def test_swapped_vehicles_are_blamed_and_not_the_orders(tmp_path):
    (line,) = refusal(scenario(tmp_path, vehicles=VAN | {"lat": 12.4, "lon": 51.35})).splitlines()
    assert "vehicles.csv, row 2, column lat (id van): latitude and longitude look swapped" in line


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (
            {"orders": [ORDER, ORDER | {"id": "b"}, ORDER | {"id": "c", "lat": 52.4}]},
            "row 4, column lat (id c): 52.4, 12.3 is far",
        ),
        ({"orders": ORDER | {"lat": 41.4}}, "is far from the other places"),
        (
            {"orders": ORDER | {"lat": 12.3, "lon": 51.4}, "vehicles": VAN | {"lat": 12.4, "lon": 51.3}},
            "swapped in every",
        ),
        ({"orders": ORDER | {"load": 1, "load_m3": 2}}, "has no capacity_m3, so it limits nothing"),
        ({"orders": ORDER | {"service_min": 600}}, "is it in seconds?"),
        ({"vehicles": VAN | {"battery_kwh": ""}}, "taken as a combustion van"),
        ({"vehicles": VAN | {"kwh_per_100km": 0.2}}, "is it in kWh per 100 km?"),
        ({"vehicles": VAN | {"plug_types": "ccs2"}, "chargers": CHARGER | {"plug_types": "css2"}}, "no van can use it"),
        ({"settings": SETTINGS + 'objective = "money"'}, "no van has a cost"),
    ],
)
def test_what_is_doubtful_is_never_silent(tmp_path, tables, expected):
    assert expected in load_with_warnings(scenario(tmp_path, **tables))[1]


def test_a_misnamed_table_of_chargers_is_noticed(tmp_path):
    (scenario(tmp_path) / "charger.csv").touch()
    assert "is charger.csv meant?" in load_with_warnings(tmp_path)[1]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (SETTINGS + "[travel]\nspeed_khm = 40", "unknown key 'travel.speed_khm'; did you mean speed_kmh?"),
        (SETTINGS + "[travel]\nspeed_kmh = nan", "travel.speed_kmh: expected a number from 1 to 300"),
        (SETTINGS + '[travel]\nkind = "osrm"', "travel.url is missing"),
        (SETTINGS + '[travel]\nkind = "osrm"\nurl = "localhost:5000"', "travel.url: expected an address such as"),
        (SETTINGS.replace("Berlin", "Berln"), "such as Europe/Berlin"),
        (SETTINGS + 'encoding = "hex"', "encoding: 'hex'"),
        (SETTINGS + "code_page = 7", "code_page: 7 is not one such as"),
        (SETTINGS + 'code_page = 1250\nencoding = "cp1251"', "keep one"),
        ("date = ", "scenario.toml: Invalid value"),
    ],
)
def test_bad_settings_name_their_key(tmp_path, settings, expected):
    assert expected in refusal(scenario(tmp_path, settings=settings))


def test_the_supplied_example_has_its_known_answer(supplied):
    plan = solve(load_quietly(supplied / "example"), Budget(iterations=10), SearchOptions(threads=1))
    assert [route.vehicle for route in plan.routes] == ["van-1"]
    assert (plan.summary.distance, plan.summary.energy) == pytest.approx((200.15, 40.03), abs=0.01)
    assert [(entry.id, entry.reason) for entry in plan.unserved] == [("piano", "capacity")]

"""Cells as people type them: with units, half a time, two coordinates or a plug's name in words."""

from datetime import time, timedelta
from math import inf

import pytest

from tests.support.scenarios import CHARGER, ORDER, VAN, load_quietly, load_with_warnings, refusal, scenario
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.formats.plugs import parse_plugs
from voltant.formats.rows import order_from_row, vehicle_from_row
from voltant.model.energy import can_charge
from voltant.model.problem import ALWAYS, Place, Window

BY_WEIGHT = {name: value for name, value in VAN.items() if name != "capacity"} | {"capacity_kg": 900}


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return load_problem(scenario(tmp_path_factory.mktemp("day"), ORDER | {"load_kg": 5}, BY_WEIGHT))


@pytest.mark.parametrize(
    ("text", "windows"),
    [
        ("1:30 - 3:00pm", [(13.5, 15)]),
        ("11-1pm", [(11, 13)]),
        ("9 to 5 p.m.", [(9, 17)]),
        ("9-11am", [(9, 11)]),
        ("12-2pm", [(12, 14)]),
        ("10am-2", [(10, 14)]),
        ("1pm-3:30", [(13, 15.5)]),
        ("8-8pm", [(8, 20)]),
        ("08:00-9pm", [(8, 21)]),
        ("02:00-04:00 PM", [(14, 16)]),
        ("13:00-4pm", [(13, 16)]),
        ("9-11am, 2-4pm", [(9, 11), (14, 16)]),
        ("Anytime", [(0, inf)]),
    ],
)
def test_am_or_pm_at_one_end_of_a_window(problem, text, windows):
    assert order_from_row(problem, ORDER | {"windows": text}).windows == tuple(Window(*window) for window in windows)


@pytest.mark.parametrize(
    ("cells", "window"),
    [
        ({"earliest": "2:00", "latest": "4:00 PM"}, (14, 16)),
        ({"earliest": "7:00", "latest": "8:00 PM"}, (7, 20)),
        ({"latest": "2026-05-12"}, (0, 24)),
        ({"latest": "13.05.2026", "earliest": "13.05.2026"}, (24, 48)),
        ({"latest": 46154, "earliest": "09:00"}, (9, 24)),
        ({"earliest": 1778569200000, "latest": "1778572800"}, (9, 10)),
        ({"earliest": "10:00", "latest": "any time"}, (10, inf)),
    ],
)
def test_the_ends_of_a_window(problem, cells, window):
    assert order_from_row(problem, ORDER | cells).windows == (Window(*window),)


@pytest.mark.parametrize(
    "cell",
    [
        "01:30",
        "1:30:00",
        "90 min",
        "1,5 h",
        "1h30",
        "1 hr 30 mins",
        "5400s",
        "PT1H30M",
        time(1, 30),
        timedelta(hours=1.5),
    ],
)
def test_an_hour_and_a_half(problem, cell):
    assert order_from_row(problem, ORDER | {"service_min": cell}).service == pytest.approx(1.5)


@pytest.mark.parametrize("cells", [{"load": "500 kg"}, {"load_kg": "0.5t"}, {"load": "1102.3 lbs"}, {"load_t": 0.5}])
def test_a_load_is_converted_to_the_fleets_unit(problem, cells):
    assert order_from_row(problem, cells, problem.orders[0]).load == pytest.approx((500,), abs=0.01)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"load": "2 m3"}, "load: '2 m3' is not a load in kg"),
        ({"load": "5-10"}, "load: '5-10' is not"),
        ({"service_min": "5 kg"}, "service_min: '5 kg' is not a duration"),
        ({"latest": "10:00", "lat": None, "lon": None, "address": "Markt 1"}, "addresses are looked up only with"),
    ],
)
def test_what_cannot_be_converted_is_refused(problem, cells, expected):
    with pytest.raises(InputError, match=expected):
        order_from_row(problem, ORDER | cells)


def test_units_in_the_cells_of_columns_that_name_none(tmp_path):
    orders = [ORDER | {"load": "250 kg"}, ORDER | {"id": "b", "load": "0.5 t"}]
    problem = load_quietly(scenario(tmp_path, orders, VAN | {"capacity": "1.2 t"}))
    assert [order.load for order in problem.orders] == [(250,), (500,)] and problem.vehicles[0].capacity == (1200,)
    assert "state no unit are taken to be in t" in load_with_warnings(scenario(tmp_path, orders[1]))[1]
    assert "'3 pallets' is not a load in kg" in refusal(scenario(tmp_path, ORDER | {"load": "3 pallets"}, BY_WEIGHT))


@pytest.mark.parametrize("price", ["€0.42", "0,42 €", "$0.42/kWh", "0.42 EUR per kWh", "42 ct", "42p/kWh"])
@pytest.mark.parametrize("hours", [{"hours": "24/7"}, {"opens": "24h"}])
def test_a_charger_as_a_price_list_has_it(tmp_path, price, hours):
    cells = CHARGER | hours | {"price_per_kwh": price, "power_kw": "50 kW"}
    (charger,) = load_quietly(scenario(tmp_path, chargers=cells)).chargers
    assert (charger.price, charger.power, charger.hours) == (pytest.approx(0.42), 50, ALWAYS)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("kwh_per_100km", "250 Wh/km"), ("Consumption (Wh/km)", 250), ("km/kWh", 4), ("Efficiency (mi/kWh)", 2.4855)],
)
def test_consumption_in_other_units(tmp_path, header, cell):
    van = {name: value for name, value in VAN.items() if name != "kwh_per_100km"} | {header: cell}
    assert load_quietly(scenario(tmp_path, vehicles=van)).vehicles[0].battery.consumption == pytest.approx(0.25, 1e-4)


def test_a_shift_without_an_end_is_refused(problem):
    with pytest.raises(InputError, match="shift_end: a shift needs an end"):
        vehicle_from_row(problem, BY_WEIGHT | {"shift_end": "any"})


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("lat", "51.4, 12.3"),
        ("Coordinates", "51.4,12.3"),
        ("Location", "(51.4 12.3)"),
        ("GPS", "51,4; 12,3"),
        ("Address", "51°24'N 12°18'E"),
        ("destinationLonLat", "12.3,51.4"),
    ],
)
def test_both_coordinates_in_one_cell(tmp_path, header, cell):
    (order,) = load_quietly(scenario(tmp_path, {"id": "a", header: cell})).orders
    assert (order.place.x, order.place.y) == pytest.approx((12.3, 51.4))


def test_a_point_in_one_cell_is_no_decimal_comma_and_moves_an_order(tmp_path):
    problem = load_quietly(scenario(tmp_path, {"id": "a", "lat": "51.4,12.3", "load": "1.250"}))
    assert problem.orders[0].load == (1.25,)
    assert order_from_row(problem, {"lat": "51.3, 12.5"}, problem.orders[0]).place == Place(12.5, 51.3)


@pytest.mark.parametrize(
    ("van", "post", "fits"),
    [
        ("Type 1", "Type 2", False),
        ("CCS 2", "Type 2", False),
        ("CCS Combo 1", "CCS Combo 2", False),
        ("CCS (Type 2)", "Type 2 (Socket Only)", False),
        ("Type 1 AC", "Type 2 AC", False),
        ("Type E", "Type F", False),
        ("NEMA 5-20", "NEMA 14-50", False),
        ("Type 2", "type2", True),
        ("Type-2 / CCS", "ccs2", True),
        ("Mennekes", "CHAdeMO, Typ 2", True),
        ("ccs2 type2", "IEC_62196_T2", True),
        ("yard dc", "dc", True),
    ],
)
def test_plug_types_in_words(tmp_path, van, post, fits):
    problem, _ = load_with_warnings(
        scenario(tmp_path, ORDER, VAN | {"plug_types": van}, CHARGER | {"plug_types": post})
    )
    battery = problem.vehicles[0].battery
    assert can_charge(battery, problem.chargers[0]) == fits
    assert parse_plugs(" ".join(sorted(battery.plug_types))) == battery.plug_types


def test_the_reading_of_release_1_keeps_its_mistakes(tmp_path):
    """Its run folders hold them, and must still be found to match their sheets."""
    van = {name: value for name, value in VAN.items() if name != "battery_kwh"} | {"Battery %": 80}
    folder = scenario(tmp_path, ORDER | {"windows": "1:00-3:00pm", "Duration": 9}, van | {"plug_types": "Type 2"})
    problem, _ = load_with_warnings(folder, first_release=True)
    (order,) = problem.orders
    battery = problem.vehicles[0].battery
    assert (order.windows, order.service, battery.capacity) == ((Window(1, 15),), 0, 80)
    assert battery.plug_types == {"type", "2"}

"""Sheets laid out for other programs, and columns that are not understood. The rows here are made up."""

import re
from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.scenarios import (
    CHARGER,
    ORDER,
    SETTINGS,
    VAN,
    load_quietly,
    load_with_warnings,
    notes,
    refusal,
    scenario,
    with_matrix,
)
from voltant.model.problem import Drop, Order, Place, Window

PARCEL = Order("17", Place(12.3, 51.4), (Window(13, 15),), 0.25, kind="delivery", name="Ida", address="Ring 1, Halle")
LAYOUTS = {
    "optimoroute": (
        "Order ID,Order type,Date,Priority,Assigned to,Location name,Address,Town/City,Latitude,Longitude,"
        "Time window from,Time window to,Duration,Load #1,Vehicle features,Skills\n"
        "17,D,12/05/2026,H,van,Ida,Ring 1,Halle,51.4,12.3,13:00,15:00,15,4,FR;LG,gas\n",
        {"date": date(2026, 5, 12), "priority": 1, "vehicle": "van", "load": (4,), "skills": {"fr", "lg", "gas"}},
    ),
    "onfleet": (
        "Recipient_Name,Recipient_Phone,Recipient_Notes,Address_Line1,City/Town,Latitude,Longitude,Task_Details,"
        "Pickup,completeAfter,completeBefore,Driver,Quantity,ServiceTime\n"
        "Ida,+49345,Bell,Ring 1,Halle,51.4,12.3,Glass,,05/12/2026 13:00,05/12/2026 15:00,van,4,15\n",
        {"id": "row-2", "phone": "+49345", "notes": "Glass, Bell", "vehicle": "van", "load": (4,)},
    ),
    "circuit": (
        "Address Line 1,Address Line 2,City,Latitude,Longitude,Earliest Time,Latest Time,Time at stop,Notes,"
        "Recipient Name,Type of stop,External ID\n"
        "Ring 1,,Halle,51.4,12.3,13:00,15:00,15,Bell,Ida,Delivery,17\n",
        {"notes": "Bell"},
    ),
    "routific": (
        "ID,Name,Street,City,Lat,Lng,Start,End,Duration (min),Load,Phone Number,Stop Type\n"
        "17,Ida,Ring 1,Halle,51.4,12.3,1:00 PM,3:00 PM,15,4,0345,Drop-off\n",
        {"load": (4,), "phone": "0345"},
    ),
    "route4me": (
        "Alias,Address,City,dst_lat,dst_lng,Order No,Time Window Start,Time Window End,Time Window Start 2,"
        "Time Window End 2,Service Time (sec),Weight,Stop Type\n"
        "Ida,Ring 1,Halle,51.4,12.3,17,13:00,15:00,16:00,17:00,900,4,DELIVERY\n",
        {"load": (4,), "windows": (Window(13, 15), Window(16, 17))},
    ),
}


@pytest.mark.parametrize(("sheet", "differences"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_layouts_of_other_routers(tmp_path, sheet, differences):
    assert load_quietly(scenario(tmp_path, sheet)).orders == (replace(PARCEL, **differences),)


def test_a_pickup_flag_and_a_row_that_is_the_depot(tmp_path):
    sheet = "id,lat,lon,Pickup,is_depot\nyard,51.35,12.4,,1\na,51.4,12.3,TRUE,\nb,51.4,12.3,FALSE,0\n"
    problem, said = load_with_warnings(scenario(tmp_path, sheet))
    assert [(order.id, order.kind) for order in problem.orders] == [("a", "pickup"), ("b", "delivery")]
    assert "row 2: marked as a depot" in said
    problem, _ = load_with_warnings(scenario(tmp_path, sheet.replace("Pickup", "Delivery?")))
    assert [order.kind for order in problem.orders] == ["delivery", "pickup"]


def test_a_foreign_header_does_not_count_against_its_cells_or_an_older_header(tmp_path):
    row = {"Name": "a", "Task ID": "t", "lat": 51.4, "lon": 12.3, "Type": "Flat", "Driver": "Ann", "Load type": "Box"}
    problem, said = load_with_warnings(scenario(tmp_path, row | {"service": 6, "Duration": 30}))
    assert problem.orders == (Order("a", Place(12.3, 51.4), service=0.1, name="a"),)
    assert all(f"'{header}'" in said for header in ("Task ID", "Type", "Driver", "Load type", "Duration"))


@pytest.mark.parametrize("header", ["Battery %", "Battery (%)", "battery_pct", "Battery level", "SoC [%]"])
def test_a_battery_in_percent_is_its_charge(tmp_path, header):
    assert load_quietly(scenario(tmp_path, vehicles=VAN | {header: 60})).vehicles[0].battery.charge == 30
    sizeless = {name: value for name, value in VAN.items() if name != "battery_kwh"}
    assert f"'{header}' is its charge" in refusal(scenario(tmp_path, vehicles=sizeless | {header: 60}))


def test_units_in_headers(tmp_path):
    van = {name: VAN[name] for name in ("id", "lat", "lon", "shift_start", "shift_end", "kwh_per_100km")}
    van |= {"Capacity (Wh)": 50_000, "Max load (t)": 1, "Max volume (m³)": 6, "capacity_pallets": 4}
    van |= {"Max shift (h)": 7.5, "Cost per mile": 1.609344}
    order = ORDER | {"Weight (kg)": 250, "Volume (l)": 500, "Pallets": 2, "Duration (h)": 0.5}
    charger = {"id": "c", "lat": 51.3, "lon": 12.3, "Power (W)": 22_000, "Price (ct/kWh)": 50}
    problem = load_quietly(scenario(tmp_path, order, van, charger))
    (order,), (van,), (charger,) = problem.orders, problem.vehicles, problem.chargers
    assert dict(zip(problem.load_names, order.load, strict=True)) == {"t": 0.25, "m3": 0.5, "pallets": 2}
    assert (order.service, van.battery.capacity, van.longest_shift, van.costs.per_distance) == (0.5, 50, 7.5, 1)
    assert (charger.power, charger.price) == (22, 0.5)


def test_units_in_a_matrix(tmp_path):
    pairs = "from,to,Duration (h),Distance (mi)\ndepot,a,0.5,10\na,depot,0:45,500 m\n"
    problem = load_quietly(with_matrix(tmp_path, pairs, orders=ORDER))
    ends = problem.vehicles[0].start, problem.orders[0].place
    assert (*problem.travel.leg(*ends), *problem.travel.leg(*ends[::-1])) == pytest.approx((0.5, 16.09344, 0.75, 0.5))


def test_a_plain_capacity_limits_the_first_of_several_loads_aloud(tmp_path):
    problem, said = load_with_warnings(scenario(tmp_path, ORDER | {"Load #1": 7, "Load #2": 1}))
    assert (problem.orders[0].load, problem.vehicles[0].capacity[0]) == ((7, 1), 100)
    assert "Load #1: taken to count against capacity" in said and "no capacity_2" in said


def pasted(said):
    """The settings with every line that an error offers."""
    offers = re.findall(r"under (\[\S+\]) in scenario.toml: (.*)", said)
    return SETTINGS + offers[0][0] + "".join(f"\n{line}" for _, line in offers)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Deliver by": "14:00"}, {"windows": (Window(0, 14),)}),
        ({"notBefore": "2026-05-12 13:00", 'Bis "spät"': "2 PM"}, {"windows": (Window(13, 14),)}),
        ({"A": "13:00", "B": "14:00"}, {"windows": (Window(13, 14),)}),
        ({"Delivery time": "13:00"}, {"windows": (Window(13),)}),
        ({"P/D": "D"}, {"kind": "delivery"}),
        (
            {"Delivery lat": 51.3, "Delivery lng": 12.5, "Deliver before": "14:00"},
            {"drop": Drop(Place(12.5, 51.3), (Window(0, 14),))},
        ),
        ({"When": "1-2pm"}, {"windows": (Window(13, 14),)}),
        ({"Unloading": 30}, {"service": 0.5}),
        ({"Door (seconds)": 1800}, {"service": 0.5}),
        ({"On site": "00:30"}, {"service": 0.5}),
        ({"Allow": "30 min"}, {"service": 0.5}),
        ({"Parcels": 3}, {"load": (3,)}),
        ({"Goods": "3 kg"}, {"load": (3,)}),
        ({"Direction": "Delivery"}, {"kind": "delivery"}),
        ({"Run day": "2026-05-13"}, {"date": date(2026, 5, 13), "windows": (Window(24, 48),)}),
    ],
    ids=str,
)
def test_a_likely_column_is_refused_with_a_line_that_reads_it(tmp_path, cells, expected):
    sheet = ",".join(["id,lat,lon", *cells]) + "\n" + ",".join(["a,51.4,12.3", *map(str, cells.values())])
    said = refusal(scenario(tmp_path, sheet))
    assert all(f"row 1, column {header!r}: not understood" in said for header in cells)
    problem = load_quietly(scenario(tmp_path, sheet, settings=pasted(said)))
    assert problem.orders == (replace(Order("a", Place(12.3, 51.4)), **expected),)


def test_the_line_for_another_table_names_that_table(tmp_path):
    van = VAN | {"Lunch": 30, "Lunch from": "12:00", "Lunch until": "13:00"}
    settings = pasted(refusal(scenario(tmp_path, vehicles=van)))
    assert "[columns.vehicles]" in settings
    assert load_quietly(scenario(tmp_path, vehicles=van, settings=settings)).vehicles[0].rest.window == Window(12, 13)


@pytest.mark.parametrize(
    ("cells", "line"),
    [
        ({"Created": "2026-05-01 10:00"}, 'earliest = "Created"'),
        ({"ETA": "10:15"}, 'earliest = "ETA"'),
        ({"latest": "12:00", "Promised by": "11:00"}, 'latest = "Promised by"'),
        ({"Deliver by": "1430"}, 'latest = "Deliver by"'),
        ({"Drive time": 12}, 'service_min = "Drive time"'),
        ({"load": 1, "Pieces": 3}, 'load_pieces = "Pieces"'),
        ({"Job type": "Lieferung"}, 'kind = "Job type"'),
    ],
    ids=str,
)
def test_a_column_that_is_less_likely_is_a_warning_with_its_line(tmp_path, cells, line):
    assert line in load_with_warnings(scenario(tmp_path, ORDER | cells))[1]


def test_other_columns_of_a_sheet_are_taken_for_nothing(tmp_path):
    cells = {"Email": "a@example.org", "Sold by": "Ann", "Amount": 0.5, "Floor": 3, "Barcode": "20260512", "Size": "D"}
    _, said = load_with_warnings(scenario(tmp_path, ORDER | cells))
    assert "columns not used: 'Email', 'Sold by', 'Amount', 'Floor', 'Barcode', 'Size'" in said


def test_a_likely_column_can_be_ignored(tmp_path):
    load_quietly(
        scenario(tmp_path, ORDER | {"Deliver by": "14:00"}, settings=SETTINGS + 'ignore_columns = ["deliver by"]')
    )


def test_a_sheet_with_none_of_our_headers_is_read_by_columns(tmp_path):
    sheet = "Woche 20\nNr;Nord;Ost;Kunde\n5;51,4;12,3;Ida\n"
    assert "row 2: there is no column lat; found 'Nr', 'Nord'" in refusal(scenario(tmp_path, sheet))
    settings = SETTINGS + '[columns]\nid = "nr"\nlat = "Nord"\nlon = "Ost"\nname = "Kunde"'
    assert load_quietly(scenario(tmp_path, sheet, settings=settings)).orders == (
        Order("5", Place(12.3, 51.4), name="Ida"),
    )


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ('[columns]\nlattest = "x"', "unknown key 'columns.lattest'; did you mean latest?"),
        ('[columns]\n"Deliver by" = "latest"', "our column comes first"),
        ('[columns.vans]\nid = "x"', "unknown key 'columns.vans'; the tables are"),
        ('[columns.chargers]\nskills = "x"', "unknown key 'columns.chargers.skills'"),
        ('[columns]\nlatest = "Due bi"', "has the header 'Due bi'"),
        ("[columns]\nlatest = 3", "scenario.toml, columns: expected text"),
        ('[sheets]\norders = "Tue"', "only a workbook has sheets"),
        ('[defaults]\nkind = "drop"', "defaults.kind: expected one of delivery, pickup"),
    ],
)
def test_a_slip_in_the_settings_for_tables_is_refused(tmp_path, settings, expected):
    assert expected in refusal(scenario(tmp_path, settings=SETTINGS + settings))


def test_addresses_without_coordinates_are_refused_as_such(tmp_path):
    (line,) = refusal(scenario(tmp_path, "Name,Street,City\nIda,Ring 1,Halle\n")).splitlines()
    assert "orders.csv, row 1: there are addresses but no columns lat and lon" in line


def test_what_is_assumed_is_said_until_it_is_stated(tmp_path):
    said = notes(scenario(tmp_path, "lat,lon\n51.4,12.3\n", chargers=CHARGER))
    for phrase in (
        "after its row",
        "every order is a pickup",
        "any time",
        "takes no time",
        "never fill",
        "fully charged",
    ):
        assert phrase in said
    assert "chargers.csv: there is no column plugs" in said
    orders = [ORDER | {"latest": "12:00", "load": 1}, ORDER | {"id": "b", "drop_lat": 51.3, "drop_lon": 12.3}]
    settings = SETTINGS + '[defaults]\nkind = "delivery"\nservice_min = 6'
    assert notes(scenario(tmp_path, orders, VAN | {"soc_pct": 90}, CHARGER | {"plugs": 1}, settings)) == ""
    assert [(order.kind, order.service) for order in load_quietly(tmp_path).orders] == [
        ("delivery", 0.1),
        ("pickup", 0.1),
    ]


@pytest.mark.parametrize("column", ["prize", "late_cost_per_hour"])
def test_a_price_is_said_to_count_in_km_until_an_objective_is_named(tmp_path, column):
    order = ORDER | {"latest": "12:00", column: "€35"}
    assert f"'{column}' counts in km" in notes(scenario(tmp_path, order))
    assert "in km" not in notes(scenario(tmp_path, order, settings=SETTINGS + 'objective = "vehicles"'))
    assert "in km" not in notes(scenario(tmp_path, order | {column: ""}))


def test_an_order_with_returns_is_not_said_to_be_a_pickup(tmp_path):
    assert "every order without returns is a pickup" in notes(scenario(tmp_path, ORDER | {"return_load": 2}))

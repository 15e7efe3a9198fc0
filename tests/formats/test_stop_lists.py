"""Stop lists as people type and save them."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import voltant
from voltant.errors import InputError, InputNote
from voltant.formats.stop_lists import MAX_ROWS, read_stop_list

NAMES = "bakery", "Café Brant", "007", "12", "Meyer, Sons", "=sum", "gate:3"
PLACE = {"lat": 48.6, "lon": 7.7}
VAN = PLACE | {"shift_start": "08:00", "shift_end": "17:00", "battery_kwh": 50, "kwh_per_100km": 20}
PROBLEM = voltant.build(
    date="2026-06-01",
    timezone="Europe/Paris",
    orders=[*({"id": name} | PLACE for name in NAMES), {"id": "sofa", **PLACE, "drop_lat": 48.5, "drop_lon": 7.7}],
    vehicles=[{"id": "van-1"} | VAN, {"id": "Van Two"} | VAN],
    chargers=[{"id": "market", "power_kw": 22} | PLACE],
)
MEANT = {"van-1": ["bakery", "Café Brant", "007"], "Van Two": ["12"]}


def read(tmp_path, content, name="plan.csv"):
    (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return ids(path)


def ids(path):
    return {van: [name for name, _ in stops] for van, stops in read_stop_list(PROBLEM, path).items()}


@pytest.mark.parametrize(
    "text",
    [
        "van-1: bakery, Café Brant, 007\nVan Two: 12\n",
        "Monday's plan\n# as always\n\nVAN-1 : Bakery; café brant; 7\nvan two:12",
        "van-1: depot -> bakery -> market -> lunch → Café Brant > 007 -> depot\nVan Two: 12,\n",
        "van-1:\n  bakery\n  Café Brant\n  007\nVan Two:\n  12\n",
        "van-1\nbakery\nCafé Brant\n007\n\nVan Two\n12\n",
        "van-1,bakery,Café Brant,007\nVan Two,12,,\n",
        "van-1\tbakery\nVan Two\t12\nvan-1\tCafé Brant\nvan-1\t007\n",
        "van,order\nvan-1,bakery\nVan Two,12\nvan-1,Café Brant\nvan-1,007\n,sofa\n",
        "Van;Order no;Remarks\nvan-1;bakery;ring, then wait\n;Café Brant;\n;7;\nVan Two;12;\n",
        "Tuesday,,\n,,\nDriver,Order ID,Stop Number\nvan-1,007,10\nVan Two,12,1\nvan-1,bakery,1\nvan-1,Café Brant,2\n",
        "vehicle,order,stop\nvan-1,2,Café Brant\nvan-1,1,bakery\nvan-1,3,007\nVan Two,1,12\n",
        "#;Route;Job\n2,5;van-1;007\n1.;van-1;bakery\n#;Route;Job\n2;van-1;Café Brant\n1;Van Two;12.0\n",
        'van,orders\nvan-1,"bakery, Café Brant, 007"\nVan Two,12\n',
        "van,orders\nvan-1,bakery,Café Brant,007\nVan Two,12\n",
        "van,stop 1,stop 2,stop 3\nvan-1,bakery,Café Brant,007\nVan Two,12\n",
        "Driver Name,Stop Number,Visit Name\nvan-1,0,Yard\nvan-1,1,bakery\nvan-1,2,Café Brant\nvan-1,3,7\nVan Two,1,12",
        "stop,van-1,Van Two\n1,bakery,12\n2,Café Brant,\n3,007,\n",
    ],
)
def test_each_layout_gives_the_same_routes(tmp_path, text):
    assert read(tmp_path, text) == MEANT


@pytest.mark.filterwarnings("ignore::voltant.errors.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    assert read(tmp_path, "van-1: bakery, Café Brant, 007\r\nVan Two: 12\r\n".encode(encoding), "plan.txt") == MEANT


def test_ids_may_hold_what_separates_others(tmp_path):
    text = 'van-1: bakery 007 12\nVan Two:,"Meyer, Sons",\'=sum\ngate:3\n'
    assert read(tmp_path, text) == {"van-1": ["bakery", "007", "12"], "Van Two": ["Meyer, Sons", "=sum", "gate:3"]}


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "Notes": [["Ask Ann"]],
            "Plan": [["Van", "Order"], ["van-1", "bakery"], [None, "Café Brant"], [None, 7], ["Van Two", 12.0]],
        },
        {"van-1": [["No", "Order"], [2, "Café Brant"], [1, "bakery"], [3, 7]], "Van Two": [[12]], "Notes": [["Hi"]]},
    ],
)
def test_a_workbook_has_one_table_or_a_sheet_for_each_van(tmp_path, sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "plan.xlsx")
    assert ids(tmp_path / "plan.xlsx") == MEANT


def test_a_parcel_is_listed_for_each_end_or_dropped_off_at_once(tmp_path):
    (path := tmp_path / "plan.txt").write_text("van-1: sofa, bakery, sofa")
    assert read_stop_list(PROBLEM, path) == {"van-1": [("sofa", "order"), ("bakery", "order"), ("sofa", "drop")]}
    with pytest.warns(InputNote, match="straight after its pickup: sofa"):
        assert read(tmp_path, "van-1: sofa, bakery") == {"van-1": ["sofa", "sofa", "bakery"]}


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (
            "van-1: bakry, 12\n\nVan Two: 12, zoo",
            [
                "row 1: there is no order 'bakry'; did you mean 'bakery'?",
                "row 3: order '12' is listed already, in row 1, for van-1",
                "row 3: there is no order 'zoo'",
            ],
        ),
        ("van-1: 12\nlorry: bakery, 007", ["row 2: there is no van 'lorry'; the vans are van-1, Van Two"]),
        ("van-1,12\nvan-3,bakery", ["row 2: there is no order 'van-3'"]),
        ("van,order\nvan1,bakery\nvan1,12", ["row 2: there is no van 'van1'; did you mean 'van-1'?"]),
        ("bakery, 12", ["row 1: no van is named for 'bakery'; the vans are van-1, Van Two"]),
        (
            "van-1: sofa\nVan Two: sofa",
            ["row 2: order 'sofa' must be dropped off by the van that picks it up, in row 1, for van-1"],
        ),
        (
            "van,order,seq\nvan-1,12,1\nvan-1,bakery,last\nvan-1,007,",
            ["row 3: the sequence: 'last' is not a number", "row 4: it has no sequence number"],
        ),
    ],
)
def test_every_fault_has_its_row(tmp_path, text, faults):
    with pytest.raises(InputError) as error:
        read(tmp_path, text)
    assert str(error.value).splitlines() == [f"{tmp_path / 'plan.csv'}, {fault}" for fault in faults]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "lines such as 'van-1: bakery, Café Brant'"), ("van-1: x\n" * (MAX_ROWS + 1), "limit of 50,000 rows")],
    ids=["empty", "endless"],
)
def test_what_is_no_stop_list_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(tmp_path, text)


@pytest.mark.filterwarnings("ignore::voltant.errors.InputWarning")
@settings(max_examples=150, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.sampled_from([*NAMES, *MEANT, *'::,,;"\n\n\n #1', "sofa", "van", "order", "stop", "depot", "->"])))
def test_any_text_gives_an_input_error_or_each_order_once(tmp_path, pieces):
    try:
        routes = read(tmp_path, "van-1" + "".join(pieces))
    except InputError as error:
        assert "plan.csv" in str(error)
    else:
        names = [name for route in routes.values() for name in route if name != "reload"]
        assert all(names.count(name) == 1 + (name == "sofa") for name in names)

"""Headers and names that look like ours, and mean something else or are spelt in other bytes."""

import unicodedata
from datetime import date, time

import pytest
from openpyxl import Workbook

from tests.support.scenarios import (
    CHARGER,
    ORDER,
    PAIRS,
    SETTINGS,
    VAN,
    load_quietly,
    load_with_warnings,
    notes,
    refusal,
    scenario,
    with_matrix,
)
from voltant.errors import InputError
from voltant.formats.plan_json import load_plan
from voltant.generate.from_sheet import write_around

TWICE = "Name,Lat,Lng,Address,City\nIda,51.4,12.3,Ring 1,Halle\nIda,51.5,12.3,Ring 9,Halle\n"


@pytest.mark.parametrize("cell", ["9:00", "1 pm", "2026-05-12T09:00", time(9)])
def test_times_under_after_are_the_start_of_a_window(tmp_path, cell):
    book = Workbook()
    for row in (["id", "lat", "lon", "After"], ["a", 51.4, 12.3, cell]):
        book.active.append(row)
    book.save(scenario(tmp_path, orders=None) / "orders.xlsx")
    assert 'earliest = "After"' in refusal(tmp_path)


def test_a_group_or_a_priority_from_another_program_is_explained(tmp_path):
    sheet = "id,lat,lon,Group,Priority\na,51.4,12.3,Retail,1\nb,51.4,12.3,Retail,2\n"
    said = notes(scenario(tmp_path, sheet))
    assert "the same 'Group' go on one van" in said and "'Priority', a higher number is the more important" in said
    assert not {"van", "higher"} & set(notes(scenario(tmp_path, sheet.lower())).splitlines()[0].split())


def test_a_service_stop_and_a_place_in_the_route(tmp_path):
    sheet = "Order,lat,lon,Address Stop Type\nauto,51.4,12.3,SERVICE\nauto,51.4,12.3,DELIVERY\nlast,51.4,12.3,VISIT\n"
    problem, _ = load_with_warnings(scenario(tmp_path, sheet))
    assert {order.id: order.kind for order in problem.orders} == {
        "row-2": "pickup",
        "row-3": "delivery",
        "row-4": "pickup",
    }


def test_stop_0_is_the_depot_only_in_a_route_from_routific(tmp_path):
    sheet = "Driver Name,Stop Number,Visit Name,lat,lon\nAnn,0,Yard,51.4,12.3\nAnn,1,Ida,51.5,12.3\n"
    problem, said = load_with_warnings(scenario(tmp_path, sheet))
    assert [order.name for order in problem.orders] == ["Ida"] and "row 2: marked as a depot" in said
    assert len(load_with_warnings(scenario(tmp_path, sheet.replace("Visit Name", "Customer")))[0].orders) == 2


def test_a_customer_with_two_orders(tmp_path):
    line = refusal(scenario(tmp_path / "by hand", TWICE)).rpartition("scenario.toml: ")[2]
    by_hand = load_quietly(scenario(tmp_path / "by hand", TWICE, settings=f"{SETTINGS}[columns]\n{line}"))
    said = write_around(tmp_path / "made", tmp_path / "by hand/orders.csv", date(2026, 5, 12), None, None, None)
    assert "'Address' + 'City' as address" in said[0]
    for problem in (by_hand, load_quietly(tmp_path / "made")):
        assert [(order.id, order.name) for order in problem.orders] == [("row-2", "Ida"), ("row-3", "Ida")]


@pytest.mark.parametrize(("own", "other"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_an_accent_in_one_character_or_two_names_the_same_thing(tmp_path, own, other):
    name, named = (unicodedata.normalize(form, "Süd") for form in (own, other))
    orders = [ORDER | {"id": name}, {"id": "b", "lat": 51.3, "lon": 12.5, "after": named, "vehicle": f"{named} 1"}]
    tables = {
        "orders": orders,
        "vehicles": VAN | {"id": f"{name} 1"},
        "chargers": CHARGER | {"site": named, "place": "depot"},
    }
    tables["chargers"] |= {"lat": VAN["lat"], "lon": VAN["lon"]}
    with_matrix(tmp_path, PAIRS.replace("a,", f"{named},"), **tables)
    (tmp_path / "sites.csv").write_text(f"id,max_kw\n{name},11\n")
    problem = load_quietly(tmp_path)
    first, second = problem.orders
    assert (first.id, second.after, second.vehicle) == (name, (name,), f"{name} 1")
    assert problem.travel.leg(first.place, second.place) == (0.2, 2)
    assert problem.chargers[0].site_limit == 11


def test_a_stray_byte_in_a_file_that_is_marked_as_utf8(tmp_path):
    problem, said = load_with_warnings(scenario(tmp_path, b"\xef\xbb\xbfid,lat,lon\nCaf\xe9,51.4,12.3\n"))
    assert problem.orders[0].id == "Café" and "line 2: a byte in this UTF-8 text" in said


def test_a_plan_that_is_no_json_is_refused_with_its_line(tmp_path):
    (tmp_path / "plan.json").write_text('{"routes": [],\n"unserved": [,]}')
    with pytest.raises(InputError, match=r"plan\.json, line 2: "):
        load_plan(load_quietly(scenario(tmp_path)), tmp_path / "plan.json")

"""Addresses from the small map, through the tables and rows that users write."""

import re

import pytest

from tests.support.commands import voltant
from tests.support.scenarios import SETTINGS, VAN, load_quietly, load_with_warnings, refusal, scenario
from tests.support.streets import at, write_map
from voltant.errors import InputError
from voltant.formats.rows import order_from_row, order_to_row, vehicle_from_row
from voltant.formats.same_input import is_same_input
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.geocoding.matches import AddressError
from voltant.travel.direct import great_circle_km

DEPOT = VAN | {"lat": 51.3, "lon": 12.3}
ORDER = {"id": "a", "address": "Müllerweg 20"}


@pytest.fixture
def write(tmp_path, on_map):
    return lambda orders=ORDER, vans=DEPOT, **more: scenario(tmp_path, orders, vans, settings=SETTINGS + on_map, **more)


@pytest.fixture
def problem(write):
    return load_quietly(write())


@pytest.mark.parametrize(
    ("place", "spellings"),
    [
        (at(10.1, 9), "Müllerweg 20|20 Müllerweg|MULLERWEG 20, ALTHEIM|muellerweg nr. 20|20, Müller Weg, Germany"),
        (at(10.1, 9), "Altheim, Müllerweg 20|Müllerweg, Altheim, 20|Mu\u0308llerweg\u00a020|Müllerweg 20\nAltheim"),
        (at(10.1, 9), "Flat 3, 20 Müllerweg|Müllerweg 20 Apt 4|Acme GmbH, Müllerweg 20, 99999 Altheim|20 Müllerweg #3"),
        (at(10.1, 2), "Müllerweg 4|6 Müllerweg|Müllerweg 4-6"),
        (at(2, 0.1), "Hauptstr. 1, Altheim|1 HAUPTSTRASSE ALTHEIM|Haupt Strasse 1, 04109|Hauptstr.1 D-04109 Altheim"),
        (at(8, 0.1), "Hauptstraße 7a, Altheim|7 A Hauptstraße, Altheim"),
        (at(60.1, 5), "Hauptstraße 1, Neudorf|Hauptstraße 1 04420"),
        (at(5, 10.2), "12 bis rue de l’Eglise|Rue de l Eglise 12bis|12 bis Church St."),
        (at(0.1, 5), "Straße des 17. Juni 135|135 str. des 17 juni"),
    ],
)
def test_a_house_is_found_however_it_is_written(problem, place, spellings):
    for address in spellings.split("|"):
        found = problem.geocoder.find(address, None)
        assert (found.place, found.match) == (place, "house"), address


@pytest.mark.parametrize(
    ("address", "cause", "candidates"),
    [
        ("Hauptstraße 1", "more than one", ["Hauptstraße 1, Altheim", "Hauptstraße 1, Neudorf"]),
        ("Hauptstraße 7a", "more than one", ["Hauptstraße 7a, Altheim", "Hauptstraße, Neudorf"]),
        ("Müllerweg 20, Neudorf", "does not fit", ["Müllerweg 20, Altheim"]),
        ("Müllerweg 20, Hamburg", "does not fit", ["Müllerweg 20, Altheim"]),
        ("Hamburg, Müllerweg 20", "does not fit", ["Müllerweg 20, Altheim"]),
        ("Müllerweg 20, 04420", "does not fit", ["Müllerweg 20, Altheim"]),
        ("Alter Müllerweg 20, Altheim", "not found", ["Müllerweg 20, Altheim"]),
        ("Mülerweg 20", "not found", ["Müllerweg 20, Altheim"]),
        ("Altheim", "not found", []),
        ("'); DROP TABLE spots; --", "not found", []),
    ],
)
def test_nothing_is_guessed_and_each_candidate_can_be_typed_in(problem, address, cause, candidates):
    with pytest.raises(AddressError, match=cause) as caught:
        problem.geocoder.find(address, None)
    assert [found.label for found in caught.value.candidates] == candidates
    for found in caught.value.candidates:
        assert great_circle_km(problem.geocoder.find(found.label, None).place, found.place) < 0.01
    assert address not in re.sub("«.*?»", "", str(caught.value))


def test_every_table_takes_addresses(write):
    orders = "id,Street,House number,City,drop_address\na,Hauptstr.,1,Neudorf,Müllerweg 4\n"
    van = {key: value for key, value in VAN.items() if key not in ("lat", "lon")}
    van |= {"address": "Müllerweg 20", "end_address": "Müllerweg 6"}
    problem = load_quietly(write(orders, van, chargers="id,address,power_kw\npost,1 Hauptstraße Altheim,22\n"))
    order, van = problem.orders[0], problem.vehicles[0]
    assert (order.place, order.drop.place, order.address_match) == (at(60.1, 5), at(10.1, 2), "house")
    assert (van.start, van.end, problem.chargers[0].place) == (at(10.1, 9), at(10.1, 2), at(2, 0.1))
    assert order_from_row(problem, order_to_row(problem, order)) == order


def test_coordinates_come_before_the_address(write):
    order = load_quietly(write({"id": "a", "address": "Nowhere 1", "lat": 51.3, "lon": 12.31})).orders[0]
    assert (order.place, order.address_match) == (at(10, 0), None)


def test_a_house_that_is_not_mapped_is_put_on_its_street_by_its_neighbour_and_marked(write):
    problem, said = load_with_warnings(write({"id": "a", "address": "Müllerweg 22"}))
    assert "row 2, column address (id a): «Müllerweg 22» is placed only by its street" in said
    assert order_to_row(problem, problem.orders[0])["address_match"] == "street"
    assert great_circle_km(problem.orders[0].place, at(10, 9)) < 0.07


def test_a_bad_address_is_one_fault_of_its_row(write):
    folder = write([ORDER, {"id": "b", "address": "Hauptstraße 1"}])
    (line,) = refusal(folder).split("\n")
    assert "orders.csv, row 3, column address (id b)" in line
    assert "«Hauptstraße 1, Neudorf (51.30500, 12.36010)»" in line
    assert [order.id for order in load_with_warnings(folder, skip_bad_rows=True)[0].orders] == ["a"]


def test_an_empty_address_is_named_where_the_table_has_no_coordinates(write):
    (line,) = refusal(write([ORDER, {"id": "b", "address": ""}])).split("\n")
    assert line.endswith("row 3, column address (id b): a value is needed")


def test_a_new_address_moves_an_order_or_a_van_and_a_new_spelling_does_not(problem):
    moved = order_from_row(problem, {"address": "Müllerweg 4"}, problem.orders[0])
    assert moved.place == at(10.1, 2)
    by_hand = order_from_row(problem, {"lat": 51.305, "lon": 12.31}, moved)
    assert (by_hand.address, by_hand.address_match) == ("Müllerweg 4", None)
    assert order_from_row(problem, {"address": "4 MULLERWEG"}, by_hand).place == at(10, 5)
    assert vehicle_from_row(problem, {"address": "Müllerweg 4"}, problem.vehicles[0]).start == at(10.1, 2)
    with pytest.raises(InputError, match=r"^address: «Nowhere 1» was not found$"):
        order_from_row(problem, {"address": "Nowhere 1"}, moved)


def test_a_correction_is_remembered_and_is_no_new_input(write):
    """Otherwise correcting an address would keep the run from resuming."""
    orders = [ORDER, {"id": "b", "address": "=Old Mill 3"}]
    stored = unpack_problem(pack_problem(load_with_warnings(write(orders), skip_bad_rows=True)[0]))
    stored.geocoder.correct("20 muellerweg", at(10, 7))
    stored.geocoder.correct("=Old Mill 3", at(5, 0))
    folder = write(orders)
    assert "\nOld Mill 3,51.3,12.305\n" in (folder / "corrected-addresses.csv").read_text()
    later = load_quietly(folder)
    assert [order.place for order in later.orders] == [at(10, 7), at(5, 0)]
    assert later.orders[0].address_match == "corrected"
    assert is_same_input(later, stored)
    assert not is_same_input(load_quietly(write([ORDER | {"address": "Müllerweg 4"}, orders[1]])), stored)
    assert not is_same_input(load_quietly(write([ORDER | {"service_min": 9}, orders[1]])), stored)


def test_a_fault_in_the_corrections_names_its_cell(write):
    folder = write()
    (folder / "corrected-addresses.csv").write_text("address,lat,lon\nOld Mill,north,12.3\n")
    assert "corrected-addresses.csv, row 2, column lat: " in refusal(folder)


def test_init_builds_a_scenario_around_a_sheet_of_addresses(tmp_path, monkeypatch, on_map):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "monday.csv").write_text("Customer,Address\nIda,Müllerweg 20\nOle,Müllerweg 4\n")
    write_map(tmp_path / "towns.osm.pbf")
    done = voltant("init", "fleet", "--from", "monday.csv", "--map", "towns.osm.pbf", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [order.place for order in load_quietly(tmp_path / "fleet").orders] == [at(10.1, 9), at(10.1, 2)]

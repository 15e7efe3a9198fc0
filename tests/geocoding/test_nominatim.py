"""Addresses from a stand-in for a Nominatim server."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from tests.support.scenarios import SETTINGS, load_quietly, load_with_warnings, refusal, scenario
from tests.support.streets import at, nominatim, result
from voltant.errors import ServerUnavailable
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.geocoding.matches import AddressError
from voltant.model.problem import Place

ANSWERS = {
    "Ring 1 & 2": [result(at(1, 0), "Ring", "1"), result(at(1, 0.2), "Ring", "1"), result(at(5, 0), "Ring")],
    "Ring 9": [result(at(5, 0), "Ring"), result(at(9, 0), "Ring")],
    "Ring 8": [result(at(5, 0), "Ring", "80")],
    "Markt 1": [result(at(0, 0), "Markt", "1"), result(at(60, 0), "Markt", "1", "Neudorf")],
    "Markt 2": [result(Place(7, 50), "Markt", "2", "Fernau"), result(at(0, 0), "Markt", "2")],
    "Nowhere 1, Altheim": [result(at(0, 0), "", rank=16)],
    "busy": 429,
    "odd": {"error": "no"},
}


@pytest.fixture
def server():
    with nominatim(ANSWERS) as server:
        yield server


@pytest.fixture
def write(tmp_path, server):
    def write(*addresses, url=server.url, pace=1000):
        section = f'[geocoder]\nurl = "{url}"\ncache = "cache"\nemail = "a@b.example"\nrequests_per_second = {pace}\n'
        orders = [{"id": number, "address": address} for number, address in enumerate(addresses)]
        return scenario(tmp_path, orders, settings=SETTINGS + section)

    return write


def test_an_address_is_asked_for_once_and_by_name(write, server):
    folder = write("Ring 1 & 2", "RING 1 & 2", "Markt 2")
    for _ in range(2):
        assert [order.place for order in load_quietly(folder).orders] == [at(1, 0), at(1, 0), at(0, 0)]
    assert [request.query["q"] for request in server.asked] == ["Ring 1 & 2", "Markt 2"]
    first = server.asked[0]
    assert (first.path, first.query["email"], first.agent.split("/")[0]) == ("/search", "a@b.example", "Voltant")


def test_another_house_or_none_counts_as_the_street(write):
    problem, said = load_with_warnings(write("Ring 9", "Ring 8"))
    assert [order.address_match for order in problem.orders] == ["street", "street"]
    assert said.count("only by its street") == 2


def test_two_towns_or_only_a_town_are_faults_with_candidates(write, server):
    folder = write("Markt 1", "Nowhere 1, Altheim", "Nothing")
    two_towns, only_a_town, nothing = refusal(folder).split("\n")
    assert "more than one place" in two_towns and "«1, Markt, Neudorf (" in two_towns
    assert "not found; it may be «Altheim (" in only_a_town
    assert nothing.endswith("«Nothing» was not found")
    refusal(folder)
    assert len(server.asked) == 3


def test_all_who_share_a_cache_keep_one_pace(write, server):
    packed = pack_problem(load_quietly(write("Markt 2", pace=10)))

    def ask(number):
        with pytest.raises(AddressError):
            unpack_problem(packed).geocoder.find(f"Lane {number}", None)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(ask, range(3)))
    assert len(server.asked) == 4
    assert all(later.at - earlier.at > 0.09 for earlier, later in pairwise(server.asked))


@pytest.mark.parametrize(("address", "cause"), [("busy", "HTTP 429"), ("odd", "not as Nominatim does")])
def test_an_outage_ends_the_reading_even_where_bad_rows_are_skipped(write, server, address, cause):
    with pytest.raises(ServerUnavailable, match=cause):
        load_with_warnings(write(address, "Markt 2"), skip_bad_rows=True)
    assert len(server.asked) == 1


def test_a_server_that_has_refused_is_left_alone(write, server):
    refusal(write("busy"))
    assert "left for a minute" in refusal(write("Markt 2"))
    assert len(server.asked) == 1


def test_the_public_server_may_not_be_hurried(tmp_path):
    section = '[geocoder]\nurl = "https://nominatim.openstreetmap.org"\nrequests_per_second = 2\n'
    assert "allows at most 1" in refusal(scenario(tmp_path, settings=SETTINGS + section))  # no row has an address

"""Roads and the street map from one OpenStreetMap file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support import streets
from tests.support.live import wait_for
from tests.support.scenarios import SETTINGS, VAN, load_quietly, notes, refusal, scenario
from tests.support.streets import at, write_map
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.streets import street_map
from voltant.streets.coast import sea_rings
from voltant.streets.extract import MAX_MEGABYTES
from voltant.streets.geometry import Box, inside
from voltant.travel.roads import is_estimate, road_shape

pytestmark = pytest.mark.usefixtures("on_map")  # which installs the programs
DEPOT = VAN | {"lat": 51.3, "lon": 12.3}
ORDER = {"id": "a", "address": "Müllerweg 20"}
WHOLE_MAP = Box(12.2, 51.2, 12.4, 51.4)


def with_own_map(folder, name="map.osm.pbf"):
    return scenario(folder, ORDER, DEPOT, settings=SETTINGS + streets.SETTINGS.format(file=name, cache="cache"))


@pytest.fixture
def travel(tmp_path, on_map):
    return unpack_problem(pack_problem(load_quietly(scenario(tmp_path, ORDER, DEPOT, None, SETTINGS + on_map)))).travel


def servers(pid):
    return [child for child in psutil.Process(pid).children() if child.name() == "osrm-routed"]


def test_legs_follow_the_roads_and_their_one_way_signs(travel):
    """The block is 0.70 km by 1.11 km, and its south side runs east only."""
    west, east = at(2, 0), at(8, 0)
    assert travel.leg(west, east)[1] == pytest.approx(0.42, abs=0.01)
    hours, km = travel.leg(east, west)
    assert km == pytest.approx(2 * 0.695 + 2 * 1.112 - 0.42, abs=0.02)
    assert 15 < km / hours < 30
    assert not is_estimate(travel, east, west)
    assert (at(0, 10).x, at(0, 10).y) in road_shape(travel, east, west)


def test_a_server_that_dies_is_started_again(travel):
    before = set(servers(os.getpid()))
    travel.leg(at(1, 0), at(3, 0))
    (server,) = set(servers(os.getpid())) - before
    server.kill()
    wait_for(lambda: server.status() == psutil.STATUS_ZOMBIE and server.num_threads() == 1)
    assert not is_estimate(travel, at(4, 0), at(6, 0))


def test_processes_that_start_together_prepare_once_and_leave_no_server_when_killed(tmp_path):
    write_map(with_own_map(tmp_path) / "map.osm.pbf")
    code = (
        "import sys, voltant; from voltant.model.problem import Place; day = voltant.load(sys.argv[1]); "
        "print(day.travel.leg(Place(12.3, 51.3), Place(float(sys.argv[2]), 51.3))[1], flush=True); input()"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    loaders = [
        subprocess.Popen([sys.executable, "-c", code, tmp_path, x], text=True, **pipes) for x in ("12.31", "12.32")
    ]
    try:
        assert [float(loader.stdout.readline()) for loader in loaders] == pytest.approx([0.70, 1.39], abs=0.01)
        started = [server for loader in loaders for server in servers(loader.pid)]
    finally:
        for loader in loaders:
            loader.kill()
    said = "".join(loader.communicate()[1] for loader in loaders)
    assert (said.count(": preparing addresses"), said.count(": preparing the road"), len(started)) == (1, 1, 2)

    def has_ended(server):
        try:
            return server.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(has_ended, started)), "the servers to end")
    shutil.move(tmp_path / "map.osm.pbf", tmp_path / "renamed.osm.pbf")
    assert "preparing" not in notes(with_own_map(tmp_path, "renamed.osm.pbf"))


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("map.osm.pbf", Path.unlink, "there is no such file"),
        ("map.osm.pbf", lambda path: os.truncate(path, MAX_MEGABYTES * 2**20 + 1), "larger than the limit"),
        ("map.osm.pbf", lambda path: os.truncate(path, path.stat().st_size - 40), "not a whole OpenStreetMap file"),
        ("map.osm.pbf", lambda path: path.write_text("<html>Not found</html>"), "not a whole OpenStreetMap file"),
        ("map.osm", lambda path: path.write_text('<osm version="0.6"/>'), "there are no roads"),
        ("map.opl", lambda path: None, "ends in .osm.pbf"),
    ],
)
def test_a_file_of_no_use_is_refused_and_leaves_nothing_half_made(tmp_path, name, spoil, cause):
    spoil(write_map(with_own_map(tmp_path, name) / name))
    assert f"{name}: " in (said := refusal(tmp_path)) and cause in said
    assert [path.name for path in tmp_path.glob("cache/*/*") if path.name != "lock"] == []


def lines_of(found, kind):
    (layer,) = [layer for layer in found.layers if layer.kind == kind]
    points = np.reshape(layer.moves, (-1, 2)).cumsum(axis=0) * found.step
    return np.split(points, np.cumsum(layer.lengths)[:-1]), layer.names


def test_the_street_map_holds_what_lies_in_the_box(travel):
    found = street_map.streets_within(travel.extract, Box(12.35, 51.304, 12.37, 51.306), 8_000)
    lines, names = lines_of(found, "street")
    assert names == ["Hauptstraße"]
    assert lines[0] == pytest.approx(np.array([[12.36, 51.3], [12.36, 51.31]]))
    sea, _ = lines_of(street_map.streets_within(travel.extract, WHOLE_MAP, 8_000), "sea")
    assert inside(sea, np.array([[12.33, 51.29], [12.33, 51.3]])).tolist() == [True, False]


def test_a_box_that_holds_too_much_loses_its_smallest_things(travel, monkeypatch):
    monkeypatch.setattr(street_map, "_MOST_SHAPES", 10)
    kinds = [layer.kind for layer in street_map.streets_within(travel.extract, WHOLE_MAP, 8_000).layers]
    assert kinds == ["sea", "coast", "main", "street"]


def test_the_sea_of_a_strait_with_an_island_and_of_a_shore_that_makes_no_sense():
    east_shore = np.array([[8.0, 11], [8, -1]])
    west_shore = np.array([[2.0, 0.5], [2, 9.5]])  # stops short of the box
    island = np.array([[4.0, 4], [6, 4], [6, 6], [4, 6], [4, 4]])
    box, roads = Box(0, 0, 10, 10), np.array([[1.0, 5], [9, 5]])
    rings = sea_rings([east_shore, island, west_shore], box, roads)
    across = np.array([[x, 5.0] for x in (1, 3, 5, 7, 9)])
    assert inside(rings, across).tolist() == [False, True, False, True, False]
    assert sea_rings([west_shore[::-1]], box, roads) == []

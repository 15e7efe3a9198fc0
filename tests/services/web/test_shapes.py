"""Road shapes for the map, from a real OSRM server."""

from itertools import pairwise

from tests.support.live import start_run, wait_for
from tests.support.osrm import Server, crossing, prepare, write_grid
from tests.support.web import client


def test_a_leg_follows_the_streets_once_it_has_been_fetched(kernels, tmp_path):
    (south, west), (north, east) = crossing(1, 1), crossing(4, 5)
    (town := tmp_path / "town").mkdir()
    (town / "orders.csv").write_text(f"id,lat,lon\nbaker,{north},{east}\n")
    (town / "vehicles.csv").write_text(f"id,lat,lon,shift_start,shift_end\nvan,{south},{west},07:00,19:00\n")
    with Server(prepare(write_grid(tmp_path / "grid.osm"))) as server:
        travel = f'[travel]\nkind = "osrm"\nurl = "{server.url}"\ncache = "cache"\n'
        (town / "scenario.toml").write_text(f'date = 2026-06-01\ntimezone = "Europe/Berlin"\n{travel}')
        options = "--no-simulator", "--day-seconds", 3600, "--threads", 1
        with start_run(tmp_path, town, *options) as run, client(run.endpoints["http"]) as http:
            assert http.get("/api/map").json()["roads"]
            legs = {"legs": [[west, south, east, north]]}
            shape = wait_for(lambda: http.post("/api/shapes", json=legs).json()["shapes"][0])
    assert [shape[0], shape[-1]] == [[west, south], [east, north]]
    assert all(here[0] == there[0] or here[1] == there[1] for here, there in pairwise(shape))

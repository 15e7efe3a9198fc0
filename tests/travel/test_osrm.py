"""Against a real osrm-routed. Its own route service is the reference for what a table should hold."""

import json
import shutil
import signal
from math import inf
from random import Random

import httpx
import numpy as np
import pytest

from tests.support.live import holds, start_run, wait_for
from tests.support.osrm import SIDE, TRAP, Server, crossing, prepare, write_grid
from tests.support.scenarios import SETTINGS, VAN, load_quietly, load_with_warnings, refusal, scenario
from voltant.errors import InputWarning
from voltant.formats.export import write_plan
from voltant.formats.plan_json import plan_document
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model.check import evaluate
from voltant.model.plan import Plan, Route, Stop
from voltant.model.problem import Place
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve
from voltant.travel.direct import StraightTravel
from voltant.travel.known_legs import KnownLegs
from voltant.travel.osrm import OsrmSettings, OsrmTravel
from voltant.travel.roads import fetch_in_background, is_estimate, refresh, road_shape


def at(row, column):
    return Place(*reversed(crossing(row, column)))


def scattered(count, seed=0):
    random = Random(seed)
    return [at(random.randrange(SIDE), random.uniform(0, SIDE - 1)) for _ in range(count)]


def routed(server, origin, destination):
    url = f"{server.url}/route/v1/driving/{origin.x:.6f},{origin.y:.6f};{destination.x:.6f},{destination.y:.6f}"
    route = httpx.get(url, trust_env=False).json()["routes"][0]
    return pytest.approx((route["duration"] / 3600, route["distance"] / 1000), rel=5e-3)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return prepare(write_grid(tmp_path_factory.mktemp("map") / "grid.osm"))


@pytest.fixture
def server(grid):
    with Server(grid) as running:
        yield running


def roads(server, folder, **settings):
    return OsrmTravel(OsrmSettings(server.url, cache=str(folder), **settings))


def estimated(plan):
    return any(stop.get("estimated") for route in plan["routes"] for stop in route["stops"])


def on_roads(folder, server, orders, depot=None):
    lat, lon = depot or crossing(3, 3)
    rows = [{"id": name, "lat": point[0], "lon": point[1]} for name, point in orders.items()]
    settings = f'{SETTINGS}[travel]\nkind = "osrm"\nurl = "{server.url}"\ncache = "cache"\n'
    return scenario(folder, rows, VAN | {"lat": lat, "lon": lon}, settings=settings)


def test_a_one_way_street_makes_travel_asymmetric(server, tmp_path):
    travel, west, east = roads(server, tmp_path), at(0, 1.5), at(0, 4.5)
    assert travel.leg(west, east) == routed(server, west, east)
    assert travel.leg(east, west) == routed(server, east, west)
    assert travel.leg(west, east)[1] == pytest.approx(1.045, abs=0.01)  # three blocks of 348 m
    assert travel.leg(east, west)[1] > 2.5


@pytest.mark.parametrize(("count", "options"), [(130, ()), (25, ("--max-table-size", "7"))])
def test_a_table_past_the_servers_limit_comes_in_blocks(grid, tmp_path, count, options):
    places = scattered(count)
    with Server(grid, *options) as server:
        travel = roads(server, tmp_path)
        hours, km = travel.table(places)
        for row, column in Random(1).sample([(a, b) for a in range(count) for b in range(count) if a != b], 15):
            assert (hours[row, column], km[row, column]) == routed(server, places[row], places[column])
            assert (hours[row, column], km[row, column]) == travel.leg(places[row], places[column])
            assert not is_estimate(travel, places[row], places[column])


def test_a_second_run_needs_only_the_disk(server, tmp_path):
    places = scattered(12)
    first = roads(server, tmp_path).table(places)
    server.stop()
    again = roads(server, tmp_path)
    again.fetch(places[::-1])
    assert np.array_equal(again.table(places), first)
    with pytest.warns(InputWarning, match="does not answer"):
        assert is_estimate(roads(server, tmp_path, cache_days=0), *places[:2])


def test_a_new_place_costs_one_row_and_one_column(server, tmp_path):
    places = scattered(20)
    roads(server, tmp_path).table(places)
    server.stop()
    server.start()
    roads(server, tmp_path).table([*places, at(2, 2)])
    routed(server, *places[:2])  # once this is answered, the requests before it are in the log
    asked = [httpx.URL(path).params for path in server.stop() if "/table/" in path]
    assert sorted((len(q["sources"].split(";")), len(q["destinations"].split(";"))) for q in asked) == [
        (1, 20),
        (20, 1),
    ]


def test_a_cache_that_cannot_be_used_costs_only_a_warning(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(InputWarning, match="without the road cache"):
        assert roads(server, tmp_path / "file").leg(at(1, 1), at(2, 2)) == routed(server, at(1, 1), at(2, 2))


def test_no_route_is_infinite_and_not_zero(server, tmp_path):
    travel, trap = roads(server, tmp_path), Place(*reversed(TRAP))
    hours, km = travel.table([at(3, 3), trap])
    assert 0 < km[0, 1] < inf
    assert hours[1, 0] == km[1, 0] == inf
    assert travel.leg(trap, at(3, 3)) == (inf, inf)


def test_a_hung_server_stalls_nothing_and_its_estimates_are_replaced(server, tmp_path):
    travel, known, new = roads(server, tmp_path, timeout_s=600), scattered(5), at(6, 6)
    before = travel.table(known)[1]
    fetch_in_background(travel)
    server.signal(signal.SIGSTOP)  # a request made on this thread would now never return
    km = travel.table([*known, new])[1]
    assert np.array_equal(km[:5, :5], before)
    assert km[0, 5] == pytest.approx(StraightTravel().leg(known[0], new)[1])
    assert is_estimate(travel, known[0], new) and not is_estimate(travel, known[0], known[1])
    assert not refresh(travel)
    server.signal(signal.SIGCONT)
    wait_for(lambda: refresh(travel))
    assert travel.leg(known[0], new) == routed(server, known[0], new)
    assert not any(is_estimate(travel, *leg) for place in known for leg in ((place, new), (new, place)))


def test_answers_change_only_at_a_refresh(server, tmp_path):
    travel, ends = roads(server, tmp_path), (at(1, 1), at(5, 6))
    fetch_in_background(travel)
    guess = travel.leg(*ends)
    roads(server, tmp_path).table(ends)  # another process has put the true leg on disk
    travel.table([*ends, at(2, 2)])
    assert travel.leg(*ends) == guess != routed(server, *ends)


def test_a_refresh_adopts_what_another_process_fetched(server, tmp_path):
    ends = at(1, 1), at(5, 6)
    travel, other = roads(server, tmp_path), roads(server, tmp_path)
    fetch_in_background(travel)
    server.stop()
    assert is_estimate(travel, *ends)
    server.start()
    true = other.leg(*ends)
    server.stop()
    wait_for(lambda: refresh(travel))
    assert travel.leg(*ends) == true


def test_estimates_are_marked_until_a_dead_server_is_back(server, tmp_path):
    problem = unpack_problem(pack_problem(load_quietly(on_roads(tmp_path, server, {"a": crossing(1, 1)}))))
    fetch_in_background(problem.travel)
    server.stop()
    places = [problem.vehicles[0].start, problem.orders[0].place, at(6, 2)]
    plan = Plan((Route("van", tuple(Stop("s", "order", place) for place in places)),))

    def marks():
        return [stop.get("estimated", False) for stop in plan_document(problem, plan)["routes"][0]["stops"]]

    assert marks() == [False, False, True]
    server.start()
    wait_for(lambda: refresh(problem.travel))
    assert marks() == [False, False, False]


def test_shapes_arrive_in_the_background(server, tmp_path):
    travel = roads(server, tmp_path)
    fetch_in_background(travel)
    assert len(road_shape(travel, at(1, 1), at(3, 4))) == 2
    wait_for(lambda: len(road_shape(travel, at(1, 1), at(3, 4))) > 2)


def test_a_day_on_roads_is_planned_checked_and_drawn(server, tmp_path):
    """OSRM would move the order off the map to the map's edge, and give it a plausible time."""
    orders = {"a": crossing(1, 1), "b": crossing(6, 5), "trapped": TRAP, "off": crossing(3, 30)}
    problem, said = load_with_warnings(on_roads(tmp_path, server, orders))
    assert "row 5, column lat (id off): 8,0" in said and "from the nearest road" in said
    plan = solve(problem, Budget(iterations=5), SearchOptions(threads=1))
    assert {entry.id: entry.reason for entry in plan.unserved} == {"trapped": "unreachable", "off": "unreachable"}
    assert not evaluate(problem, plan).faults
    write_plan(problem, plan, tmp_path / "plan.geojson")
    line = json.loads((tmp_path / "plan.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    steps = np.abs(np.diff(line, axis=0))
    assert len(line) > 10 and steps.min(axis=1).max() < 1e-5  # along the streets, never across a block


def test_a_server_with_a_default_radius_loses_only_the_points_beyond_it(grid, tmp_path):
    """It answers a table that holds such a point with NoSegment. `near` is within our own `max_gap_m`."""
    orders = {"a": crossing(1, 1), "near": crossing(3, SIDE), "b": crossing(6, 5), "far": crossing(3, 30)}
    with Server(grid, "--default-radius", "100") as server:
        problem, said = load_with_warnings(on_roads(tmp_path, server, orders))
        travel, late = problem.travel, at(-20, 3)
        assert travel.leg(at(1, 1), at(6, 5)) == routed(server, at(1, 1), at(6, 5))
        fetch_in_background(travel)
        assert is_estimate(travel, at(1, 1), late)
        wait_for(lambda: refresh(travel))
        assert travel.leg(at(1, 1), late) == (inf, inf)
    assert said.count("too far from the nearest road") == 2
    from_the_cache = load_with_warnings(tmp_path)[0]
    plan = solve(from_the_cache, Budget(iterations=5), SearchOptions(threads=1))
    assert {entry.id: entry.reason for entry in plan.unserved} == {"near": "unreachable", "far": "unreachable"}


def test_a_depot_off_the_map_or_a_dead_server_is_an_error(server, tmp_path):
    folder = on_roads(tmp_path, server, {"a": crossing(1, 1)}, depot=crossing(30, 3))
    assert "vehicles.csv, row 2, column lat" in refusal(folder)
    server.stop()
    server.url = server.url.replace("//", "//fleet:hunter2@")
    said = refusal(on_roads(tmp_path, server, {"a": crossing(2, 1)}))
    assert "does not answer" in said and "hunter2" not in said


@pytest.mark.usefixtures("kernels")
def test_a_live_day_outlasts_its_server(server, tmp_path):
    folder = on_roads(tmp_path / "day", server, {"a": crossing(1, 1)})
    lat, lon = crossing(6, 5)
    order = {"id": "new", "lat": lat, "lon": lon, "earliest": "15:00"}
    with start_run(tmp_path, folder, "--day-seconds", 3_600) as run, run.client() as client:
        assert not estimated(client.expect("plan"))
        server.stop()
        assert client.ask("request", order)["ok"]
        assert estimated(client.expect("plan", holds("new")))
        server.start()
        client.expect("plan", lambda plan: holds("new")(plan) and not estimated(plan))


@pytest.mark.usefixtures("kernels")
def test_without_its_server_a_new_day_asks_to_be_retried_and_a_begun_one_resumes_on_estimates(server, tmp_path):
    """After a reboot the cache may have expired, and the road server may be slower to start than the dispatcher."""
    folder = on_roads(tmp_path / "day", server, {"a": crossing(1, 1), "b": crossing(6, 5)})
    server.stop()
    with start_run(tmp_path, folder, "--day-seconds", 3_600, "--no-simulator", ready=False) as run:
        assert run.wait() == 4 and "does not answer" in run.output()
    server.start()
    with start_run(tmp_path, folder, "--day-seconds", 3_600, "--no-simulator") as run, run.client() as client:
        before = client.expect("plan", holds("a"))
    server.stop()
    shutil.rmtree(folder / "cache")
    with start_run(tmp_path, folder, "--day-seconds", 3_600, "--no-simulator") as run, run.client() as client:
        assert "estimated in a straight line" in run.output()
        assert client.ask("amend", {"id": "b", "service_min": 7})["ok"]
        assert holds("b")(client.expect("plan", lambda plan: plan["version"] > before["version"] and estimated(plan)))
        server.start()
        client.expect("plan", lambda plan: holds("b")(plan) and not estimated(plan))


def test_old_points_are_forgotten():
    known = KnownLegs()
    for point in range(100, 4_000):
        known.rows([1, point])
        known.seconds[known.index[1], known.index[point]] = point
        known.forget_old()
    assert len(known.seconds) < 1_300
    assert known.seconds[known.index[1], known.index[3_600]] == 3_600


def test_monaco(supplied, tmp_path):
    shutil.copy(supplied / "data/osm/monaco.osm.pbf", tmp_path)
    random = Random(0)
    orders = {f"o{n}": (43.731 + (k := random.random()) * 0.015, 7.417 + k * 0.014) for n in range(110)}
    with Server(prepare(tmp_path / "monaco.osm.pbf")) as server:
        problem = load_quietly(on_roads(tmp_path / "day", server, orders, depot=(43.731, 7.421)))
    plan = solve(problem, Budget(iterations=20), SearchOptions(threads=1))
    assert not plan.unserved and not evaluate(problem, plan).faults

import pickle
import re
import subprocess
import sys
import threading
from math import cos, radians
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

import voltant
from tests.support.scenarios import ORDER, VAN
from voltant.generate.plane import schneider_text


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "day.txt").write_text(schneider_text(20, 4))
    return voltant.load(tmp_path / "day.txt")


def test_a_plan_is_solved_saved_read_back_and_checked(problem, tmp_path):
    plan = voltant.solve(problem, iterations=10, threads=1)
    voltant.save(problem, plan, tmp_path / "plan.json")
    read = voltant.load_plan(problem, tmp_path / "plan.json")
    assert sorted(name for route in read.routes for name in route.order_ids) == sorted(problem.order_by_id)
    assert voltant.check(problem, read) == []
    assert {fault.kind for fault in voltant.check(problem, replace(read, routes=read.routes[1:]))} == {"coverage"}


@pytest.mark.parametrize("wrong", [{"seconds": float("nan")}, {"threads": -1}, {"profile": "fast"}])
def test_a_wrong_argument_is_named(problem, wrong):
    with pytest.raises(voltant.InputError, match=next(iter(wrong))):
        voltant.solve(problem, **wrong)


def test_importing_the_package_loads_nothing_else():
    code = "import sys, voltant; print(*sorted(name for name in sys.modules if 'voltant.' in name))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_progress_changes_nothing_unless_it_stops_the_search(problem):
    seen = []
    watched = voltant.solve(problem, iterations=50, threads=1, progress=lambda _, best: seen.append(best))
    assert watched == voltant.solve(problem, iterations=50, threads=1)
    assert voltant.check(problem, seen[0]) == []

    def third_time(seconds, best):
        seen.append(best)
        return len(seen) == 3

    seen.clear()
    threads = threading.active_count()
    stopped = voltant.solve(problem, seconds=3600, threads=2, progress=third_time)
    assert (len(seen), threading.active_count(), voltant.check(problem, stopped)) == (3, threads, [])
    assert (stopped.summary.vehicles, stopped.summary.cost) <= (seen[-1].summary.vehicles, seen[-1].summary.cost)


def small_day(name="b"):
    orders = [ORDER, {"id": name, "lat": 51.3, "lon": 12.5, "known_at": "12:00"}, ORDER | {"id": "big", "load": 1e6}]
    vehicles = [VAN | {"id": name, "capacity": 10}]
    return voltant.build(date="2026-05-12", timezone="Europe/Berlin", orders=orders, vehicles=vehicles, name=name)


@pytest.mark.filterwarnings("ignore::voltant.InputWarning")
def test_a_simulated_day_is_a_plan_and_takes_the_settings_sections():
    problem = small_day()
    quick = {"iterations_per_tick": 1, "threads": 1, "dispatch": {"ticks": 4}}
    day = voltant.simulate(problem, **quick)
    assert (sorted(day.routes[0].order_ids), voltant.check(problem, day)) == (["a", "b"], [])
    failing = voltant.simulate(problem, **quick, noise={"failed_stops": 1, "trackers": "exact"})
    assert {entry.id for entry in failing.unserved if entry.reason == "failed"} == {"a", "b"}
    with pytest.raises(voltant.InputError, match="noise: unknown key 'sped'; did you mean speed"):
        voltant.simulate(problem, noise={"sped": 0.1})


@pytest.mark.filterwarnings("ignore::voltant.InputWarning")
def test_only_a_frame_needs_pandas(monkeypatch):
    problem = small_day()
    plan = voltant.solve(problem, iterations=1, threads=1)
    assert list(map(str, voltant.to_frame(problem, plan).stop)) == ["0", "1", "2", "3", "<NA>"]
    monkeypatch.setitem(sys.modules, "pandas", None)
    problem = small_day()
    rows = {row["id"]: row for row in voltant.to_rows(problem, plan)}
    assert (rows["b"]["vehicle"], rows["b"]["start"].hour >= 12, rows["big"]["kind"]) == ("b", True, "unserved")
    with pytest.raises(ModuleNotFoundError, match="to_rows"):
        voltant.to_frame(problem, plan)


@pytest.mark.filterwarnings("ignore::voltant.InputWarning")
def test_a_notebook_shows_a_map_with_north_up_in_which_names_stay_text():
    name = '</title><script>alert("$1 & $2")</script>'
    plan = voltant.solve(small_day(name), iterations=1, threads=1)
    page = ElementTree.fromstring(plan._repr_html_())
    tags = {element.tag.rpartition("}")[2] for element in page.iter()}
    assert "script" not in tags
    assert not [key for element in page.iter() for key in element.attrib if key in ("src", "href")]
    assert page.find(".//b").text == name
    marks = {mark[0].text.partition(":")[0]: mark.get("d") for mark in page.iterfind(".//{*}path")}
    assert marks.keys() == {"a", name, "big", "depot"}
    (west, north), (east, south) = (map(float, re.findall(r"[\d.]+", marks[key])[:2]) for key in ("a", name))
    assert (east - west) / (south - north) == pytest.approx(2 * cos(radians(51.35)), rel=0.01)
    assert south > north
    assert pickle.loads(pickle.dumps(plan)) == plan == voltant.Plan(plan.routes, plan.unserved, plan.summary)

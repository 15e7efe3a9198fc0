import json
import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest

from tests.support.commands import VOLTANT, voltant
from voltant.generate.plane import schneider_text

pytestmark = pytest.mark.usefixtures("kernels")
QUICK = "--iterations", 10, "--threads", 1


@pytest.fixture
def day(tmp_path):
    (tmp_path / "day.txt").write_text(schneider_text(30, 5, released=0.5))
    return tmp_path / "day.txt"


@pytest.fixture
def fleet(tmp_path):
    voltant("init", tmp_path / "fleet")
    return tmp_path / "fleet"


def test_help_imports_nothing_heavy():
    """This is what keeps `--help` within 0.3 s."""
    imported = voltant("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imported
    assert not re.findall(r"\| +(numpy|numba|zmq|rich|fastapi|httpx|openpyxl|distributed|matplotlib)$", imported, re.M)


def test_a_seed_repeats_its_plan_and_check_tells_it_from_a_broken_one(day, tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "new folder" / "second.json"
    for file in (first, second):
        voltant("solve", day, *QUICK, "--seed", 5, "--out", file)
    assert first.read_text() == second.read_text()
    assert "keeps every rule: 0 unserved" in voltant("check", day, first).stdout

    plan = json.loads(first.read_text())
    stops = plan["routes"][0]["stops"]
    stops.remove(dropped := next(stop for stop in stops if stop["kind"] == "order"))
    first.write_text(json.dumps(plan))
    assert f"{dropped['id']} appears 0 times" in voltant("check", day, first, exits=1).stdout


def test_a_simulated_day_passes_check(day, tmp_path):
    arguments = "--iterations-per-tick", 2, "--threads", 1, "--out", tmp_path / "day.json"
    assert "Plan changes:" in voltant("simulate", day, *arguments, env={"VOLTANT_DISPATCH_TICKS": "12"}).stdout
    voltant("check", day, tmp_path / "day.json")


def test_the_summary_gives_each_van_and_says_what_was_left_out(fleet, tmp_path):
    orders = "id,lat,lon,earliest,latest\n{}\n"
    van = (fleet / "vehicles.csv").read_text().splitlines()
    lat, lon = (dict(zip(van[0].split(","), van[1].split(","), strict=True))[name] for name in ("lat", "lon"))
    rows = [f"near,{float(lat) + 0.02},{lon},,", f"[red]night,{lat},{lon},02:00,02:10", f"broken,north,{lon},,"]
    (fleet / "orders.csv").write_text(orders.format("\n".join(rows)))
    refused = voltant("solve", fleet, *QUICK, exits=2).stderr
    assert re.search(r"orders\.csv.*row 4.*lat", refused)

    files = [tmp_path / f"plan.{suffix}" for suffix in ("json", "csv", "xlsx", "geojson", "html")]
    done = voltant("solve", fleet, *QUICK, "--skip-bad-rows", *(f"--out={file}" for file in files))
    assert all(file.stat().st_size for file in files)
    assert "row 4" in done.stderr
    plan = json.loads(files[0].read_text())
    header, row = done.stdout.splitlines()[:2]
    assert re.split(r"  +", header)[-4:] == ["km", "kWh", "charging", "lowest charge"]
    assert re.split(r"  +", row)[:2] == [plan["routes"][0]["vehicle"], "1"]
    assert f"{plan['summary']['distance']:.1f}" in row
    assert "Unserved: [red]night (window)" in done.stdout


def test_escape_codes_in_a_plan_do_not_reach_the_terminal(day, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps({"routes": [], "unserved": [{"id": "\x1b[2J"}]}))
    shown = voltant("check", day, tmp_path / "plan.json", exits=1).stdout
    assert "\\x1b[2J" in shown
    assert "\x1b" not in shown


def test_a_terminal_sees_progress(day):
    ours, theirs = pty.openpty()
    command = [*VOLTANT, "solve", day, "--seconds", "0.5", "--threads", "1"]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how a terminal reports that its last writer has gone
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert re.search(rb"Searching.*0 unserved", shown)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere.txt", "nowhere.txt"),
        ("solve day.txt --seconds 1 --iterations 1", "not both"),
        ("solve day.txt --seconds inf", "not a number of seconds"),
        ("solve day.txt --seconds 9999 --out plan.pdf", "must end in .json"),
        ("simulate day.txt --seconds-per-tick 9999 --out day.txt/day.json", "cannot write in"),
        ("solve day.txt --profile fast", "fast"),
        ("check day.txt day.txt", "day.txt, row 8: no van is named"),
        ("init .", "nothing was written"),
    ],
)
def test_bad_usage_exits_2_before_any_search(day, arguments, message):
    assert message in voltant(*arguments.split(), cwd=day.parent, exits=2).stderr


def test_the_result_never_overwrites_the_input(fleet):
    before = (fleet / "orders.csv").read_text()
    assert "part of the input" in voltant("solve", fleet, "--out", fleet / "orders.csv", exits=2).stderr
    assert (fleet / "orders.csv").read_text() == before

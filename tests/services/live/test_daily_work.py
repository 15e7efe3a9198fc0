"""The page on daily work, as a manager at the terminal does it: import, review, lock, edit, back up and restore."""

import os
import shlex
import shutil
import stat
from pathlib import Path

import pytest

from tests.support.live import served, start_run, wait_for, write_fleet
from tests.support.web import client, examples
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant_services.cli.app import app
from voltant_services.runtime.folder import Mode, RunFolder
from voltant_services.supervisor.prepare import Day, claim, furnish

WALL_CLOCK = Mode()
SHEET = examples("how-to/daily-work.md", "csv")[0].replace("Corner shop", "=1+1")


@pytest.fixture
def terminal(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, which saves starting a dozen others."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOLTANT_LIVE_RUN_DIR", "run")

    def type_in(line, exits=None):
        assert app(shlex.split(line)[1:], standalone_mode=False) == exits
        return "".join(capsys.readouterr())

    return type_in


def test_a_day_at_the_office_and_its_backup(tmp_path, kernels, terminal):
    fleet = write_fleet(tmp_path / "fleet")
    (fleet / "vehicles.csv").write_text((fleet / "vehicles.csv").read_text().replace("\nv", "\nvan-"))
    (tmp_path / "tomorrow.csv").write_text(SHEET)
    (tmp_path / "bad.csv").write_text(SHEET.replace("101", "103").replace("102", "104").replace("11:00", "Quill"))
    terminal("voltant keys --run-dir run")
    headers = {"Authorization": f"Bearer {(tmp_path / 'run/keys/api.token').read_text().strip()}"}
    options = "fleet", "--no-simulator", "--threads", 1
    review = {"VOLTANT_LIVE_REVIEW": "true"}

    with start_run(tmp_path, *options, env=review) as run, client(run.endpoints["http"], headers=headers) as http:
        assert "bad.csv, row 2, column latest" in terminal("voltant import bad.csv", exits=2)
        refused = http.post("/api/import", files={"file": ("bad.csv", (tmp_path / "bad.csv").read_bytes())})
        assert (refused.status_code, refused.json()["faults"][0][:14]) == (422, "bad.csv, row 2")
        assert http.get("/api/orders/104").status_code == 404
        (van,) = (route["vehicle"] for route in http.get("/api/plan").json()["routes"])
        assert http.get(f"/api/vehicles/{van}/route").json()["stops"] == []

        lines = "".join(examples("how-to/daily-work.md", "sh")).splitlines()
        said = "".join(terminal(line) for line in lines if not line.startswith(("#", "voltant run")))
        assert "2 new for" in said and "van-1 (locked)" in said
        assert "0 new; 1 there already; 1 there already with other cells" in terminal(
            "voltant import tomorrow.csv --date tomorrow"
        )
        tomorrow = http.get("/api/days").json()["days"][-1]["date"]
        assert http.get("/api/plan", params={"date": tomorrow}).json()["released"]
        assert http.post("/api/quotes", json={"lat": 52.5, "lon": 13.41, "date": tomorrow}).json()["arrive"] > tomorrow
        assert "'=1+1" in http.get(f"/api/days/{tomorrow}/export").text
        told = http.post("/api/orders", json={"id": "phoned", "lat": 52.5, "lon": 13.41, "duration": 5}).json()
        assert told["warnings"] == ["duration: not used; if it means service_min, call it that"]
        wait_for(lambda: "phoned" in served(http.get("/api/plan").json()))
        version = http.get("/api/plan").json()["version"]
        terminal("voltant backup copy")
        terminal("voltant order cancel phoned")
    assert "Quill" not in "".join(log.read_text() for log in (run.folder / "logs").iterdir())
    assert stat.S_IMODE((tmp_path / "copy").stat().st_mode) == 0o700

    shutil.rmtree(run.folder)
    (tmp_path / "copy").rename(run.folder)
    orders = fleet / "orders.csv"
    orders.write_text(orders.read_text().replace(",5\n", ",9\n", 1))
    with start_run(tmp_path, *options, env=review) as run, client(run.endpoints["http"], headers=headers) as http:
        run.wait_for_output("order o0: service_min was 5 and is 9")
        assert http.get("/api/orders/o0").json()["row"]["service_min"] == 9
        assert http.get("/api/orders/phoned").json()["state"] != "cancelled"
        assert http.get("/api/plan").json()["version"] > version
        assert served(http.get(f"/api/days/{tomorrow}").json()) == ["102", "101"]
        assert http.get("/api/plan", headers={"Authorization": ""}).status_code == 401


def test_no_run_is_left_behind_unless_that_is_asked_for_or_said(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fleet = write_fleet(tmp_path / "fleet")
    said = []

    def start(mode=WALL_CLOCK, fresh=False):
        day = Day("fleet", load_problem(fleet), mode)
        folder, lock = claim(day, None, said.append, fresh)
        furnish(folder, day, None)
        os.close(lock)
        return folder

    first = start()
    first.keys.mkdir()
    (fleet / "orders.csv").write_text("id,lat,lon\nnew,52.5,13.4\n")
    assert (start(), said) == (first, [])
    namesake = write_fleet(tmp_path / "elsewhere" / "fleet", vans=1)
    with pytest.raises(InputError, match="a different input"):
        claim(Day(str(namesake), load_problem(namesake), WALL_CLOCK), first.path, said.append)
    assert start(Mode(day_seconds=60)) != first
    assert "left unfinished" in said[0] and "has keys" in said[1]

    (fleet / "scenario.toml").write_text('date = 2026-01-01\ntimezone = "Europe/Berlin"\n')
    with pytest.raises(InputError, match=r"time zone.*--fresh"):
        start()
    before = first.manifest.read_bytes()
    assert start(fresh=True) == first and first.keys.exists()
    (aside,) = first.earlier_runs.iterdir()
    assert RunFolder(aside).manifest.read_bytes() == before != first.manifest.read_bytes()


def test_of_several_runs_of_one_scenario_an_edit_goes_to_the_one_that_ran_last(tmp_path, monkeypatch):
    """The first release left one behind at each edit."""
    monkeypatch.chdir(tmp_path)
    fleet = write_fleet(tmp_path / "fleet")
    for number, name in enumerate(["fleet", "fleet-2", "fleet-3"]):
        (fleet / "orders.csv").write_text(f"id,lat,lon\no{number},52.5,13.4\n")
        folder = RunFolder(Path("runs", name))
        folder.path.mkdir(parents=True)
        furnish(folder, Day("fleet", load_problem(fleet), WALL_CLOCK), None)
        os.utime(folder.manifest, (0, 2e9 if name == "fleet-2" else 1e9))
    said = []
    (fleet / "orders.csv").write_text("id,lat,lon\nedited,52.5,13.4\n")
    day = Day("fleet", load_problem(fleet), WALL_CLOCK)
    folder, lock = claim(day, None, said.append)
    assert (folder.path.name, len(said)) == ("fleet-2", 2)
    os.close(claim(day, None, said.append)[1])
    os.close(lock)
    assert said[2] == "runs/fleet-2 is not resumed: another run is using it."

"""Whole days, played by real processes."""

import json
import os
import subprocess

import httpx
import pytest

from tests.support.commands import VOLTANT, voltant
from tests.support.live import SPARING, served, start_run, wait_for, write_fleet
from tests.support.web import events
from voltant.formats.load import load_problem


def test_a_day_from_start_to_end(tmp_path, benchmark):
    problem = load_problem(benchmark)
    as_shipped = dict.fromkeys(SPARING, "1")
    with (
        start_run(tmp_path, benchmark, "--day-seconds", 8, env=as_shipped) as run,
        run.client(("plan", "change")) as client,
    ):
        command = [*VOLTANT, "tail", "--json", "--run-dir", run.folder]
        with (tmp_path / "tail").open("w") as output, subprocess.Popen(command, stdout=output) as tail:
            pids = [process["pid"] for process in run.status()["processes"].values()]
            with httpx.stream("GET", f"{run.endpoints['http']}/api/events", trust_env=False, timeout=90) as stream:
                last_fleet = [data for name, data in events(stream) if name == "fleet"][-1]
            while run.process.poll() is None:
                client.hear((), seconds=0.2)
            while client.subscriber.poll(0):
                client.hear((), seconds=0.2)
            assert (run.wait(), tail.wait(30)) == (0, 0), run.output()
    assert last_fleet["finished"]
    assert len(set(pids)) == 6
    assert not [pid for pid in pids if os.path.exists(f"/proc/{pid}")]

    day = json.loads((run.folder / "day.json").read_text())
    assert sorted(served(day) + [entry["id"] for entry in day["unserved"]]) == sorted(problem.order_by_id)
    assert len(served(day)) >= 15
    voltant("check", benchmark, run.folder / "day.json")
    assert "<html" in (run.folder / "report.html").read_text()
    assert len(list((run.folder / "snapshots").iterdir())) == 3

    plans = [body for topic, body in client.heard if topic == "plan"]
    assert [plan["version"] for plan in plans] == sorted(plan["version"] for plan in plans)
    for plan in plans:
        assert all(problem.order_by_id[name].release <= plan["now"] + 1e-3 for name in served(plan))

    log = (run.folder / "logs/plans.jsonl").read_text()
    assert (tmp_path / "tail").read_text() == log
    lines = [json.loads(line) for line in log.splitlines()]
    assert {line["event"] for line in lines} == {"plan_changed"}
    arrival = next(line for line in lines if line["cause"] == "new_order")
    assert arrival["changes"][0].keys() == {"vehicle", "added", "removed", "moved", "retimed"}
    assert arrival["objective_after"]["distance"] != arrival["objective_before"]["distance"]
    assert all(body in lines for topic, body in client.heard if topic == "change")
    assert arrival["sentences"][0] in run.output()
    assert lines[-1]["sentences"][0] in voltant("tail", "--run-dir", run.folder, "-n", 1).stdout

    assert "is over already" in voltant("run", benchmark, "--run-dir", run.folder).stdout
    assert "the day is over" in voltant("status", "--run-dir", run.folder).stdout


def test_two_runs_with_no_arguments_each_play_the_demo(tmp_path, kernels):
    outputs = [tmp_path / name for name in "ab"]
    runs = []
    try:
        for output in outputs:
            with output.open("w") as file:
                runs.append(
                    subprocess.Popen(
                        [*VOLTANT, "run"], cwd=tmp_path, env=os.environ | SPARING, stdout=file, stderr=file
                    )
                )
        wait_for(lambda: all("orders planned" in output.read_text() for output in outputs), "the first plans")
        assert all("Open http://127.0.0.1:" in output.read_text() for output in outputs)
        assert sorted(folder.name for folder in (tmp_path / "runs").iterdir()) == ["demo", "demo-2"]
        assert json.loads(voltant("status", "--json", cwd=tmp_path).stdout)["pid"] in [run.pid for run in runs]
    finally:
        for run in runs:
            run.terminate()
    assert [run.wait(30) for run in runs] == [0, 0]


def test_days_turn_without_a_restart(tmp_path, kernels):
    fleet = write_fleet(tmp_path / "fleet", shift=("04:00", "23:00"), day="2030-05-06")
    with start_run(tmp_path, fleet, "--day-seconds", 4, "--days", 2) as run, run.client() as client:
        later = {
            "id": "later",
            "lat": 52.51,
            "lon": 13.41,
            "earliest": "2030-05-07T12:00",
            "latest": "2030-05-07T22:00",
        }
        assert client.ask("request", later)["ok"]
        wait_for(lambda: (run.folder / "archive/2030-05-06/report.html").exists(), "the first day's archive")
        assert client.ask("request", {"id": "o0", "lat": 52.5, "lon": 13.41})["ok"]  # a late resend
        assert run.wait() == 0, run.output()
    first = json.loads((run.folder / "archive/2030-05-06/day.json").read_text())
    assert sorted(served(first)) == ["o0", "o1", "o2"]
    assert sorted(served(json.loads((run.folder / "day.json").read_text()))) == ["later", "o0/2", "o1/2", "o2/2"]
    assert "starting it again" not in run.output()


@pytest.mark.parametrize(
    ("arguments", "says"),
    [(["--day-seconds", "nan"], "--day-seconds must be"), (["--days", 2], "--days needs a scenario")],
)
def test_bad_options(tmp_path, benchmark, arguments, says):
    assert says in voltant("run", benchmark, *arguments, exits=2, cwd=tmp_path).stderr


def test_the_simulator_leaves_a_real_van_to_its_own_telemetry(tmp_path, kernels):
    folder = write_fleet(tmp_path / "fleet")
    (folder / "orders.csv").write_text("id,lat,lon,latest,vehicle\na,52.51,13.4,00:10,v0\nb,52.49,13.4,00:10,v1\n")
    with start_run(tmp_path, folder, "--day-seconds", 200, "--real", "v1") as run, run.client() as client:
        simulated, real = client.expect("fleet", lambda fleet: "silent" in fleet["vehicles"][1]["flags"])["vehicles"]
        assert "a" in [stop["id"] for stop in simulated["driven"]]
        assert client.ask("telemetry", {"vehicle": real["id"], "done": "b", "soc_pct": 91})["ok"]
        client.expect("fleet", lambda fleet: 90 <= fleet["vehicles"][1]["soc_pct"] <= 91)

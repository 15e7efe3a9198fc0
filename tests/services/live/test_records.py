"""Records of real vans, through the separate processes: over HTTP, in the log, and in the archive."""

import csv
import json

import httpx

import voltant as library
from tests.support.commands import voltant
from tests.support.live import start_run, wait_for, write_fleet


def test_a_stop_is_reported_fails_is_reopened_and_can_be_looked_up_the_next_day(tmp_path, kernels):
    fleet = write_fleet(tmp_path / "fleet", shift=("20:00", "23:30"), day="2030-05-06")
    (fleet / "orders.csv").write_text(
        "id,lat,lon,earliest,vehicle\na,52.51,13.4,23:00,v0\nb,52.52,13.4,23:00,v0\nquiet,52.49,13.4,20:00,v1\n"
    )
    with (
        start_run(tmp_path, fleet, "--no-simulator", "--no-feed", "--day-seconds", 10, "--days", 2) as run,
        httpx.Client(base_url=run.endpoints["http"], trust_env=False) as web,
    ):

        def look_up(name):
            return web.get(f"/api/orders/{name}").json()

        def logged(*selection):
            return voltant("tail", "--no-follow", "--run-dir", run.folder, *selection).stdout

        assert (look_up("a")["state"], look_up("a")["eta"][11:15]) == ("planned", "23:0")
        assert web.post("/api/telemetry", json={"vehicle": "v0", "done": "a"}).is_success
        assert web.post("/api/telemetry", json={"vehicle": "v0", "failed": "b", "note": "dog\x1b[2J"}).is_success
        assert (look_up("b")["state"], look_up("b")["note"]) == ("failed", "dog\x1b[2J")
        assert web.post("/api/orders/a/reopen").is_success
        assert web.post("/api/telemetry", json={"vehicle": "v0", "done": "a", "stop": "order"}).is_success
        assert web.post("/api/orders/z/reopen").status_code == web.get("/api/orders/z").status_code == 404
        assert web.post("/api/telemetry", json={"vehicle": "v0", "done": "a", "failed": "a"}).status_code == 422

        archive = run.folder / "archive/2030-05-06"
        wait_for(lambda: web.get("/api/fleet").json()["opens"].startswith("2030-05-07"), "the next day")
        earlier = {name: look_up(name) for name in ("a", "b", "quiet")}
        assert {name: (order["state"], order["evidence"]) for name, order in earlier.items()} == {
            "a": ("served", "reported"),
            "b": ("failed", "reported"),
            "quiet": ("served", "assumed"),
        }
        assert "reopened" in [entry["event"] for entry in earlier["a"]["history"]]

    assert "v1 served order quiet at 20:0" in logged("--van", "v1", "--cause", "served")
    assert "quiet" not in logged("--vehicle", "v0")
    assert "\x1b" not in logged("--order", "b")
    assert [line for line in logged("--cause", "failed").splitlines() if "could not serve order b" in line]
    assert "Nothing in the log" in voltant("tail", "--run-dir", run.folder, "--van", "v9").stderr
    assert "there is no cause" in voltant("tail", "--run-dir", run.folder, "--cause", "lait", exits=2).stderr

    day = json.loads((archive / "day.json").read_text())
    assert [(entry["id"], entry["reason"]) for entry in day["unserved"]] == [("b", "failed")]
    problem = library.load(fleet)
    library.save(problem, library.load_plan(problem, archive / "day.json"), tmp_path / "stops.csv")
    with (tmp_path / "stops.csv").open(encoding="utf-8-sig") as file:
        evidence = {row["id"]: row["evidence"] for row in csv.DictReader(file) if row["kind"] == "order"}
    assert evidence == {"a": "reported", "b": "reported", "quiet": "assumed"}


def test_versions_rise_after_the_publishers_journal_is_given_up(tmp_path, kernels):
    write_fleet(tmp_path / "fleet")
    arguments = "fleet", "--day-seconds", 3000
    with start_run(tmp_path, *arguments) as run, run.client() as client:
        assert client.ask("request", {"id": "new", "lat": 52.5, "lon": 13.41})["ok"]
        before = client.expect("plan", lambda plan: plan["version"] > 1)
    for file in run.folder.glob("journal/publisher.sqlite*"):
        file.unlink()
    with start_run(tmp_path, *arguments, "--accept-loss") as run, run.client() as client:
        after = client.expect("plan")
    assert after["version"] > before["version"]
    assert after["last_change"] > before["last_change"]

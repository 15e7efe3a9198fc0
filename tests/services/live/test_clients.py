"""One run on the wall clock with no simulator, and what its clients may and may not do."""

import json
import re
import subprocess
import sys
from datetime import UTC, datetime

import msgpack
import pytest
import zmq

from tests.support.commands import voltant
from tests.support.live import holds, start_run, wait_for, write_fleet
from tests.support.web import examples, moved_to

HERE = {"lat": 52.51, "lon": 13.41}


@pytest.fixture(scope="module")
def run(tmp_path_factory, kernels):
    place = tmp_path_factory.mktemp("clients")
    with start_run(place, write_fleet(place / "fleet", vans=3, day="2020-01-01"), "--no-simulator") as run:
        yield run


@pytest.fixture
def client(run):
    with run.client() as client:
        yield client


def entry(fleet, table, name):
    return next((entry for entry in fleet[table] if entry["id"] == name), {})


def test_an_old_scenario_runs_today_on_the_wall_clock(run):
    status = json.loads(voltant("status", "--json", "--run-dir", run.folder).stdout)
    assert abs((datetime.fromisoformat(status["now"]) - datetime.now(UTC)).total_seconds()) < 30
    assert status["processes"].keys() == {"broker", "feed", "optimizer", "publisher", "web"}
    assert all("://127.0.0.1:" in status["endpoints"][name] for name in ("publish", "subscribe", "http"))
    assert "date has passed" in run.output()
    assert status["endpoints"]["http"] in voltant("status", "--run-dir", run.folder).stdout


def documented_publisher(run, name, place):
    [example] = examples("wire.md", "python")
    program = moved_to(place, example).replace("A-17", name)
    addresses = run.endpoints["publish"], run.endpoints["subscribe"]
    return subprocess.run([sys.executable, "-c", program, *addresses], capture_output=True, text=True, timeout=60)


def test_the_documented_publisher(run):
    done = documented_publisher(run, "A-17", HERE)
    assert re.match(r"v\d arrives at \d{4}-", done.stdout), done.stderr


def test_the_documented_publisher_does_not_wait_for_an_order_that_no_van_can_take(run, client):
    done = documented_publisher(run, "far", {"lat": 38.7, "lon": -9.1})
    assert re.match(r"No van can take it: \w", done.stderr), done.stderr
    assert client.ask("cancel", {"id": "far"})["ok"]


def test_an_order_is_quoted_placed_repeated_changed_pinned_and_cancelled(client):
    order = {"id": "life", **HERE, "earliest": "20:00"}
    assert client.ask("quote", order)["feasible"]
    assert client.ask("cancel", {"id": "life"})["refusal"] == "unknown"
    assert client.ask("request", order)["ok"]
    assert client.ask("request", order | {"lat": 52.4})["ok"]
    assert client.ask("amend", {"id": "life", "service_min": 7})["ok"]
    assert client.ask("pin", {"id": "life", "vehicle": "v1"})["ok"]
    fleet = client.expect("fleet", lambda fleet: entry(fleet, "orders", "life").get("vehicle") == "v1")
    assert entry(fleet, "orders", "life")["row"].items() >= {"lat": 52.51, "service_min": 7}.items()
    assert client.ask("cancel", {"id": "life"})["ok"]
    client.expect("plan", lambda plan: not holds("life")(plan))


def test_a_van_joins_reports_and_breaks_down(client):
    van = {"id": "new", **HERE, "shift_start": "00:00", "shift_end": "23:00", "battery_kwh": 50, "kwh_per_100km": 20}
    assert client.ask("vehicle", van)["ok"]
    client.send("telemetry", {"vehicle": "new", "soc_pct": 93})
    client.expect("fleet", lambda fleet: entry(fleet, "vehicles", "new").get("soc_pct") == 93)
    assert client.ask("telemetry", {"vehicle": "new", "status": "broken"})["ok"]
    client.expect("fleet", lambda fleet: entry(fleet, "vehicles", "new")["status"] == "broken")


def test_bad_messages_stop_nothing_and_flood_no_log(run, client):
    assert "lat" in client.ask("request", {"id": "bad", "lat": float("nan"), "lon": 1})["error"]
    assert "latest" in client.ask("request", {"id": "bad", **HERE, "latest": "teatime"})["error"]
    assert "no vehicle ghost" in client.ask("telemetry", {"vehicle": "ghost", "soc_pct": 5})["error"]
    client.publisher.send(b"request")
    client.publisher.send_multipart([b"\xff", b"", b""])
    for _ in range(300):
        client.send("request", b"\xc1")
    client.send("request", b"x" * 2_000_000)
    assert client.ask("request", {"id": "after the bad", **HERE})["ok"]
    wait_for(lambda: run.counter("broker", "messages_refused") > 300, "the count")
    assert (run.folder / "logs/broker.log").read_text().count("messages_refused") < 50
    assert not any(process["restarts"] for process in run.status()["processes"].values())


def test_no_client_can_forge_what_the_system_says(run, client):
    assert client.ask("quote", HERE)["feasible"]  # so the connection is up
    for topic in ("plan", "ack", "change", "fleet", "answer", "proposal", "approved", "report", "hello"):
        client.send(topic, {"id": "forged", "ok": True, "version": 10**9})
    with client.context.socket(zmq.XSUB) as upstream:
        upstream.connect(run.endpoints["subscribe"])
        upstream.send_multipart([b"plan", msgpack.packb({"id": "forged"})])
        upstream.send(b"\x01plan")
        assert upstream.poll(60_000)
    assert client.ask("request", {"id": "after the forgery", **HERE})["ok"]
    client.expect("plan", holds("after the forgery"))
    assert "forged" not in str(client.heard)


def test_a_late_subscriber_gets_the_plan_and_can_tell_what_it_missed(run):
    with run.client(("plan",)) as early:
        before = early.expect("plan")
    with run.client() as client:
        assert client.ask("request", {"id": "while away", **HERE})["ok"]
        client.expect("plan", holds("while away"))
    with run.client(("plan",)) as late:
        plan = late.expect("plan")
    assert holds("while away")(plan)
    assert plan["last_change"] > before["last_change"]


def test_a_flood_of_readings_is_merged_while_a_subscriber_sleeps_and_orders_are_taken(run, client):
    with run.client() as flooder:  # which never reads what it has subscribed to

        def flood():
            for _ in range(10_000):  # more than a second's worth, however long the pause between two calls
                flooder.send("telemetry", {"vehicle": "v2", "soc_pct": 99})
            return run.counter("broker", "readings_merged")

        wait_for(flood, "merging")
        assert client.ask("request", {"id": "in the flood", **HERE})["ok"]
        client.expect("plan", holds("in the flood"))

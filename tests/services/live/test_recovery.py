"""No message stops the run: not one that makes planning raise, and not one that kills the optimizer."""

import json
import os
from pathlib import Path

from tests.support.live import holds, start_run, write_fleet

POISON = Path(__file__).parents[2] / "support/poison"


def order(name):
    return {"id": name, "lat": 52.51, "lon": 13.41, "earliest": "15:00", "phone": "030 5550123"}


def poisoned_run(place):
    path = os.pathsep.join([str(POISON), os.environ.get("PYTHONPATH", "")])
    env = {"PYTHONPATH": path, "POISON_SWITCH": str(place / "switch")}
    return start_run(place, "fleet", "--day-seconds", 30_000, "--no-simulator", env=env)


def alerted(kind, words):
    return lambda fleet: any(alert["kind"] == kind and words in alert["text"] for alert in fleet["alerts"])


def state(fleet, name):
    return next(order["state"] for order in fleet["orders"] if order["id"] == name)


def test_what_planning_fails_with_is_set_aside_and_the_rest_goes_on(tmp_path, kernels):
    write_fleet(tmp_path / "fleet")
    with poisoned_run(tmp_path) as run, run.client() as client:
        for name in ("before", "fails in planning", "after"):
            assert client.ask("request", order(name))["ok"]
        plan = client.expect("plan", holds("after"))
        assert holds("before")(plan)
        assert [entry["id"] for entry in plan["unserved"]] == ["fails in planning"]
        client.expect("fleet", alerted("set_aside", "order fails in planning was set aside"))

        refusal = client.ask("cancel", {"id": "o1"})
        assert (refusal["ok"], "set aside" in refusal["error"]) == (False, True)
        assert state(client.expect("fleet", alerted("set_aside", "order o1")), "o1") != "cancelled"

        (tmp_path / "switch").touch()
        assert client.ask("request", order("meanwhile"))["ok"]
        client.expect("fleet", alerted("planning", "the last good plan stays (ZeroDivisionError: poisoned)"))
        assert holds("after")(client.expect("plan"))
        (tmp_path / "switch").unlink()
        client.expect("plan", holds("meanwhile"))
        assert run.status()["processes"]["optimizer"]["restarts"] == 0

        assert client.ask("request", order("kills"))["ok"]
        assert state(client.expect("fleet", alerted("set_aside", "order kills")), "kills") == "unserved"
        assert client.ask("request", order("last"))["ok"]
        client.expect("plan", holds("last"))
    log = (run.folder / "logs/optimizer.log").read_text()
    assert "ZeroDivisionError" in log
    assert "5550123" not in log
    kept = [json.loads(line)["event"] for line in (run.folder / "set-aside.jsonl").read_text().splitlines()]
    assert [event.get("id") or event["order"]["id"] for event in kept] == ["fails in planning", "o1", "kills"]


def test_an_order_of_the_input_that_planning_fails_with_is_set_aside_at_start_up(tmp_path, kernels):
    orders = write_fleet(tmp_path / "fleet") / "orders.csv"
    orders.write_text(orders.read_text() + "fails in planning,52.5,13.41,5\n")
    with poisoned_run(tmp_path) as run, run.client() as client:
        plan = client.expect("plan", holds("o2"))
        assert [entry["id"] for entry in plan["unserved"]] == ["fails in planning"]

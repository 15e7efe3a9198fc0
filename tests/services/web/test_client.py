"""`voltant.Client` against a real run, and the page that teaches Python."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import closing
from datetime import time, timedelta
from threading import Thread, Timer

import numpy as np
import pytest

import voltant
from tests.support.commands import voltant as command
from tests.support.live import PATIENCE, served, wait_for
from tests.support.web import examples, moved_to, start_town

HERE = {"lat": 48.59, "lon": 7.76}
DAY = "2026-06-01"


@pytest.fixture(scope="module")
def run(tmp_path_factory, kernels):
    place = tmp_path_factory.mktemp("client")
    command("keys", "--run-dir", place / "run")
    with start_town(place) as run:
        run.token = (run.folder / "keys/api.token").read_text()
        yield run


@pytest.fixture
def client(run, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "unusable://")  # a run on this machine is called directly
    watchdog = Timer(PATIENCE, run.process.terminate)  # a change that never comes is otherwise awaited all day
    watchdog.start()
    with voltant.Client(run.endpoints["http"], run.token) as client:
        yield client
    watchdog.cancel()


def added(change):
    return [stop["id"] for route in change["changes"] for stop in route["added"]]


def test_the_page_on_python_prints_what_it_says(run, tmp_path):
    program = moved_to(HERE, "".join(examples("python.md", "python")))
    env = os.environ | {"URL": run.endpoints["http"], "TOKEN": run.token}
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, timeout=PATIENCE)
    assert (done.stderr.decode(), done.stdout.decode()) == ("", "".join(examples("python.md", "text")))
    assert (tmp_path / "stops.xlsx").exists()


def test_its_client_does_not_wait_for_an_order_that_no_van_can_take(run, monkeypatch, client):
    monkeypatch.setenv("URL", run.endpoints["http"])
    monkeypatch.setenv("TOKEN", run.token)
    with pytest.raises(SystemExit, match=r"No van can take it: \w"):
        exec(examples("python.md", "python")[-1], {"voltant": voltant})


def test_every_route_has_a_method_that_works(run, client, tmp_path):
    called = set()
    client._http.event_hooks["request"] = [lambda request: called.add((request.method, request.url.path))]

    assert client.quote(**HERE)["feasible"]
    client.add_order(id="ID", **HERE, latest=time(16), service_min=timedelta(seconds=90), load=np.float64("nan"))
    client.change_order("ID", load=np.int64(5), latest=None)
    row = client.order("ID")["row"]
    assert (row["service_min"], row["load"], row.get("latest")) == (1.5, 5, None)
    client.set_vehicle("ID", **HERE, shift_start="07:00", shift_end="19:00")
    client.pin_order("ID", "ID")
    wait_for(lambda: "ID" in served(client.plan()) and client.order("ID")["vehicle"] == "ID")
    wait_for(lambda: any(van["id"] == "ID" for van in client.fleet()["vehicles"]))
    wait_for(lambda: served({"routes": [client.route("ID")]}).count("ID"))
    client.send_telemetry("ID", done="ID")
    assert client.order("ID")["state"] == "served"
    client.reopen_order("ID")
    assert client.order("ID")["state"] != "served"
    client.cancel_order("ID")
    assert client.order("ID")["state"] == "cancelled"
    client.set_charger("market", status="out")
    wait_for(lambda: client.fleet()["chargers"][0]["status"] == "out")
    client.set_charger("ID", **HERE, power_kw=22)
    client.report_plug("ID", "out")
    wait_for(lambda: [plug["status"] for plug in client.night()["plugs"]] == ["out"])
    client.set_prices([{"from": time(22), "price_per_kwh": 0.1}])
    client.remove_charger("ID")
    (tmp_path / "sheet.csv").write_text("id,lat,lon,earliest\nlocked,48.59,7.76,16:00\n")
    assert client.import_orders(tmp_path / "sheet.csv", DAY)["counts"]["new"] == 1
    assert client.preview_route("ID", ["locked"])["feasible"]
    client.lock_route("ID", ["locked"])
    client.set_days_off("ID", ["2026-06-02"])
    client.release_day(DAY)
    (shown,) = (van for van in client.day(client.days()["today"])["vehicles"] if van["id"] == "ID")
    assert (shown["locked"], shown["days_off"]) == (["locked"], ["2026-06-02"])
    client.export_day(DAY, tmp_path / "day.csv")
    assert '"ID","locked"' in (tmp_path / "day.csv").read_text()
    with pytest.warns(voltant.InputWarning, match="ID"):
        client.remove_vehicle("ID")

    assert "optimizer" in client.health()["processes"]
    assert "voltant_healthy" in client.metrics()
    assert client.map_settings()["roads"] is False
    assert client.shapes([(7.75, 48.58, 7.76, 48.59)]) == {"shapes": [None]}
    with pytest.raises(voltant.InputError, match="street map"):
        client.streets(7.7, 48.5, 7.8, 48.6)
    with pytest.raises(voltant.InputError, match="geocoder"):
        client.correct_address("1 Rue Neuve", 48.59, 7.76)
    with pytest.raises(voltant.InputError, match="geocoder"):
        client.find_address("1 Rue Neuve")
    assert next(client.events())[0] == "plan"
    assert next(client.van_events("ID"))[1]["row"]["id"] == "ID"
    assert client.access() == {"role": "api"}
    assert client.driver_link("ID")["url"].startswith(f"{run.endpoints['http']}/driver?van=ID#token=")
    client.revoke_driver_link("ID")
    assert not (run.folder / "keys/drivers/ID.token").exists()

    paths = run.http.get("/openapi.json").json()["paths"]
    routes = {
        (method.upper(), path.replace("{id}", "ID").replace("{date}", DAY)) for path in paths for method in paths[path]
    }
    assert routes - called == {("GET", "/"), ("GET", "/driver")}


@pytest.mark.parametrize("name", ["..", "a/../b?c#d%20 ü", "x/reopen", 215])
def test_an_id_stays_one_id_in_a_path(client, name):
    client.add_order(id=name, **HERE, earliest="16:00")
    client.cancel_order(name)
    report = client.order(name)
    assert (report["id"], report["state"]) == (str(name), "cancelled")


def test_a_refusal_is_raised_with_its_cause(client):
    with pytest.raises(voltant.InputError, match=r"latest.*'soon' is not a time"):
        client.add_order(id="bad", **HERE, latest="soon")
    with pytest.raises(voltant.UnknownIdError, match="bad"):
        client.order("bad")
    for value in (object(), float("inf")):
        with pytest.raises(voltant.InputError, match=r"^load: "):
            client.change_order("florist", load=value)


def test_changes_go_on_without_a_gap_or_a_repeat_when_the_web_process_dies(run, client):
    names = ["before\u2028a line end", "after"]
    seen = []
    with closing(client.changes()) as changes:
        client.add_order(id=names[0], **HERE, earliest="17:00")
        while not seen or names[0] not in added(seen[-1]):
            seen.append(next(changes))
        os.kill(run.pid("web"), signal.SIGKILL)
        wait_for(lambda: run.status()["processes"]["web"]["restarts"] and run.status()["ready"])
        client.add_order(id=names[1], **HERE, earliest="17:00")
        while names[1] not in added(seen[-1]):
            seen.append(next(changes))
    assert [change["sequence"] for change in seen] == list(range(1, len(seen) + 1))
    assert next(client.changes(after=seen[-2]["version"])) == seen[-1]


def test_a_wrong_token_is_refused(run):
    with voltant.Client(run.endpoints["http"], "wrong") as stranger:
        for call in (stranger.plan, lambda: next(stranger.changes())):
            with pytest.raises(PermissionError):
                call()


def statuses(run, token):
    """What each route answers to that token, when asked about van-2."""
    paths = run.http.get("/openapi.json").json()["paths"]
    found = {}
    routes = [(method.upper(), path) for path in paths for method in paths[path]]
    for method, path in routes:
        options = {"json": {"vehicle": "van-2"}, "headers": {"Authorization": f"Bearer {token}"}}
        with run.http.stream(method, re.sub("{.*?}", "van-2", path), **options) as reply:
            found[method, path] = reply.status_code
    return found


def test_a_drivers_token_opens_its_own_van_and_nothing_else_until_it_is_revoked(run, client):
    van = "../Zoë 7"
    client.set_vehicle(van, **HERE, shift_start="07:00", shift_end="19:00", skills="own")
    client.add_order(id="own", **HERE, earliest="17:00", skills="own", name="Ours")
    client.add_order(id="theirs", **HERE, earliest="17:00", vehicle="van-2", name="Theirs")
    client.add_order(id="moved", **HERE, earliest="17:00", vehicle=van)
    wait_for(lambda: client.order("moved")["vehicle"] == van)
    client.pin_order("moved", "van-2")
    wait_for(lambda: {order["id"]: order["vehicle"] for order in client.fleet()["orders"]}.get("moved") == "van-2")
    command("keys", "--run-dir", run.folder, "--driver", van)
    token = (run.folder / "keys/drivers/%2E.%2FZoë 7.token").read_text().strip()

    allowed = {route for route, status in statuses(run, token).items() if status != 403}
    assert allowed == {("GET", "/"), ("GET", "/driver"), ("GET", "/healthz")}
    with voltant.Client(run.endpoints["http"], token) as driver, closing(driver.van_events(van)) as events:
        assert "own" in served({"routes": [driver.route(van)]})
        day = str(next(events))
        assert "Ours" in day and "Theirs" not in day
        assert list(driver.health()) == ["ok"]
        client.send_telemetry("van-2", done="theirs")
        for refused in (
            lambda: driver.send_telemetry(van, done="theirs"),
            lambda: driver.send_telemetry(van, done="own", heading="theirs"),
            lambda: driver.reopen_order("theirs"),
            lambda: driver.set_charger("market", status="ok"),
            lambda: driver.driver_link(van),
        ):
            with pytest.raises(PermissionError):
                refused()
        driver.send_telemetry(van, **HERE, done="moved")  # it has not heard that the order was moved
        assert (client.order("moved")["state"], client.order("moved")["vehicle"]) == ("served", van)
        driver.reopen_order("moved")
        driver.reopen_order("moved")

        command("keys", "--run-dir", run.folder, "--revoke", van)
        with pytest.raises(PermissionError):
            driver.route(van)
        list(events)  # the stream that was open ends
    assert client.health()["processes"]["web"]["state"] == "running"


def test_the_read_only_token_reads_everything_and_changes_nothing(run):
    file = run.folder / "keys/read.token"
    token = file.read_text().strip()
    found = statuses(run, token)
    assert found["GET", "/metrics"] == found["GET", "/api/fleet"] == 200
    questions = {("POST", f"/api/{path}") for path in ("quotes", "shapes", "streets", "vehicles/{id}/route/preview")}
    allowed = {route for route, status in found.items() if status != 403}
    assert allowed == {route for route in found if route[0] == "GET"} | questions
    file.unlink()
    assert run.http.get("/metrics", headers={"Authorization": f"Bearer {token}"}).status_code == 401


def test_lost_changes_are_warned_of_and_a_system_that_stays_away_is_given_up():
    def answer_once(server):
        with server, server.accept()[0] as caller:
            caller.recv(65536)
            caller.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
            caller.sendall(b'event: missed\ndata: {"after":3,"until":9}\n\nevent: change\ndata: {')

    server = socket.create_server(("127.0.0.1", 0))
    with voltant.Client(f"http://127.0.0.1:{server.getsockname()[1]}", timeout=1) as client:
        Thread(target=answer_once, args=[server], daemon=True).start()
        with pytest.warns(voltant.InputWarning, match="after version 3, up to 9"), pytest.raises(ConnectionError):
            next(client.changes(after=3))


def test_no_answer_and_a_bad_address_are_told_apart_and_show_no_secret():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        where = f"127.0.0.1:{unused.getsockname()[1]}"
        with voltant.Client(f"http://me:secret@{where}") as client:
            for call in (client.plan, lambda: next(client.events())):
                with pytest.raises(ConnectionError, match=re.escape(f"http://{where}")):
                    call()
        with pytest.raises(voltant.InputError, match=r"^url: "):
            voltant.Client(where)
        with pytest.raises(voltant.InputError, match=r"^token: (?!.*secret)"):
            voltant.Client(f"http://{where}", "secret\r\nX-Other: 1")

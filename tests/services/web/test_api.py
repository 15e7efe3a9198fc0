"""The HTTP API of one real run without tokens. The tests share it, so each uses ids of its own."""

import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import msgspec
import pytest
from fastapi.openapi.models import OpenAPI
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from tests.support.commands import voltant
from tests.support.live import PATIENCE, wait_for
from tests.support.web import events, examples, moved_to, start_town
from voltant.formats.columns import ORDERS, VEHICLES
from voltant.wire.outbound import Answer, Fleet
from voltant_services.web import description
from voltant_services.web.bodies import MAX_BODY_BYTES
from voltant_services.web.health import Health

pytestmark = pytest.mark.xdist_group("web")
ORDER = {"lat": 48.59, "lon": 7.76, "earliest": "15:00", "latest": "18:00", "load": 5}
TILES = "https://{s}.tiles.example.org/{z}/{x}/{y}.png"


@pytest.fixture(scope="module")
def run(kernels, tmp_path_factory):
    with start_town(tmp_path_factory.mktemp("api"), f'[web]\ntiles = "{TILES}"') as run:
        yield run


@pytest.fixture
def http(run):
    return run.http


def servers(http, order):
    plan = http.get("/api/plan").json()
    return [route["vehicle"] for route in plan["routes"] for stop in route["stops"] if stop["id"] == order]


def entry(http, table, name):
    return next((entry for entry in http.get("/api/fleet").json().get(table, ()) if entry["id"] == name), {})


def test_an_order_is_added_once_changed_pinned_and_cancelled(http):
    name, path = "2026/07 é?", "/api/orders/2026%2F07%20%C3%A9%3F"
    for _ in range(2):
        assert http.post("/api/orders", json=ORDER | {"id": name}).json() == {"id": name, "ok": True}
    assert len(wait_for(lambda: servers(http, name))) == 1

    assert http.patch(path, json={"load": 77}).status_code == 200
    wait_for(lambda: entry(http, "orders", name).get("row", {}).get("load") == 77)

    assert http.put(f"{path}/pin", json={"vehicle": "van-3"}).status_code == 200
    wait_for(lambda: servers(http, name) == ["van-3"])
    assert name in [stop["id"] for stop in http.get("/api/vehicles/van-3/route").json()["stops"]]

    assert [http.delete(path).status_code for _ in range(2)] == [200, 200]
    wait_for(lambda: not servers(http, name))


def test_a_quote_changes_nothing(http):
    answer = http.post("/api/quotes", json=ORDER | {"id": "asked", "lat": 48.7}).json()
    assert answer["feasible"] and answer["added_distance"] > 10 and answer["arrive"].startswith("2026-06-01T")
    refusal = http.post("/api/quotes", json=ORDER | {"load": 9000}).json()
    assert (refusal["feasible"], refusal["reason"]) == (False, "capacity")
    assert http.delete("/api/orders/asked").status_code == 404


def test_vehicles_and_chargers_change(http):
    van = {"id": "hired", "lat": 48.58, "lon": 7.75, "shift_start": "08:00", "shift_end": "09:00"}
    assert http.post("/api/vehicles", json=van | {"battery_kwh": 40, "kwh_per_100km": 20}).status_code == 200
    wait_for(lambda: entry(http, "vehicles", "hired"))
    assert http.get("/api/vehicles/hired/route").json()["stops"] == []
    assert http.post("/api/telemetry", json={"vehicle": "hired", "status": "broken"}).status_code == 200
    assert http.post("/api/telemetry", json={"vehicle": "van-2", "soc_pct": 93}).status_code == 200
    assert http.post("/api/chargers", json={"id": "market", "status": "out"}).status_code == 200
    wait_for(lambda: entry(http, "vehicles", "hired")["status"] == "broken")
    wait_for(lambda: entry(http, "vehicles", "van-2")["soc_pct"] == 93)
    wait_for(lambda: entry(http, "chargers", "market")["status"] == "out")


@pytest.mark.parametrize(
    ("request_line", "body", "status", "named"),
    [
        ("POST /api/orders", ORDER, 422, "id"),
        ("POST /api/orders", ORDER | {"id": "x", "lat": "north"}, 422, "lat"),
        ("POST /api/orders", ORDER | {"id": "x", "latest": "25:99"}, 422, "latest"),
        ("POST /api/orders", ORDER | {"id": "x", "load": 10**30}, 422, "64 bits"),
        ("POST /api/orders", ORDER | {"id": "x", "note": "n" * 70_000}, 422, "bytes"),
        ("POST /api/orders", b'{"id": "x", "lat": NaN, "lon": 7}', 422, "body"),
        ("POST /api/orders", b"[" * 100_000, 422, "nested"),
        ("POST /api/orders", [ORDER], 422, "object"),
        ("POST /api/quotes", {"lat": 48.59}, 422, "lon"),
        ("PATCH /api/orders/florist", {"id": "other"}, 422, "id"),
        ("PATCH /api/orders/nothing", {"load": 1}, 404, "nothing"),
        ("PUT /api/orders/florist/pin", {}, 422, "vehicle"),
        ("PUT /api/orders/florist/pin", {"vehicle": "bus"}, 404, "bus"),
        ("POST /api/telemetry", {"vehicle": "van-1", "soc_pct": 140}, 422, "soc_pct"),
        ("POST /api/telemetry", {"vehicle": "van-1", "soc_pct": 40, "time": "soon"}, 422, "time"),
        ("POST /api/telemetry", {"vehicle": "bus", "soc_pct": 40}, 404, "bus"),
        ("POST /api/chargers", {"id": "market", "status": "asleep"}, 422, "status"),
        ("POST /api/shapes", {"legs": [[7, 480, 7, 48]]}, 422, "legs"),
        ("GET /api/vehicles/bus/route", b"", 404, "bus"),
        ("GET /api/orders", b"", 405, "Method"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_name_the_field(http, request_line, body, status, named):
    reply = http.request(*request_line.split(), content=body if isinstance(body, bytes) else json.dumps(body))
    assert reply.status_code == status, reply.text
    assert named in msgspec.convert(reply.json(), description.Refused).error


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.just("9999-12-31T23:59")
cells = st.dictionaries(
    st.sampled_from([*ORDERS.names, *VEHICLES.names, "time", "done", "status", "ref", "wire", "cells"]),
    scalars | st.lists(scalars | st.lists(scalars, max_size=2), max_size=2),
    max_size=2,
)


@settings(max_examples=80, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(cells=cells)
def test_no_body_is_a_server_error(http, cells):
    for path, sound in (("/api/quotes", ORDER), ("/api/telemetry", {"vehicle": "van-1"})):
        assert http.post(path, content=json.dumps(sound | cells)).status_code in (200, 404, 422)


def test_a_body_past_the_limit_is_refused_with_or_without_a_stated_length(run):
    address = ("127.0.0.1", run.http.base_url.port)
    for rest in (
        b"Content-Length: 99999999999\r\n\r\n",
        b"Transfer-Encoding: chunked\r\n\r\nffffffff\r\n" + b" " * (MAX_BODY_BYTES + 1),
    ):
        with socket.create_connection(address, PATIENCE) as line:
            line.sendall(b"POST /api/orders HTTP/1.1\r\nHost: localhost\r\n" + rest)
            assert line.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_page_from_elsewhere_cannot_add_an_order(http, headers, status):
    reply = http.post("/api/orders", json=ORDER | {"id": "foreign"}, headers=headers)
    assert reply.status_code == status and "access-control-allow-origin" not in reply.headers
    assert http.delete("/api/orders/foreign").status_code == 404


def test_a_rebound_name_cannot_read_but_a_link_from_elsewhere_opens_the_page(http):
    assert http.get("/api/plan", headers={"Host": "rebound.example"}).status_code == 403
    assert http.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


def test_our_own_page_and_plain_clients_are_let_in(run):
    url = run.endpoints["http"]
    assert run.http.post("/api/quotes", json=ORDER, headers={"Origin": url}).status_code == 200
    assert run.http.get("/api/plan", headers={"Host": "localhost:8000"}).status_code == 200
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{url}/api/quotes", json.dumps(ORDER).encode()) as reply:
        assert json.load(reply)["feasible"]


def test_the_page_may_load_only_its_own_files_and_the_tiles(http):
    policy = http.get("/").headers["content-security-policy"]
    assert "script-src 'self';" in policy and "img-src 'self' data: https://*.tiles.example.org;" in policy
    assert http.get("/api/map").json().items() >= {"tiles": TILES, "attribution": "", "roads": False}.items()
    assert [http.get(path).status_code for path in ("/driver", "/leaflet/leaflet.js")] == [200, 200]
    assert http.get("/static/%2e%2e/report.py").status_code == 404


def test_events_bring_the_state_then_each_change_and_resume(http):
    with http.stream("GET", "/api/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        incoming = events(stream)
        assert [next(incoming)[0], next(incoming)[0]] == ["plan", "fleet"]
        http.post("/api/orders", json=ORDER | {"id": "streamed"})
        change = next(data for name, data in incoming if name == "change" and "streamed" in str(data["changes"]))
        assert "optimizer" in next(data for name, data in incoming if name == "health")["processes"]
    http.delete("/api/orders/streamed")
    with http.stream("GET", "/api/events", headers={"Last-Event-ID": str(change["version"])}) as stream:
        following = next(data for name, data in events(stream) if name == "change")
    assert following["sequence"] == change["sequence"] + 1
    wait_for(lambda: 'event_streams",process="web"} 0.0' in http.get("/metrics").text)


def test_the_description_is_true(http):
    document = http.get("/openapi.json").json()
    OpenAPI.model_validate(document)
    named = set(re.findall(r'"#/components/schemas/(.*?)"', json.dumps(document)))
    assert named == set(document["components"]["schemas"])
    assert {"id", "lat", "latest", "load"} <= set(document["components"]["schemas"]["Order"]["properties"])

    calls = [
        ("get", "/api/plan", None, description.Plan),
        ("get", "/api/fleet", None, Fleet),
        ("get", "/api/vehicles/{id}/route", None, description.VehicleRoute),
        ("get", "/api/map", None, description.MapSettings),
        ("get", "/healthz", None, Health),
        ("post", "/api/quotes", ORDER, Answer),
        ("post", "/api/quotes", {}, description.Refused),
        ("post", "/api/orders", ORDER | {"id": "described"}, description.Accepted),
        ("delete", "/api/orders/{id}", None, description.Refused),
        ("post", "/api/shapes", {"legs": [[7.7, 48.5, 7.8, 48.6]]}, description.Shapes),
    ]
    for method, path, body, kind in calls:
        reply = http.request(method, path.format(id="van-1"), json=body)
        stated = document["paths"][path][method]["responses"][str(reply.status_code)]
        assert stated["content"]["application/json"]["schema"]["$ref"].endswith(f"/{kind.__name__}")
        # The way back drops any field that the description lacks.
        assert contains(json.loads(msgspec.json.encode(msgspec.convert(reply.json(), kind))), reply.json()), path


def contains(described, sent):
    if isinstance(sent, dict):
        return all(key in described and contains(described[key], value) for key, value in sent.items())
    return all(map(contains, described, sent)) if isinstance(sent, list) else described == sent


def test_refusals_are_all_counted_and_few_are_logged(run):
    def counted():
        families = text_string_to_metric_families(run.http.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(sample.value for sample in samples if sample.labels == {"process": "web", "event": "http_415"})

    for _ in range(200):
        run.http.post("/api/orders", content="{}", headers={"Content-Type": "text/plain"})
    wait_for(lambda: counted() >= 200)
    assert 1 <= (run.folder / "logs/web.log").read_text().count("http_415") <= 50


def test_generations_and_ants_are_counted(run):
    def counted(event):
        families = text_string_to_metric_families(run.http.get("/metrics").text)
        labels = {"process": "optimizer", "event": event}
        return sum(sample.value for family in families for sample in family.samples if sample.labels == labels)

    for number in range(8):  # an ant needs more than one way to go
        place = {"lat": 48.55 + number % 3 / 50, "lon": 7.7 + number / 80}
        assert run.http.post("/api/orders", json={"id": f"scattered {number}", "earliest": "16:00", **place}).is_success
    wait_for(lambda: counted("search_generations") and counted("search_ants"))
    wait_for(lambda: all(run.http.get("/api/fleet").json()["search"][name] for name in ("generations", "ants")))


def test_order_commands(run):
    def order(*arguments, exits=0):
        return voltant("order", *arguments, "--run-dir", run.folder, exits=exits)

    assert json.loads(order("quote", "lat=48.59", "lon=7.76", "--json").stdout)["feasible"]
    assert "no (capacity)" in order("quote", "lat=48.59", "lon=7.76", "load=9000").stdout
    order("add", "007", "lat=48.59", "lon=7.76", "earliest=16:00")
    wait_for(lambda: servers(run.http, "007"))
    assert "latest" in order("add", "008", "lat=48.59", "lon=7.76", "latest=never", exits=2).stderr


def test_order_command_without_a_run(tmp_path):
    assert "nothing is running" in voltant("order", "cancel", "1", "--run-dir", tmp_path, exits=2).stderr


def test_the_manuals_examples(run):
    env = os.environ | {"URL": run.endpoints["http"], "VOLTANT_LIVE_RUN_DIR": str(run.folder), "no_proxy": "*"}
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    blocks = examples("http.md", "sh")
    assert blocks
    for block in blocks:
        script = moved_to({"lat": 48.59, "lon": 7.76}, block)
        done = subprocess.run(["bash", "-e", "-c", script], env=env, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0 and '"ok":false' not in done.stdout, block + done.stdout + done.stderr


def test_health_shows_a_paused_optimizer_and_no_order_is_confirmed_meanwhile(run):
    wait_for(lambda: run.http.get("/healthz").status_code == 200)
    body = json.dumps(ORDER | {"id": "patient"}).encode()
    optimizer = run.pid("optimizer")
    with socket.create_connection(("127.0.0.1", run.http.base_url.port), PATIENCE) as line:
        os.kill(optimizer, signal.SIGSTOP)
        try:
            line.sendall(b"POST /api/orders HTTP/1.0\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body))
            wait_for(lambda: any("optimizer" in problem for problem in run.http.get("/healthz").json()["problems"]))
            reply = run.http.get("/healthz")
            assert reply.status_code == 503 and reply.json()["plan_age_seconds"] > 0.5
            assert run.http.get("/api/plan").status_code == 200
            assert not select.select([line], [], [], 0)[0]
        finally:
            os.kill(optimizer, signal.SIGCONT)
        assert line.recv(100).startswith(b"HTTP/1.1 200")
    wait_for(lambda: run.http.get("/healthz").status_code == 200)


def test_a_restarted_web_process_keeps_its_address_and_the_earlier_changes(run):
    url, killed = run.endpoints["http"], run.pid("web")
    os.kill(killed, signal.SIGKILL)
    wait_for(lambda: run.pid("web") not in (None, killed))
    run.wait_until_ready()
    assert run.endpoints["http"] == url
    first = json.loads((run.folder / "logs/plans.jsonl").read_text().splitlines()[0])
    with run.http.stream("GET", "/api/events") as stream:
        assert next(data for name, data in events(stream) if name == "change") == first

"""Every source through real sockets into one real run, which has tokens and the manual's own settings."""

import base64
import os
import re
import signal
import time
from datetime import datetime
from types import SimpleNamespace

import pytest
import zmq
import zmq.auth

from tests.support import platforms
from tests.support.commands import voltant
from tests.support.live import wait_for
from tests.support.mosquitto import PASSWORD, Mosquitto
from tests.support.senders import LOCATION, SOC, VIN, as_json, double, tesla_location, tesla_record
from tests.support.web import client, examples, start_town
from voltant_services.runtime.bus import Bus
from voltant_services.runtime.folder import RunFolder
from voltant_services.web.bodies import MAX_BODY_BYTES

pytestmark = pytest.mark.xdist_group("gateway")
CURSORS = {"geotab.LogRecord.json", "geotab.StatusData.json", "samsara.stats.json"}
ORDER = {"id": "smuggled", "lat": 48.59, "lon": 7.76}


@pytest.fixture(scope="module")
def servers():
    """Each has a fix from before the run starts."""
    with platforms.Geotab() as geotab, platforms.Samsara() as samsara, platforms.Listing() as listing:
        geotab.fix("b1", time.time(), 48.5841)
        samsara.fix("281474977075805", time.time(), 48.5842)
        entry = {"unit": "A7", "position": {"lat": 48.5843, "lon": 7.75, "time": time.time()}}
        listing.pages[""] = {"vehicles": [entry]}
        yield SimpleNamespace(geotab=geotab, samsara=samsara, listing=listing)


@pytest.fixture(scope="module")
def run(kernels, tmp_path_factory, servers):
    place = tmp_path_factory.mktemp("gateway")
    voltant("keys", "--run-dir", place / "run")
    (place / "password").write_text(PASSWORD + "\n")
    (place / "geotab").write_text(platforms.PASSWORD)
    (place / "token").write_text(platforms.TOKEN)
    broker, context = Mosquitto(place), zmq.Context()
    try:
        broker.publish(("teslamate/cars/1/usable_battery_level", "11"), retain=True)
        tesla = context.socket(zmq.XPUB)
        tesla.curve_publickey, tesla.curve_secretkey = public, _ = zmq.curve_keypair()
        tesla.curve_server = tesla.xpub_verbose = True
        local = {
            "tcp://tesla.example.org:5284": f"tcp://127.0.0.1:{tesla.bind_to_random_port('tcp://127.0.0.1')}",
            "mqtts://broker.example.org": f"mqtt://127.0.0.1:{broker.port}",
            "/etc/voltant/mqtt-password": place / "password",
            "/etc/voltant/tesla.key_secret": zmq.auth.create_certificates(place, "tesla")[1],
            "THE SERVER'S PUBLIC KEY": public.decode(),
            "https://my.geotab.com": servers.geotab.url,
            "https://api.samsara.com": servers.samsara.url,
            "https://fleet.example.org": servers.listing.url,
            "/etc/voltant/geotab-password": place / "geotab",
            "/etc/voltant/samsara-token": place / "token",
            "/etc/voltant/platform-token": place / "token",
            "poll_seconds = 30": "poll_seconds = 1",
        }
        manual = "\n".join(examples("how-to/trackers.md", "toml") + examples("telemetry.md", "toml"))
        settings = re.sub("|".join(map(re.escape, local)), lambda match: str(local[match[0]]), manual)
        assert set(re.findall(r"://([^:/\"]+)", settings)) == {"127.0.0.1"}
        with start_town(place, "[gateway]\nport = 0\n" + settings) as run:
            run.broker, run.tesla, run.heard = broker, tesla, []
            run.tokens = {
                role: (run.folder / f"keys/{role}.token").read_text().strip() for role in ("api", "telemetry")
            }
            run.http.headers.update(bearer(run.tokens["api"]))
            with (
                Bus(RunFolder(run.folder), ["telemetry"]) as run.bus,
                client(run.endpoints["gateway"], headers=bearer(run.tokens["telemetry"])) as run.gateway,
                client(run.endpoints["gateway"]) as run.phone,
            ):
                run.bus.handshake()
                wait_for(lambda: run.http.get("/healthz").status_code == 200, "every source to connect")
                yield run
    finally:
        broker.stop()
        context.destroy(linger=0)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def heard(run, **fields):
    """The readings on the bus so far that have these fields."""
    run.heard += [message.body() for message in run.bus.receive()]
    return [reading for reading in run.heard if fields.items() <= reading.items()]


def expect(run, **fields):
    return wait_for(lambda: heard(run, **fields), f"a reading with {fields}")[0]


def fleet(run, table, name):
    return next(entry for entry in run.http.get("/api/fleet").json()[table] if entry["id"] == name)


def send_as_tesla(run, body, **expected):
    """A PUB socket drops what it sends before the subscription has arrived."""

    def attempt():
        run.tesla.send_multipart([b"fleet_V", body])
        return heard(run, **expected)

    wait_for(attempt, f"a reading with {expected}")


def test_polled_sources_reach_the_bus_and_lose_nothing_to_a_restart(run, servers):
    for source in ("geotab", "samsara", "platform"):
        wait_for(lambda name=source: run.counter("gateway", f"{name}.passed_on") == 1, source)
    polls = len(servers.listing.calls)
    wait_for(lambda: len(servers.listing.calls) > polls + 1, "the list to be read again")
    assert run.counter("gateway", "platform.passed_on") == 1  # the platform spoke, but the van did not
    wait_for(lambda: {file.name for file in (run.folder / "cursors").iterdir()} >= CURSORS, "the cursors")

    gateway = run.pid("gateway")
    os.kill(gateway, signal.SIGSTOP)
    servers.geotab.fix("b1", time.time() - 7000, 48.5)
    servers.geotab.fix("b1", time.time(), 48.5844)
    servers.geotab.measure("b1", time.time(), 98.5)
    for lat in (48.5845, 48.5846):
        servers.samsara.fix("281474977075805", time.time(), lat)
    os.kill(gateway, signal.SIGKILL)
    expect(run, vehicle="van-1", lat=48.5844)
    expect(run, vehicle="van-1", soc_pct=98.5)
    expect(run, vehicle="van-2", lat=48.5845)
    expect(run, vehicle="van-2", lat=48.5846)
    wait_for(lambda: run.counter("gateway", "geotab.passed_on") == 2 and run.counter("gateway", "geotab.too_old") == 1)
    wait_for(lambda: run.http.get("/healthz").status_code == 200, "every source to connect again")


def test_tesla_over_zeromq_reaches_the_fleets_state(run):
    record = tesla_record({LOCATION: tesla_location(48.5801, 7.75), SOC: double(5, 97.5)}, time.time() + 1)
    send_as_tesla(run, record, vehicle="van-1", lat=48.5801, soc_pct=97.5)
    wait_for(lambda: fleet(run, "vehicles", "van-1")["soc_pct"] == 97.5)
    send_as_tesla(run, as_json({"vin": VIN, "data": [{"key": "Soc", "value": {"intValue": 97}}]}), soc_pct=97)


def test_tesla_link_survives_rubbish_and_a_frame_past_the_limit(run):
    run.tesla.send_multipart([b"fleet_V", b"\xff\xff"])
    run.tesla.send(b"fleet_V")
    wait_for(lambda: run.counter("gateway", "tesla.refused") + run.counter("gateway", "tesla.unknown_device") == 2)
    run.tesla.send_multipart([b"fleet_V", bytes(MAX_BODY_BYTES + 1)])
    send_as_tesla(run, tesla_record({SOC: double(5, 96.5)}, time.time()), soc_pct=96.5)


def test_mqtt_sources(run):
    fix = {"_type": "location", "tst": int(time.time()), "lat": 48.5803, "lon": 7.75, "batt": 12}
    run.broker.publish(
        (f"fleet/{VIN}/v/Soc", "{not json"),
        (f"fleet/{VIN}/v/Soc", '"96.1"'),
        ("teslamate/cars/1/usable_battery_level", "96"),
        ("ovms/depot/KANGOO/metric/v/p/latitude", "48.5802"),
        ("ovms/depot/KANGOO/metric/v/p/longitude", "7.7502"),
        ("owntracks/ben/pixel", as_json(fix)),
        ("units/u7/state", as_json({"gps": {"lat": 48.5804, "lon": 7.75}, "can": {"soc": 0.75}})),
    )
    expect(run, vehicle="van-1", soc_pct=96.1)
    expect(run, vehicle="van-1", soc_pct=96)
    expect(run, vehicle="van-2", lat=48.5802, lon=7.7502)
    assert "soc_pct" not in expect(run, vehicle="van-3", lat=48.5803)
    expect(run, vehicle="van-3", lat=48.5804, soc_pct=75)
    assert not heard(run, soc_pct=11) and run.counter("gateway", "teslamate.ignored") >= 1  # the retained one

    run.broker.publish(("ovms/depot/KANGOO/metric/v/p/latitude", "48.5805"))
    expect(run, vehicle="van-2", lat=48.5805, lon=7.7502)


def test_a_broker_restart_is_reported_and_survived(run):
    gateway = run.pid("gateway")
    run.broker.stop()
    wait_for(lambda: "teslamate" in str(run.http.get("/healthz").json()["problems"]))
    assert run.broker.start()
    wait_for(lambda: run.http.get("/healthz").status_code == 200)
    run.broker.publish(("teslamate/cars/1/usable_battery_level", "95"))
    expect(run, vehicle="van-1", soc_pct=95)
    assert run.pid("gateway") == gateway


def test_phones_and_trackers_over_http(run):
    now, token = int(time.time()), {"token": run.tokens["telemetry"]}
    fix = {"id": "481516", "timestamp": now, "lon": 7.75, "batt": 12}
    location = {
        "timestamp": datetime.now().astimezone().isoformat(),
        "coords": {"latitude": 48.5813, "longitude": 7.75},
    }
    owntracks = {"_type": "location", "tst": now, "lat": 48.5814, "lon": 7.75, "topic": "owntracks/ana/iphone"}
    forwarded = {"valid": True, "fixTime": location["timestamp"], "latitude": 48.5815, "longitude": 7.75}
    replies = [
        run.phone.post("/phones", params=token | fix | {"lat": 48.5811}),
        run.phone.post("/phones/", params=token, data=fix | {"lat": 48.5812}),
        run.phone.post("/phones", params=token, json={"device_id": "481516", "location": location}),
        run.phone.post("/owntracks", auth=("ana", token["token"]), json=owntracks),
        run.gateway.post("/traccar", json={"position": forwarded, "device": {"uniqueId": "356307042441013"}}),
        run.gateway.post("/boxes/b2", json={"position": [7.75, 48.5816]}),
    ]
    assert [reply.status_code for reply in replies] == [200] * 6 and replies[3].json() == []
    for lat in (48.5811, 48.5812, 48.5813, 48.5814, 48.5815, 48.5816):
        assert "soc_pct" not in expect(run, lat=lat, lon=7.75)


def test_a_late_fix_keeps_its_age_on_the_days_clock(run):
    now = int(time.time())
    for age, lat in ((0, 48.5821), (600, 48.5822)):
        run.gateway.post("/phones", data={"id": "481516", "timestamp": now - age, "lat": lat, "lon": 7.75})
    fresh, late = (datetime.fromisoformat(expect(run, lat=lat)["time"]) for lat in (48.5821, 48.5822))
    assert (fresh - late).total_seconds() == pytest.approx(600, abs=1) and str(fresh.date()) == "2026-06-01"


def during(run, send):
    """The readings that reach the bus because of `send`, as (seconds before now, latitude)."""
    heard(run)
    before = len(run.heard)
    now = int(time.time())
    send(now)
    last = {"id": "481516", "timestamp": now, "lat": 40 + before / 1e4, "lon": 7}
    run.gateway.post("/phones", data=last)
    end = datetime.fromisoformat(expect(run, lat=last["lat"])["time"])
    return [
        (round((end - datetime.fromisoformat(r["time"])).total_seconds()), r.get("lat")) for r in run.heard[before:-1]
    ]


def test_a_parked_sender_that_repeats_a_fix_of_hours_ago_shows_life_at_the_time_of_its_message(run):
    def send(now):
        ping = {"_type": "location", "t": "p", "tst": now - 7200, "lat": 48.5, "lon": 7.7, "topic": "o/ana/iphone"}
        fix = {"valid": True, "fixTime": now - 7200, "latitude": 48.5, "longitude": 7.7}
        for age in (400, 300):
            run.gateway.post("/owntracks", json=ping | {"created_at": now - age})
        run.gateway.post(
            "/traccar", json={"position": fix | {"deviceTime": now - 200}, "device": {"uniqueId": "356307042441013"}}
        )
        run.gateway.post("/phones", data={"id": "481516", "timestamp": now - 100})

    assert during(run, send) == [(400, None), (300, None), (200, None), (100, None)]


def test_a_burst_past_the_brokers_rate_arrives_whole_and_ahead_of_what_the_driver_says(run):
    heard(run)
    before = len(run.heard)
    track = [48 + step / 1e5 for step in range(3_000)]
    for lat in track:
        run.bus.send("telemetry", {"vehicle": "van-3", "lat": lat, "lon": 7.7})
    run.bus.send("telemetry", {"vehicle": "van-3", "status": "ok"})
    expect(run, vehicle="van-3", status="ok")
    assert [reading.get("lat") for reading in run.heard[before:]] == [*track, None]


def test_the_token_may_be_in_the_path_for_apps_that_lose_the_query(run):
    fix = {"id": "481516", "lat": 48.5831, "lon": 7.75}
    assert run.phone.post(f"/phones/token={run.tokens['api']}", params=fix).status_code == 401
    assert run.phone.post(f"/phones/token={run.tokens['telemetry']}", params=fix).status_code == 200
    assert run.phone.post(f"/boxes/b2/token={run.tokens['telemetry']}", json={"position": [7.75, 48.5832]}).is_success
    expect(run, vehicle="van-1", lat=48.5831)
    expect(run, vehicle="van-2", lat=48.5832)


@pytest.mark.parametrize(
    ("changes", "counter"),
    [
        ({"id": "someone else"}, "unknown_device"),
        ({"lon": "NaN"}, "refused"),
        ({"timestamp": 1_000_000_000}, "too_old"),
        ({"timestamp": 9_000_000_000_000}, "in_future"),
        ({"accuracy": 1500}, "inaccurate"),
    ],
)
def test_a_useless_report_is_counted_and_does_not_block_the_phones_queue(run, changes, counter):
    assert run.gateway.post("/phones", data={"id": "481516", "lat": 48.583, "lon": 7.75} | changes).status_code == 200
    wait_for(lambda: run.counter("gateway", f"phones.{counter}") == 1)
    assert not heard(run, lat=48.583)


def test_the_log_names_a_device_that_is_not_listed(run):
    assert run.gateway.post("/boxes/b77", json={"position": [7.75, 48]}).status_code == 404
    wait_for(lambda: "'b77' is not in `devices`" in (run.folder / "logs/gateway.log").read_text())


def test_other_senders_are_told_their_faults(run):
    assert run.gateway.post("/boxes/b2", json={"position": [7.75, 148]}).status_code == 422
    assert run.gateway.post("/boxes/b9", json={"position": [7.75, 48]}).status_code == 404
    assert run.gateway.post("/teslamate", json={}).status_code == 404
    assert run.gateway.get("/traccar").status_code == 405


def test_ocpi_pushes_take_a_charger_out_and_back(run):
    path, token = "/ocpi/FR/XYZ/LOC42", run.tokens["telemetry"]
    encoded = {"Authorization": "Token " + base64.b64encode(token.encode()).decode()}
    site = {"last_updated": "2026-06-01T06:00:00Z", "evses": [{"uid": "E1", "status": "OUTOFORDER"}]}
    assert run.phone.put(path, json=site, headers=encoded).json()["status_code"] == 1000
    wait_for(lambda: fleet(run, "chargers", "market")["status"] == "out")
    repair = {"last_updated": "2026-06-01T06:05:00Z", "status": "AVAILABLE"}
    run.phone.patch(f"{path}/E1", json=repair, headers={"Authorization": f"Token {token}"})
    wait_for(lambda: fleet(run, "chargers", "market")["status"] == "ok")
    assert run.gateway.patch("/ocpi/FR/XYZ/OTHER/E1", json=repair).json()["status_code"] == 2003


def test_ocpi_gets_back_what_it_put_with_its_own_request_ids(run):
    path, ids = "/ocpi/FR/XYZ/LOC42", {"X-Request-ID": "r-1", "X-Correlation-ID": "c-1"}
    evse = {"uid": "E2", "status": "AVAILABLE", "connectors": [{"id": "1"}], "last_updated": "2026-06-01T07:00:00Z"}
    site = {"id": "LOC42", "last_updated": "2026-06-01T07:00:00Z", "evses": [evse]}
    run.gateway.put(path, json=site)
    replies = [run.gateway.get(path + rest, headers=ids) for rest in ("", "/e2", "/E2/1", "/E1")]
    replies += [run.gateway.put(path, content="{", headers=ids), run.phone.get(path, headers=ids)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 404, 400, 401]
    assert [reply.json()["data"] for reply in replies[:3]] == [site, evse, {"id": "1"}]
    assert all(reply.headers[name] == value for reply in replies for name, value in ids.items())


def test_a_stop_that_a_drivers_app_reports_is_stored_before_the_answer(run):
    def report(order):
        return run.gateway.post("/app", json={"driver": "ana", "job": {"delivered": order}})

    assert run.http.post("/api/orders", json=ORDER | {"id": "parcel", "vehicle": "van-2"}).is_success
    wait_for(lambda: all("parcel" in run.http.get(path).text for path in ("/api/plan", "/api/fleet")))
    assert report("parcel").json() == {"ok": True}
    wait_for(lambda: fleet(run, "orders", "parcel")["state"] == "served")
    assert (report("no such order").status_code, report("x" * 300).status_code) == (404, 422)


def test_every_route_but_the_public_ones_needs_the_right_token(run):
    public = {"/", "/driver", "/healthz"}
    paths = run.http.get("/openapi.json").json()["paths"]
    assert public < set(paths)
    closed = [(path, method) for path in set(paths) - public for method in paths[path]]
    with client(run.endpoints["http"]) as stranger:
        for path, method in closed:
            url = path.format(id="florist", date="2026-06-01")
            assert stranger.request(method, url, json=ORDER).status_code == 401
            assert stranger.request(method, url, json=ORDER, headers=bearer("x" * 43)).status_code == 401
            assert stranger.request(method, url, json=ORDER, params={"token": run.tokens["api"]}).status_code == 401
            weak = stranger.request(method, url, json={"vehicle": "van-1"}, headers=bearer(run.tokens["telemetry"]))
            assert weak.status_code == (200 if path == "/api/telemetry" else 403)
        assert list(stranger.get("/healthz").json()) == ["ok"]
    assert run.http.delete("/api/orders/smuggled").status_code == 404
    assert run.http.get("/api/plan", headers={"Host": "dispatch.example.org"}).status_code == 200


def test_the_gateway_needs_a_token_and_refuses_other_origins(run):
    fix = {"id": "481516", "lat": 48.584, "lon": 7.75}
    assert run.phone.get("/phones", params=fix).status_code == 401
    assert run.gateway.get("/phones", params=fix, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403


def test_no_secret_reaches_a_log(run):
    for token in run.tokens.values():
        run.phone.post("/nowhere", params={"token": token})
        run.gateway.post(f"/boxes/token={token}/b9", json={})
        run.phone.post("/phones", params={"token": token, "id": "481516", "lat": "x"})
        run.http.post("/api/orders", params={"token": token}, content="{")
    logs = "".join(log.read_text() for log in (run.folder / "logs").iterdir()) + run.output()
    assert "http_422" in logs
    assert not [
        secret for secret in (*run.tokens.values(), PASSWORD, platforms.PASSWORD, platforms.TOKEN) if secret in logs
    ]

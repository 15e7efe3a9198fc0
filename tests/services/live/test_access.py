"""Keys, roles and the allow-list."""

import stat

import zmq
from zmq.auth import load_certificate

from tests.support.commands import voltant
from tests.support.live import holds, start_run, wait_for


def test_other_addresses_need_keys(tmp_path, benchmark):
    for section in ("LIVE", "WEB"):
        refused = voltant("run", benchmark, exits=2, cwd=tmp_path, env={f"VOLTANT_{section}_HOST": "0.0.0.0"})
        assert "voltant keys" in refused.stderr


def test_each_key_may_do_only_what_its_role_allows(tmp_path, benchmark):
    voltant("keys", "--run-dir", tmp_path / "run", "--api", "office", "--telemetry", "van")
    keys = tmp_path / "run/keys"
    assert not [path for path in (keys, *keys.rglob("*")) if stat.S_IMODE(path.stat().st_mode) & 0o077]
    server, server_secret = load_certificate(keys / "server.key_secret")
    office, van = (load_certificate(keys / f"{name}.key_secret") for name in ("api/office", "telemetry/van"))
    with (
        start_run(tmp_path, benchmark, "--no-simulator") as run,
        run.client(keys=(server, *office)) as trusted,
        run.client(keys=(server, *van)) as sensor,
        run.client(keys=(server, *zmq.curve_keypair())) as stranger,
        run.client() as keyless,
    ):

        def intrude():
            sensor.send("telemetry", {"vehicle": "V1", "soc_pct": 99})
            for client in (sensor, stranger, keyless):
                client.send("request", {"id": "intruder", "x": 50, "y": 55})
            return run.counter("broker", "forbidden") > 20 and run.counter("optimizer", "telemetry_messages")

        wait_for(intrude, "the sensor's messages")
        assert trusted.ask("request", {"id": "wanted", "x": 50, "y": 55})["ok"]
        trusted.expect("plan", holds("wanted"))
        assert "intruder" not in str(trusted.heard)
        assert not any(client.subscriber.poll(0) for client in (sensor, stranger, keyless))
        said = str(run.status())
    said += run.output() + "".join(log.read_text() for log in (run.folder / "logs").iterdir())
    secrets = [server_secret.decode(), office[1].decode(), *(f.read_text().strip() for f in keys.glob("*.token"))]
    assert not [secret for secret in secrets if secret in said]

    (keys / "api.token").chmod(0o644)
    refused = voltant("run", benchmark, "--no-simulator", "--run-dir", run.folder, exits=2)
    assert "others can read it" in refused.stderr

"""Check the lower bounds in pyproject.toml: install exactly those versions, and play the demo day with them.

    python -m scripts.lowest_versions [FOLDER]

FOLDER keeps the environment and the compiled search for the next time. Without it both are thrown away.
"""

import base64
import hmac
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
import venv
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

ROOT = Path(__file__).parents[1]
STARTING_SECONDS = 1_200  # the search is compiled first
BAD_MESSAGES = """
import sys, msgpack, zmq
context = zmq.Context()
publisher, subscriber = context.socket(zmq.PUB), context.socket(zmq.SUB)
publisher.connect(sys.argv[1])
subscriber.connect(sys.argv[2])
subscriber.subscribe("ack")
bodies = [b"\\xc1", *map(msgpack.packb, [{"vehicle": "v", "lat": 1}, {"vehicle": 1.5}, {(1, 2): 3}])]
while not subscriber.poll(200):
    for body in bodies:
        publisher.send_multipart([b"telemetry", body])
context.destroy(linger=500)
"""
STATION = """
import base64, json, sys
from websockets.sync.client import connect
login = {"Authorization": "Basic " + base64.b64encode(f"CP1:{sys.argv[2]}".encode()).decode()}
boots = {
    "ocpp1.6": {"chargePointVendor": "v", "chargePointModel": "m"},
    "ocpp2.0.1": {"reason": "PowerUp", "chargingStation": {"vendorName": "v", "model": "m"}},
}
for protocol, boot in boots.items():
    with connect(sys.argv[1] + "/CP1", subprotocols=[protocol], additional_headers=login, proxy=None) as line:
        line.send(json.dumps([2, "boot", "BootNotification", boot]))
        answer = next(message for message in map(json.loads, line) if message[1] == "boot")
        assert answer[2]["status"] == "Accepted", answer
"""
PASSWORD = "the station's password"
SECRET = base64.b64encode(bytes(range(32))).decode()
# So that the gateway and the webhooks start too, and with them their libraries.
SETTINGS = """
[gateway]
port = 0
sources.phones = {{ kind = "traccar_client", devices = {{ "1" = "van-1" }} }}
[gateway.ocpp]
port = 0
stations.CP1 = {{ charger = "city-hub", password_file = "password" }}
[webhooks.receivers.shop]
url = "http://127.0.0.1:{receiver_port}"
secret_file = "secret"
"""


class Receiver(BaseHTTPRequestHandler):
    """Notes whether some webhook had the right signature."""

    has_heard = False

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["content-length"]))
        signed = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}.".encode() + body
        signature = base64.b64encode(hmac.digest(base64.b64decode(SECRET), signed, "sha256")).decode()
        Receiver.has_heard |= self.headers["webhook-signature"] == f"v1,{signature}"
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def lowest_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [entry for entries in project["optional-dependencies"].values() for entry in entries if ">=" in entry]
    return [entry.partition(",<")[0].replace(">=", "==", 1) for entry in project["dependencies"] + extras]


def install(folder: Path, environment: dict[str, str]) -> None:
    venv.create(folder / "venv", with_pip=True)
    pip = [folder / "venv/bin/python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--only-binary", "numba,numpy", ROOT, *lowest_requirements()], env=environment, check=True)


def play_demo(programs: Path, place: Path, environment: dict[str, str]) -> None:
    def voltant(*arguments: str) -> str:
        done = subprocess.run([programs / "voltant", *arguments], cwd=place, env=environment, stdout=subprocess.PIPE)
        return done.stdout.decode()

    def status() -> dict:
        return json.loads(voltant("status", "--json", "--run-dir", "run") or "{}")

    receiver = ThreadingHTTPServer(("127.0.0.1", 0), Receiver)
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    (place / "settings.toml").write_text(SETTINGS.format(receiver_port=receiver.server_port))
    for name, text in (("password", PASSWORD), ("secret", f"whsec_{SECRET}")):
        (place / name).touch(0o600)
        (place / name).write_text(text)
    command = [programs / "voltant", "run", "--run-dir", "run", "--day-seconds", "60", "--config", "settings.toml"]
    with subprocess.Popen(command, cwd=place, env=environment, stdout=subprocess.DEVNULL) as run:
        try:
            deadline = time.monotonic() + STARTING_SECONDS
            while not (place / "run/connection.json").exists() or not status().get("ready"):
                require(run.poll() is None and time.monotonic() < deadline, "the demo did not start")
                time.sleep(1)
            endpoints = status()["endpoints"]
            bad_messages = [programs / "python", "-c", BAD_MESSAGES, endpoints["publish"], endpoints["subscribe"]]
            subprocess.run(bad_messages, env=environment, check=True, timeout=30)
            station = [programs / "python", "-c", STATION, endpoints["ocpp"], PASSWORD]
            subprocess.run(station, env=environment, check=True, timeout=30)
            use_http(endpoints)
            restarted = [name for name, process in status()["processes"].items() if process["restarts"]]
            require(not restarted, f"restarted: {', '.join(restarted)}")
            require(run.wait(300) == 0 and (place / "run/report.html").exists(), "the demo did not end well")
            require(Receiver.has_heard, "no signed webhook came")
        finally:
            run.terminate()


def use_http(endpoints: dict[str, str]) -> None:
    """Any status but 200 raises."""
    opener = build_opener(ProxyHandler({}))
    api = endpoints["http"]
    for path in ("/", "/leaflet/leaflet.js", "/openapi.json", "/metrics"):
        opener.open(api + path, timeout=30).close()
    with opener.open(f"{api}/api/events", timeout=30) as events:
        require(b"event: plan\n" in events, "the event stream ended without a plan")
    with opener.open(f"{api}/api/plan", timeout=30) as plan:
        depot = json.load(plan)["routes"][0]["stops"][0]
    order = {"lat": depot["lat"], "lon": depot["lon"]}
    opener.open(Request(f"{api}/api/quotes", json.dumps(order).encode()), timeout=30).close()
    with opener.open(Request(f"{api}/api/drivers/van-1", b"{}", method="PUT"), timeout=30) as link:
        require(json.load(link)["qr"].startswith("data:image/svg"), "a driver's link has no QR code")
    opener.open(f"{endpoints['gateway']}/phones?id=1", timeout=30).close()


def require(condition: bool, fault: str) -> None:
    if not condition:
        sys.exit(f"With the lowest versions, {fault}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve()
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        environment["NUMBA_CACHE_DIR"] = str(folder / "compiled")
        environment["no_proxy"] = "127.0.0.1"
        install(folder, environment)
        play_demo(folder / "venv/bin", Path(scratch), environment)
    print("The demo runs with", ", ".join(lowest_requirements()))


if __name__ == "__main__":
    main()

"""Check the lower bounds in pyproject.toml: install exactly those versions, and play the demo day with them.

    python -m scripts.lowest_versions [FOLDER]

FOLDER keeps the environment and the compiled search for the next time. Without it both are thrown away.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
import venv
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
# So that the gateway starts too, and with it the libraries of all its sources.
SETTINGS = '[gateway]\nport = 0\n[gateway.sources.phones]\nkind = "traccar_client"\ndevices = { "1" = "van-1" }\n'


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

    (place / "settings.toml").write_text(SETTINGS)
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
            use_http(endpoints)
            restarted = [name for name, process in status()["processes"].items() if process["restarts"]]
            require(not restarted, f"restarted: {', '.join(restarted)}")
            require(run.wait(300) == 0 and (place / "run/report.html").exists(), "the demo did not end well")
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
    opener.open(f"{endpoints['gateway']}/phones?id=1", timeout=30).close()


def require(condition: bool, fault: str) -> None:
    if not condition:
        sys.exit(f"With the lowest versions, {fault}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve()
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        environment["NUMBA_CACHE_DIR"] = str(folder / "compiled")
        install(folder, environment)
        play_demo(folder / "venv/bin", Path(scratch), environment)
    print("The demo runs with", ", ".join(lowest_requirements()))


if __name__ == "__main__":
    main()

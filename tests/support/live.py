"""Starting a real run, and talking to it as a client that has only pyzmq and msgpack."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import msgpack
import msgspec
import zmq

from tests.support.commands import VOLTANT
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.status import read_status

PATIENCE = 90.0  # seconds; only a test that fails waits this long
# Few tests need the best plan, and a search at full speed would take a core from the tests beside them.
SPARING = {"VOLTANT_LIVE_SEARCH_SHARE": "0.1"}


def wait_for(condition, what="the condition", seconds=PATIENCE):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    pause = 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds:g} s for {what}"
        time.sleep(pause)
        pause = min(0.1, 1.3 * pause)
    return value


class Client:
    """`keys` is (the server's public key, the client's public key, its secret key)."""

    def __init__(self, endpoints, topics=("",), keys=None):
        self.context = zmq.Context()
        self.context.setsockopt(zmq.LINGER, 0)
        self.publisher, self.subscriber = self.context.socket(zmq.PUB), self.context.socket(zmq.SUB)
        for socket in (self.publisher, self.subscriber) if keys else ():
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = keys
        for topic in topics:
            self.subscriber.subscribe(topic)
        self.publisher.connect(endpoints["publish"])
        self.subscriber.connect(endpoints["subscribe"])
        self.heard = []  # (topic, body)
        self._asked = 0

    def send(self, topic, body):
        self.publisher.send_multipart([topic.encode(), body if isinstance(body, bytes) else msgpack.packb(body)])

    def hear(self, topic, test=lambda body: True, seconds=PATIENCE):
        """The next body on that topic, or one of those topics, that passes the test; None if none comes in time."""
        deadline = time.monotonic() + seconds
        while self.subscriber.poll(max(0, round(1000 * (deadline - time.monotonic())))):
            name, payload = self.subscriber.recv_multipart()
            self.heard.append((name.decode(), body := msgpack.unpackb(payload)))
            if name.decode() in ([topic] if isinstance(topic, str) else topic) and test(body):
                return body
            if time.monotonic() > deadline:
                break
        return None

    def expect(self, topic, test=lambda body: True):
        body = self.hear(topic, test)
        assert body is not None, f"no such message on {topic}"
        return body

    def ask(self, topic, body):
        """Resend until the ack, or a quote's answer, comes."""
        self._asked += 1
        ref = f"{id(self)}-{self._asked}"

        def attempt():
            self.send(topic, body | {"ref": ref})
            return self.hear(("ack", "answer"), lambda reply: reply.get("ref") == ref, 0.25)

        return wait_for(attempt, f"a reply to {topic}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.context.destroy()


class Run:
    def __init__(self, folder, process, output):
        self.folder, self.process, self._output = folder, process, output
        self.endpoints = {}

    def status(self):
        """As `voltant status --json` prints it."""
        return msgspec.to_builtins(read_status(RunFolder(self.folder)))

    def output(self):
        return self._output.read_text()

    def wait_for_output(self, text):
        """The terminal is written from a thread of its own, so it may lag behind what the run has done."""
        wait_for(lambda: text in self.output(), f"{text!r} to be printed")

    def pid(self, name):
        return self.status()["processes"][name]["pid"]

    def counter(self, process, name):
        return self.status()["processes"][process]["counters"].get(name, 0)

    def wait_until_ready(self):
        def ready():
            assert self.process.poll() is None, self.output()
            status = self.status()
            return status["ready"] and status["pid"] == self.process.pid and status

        self.endpoints = wait_for(ready, "the run to be ready")["endpoints"]

    def client(self, topics=("",), keys=None):
        return Client(self.endpoints, topics, keys)

    def wait(self, seconds=PATIENCE):
        return self.process.wait(seconds)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.wait()


@contextmanager
def start_run(place, *arguments, env=None, ready=True):
    """`voltant run ARGUMENTS` in the run folder `place`/run. It is stopped, if need be, on leaving."""
    place = Path(place)
    place.mkdir(parents=True, exist_ok=True)
    command = [*VOLTANT, "run", "--run-dir", str(place / "run"), *map(str, arguments)]
    is_test = "PYTEST_CURRENT_TEST" in os.environ  # the scripts that measure a run start it here too
    environment = os.environ | (SPARING if is_test else {}) | (env or {})
    with (place / "output.txt").open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, cwd=place, env=environment)
    run = Run(place / "run", process, place / "output.txt")
    try:
        if ready:
            run.wait_until_ready()
        yield run
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()


def served(day):
    return [stop["id"] for route in day["routes"] for stop in route["stops"] if stop["kind"] == "order"]


def holds(order):
    """A test of a plan: some route serves that order."""
    return lambda plan: order in served(plan)


def write_fleet(folder, vans=2, orders=3, shift=("00:00", "23:59"), day=None):
    """A scenario in Berlin with vans v0, v1, ... and orders o0, o1, ... Its zone is one where it is now about 9:00."""
    ahead = (9 - datetime.now(UTC).hour + 11) % 24 - 11
    zone = f"Etc/GMT{-ahead:+d}"
    folder.mkdir(parents=True)
    (folder / "scenario.toml").write_text(
        f'date = {day or datetime.now(ZoneInfo(zone)).date()}\ntimezone = "{zone}"\n'
        '[travel]\nkind = "straight"\nspeed_kmh = 30\ndetour = 1.3\n'
    )
    (folder / "vehicles.csv").write_text(
        "id,lat,lon,shift_start,shift_end,battery_kwh,kwh_per_100km\n"
        + "".join(f"v{number},52.5,13.4,{shift[0]},{shift[1]},60,20\n" for number in range(vans))
    )
    random = Random(0)
    rows = (f"o{n},{random.uniform(52.46, 52.54):.4f},{random.uniform(13.34, 13.46):.4f},5\n" for n in range(orders))
    (folder / "orders.csv").write_text("id,lat,lon,service_min\n" + "".join(rows))
    return folder

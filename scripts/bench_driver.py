"""Measure the data that a driver's page uses in a shift of ten hours. Takes a few minutes.

    python -m scripts.bench_driver

The stream is that of a simulated day, compressed as the server does it. Everything else is counted between Chromium
and a real run, over TLS. The headers of TCP and IP are added for each packet and its acknowledgement.
"""

import socket
import tempfile
from contextlib import suppress
from math import ceil
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

from tests.support.browser import PHONE, chromium
from tests.support.certificates import make_certificate
from tests.support.commands import voltant
from tests.support.live import start_run, write_fleet
from tests.support.shift import SHIFT_HOURS, packets, rounds, streams

STOPS = (30, 120)
FIXES = SHIFT_HOURS * 120
RELOADS = 50  # which also stand for the times that coverage is lost and found
PACKET = 1_400
PACKET_HEADERS = 2 * 72  # TCP with timestamps over IPv6, there and back
HANDSHAKE_HEADERS = 7 * 72
RECORD_HEADERS = 22 + 8  # of a TLS record, and of an HTTP chunk


def on_the_air(size: int) -> int:
    return size + ceil(size / PACKET) * PACKET_HEADERS


class Meter:
    """Passes connections on to a port, and counts their bytes."""

    def __init__(self, port: int) -> None:
        self.bytes = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        Thread(target=self._accept, args=[port], daemon=True).start()

    def _accept(self, port: int) -> None:
        while True:
            ends = self._listener.accept()[0], socket.create_connection(("127.0.0.1", port))
            self.bytes += HANDSHAKE_HEADERS
            for pair in (ends, ends[::-1]):
                Thread(target=self._pass, args=pair, daemon=True).start()

    def _pass(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self.bytes += on_the_air(len(data))
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


def measure_page(place: Path) -> dict[str, int]:
    voltant("keys", "--run-dir", place / "run", "--driver", "v0")
    token = (place / "run/keys/drivers/v0.token").read_text().strip()
    env = dict(zip(("VOLTANT_WEB_CERT_FILE", "VOLTANT_WEB_KEY_FILE"), map(str, make_certificate(place)), strict=True))
    fleet = write_fleet(place / "fleet", vans=1)
    with start_run(place, fleet, "--no-simulator", "--threads", 1, env=env) as run, chromium() as browser:
        meter = Meter(urlsplit(run.endpoints["http"]).port)
        here = {"latitude": 52.5, "longitude": 13.4}
        page = browser.new_page(viewport=PHONE, geolocation=here, permissions=["geolocation"])

        def cost(action, quiet_ms=4_000):
            before = meter.bytes
            action()
            page.wait_for_timeout(quiet_ms)
            return meter.bytes - before

        def open_page():
            page.goto(f"https://127.0.0.1:{meter.port}/driver?van=v0#token={token}")
            page.evaluate("navigator.serviceWorker.ready")

        costs = {"first": cost(open_page), "reload": cost(page.reload)}
        costs["tap"] = cost(page.get_by_role("button", name="Done").click)
        heartbeats = cost(lambda: None, 120_000)  # which the stream's figure has already
        cost(page.get_by_label("Send my position").check)
        fixes = []
        page.on("request", fixes.append)
        costs["fix"] = (cost(lambda: None, 120_000) - heartbeats) // len(fixes)
        return costs


def main() -> None:
    with tempfile.TemporaryDirectory() as place:
        costs = measure_page(Path(place))
    print(", ".join(f"{name}: {size / 1e3:.1f} kB" for name, size in costs.items()))
    for stops in STOPS:
        events, last = streams(rounds(vans=2, stops=stops), iterations=300)
        sent = map(packets, events.values())
        stream = max(sum(on_the_air(len(packet) + RECORD_HEADERS) for packet in own) for own in sent)
        whole_day = max(on_the_air(len(packets([parts])[0])) for parts in last.values())
        page = costs["first"] + RELOADS * (costs["reload"] + whole_day)
        sizes = {"stream": stream, "page": page, "taps": stops * costs["tap"], "positions": FIXES * costs["fix"]}
        parts = ", ".join(f"{name} {size / 1e6:.2f}" for name, size in sizes.items())
        print(f"{stops} stops: {sum(sizes.values()) / 1e6:.2f} MB ({parts})")


if __name__ == "__main__":
    main()

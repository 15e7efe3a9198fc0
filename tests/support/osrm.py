"""A real osrm-routed on loopback, serving a street grid. `python -m tests.support.osrm` only installs it."""

import socket
import subprocess
import threading
from functools import cache

from voltant_services.osrm.programs import install_programs

SIDE, STEP = 8, 0.005  # crossings a side, and degrees between them
SOUTH, WEST = 51.3, 12.3


def crossing(row, column):
    """(lat, lon)"""
    return round(SOUTH + row * STEP, 6), round(WEST + column * STEP, 6)


TRAP = crossing(SIDE + 3, 0)  # at the end of a one-way street out of the grid


programs = cache(install_programs)


def write_grid(path):
    """Two-way streets, except that the southernmost runs east only and the one to TRAP runs north only."""
    crossings = [crossing(row, column) for row in range(SIDE) for column in range(SIDE)]
    crossings += [crossing(SIDE + 1, 0), TRAP]
    streets = [([row * SIDE + column for column in range(SIDE)], row == 0) for row in range(SIDE)]
    streets += [([row * SIDE + column for row in range(SIDE)], False) for column in range(SIDE)]
    streets.append(([(SIDE - 1) * SIDE, SIDE * SIDE, SIDE * SIDE + 1], True))
    lines = [f'<node id="{n}" version="1" lat="{lat}" lon="{lon}"/>' for n, (lat, lon) in enumerate(crossings, 1)]
    for number, (nodes, one_way) in enumerate(streets, 1):
        tags = '<tag k="highway" v="residential"/>' + '<tag k="oneway" v="yes"/>' * one_way
        references = "".join(f'<nd ref="{node + 1}"/>' for node in nodes)
        lines.append(f'<way id="{number}" version="1">{references}{tags}</way>')
    path.write_text("\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *lines, "</osm>"]))
    return path


def prepare(street_map):
    """Build the routing data beside an OpenStreetMap file, and return its stem."""
    stem = street_map.with_name(street_map.name.partition(".")[0] + ".osrm")
    extract = [programs() / "bin/osrm-extract", "-t", "1", "-p", programs() / "share/profiles/car.lua", street_map]
    for command in (extract, [programs() / "bin/osrm-contract", "-t", "1", stem]):
        subprocess.run(command, check=True, capture_output=True, timeout=300)
    return stem


class Server:
    """Stop and start it again, and it comes back at the same address."""

    def __init__(self, data, *options):
        self._data, self._options, self._process = data, options, None
        # Bound but not listening: connections are refused while the server is down, and no one else gets the port.
        self._reserved = socket.socket()
        self._reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reserved.bind(("127.0.0.1", 0))
        self._port = self._reserved.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}"

    def start(self):
        command = [programs() / "bin/osrm-routed", "-i", "127.0.0.1", "-p", str(self._port), "-t", "1"]
        self._process = subprocess.Popen(
            [*command, *self._options, self._data], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        assert any("waiting for requests" in line for line in self._process.stdout), "osrm-routed did not start"
        self._log = []
        self._reader = threading.Thread(target=self._log.extend, args=(self._process.stdout,), daemon=True)
        self._reader.start()

    def signal(self, number):
        self._process.send_signal(number)

    def stop(self):
        """Return the requests that it logged."""
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._process.stdout.close()
        return [line.split()[-1] for line in self._log if "/v1/" in line]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._reserved.close()


if __name__ == "__main__":
    print(programs())

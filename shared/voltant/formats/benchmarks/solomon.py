"""The Schneider and Solomon text layouts, with or without a last column of release times."""

import re
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.benchmarks.common import (
    Line,
    checked_window,
    filled_lines,
    identical_fleet,
    plain_number,
    unlimited,
)
from voltant.formats.faults import check_count, quoted, refuse
from voltant.formats.values import LARGEST
from voltant.model.problem import (
    ALWAYS,
    MAX_CHARGERS,
    MAX_ORDERS,
    MAX_VEHICLES,
    Battery,
    Charger,
    Order,
    Place,
    Problem,
    Window,
)
from voltant.travel.direct import PlaneTravel

_COLUMNS = ("x", "y", "demand", "ready time", "due date", "service time", "release time")
_PARAMETERS = {
    "Q": "battery capacity",
    "C": "load capacity",
    "r": "consumption rate",
    "g": "inverse recharging rate",
    "v": "speed",
}


class _Site(NamedTuple):
    id: str
    kind: str  # d: depot, f: charger, c: customer
    place: Place
    demand: float
    window: Window
    service: float
    release: float


def read_schneider(path: Path, text: str) -> Problem:
    lines = _lines_from("stringid", path, text)
    faults: list[str] = []
    given: dict[str, float] = {}
    rows = []
    for where, line in lines[1:]:
        if match := re.fullmatch(r"([QCrgv])\s[^/]*/([^/]*)/?", line):
            name = match[1]
            if name in given:
                faults.append(f"{where}: {name} is given twice")
            given[name] = plain_number(match[2], f"{where}, {name}", faults, 1e-9 if name in "Qgv" else 0.0)
        else:
            rows.append((where, line.split()))
    faults += [f"{path}: no line gives {name}, the {what}" for name, what in _PARAMETERS.items() if name not in given]
    depot, sites = _read_sites(path, rows, "release" in lines[0].text.lower(), 2, faults)
    orders = _orders(path, sites)
    chargers = tuple(_charger(site, depot, 1 / given["g"]) for site in sites if site.kind == "f")
    check_count(path, "chargers", len(chargers), MAX_CHARGERS)
    battery = Battery(given["Q"], given["Q"], given["r"])
    fleet = identical_fleet(depot.id, depot.place, depot.window, (given["C"],), battery, unlimited(len(orders)))
    return Problem(path.stem, orders, fleet, chargers, PlaneTravel(given["v"]), charging="full")


def read_solomon(path: Path, text: str) -> Problem:
    lines = _lines_from("number capacity", path, text)[1:]
    faults: list[str] = []
    where, line = lines[0] if lines else (str(path), "")
    fields = line.split()
    if len(fields) != 2 or not re.fullmatch(r"[0-9]{1,9}", fields[0]):
        raise InputError(f"{where}: expected the number of vehicles and their capacity, found {quoted(line)}")
    check_count(where, "vehicles", int(fields[0]), MAX_VEHICLES)
    capacity = plain_number(fields[1], f"{where}, capacity", faults)
    headers = [line.lower() for _, line in lines if line.lower().startswith("cust")]
    rows = [(where, line.split()) for where, line in lines[1:] if not line.lower().startswith("cust")]
    depot, sites = _read_sites(path, rows, any("avail" in line or "release" in line for line in headers), 1, faults)
    fleet = identical_fleet(depot.id, depot.place, depot.window, (capacity,), None, int(fields[0]))
    return Problem(path.stem, _orders(path, sites), fleet, (), PlaneTravel())


def _lines_from(header: str, path: Path, text: str) -> list[Line]:
    """Titles above the header are skipped."""
    lines = filled_lines(path, text, 2 * MAX_ORDERS)
    return list(dropwhile(lambda line: not " ".join(line.text.lower().split()).startswith(header), lines))


def _read_sites(
    path: Path, rows: Sequence[tuple[str, list[str]]], released: bool, labels: int, faults: list[str]
) -> tuple[_Site, list[_Site]]:
    """Return the depot and all sites. A row starts with `labels` words: the id, and perhaps the type."""
    width = labels + len(_COLUMNS)
    if not released and not all(len(fields) == width for _, fields in rows):
        width -= 1
    sites: dict[str, _Site] = {}
    for where, fields in rows:
        if len(fields) != width:
            faults.append(f"{where}: expected {width} columns, found {len(fields)}")
            continue
        name = fields[0]
        kind = fields[1].lower() if labels == 2 else "d" if name == "0" else "c"
        if kind not in ("d", "f", "c"):
            faults.append(f"{where}, column type: {quoted(kind)} is not d (depot), f (station) or c (customer)")
        if name in sites:
            faults.append(f"{where}: the id {quoted(name)} is used twice")
        before = len(faults)
        x, y, demand, ready, due, service, *release = (
            plain_number(text, f"{where}, column {column}", faults, -LARGEST if column in ("x", "y") else 0.0)
            for column, text in zip(_COLUMNS, fields[labels:], strict=False)
        )
        if len(faults) == before:
            checked_window(ready, due, f"{where}, column due date", faults)
        sites[name] = _Site(name, kind, Place(x, y), demand, Window(ready, due), service, sum(release, 0.0))
    depots = [site for site in sites.values() if site.kind == "d"]
    if len(depots) != 1:
        faults.append(f"{path}: expected one depot, found {len(depots)}")
    refuse(faults)
    return depots[0], list(sites.values())


def _orders(path: Path, sites: Sequence[_Site]) -> tuple[Order, ...]:
    orders = tuple(
        Order(site.id, site.place, (site.window,), site.service, (site.demand,), site.release)
        for site in sites
        if site.kind == "c"
    )
    check_count(path, "orders", len(orders), MAX_ORDERS)
    return orders


def _charger(site: _Site, depot: _Site, power: float) -> Charger:
    # Hours that never bind are left out, so that the search keeps to its fast case.
    all_day = site.window.opens <= depot.window.opens and site.window.closes >= depot.window.closes
    return Charger(site.id, site.place, power, hours=ALWAYS if all_day else (site.window,), stop_time=site.service)

"""VRPLIB files, which include ORTEC's days on real roads and the electric files of WCCI 2020.

The cost is the sum of the edge weights, which are times and distances alike, and vehicles are free. Orders and
stations are named by their node counted from 0, as published solutions count them: node 2 is `o1`.
"""

from collections.abc import Mapping
from math import hypot, isqrt
from pathlib import Path

import numpy as np

from voltant.errors import InputError
from voltant.formats.benchmarks.common import checked_window, identical_fleet, unlimited
from voltant.formats.benchmarks.vrplib_text import VrplibText
from voltant.formats.faults import check_count, quoted, refuse
from voltant.formats.values import LARGEST
from voltant.model.problem import (
    MAX_CHARGERS,
    MAX_ORDERS,
    Battery,
    Charger,
    Costs,
    Order,
    Place,
    Problem,
    Travel,
    Window,
)
from voltant.travel.direct import Matrix, PlaneTravel
from voltant.travel.matrix import MAX_PLACES, MatrixTravel

# VEHICLES is no limit in these sets: it is the least that is needed, or what was once used.
_REMARKS = "NAME COMMENT VEHICLES OPTIMAL_VALUE NODE_COORD_TYPE DISPLAY_DATA_TYPE"
_KEYS = "TYPE DIMENSION CAPACITY SERVICE_TIME EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT"
_ELECTRIC = "STATIONS ENERGY_CAPACITY ENERGY_CONSUMPTION STATIONS_COORD_SECTION"
_SECTIONS = "NODE_COORD DISPLAY_DATA EDGE_WEIGHT DEMAND DEPOT SERVICE_TIME TIME_WINDOW"
_KNOWN = {*f"{_REMARKS} {_KEYS} {_ELECTRIC}".split(), *(f"{name}_SECTION" for name in _SECTIONS.split())}
_TYPES = ("CVRP", "ACVRP", "VRPTW", "CVRPTW", "EVRP")
_CHARGING_TIME = 1.0  # of a whole battery. The electric files have no times, so any will do


def read_vrplib(path: Path, text: str) -> Problem:
    file = VrplibText(path, text, _KNOWN)
    kind = file.word("TYPE", _TYPES) if "TYPE" in file else None
    is_electric = kind == "EVRP" or any(name in file for name in _ELECTRIC.split())
    sites = range(1, file.count("DIMENSION", "orders and depots", 2, MAX_ORDERS + 1) + 1)
    stations = range(0)
    battery = None
    if is_electric:
        stations = _stations(file, sites)
        size = file.number("ENERGY_CAPACITY", 1e-9)
        battery = Battery(size, size, file.number("ENERGY_CONSUMPTION"))
    has_windows = kind in ("VRPTW", "CVRPTW") or "TIME_WINDOW_SECTION" in file
    if has_windows and is_electric:
        where = file.entry("TIME_WINDOW_SECTION").where
        raise InputError(f"{where}: an electric file cannot have windows, as it does not say how long charging takes")

    nodes = range(1, len(sites) + len(stations) + 1)
    places, travel, longest_leg = _network(file, nodes, rounds=not is_electric and not has_windows)
    demands = file.by_node("DEMAND_SECTION", sites, ("demand",))
    depot = _depot(file, sites)
    services = _service_times(file, sites, depot)
    if has_windows:
        windows = _windows(file, sites)
    else:
        # Never reached by a route, but a day that is played needs an end.
        visit = longest_leg + _CHARGING_TIME + max(services.values())
        windows = dict.fromkeys(sites, Window(0.0, 2 * len(nodes) * visit))

    orders = tuple(
        Order(f"o{node - 1}", places[node], (windows[node],), services[node], tuple(demands[node][1]), kind="delivery")
        for node in sites
        if node != depot
    )
    chargers: tuple[Charger, ...] = ()
    if battery:
        power = battery.capacity / _CHARGING_TIME
        chargers = tuple(Charger(f"s{node - 1}", places[node], power) for node in (depot, *stations))
    capacity = (file.number("CAPACITY"),)
    fleet = identical_fleet(
        "depot", places[depot], windows[depot], capacity, battery, unlimited(len(orders)), Costs(per_distance=1.0)
    )
    return Problem(path.stem, orders, fleet, chargers, travel, charging="full", objective="money")


def _stations(file: VrplibText, sites: range) -> range:
    """Their nodes follow those that DIMENSION counts."""
    stations = range(sites.stop, sites.stop + file.count("STATIONS", "stations", 0, MAX_CHARGERS - 1))
    file.by_node("STATIONS_COORD_SECTION", stations, ())
    return stations


def _depot(file: VrplibText, sites: range) -> int:
    listed = " ".join(row.text for row in file.rows("DEPOT_SECTION")).removesuffix("-1").strip()
    if listed not in map(str, sites):
        cause = f"expected one depot, a node from 1 to {len(sites)}, found {quoted(listed)}"
        raise InputError(f"{file.entry('DEPOT_SECTION').where}: {cause}")
    return int(listed)


def _service_times(file: VrplibText, sites: range, depot: int) -> dict[int, float]:
    if "SERVICE_TIME_SECTION" not in file:
        return dict.fromkeys(sites, file.number("SERVICE_TIME") if "SERVICE_TIME" in file else 0.0)
    rows = file.by_node("SERVICE_TIME_SECTION", sites, ("service time",))
    where, (at_depot,) = rows[depot]
    if at_depot:
        raise InputError(f"{where}: a service time at the depot is not supported")
    return {node: service for node, (_, (service,)) in rows.items()}


def _windows(file: VrplibText, sites: range) -> dict[int, Window]:
    faults: list[str] = []
    rows = file.by_node("TIME_WINDOW_SECTION", sites, ("earliest", "latest"))
    windows = {node: checked_window(opens, closes, where, faults) for node, (where, (opens, closes)) in rows.items()}
    refuse(faults)
    return windows


def _network(file: VrplibText, nodes: range, rounds: bool) -> tuple[dict[int, Place], Travel, float]:
    """Return each node's place, the travel between them, and a length that no leg exceeds.

    The format rounds EUC_2D to whole numbers. The electric sets and those with windows do not.
    """
    if _is_explicit(file):
        matrix = file.matrix(len(nodes))
        return _on_matrix(_drawn_at(file, nodes), matrix)
    places = _coordinates(file, "NODE_COORD_SECTION", nodes)
    if rounds:
        check_count(file.entry("DIMENSION").where, "places with rounded distances", len(nodes), MAX_PLACES)
        _, distances = PlaneTravel().table(list(places.values()))
        return _on_matrix(places, np.floor(distances + 0.5))
    width, height = np.ptp([(place.x, place.y) for place in places.values()], axis=0)
    return places, PlaneTravel(), hypot(width, height)


def _is_explicit(file: VrplibText) -> bool:
    if "EDGE_WEIGHT_TYPE" in file:
        return file.word("EDGE_WEIGHT_TYPE", ("EXPLICIT", "EUC_2D")) == "EXPLICIT"
    # The files of WCCI 2020 give the type under the key for the format.
    if "EDGE_WEIGHT_FORMAT" in file:
        return file.entry("EDGE_WEIGHT_FORMAT").text.upper() != "EUC_2D"
    return "EDGE_WEIGHT_SECTION" in file


def _coordinates(file: VrplibText, section: str, nodes: range) -> dict[int, Place]:
    rows = file.by_node(section, nodes, ("x", "y"), -LARGEST)
    return {node: Place(x, y) for node, (_, (x, y)) in sorted(rows.items())}


def _drawn_at(file: VrplibText, nodes: range) -> dict[int, Place]:
    """Beside a matrix, coordinates only keep places apart on a map. Without any, they are laid out in a grid."""
    for section in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"):
        if section in file:
            return _coordinates(file, section, nodes)
    side = isqrt(len(nodes)) + 1
    return {node: Place(float(node % side), float(node // side)) for node in nodes}


def _on_matrix(points: Mapping[int, Place], matrix: Matrix) -> tuple[dict[int, Place], Travel, float]:
    places = {node: Place(point.x, point.y, str(node)) for node, point in points.items()}
    # An order that is sent during a day has no row, and is reached at the matrix's mean speed.
    _, straight = PlaneTravel().table(list(places.values()))
    speed = 1.0
    if straight.any() and matrix.any():
        speed = float(straight.sum() / matrix.sum())
    keys = [place.key for place in places.values()]
    return places, MatrixTravel(keys, matrix, matrix, PlaneTravel(speed), places.values()), float(matrix.max())

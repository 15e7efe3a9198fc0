"""Montoya's XML instances: charging curves, and the least driving plus charging time."""

from io import StringIO
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import parse

from voltant.errors import InputError
from voltant.formats.benchmarks.common import identical_fleet, plain_number, unlimited
from voltant.formats.faults import check_count, quoted, refuse
from voltant.formats.values import LARGEST
from voltant.model.problem import MAX_CHARGERS, MAX_ORDERS, Battery, Charger, Curve, Order, Place, Problem, Window
from voltant.travel.direct import PlaneTravel

_MAX_CHARACTERS = 8_000_000
_MAX_BREAKPOINTS = 32


def read_montoya(path: Path, text: str) -> Problem:
    root = _parse(path, text)
    faults: list[str] = []
    capacity, consumption, speed, longest = (
        _number(root, tag, str(path), faults, least=1e-9)
        for tag in ("battery_capacity", "consumption_rate", "speed_factor", "max_travel_time")
    )
    functions = {
        function.get("cs_type"): _curve(function, capacity, f"{path}, function {function.get('cs_type')}", faults)
        for function in root.iter("function")
    }
    service = {
        request.get("node"): _number(request, "service_time", f"{path}, request {request.get('id')}", faults)
        for request in root.iter("request")
    }
    nodes = list(root.iter("node"))
    check_count(path, "orders", sum(node.get("type") == "1" for node in nodes), MAX_ORDERS)
    check_count(path, "chargers", sum(node.get("type") != "1" for node in nodes), MAX_CHARGERS)
    depots, orders, chargers, seen = [], [], [], set()
    for node in nodes:
        name, kind = node.get("id", ""), node.get("type")
        where = f"{path}, node {quoted(name)}"
        if not name or name in seen:
            faults.append(f"{where}: the id is {'used twice' if name else 'missing'}")
        seen.add(name)
        place = Place(_number(node, "cx", where, faults, -LARGEST), _number(node, "cy", where, faults, -LARGEST))
        if kind == "0":
            depots.append((name, place))
        elif kind == "1":
            orders.append(Order(name, place, service=service.get(name, 0.0)))
        elif kind != "2":
            faults.append(f"{where}: type {quoted(kind)} is not 0 (depot), 1 (customer) or 2 (station)")
        elif (cs_type := node.findtext(".//cs_type", "").strip()) in functions:
            chargers.append(_charger(name, place, functions[cs_type][1]))
        else:
            faults.append(f"{where}: there is no charging function for cs_type {quoted(cs_type)}")
    if len(depots) != 1:
        faults.append(f"{path}: expected one depot, found {len(depots)}")
    refuse(faults)
    depot, place = depots[0]
    if functions:
        chargers.insert(0, _charger(depot, place, min(functions.values())[1]))
    battery = Battery(capacity, capacity, consumption)
    fleet = identical_fleet(depot, place, Window(0.0, longest), (), battery, unlimited(len(orders)))
    return Problem(path.stem, tuple(orders), fleet, tuple(chargers), PlaneTravel(speed), objective="time")


def _parse(path: Path, text: str) -> Element:
    check_count(path, "characters of XML", len(text), _MAX_CHARACTERS)
    try:
        root: Element | None = parse(StringIO(text.lstrip()), forbid_dtd=True).getroot()
    except DefusedXmlException:
        raise InputError(f"{path}: XML with a DTD or entities is refused, since it can expand without limit") from None
    except ParseError as error:
        raise InputError(f"{path}: broken XML: {error}") from None
    if root is None or root.tag != "instance":
        raise InputError(f"{path}: this is not a Montoya file, whose root is <instance>")
    return root


def _number(element: Element, tag: str, where: str, faults: list[str], least: float = 0.0) -> float:
    if (text := element.findtext(f".//{tag}")) is None:
        faults.append(f"{where}: <{tag}> is missing")
        return 1.0
    return plain_number(text, f"{where}, <{tag}>", faults, least)


def _curve(function: Element, capacity: float, where: str, faults: list[str]) -> tuple[float, Curve]:
    """Return the time to fill the battery, and the power between each two breakpoints."""
    check_count(where, "breakpoints", len(function), _MAX_BREAKPOINTS)
    points = [
        (_number(p, "battery_level", where, faults), _number(p, "charging_time", where, faults)) for p in function
    ]
    rising = all(high > low and end > start + 1e-12 for (low, start), (high, end) in pairwise(points))
    if len(points) < 2 or points[0][0] != 0 or points[-1][0] < capacity or not rising:
        faults.append(f"{where}: the breakpoints must rise in level and time, from an empty battery to a full one")
        return 1.0, ((0.0, 1.0),)
    curve = tuple((low / capacity, (high - low) / (end - start)) for (low, start), (high, end) in pairwise(points))
    return points[-1][1], curve


def _charger(name: str, place: Place, curve: Curve) -> Charger:
    return Charger(name, place, max(power for _, power in curve), curve)

"""A plan, or a driven day, as one HTML file that needs nothing else: the screen's own modules, with the data."""

import base64
import json
from html import escape
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from xstatic.pkg import leaflet

from voltant.formats.files import write_atomically
from voltant.formats.legs import whole_legs
from voltant.formats.plan_json import plan_document, time_out
from voltant.formats.rows import charger_to_row, order_to_row, vehicle_to_row
from voltant.model.days import day_span
from voltant.model.plan import AnyPlan
from voltant.model.problem import Problem
from voltant.night.document import night_document
from voltant.night.morning import night_after
from voltant.night.optimise import schedule_night
from voltant.night.schedule import Schedule
from voltant.night.stays import speaks_of_night
from voltant.streets.extract import CREDIT
from voltant.streets.geometry import Box
from voltant.streets.street_map import streets_within
from voltant.travel.osm import OsmTravel
from voltant.travel.roads import Shape, road_shape
from voltant_services.page.files import STATIC, modules_of, stylesheets_of

_LEAFLET = Path(leaflet.BASE_DIR)
_ENTRY = "js/report.js"
_LEAST_MARGIN = 0.02  # degrees of street map around the day's places
_STEPS_ACROSS = 40_000

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Voltant</title>
<link rel="icon" href="{icon}">
<style>{styles}</style>
<script type="application/json" id="day">{day}</script>
<script type="importmap">{modules}</script>
<script src="{leaflet}"></script>
<script type="module">import "{entry}";</script>
</head>
<body>
<div id="page"><p class="loading">Loading the report…</p></div>
<noscript>This report needs JavaScript.</noscript>
</body>
</html>
"""


def write_report(problem: Problem, plan: AnyPlan, path: Path | str, night_before: Schedule | None = None) -> None:
    day = _day(problem, plan) | {"night": _night(problem, plan, night_before)}
    modules = {name: _data_url("text/javascript", text) for name, text in modules_of(_ENTRY).items()}
    sheets = [_LEAFLET / "leaflet.css", *(STATIC / name for name in stylesheets_of("index.html"))]
    page = _PAGE.format(
        policy="default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; img-src data:",
        title=escape(problem.name),
        icon=_data_url("image/svg+xml", _read(STATIC / "icon.svg")),
        styles="\n".join(map(_read, sheets)),
        # With no "<" in it, no id can end the script element.
        day=json.dumps(day, separators=(",", ":")).replace("<", "\\u003c"),
        modules=json.dumps({"imports": modules}),
        leaflet=_data_url("text/javascript", _read(_LEAFLET / "leaflet.js")),
        entry=_ENTRY,
    )
    write_atomically(Path(path), page.encode(errors="replace"))


def _day(problem: Problem, plan: AnyPlan) -> dict[str, Any]:
    """What scene-replay.js reads."""
    span = day_span(problem)
    # A cancelled order is in neither list.
    listed = {name for route in plan.routes for name in route.order_ids} | {entry.id for entry in plan.unserved}
    legs = dict.fromkeys(leg for route in plan.routes for leg in whole_legs(route.stops))
    roads = [([a.x, a.y], [b.x, b.y], road_shape(problem.travel, a, b)) for a, b in legs]
    return plan_document(problem, plan) | {
        "name": problem.name,
        "timezone": problem.calendar.timezone if problem.calendar else None,
        "opens": time_out(problem, span.opens),
        "closes": time_out(problem, span.closes),
        "objective": problem.objective,
        "load_names": problem.load_names,
        "vehicles": [vehicle_to_row(problem, vehicle) for vehicle in problem.vehicles],
        "orders": [order_to_row(problem, order) for order in problem.orders if order.id in listed],
        "chargers": [charger_to_row(problem, charger) for charger in problem.chargers],
        "roads": [(origin, destination, line) for origin, destination, line in roads if len(line) > 2],
        "ground": _ground(problem, [point for *_, line in roads for point in line]),
    }


def _night(problem: Problem, plan: AnyPlan, before: Schedule | None) -> dict[str, Any] | None:
    """The night that the plan rests on, or else the one that it leads to."""
    if before:
        return night_document(problem, before) | {"title": "The night before"}
    if problem.night.enabled and speaks_of_night(problem):
        return night_document(problem, schedule_night(night_after(problem, plan))) | {"title": "The night after"}
    return None


def _ground(problem: Problem, on_routes: Shape) -> dict[str, Any]:
    """The street map around the day's places and routes, and whom to credit."""
    if not isinstance(problem.travel, OsmTravel):
        return {"credit": CREDIT if problem.geocoder else None}
    places = [vehicle.start for vehicle in problem.vehicles]
    places += [order.place for order in problem.orders]
    places += [charger.place for charger in problem.chargers]
    box = Box.around(np.array([*on_routes, *((place.x, place.y) for place in places)]))
    margin = max(_LEAST_MARGIN, 0.6 * (box.east - box.west), 0.6 * (box.north - box.south))
    streets = streets_within(problem.travel.extract, box.widened(margin), _STEPS_ACROSS)
    return {"credit": CREDIT, "streets": msgspec.to_builtins(streets)}


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _data_url(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode()).decode()}"

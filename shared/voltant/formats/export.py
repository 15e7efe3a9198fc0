"""Write a plan in the format that a file's extension names."""

import csv
import json
from collections.abc import Callable, Iterator
from datetime import datetime
from io import BytesIO, StringIO
from os import PathLike
from pathlib import Path
from typing import Any

from voltant.errors import InputError
from voltant.formats.files import spreadsheet_text, write_atomically
from voltant.formats.legs import is_reached_by_estimate, whole_legs
from voltant.formats.plan_json import plan_document, position
from voltant.model.plan import AnyPlan, Plan, Route, Stop
from voltant.model.problem import Place, Problem
from voltant.travel.roads import road_shape

Cell = str | float | datetime | None
_CUSTOMER = ("name", "address", "phone", "notes")  # a stop list has those that some order gives


def write_plan(problem: Problem, plan: AnyPlan, path: str | PathLike[str]) -> None:
    path = Path(path)
    if (writer := WRITERS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: a plan is written as {', '.join(WRITERS)}")
    write_atomically(path, writer(problem, plan.written()))


def _json(problem: Problem, plan: Plan) -> bytes:
    return (json.dumps(plan_document(problem, plan), indent=1, allow_nan=False) + "\n").encode()


def stop_list(problem: Problem, plan: Plan) -> list[list[Cell]]:
    """A header, each vehicle's stops in turn, and then the unserved orders."""
    rows = [_stop_row(problem, route, number) for route in plan.routes for number in range(len(route.stops))]
    for entry in plan.unserved:
        order = problem.order_by_id.get(entry.id)
        where = position(problem, order.place) if order else {}
        rows.append({"id": entry.id, "kind": "unserved", **where, "note": f"{entry.reason}: {entry.detail}"})
    blank = Route("", (Stop("", "start", Place(0.0, 0.0)),))
    header = list(_stop_row(problem, blank, 0))
    for row in rows:
        row |= _customer(problem, str(row["id"]), str(row["kind"]))
    header += [column for column in _CUSTOMER if any(row.get(column) for row in rows)]
    return [list(header), *([row.get(column) for column in header] for row in rows)]


def _customer(problem: Problem, name: str, kind: str) -> dict[str, Cell]:
    order = problem.order_by_id.get(name)
    if order is None or kind not in ("order", "drop", "unserved"):
        return {}
    return {column: getattr(order.work(kind) if column == "address" else order, column) or None for column in _CUSTOMER}


def _stop_row(problem: Problem, route: Route, number: int) -> dict[str, Cell]:
    def when(at: float | None) -> Cell:
        if at is None or problem.calendar is None:
            return rounded(at)
        return problem.calendar.moment(at + 0.5 / 3600).replace(microsecond=0)

    def rounded(amount: float | None) -> float | None:
        return None if amount is None else round(amount, 2) + 0.0

    stop, vehicle = route.stops[number], problem.vehicle_by_id.get(route.vehicle)
    full = vehicle.battery.capacity if vehicle and vehicle.battery else None
    km, kwh, minutes = ("km", "_kwh", "_min") if problem.calendar else ("distance", "", "")
    order = problem.order_by_id.get(stop.id) if stop.kind == "order" else None
    notes: list[str] = [order.kind] if order else []
    if is_reached_by_estimate(problem.travel, route.stops, number):
        notes.append("travel time estimated")
    if stop.failed:
        notes.append(f"failed: {stop.note}" if stop.note else "failed")
    loads = dict(zip(problem.load_names, stop.load, strict=False))
    return {
        "vehicle": route.vehicle,
        "stop": number,
        "id": stop.id,
        "kind": stop.kind,
        **{name: when(getattr(stop, name)) for name in ("arrive", "start", "depart")},
        **position(problem, stop.place),
        km: rounded(stop.distance),
        f"battery{kwh}": rounded(stop.battery),
        "soc_pct": round(100 * stop.battery / full) if full and stop.battery is not None else None,
        f"charge{kwh}": rounded(stop.charge),
        **{"load" if name == "load" else f"load_{name}": rounded(loads.get(name, 0.0)) for name in problem.load_names},
        f"late{minutes}": rounded(stop.late * (60 if problem.calendar else 1)) or None,
        "note": "; ".join(notes) or None,
        "evidence": stop.evidence,
    }


def _csv(rows: list[list[Cell]]) -> bytes:
    def text(cell: Cell) -> Cell:
        if isinstance(cell, datetime):
            return cell.isoformat()
        return spreadsheet_text(cell) if isinstance(cell, str) else cell

    out = StringIO()
    # Quoting keeps a spreadsheet that splits at semicolons from finding a formula inside a name.
    csv.writer(out, quoting=csv.QUOTE_NONNUMERIC).writerows(map(text, row) for row in rows)
    body = out.getvalue()
    return body.encode("utf-8" if body.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def _xlsx(rows: list[list[Cell]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes, sheet.print_title_rows = "stops", "A2", "1:1"
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(number, column)
            if isinstance(value, datetime):
                cell.value, cell.number_format = value.replace(tzinfo=None), "hh:mm"
            elif isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                # openpyxl takes text that starts with "=" for a formula; the prefix keeps it text when edited.
                cell.data_type, cell.quotePrefix = "s", spreadsheet_text(value) != value
            else:
                cell.value = value
    for column, cells in enumerate(zip(*rows, strict=True), 1):
        sheet.cell(1, column).font = Font(bold=True)
        widest = max(len(cell) for cell in cells if isinstance(cell, str))
        sheet.column_dimensions[get_column_letter(column)].width = min(max(widest + 4, 10), 60)
    sheet.auto_filter.ref = sheet.dimensions
    out = BytesIO()
    book.save(out)
    return out.getvalue()


def _geojson(problem: Problem, plan: Plan) -> bytes:
    collection = {"type": "FeatureCollection", "features": list(_features(problem, plan))}
    return (json.dumps(collection, allow_nan=False) + "\n").encode()


def _features(problem: Problem, plan: Plan) -> Iterator[dict[str, Any]]:
    def feature(kind: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
        return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    document = plan_document(problem, plan)
    for route, written in zip(plan.routes, document["routes"], strict=True):
        line = [(stop.place.x, stop.place.y) for stop in route.stops[:1]]
        for here, there in whole_legs(route.stops):
            for point in (*road_shape(problem.travel, here, there), (there.x, there.y)):
                if point != line[-1]:
                    line.append(point)
        if len(line) > 1:
            totals = {"vehicle": route.vehicle, "kind": "route", "distance": round(route.distance, 3)}
            yield feature("LineString", line, totals)
        for number, (stop, fields) in enumerate(zip(route.stops, written["stops"], strict=True)):
            yield feature("Point", (stop.place.x, stop.place.y), {"vehicle": route.vehicle, "stop": number, **fields})
    for entry in document["unserved"]:
        if order := problem.order_by_id.get(entry["id"]):
            yield feature("Point", (order.place.x, order.place.y), {"kind": "unserved", **entry})


SHEET_WRITERS = {".csv": _csv, ".xlsx": _xlsx}
WRITERS: dict[str, Callable[[Problem, Plan], bytes]] = {
    ".json": _json,
    ".csv": lambda problem, plan: _csv(stop_list(problem, plan)),
    ".xlsx": lambda problem, plan: _xlsx(stop_list(problem, plan)),
    ".geojson": _geojson,
}

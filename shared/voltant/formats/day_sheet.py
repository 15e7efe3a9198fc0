"""A day's stops at customers as a spreadsheet, with the planned times beside the real ones."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from voltant.formats.export import Cell

Document = dict[str, Any]
HEADER = (
    "date", "vehicle", "id", "kind", "name", "address", "phone", "notes", "earliest", "latest", "planned", "arrive",
    "start", "finish", "behind_plan_min", "late_min", "outcome", "evidence", "note", "lat", "lon",
)  # fmt: skip


def day_sheet(day: Document) -> list[list[Cell]]:
    """From the document of a whole day: a header, each van's stops in turn, and then the orders that have none."""
    return [list(HEADER), *([row.get(column) for column in HEADER] for row in _rows(day))]


def _rows(day: Document) -> Iterator[dict[str, Cell]]:
    orders = {order["id"]: order for order in day["orders"]}
    visited = set()
    for route in day["routes"]:
        for stop in route["stops"]:
            if stop["kind"] in ("order", "drop"):
                visited.add(stop["id"])
                row = orders[stop["id"]]["row"] if stop["id"] in orders else {"id": stop["id"]}
                yield _as_ordered(day, row, stop["kind"]) | _as_visited(stop) | {"vehicle": route["vehicle"]}
    reasons = {entry["id"]: entry["detail"] for entry in day["unserved"]}
    for name, order in orders.items():
        if name not in visited:
            outcome = "cancelled" if order["state"] == "cancelled" else "unserved"
            yield _as_ordered(day, order["row"], "order") | {"outcome": outcome, "note": reasons.get(name)}


def _as_ordered(day: Document, row: Document, kind: str) -> dict[str, Cell]:
    prefix = "drop_" if kind == "drop" else ""
    windows = row.get(f"{prefix}windows") or [[row.get(f"{prefix}earliest"), row.get(f"{prefix}latest")]]
    return {
        "date": day["date"],
        "kind": "drop" if kind == "drop" else row.get("kind"),
        **{column: row.get(column) for column in ("id", "name", "phone", "notes")},
        **{column: row.get(prefix + column) for column in ("address", "lat", "lon")},
        "earliest": _moment(windows[0][0]),
        "latest": _moment(windows[-1][1]),
    }


def _as_visited(stop: Document) -> dict[str, Cell]:
    """A stop that is still ahead has only its planned time."""
    cells: dict[str, Cell] = {"late_min": round(60 * stop.get("late", 0.0), 1) or None}
    if "evidence" not in stop:
        return cells | {"planned": _moment(stop.get("planned", stop["start"])), "outcome": "planned"}
    times = {name: _moment(stop.get(name)) for name in ("planned", "arrive", "start", "finish")}
    if times["planned"] and times["start"]:
        cells["behind_plan_min"] = round((times["start"] - times["planned"]) / timedelta(minutes=1), 1)
    outcome = "failed" if stop.get("failed") else "served"
    return {**cells, **times, "outcome": outcome, "evidence": stop["evidence"], "note": stop.get("note") or None}


def _moment(text: str | None) -> datetime | None:
    return None if text is None else datetime.fromisoformat(text).replace(microsecond=0)

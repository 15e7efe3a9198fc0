"""Writing down a driven day, finding an earlier day or one of its orders, and removing old days."""

import json
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from voltant.dispatch.output.days import Document, day_document
from voltant.dispatch.output.record import DayRecord
from voltant.formats.export import write_plan
from voltant.wire.outbound import OrderReport, OrderView
from voltant_services.page.report import write_report
from voltant_services.runtime.folder import RunFolder, write_private
from voltant_services.runtime.process import Process

INDEX_FORMAT = 1
_OF_THE_DAY = "json_extract(report, '$.state') NOT IN ('waiting', 'cancelled')"
_OVERVIEW = "overview.json"  # a plan document, and so of that format


def record_day(process: Process, record: DayRecord, *, archive: bool = False, again: bool = False) -> bool:
    """False if the disk did not take it. An archived day is only written `again` on purpose."""
    folder, calendar = process.folder, record.problem.calendar
    place = folder.archive / str(calendar.day) if archive and calendar else folder.path
    if place != folder.path and (place / folder.report.name).exists() and not again:
        return True  # an optimizer that lost its journal turns the days again, and knows nothing of what was driven
    try:
        place.mkdir(parents=True, exist_ok=True)
        if place != folder.path:
            with closing(_open_index(folder)) as index, index:
                _add(index, place.name, record.orders)
            overview = day_document(record.day, record.plan, "driven", record.day.span.closes)
            write_private(place / _OVERVIEW, msgspec.json.encode(overview))
        write_plan(record.problem, record.plan, place / folder.day.name)
        write_report(record.problem, record.plan, place / folder.report.name)
    except (OSError, sqlite3.Error) as error:
        process.warn("day_not_written", error=str(error))
        process.trouble = f"the driven day cannot be written: {getattr(error, 'strerror', error)}"
        return False
    process.trouble = None
    return True


def find_order(folder: RunFolder, name: str) -> tuple[date, OrderReport] | None:
    """The last day that had it, and how it stood at that day's end."""
    if not folder.archive.exists():
        return None
    with suppress(OSError, sqlite3.Error), closing(_open_index(folder)) as index:
        query = "SELECT day, report FROM orders WHERE id = ? ORDER BY day DESC LIMIT 1"
        if row := index.execute(query, [name]).fetchone():
            return date.fromisoformat(row[0]), msgspec.json.decode(row[1], type=OrderReport)
    return None


def archived_days(folder: RunFolder) -> list[tuple[date, int]]:
    """Each with the number of its orders, the oldest first."""
    if not (dates := _dates(folder)):
        return []
    with closing(_open_index(folder)) as index:
        counts = dict(index.execute(f"SELECT day, count(*) FROM orders WHERE {_OF_THE_DAY} GROUP BY day"))
    return [(when, counts.get(str(when), 0)) for when in dates]


def archived_rows(folder: RunFolder, when: date) -> list[dict[str, Any]]:
    """The orders of that day, as they were last stated."""
    if not (folder.archive / str(when)).exists():
        return []
    with closing(_open_index(folder)) as index:
        query = f"SELECT json_extract(report, '$.row') FROM orders WHERE day = ? AND {_OF_THE_DAY}"
        return [json.loads(row) for (row,) in index.execute(query, [str(when)])]


def archived_day(folder: RunFolder, when: date) -> Document | None:
    """The first release kept only the routes of a day, so its vans and orders are known only from those."""
    place = folder.archive / str(when)
    with suppress(FileNotFoundError):
        return msgspec.json.decode((place / _OVERVIEW).read_bytes(), type=Document)
    if when not in _dates(folder):
        return None
    day = msgspec.json.decode((place / folder.day.name).read_bytes(), type=Document)
    times = [
        stop[end] for route in day["routes"] for stop in route["stops"] for end in ("arrive", "depart") if end in stop
    ]
    orders = {report.id: report for report in _orders_in(place / folder.day.name)}
    return day | {
        "date": str(when),
        "state": "driven",
        "released": True,
        "searching": False,
        "opens": min(times, default=None),
        "closes": max(times, default=None),
        "orders": [OrderView(o.id, o.row, o.state, o.vehicle, evidence=o.evidence) for o in orders.values()],
        "vehicles": [_known_by_name(route["vehicle"]) for route in day["routes"]],
        "chargers": [],
    }


def remove_days_before(folder: RunFolder, first_kept: date) -> list[date]:
    """Returns the days that were removed. Raises OSError or sqlite3.Error, and the next call then finishes the job."""
    old = [when for when in _dates(folder, only_whole=False) if when < first_kept]
    if old:
        with closing(_open_index(folder)) as index:
            index.execute("PRAGMA secure_delete = ON")
            with index:
                index.execute("DELETE FROM orders WHERE day < ?", [str(first_kept)])
    for when in old:
        shutil.rmtree(folder.archive / str(when))
    return old


def _dates(folder: RunFolder, only_whole: bool = True) -> list[date]:
    dates = []
    for place in folder.archive.glob("????-??-??"):
        with suppress(ValueError):
            if not only_whole or (place / folder.day.name).exists():
                dates.append(date.fromisoformat(place.name))
    return sorted(dates)


def _known_by_name(vehicle: str) -> Document:
    return {"id": vehicle, "row": {"id": vehicle}, "locked": [], "days_off": [], "flags": []}


def _open_index(folder: RunFolder) -> sqlite3.Connection:
    """A new index starts with what the archived days say, since the first release kept none."""
    index = sqlite3.connect(folder.archive / "orders.sqlite")
    if index.execute("PRAGMA user_version").fetchone()[0] == 0:
        with index:
            index.execute("BEGIN")
            index.execute("CREATE TABLE orders (id TEXT, day TEXT, report TEXT, PRIMARY KEY (id, day))")
            for file in folder.archive.glob(f"*/{folder.day.name}"):
                with suppress(OSError, ValueError, KeyError):
                    _add(index, file.parent.name, list(_orders_in(file)))
            index.execute(f"PRAGMA user_version = {INDEX_FORMAT}")
    return index


def _add(index: sqlite3.Connection, day: str, reports: list[OrderReport]) -> None:
    rows = ((report.id, day, msgspec.json.encode(report).decode()) for report in reports)
    index.executemany("INSERT OR REPLACE INTO orders VALUES (?, ?, ?)", rows)


def _orders_in(file: Path) -> Iterator[OrderReport]:
    day: dict[str, Any] = json.loads(file.read_bytes())
    for route in day["routes"]:
        for stop in route["stops"]:
            if stop["kind"] == "order":
                row = {name: stop[name] for name in ("id", "lat", "lon")}
                yield OrderReport(stop["id"], row, "served", stop.get("evidence"), route["vehicle"])
    for entry in day["unserved"]:
        state: Any = "failed" if entry["reason"] == "failed" else "unserved"
        yield OrderReport(entry["id"], {"id": entry["id"]}, state, note=entry["detail"])

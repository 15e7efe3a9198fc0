"""Writing down a driven day, and finding an order of an earlier one."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import msgspec

from voltant.dispatch.output.record import DayRecord
from voltant.formats.export import write_plan
from voltant.wire.outbound import OrderReport
from voltant_services.page.report import write_report
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.process import Process

INDEX_FORMAT = 1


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
        write_plan(record.problem, record.plan, place / folder.day.name)
        write_report(record.problem, record.plan, place / folder.report.name)
    except (OSError, sqlite3.Error) as error:
        process.warn("day_not_written", error=str(error))
        process.trouble = f"the driven day cannot be written: {getattr(error, 'strerror', error)}"
        return False
    process.trouble = None
    return True


def find_order(folder: RunFolder, name: str) -> OrderReport | None:
    """As it stood at the end of the last day that had it."""
    if not folder.archive.exists():
        return None
    with suppress(OSError, sqlite3.Error), closing(_open_index(folder)) as index:
        query = "SELECT report FROM orders WHERE id = ? ORDER BY day DESC LIMIT 1"
        if row := index.execute(query, [name]).fetchone():
            return msgspec.json.decode(row[0], type=OrderReport)
    return None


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
